//! The interval for lambda of Yu and others (2008): Chumnaul (2019), section 3.6.
//!
//! It raises theta's limits to the power `-beta` as if the estimate of beta were the truth. So it
//! covers as stated only where lambda is near 1, and is kept for comparison with the paper.

use super::pivots::Pivots;
use super::theta;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::unsupported::Estimate;

pub fn interval(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    let [lower, upper] = theta::log_interval(unit, confidence)?;
    super::exp_interval([upper, lower].map(|limit| -unit.beta() * limit), "a limit of lambda")
}
