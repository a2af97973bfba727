//! A flag, its evidence, and the changes in its life.

use compact_str::CompactString;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

use super::effects::Group;

/// What a flag claims.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[strum(serialize_all = "snake_case")]
pub enum FlagKind {
    /// The unit belongs to a class that fails more often than the rest.
    Lemon,
    /// The replacement policy says to replace the unit.
    Replace,
    /// The unit's failures are speeding up, and faster than its fleet's.
    Deteriorating,
    /// The unit has met a warranty rule of the settings.
    WarrantyRule,
    /// The unit is no lemon, and now fails several times as often as the average of the others.
    BadActor,
}

impl FlagKind {
    pub(crate) const ALL: [Self; Self::VARIANTS.len()] = *Self::VARIANTS.as_array().unwrap();

    /// The kind's name in JSON and in metrics.
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

/// A claim about one unit, which has at most one flag of each `kind` and `rule`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Flag {
    /// What the flag claims.
    pub kind: FlagKind,
    /// The name of the warranty rule, on a `warranty_rule` flag.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    /// Why, in plain words.
    pub reason: String,
    /// The figures behind the reason.
    pub evidence: Evidence,
    /// The bad group that accounts for it. The group's finding alerts people, and this flag does not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explained_by: Option<Group>,
}

/// The figures behind a flag. Those that its kind does not use are left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Evidence {
    /// The unit's failures that the decision read.
    pub failure_count: u64,
    /// The unit's age.
    pub age: f64,
    /// The failures expected of a normal unit over the same ages. On a `bad_actor` flag, the
    /// incidents of the others' average, over the same ages and dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_failures: Option<f64>,
    /// The probability that the unit is a lemon or, on a `bad_actor` flag, a bad actor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// What replacing now saves on average, against repairing until the warranty ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_saving: Option<f64>,
    /// The unit's own beta.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<f64>,
    /// The beta that the unit's own is measured against.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference_shape: Option<f64>,
    /// The p-value of that comparison, valid however often it is looked at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p: Option<f64>,
    /// The repairs, days or cost that a warranty rule counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total: Option<f64>,
    /// The warranty rule's limit on that total.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<f64>,
    /// The failure mode that a warranty rule counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// The two classes behind a `lemon` or `replace` flag.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelEvidence>,
    /// The cumulative age at the unit's last renewal, from which `age` and `failure_count` count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renewed_at_age: Option<f64>,
    /// The incidents that its failures count as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident_count: Option<u64>,
    /// The unit's age at its last failure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_failure_age: Option<f64>,
    /// When that was, on a calendar clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_failure_time: Option<Timestamp>,
    /// A bad actor's present rate over the average of the others.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate_ratio: Option<f64>,
    /// What `probability` was when the flag was raised, once it has been revised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_when_raised: Option<f64>,
    /// The present rate of units with its attributes over the fleet's average.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group_rate_ratio: Option<f64>,
    /// Present, and true, where the fleet's records seem to list only the units that failed, so
    /// that the flag may be wrong.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub failures_only: bool,
}

impl Evidence {
    pub(crate) fn first_probability(&self) -> Option<f64> {
        self.probability_when_raised.or(self.probability)
    }
}

/// Normal units and lemons, with mean failure counts of lambda times age to the power beta.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ModelEvidence {
    /// A normal unit's lambda.
    pub lambda_conforming: f64,
    /// A lemon's lambda.
    pub lambda_nonconforming: f64,
    /// The shape that both share.
    pub beta: f64,
    /// The share of units that are lemons.
    pub share: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Raised,
    /// The flag stands, with a new reason and evidence. This makes no entry in its history.
    Revised,
    /// The flag's reason says why it cleared; its evidence is the last that it stood on.
    Cleared,
    /// The flag was of this kind, and goes on as one that the unit did not have. It keeps what people
    /// have said of it, and alerts nobody again.
    Moved(FlagKind),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Transition {
    pub unit: CompactString,
    pub flag: Flag,
    pub change: Change,
}
