//! The options that say how a file is read, which hold for every export of its kind.

use std::path::PathBuf;

use anyhow::anyhow;
use encoding_rs::Encoding;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::HEADING;
use super::values::*;
use crate::event::limits::quoted;
use crate::event::{Clock, Kind};
use crate::files::MOST_UNITS;
use crate::files::date::{DateOrder, Written};
use crate::files::number::Decimal;
use crate::files::options::{
    Condition, FallingMeters, Field, HiddenRows, Layout, Options, OrderCost,
};

#[derive(clap::Args, Clone, Default)]
pub struct Answers {
    /// The column that holds a field, as in age=Odometer or unit=Site+Tag; with no header, the field
    /// is not read
    #[arg(long, value_name = "FIELD=HEADER", value_parser = column, help_heading = HEADING)]
    pub column: Vec<(Field, String)>,
    /// A column that describes units, such as their model, lot or site; may be repeated
    #[arg(long, value_name = "HEADER", help_heading = HEADING)]
    pub attribute: Vec<String>,
    /// A column that says nothing about the events, and is not to be asked about; may be repeated
    #[arg(long, value_name = "HEADER", help_heading = HEADING)]
    pub ignore: Vec<String>,
    /// A column that the file must have; may be repeated
    #[arg(long, value_name = "HEADER", help_heading = HEADING)]
    pub require: Vec<String>,
    /// Read only the rows with HEADER=VALUE, or with HEADER!=VALUE; * stands for any text; may be
    /// repeated
    #[arg(long = "where", value_name = "CONDITION", help_heading = HEADING)]
    pub conditions: Vec<Condition>,
    /// The rows with HEADER=VALUE are planned work, and no failures; may be repeated
    #[arg(long, value_name = "CONDITION", help_heading = HEADING)]
    pub planned: Vec<Condition>,
    /// A value that marks a failure in the type column; the others are planned work, or ends where
    /// they close the units' records
    #[arg(long, value_name = "V", allow_negative_numbers = true, help_heading = HEADING)]
    pub failure_value: Vec<String>,
    /// What a value of the type column means, as in Overhaul=usage; * stands for the unknown ones
    #[arg(long, value_name = "V=TYPE", value_parser = type_value, help_heading = HEADING)]
    #[arg(allow_hyphen_values = true)]
    pub type_value: Vec<(String, Kind)>,
    /// A list of all units, with their in-service dates, present readings and attributes
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub roster: Option<PathBuf>,
    /// The sheet that lists the units, in the roster's workbook or else in that of the events
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub roster_sheet: Option<String>,
    /// The roster's column of unit, fleet, in_service, retired, entry_age or end_age
    #[arg(long, value_name = "FIELD=HEADER", value_parser = column, help_heading = HEADING)]
    pub roster_column: Vec<(Field, String)>,
    /// The day on which the export begins, for units that entered service before it
    #[arg(long, value_name = "DATE", value_parser = moment, help_heading = HEADING)]
    pub records_from: Option<Written>,
    /// What to do with readings that fall with the date [default: stop]
    #[arg(long, value_name = "WHAT", value_parser = one_of(FALLING_METERS), help_heading = HEADING)]
    pub falling_meters: Option<FallingMeters>,
    /// Whether a cost that all the lines of an order have counts once [default: detected]
    #[arg(long, value_name = "HOW", value_parser = one_of(ORDER_COSTS), help_heading = HEADING)]
    pub order_cost: Option<OrderCost>,
    /// What the downtime is measured in [default: as its header says, else hours]
    #[arg(long, value_name = "UNIT", value_parser = one_of(TIME_UNITS), help_heading = HEADING)]
    pub downtime_unit: Option<f64>,
    /// Ages are times between failures
    #[arg(long, help_heading = HEADING)]
    pub between: bool,
    /// The age to which units without an end of their own were observed
    #[arg(long, value_name = "A", value_parser = age, help_heading = HEADING)]
    pub end_age: Option<f64>,
    /// The number of units in the fleet; those without a row are added with no failures
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_UNITS as i64))]
    pub fleet_size: Option<u32>,
    /// When the units that have no start entered service
    #[arg(long, value_name = "DATE", value_parser = moment, help_heading = HEADING)]
    pub in_service: Option<Written>,
    /// Leave out bad rows instead of stopping at the first
    #[arg(long, help_heading = HEADING)]
    pub skip_invalid: bool,
    /// The fleet of rows that name none [default: default]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub fleet: Option<String>,
    /// How units age [default: calendar for dates without ages, else as in the settings]
    #[arg(long, help_heading = HEADING)]
    #[arg(value_parser = one_of(CLOCKS))]
    pub clock: Option<Clock>,
    /// The sheet of a workbook, or the file in a zip archive; may be repeated, and * stands for all
    /// with events [default: the one with events]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub sheet: Vec<String>,
    /// What to do with the rows that a workbook hides [default: read, with a warning]
    #[arg(long, value_name = "WHAT", help_heading = HEADING)]
    #[arg(value_parser = one_of(HIDDEN_ROWS))]
    pub hidden_rows: Option<HiddenRows>,
    /// How the table arranges its events [default: detected]
    #[arg(long, help_heading = HEADING)]
    #[arg(value_parser = one_of(LAYOUTS))]
    pub layout: Option<Layout>,
    /// A column whose empty cells repeat the value above; may be repeated
    #[arg(long, value_name = "HEADER", help_heading = HEADING)]
    pub fill_down: Vec<String>,
    /// The code page of a file that is not Unicode, as in windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = HEADING)]
    pub encoding: Option<&'static Encoding>,
    /// The character between cells, or "tab" [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = HEADING)]
    pub delimiter: Option<u8>,
    /// The decimal mark [default: detected]
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    #[arg(value_parser = one_of(DECIMALS))]
    pub decimal: Option<Decimal>,
    /// The order of day, month and year in dates such as 01/02/2024 [default: detected]
    #[arg(long, value_name = "ORDER", help_heading = HEADING)]
    #[arg(value_parser = one_of(DATE_ORDERS))]
    pub date_order: Option<DateOrder>,
    /// The zone of times that state no offset, as in Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get, help_heading = HEADING)]
    pub time_zone: Option<TimeZone>,
}

