//! What a user can say about a file to settle how it is read.

use encoding_rs::Encoding;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::date::DateOrder;
use super::number::Decimal;
use crate::event::{Clock, Kind};

/// What a column can mean: an event's fields, and two more that tables have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
    InService,
    /// The hour of an event whose `time` is a date alone.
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

/// One value for each [`Field`], at the field's number.
pub type ByField<T> = [Option<T>; Field::ALL.len()];

/// The file commands' options, under the names of their flags.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// An empty header leaves the field without a column.
    pub columns: Vec<(Field, String)>,
    pub failure_values: Vec<String>,
    pub type_values: Vec<(String, Kind)>,
    pub between: bool,
    pub end_age: Option<f64>,
    pub fleet_size: Option<usize>,
    pub as_of: Option<Timestamp>,
    pub in_service: Option<Timestamp>,
    pub skip_invalid: bool,
    pub fleet: Option<String>,
    pub clock: Option<Clock>,
    pub sheet: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// For times that state no offset; UTC when absent.
    pub time_zone: Option<TimeZone>,
    /// The events join others in a daemon, which may hold the units' starts.
    pub partial: bool,
}
