//! The event, its decoding from JSON, and the folding of events into a unit's summary.

pub mod attributes;
pub mod downtime;
pub mod draft;
pub mod field;
pub mod json;
pub mod ledger;
pub mod limits;
pub mod record;
pub mod retraction;
pub mod stamp;
pub mod summary;
pub mod time;

#[cfg(any(test, feature = "internals"))]
pub mod fixtures;

use compact_str::CompactString;
use jiff::Timestamp;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

use self::attributes::Attributes;
use self::stamp::Stamp;

/// The fleet of an event that names none.
pub const DEFAULT_FLEET: &str = "default";

/// What happened. The numbers are stored, so they never change.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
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
#[schema(as = EventType, description = "What happened.")]
#[strum(serialize_all = "snake_case")]
pub enum Kind {
    Start = 0,
    #[default]
    Failure = 1,
    Usage = 2,
    End = 3,
    Retire = 4,
    Retract = 5,
    Renew = 6,
}

impl Kind {
    pub const ALL: [Self; Self::VARIANTS.len()] = *Self::VARIANTS.as_array().unwrap();

    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether it opens or closes a window of observation, or a life.
    pub fn is_boundary(self) -> bool {
        matches!(self, Self::Start | Self::End | Self::Retire | Self::Renew)
    }

    /// The kind of this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name))
    }
}

/// How a fleet's units age.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Clock {
    /// By the `age` that events report.
    #[default]
    Usage,
    /// By the days since the unit's first `start`.
    Calendar,
}

impl Clock {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// A valid event; [`draft::Draft::validate`] makes one. It serialises to the JSON that it came from.
#[derive(Debug, Clone, Default, PartialEq, Serialize, ToSchema)]
#[schema(description = "Something that happened to a unit. Unknown fields are ignored.")]
pub struct Event {
    /// Units that share a model.
    #[schema(value_type = String, required = false)]
    pub fleet: CompactString,
    /// The system. A `retract` has none, since its target names it.
    #[serde(skip_serializing_if = "CompactString::is_empty")]
    #[schema(value_type = String, required = false)]
    pub unit: CompactString,
    /// `failure` by default.
    #[serde(rename = "type")]
    #[schema(required = false)]
    pub kind: Kind,
    /// The unit's cumulative use, on a usage clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub age: Option<f64>,
    /// When it happened, kept to the microsecond.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub time: Option<Timestamp>,
    /// The minutes east of UTC under which `time` was written. It is no part of the event's identity.
    #[serde(skip)]
    pub offset: i16,
    /// Its identity within the fleet.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub id: Option<CompactString>,
    /// That many failures at one age; one when absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u32>,
    /// How it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub mode: Option<CompactString>,
    /// Of all its failures together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// How long the unit was out of service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub downtime_hours: Option<f64>,
    /// On the first `start`: failures whose ages are lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior_failures: Option<u32>,
    /// On a `retract`: the id withdrawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub target: Option<CompactString>,
    /// Text and numbers that describe the unit, such as its model, lot or site. They are no part of
    /// the event's identity.
    #[serde(skip_serializing_if = "Attributes::is_empty")]
    #[schema(value_type = Option<Object>)]
    pub attributes: Attributes,
}

impl Event {
    pub fn without_attributes(&self) -> Self {
        Self { attributes: Attributes::default(), ..self.clone() }
    }

    /// Whether the two say the same of what happened, whatever they say of the unit.
    pub fn has_content_of(&self, other: &Self) -> bool {
        let content = |event: &Self| Self { offset: 0, ..event.without_attributes() };
        self == other || content(self) == content(other)
    }

    pub fn stamp(&self) -> Option<Stamp> {
        Some(Stamp { microsecond: self.time?.as_microsecond(), offset: self.offset })
    }

    /// Its JSON, with the time under its own offset.
    pub fn to_json(&self) -> serde_json::Result<Vec<u8>> {
        #[derive(Serialize)]
        struct Local {
            #[serde(flatten)]
            rest: Event,
            time: String,
        }
        let offset = Offset::from_seconds(60 * i32::from(self.offset)).ok();
        match self.time.zip(offset).filter(|_| self.offset != 0) {
            Some((time, offset)) => serde_json::to_vec(&Local {
                rest: Self { time: None, ..self.clone() },
                time: time.display_with_offset(offset).to_string(),
            }),
            None => serde_json::to_vec(self),
        }
    }

    /// How many failures the event reports at its age.
    pub fn failures(&self) -> u32 {
        match self.kind {
            Kind::Failure => self.count.unwrap_or(1),
            _ => 0,
        }
    }
}
