//! Confidence levels, intervals and test results.

use serde::{Deserialize, Serialize};

/// A level that is not strictly between 0 and 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("confidence must lie between 0 and 1, such as 0.95")]
#[non_exhaustive]
pub struct InvalidConfidence;

/// A two-sided confidence level, strictly between 0 and 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Confidence(f64);

impl Confidence {
    /// Accepts a level such as 0.95.
    pub fn new(level: f64) -> Result<Self, InvalidConfidence> {
        if level > 0.0 && level < 1.0 { Ok(Self(level)) } else { Err(InvalidConfidence) }
    }

    /// The level itself.
    pub fn level(self) -> f64 {
        self.0
    }

    /// The probability left out on each side.
    pub(crate) fn tail(self) -> f64 {
        (1.0 - self.0) / 2.0
    }
}

impl Default for Confidence {
    fn default() -> Self {
        Self(0.95)
    }
}

impl TryFrom<f64> for Confidence {
    type Error = InvalidConfidence;

    fn try_from(level: f64) -> Result<Self, InvalidConfidence> {
        Self::new(level)
    }
}

/// `[lower, upper]`.
pub type Interval = [f64; 2];

/// The interval, stretched to reach its estimate. Equal tails of a very skewed law, or at a low
/// level, can both lie on one side of it. Stretching only ever covers more.
pub fn holding([lower, upper]: Interval, estimate: f64) -> Interval {
    if estimate.is_finite() { [lower.min(estimate), upper.max(estimate)] } else { [lower, upper] }
}

/// The outcome of a hypothesis test.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Test {
    /// The test statistic.
    pub statistic: f64,
    /// Its p-value.
    pub p: f64,
}
