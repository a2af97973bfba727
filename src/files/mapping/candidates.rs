//! The columns that could hold each field, and the choice among them by their headers.

use super::Mapping;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::attributes::AttributeColumns;
use crate::files::column::{Column, EventWords};
use crate::files::grid::{Form, Row};
use crate::files::options::{Field, Options};
use crate::files::remarks::{Remarks, argument, listed};
use crate::files::stack::Heading;
use crate::files::survey::{self, Ruler, Survey};
use crate::files::vocabulary::{self, Rank, hints};

/// How many columns are judged by their values, which bounds the work on a wide file.
pub const MOST_JUDGED: usize = 200;

#[derive(Debug, Clone, Copy)]
pub struct Candidate<'a> {
    pub field: Field,
    pub rank: Rank,
    pub column: Column<'a>,
}

/// A mapping in the making.
pub struct Chooser<'a, 'c> {
    pub mapping: Mapping<'a>,
    pub candidates: Vec<Candidate<'a>>,
    pub heading: &'a Heading,
    pub rows: &'c [Row<'a>],
    pub survey: Survey<'a>,
    /// What orders a unit's rows.
    pub ruler: Ruler,
    pub chosen: &'c [(Field, String)],
    /// The option that names a column of this table.
    pub flag: &'static str,
    pub options: &'c Options,
    pub remarks: &'c mut Remarks,
}

