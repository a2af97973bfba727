//! One row's cells to an event's fields.

use compact_str::{CompactString, ToCompactString};
use jiff::Timestamp;
use unicode_normalization::UnicodeNormalization;

use super::attributes::AttributeReader;
use super::date::{self, DateOrder};
use super::grid::{Cell, Form, Grid, Row, Source};
use super::kinds::Kinds;
use super::layout::header::Header;
use super::mapping::Mapping;
use super::number::{self, Decimal};
use super::options::{ByField, Field, Options};
use super::remarks::Remarks;
use super::spelling::Spelling;
use super::{conventions, vocabulary};
use crate::event::Kind;
use crate::event::draft::{Draft, Invalid};
use crate::event::limits::quoted;

/// The unit of a file that has no column of units.
const SOLE_UNIT: &str = "1";

/// A row's meaning.
pub struct RowMeaning {
    pub draft: Draft,
    pub in_service: Option<Timestamp>,
    /// The row only lists its unit, and reports no event.
    pub is_listing: bool,
}

pub struct RowReader<'a> {
    /// The columns that are read.
    fields: Vec<(u32, Field)>,
    has_units: bool,
    /// The header's width, and that of a row with the trailing delimiters that all rows have.
    widths: Option<(usize, usize)>,
    kinds: Kinds<'a>,
    decimals: ByField<Decimal>,
    date_order: DateOrder,
    attributes: AttributeReader,
    options: &'a Options,
}

impl<'a> RowReader<'a> {
    pub fn new(
        grid: &Grid,
        header: &Header,
        mapping: &Mapping,
        rows: &[Row<'a>],
        options: &'a Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let narrowest = rows.iter().map(|row| row.width()).filter(|&width| width > 0).min();
        let delimited = header.row.filter(|_| matches!(grid.source, Source::Delimited(_)));
        let fields = Field::ALL.into_iter().filter_map(|f| Some((mapping.of(f)?.index, f)));
        Ok(Self {
            fields: fields.collect(),
            has_units: mapping.of(Field::Unit).is_some(),
            widths: delimited.map(|(_, h)| (h.width(), h.width().max(narrowest.unwrap_or(0)))),
            kinds: Kinds::learn(mapping.of(Field::Type), rows, options, remarks)?,
            decimals: conventions::decimals(&grid.source, mapping, rows, options, remarks)?,
            date_order: conventions::date_order(mapping, rows, options)?,
            attributes: AttributeReader::new(mapping, |column| {
                Spelling::learn(column, &grid.source, mapping, rows, options, remarks)
            })?,
            options,
        })
    }

    pub fn read(&self, row: Row) -> Result<RowMeaning, Invalid> {
        let cells = self.cells(row)?;
        let cell = |field: Field| cells[field as usize];
        let text = |field| cell(field).map(|cell| name(field, cell)).transpose();
        // Labels and numbers may be marked as absent, where a name such as "NA" may be meant.
        let given = |field| cell(field).filter(|cell| !vocabulary::is_absent(cell.text));
        let number = |field| given(field).map(|cell| self.number(field, cell)).transpose();
        let moment = |field, hour| given(field).map(|c| self.moment(field, c, hour)).transpose();

        let (in_service, start_offset) = moment(Field::InService, None)?.unzip();
        let is_listing = in_service.is_some()
            && [Field::Type, Field::Age, Field::Time, Field::Mode, Field::Cost]
                .into_iter()
                .all(|field| given(field).is_none());
        let word = cell(Field::Type).map(|cell| cell.text);
        let kind = if is_listing { Kind::Start } else { self.kinds.of(word)? };
        let mut draft = Draft {
            fleet: self.fleet(&cells)?,
            kind: Some(kind),
            id: text(Field::Id)?,
            ..Draft::default()
        };
        if kind == Kind::Retract {
            draft.target = text(Field::Target)?;
            return Ok(RowMeaning { draft, in_service: None, is_listing });
        }
        draft.unit = if self.has_units { text(Field::Unit)? } else { Some(SOLE_UNIT.into()) };
        draft.attributes = self.attributes.read(row);
        draft.age = number(Field::Age)?;
        let (time, offset) = moment(Field::Time, given(Field::TimeOfDay))?.unzip();
        // A start that is made from a column keeps no offset, and days count from it.
        let offset = offset.filter(|_| start_offset.unwrap_or(0) == 0);
        (draft.time, draft.offset) = (time, offset.unwrap_or(0));
        if kind == Kind::Failure {
            draft.count = number(Field::Count)?;
            let is_mode = |cell: &Cell| cell.form != Form::Typed || given(Field::Mode).is_some();
            draft.mode =
                cell(Field::Mode).filter(is_mode).map(|c| name(Field::Mode, c)).transpose()?;
            draft.cost = number(Field::Cost)?;
            draft.downtime_hours = number(Field::DowntimeHours)?;
        }
        if kind == Kind::Start {
            draft.prior_failures = number(Field::PriorFailures)?;
        }
        Ok(RowMeaning { draft, in_service, is_listing })
    }

    /// A row's fleet, whether it has a date, and whether it has an age other than a start's.
    pub fn glance(&self, row: Row) -> Option<(Option<CompactString>, bool, bool)> {
        let cells = self.cells(row).ok()?;
        let has =
            |field: Field| cells[field as usize].is_some_and(|c| !vocabulary::is_absent(c.text));
        let kind = self.kinds.of(cells[Field::Type as usize].map(|cell| cell.text));
        let has_date = has(Field::Time) || has(Field::InService);
        Some((self.fleet(&cells).ok()?, has_date, has(Field::Age) && kind != Ok(Kind::Start)))
    }

    fn fleet(&self, cells: &ByField<Cell>) -> Result<Option<CompactString>, Invalid> {
        let named =
            cells[Field::Fleet as usize].map(|cell| name(Field::Fleet, cell)).transpose()?;
        Ok(named.or_else(|| self.options.fleet.as_deref().map(|fleet| fleet.trim().into())))
    }

    fn cells<'r>(&self, row: Row<'r>) -> Result<ByField<Cell<'r>>, Invalid> {
        if let Some(fault) = row.fault() {
            return Err(Invalid(fault.into()));
        }
        let mut cells = ByField::default();
        for (column, cell) in row.cells() {
            // An unquoted 1,234 moves every later cell into the wrong column.
            if let Some((named, _)) =
                self.widths.filter(|&(named, most)| column as usize >= named || row.width() > most)
            {
                return Err(Invalid(format!(
                    "the row has {} cells and the header has {named}; put a value that holds the \
                     delimiter in quotation marks, or check --delimiter",
                    row.width()
                )));
            }
            for &(_, field) in self.fields.iter().filter(|(index, _)| *index == column) {
                if cells[field as usize].replace(cell).is_some() {
                    return Err(Invalid(format!("{} is given twice", field.name())));
                }
            }
        }
        Ok(cells)
    }

    fn number(&self, field: Field, cell: Cell) -> Result<f64, Invalid> {
        let amount = if field == Field::Cost { number::split_currency(cell).1 } else { cell };
        let decimal = self.decimals[field as usize].unwrap_or(Decimal::Point);
        number::parse(amount, decimal).ok_or_else(|| refusal(field, cell, "is not a number"))
    }

    fn moment(
        &self,
        field: Field,
        cell: Cell,
        hour: Option<Cell>,
    ) -> Result<(Timestamp, i16), Invalid> {
        let no_date = || refusal(field, cell, "is not a date such as 2024-01-31");
        let mut written = date::parse(cell.text, self.date_order).ok_or_else(no_date)?;
        if let Some(hour) = hour {
            let no_hour = || refusal(Field::TimeOfDay, hour, "is not a time such as 14:30");
            let (time, offset) = date::time_of_day(hour.text).ok_or_else(no_hour)?;
            (written.time, written.offset) = (time, offset.or(written.offset));
        }
        let time = written.in_zone(self.options.time_zone.as_ref()).ok_or_else(no_date)?;
        Ok((time, written.offset.map_or(0, crate::event::stamp::minutes)))
    }
}

