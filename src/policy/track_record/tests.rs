use super::*;
use crate::event::fixtures::{event, fleet};
use crate::event::ledger::Ledger;
use crate::event::{Event, Kind};
use crate::policy::simulation::Scenario;
use crate::testing::assert_close;

const RULE: &str = "warranty_rules.a.repairs = 8\ndeteriorating = false";

fn replay(fleet: &FleetRecord, settings: &str) -> Estimate<(FlagReplay, Vec<FlagOutcome>)> {
    let settings = toml::from_str(settings).unwrap();
    Past::of(fleet, &settings, date(700.0))?.replay(Confidence::default())
}

fn outcome(fleet: &FleetRecord, settings: &str, kind: FlagKind) -> FlagOutcome {
    replay(fleet, settings).unwrap().1.remove(kind as usize)
}

/// Flags, units, those that failed again, and the failures of the flagged and of the rest.
fn counts(outcome: &FlagOutcome) -> [u64; 5] {
    let FlagOutcome { flag_count, unit_count, failed_again, .. } = *outcome;
    [flag_count, unit_count, failed_again, outcome.failure_count, outcome.rest_failure_count]
}

/// Failures from age 10 to 610, so the cuts are at 210, 310, 410 and 510. In each period "bad" fails
/// 10 times, five others once, and "quiet" never.
fn regular() -> Vec<Event> {
    let bad = (1..=61).map(|n| event("bad", Kind::Failure, f64::from(n) * 10.0));
    let others = ["a", "b", "c", "d", "e"];
    let sound =
        (0..6).flat_map(|n| others.map(|u| event(u, Kind::Failure, f64::from(n * 100 + 55))));
    let units = others.into_iter().chain(["bad", "quiet"]);
    let bounds =
        units.flat_map(|unit| [event(unit, Kind::Start, 0.0), event(unit, Kind::End, 650.0)]);
    bad.chain(sound).chain(bounds).collect()
}

fn regular_with(more: impl IntoIterator<Item = Event>) -> FlagOutcome {
    outcome(&fleet(regular().into_iter().chain(more)), RULE, FlagKind::WarrantyRule)
}

#[test]
fn a_regular_fleet_is_counted_alike_by_age_by_date_and_on_a_calendar() {
    let dated = |event: Event| Event { time: event.age.map(date), ..event };
    let mut ledger = Ledger::default();
    for event in regular() {
        ledger.add(Event { age: None, ..dated(event) }).unwrap();
    }
    let calendar = ledger.into_fleets(|_| Clock::Calendar).remove(0);
    for (fleet, clock, is_dated) in [
        (fleet(regular()), "usage", false),
        (fleet(regular().into_iter().map(dated)), "usage", true),
        (calendar, "calendar", true),
    ] {
        let (replay, outcomes) = replay(&fleet, &format!("clock = '{clock}'\n{RULE}")).unwrap();
        let first = Cut { date: is_dated.then(|| date(210.0)), age: (!is_dated).then_some(210.0) };
        assert_eq!((replay.cuts[0], replay.cuts.len(), replay.period), (first, 4, 100.0));
        assert!(outcomes.iter().map(|outcome| outcome.kind).eq(FlagKind::ALL));
        let outcome = &outcomes[FlagKind::WarrantyRule as usize];
        assert_eq!(counts(outcome), [4, 1, 1, 40, 20]);
        assert_close(outcome.exposure, 400.0, 1e-9);
        assert_close(outcome.rest_exposure, 2400.0, 1e-9);
        assert_close(outcome.rate_ratio.unwrap(), 12.0, 1e-9);
    }
}

#[test]
fn a_burst_counts_once_and_nothing_after_a_cut_raises_a_flag_at_it() {
    let burst = (0..100).map(|row| event("quiet", Kind::Failure, 560.5 + f64::from(row) / 1e4));
    assert_eq!(counts(&regular_with(burst)), [4, 1, 1, 40, 21]);
}

