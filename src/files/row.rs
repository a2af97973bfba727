//! One row's cells to an event's fields.

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;
use jiff::Timestamp;

use super::attributes::AttributeReader;
use super::column::Column;
use super::date::{self, DateOrder};
use super::downtime::Downtime;
use super::facts::Facts;
use super::grid::{Cell, Form, NAME_COLUMN, Row, Source};
use super::kinds::Kinds;
use super::mapping::Mapping;
use super::names::{loosely, name, refusal};
use super::number::{self, Decimal};
use super::options::{ByField, Field, Options};
use super::remarks::Remarks;
use super::sieve::Planned;
use super::spelling::Spelling;
use super::survey::{self, Ruler};
use super::vocabulary::values;
use super::{conventions, orders, vocabulary};
use crate::event::draft::{Draft, Invalid};
use crate::event::limits::quoted;
use crate::event::{Kind, stamp};

/// The unit of a file that has no column of units.
pub const SOLE_UNIT: &str = "1";

/// A row's meaning.
pub struct RowMeaning<'r> {
    /// Its cost may be a credit, and an end may have a count.
    pub draft: Draft,
    pub facts: Facts,
    /// The row only lists its unit, and reports no event.
    pub is_listing: bool,
    pub order: Option<&'r str>,
    /// It may be a further line of the row above: it lacks the order's number, or is merged with it.
    pub may_continue: bool,
    /// In days, a date that is no part of the event.
    pub witnessed: Option<f64>,
}

pub struct RowReader<'a> {
    /// The columns that are read.
    fields: Vec<(u32, Field)>,
    unit_prefix: Vec<Column<'a>>,
    has_units: bool,
    is_native: bool,
    unit_state: Option<Column<'a>>,
    decimals: ByField<Decimal>,
    date_order: DateOrder,
    witness: Option<Ruler>,
    attributes: AttributeReader,
    options: &'a Options,
    pub kinds: Kinds<'a>,
    pub planned: Planned<'a>,
    pub downtime: Downtime<'a>,
    /// By a unit's loose name, the fleet that a roster gives it.
    pub fleets: HashMap<CompactString, CompactString>,
}

impl<'a> RowReader<'a> {
    /// Settles the conventions. Until `kinds` is set, each row is a failure.
    pub fn new(
        mapping: &Mapping<'a>,
        rows: &[Row<'a>],
        date_order: DateOrder,
        options: &'a Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let source = rows.first().map_or(&Source::Sheet, |row| row.source());
        let fields = Field::ALL.into_iter().filter_map(|f| Some((mapping.of(f)?.index, f)));
        let sample = survey::spread(rows);
        Ok(Self {
            fields: fields.collect(),
            unit_prefix: mapping.unit_prefix.clone(),
            has_units: mapping.of(Field::Unit).is_some(),
            is_native: mapping.is_native,
            unit_state: mapping.unit_state,
            decimals: conventions::decimals(source, mapping, rows, options, remarks)?,
            date_order,
            witness: mapping.witness.and_then(|dates| Ruler::dates(dates, &sample, options)),
            attributes: AttributeReader::new(mapping, |column| {
                Spelling::learn(column, source, mapping, rows, options, remarks)
            })?,
            options,
            kinds: Kinds::default(),
            planned: Planned::default(),
            downtime: Downtime::default(),
            fleets: HashMap::default(),
        })
    }

    /// What orders a unit's rows.
    pub fn ruler(&self, mapping: &Mapping, sample: &[Row], is_gaps: bool) -> Ruler {
        let decimal = self.decimals[Field::Age as usize].unwrap_or(Decimal::Point);
        match (mapping.of(Field::Age), mapping.of(Field::Time)) {
            _ if is_gaps => Ruler::Lines,
            (Some(ages), _) if ages.fills_most(sample) => Ruler::Numbers(ages.index, decimal),
            (_, Some(dates)) => Ruler::Dates(dates.index, self.date_order),
            _ => Ruler::Lines,
        }
    }

    pub fn read<'r>(&self, row: Row<'r>) -> Result<RowMeaning<'r>, Invalid> {
        let cells = self.cells(row)?;
        let cell = |field: Field| cells[field as usize];
        let text = |field| cell(field).map(|cell| name(field, cell)).transpose();
        // Labels and numbers may be marked as absent, where a name such as "NA" may be meant.
        let given = |field| cell(field).filter(|cell| !vocabulary::is_absent(cell.text));
        let number = |field| given(field).map(|cell| self.number(field, cell, row)).transpose();
        let moment = |field, hour| {
            let dated = given(field).filter(|cell| !date::is_none(cell.text));
            dated.map(|cell| self.moment(field, cell, hour)).transpose()
        };

