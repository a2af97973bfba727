//! The generalized interval for lambda: Chumnaul (2019), (3.29), (3.30) and (3.39), by quadrature.
//!
//! The paper has only failure truncation. Under time truncation the upper limit takes one more
//! failure, as the exact interval for a Poisson mean does, which makes the interval conservative.

use super::limits;
use super::pivots::Pivots;
use super::quadrature::mixed_tails;
use super::quantile::gamma_tails;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::unsupported::{Estimate, Unsupported};

pub fn interval(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    let (free, slope) = (unit.free(), unit.log_end / unit.tau);
    let tails = |count: f64| {
        move |ln_lambda: f64| {
            mixed_tails(free, |x| gamma_tails(count, (ln_lambda + slope * x).exp()))
        }
    };
    let mean = |count: f64| count.ln() - slope * free;
    let deviation = |count: f64| (1.0 / count + slope * slope * free).sqrt();
    let (least, most) = (unit.failures, unit.failures + f64::from(!unit.failure_truncated));
    let lower = limits::lower(tails(least), confidence, mean(least), deviation(least));
    let upper = limits::upper(tails(most), confidence, mean(most), deviation(most));
    let limits = lower.zip(upper).ok_or(Unsupported::NoConvergence("the limits of lambda"))?;
    super::exp_interval(limits.into(), "a limit of lambda")
}
