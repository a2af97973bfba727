//! What a user can say about a file to settle how it is read.

use encoding_rs::Encoding;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::date::DateOrder;
pub use super::filter::Condition;
use super::number::Decimal;
pub use crate::event::field::Field;
use crate::event::{Clock, Kind};

/// One value for each [`Field`], at the field's number.
pub type ByField<T> = [Option<T>; Field::ALL.len()];

/// The file commands' options, under the names of their flags.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// An empty header leaves the field without a column.
    pub columns: Vec<(Field, String)>,
    pub attributes: Vec<String>,
    pub ignored: Vec<String>,
    /// Those of `--where`.
    pub conditions: Vec<Condition>,
    pub planned: Vec<Condition>,
    pub roster_columns: Vec<(Field, String)>,
    pub roster_sheet: Option<String>,
    pub records_from: Option<Timestamp>,
    pub falling_meters: Option<FallingMeters>,
    pub order_cost: Option<OrderCost>,
    /// The headers that the table of events must have.
    pub required: Vec<String>,
    /// In hours.
    pub downtime_unit: Option<f64>,
    /// A saved reading names each value of the type column that its export had.
    pub is_saved: bool,
    /// The fleets that the command is about; all when empty.
    pub only: Vec<String>,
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
    pub sheets: Vec<String>,
    pub hidden_rows: Option<HiddenRows>,
    pub layout: Option<Layout>,
    /// The headers of columns whose empty cells repeat the value above.
    pub fill_down: Vec<String>,
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// For times that state no offset; UTC when absent.
    pub time_zone: Option<TimeZone>,
    /// The events join others in a daemon, which may hold the units' starts.
    pub partial: bool,
    pub now: Option<Timestamp>,
}

impl Options {
    /// Whether `--column` gives the field a column.
    pub fn names(&self, field: Field) -> bool {
        self.columns.iter().any(|(own, header)| *own == field && !header.is_empty())
    }

    /// The moment that a calendar fleet's times may not lie far beyond. `as_of` lifts the limit.
    pub fn present(&self) -> Option<Timestamp> {
        self.now.filter(|_| self.as_of.is_none())
    }
}

/// What the settings say of a fleet's events.
#[derive(Debug, Clone, Copy, Default)]
pub struct FleetRules {
    pub clock: Clock,
    pub max_age: Option<f64>,
}

/// What to do with the rows that a workbook hides.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HiddenRows {
    Read,
    Skip,
}

/// How a table arranges its events.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    RowPerEvent,
    RowPerUnit,
    /// The last value of a column is the age to which its unit was observed.
    ColumnPerUnit,
    /// Every value of a column is a failure.
    FailuresPerUnit,
}

/// What to do with readings that fall with the date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FallingMeters {
    Keep,
    Mend,
    /// For events that the daemon would take as they are.
    Warn,
}

/// What a cost is that all the lines of an order have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OrderCost {
    /// The order's.
    Once,
    /// Each line's own.
    Sum,
}
