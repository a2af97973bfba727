//! Records in which every unit follows one law, so that any flag is false, beside like ones with
//! real lemons.

use rand::RngExt;

use super::fleet::FleetReport;
use super::options::Options;
use super::tests::report;
use super::text::Text;
use crate::event::fixtures::event;
use crate::event::{Event, Kind};
use crate::policy::lemon::Verdict;
use crate::stats::power_law::PowerLaw;
use crate::stats::simulate::failure_ages;
use crate::stats::{Rng, rng};
use crate::wording::figure;

/// A unit's failure ages, and its present age where that is on record.
type Life = (Vec<f64>, Option<f64>);

fn events(seed: u64, units: u32, life: impl Fn(u32, &mut Rng) -> Life) -> Vec<Event> {
    let mut rng = rng(seed, 0);
    let of_unit = |unit: u32| {
        let (ages, end) = life(unit, &mut rng);
        let marks = ages.into_iter().map(|age| (Kind::Failure, age));
        let marks = marks.chain(end.map(|end| (Kind::Usage, end)));
        marks.map(move |(kind, age)| event(&unit.to_string(), kind, age))
    };
    (0..units).flat_map(of_unit).collect()
}

fn analyzed(events: Vec<Event>) -> FleetReport {
    report(events, "", &Options::default())
}

fn rescaled(mut events: Vec<Event>, scale: f64) -> Vec<Event> {
    events.iter_mut().for_each(|event| event.age = event.age.map(|age| age * scale));
    events
}

fn ages(lambda: f64, beta: f64, end: f64, rng: &mut Rng) -> Vec<f64> {
    failure_ages(&PowerLaw::new(lambda, beta), 1.0, 0.0, end, rng)
}

fn flagged(report: &FleetReport) -> Vec<u32> {
    let units = report.units.iter().flatten().filter(|unit| !unit.flags.is_empty());
    units.map(|unit| unit.unit.parse().unwrap()).collect()
}

fn cautions(report: &FleetReport, words: &str) -> bool {
    report.cautions.iter().any(|caution| caution.contains(words))
}

#[track_caller]
fn assert_only_cautions(report: &FleetReport, words: &str) {
    assert_eq!(flagged(report), [0; 0]);
    assert_ne!(report.lemons.verdict, Verdict::LemonClass);
    assert!(cautions(report, words), "{:?}", report.cautions);
}

#[test]
fn rows_at_one_age_are_one_incident() {
    let visits = |_, rng: &mut Rng| {
        let end = rng.random_range(1.0..4.0);
        let visits = ages(0.3, 1.0, end, rng);
        let rows = |age| vec![age; if rng.random_bool(0.03) { 10 } else { 1 }];
        (visits.into_iter().flat_map(rows).collect(), Some(end))
    };
    assert_only_cautions(&analyzed(events(1, 500, visits)), "one incident");
}

/// The first 21 units are twice as old as any other, and those in `lemons` fail 8 times as often.
fn wearing(seed: u64, lemons: std::ops::Range<u32>) -> Vec<Event> {
    events(seed, 1000, |unit, rng| {
        let end = rng.random_range(if unit < 21 { 9.0..10.0 } else { 1.0..5.0 });
        let early = ages(if lemons.contains(&unit) { 8.0 } else { 1.0 }, 0.8, end, rng);
        ([early, ages(25e-6, 6.0, end, rng)].concat(), Some(end))
    })
}

#[test]
fn wear_out_makes_no_lemons_of_the_oldest_units() {
    for (seed, scale) in [(1, 1.0), (2, 1e-6), (3, 1e9)] {
        let events = rescaled(wearing(seed, 0..0), scale);
        let counts = analyzed(events.clone()).flag_counts;
        assert_eq!((counts.lemon, counts.bad_actor), (0, 0));
        // Without the factors by age, the oldest are passed over.
        let report = report(events, "weather = false", &Options::default());
        assert_eq!(report.flag_counts.lemon, 0);
        assert_ne!(report.lemons.verdict, Verdict::LemonClass);
        assert!(cautions(&report, "wear-out"), "{:?}", report.cautions);
    }
}

#[test]
fn lemons_are_found_beside_worn_units() {
    let flagged =
        flagged(&report(wearing(4, 100..160), "deteriorating = false", &Options::default()));
    assert!(flagged.iter().all(|&unit| unit >= 21), "{flagged:?}");
    assert!(flagged.iter().filter(|unit| (100..160).contains(*unit)).count() >= 45);
}

