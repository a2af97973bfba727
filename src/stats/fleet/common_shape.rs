//! Whether units share one shape, whatever their rates (Crow 1975, section 3.6).

use statrs::function::gamma::digamma;

use super::profile::{Profile, greatest};
use super::shape::{Pivot, is_exact};
use super::{NamedTest, TestMethod};
use crate::stats::observation::Observation;
use crate::stats::power_law;
use crate::stats::unit::quantile::{chi_square_sf, f_tails, gamma_tails};
use crate::stats::unsupported::{Estimate, Unsupported};

/// How far, in standard deviations, Bartlett's chi-square may be off centre and still be used.
const BARTLETT_BIAS: f64 = 0.02;

/// Tests the units that were observed from age 0 without gaps and have a shape of their own.
pub fn test(units: &[Observation]) -> Estimate<NamedTest> {
    let whole = units.iter().filter(|unit| unit.is_complete() && unit.lost == 0);
    let pivots: Vec<Pivot> = whole.map(Pivot::of_unit).filter(Pivot::has_estimate).collect();
    match pivots[..] {
        [] | [_] => Err(Unsupported::Assumption(
            "it needs two units that were observed from age 0, without gaps, past a failure",
        )),
        [a, b] if a.beta() <= b.beta() => Ok(of_two(a, b)),
        [a, b] => Ok(of_two(b, a)),
        _ => Ok(of_many(&pivots)),
    }
}

/// Tests two fleets, each with its own rate: by F where it is exact, else by the likelihood ratio.
pub fn of_fleets(first: &[Observation], second: &[Observation]) -> Estimate<NamedTest> {
    if is_exact(first) && is_exact(second) {
        return Ok(of_two(Pivot::pooled(first)?, Pivot::pooled(second)?));
    }
    let (a, b) = (power_law::fit(first)?, power_law::fit(second)?);
    let profiles = [Profile::new(first, &a)?, Profile::new(second, &b)?];
    let deviance = |beta: f64| profiles.iter().map(|profile| profile.deviance(beta)).sum::<f64>();
    let statistic = -greatest(|beta| -deviance(beta), [a.beta.min(b.beta), a.beta.max(b.beta)]);
    Ok(NamedTest { statistic, p: chi_square_sf(1.0, statistic), method: TestMethod::ChiSquare })
}

/// F of (3.31): the second shape over the first, with a two-sided p-value.
fn of_two(first: Pivot, second: Pivot) -> NamedTest {
    let statistic = second.beta() / first.beta();
    let p = f_tails(2.0 * first.count, 2.0 * second.count, statistic).two_sided();
    NamedTest { statistic, p, method: TestMethod::F }
}

/// D of (3.32) and (3.33).
///
/// Bartlett's factor is 1% too large for a unit with one failure, and thousands of such units add
/// up to a test with no power. There the p-value comes from the exact mean and variance of 2L.
fn of_many(pivots: &[Pivot]) -> NamedTest {
    let pooled: Pivot = pivots.iter().copied().sum();
    let excess = |term: fn(f64) -> f64| {
        pivots.iter().map(|unit| term(unit.count)).sum::<f64>() - term(pooled.count)
    };
    let log_ratio = pivots.iter().map(|unit| unit.count * (unit.beta() / pooled.beta()).ln());
    let twice_l = (2.0 * log_ratio.sum::<f64>()).max(0.0);
    let degrees = (pivots.len() - 1) as f64;
    let bartlett = 1.0 + excess(f64::recip) / (6.0 * degrees);
    let (mean, variance) = (excess(mean_term), excess(variance_term));
    let statistic = twice_l / bartlett;
    if (mean - bartlett * degrees).abs() <= BARTLETT_BIAS * variance.sqrt() {
        let p = chi_square_sf(degrees, statistic);
        NamedTest { statistic, p, method: TestMethod::ChiSquare }
    } else {
        let p = gamma_tails(mean * mean / variance, twice_l * mean / variance).upper;
        NamedTest { statistic, p, method: TestMethod::Moments }
    }
}

/// From here on the asymptotic series are good to eight digits, and the direct forms cancel.
const SERIES_FROM: f64 = 20.0;

/// 2m (ln m - digamma m). The units' shares of the pooled pivot are Dirichlet, whence both terms.
fn mean_term(m: f64) -> f64 {
    if m < SERIES_FROM {
        2.0 * m * (m.ln() - digamma(m))
    } else {
        1.0 + 1.0 / (6.0 * m) - 1.0 / (60.0 * m.powi(3))
    }
}

/// 4m (m trigamma m - 1), for a whole m.
fn variance_term(m: f64) -> f64 {
    if m < SERIES_FROM {
        let head: f64 = (1..m as u32).map(|k| 1.0 / f64::from(k * k)).sum();
        4.0 * m * (m * (std::f64::consts::PI.powi(2) / 6.0 - head) - 1.0)
    } else {
        2.0 + 2.0 / (3.0 * m) - 2.0 / (15.0 * m.powi(3))
    }
}
