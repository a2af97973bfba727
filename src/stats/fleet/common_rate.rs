//! Whether units share one rate, given one shape (Lee 1980, as in Wang, Kvam and Lu 2007).
//!
//! Given their total, the counts are multinomial, and Lee's statistic is Pearson's. It follows the
//! chi-square law only where every unit expects a few failures, which most fleets do not.

use rand::distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;

use super::{Count, NamedTest, TestMethod};
use crate::stats::rng;
use crate::stats::unit::quantile::{chi_square_sf, gamma_tails};
use crate::stats::unsupported::{Estimate, Unsupported};

/// The chi-square law is used when its variance is within this share of the exact one.
const VARIANCE_SLACK: f64 = 0.1;
/// Above this many failures, simulation is slow and three moments describe the law well.
const SIMULATED_FAILURES: f64 = 2_000.0;
const DRAWS: u32 = 1_999;
/// Besag and Clifford's (1991) early stop: a large p-value needs few draws.
const ENOUGH_EXCEEDANCES: u32 = 100;
const STREAM: u64 = 0x4c45_4500_0000;

/// Lee's statistic, with a p-value by a method that suits the counts.
pub fn test(counts: &[Count], seed: u64) -> Estimate<NamedTest> {
    let counts = given_total(counts, 0.0)?;
    let statistic = pearson(&counts);
    let degrees = (counts.len() - 1) as f64;
    let [variance, _] = cumulants(&counts);
    let is_dense = counts.iter().all(|count| count.expected >= 2.0)
        && (variance / (2.0 * degrees) - 1.0).abs() <= VARIANCE_SLACK;
    if is_dense {
        let p = chi_square_sf(degrees, statistic);
        Ok(NamedTest { statistic, p, method: TestMethod::ChiSquare })
    } else if total(&counts) <= SIMULATED_FAILURES {
        let p = simulated_p(&counts, statistic, seed)?;
        Ok(NamedTest { statistic, p, method: TestMethod::Simulation })
    } else {
        by_moments(&counts)
    }
}

fn total(counts: &[Count]) -> f64 {
    counts.iter().map(|count| count.observed).sum()
}

/// The units that expect more than `least`, their expectations scaled to their own total.
fn given_total(counts: &[Count], least: f64) -> Estimate<Vec<Count>> {
    let mut kept: Vec<Count> = counts.iter().copied().filter(|c| c.expected > least).collect();
    if kept.len() < 2 {
        return Err(Unsupported::TooFewUnits(2));
    }
    if total(&kept) < 2.0 {
        return Err(Unsupported::TooFewFailures(2));
    }
    let scale = total(&kept) / kept.iter().map(|count| count.expected).sum::<f64>();
    kept.iter_mut().for_each(|count| count.expected *= scale);
    Ok(kept)
}

fn pearson(counts: &[Count]) -> f64 {
    counts.iter().map(|count| (count.observed - count.expected).powi(2) / count.expected).sum()
}

/// The statistic's exact variance (Haldane 1937), and its third cumulant for a large total.
fn cumulants(counts: &[Count]) -> [f64; 2] {
    let (units, failures) = (counts.len() as f64, total(counts));
    let inverse: f64 = counts.iter().map(|count| count.expected.recip()).sum();
    let inverse_square: f64 = counts.iter().map(|count| count.expected.powi(-2)).sum();
    let slope = units / failures;
    let degrees = units - 1.0;
    let variance = 2.0 * degrees * (1.0 - 1.0 / failures) + inverse - units * slope;
    let third = 8.0 * degrees + inverse_square + (22.0 - 3.0 * slope) * inverse
        - 2.0 * units * slope * (9.0 - slope);
    [variance, third]
}

/// A shifted gamma law with the statistic's first three moments.
///
/// A unit that is nearly new adds 1 / expected when it fails. No moments describe such a jump, so
/// the units where it would pass half a standard deviation are left out.
fn by_moments(counts: &[Count]) -> Estimate<NamedTest> {
    let units = counts.len() as f64;
    let counts = given_total(counts, (2.0 / units).sqrt().min(0.1 * total(counts) / units))?;
    let statistic = pearson(&counts);
    let [variance, third] = cumulants(&counts);
    let scale = third / (2.0 * variance);
    let shape = variance / (scale * scale);
    let excess = (statistic - (counts.len() - 1) as f64) / scale;
    let p = gamma_tails(shape, (shape + excess).max(0.0)).upper;
    Ok(NamedTest { statistic, p, method: TestMethod::Moments })
}

fn simulated_p(counts: &[Count], statistic: f64, seed: u64) -> Estimate<f64> {
    let weights = counts.iter().map(|count| count.expected).collect();
    let units = WeightedAliasIndex::<f64>::new(weights)
        .map_err(|_| Unsupported::OutOfRange("a unit's expected count"))?;
    let failures = total(counts);
    // The statistic is the sum of count^2 / expected less the total. Ties count as exceedances.
    let bar = (statistic + failures) * (1.0 - 1e-9);
    let mut rng = rng(seed, STREAM);
    let mut tally = vec![0_u32; counts.len()];
    let mut failed = vec![0; failures as usize];
    let mut exceedances = 0;
    for draw in 1..=DRAWS {
        let mut sum = 0.0;
        for unit in &mut failed {
            *unit = units.sample(&mut rng);
            sum += f64::from(2 * tally[*unit] + 1) / counts[*unit].expected;
            tally[*unit] += 1;
        }
        failed.iter().for_each(|&unit| tally[unit] = 0);
        exceedances += u32::from(sum >= bar);
        if exceedances == ENOUGH_EXCEEDANCES {
            return Ok(f64::from(exceedances) / f64::from(draw));
        }
    }
    Ok(f64::from(exceedances + 1) / f64::from(DRAWS + 1))
}
