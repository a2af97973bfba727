//! The two large-sample intervals for lambda of Gaudoin and others (2006): Chumnaul (2019), (2.30)
//! and (2.34). Where failures are lost, only the timed ones inform beta's part of the variance.

use super::pivots::Pivots;
use super::quantile::normal_critical;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::unsupported::{Estimate, Unsupported};

/// (2.30). It drops `ln(lambda)` beside `ln(failures)`, so it is too narrow for a small lambda.
pub fn finkelstein(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    if unit.failures < 2.0 {
        return Err(Unsupported::TooFewFailures(2));
    }
    about_estimate(unit, unit.failures.ln().powi(2) / unit.timed, confidence)
}

/// (2.34), from the Fisher information.
pub fn fisher(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    let from_beta = (unit.beta() * unit.log_end).powi(2) / unit.timed;
    about_estimate(unit, 1.0 / unit.failures + from_beta, confidence)
}

fn about_estimate(unit: &Pivots, variance: f64, confidence: Confidence) -> Estimate<Interval> {
    let reach = normal_critical(confidence) * variance.sqrt();
    super::exp_interval([-reach, reach].map(|step| unit.ln_lambda() + step), "a limit of lambda")
}
