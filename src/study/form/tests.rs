//! The quick form of the study.

use super::{DATED, GONE_BAD, LEMONS, MENDED, ONE_IN_TWENTY, PLAIN, Scenario, THREE_IN_A_SPREAD};

#[test]
fn clean_fleets_stay_unflagged_through_bursts_outages_and_a_surge() {
    let watched = Scenario { units: 100, looks: 25, ..PLAIN };
    let dated = Scenario { units: 100, looks: 10, ..DATED };
    let fleets = [
        watched,
        Scenario { bursts: 0.01, ..watched },
        Scenario { units: 8, bursts: 0.05, ..dated },
        Scenario { outages: 0.6, ..dated },
        Scenario { surge: 5.0, ..dated },
    ];
    // One of 50 is within chance of a rate of 1%.
    assert!(fleets.iter().map(|fleet| fleet.run(10, 21).flagging).sum::<u32>() <= 1);
}

#[test]
fn lemons_are_found_among_bursts_and_comebacks() {
    for fleet in [Scenario { bursts: 0.01, ..LEMONS }, Scenario { comebacks: 0.3, ..LEMONS }] {
        let outcome = fleet.run(4, 22);
        assert!(outcome.share_found() >= 0.75 && outcome.share_false() <= 0.06, "{outcome:?}");
    }
}

#[test]
fn outliers_need_no_class() {
    for (fleet, fleets, least) in [(ONE_IN_TWENTY, 100, 0.9), (THREE_IN_A_SPREAD, 20, 0.85)] {
        let outcome = fleet.run(fleets, 23);
        assert!(outcome.share_found() >= least && outcome.share_false() <= 0.06, "{outcome:?}");
    }
    let small = Scenario { units: 8, ..ONE_IN_TWENTY }.run(100, 23);
    assert!(small.share_found() >= 0.85 && small.raised_falsely == 0, "{small:?}");
}

#[test]
fn units_that_have_gone_bad_lately_are_found() {
    let outcome = GONE_BAD.run(10, 24);
    assert!(outcome.share_found() >= 0.85 && outcome.share_false() <= 0.06, "{outcome:?}");
    let hopeless = Scenario { units: 20, bad: (1, 100.0), ..GONE_BAD }.run(20, 24);
    assert_eq!(hopeless.found, 20);
}

#[test]
fn flags_on_mended_units_lapse_and_say_so() {
    let outcome = Scenario { units: 200, looks: 9, ..MENDED }.run(3, 25);
    assert!(outcome.raised >= 30 && outcome.share_found() <= 0.1, "{outcome:?}");
    assert!(outcome.cleared[0] * 10 >= outcome.cleared[1] * 8, "{outcome:?}");
}
