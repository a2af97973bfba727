//! The names of an event's fields.

/// What a column can mean: an event's fields, and two more that tables have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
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
    pub const ALL: [Self; 14] = [
        Self::Fleet,
        Self::Unit,
        Self::Type,
        Self::Age,
        Self::Time,
        Self::Id,
        Self::Count,
        Self::Mode,
        Self::Cost,
        Self::DowntimeHours,
        Self::PriorFailures,
        Self::Target,
        Self::InService,
        Self::TimeOfDay,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Fleet => "fleet",
            Self::Unit => "unit",
            Self::Type => "type",
            Self::Age => "age",
            Self::Time => "time",
            Self::Id => "id",
            Self::Count => "count",
            Self::Mode => "mode",
            Self::Cost => "cost",
            Self::DowntimeHours => "downtime_hours",
            Self::PriorFailures => "prior_failures",
            Self::Target => "target",
            Self::InService => "in_service",
            Self::TimeOfDay => "time_of_day",
        }
    }
}
