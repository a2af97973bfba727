//! What a report reads from a fleet's dates: outages, wear, and how its forecasts did.

use super::forecast_record::ForecastRecord;
use super::options::Options;
use super::outages;
use super::unit::Shape;
use super::wear::Wear;
use crate::stats::confidence::Confidence;
use crate::stats::observation::History;
use crate::stats::outage;
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::rng;
use crate::stats::simulate::failure_ages;
use crate::testing::assert_close;
use crate::warning::Warnings;

/// 2024-01-01.
const NEW_YEAR: f64 = 19_723.0;

/// 100 units with 3 failures each in 500 days, and those that `more` adds to a unit's.
fn fleet(beta: f64, more: impl Fn(u64, &[f64]) -> Vec<f64>) -> Vec<History> {
    let law = PowerLaw::through(500_f64.ln(), 3_f64.ln(), beta);
    let unit = |unit| {
        let mut ages = failure_ages(&law, 1.0, 0.0, 500.0, &mut rng(4, unit));
        ages.extend(more(unit, &ages));
        ages.sort_by(f64::total_cmp);
        History { day_zero: Some(NEW_YEAR), ..History::complete(&ages, Some(500.0)) }
    };
    (0..100).map(unit).collect()
}

/// Crow's conditional estimate, (3.13).
fn beta_of(units: &[History]) -> f64 {
    let ages = units.iter().flat_map(History::ages);
    ages.clone().count() as f64 / ages.map(|age| (500.0 / age).ln()).sum::<f64>()
}

#[test]
fn an_outage_is_listed_and_neither_makes_wear_nor_hides_it() {
    for beta in [1.0, 1.6] {
        let units = fleet(beta, |unit, _| vec![490.5; [2, 1, 1, 0][unit as usize % 4]]);
        let found = outage::of_histories(&units);
        let listed = outages::list(&found, &units);
        let moment = "2025-05-05T12:00:00Z".parse().unwrap();
        let facts = listed.iter().map(|one| (one.from, one.to, one.unit_count, one.failure_count));
        assert_eq!(facts.collect::<Vec<_>>(), [(moment, moment, 75, 100)]);
        let wear = Wear::new(None, &units, &found, 0.0, &Options::default()).unwrap();
        assert_close(wear.beta, beta_of(&fleet(beta, |_, _| Vec::new())), 1e-9);
        assert_eq!((wear.failures_left_out, wear.interval[0] > 1.0), (100, beta > 1.0));
    }
}

#[test]
fn a_run_of_failures_counts_once_toward_wear() {
    let run = |_, ages: &[f64]| {
        let last = ages.last().filter(|&&age| (400.0..499.0).contains(&age));
        last.into_iter().flat_map(|age| (0..9).map(move |n| age + f64::from(n) * 8e-5)).collect()
    };
    let wear = Wear::new(None, &fleet(1.0, run), &[], 1e-4, &Options::default()).unwrap();
    assert_close(wear.beta, beta_of(&fleet(1.0, |_, _| Vec::new())), 1e-9);
}

#[test]
fn the_record_of_forecasts_shows_the_one_that_an_outage_broke() {
    let units = fleet(1.0, |_, _| vec![490.5]);
    let record = ForecastRecord::new(&units, 50.0, Confidence::new(0.999).unwrap()).unwrap();
    let held: Vec<_> = record.cuts.iter().map(|cut| cut.held).collect();
    assert_eq!((held, record.held_count), (vec![true, true, true, true, true, false], 5));
    let late = units.iter().flat_map(History::ages).filter(|&age| age > 450.0).count();
    assert_eq!(record.cuts[5].failure_count, late as u64);
    assert_eq!(record.cuts[5].time, "2025-03-26T00:00:00Z".parse().ok());
    assert_eq!(ForecastRecord::new(&units, 500.0, Confidence::default()), None);
}

#[test]
fn merging_a_bad_start_adds_no_wear() {
    let run = |_, ages: &[f64]| {
        let first = ages.first().filter(|&&age| age < 250.0);
        first.into_iter().flat_map(|age| (1..4).map(move |n| age + f64::from(n) * 8e-5)).collect()
    };
    let units = fleet(1.2, run);
    let observations: Vec<_> = units.iter().map(|unit| unit.observation.clone()).collect();
    let (law, options) = (power_law::fit(&observations).unwrap(), Options::default());
    let shape = Shape::new(&observations, &law, &options, &mut Warnings::default()).unwrap();
    let wear = Wear::new(Some((law, shape)), &units, &[], 1e-4, &options).unwrap();
    assert_close(wear.beta, beta_of(&units), 1e-9);
    assert!(wear.beta < 1.0 && wear.failures_left_out == 0, "{wear:?}");
}
