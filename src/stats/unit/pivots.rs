//! The sufficient statistics behind the exact methods: Chumnaul (2019), Theorems 1 and 2.
//!
//! With `T` the end age and `tau` the sum of `ln(T / age)` over the failures, `beta tau` is a
//! gamma variable of shape [`Pivots::free`]. Under failure truncation `lambda T^beta` is an
//! independent one of shape `failures`; under time truncation it is the Poisson mean of `failures`.

use crate::stats::observation::Observation;
use crate::stats::unsupported::{Estimate, Unsupported};

/// A unit that meets the exact methods' assumptions and has a finite estimate of beta.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pivots {
    /// Timed and lost failures together.
    pub failures: f64,
    pub timed: f64,
    pub log_end: f64,
    /// Lost failures enter at the age of the first recorded one.
    pub tau: f64,
    pub failure_truncated: bool,
}

impl Pivots {
    pub fn of(unit: &Observation) -> Estimate<Self> {
        if unit.failures() == 0 {
            return Err(Unsupported::NoFailures);
        }
        check_design(unit)?;
        let (failures, log_end) = (unit.failures() as f64, unit.end.ln());
        let tau = failures * log_end - unit.log_age_total();
        // Anything smaller is the rounding error of that difference.
        if tau <= 1e-12 * failures * (1.0 + log_end.abs()) {
            return Err(Unsupported::FailuresAtEnd);
        }
        let (timed, failure_truncated) = (unit.timed as f64, unit.failure_truncated);
        Ok(Self { failures, timed, log_end, tau, failure_truncated })
    }

    /// The timed failures, less the one that ended observation.
    pub fn free(&self) -> f64 {
        self.timed - f64::from(self.failure_truncated)
    }

    /// The maximum-likelihood beta, (3.9).
    pub fn beta(&self) -> f64 {
        self.timed / self.tau
    }

    /// The log of the maximum-likelihood lambda, (3.8).
    pub fn ln_lambda(&self) -> f64 {
        self.failures.ln() - self.beta() * self.log_end
    }
}

/// Whether the unit was observed as the exact methods assume, or else how it was not.
pub fn check_design(unit: &Observation) -> Estimate<()> {
    let reason = if unit.start > 0.0 {
        "it needs observation from age 0, and this unit entered late"
    } else if !unit.gaps.is_empty() {
        "it needs observation without gaps"
    } else if unit.lost > 0 && !unit.lost_before_failure {
        "it needs lost failures to precede the first recorded failure, not a fixed age"
    } else {
        return Ok(());
    };
    Err(Unsupported::Assumption(reason))
}