impl Answers {
    /// These answers, and `earlier` ones where they say nothing.
    pub fn over(self, earlier: Self) -> Self {
        fn both<T: PartialEq>(own: Vec<T>, mut earlier: Vec<T>) -> Vec<T> {
            earlier.retain(|other| !own.contains(other));
            earlier.into_iter().chain(own).collect()
        }
        fn by_key<K: PartialEq, V>(own: Vec<(K, V)>, mut earlier: Vec<(K, V)>) -> Vec<(K, V)> {
            earlier.retain(|other| own.iter().all(|own| own.0 != other.0));
            own.into_iter().chain(earlier).collect()
        }
        // Another depot is wanted instead of the saved one, and not beside it.
        let mut conditions = earlier.conditions;
        conditions.retain(|saved| {
            let replaces =
                |own: &Condition| !own.is_denied && own.header.eq_ignore_ascii_case(&saved.header);
            saved.is_denied || !self.conditions.iter().any(replaces)
        });
        let mut type_value = earlier.type_value;
        type_value.retain(|(value, _)| !self.failure_value.contains(value));
        Self {
            column: by_key(self.column, earlier.column),
            attribute: both(self.attribute, earlier.attribute),
            ignore: both(self.ignore, earlier.ignore),
            require: both(self.require, earlier.require),
            order_cost: self.order_cost.or(earlier.order_cost),
            conditions: both(self.conditions, conditions),
            planned: both(self.planned, earlier.planned),
            failure_value: both(self.failure_value, earlier.failure_value),
            type_value: by_key(self.type_value, type_value),
            roster: self.roster.or(earlier.roster),
            roster_sheet: self.roster_sheet.or(earlier.roster_sheet),
            roster_column: by_key(self.roster_column, earlier.roster_column),
            records_from: self.records_from.or(earlier.records_from),
            falling_meters: self.falling_meters.or(earlier.falling_meters),
            downtime_unit: self.downtime_unit.or(earlier.downtime_unit),
            between: self.between || earlier.between,
            end_age: self.end_age.or(earlier.end_age),
            fleet_size: self.fleet_size.or(earlier.fleet_size),
            in_service: self.in_service.or(earlier.in_service),
            skip_invalid: self.skip_invalid || earlier.skip_invalid,
            fleet: self.fleet.or(earlier.fleet),
            clock: self.clock.or(earlier.clock),
            sheet: if self.sheet.is_empty() { earlier.sheet } else { self.sheet },
            hidden_rows: self.hidden_rows.or(earlier.hidden_rows),
            layout: self.layout.or(earlier.layout),
            fill_down: both(self.fill_down, earlier.fill_down),
            encoding: self.encoding.or(earlier.encoding),
            delimiter: self.delimiter.or(earlier.delimiter),
            decimal: self.decimal.or(earlier.decimal),
            date_order: self.date_order.or(earlier.date_order),
            time_zone: self.time_zone.or(earlier.time_zone),
        }
    }

