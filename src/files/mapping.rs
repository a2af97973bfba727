//! Decides which column holds which field.

use super::attributes::AttributeColumns;
use super::column::{Column, EventWords, SAMPLE_ROWS};
use super::grid::{Cell, Form, Row};
use super::layout::header::Header;
use super::options::{ByField, Field, Options};
use super::remarks::{Remarks, listed};
use super::vocabulary::{self, Rank, fold};
use super::{date, number, plausibility, suggestions};
use crate::event::Clock;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

#[derive(Debug, Default)]
pub struct Mapping<'a> {
    pub columns: ByField<Column<'a>>,
    pub attributes: AttributeColumns<'a>,
    /// The columns that have no field.
    pub spare: Vec<Column<'a>>,
}

type Candidate<'a> = (Field, Rank, Column<'a>);

impl<'a> Mapping<'a> {
    pub fn choose(
        header: &Header<'a>,
        rows: &[Row],
        options: &Options,
        default_clock: Clock,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let spare = header.names.iter().map(|&(index, name)| Column { index, name }).collect();
        let attributes = AttributeColumns::find(header, rows, options)?;
        let mut mapping = Self { spare, attributes, ..Self::default() };
        // JSON that the daemon would take must mean here what it means there.
        let has = |key| header.names.iter().any(|name| name.1 == key);
        let is_native = header.row.is_none() && has("unit") && (has("age") || has("time"));
        for (field, name) in options.columns.iter().filter(|(_, name)| !name.is_empty()) {
            mapping.take(*field, named(name, header)?);
        }
        let is_open = |field| options.columns.iter().all(|(chosen, _)| *chosen != field);
        let mut candidates: Vec<Candidate> = (mapping.spare.iter())
            .filter_map(|&column| vocabulary::field(column.name).map(|(f, rank)| (f, rank, column)))
            .filter(|c| c.1 == Rank::Exact || !c.2.holds(rows, |cell| cell.form == Form::Nested))
            .collect();
        mapping.spare_attributes(&mut candidates, rows);
        let has_entries = options.in_service.is_some()
            || mapping.of(Field::InService).is_some()
            || candidates.iter().any(|c| c.0 == Field::InService);
        let wants_dates = options.clock.unwrap_or(default_clock) == Clock::Calendar;
        let has_ages = !is_open(Field::Age) || candidates.iter().any(|c| c.0 == Field::Age);
        for candidate in candidates.iter_mut().filter(|c| c.0 == Field::Time) {
            candidate.0 = meaning_of_time(candidate.2, rows, wants_dates || has_entries, has_ages)?;
            if candidate.0 == Field::Age {
                candidate.1 = Rank::Usual;
            }
        }
        if is_native {
            candidates.retain(|&(field, rank, column)| {
                let is_own = column.name == field.name() || column.name == "time";
                if !is_own && rank < Rank::Possible && !has(field.name()) && is_open(field) {
                    remarks.warnings.push(unread(column, field));
                }
                is_own
            });
        } else if is_open(Field::Unit) && candidates.iter().all(|c| c.0 != Field::Unit) {
            let plain_ids =
                candidates.iter_mut().filter(|c| c.0 == Field::Id && c.1 == Rank::Exact);
            plain_ids.for_each(|candidate| candidate.0 = Field::Unit);
        }
        for field in Field::ALL.into_iter().filter(|&field| is_open(field)) {
            mapping.take_best(field, &candidates, rows)?;
        }
        if is_open(Field::Type) && mapping.of(Field::Type).is_none() {
            mapping.look_for_types(rows, is_native, remarks);
        }
        if let Some(counts) = mapping.of(Field::Count).filter(|column| column.name != "count")
            && is_open(Field::Count)
        {
            plausibility::check_counts(counts, mapping.of(Field::Unit), rows)?;
        }
        // "n" is a count in surpyval's i, x, c and n, and may be a row's number anywhere else.
        let is_surpyval = mapping.of(Field::Age).is_some_and(|ages| ages.name == "x");
        if let Some(&counts) = mapping.spare.iter().find(|column| column.name == "n")
            && is_surpyval
            && is_open(Field::Count)
        {
            mapping.take(Field::Count, counts);
        }
        mapping.check(header, rows)?;
        Ok(mapping)
    }