fn refusal(field: Field, cell: Cell, what: &str) -> Invalid {
    Invalid(format!("{} {} {what}", field.name(), quoted(cell.text)))
}

/// Text with one spelling for accents, digits and spaces that look alike.
pub fn plain_letters(text: &str) -> CompactString {
    let plain = |c: char| match c {
        '０'..='９' | '．' => c.nfkc().next().unwrap_or(c),
        _ if c.is_whitespace() && !c.is_ascii() => ' ',
        _ => c,
    };
    if text.is_ascii() { text.into() } else { text.nfc().map(plain).collect() }
}

/// A name, spelled one way however a spreadsheet or a keyboard has dressed it.
fn name(field: Field, cell: Cell) -> Result<CompactString, Invalid> {
    let text = cell.text;
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let is_error = || {
        ["n/a", "#n/a", "nan", "null"].iter().any(|mark| mark.eq_ignore_ascii_case(text))
            || (text.starts_with('#') && text.ends_with(['!', '?']))
    };
    match cell.form {
        Form::Quoted => return Ok(text.into()),
        Form::Nested => return Err(refusal(field, cell, "is not text")),
        _ if field == Field::Unit && is_error() => return Err(refusal(field, cell, "is no name")),
        _ => {}
    }
    let text = plain_letters(text);
    if let Some((whole, zeros)) = text.split_once(['.', ','])
        && is_digits(whole)
        && zeros.bytes().all(|byte| byte == b'0')
        && matches!(zeros.len(), 1 | 2)
    {
        return Ok(whole.into());
    }
    if cell.form == Form::Numeral {
        let whole = text.parse().ok().filter(|n: &f64| n.fract() == 0.0 && n.abs() < 2f64.powi(53));
        return Ok(whole.map_or(text, |whole| (whole as i64).to_compact_string()));
    }
    // Excel writes numbers of twelve digits or more as 1.23457E+11, which merges their units.
    let in_exponent_form = text.contains('+') && !text.starts_with('+');
    match in_exponent_form.then(|| text.parse::<f64>()) {
        Some(Ok(1e11..)) => {
            Err(refusal(field, cell, "has lost digits in a spreadsheet; export the column as text"))
        }
        Some(Ok(number)) if number.fract() == 0.0 => Ok((number as i64).to_compact_string()),
        _ => Ok(text),
    }
}
