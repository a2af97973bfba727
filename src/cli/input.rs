//! The options that the file commands share, and the reading of their file.

#[cfg(feature = "daemon")]
mod addition;

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::output::tell;
use crate::event::ledger::Ledger;
use crate::event::limits::quoted;
use crate::event::{Clock, Kind};
use crate::files::date::{self, DateOrder, Written};
use crate::files::number::Decimal;
use crate::files::options::{Field, HiddenRows, Layout, Options};
use crate::files::{self, FleetRules, Remarks, Table};
use crate::policy::catalog::Catalog;

const HEADING: &str = "Reading the file";
/// Each added unit takes memory, so a slip of the finger must not ask for billions.
const MOST_UNITS: i64 = 10_000_000;

#[derive(clap::Args)]
pub struct Input {
    /// Events as CSV, TSV, xlsx, JSON or JSON Lines; - for standard input
    pub file: PathBuf,
    /// The column that holds a field, as in age=Odometer; with no header, the field is not read
    #[arg(long, value_name = "FIELD=HEADER", value_parser = column, help_heading = HEADING)]
    column: Vec<(Field, String)>,
    /// A column that describes units, such as their model, lot or site; may be repeated
    #[arg(long, value_name = "HEADER", help_heading = HEADING)]
    attribute: Vec<String>,
    /// The value that marks a failure in a coded type column; other codes are ends
    #[arg(long, value_name = "V", allow_negative_numbers = true, help_heading = HEADING)]
    failure_value: Vec<String>,
    /// What a value of the type column means, as in Overhaul=usage
    #[arg(long, value_name = "V=TYPE", value_parser = type_value, help_heading = HEADING)]
    type_value: Vec<(String, Kind)>,
    /// Ages are times between failures
    #[arg(long, help_heading = HEADING)]
    between: bool,
    /// The age to which units without an end of their own were observed
    #[arg(long, value_name = "A", value_parser = age, help_heading = HEADING)]
    end_age: Option<f64>,
    /// The number of units in the fleet; those without a row are added with no failures
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_UNITS))]
    fleet_size: Option<u32>,
    /// Leave out later events, and age units on a calendar clock to this moment [default: the
    /// latest in the file]
    #[arg(long, value_name = "DATE", value_parser = moment, help_heading = HEADING)]
    as_of: Option<Written>,
    /// When the units that have no start entered service
    #[arg(long, value_name = "DATE", value_parser = moment, help_heading = HEADING)]
    in_service: Option<Written>,
    /// Leave out bad rows instead of stopping at the first
    #[arg(long, help_heading = HEADING)]
    skip_invalid: bool,
    /// The fleet of rows that name none [default: default]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    fleet: Option<String>,
    /// How units age [default: calendar for dates without ages, else as in the settings]
    #[arg(long, help_heading = HEADING)]
    #[arg(value_parser = one_of([("usage", Clock::Usage), ("calendar", Clock::Calendar)]))]
    clock: Option<Clock>,
    /// The sheet of a workbook [default: the one with events]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    sheet: Option<String>,
    /// What to do with the rows that a workbook hides [default: read, with a warning]
    #[arg(long, value_name = "WHAT", help_heading = HEADING)]
    #[arg(value_parser = one_of([("read", HiddenRows::Read), ("skip", HiddenRows::Skip)]))]
    hidden_rows: Option<HiddenRows>,
    /// How the table arranges its events [default: detected]
    #[arg(long, help_heading = HEADING)]
    #[arg(value_parser = one_of([
        ("row-per-event", Layout::RowPerEvent),
        ("row-per-unit", Layout::RowPerUnit),
        ("column-per-unit", Layout::ColumnPerUnit),
        ("column-per-unit-no-ends", Layout::FailuresPerUnit),
    ]))]
    layout: Option<Layout>,
    /// A column whose empty cells repeat the value above; may be repeated
    #[arg(long, value_name = "HEADER", help_heading = HEADING)]
    fill_down: Vec<String>,
    /// The code page of a file that is not Unicode, as in windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = HEADING)]
    encoding: Option<&'static Encoding>,
    /// The character between cells, or "tab" [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = HEADING)]
    delimiter: Option<u8>,
    /// The decimal mark [default: detected]
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    #[arg(value_parser = one_of([("point", Decimal::Point), ("comma", Decimal::Comma)]))]
    decimal: Option<Decimal>,
    /// The order of day, month and year in dates such as 01/02/2024 [default: detected]
    #[arg(long, value_name = "ORDER", help_heading = HEADING)]
    #[arg(value_parser = one_of([
        ("dmy", DateOrder::Dmy),
        ("mdy", DateOrder::Mdy),
        ("ymd", DateOrder::Ymd),
    ]))]
    date_order: Option<DateOrder>,
    /// The zone of times that state no offset, as in Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get, help_heading = HEADING)]
    time_zone: Option<TimeZone>,
}

/// A file's events, with what is needed to fold them.
pub struct Loaded {
    pub ledger: Ledger,
    /// The settings given, with each fleet's `clock` as the file settles it.
    pub catalog: Catalog,
    /// The moment to which units on a calendar clock have aged.
    pub as_of: Timestamp,
}

