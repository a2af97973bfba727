//! A replacement plan as a report gives it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What a warranty costs under each replacement policy, and when each replaces.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Warranty {
    /// What the plan rests on.
    #[serde(default)]
    pub model: ReplacementModel,
    /// The failure at which the fixed-k rule decides; absent when no replacement can pay, and in a
    /// spread.
    pub k: Option<u32>,
    /// That rule replaces a unit whose k-th failure comes before this age.
    pub critical_age: Option<f64>,
    /// The chance that it keeps a lemon.
    pub type_ii_error: Option<f64>,
    /// For one new unit.
    pub expected_cost: ExpectedCost,
    /// The optimal policy, for a unit observed from age 0. At most its first 30 rows.
    pub thresholds: Vec<Threshold>,
}

/// The expected cost of one unit over its warranty.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ExpectedCost {
    /// When it is only ever repaired.
    pub never: f64,
    /// Under the fixed-k rule, which replaces nothing in a spread.
    pub fixed_k: f64,
    /// Under optimal stopping.
    pub optimal: f64,
}

/// Replace a unit that reaches this many failures before this age.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Threshold {
    /// The count of failures.
    pub failures: u64,
    /// The age.
    pub before_age: f64,
}

/// The model of a fleet's rates behind a replacement plan.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReplacementModel {
    /// Normal units and lemons, fitted to the fleet.
    #[default]
    TwoClasses,
    /// The two classes of the `model` setting.
    Known,
    /// One gamma law of rates, fitted to the fleet.
    Spread,
}

impl ReplacementModel {
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::TwoClasses => "the fleet's two classes",
            Self::Known => "the known model",
            Self::Spread => "the fleet's spread of rates",
        }
    }
}
