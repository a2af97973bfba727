//! The quick form of the study.

use super::{CLEAN, LEMONS, LEMONS_IN_SPREAD, RARE_LEMONS, Scenario, Spread, WATCHED};
use crate::policy::lemon::{FleetModel, LemonSettings, Verdict};
use crate::testing::assert_close;

#[test]
fn clean_fleets_rarely_flag_however_often_they_are_refitted() {
    assert!(WATCHED.run(LemonSettings::default(), 40, 11).fleets_ever_flagging() <= 0.05);
    let batches = Scenario { batch: 5, lambda: 0.02, ..CLEAN };
    assert!(batches.run(LemonSettings::default(), 20, 11).fleets_ever_flagging() <= 0.05);
}

#[test]
fn idle_units_do_not_make_lemons_of_the_rest() {
    assert_eq!(
        Scenario { idle: 0.6, ..CLEAN }.run(LemonSettings::default(), 4, 15).units_ever_flagged(),
        0.0
    );
}

#[test]
fn one_early_failure_is_no_lemon_where_ages_are_known_only_at_failures() {
    let sparse = Scenario { units: 100_000, lambda: 0.05, unmetered: true, ..CLEAN };
    assert_eq!(sparse.run(LemonSettings::default(), 2, 16).units_ever_flagged(), 0.0);
}

#[test]
fn lemons_are_found_among_failures_that_come_in_batches() {
    let units = Scenario { batch: 3, ..LEMONS }.observations(17);
    let classes = FleetModel::of(&units, &LemonSettings::default(), None).two_classes().unwrap();
    assert_close(classes.share, 0.05, 0.3);
    assert_close(classes.normal.mean_count(4.0), 2.0 * 8.0, 0.1);
}

#[test]
fn rates_that_only_spread_are_called_so() {
    for spread in [Spread::Gamma(3.0), Spread::Gamma(10.0), Spread::Lognormal(0.5)] {
        let outcome = Scenario { spread, ..CLEAN }.run(LemonSettings::default(), 4, 12);
        assert!(outcome.units_ever_flagged() <= 0.005);
        assert!(outcome.with_verdict(Verdict::OnlySpread) >= 0.75);
    }
}

#[test]
fn lemons_are_found_with_few_false_flags() {
    for (scenario, least) in [(LEMONS, 0.88), (LEMONS_IN_SPREAD, 0.78)] {
        let outcome = scenario.run(LemonSettings::default(), 10, 13);
        assert!(outcome.found() >= least, "{}", outcome.found());
        assert!(outcome.false_share(|run| run.last) <= 0.07);
    }
}

#[test]
fn rare_lemons_get_a_sensible_share_and_calibrated_flags() {
    let outcome = RARE_LEMONS.run(LemonSettings::default(), 20, 14);
    assert_close(outcome.median(|run| run.share).unwrap(), 0.005, 0.3);
    assert_close(outcome.median(|run| run.mixture_share).unwrap(), 0.005, 0.3);
    assert!(outcome.found() >= 0.25, "{}", outcome.found());
    assert!(outcome.false_share(|run| run.last) <= 0.07);
}

#[test]
fn flags_stay_calibrated_as_a_fleet_with_lemons_ages() {
    let outcome = Scenario { looks: 15, ..LEMONS }.run(LemonSettings::default(), 4, 18);
    // Bounding all flags ever raised, and not only the last, costs a few of the 92% found in one look.
    assert!(outcome.found() >= 0.85 && outcome.false_share(|run| run.ever) <= 0.06);
}