#[test]
fn old_lemons_are_found_with_peers_or_by_their_early_failures() {
    for old_units in [1000, 100, 20] {
        let report = analyzed(events(5, 1000, |unit, rng| {
            let end = if unit < old_units { 8.0 } else { rng.random_range(1.0..5.0) };
            (ages(if unit < 20 { 5.0 } else { 1.0 }, 1.0, end, rng), Some(end))
        }));
        // A lemon's record may end in a lull by chance, which fading takes for possible mending.
        let lemons = report.units.iter().flatten().filter(|u| u.unit.parse::<u32>().unwrap() < 20);
        let passed_over: Vec<_> = lemons.filter(|unit| unit.flags.is_empty()).collect();
        let is_quieter = |why: &str| why.ends_with("it has been quieter lately.");
        assert!(passed_over.len() <= 1);
        assert!(passed_over.iter().all(|u| u.why_not_flagged.as_deref().is_some_and(is_quieter)));
    }
}

/// Only the units that never failed have a present age.
fn listed(seed: u64, units: u32, lambda: f64, lemons: u32) -> FleetReport {
    analyzed(events(seed, units, |unit, rng| {
        let end = rng.random_range(1.0..4.0);
        let ages = ages(lambda * if unit < lemons { 20.0 } else { 1.0 }, 1.0, end, rng);
        let end = ages.is_empty().then_some(end);
        (ages, end)
    }))
}

#[test]
fn ages_for_quiet_units_alone_make_no_lemons_and_hide_none() {
    for (seed, lambda) in [(1, 0.3), (2, 0.3), (3, 0.05)] {
        assert_only_cautions(&listed(seed, 20_000, lambda, 0), "observed past its last failure");
    }
    let flagged = flagged(&listed(4, 3000, 0.3, 100));
    let right = flagged.iter().filter(|&&unit| unit < 100).count();
    assert!(right >= 80 && flagged.len() - right <= 8, "{right} of {}", flagged.len());
}

#[test]
fn a_few_failures_since_the_last_readings_hide_no_lemon() {
    let report = analyzed(events(1, 100, |unit, rng| match unit {
        0 => (ages(20.0, 1.0, 3.0, rng), None),
        1..=17 => (vec![rng.random_range(2.0..3.0)], None),
        _ => (Vec::new(), Some(3.0)),
    }));
    assert_eq!(flagged(&report), [0]);
}

#[test]
fn the_beta_beside_an_interval_is_its_own() {
    let report = listed(1, 5000, 0.3, 0);
    let (options, mut text) = (&Options::default(), Vec::new());
    Text { options, detail: false }.fleet(&report, &mut text).unwrap();
    let shape = report.shape.unwrap();
    let [beta, lower] = [shape.conditional.unwrap(), shape.interval[0]].map(|b| figure(b, 3));
    let text = String::from_utf8(text).unwrap();
    assert!(text.contains(&format!("beta {beta} (95% interval {lower} to")), "{text}");
}

#[test]
fn records_that_begin_late_are_no_deterioration() {
    for (seed, scale) in [(1, 1.0), (2, 1e-6), (3, 1e9)] {
        let mut events = events(seed, 200, |unit, rng| {
            let end: f64 = rng.random_range(if unit < 9 { 8.0..10.0 } else { 1.0..3.0 });
            let law = PowerLaw::new(6.0, 1.0);
            (failure_ages(&law, 1.0, (end - 3.0).max(0.0), end, rng), Some(end))
        });
        let report = analyzed(rescaled(events.clone(), scale));
        assert_only_cautions(&report, "give each unit a `start`");
        // A start at 0 says that the quiet years were observed.
        events.extend((0..9).map(|unit| event(&unit.to_string(), Kind::Start, 0.0)));
        assert!(analyzed(rescaled(events, scale)).flag_counts.deteriorating >= 5);
    }
}

#[test]
fn a_unit_that_speeds_up_after_a_late_first_failure_is_still_flagged() {
    let report = analyzed(events(1, 200, |unit, rng| match unit {
        0 => ([vec![2.0], ages(40.0 / 6f64.powi(8), 8.0, 6.0, rng)].concat(), Some(6.0)),
        _ => (ages(6.0, 1.0, 6.0, rng), Some(6.0)),
    }));
    assert_eq!((flagged(&report), report.flag_counts.deteriorating), (vec![0], 1));
}

#[test]
fn a_placeholder_reading_makes_no_lemon() {
    let with = |rows: &[f64], scale| {
        let events = events(1, 200, |unit, rng| {
            let end = rng.random_range(1e4..4e4);
            if unit == 0 { (rows.to_vec(), None) } else { (ages(1e-4, 1.0, end, rng), Some(end)) }
        });
        analyzed(rescaled(events, scale))
    };
    for (rows, scale) in [(&[1.0, 1.0][..], 1.0), (&[1.0, 2.0], 1e-6), (&[1.0, 2.0, 3.0], 1e6)] {
        assert_only_cautions(&with(rows, scale), "implausibly low");
    }
    let many: Vec<_> = (1..=12).map(|count| f64::from(count) * 50.0).collect();
    assert_eq!(flagged(&with(&many, 1.0)), [0]);
}