#[test]
fn a_renewal_or_a_retirement_ends_what_follows_a_flag() {
    // The new life has 6 repairs by the cut at 410, and 16 by the last.
    let renewed = regular_with([event("bad", Kind::Renew, 350.0)]);
    assert_eq!(counts(&renewed), [3, 1, 1, 24, 15]);
    assert_close(renewed.exposure, 240.0, 1e-9);
    let retired = regular_with([event("gone", Kind::Retire, 260.0)]);
    assert_close(retired.rest_exposure, 2450.0, 1e-9);
}

#[test]
fn a_wild_reading_does_not_move_the_cuts_past_the_record() {
    let wild = regular().into_iter().chain([event("typo", Kind::Failure, 1e6)]);
    let (replay, _) = replay(&fleet(wild), RULE).unwrap();
    assert!(replay.cuts.iter().all(|cut| cut.age < Some(650.0)), "{replay:?}");
}

#[test]
fn flagged_lemons_go_on_to_fail_at_their_true_ratio_in_a_sample_too() {
    for (units, is_sample) in [(1000, false), (6000, true)] {
        let scenario = Scenario { units, readings: 0, ..Scenario::default() };
        let (replay, outcomes) = replay(&fleet(scenario.events().unwrap()), "").unwrap();
        assert_eq!(replay.sampled_units.is_some(), is_sample);
        let lemons = &outcomes[FlagKind::Lemon as usize];
        // A few flags are false, and a few lemons are among the rest.
        assert!((4.0..5.5).contains(&lemons.rate_ratio.unwrap()), "{lemons:?}");
    }
}

/// Every unit follows one steep law, so a count of repairs flags the old and nothing else.
#[test]
fn units_that_are_only_older_fare_no_worse_than_the_rest() {
    let scenario =
        Scenario { beta: 3.0, lambda: 0.4, share: 0.0, readings: 0, ..Scenario::default() };
    let born = |unit: &str| unit.parse::<f64>().unwrap() * 0.3;
    let mut ledger = Ledger::default();
    let starts = (1..=1000).map(|unit| event(&unit.to_string(), Kind::Start, 0.0));
    for event in (Scenario { end_ages: [4.0; 2], ..scenario }).events().unwrap().chain(starts) {
        let day = born(&event.unit) + 100.0 * event.age.unwrap();
        if day < 400.0 {
            ledger
                .add(Event { fleet: "a".into(), age: None, time: Some(date(day)), ..event })
                .unwrap();
        }
    }
    let fleet = ledger.into_fleets(|_| Clock::Calendar).remove(0);
    let settings = "clock = 'calendar'\nwarranty_rules.a.repairs = 4";
    let old = outcome(&fleet, settings, FlagKind::WarrantyRule);
    let crude = old.failure_count as f64 / old.exposure * old.rest_exposure;
    assert!(crude > 2.5 * old.rest_failure_count as f64, "{old:?}");
    assert_close(old.rate_ratio.unwrap(), 1.0, 0.15);
}

#[test]
fn the_sample_does_not_depend_on_the_order_of_the_units() {
    let scenario = Scenario { units: 8000, readings: 0, ..Scenario::default() };
    let units = fleet(scenario.events().unwrap()).units;
    let [forward, backward] = [false, true].map(|is_reversed| {
        let (mut draw, mut units) = (Draw::default(), Vec::from_iter(&units));
        if is_reversed {
            units.reverse();
        }
        units.iter().for_each(|(name, unit)| draw.offer(name, &unit.summary));
        draw.drawn().unwrap().units
    });
    assert!(forward == backward && forward.len() < 8000);
}

#[test]
fn too_little_history_is_named() {
    let cause = |events: Vec<Event>| replay(&fleet(events), "").unwrap_err();
    let only = |keep: fn(&Event) -> bool| regular().into_iter().filter(keep).collect();
    assert_eq!(cause(only(|event| event.unit == "bad")), Unsupported::TooFewUnits(5));
    assert_eq!(cause(only(|event| event.unit != "bad")), Unsupported::TooFewFailures(50));
    let at_once = (0..60).map(|unit| event(&unit.to_string(), Kind::Failure, 3.0));
    assert_eq!(cause(at_once.collect()), NO_SPAN);
}
