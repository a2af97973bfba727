//! The quick form of the study.

use super::spread::{clean_cases, spread_cases};
use super::{lemon_cases, savings, share, trend_cases};

#[test]
fn learning_from_the_stream_gains_most_of_the_saving() {
    for ratio in [5.0, 10.0] {
        let saved = savings(ratio, 1.0, 100);
        assert!(saved.known > 0.3 && saved.learned >= 0.8 * saved.known, "{ratio}: {saved:?}");
        assert!(saved.learned_fixed_k < saved.learned, "{ratio}: {saved:?}");
    }
}

#[test]
fn deteriorating_is_rarely_wrong_and_finds_clear_cases() {
    let cases = trend_cases();
    let tallies = cases.each_ref().map(|case| case.tally(100..102));
    let (clean, planted): (Vec<_>, Vec<_>) = tallies.into_iter().partition(|t| t.deserving == 0);
    // At the 5% allowed, 3 or more of these 10 fleets would err once in 87 runs.
    assert!(clean.iter().map(|t| t.fleets_with_a_false_flag).sum::<usize>() <= 2, "{clean:?}");
    assert!(planted.iter().all(|tally| tally.last.false_share() <= 0.05), "{planted:?}");
    assert!(planted[1..].iter().all(|t| share(t.found, t.deserving) >= 0.4), "{planted:?}");
}

#[test]
fn hysteresis_keeps_the_false_share_and_lemon_flags_seldom_return() {
    let tally = lemon_cases()[0].tally(100..102);
    assert!(share(tally.found, tally.deserving) >= 0.88, "{tally:?}");
    assert!(tally.last.false_share().max(tally.throughout.false_share()) <= 0.07, "{tally:?}");
    assert!(share(tally.raised_again, tally.ever_flagged) <= 0.15, "{tally:?}");
}

/// The optima cost 7.55 and 7.08, against 8.
#[test]
fn learning_a_spread_from_the_stream_gains_most_of_the_saving() {
    for (case, optimum) in spread_cases().into_iter().zip([0.45, 0.92]) {
        let saved = case.savings(4000, 100..102).iter().sum::<f64>() / 2.0;
        assert!(saved >= 0.8 * optimum, "{}: {saved}", case.name);
    }
}

#[test]
fn a_fleet_with_one_rate_loses_no_money() {
    for case in clean_cases() {
        for (units, seeds) in [(1000, 100..101), (100, 100..102)] {
            assert!(case.savings(units, seeds).iter().all(|&saved| saved == 0.0), "{}", case.name);
        }
    }
}

/// In this fleet's first weeks, the units whose repair came back look like a class of their own.
#[test]
fn comebacks_in_a_young_fleet_are_no_class_to_replace() {
    assert_eq!(clean_cases()[2].savings(500, 3..4), [0.0]);
}

#[test]
fn lemons_do_not_seem_mended_between_meter_readings() {
    let tally = lemon_cases()[1].tally(100..101);
    assert!(share(tally.raised_again, tally.ever_flagged) <= 0.15, "{tally:?}");
}
