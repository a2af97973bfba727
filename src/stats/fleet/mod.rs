//! Methods for many units at once.

pub mod common_rate;
pub mod common_shape;
pub mod compare;
pub mod lambda;
pub mod laplace;
pub mod mcf;
pub mod normal_plot;
pub mod profile;
pub mod shape;
#[cfg(test)]
mod tests;
pub mod timed;

use serde::{Deserialize, Serialize};

use super::observation::Observation;
use super::power_law::PowerLaw;
use super::unsupported::Unsupported;

const NO_FREE_FAILURE: Unsupported =
    Unsupported::Assumption("no unit has been observed past a failure");

/// A unit's failures beside those that one model for the fleet expects of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Count {
    pub observed: f64,
    pub expected: f64,
}

impl Count {
    pub fn of_each(units: &[Observation], law: &PowerLaw) -> Vec<Self> {
        let of = |unit: &Observation| Self {
            observed: unit.failures() as f64,
            expected: law.expected(unit),
        };
        units.iter().map(of).collect()
    }
}

/// The outcome of a test whose p-value has more than one source.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct NamedTest {
    /// The test statistic.
    pub statistic: f64,
    /// Its p-value.
    pub p: f64,
    /// Where the p-value comes from.
    pub method: TestMethod,
}

/// The law from which a p-value is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TestMethod {
    /// The exact F law.
    F,
    /// The chi-square approximation.
    ChiSquare,
    /// A gamma law with the statistic's own moments, for many units with few failures each.
    Moments,
    /// Seeded simulation.
    Simulation,
}

/// At most `most` evenly spaced positions below `length`, with the first and the last.
pub fn thin(length: usize, most: usize) -> impl Iterator<Item = usize> {
    let kept = length.min(most);
    (0..kept).map(move |step| step * (length - 1) / (kept - 1).max(1))
}
