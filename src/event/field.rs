//! The names of an event's fields.

use strum::{IntoStaticStr, VariantArray};

/// What a column can mean: an event's fields, and some more that tables have.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Deserialize,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Field {
    Fleet,
    Unit,
    Type,
    Age,
    Time,
    Id,
    Count,
    Mode,
    Cost,
    DowntimeHours,
    PriorFailures,
    Target,
    /// The date of the unit's `start`, beside each of its events.
    #[serde(skip)]
    InService,
    /// The hour of an event whose `time` is a date alone.
    #[serde(skip)]
    TimeOfDay,
    /// The number that the rows of one work order share.
    #[serde(skip)]
    Order,
    /// The date of the unit's `retire`, beside each of its events.
    #[serde(skip)]
    Retired,
    /// The age from which the unit, or the row's span, was observed.
    #[serde(skip)]
    EntryAge,
    /// The age to which the unit was observed.
    #[serde(skip)]
    EndAge,
}

impl Field {
    pub const ALL: [Self; Self::VARIANTS.len()] = *Self::VARIANTS.as_array().unwrap();

    pub fn name(self) -> &'static str {
        self.into()
    }
}
