//! The interval and test for theta: Rigdon and Basu (1989), (5) and (9), with the lost failures of
//! Chumnaul (2019), (3.42).
//!
//! `ln(T / theta) / tau` is the ratio `ln(G) / X` of independent gamma variables; Finkelstein's
//! `ln(W)` is a linear function of it. Under time truncation Bain and Engelhardt's (9) amounts to
//! adding 1 to the shape of G, and is approximate.

use super::limits::{Pivot, central, remembered};
use super::pivots::Pivots;
use super::quadrature::mixed_tails;
use super::quantile::{Tails, gamma_tails};
use crate::stats::confidence::{Confidence, Interval, Test};
use crate::stats::unsupported::{Estimate, Unsupported};

/// The confidence limits of `ln(theta)`.
pub fn log_interval(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    let (count, free) = (count_shape(unit), unit.free());
    let deviation = (1.0 / count + count.ln().powi(2) / free).sqrt() / free;
    let solve = || central(|ratio| tails(unit, ratio), confidence, count.ln() / free, deviation);
    let [low, high] = remembered(Pivot::Theta, [count, free], confidence, solve)
        .ok_or(Unsupported::NoConvergence("the limits of theta"))?;
    Ok([high, low].map(|ratio| unit.log_end - unit.tau * ratio))
}

pub fn interval(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    super::exp_interval(log_interval(unit, confidence)?, "a limit of theta")
}

/// The two-sided test of `theta = theta0`. Its statistic is `ln(W)`, since W itself can overflow.
pub fn test(unit: &Pivots, theta0: f64) -> Test {
    let ratio = (unit.log_end - theta0.ln()) / unit.tau;
    Test { statistic: unit.timed * ratio - unit.failures.ln(), p: tails(unit, ratio).two_sided() }
}

fn tails(unit: &Pivots, ratio: f64) -> Tails {
    mixed_tails(unit.free(), |x| gamma_tails(count_shape(unit), (ratio * x).exp()))
}

fn count_shape(unit: &Pivots) -> f64 {
    unit.failures + f64::from(!unit.failure_truncated)
}
