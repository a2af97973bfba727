//! The names of an event's fields.

use strum::{IntoStaticStr, VariantArray};

/// What a column can mean: an event's fields, and two more that tables have.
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
}

impl Field {
    pub const ALL: [Self; Self::VARIANTS.len()] = *Self::VARIANTS.as_array().unwrap();

    pub fn name(self) -> &'static str {
        self.into()
    }
}
