//! Crow's (1975) conditional inference on the shape, sections 3.2 and 3.3.
//!
//! It conditions on each unit's count, so it holds even where the units' rates differ.

use std::iter::Sum;

use crate::stats::confidence::{Confidence, Interval};
use crate::stats::observation::Observation;
use crate::stats::unit::quantile::{gamma_interval, gamma_tails, normal_critical};
use crate::stats::unsupported::{Estimate, Unsupported};

/// Beta times `depth` follows the gamma law of shape `count`: (3.16).
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Pivot {
    /// M of (3.14): the timed failures, less each that ended its unit's observation.
    pub count: f64,
    /// The sum of ln(end age / failure age).
    pub depth: f64,
}

/// Whether the pivot's law is exact for all these units.
pub fn is_exact(units: &[Observation]) -> bool {
    units.iter().all(|unit| unit.is_complete() && (unit.lost == 0 || unit.lost_before_failure))
}

impl Pivot {
    /// The pivot of units for which [`is_exact`] holds.
    pub fn pooled(units: &[Observation]) -> Estimate<Self> {
        if !is_exact(units) {
            return Err(Unsupported::Assumption(
                "Crow's conditional methods need every failure's age from age 0, without gaps",
            ));
        }
        let pivot: Self = units.iter().map(Self::of_unit).sum();
        if pivot.has_estimate() { Ok(pivot) } else { Err(super::NO_FREE_FAILURE) }
    }

    pub(super) fn of_unit(unit: &Observation) -> Self {
        if unit.timed == 0 {
            return Self::default();
        }
        let (failures, log_end) = (unit.failures() as f64, unit.end.ln());
        let depth = failures * log_end - unit.log_age_total();
        let rounding = 1e-14 * failures * (1.0 + log_end.abs());
        Self {
            count: (unit.timed - u64::from(unit.failure_truncated)) as f64,
            depth: if depth > rounding { depth } else { 0.0 },
        }
    }

    pub(super) fn has_estimate(&self) -> bool {
        self.count > 0.0 && self.depth > 0.0
    }

    /// The conditional maximum-likelihood estimate, (3.13).
    pub fn beta(self) -> f64 {
        self.count / self.depth
    }

    /// (3.15).
    pub fn unbiased(self) -> Estimate<f64> {
        if self.count < 2.0 {
            return Err(Unsupported::Assumption(
                "it needs two failures with observation past them",
            ));
        }
        Ok((self.count - 1.0) / self.depth)
    }

    /// The exact bounds, (3.18) and (3.19).
    pub fn interval(self, confidence: Confidence) -> Interval {
        gamma_interval(self.count, confidence).map(|end| end / self.depth)
    }

    /// The normal bounds, (3.20) and (3.21), cut off at 0.
    pub fn normal_interval(self, confidence: Confidence) -> Interval {
        let reach = normal_critical(confidence) / self.count.sqrt();
        [(1.0 - reach).max(0.0), 1.0 + reach].map(|factor| factor * self.beta())
    }

    /// The two-sided p-value of (3.16) for a hypothesised shape. A shape of 1 tests for a trend.
    pub fn p(self, beta: f64) -> f64 {
        gamma_tails(self.count, beta * self.depth).two_sided()
    }
}

impl Sum for Pivot {
    fn sum<I: Iterator<Item = Self>>(pivots: I) -> Self {
        let add = |a: Self, b: Self| Self { count: a.count + b.count, depth: a.depth + b.depth };
        pivots.fold(Self::default(), add)
    }
}
