use rand::RngExt;

use super::{outage_at, outages};
use crate::stats::rng;

const SPAN: [f64; 2] = [19_000.0, 19_700.0];
type Failures = Vec<(f64, u32)>;

/// A Poisson fleet with `each` failures a unit, thinned by `share` of the days since its start.
fn fleet(seed: u64, units: u32, each: f64, share: impl Fn(f64) -> f64) -> Failures {
    let (mut rng, days) = (rng(seed, 0), SPAN[1] - SPAN[0]);
    let (mut day, mut failures) = (0.0, Vec::new());
    loop {
        day -= rng.random::<f64>().ln() * days / (each * f64::from(units));
        if day >= days {
            return failures;
        }
        if rng.random::<f64>() < share(day) {
            failures.push((SPAN[0] + day, rng.random_range(0..units)));
        }
    }
}

fn rounded(failures: &Failures, days: f64) -> Failures {
    failures.iter().map(|&(date, unit)| ((date / days).floor() * days, unit)).collect()
}

#[test]
fn ordinary_fleets_have_none_however_their_dates_are_rounded() {
    let shares: [fn(f64) -> f64; 5] = [
        |_| 1.0,
        |day| [1.0, 0.4, 0.4, 0.4, 0.4, 0.05, 0.05][day as usize % 7],
        |day| if (0.3..0.4).contains(&day.fract()) { 1.0 } else { 0.05 },
        |day| 0.1 + 0.9 * (-((day - 400.0) / 15.0).powi(2)).exp(),
        |day| 0.1 + 0.9 * ((day - 700.0) / 20.0).exp(),
    ];
    for (kind, share) in shares.into_iter().enumerate() {
        for (units, each, seeds) in [(8, 10.0, 20), (50, 10.0, 10), (2_000, 10.0, 1)] {
            for seed in 0..seeds {
                let failures = fleet(seed, units, each, share);
                // Dated by the month, a surge of a few weeks falls on one date, as an outage does.
                for days in [1e-6, 1.0, 7.0, 30.0].into_iter().take(if kind < 3 { 4 } else { 3 }) {
                    let found = outages(rounded(&failures, days), SPAN);
                    assert_eq!(found, [], "kind {kind}, {units} units, seed {seed}, {days} days");
                }
            }
        }
    }
}

#[test]
fn one_units_burst_is_none() {
    let mut failures = fleet(1, 30, 5.0, |_| 1.0);
    failures.extend((0..100).map(|step| (19_300.0 + f64::from(step) * 1e-4, 7)));
    assert_eq!(outages(failures, SPAN), []);
}

#[test]
fn a_power_cut_is_found_even_at_the_end_and_in_whole_days() {
    for (units, hit, each) in [(8, 6, 6.0), (60, 9, 4.0), (400, 60, 10.0), (5_000, 750, 2.0)] {
        for (seed, date) in [19_000.3, 19_350.3, 19_699.99].into_iter().enumerate() {
            let mut failures = fleet(seed as u64, units, each, |_| 1.0);
            failures.extend((0..hit).map(|unit| (date + f64::from(unit % 5) * 1e-3, unit)));
            for (failures, date) in [(rounded(&failures, 1.0), date.floor()), (failures, date)] {
                let found = outages(failures, SPAN);
                assert_eq!(found.len(), 1, "{units} units at {date}: {found:?}");
                assert!(found[0].unit_count >= hit && found[0].to - found[0].from < 0.05);
                let asked = [date - 0.1, date, date + 0.1].map(|at| outage_at(&found, at));
                assert_eq!(asked, [None, Some(0), None]);
            }
        }
    }
}

#[test]
fn storms_a_week_apart_are_each_found_whatever_the_order_and_numbering() {
    let mut failures = fleet(3, 300, 4.0, |_| 1.0);
    for date in [19_200.6, 19_207.6] {
        failures.extend((0..60).map(|unit| (date + f64::from(unit) * 0.01, unit)));
    }
    let found = outages(failures.clone(), SPAN);
    assert_eq!(found.iter().map(|outage| outage.unit_count >= 55).collect::<Vec<_>>(), [true; 2]);
    let renumbered = failures.iter().rev().map(|&(date, unit)| (date, 1_000 - unit)).collect();
    assert_eq!(outages(renumbered, SPAN), found);
}

#[test]
fn a_record_of_one_moment_or_none_has_nothing_to_compare_with() {
    assert_eq!(outages(Vec::new(), SPAN), []);
    let moment: Failures = (0..20).map(|unit| (SPAN[1], unit)).collect();
    assert_eq!(outages(moment.clone(), [SPAN[1]; 2]), []);
    assert_eq!(outages(moment, SPAN).len(), 1);
}