impl Input {
    /// Reads the file as a fleet's whole history, and tells on stderr how it was understood.
    pub fn load(&self, catalog: &Catalog) -> anyhow::Result<Loaded> {
        let options = self.options()?;
        let Table { ledger, lines, clocks, .. } = self.read(&options, catalog)?;
        let in_file = ledger.events().iter().zip(lines).filter_map(|(event, line)| {
            event.time.filter(|_| line.is_some() || event.kind == Kind::Start)
        });
        let as_of = options.as_of.or_else(|| in_file.max()).unwrap_or(Timestamp::UNIX_EPOCH);
        if options.as_of.is_none() && clocks.values().any(|&clock| clock == Clock::Calendar) {
            tell(format_args!(
                "ages are days in service up to {as_of}, the latest time in the file; --as-of \
                 sets another"
            ));
        }
        let mut catalog = catalog.clone();
        for (fleet, clock) in clocks {
            if catalog.of(&fleet).clock != clock {
                let mut settings = catalog.of(&fleet).clone();
                settings.clock = clock;
                catalog.named.insert(fleet.as_str().into(), settings);
            }
            let unsuited = |cause| anyhow!("bad settings for fleet {}: {cause}", quoted(&fleet));
            catalog.of(&fleet).suit_clock().map_err(unsuited)?;
        }
        Ok(Loaded { ledger, catalog, as_of })
    }

    /// Reads the file as an addition to what a daemon holds, under that daemon's settings.
    pub fn load_addition(&self) -> anyhow::Result<Table> {
        self.read(&Options { partial: true, ..self.options()? }, &Catalog::default())
    }

    fn read(&self, options: &Options, catalog: &Catalog) -> anyhow::Result<Table> {
        let (name, bytes) = if self.file.as_os_str() == "-" {
            let mut bytes = Vec::new();
            ("standard input".into(), std::io::stdin().read_to_end(&mut bytes).map(|_| bytes))
        } else {
            (self.file.display().to_string(), std::fs::read(&self.file))
        };
        let bytes = bytes.with_context(|| format!("cannot read {name}"))?;
        let settings = |fleet: &str| {
            let settings = catalog.of(fleet);
            FleetRules { clock: settings.clock, max_age: settings.max_age }
        };
        let mut remarks = Remarks::default();
        let table = files::read(&bytes, options, &settings, &mut remarks);
        remarks.notes.iter().for_each(tell);
        remarks.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        let mut table = table.context(name)?;
        options.time_zone.iter().for_each(|zone| table.ledger.place_in(zone));
        Ok(table)
    }

    fn options(&self) -> anyhow::Result<Options> {
        let instant = |flag: &str, written: Option<Written>| {
            let placed = written.map(|written| written.in_zone(self.time_zone.as_ref()));
            placed.map(|time| time.ok_or_else(|| anyhow!("{flag} is out of range"))).transpose()
        };
        Ok(Options {
            columns: self.column.clone(),
            attributes: self.attribute.clone(),
            failure_values: self.failure_value.clone(),
            type_values: self.type_value.clone(),
            between: self.between,
            end_age: self.end_age,
            fleet_size: self.fleet_size.map(|size| size as usize),
            as_of: instant("--as-of", self.as_of)?,
            in_service: instant("--in-service", self.in_service)?,
            skip_invalid: self.skip_invalid,
            fleet: self.fleet.clone(),
            clock: self.clock,
            sheets: self.sheet.iter().cloned().collect(),
            hidden_rows: self.hidden_rows,
            layout: self.layout,
            fill_down: self.fill_down.clone(),
            encoding: self.encoding,
            delimiter: self.delimiter,
            decimal: self.decimal,
            date_order: self.date_order,
            time_zone: self.time_zone.clone(),
            partial: false,
            now: Some(Timestamp::now()),
        })
    }
}

fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|choice| choice.0)).try_map(move |name| {
        choices
            .iter()
            .find(|choice| choice.0 == name)
            .map(|choice| choice.1)
            .ok_or("no such choice")
    })
}

fn column(text: &str) -> Result<(Field, String), String> {
    let (name, header) = text.split_once('=').ok_or("expected FIELD=HEADER, as in age=Odometer")?;
    let field = Field::ALL.into_iter().find(|field| field.name().eq_ignore_ascii_case(name.trim()));
    let unknown = || format!("the fields are {}", Field::ALL.map(Field::name).join(", "));
    Ok((field.ok_or_else(unknown)?, header.trim().into()))
}

fn type_value(text: &str) -> Result<(String, Kind), String> {
    let (value, name) = text.rsplit_once('=').ok_or("expected V=TYPE, as in Overhaul=usage")?;
    let unknown = || format!("the types are {}", Kind::ALL.map(Kind::name).join(", "));
    Ok((value.trim().into(), Kind::named(name.trim()).ok_or_else(unknown)?))
}

fn age(text: &str) -> Result<f64, &'static str> {
    let age = text.parse().ok().filter(|age: &f64| age.is_finite() && *age > 0.0);
    age.ok_or("expected a number above 0")
}

/// A date that means the same in every order of day and month that can read it.
fn moment(text: &str) -> Result<Written, &'static str> {
    let mut readings = date::readings(text).into_iter().flatten();
    let first = readings.next().filter(|first| readings.all(|other| other == *first));
    first.ok_or("expected a date such as 2024-01-31 or 2024-01-31T14:30:00Z")
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    // Windows' own names for the East Asian code pages, which the Encoding Standard lacks.
    let label = match &*label.to_ascii_lowercase() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        _ => label,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("expected a name such as utf-8, windows-1252, gbk or shift_jis")
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character, or \"tab\""),
    }
}
