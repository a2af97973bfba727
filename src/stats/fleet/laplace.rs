//! The Laplace test for a trend, pooled over units that may each have their own rate.
//!
//! Without a trend, a unit's failures are uniform over the ages at which it was observed.

use super::timed;
use crate::stats::confidence::Test;
use crate::stats::observation::History;
use crate::stats::unit::quantile::normal_tails;
use crate::stats::unsupported::Estimate;

/// The statistic is standard normal, and positive when failures speed up. The p-value is two-sided.
pub fn test(units: &[History]) -> Estimate<Test> {
    // Squared ages could overflow.
    let scale = units.iter().map(|unit| unit.observation.end).fold(0.0, f64::max);
    let (mut excess, mut variance) = (0.0, 0.0);
    for unit in units.iter().filter(|unit| !unit.failures.is_empty()) {
        let spans = timed::windows(unit).map(|(from, to)| (from / scale, to / scale));
        let Some((centre, spread)) = uniform_moments(spans) else { continue };
        let (mut count, mut total) = (0.0, 0.0);
        for failure in timed::failures(unit) {
            count += f64::from(failure.count);
            total += f64::from(failure.count) * (failure.age / scale - centre);
        }
        if unit.observation.failure_truncated && count > 0.0 {
            count -= 1.0;
            total -= unit.observation.end / scale - centre;
        }
        excess += total;
        variance += count * spread;
    }
    if variance <= 0.0 {
        return Err(super::NO_FREE_FAILURE);
    }
    let statistic = excess / variance.sqrt();
    Ok(Test { statistic, p: normal_tails(statistic).two_sided() })
}

/// The mean and variance of an age drawn uniformly from `spans`.
fn uniform_moments(spans: impl Iterator<Item = (f64, f64)> + Clone) -> Option<(f64, f64)> {
    let parts = spans.map(|(from, to)| (to - from, f64::midpoint(from, to)));
    let length: f64 = parts.clone().map(|(length, _)| length).sum();
    let mean = parts.clone().map(|(part, middle)| part / length * middle).sum::<f64>();
    let square =
        |(part, middle): (f64, f64)| part / length * (part * part / 12.0 + (middle - mean).powi(2));
    (length > 0.0).then(|| (mean, parts.map(square).sum()))
}
