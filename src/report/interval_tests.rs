//! Every estimate in a report lies inside its own interval.

use jiff::Timestamp;
use proptest::prelude::*;
use rand::RngExt;
use serde_json::{Value, json};

use super::analysis::{Analysis, Listing};
use super::fleet::FleetReport;
use super::options::Options;
use super::tests::NULLS;
use crate::event::fixtures::{event, fleet};
use crate::event::{Event, Kind};
use crate::policy::settings::FleetSettings;
use crate::stats::confidence::Confidence;
use crate::stats::power_law::PowerLaw;
use crate::stats::rng;
use crate::stats::simulate::failure_ages;
use crate::testing::seeded;
use crate::warning::Surface;

/// The keys that an estimate has beside the key `interval`.
const BESIDE: [&str; 8] = [
    "estimate",
    "expected",
    "mean",
    "conditional",
    "unbiased",
    "lambda",
    "difference",
    "rate_ratio",
];

/// Walks the JSON. An interval whose estimate it cannot name fails, so that none is passed over.
pub(super) fn assert_estimates_inside(report: &Value) {
    walk(report, "", report, report);
}

/// `owner` is the fleet or unit that `path` starts from.
fn walk(value: &Value, path: &str, parent: &Value, owner: &Value) {
    match value {
        Value::Array(ends) if ends.len() == 2 && ends[0].is_number() => {
            let [lower, upper] = [0, 1].map(|end| ends[end].as_f64().unwrap());
            assert!(lower <= upper, "{path}: {value}");
            for estimate in estimates(path, parent, owner).into_iter().filter_map(Value::as_f64) {
                assert!((lower..=upper).contains(&estimate), "{path}: {estimate:e} not in {value}");
            }
        }
        Value::Array(items) if path == "/units" => items.iter().for_each(assert_estimates_inside),
        Value::Array(items) => items.iter().for_each(|item| walk(item, path, parent, owner)),
        Value::Object(fields) => {
            fields
                .iter()
                .for_each(|(key, field)| walk(field, &format!("{path}/{key}"), value, owner));
        }
        _ => {}
    }
}

fn estimates<'a>(path: &str, parent: &'a Value, owner: &'a Value) -> Vec<&'a Value> {
    let (fit, key) = (&owner["fit"], path.rsplit('/').next().unwrap());
    match path {
        "/shape/interval" if parent["conditional"].is_null() => vec![&fit["beta"]],
        "/wear/interval" => vec![&parent["beta"]],
        "/bounds/lambda" | "/lambda_interval" => vec![&fit["lambda"]],
        "/bounds/mtbf" => vec![&owner["current"]["mtbf"]],
        "/bounds/normal_beta" => vec![&owner["shape"]["conditional"]],
        "/detail/theta/interval" => vec![&fit["theta"]],
        _ if path.starts_with("/detail/lambda/") => vec![&fit["lambda"]],
        _ if path.starts_with("/bounds/") => vec![fit.get(key).unwrap()],
        _ if path.starts_with("/mixture/intervals/") => vec![owner["mixture"].get(key).unwrap()],
        _ => {
            let beside: Vec<_> = BESIDE.iter().filter_map(|key| parent.get(key)).collect();
            assert!(key == "interval" && !beside.is_empty(), "{path} has no known estimate");
            beside
        }
    }
}

fn whole_report(events: Vec<Event>, options: &Options, bootstrap: bool) -> FleetReport {
    let (as_of, listing, surface) = (Timestamp::UNIX_EPOCH, Listing::Every, Surface::Library);
    let analysis =
        Analysis { options, as_of, listing, named: &[], bootstrap, nulls: &NULLS, surface };
    analysis.report(&fleet(events), &FleetSettings::default())
}

fn asking(period: f64, level: f64) -> Options {
    Options {
        confidence: Confidence::new(level).unwrap(),
        known_beta: Some(1.2),
        period: Some(period),
        mission: Some(period),
        ..Options::default()
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_estimate_lies_inside_its_interval(
        seed in 0..1_000_000_u64,
        units in prop::sample::select(vec![1, 1, 2, 3, 6, 25]),
        each in prop::sample::select(vec![0.3, 1.0, 3.0, 20.0]),
        beta in prop::sample::select(vec![0.3, 1.0, 2.0, 12.0]),
        level in prop::sample::select(vec![0.05, 0.5, 0.8, 0.95, 0.999]),
        period in prop::sample::select(vec![0.01, 30.0, 2_000.0]),
    ) {
        let (rng, mut events) = (&mut rng(seed, 0), Vec::new());
        let law = PowerLaw::through(500_f64.ln(), f64::ln(each), beta);
        let is_odd = rng.random_bool(0.5);
        for unit in (0..units).map(|unit: u32| unit.to_string()) {
            let mut sometimes = |chance| is_odd && rng.random_bool(chance);
            let [is_late, is_open, is_bad, is_shifted] = [0.2, 0.3, 0.2, 0.7].map(&mut sometimes);
            let (start, end) = (if is_late { 100.0 } else { 0.0 }, rng.random_range(300.0..520.0));
            let prior_failures = (is_late && rng.random()).then_some(2);
            events.push(Event { prior_failures, ..event(&unit, Kind::Start, start) });
            let mut ages = failure_ages(&law, if is_bad { 8.0 } else { 1.0 }, start, end, rng);
            ages.retain(|&age| !is_shifted || age < 0.7 * end);
            for age in ages {
                let cost = Some(rng.random::<f64>().powi(6) * 1e3);
                events.push(Event { cost, ..event(&unit, Kind::Failure, age) });
            }
            events.extend((!is_open).then(|| event(&unit, Kind::End, end)));
        }
        let report = whole_report(events, &asking(period, level), seed % 10 == 0);
        assert_estimates_inside(&json!(report));
    }
}

#[test]
fn a_unit_without_a_failure_in_a_fleet_with_one_may_be_worse_than_average() {
    let ends = [13_200.0, 12_100.0, 7_700.0, 8_100.0, 13_900.0].into_iter().zip(0..);
    let mut events: Vec<_> =
        ends.map(|(age, unit)| event(&format!("{unit}"), Kind::End, age)).collect();
    events.push(event("9", Kind::Failure, 13_500.0));
    let report = whole_report(events, &asking(100.0, 0.95), true);
    assert_estimates_inside(&json!(report));
    assert!(report.units.unwrap()[0].rate_ratio.unwrap().interval[1] > 2.0);
}

#[test]
fn a_forecast_that_the_data_cannot_support_is_null_and_says_why() {
    for (ages, period, words) in [
        (&[880.0][..], 900.0, "at least 2 failures"),
        (&[870.0, 880.0], 900.0, "more than tenfold"),
        (&[100.0, 300.0, 450.0, 600.0, 880.0], 10_000.0, "ten times as long"),
    ] {
        let failures = ages.iter().map(|&age| event("a", Kind::Failure, age));
        let events = failures.chain([event("a", Kind::End, 900.0)]).collect();
        let options =
            Options { period: Some(period), repair_cost: Some(1.0), ..Options::default() };
        let report = whole_report(events, &options, false);
        assert!(report.cautions.iter().any(|one| one.contains(words)), "{:?}", report.cautions);
        let own = report.units.unwrap()[0].detail.as_ref().unwrap().planning;
        for planning in [report.planning.unwrap(), own.unwrap()] {
            assert_eq!((planning.failures, planning.cost, planning.method), (None, None, None));
        }
    }
}