        let (in_service, start_offset) = moment(Field::InService, None)?.unzip();
        let (retired, end_offset) = moment(Field::Retired, None)?.unzip();
        let facts = Facts {
            in_service,
            retired,
            offsets: [start_offset, end_offset].map(Option::unwrap_or_default),
            entry_age: number(Field::EntryAge)?,
            end_age: number(Field::EndAge)?,
            is_gone: self
                .unit_state
                .map(|states| states.text(row))
                .is_some_and(|state| values::is_gone(state) || values::ticked(state) == Some(true)),
        };
        let is_listing = facts.bounds_exposure()
            && self.witness.is_none_or(|dates| dates.at(row).is_none())
            && [Field::Type, Field::Age, Field::Time, Field::Mode, Field::Cost, Field::Order]
                .into_iter()
                .all(|field| given(field).is_none());
        let kind = if is_listing { Kind::Start } else { self.kind(row)? };
        let mut draft = Draft { kind: Some(kind), id: text(Field::Id)?, ..Draft::default() };
        if kind == Kind::Retract {
            (draft.fleet, draft.target) = (self.fleet(&cells, None)?, text(Field::Target)?);
            let facts = Facts::default();
            return Ok(RowMeaning {
                draft,
                facts,
                is_listing,
                order: None,
                may_continue: false,
                witnessed: None,
            });
        }
        draft.unit = self.unit(row, &cells)?;
        draft.fleet = self.fleet(&cells, draft.unit.as_deref())?;
        draft.attributes = self.attributes.read(row);
        draft.age = number(Field::Age)?;
        let (time, offset) = moment(Field::Time, given(Field::TimeOfDay))?.unzip();
        (draft.time, draft.offset) = (time, offset.unwrap_or(0));
        match kind {
            Kind::Failure => {
                draft.count = number(Field::Count)?;
                let is_mode =
                    |cell: &Cell| cell.form != Form::Typed || given(Field::Mode).is_some();
                draft.mode =
                    cell(Field::Mode).filter(is_mode).map(|c| name(Field::Mode, c)).transpose()?;
                // An amount in a merged cell is for all of its rows together.
                let amount =
                    |field| if self.is_copy(field, row) { Ok(None) } else { number(field) };
                draft.cost = amount(Field::Cost)?;
                draft.downtime_hours = amount(Field::DowntimeHours)?;
            }
            Kind::Start => draft.prior_failures = number(Field::PriorFailures)?,
            Kind::End if !self.is_native => draft.count = number(Field::Count).unwrap_or_default(),
            _ => {}
        }
        // An inspection that found nothing.
        if kind == Kind::Failure && draft.count == Some(0.0) && !self.is_native {
            draft.kind = Some(Kind::Usage);
        }
        let order = cell(Field::Order).map(|cell| cell.text);
        let order = order.filter(|text| orders::is_number(text) || self.names_orders(text));
        let witnessed = self.witness.and_then(|dates| dates.at(row));
        let is_merged = |field| cell(field).is_none() || self.is_copy(field, row);
        let may_continue = match self.fields.iter().any(|own| own.1 == Field::Order) {
            true => cell(Field::Order).is_none(),
            false => {
                self.is_copy(Field::Unit, row) && is_merged(Field::Age) && is_merged(Field::Time)
            }
        };
        Ok(RowMeaning { draft, facts, is_listing, order, may_continue, witnessed })
    }

    /// A row's fleet, whether it has a date, and whether it has an age other than a start's.
    pub fn glance(&self, row: Row) -> Option<(Option<CompactString>, bool, bool)> {
        let cells = self.cells(row).ok()?;
        let has =
            |field: Field| cells[field as usize].is_some_and(|c| !vocabulary::is_absent(c.text));
        let has_date = has(Field::Time) || has(Field::InService);
        let unit = if self.fleets.is_empty() { None } else { self.unit(row, &cells).ok()? };
        let fleet = self.fleet(&cells, unit.as_deref()).ok()?;
        Some((fleet, has_date, has(Field::Age) && self.kinds.of(row) != Ok(Kind::Start)))
    }

    pub fn unit_of(&self, row: Row) -> Option<CompactString> {
        self.unit(row, &self.cells(row).ok()?).ok()?
    }

    pub fn age_of(&self, row: Row) -> Option<f64> {
        self.number(Field::Age, self.cells(row).ok()?[Field::Age as usize]?, row).ok()
    }

    fn names_orders(&self, text: &str) -> bool {
        self.options.names(Field::Order) && text != "0" && !vocabulary::is_absent(text)
    }

    fn is_copy(&self, field: Field, row: Row) -> bool {
        self.fields.iter().any(|&(column, own)| own == field && row.is_copy(column))
    }

    fn kind(&self, row: Row) -> Result<Kind, Invalid> {
        let kind = self.kinds.of(row)?;
        Ok(if kind == Kind::Failure && self.planned.covers(row) { Kind::Usage } else { kind })
    }

    fn unit(&self, row: Row, cells: &ByField<Cell>) -> Result<Option<CompactString>, Invalid> {
        let Some(cell) = cells[Field::Unit as usize] else {
            return Ok((!self.has_units).then(|| SOLE_UNIT.into()));
        };
        let mut unit = name(Field::Unit, cell)?;
        for column in self.unit_prefix.iter().rev() {
            let Some(part) = row.cell(column.index) else {
                return Err(Invalid(format!("{} is empty", quoted(column.name))));
            };
            unit = format_compact!("{}/{unit}", name(Field::Unit, part)?);
        }
        Ok(Some(unit))
    }

    fn fleet(
        &self,
        cells: &ByField<Cell>,
        unit: Option<&str>,
    ) -> Result<Option<CompactString>, Invalid> {
        let named =
            cells[Field::Fleet as usize].map(|cell| name(Field::Fleet, cell)).transpose()?;
        let listed =
            || self.fleets.get(&loosely(unit.filter(|_| !self.fleets.is_empty())?)).cloned();
        let given = || self.options.fleet.as_deref().map(|fleet| fleet.trim().into());
        Ok(named.or_else(listed).or_else(given))
    }

    fn cells<'r>(&self, row: Row<'r>) -> Result<ByField<Cell<'r>>, Invalid> {
        if let Some(fault) = row.fault() {
            return Err(Invalid(fault.into()));
        }
        let mut cells = ByField::default();
        for (column, cell) in row.cells().chain(row.name().map(|name| (NAME_COLUMN, name))) {
            for &(_, field) in self.fields.iter().filter(|(index, _)| *index == column) {
                if cells[field as usize].replace(cell).is_some() {
                    return Err(Invalid(format!("{} is given twice", field.name())));
                }
            }
        }
        Ok(cells)
    }

    fn number(&self, field: Field, cell: Cell, row: Row) -> Result<f64, Invalid> {
        let decimal = self.decimals[field as usize].unwrap_or(Decimal::Point);
        let number = match field {
            Field::Cost => number::cost(cell, decimal),
            Field::DowntimeHours => self.downtime.hours(cell, row, decimal),
            _ => number::parse(cell, decimal),
        };
        number.ok_or_else(|| refusal(field, cell, "is not a number"))
    }

    /// With the offset that the cell states, in minutes.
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
            written = written.at(hour.text).ok_or_else(no_hour)?;
        }
        // Systems write "not yet" as the first or the last day that they know.
        if field == Field::Retired && !(1901..9000).contains(&written.date.year()) {
            return Ok((Timestamp::MAX, 0));
        }
        let time = written.in_zone(self.options.time_zone.as_ref()).ok_or_else(no_date)?;
        Ok((time, written.offset.map_or(0, stamp::minutes)))
    }
}