    /// Keeps the last column that is named for a field, and says which it drops.
    pub fn drop_repeats(&mut self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (flag, columns) in
            [("--column", &mut self.column), ("--roster-column", &mut self.roster_column)]
        {
            for (field, header) in std::mem::take(columns) {
                let Some(earlier) = columns.iter_mut().find(|earlier| earlier.0 == field) else {
                    columns.push((field, header));
                    continue;
                };
                let (name, before, after) = (field.name(), quoted(&earlier.1), quoted(&header));
                let remedy = if field == Field::Unit {
                    "; to join two, write unit=FIRST+SECOND"
                } else {
                    ""
                };
                warnings.extend((before != after).then(|| {
                    format!("{flag} names the {name} twice, and {after} holds instead of {before}{remedy}")
                }));
                earlier.1 = header;
            }
        }
        warnings
    }

    pub fn options(&self, as_of: Option<Written>) -> anyhow::Result<Options> {
        let instant = |flag: &str, written: Option<Written>| {
            let placed = written.map(|written| written.in_zone(self.time_zone.as_ref()));
            placed.map(|time| time.ok_or_else(|| anyhow!("{flag} is out of range"))).transpose()
        };
        let own = self.clone();
        Ok(Options {
            as_of: instant("--as-of", as_of)?,
            in_service: instant("--in-service", own.in_service)?,
            records_from: instant("--records-from", own.records_from)?,
            columns: own.column,
            attributes: own.attribute,
            ignored: own.ignore,
            required: own.require,
            order_cost: own.order_cost,
            conditions: own.conditions,
            planned: own.planned,
            failure_values: own.failure_value,
            type_values: own.type_value,
            roster_sheet: own.roster_sheet,
            roster_columns: own.roster_column,
            falling_meters: own.falling_meters,
            downtime_unit: own.downtime_unit,
            between: own.between,
            end_age: own.end_age,
            fleet_size: own.fleet_size.map(|size| size as usize),
            skip_invalid: own.skip_invalid,
            fleet: own.fleet,
            clock: own.clock,
            sheets: own.sheet,
            hidden_rows: own.hidden_rows,
            layout: own.layout,
            fill_down: own.fill_down,
            encoding: own.encoding,
            delimiter: own.delimiter,
            decimal: own.decimal,
            date_order: own.date_order,
            time_zone: own.time_zone,
            is_saved: false,
            only: Vec::new(),
            partial: false,
            now: Some(Timestamp::now()),
        })
    }
}