    pub fn of(&self, field: Field) -> Option<Column<'a>> {
        self.columns[field as usize]
    }

    fn take(&mut self, field: Field, column: Column<'a>) {
        self.columns[field as usize] = Some(column);
        self.spare.retain(|spare| spare.index != column.index);
    }

    /// An attribute is a field as well only where its header leaves little doubt, as a date of
    /// installation does. "Type" may be the machine's, and "Engine" beside "Serial" is no unit.
    fn spare_attributes(&self, candidates: &mut Vec<Candidate>, rows: &[Row]) {
        let others = candidates.iter().filter(|c| !self.attributes.has(c.2));
        let rivalled: Vec<Field> = others.map(|c| c.0).collect();
        candidates.retain(|&(field, rank, column)| match (field, rank) {
            _ if !self.attributes.has(column) => true,
            (Field::Type, _) => column.event_words(rows) != EventWords::Few,
            (_, Rank::Exact) => true,
            (_, rank) => rank == Rank::Usual && !rivalled.contains(&field),
        });
    }

    fn unread(&self) -> impl Iterator<Item = Column<'a>> + Clone {
        self.spare.iter().copied().filter(|&column| !self.attributes.has(column))
    }

    fn take_best(
        &mut self,
        field: Field,
        all: &[Candidate<'a>],
        rows: &[Row],
    ) -> Result<(), Invalid> {
        // A column named "type" may hold types of machine, beside one that holds the events.
        let order = |c: &Candidate| ((field == Field::Type).then(|| c.2.event_words(rows)), c.1);
        let rivals: Vec<_> = all.iter().filter(|c| c.0 == field).map(|c| (order(c), c.2)).collect();
        let best = rivals.iter().map(|rival| rival.0).min();
        let tied: Vec<_> = rivals.iter().filter(|r| Some(r.0) == best).map(|r| r.1).collect();
        match tied[..] {
            [] => {}
            [column] => self.take(field, column),
            [first, ..] => {
                return Err(Invalid(format!(
                    "the columns {} could each be the {field}; choose one, as in --column {field}={}",
                    listed(tied.iter().map(|column| column.name)),
                    quoted(first.name),
                    field = field.name()
                )));
            }
        }
        Ok(())
    }

    /// Without a type every row is a failure, so a column of types must not go unnoticed.
    fn look_for_types(&mut self, rows: &[Row], is_native: bool, remarks: &mut Remarks) {
        let is_flag = |cell: Cell| {
            cell.text.parse().map_or(vocabulary::is_code(cell.text), |n: f64| n == 0.0 || n == 1.0)
        };
        let spare = self.unread().take(SAMPLE_ROWS).collect::<Vec<_>>().into_iter();
        let best = spare.clone().map(|c| (c.event_words(rows), c)).min_by_key(|best| best.0);
        let worded = best.filter(|best| best.0 != EventWords::Few).map(|best| best.1);
        let may_hold_types =
            |column: &Column| column.holds(rows, is_flag) || column.names_other_events(rows);
        let suspect = worded.or_else(|| spare.clone().find(may_hold_types));
        match suspect {
            Some(column) if worded.is_some() && !is_native => self.take(Field::Type, column),
            Some(column) if !remarks.warnings.contains(&unread(column, Field::Type)) => {
                remarks.warnings.push(unread(column, Field::Type));
            }
            _ => {}
        }
    }

    fn check(&self, header: &Header, rows: &[Row]) -> Result<(), Invalid> {
        let lacks = |field| self.of(field).is_none();
        let missing = if !lacks(Field::Target) {
            return Ok(());
        } else if lacks(Field::Age) && lacks(Field::Time) && lacks(Field::InService) {
            "ages or dates; name one with --column age=HEADER or --column time=HEADER"
        } else if lacks(Field::Unit) && !self.spare.is_empty() {
            "units; name it with --column unit=HEADER"
        } else {
            return Ok(());
        };
        // A file that could not be split has no columns to speak of.
        Err(Invalid(match rows.first().and_then(|row| Some((row.line(), row.fault()?))) {
            Some((line, fault)) => format!("line {line}: {fault}"),
            None => format!("found no column of {missing}; {}", shown(header)),
        }))
    }

    pub fn describe(&self, rows: &[Row]) -> String {
        let pairs = Field::ALL
            .into_iter()
            .filter_map(|field| Some(format!("{}={}", field.name(), quoted(self.of(field)?.name))));
        let mut note = format!("columns: {}", pairs.collect::<Vec<_>>().join(", "));
        let unread: Vec<_> = self.unread().collect();
        for (label, columns) in
            [("attributes", &self.attributes.all().collect()), ("not read", &unread)]
        {
            if !columns.is_empty() {
                note += &format!("; {label}: {}", listed(columns.iter().map(|c| c.name)));
            }
        }
        note + &suggestions::of_attributes(&unread, self, rows)
    }
}

pub fn named<'a>(name: &str, header: &Header<'a>) -> Result<Column<'a>, Invalid> {
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        header.names.iter().filter(|column| test(column.1)).collect()
    };
    let mut found = matching(&|other| other == name);
    if found.is_empty() {
        found = matching(&|other| fold(other) == fold(name));
    }
    match found[..] {
        [&(index, name)] => Ok(Column { index, name }),
        [] => Err(Invalid(format!("no column is named {}; {}", quoted(name), shown(header)))),
        _ => Err(Invalid(format!("two columns are named {}; rename one", quoted(name)))),
    }
}

/// A column named "time" may hold dates, ages or hours of the day.
fn meaning_of_time(
    column: Column,
    rows: &[Row],
    wants_dates: bool,
    has_ages: bool,
) -> Result<Field, Invalid> {
    if !vocabulary::names_age_or_date(column.name) {
        return Ok(Field::Time);
    }
    if column.holds(rows, |cell| date::time_of_day(cell.text).is_some()) {
        return Ok(Field::TimeOfDay);
    }
    // By the majority, so that one bad cell is reported as such.
    let sample = column.cells(rows).take(SAMPLE_ROWS);
    let numbers = sample.clone().filter(|(_, cell)| number::is_number(*cell)).count();
    if 2 * numbers <= sample.clone().count() {
        return Ok(Field::Time);
    }
    if !column.cells(rows).all(|(_, cell)| date::is_recent_number(cell.text)) {
        return Ok(Field::Age);
    }
    match sample.clone().next() {
        Some((line, cell)) if !wants_dates && !has_ages => Err(Invalid(format!(
            "line {line}: {name} holds numbers such as {}, which could be dates or ages; say which \
             with --column time={name} or --column age={name}",
            quoted(cell.text),
            name = quoted(column.name)
        ))),
        _ => Ok(Field::Time),
    }
}

fn unread(column: Column, field: Field) -> String {
    let (name, field) = (quoted(column.name), field.name());
    format!("{name} is not read; if it holds each event's {field}, add --column {field}={name}")
}

fn shown(header: &Header) -> String {
    let names = listed(header.names.iter().map(|name| name.1));
    match header.row {
        Some((_, row)) => format!("the header on line {} has {names}", row.line()),
        None => format!("the keys are {names}"),
    }
}