impl<'a, 'c> Chooser<'a, 'c> {
    pub fn new(
        heading: &'a Heading,
        rows: &'c [Row<'a>],
        chosen: &'c [(Field, String)],
        options: &'c Options,
        remarks: &'c mut Remarks,
    ) -> Result<Self, Invalid> {
        let has = |key| heading.has(key);
        let mut mapping = Mapping {
            spare: heading.columns().collect(),
            attributes: AttributeColumns::find(heading, rows, options)?,
            is_native: heading.is_json() && has("unit") && (has("age") || has("time")),
            ..Mapping::default()
        };
        for (field, name) in chosen.iter().filter(|(_, name)| !name.is_empty()) {
            let mut parts = parts(*field, name, heading)?;
            for &column in &parts {
                mapping.take(*field, column);
                mapping.explain(column, "an option names it");
            }
            parts.pop();
            mapping.unit_prefix.extend(parts);
        }
        for column in options.ignored.iter().filter_map(|name| heading.named(name).ok()) {
            if mapping.spare.contains(&column) {
                mapping.spare.retain(|spare| *spare != column);
                mapping.explain(column, "--ignore names it");
            }
        }
        let candidate = |&column: &Column<'a>| {
            vocabulary::guess(column.name).map(|(field, rank)| Candidate { field, rank, column })
        };
        let is_flat = |c: &Candidate| {
            c.rank == Rank::Exact || !c.column.holds(rows, |cell| cell.form == Form::Nested)
        };
        let mut hints = 0;
        let mut is_judged = |c: &Candidate| {
            hints += usize::from(c.rank.is_hint());
            !c.rank.is_hint() || hints <= MOST_JUDGED
        };
        let candidates = mapping.spare.iter().filter_map(candidate);
        let candidates = candidates.filter(|c| is_judged(c)).filter(is_flat).collect();
        let mut chooser = Self {
            mapping,
            candidates,
            heading,
            rows,
            survey: Survey { units: Vec::new(), rows: survey::spread(rows) },
            ruler: Ruler::Lines,
            chosen,
            flag: "--column",
            options,
            remarks,
        };
        chooser.spare_attributes();
        if chooser.mapping.is_native {
            chooser.keep_own_names();
        }
        Ok(chooser)
    }

    /// An attribute is a field as well only where its header leaves little doubt, as a date of
    /// installation does. "Type" may be the machine's, and "Engine" beside "Serial" is no unit.
    fn spare_attributes(&mut self) {
        let attributes = &self.mapping.attributes;
        let others = self.candidates.iter().filter(|c| !attributes.has(c.column));
        let rivalled: Vec<Field> = others.filter(|c| !c.rank.is_hint()).map(|c| c.field).collect();
        self.candidates.retain(|c| match (c.field, c.rank) {
            _ if !attributes.has(c.column) => true,
            (Field::Type, _) => c.column.event_words(self.rows) != EventWords::Few,
            (_, Rank::Exact) | (Field::InService | Field::Retired, Rank::Hint(_)) => true,
            (field, rank) => rank == Rank::Usual && !rivalled.contains(&field),
        });
    }

    fn keep_own_names(&mut self) {
        for c in std::mem::take(&mut self.candidates) {
            let is_likely = c.rank < Rank::Possible
                || (c.field, c.rank) == (Field::Order, Rank::Hint(0)) && self.repeats(c.column);
            if c.rank == Rank::Exact && c.column.name == c.field.name() {
                self.candidates.push(c);
            } else if is_likely && !self.heading.has(c.field.name()) && self.is_open(c.field) {
                self.warn_unread(c.column, c.field);
            }
        }
    }

    pub fn survey_units(&mut self) {
        self.survey = Survey::new(&self.mapping.naming(), self.rows);
    }

    /// Whether neither an option nor an earlier choice has settled the field.
    pub fn is_open(&self, field: Field) -> bool {
        self.mapping.of(field).is_none() && self.chosen.iter().all(|chosen| chosen.0 != field)
    }

    /// The columns that are still free for a field, the surest first.
    pub fn rivals(&self, field: Field) -> Vec<Candidate<'a>> {
        let is_free = |c: &&Candidate| c.field == field && self.mapping.spare.contains(&c.column);
        let mut rivals: Vec<_> = self.candidates.iter().filter(is_free).copied().collect();
        rivals.sort_by_key(|c| c.rank);
        rivals
    }

    /// Those that their headers name outright.
    pub fn named_rivals(&self, field: Field) -> Vec<Candidate<'a>> {
        self.rivals(field).into_iter().filter(|c| !c.rank.is_hint()).collect()
    }

    /// Drops a candidate whose values belie its header.
    pub fn pass_over(&mut self, candidate: Candidate, why: impl Into<String>) {
        self.candidates.retain(|c| (c.column, c.field) != (candidate.column, candidate.field));
        self.mapping.explain(candidate.column, why);
        self.mapping.belied.extend((!candidate.rank.is_hint()).then_some(candidate.field));
    }

    /// Takes the first of `rivals`, unless another is as sure.
    pub fn take_first(&mut self, field: Field, rivals: &[Candidate<'a>]) -> Result<(), Invalid> {
        let Some(first) = rivals.first().filter(|_| self.is_open(field)) else { return Ok(()) };
        let tied: Vec<_> =
            rivals.iter().filter(|c| c.rank == first.rank).map(|c| c.column).collect();
        if tied.len() > 1 {
            self.ask_which(field, &tied)?;
        }
        self.mapping.take(field, first.column);
        Ok(())
    }

    pub fn ask_which(&mut self, field: Field, columns: &[Column]) -> Result<(), Invalid> {
        let names = listed(columns.iter().map(|column| column.name));
        let (name, option) = (field.name(), self.option(field, columns[0]));
        let stem = |column: &Column| column.name.replace(char::is_numeric, "");
        let is_numbered = matches!(field, Field::Age | Field::Time)
            && columns.iter().all(|c| stem(c) == stem(&columns[0]) && stem(c) != c.name);
        let wide = if is_numbered {
            "if each holds one of a unit's failures, add --layout row-per-unit, and else "
        } else {
            ""
        };
        self.remarks.ask(format!(
            "the columns {names} could each be the {name}; {wide}choose one, as in {option}"
        ))
    }

    /// The option that gives a field this column.
    pub fn option(&self, field: Field, column: Column) -> String {
        format!("{} {}={}", self.flag, field.name(), argument(self.heading.address(column)))
    }

    pub fn warn_unread(&mut self, column: Column, field: Field) {
        let (name, option) = (quoted(column.name), self.option(field, column));
        let warning =
            format!("{name} is not read; if it holds each event's {}, add {option}", field.name());
        if !self.remarks.warnings.contains(&warning) {
            self.remarks.warnings.push(warning);
        }
    }

    /// Whether two rows of one table share a value.
    pub fn repeats(&self, column: Column) -> bool {
        let mut seen = foldhash::HashSet::default();
        let mut cells = self.rows.iter().map(|&row| (row.place().label, column.text(row)));
        cells.any(|cell| !survey::is_blank(cell.1) && !seen.insert(cell))
    }

    /// The option to suggest where no header names the unit outright.
    pub fn likely_unit(&self) -> String {
        let mut likely =
            self.mapping.unread().filter(|column| hints::mentions_machine(column.name));
        likely
            .next()
            .map_or("--column unit=HEADER".into(), |column| self.option(Field::Unit, column))
    }

    pub fn check(&self) -> Result<(), Invalid> {
        let lacks = |field| self.mapping.of(field).is_none();
        let is_one_unit = self.chosen.contains(&(Field::Unit, String::new()));
        let missing = if !lacks(Field::Target) {
            return Ok(());
        } else if lacks(Field::Age) && lacks(Field::Time) && lacks(Field::InService) {
            "ages or dates; name one with --column age=HEADER or --column time=HEADER".into()
        } else if lacks(Field::Unit) && !self.mapping.spare.is_empty() && !is_one_unit {
            format!(
                "units; name it with {}, or add --column unit= if all rows are one unit's, or \
                 --column unit=@sheet if each file or sheet is one's",
                self.likely_unit()
            )
        } else {
            return Ok(());
        };
        // A file that could not be split has no columns to speak of.
        Err(Invalid(match self.rows.first().and_then(|row| Some((row.place(), row.fault()?))) {
            Some((place, fault)) => format!("{place}: {fault}"),
            None => format!("found no column of {missing}; {}", self.heading.shown()),
        }))
    }
}

/// The column of this name, or those of a unit's composite name, as in `Site+Tag`.
fn parts<'a>(field: Field, name: &str, heading: &'a Heading) -> Result<Vec<Column<'a>>, Invalid> {
    match heading.named(name) {
        Err(_) if field == Field::Unit && name.contains('+') => {
            name.split('+').map(|part| heading.named(part.trim())).collect()
        }
        whole => Ok(vec![whole?]),
    }
}
