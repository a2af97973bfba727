//! The generalized interval for lambda: Chumnaul (2019), (3.29), (3.30) and (3.39), by quadrature.
//!
//! The paper has only failure truncation. Under time truncation the upper limit takes one more
//! failure, as the exact interval for a Poisson mean does, which makes the interval conservative.

use super::pivots::Pivots;
use super::quadrature::mixed_tails;
use super::quantile::{central, gamma_tails};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::unsupported::{Estimate, Unsupported};

pub fn interval(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    let (free, slope) = (unit.free(), unit.log_end / unit.tau);
    let limits = |count: f64| {
        let tails = |ln_lambda: f64| {
            mixed_tails(free, |x| gamma_tails(count, (ln_lambda + slope * x).exp()))
        };
        let deviation = (1.0 / count + slope * slope * free).sqrt();
        central(tails, confidence, count.ln() - slope * free, deviation)
            .ok_or(Unsupported::NoConvergence("the limits of lambda"))
    };
    let [lower, upper] = limits(unit.failures)?;
    let upper = if unit.failure_truncated { upper } else { limits(unit.failures + 1.0)?[1] };
    super::exp_interval([lower, upper], "a limit of lambda")
}
