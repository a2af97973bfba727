//! The event, its decoding from JSON and tables, and the folding of events into a unit's summary.

pub mod draft;
pub mod json;
pub mod ledger;
pub mod limits;
pub mod record;
pub mod summary;
pub mod table;
pub mod time;

#[cfg(test)]
pub mod fixtures;
#[cfg(test)]
mod summary_tests;

use compact_str::CompactString;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// The fleet of an event that names none.
pub const DEFAULT_FLEET: &str = "default";

/// What happened. The numbers are stored, so they never change.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Start = 0,
    #[default]
    Failure = 1,
    Usage = 2,
    End = 3,
    Retire = 4,
    Retract = 5,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Start, Self::Failure, Self::Usage, Self::End, Self::Retire, Self::Retract];

    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Failure => "failure",
            Self::Usage => "usage",
            Self::End => "end",
            Self::Retire => "retire",
            Self::Retract => "retract",
        }
    }

    /// The kind of this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name))
    }
}

/// How a fleet's units age.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    /// By the `age` that events report.
    #[default]
    Usage,
    /// By the days since the unit's first `start`.
    Calendar,
}

impl Clock {
    pub fn name(self) -> &'static str {
        match self {
            Self::Usage => "usage",
            Self::Calendar => "calendar",
        }
    }
}

/// A valid event; [`draft::Draft::validate`] makes one. It serialises to the JSON that it came from.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Event {
    pub fleet: CompactString,
    /// Empty on a `retract`, whose target names the unit.
    #[serde(skip_serializing_if = "CompactString::is_empty")]
    pub unit: CompactString,
    #[serde(rename = "type")]
    pub kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub age: Option<f64>,
    /// Whole microseconds, as Postgres keeps them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<CompactString>,
    /// `None` stands for one failure; see [`Event::failures`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<CompactString>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub downtime_hours: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior_failures: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<CompactString>,
}

impl Event {
    /// How many failures the event reports at its age.
    pub fn failures(&self) -> u32 {
        match self.kind {
            Kind::Failure => self.count.unwrap_or(1),
            _ => 0,
        }
    }
}
