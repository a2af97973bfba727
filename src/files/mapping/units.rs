//! Which columns name the unit and the fleet.

use foldhash::{HashMap, HashSet};

use super::Candidate;
use super::candidates::{Chooser, MOST_JUDGED};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::grid::Cell;
use crate::files::options::Field;
use crate::files::remarks::argument;
use crate::files::survey::is_blank;
use crate::files::vocabulary::{Rank, Words, hints, values};
use crate::files::{date, number};

/// Each rival costs some passes over the whole file.
const MOST_RIVALS: usize = 8;
/// Fewer rows may well be a different unit's each.
const LEAST_ROWS: usize = 6;

/// How one column's values part the rows, beside another's.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Grain {
    Same,
    /// Each of its values lies within one of the other's.
    Finer,
    Other,
}

impl<'a> Chooser<'a, '_> {
    pub fn choose_units(&mut self) -> Result<(), Invalid> {
        if self.mapping.is_native {
            self.take_first(Field::Fleet, &self.rivals(Field::Fleet))?;
            return self.take_first(Field::Unit, &self.rivals(Field::Unit));
        }
        for c in self.rivals(Field::Unit) {
            if c.column.holds(&self.survey.rows, |cell| values::is_measure(cell.text))
                && self.repeats(c.column)
                && self.has_other_names(c)
            {
                self.pass_over(c, "it holds units of measure");
            } else if c.rank.is_hint() && c.column.first_values(&self.survey.rows).next().is_none()
            {
                self.pass_over(c, "it is empty");
            }
        }
        self.judge_fleets()?;
        self.take_first(Field::Fleet, &self.named_rivals(Field::Fleet))?;
        if self.is_open(Field::Unit) {
            self.choose_unit()?;
        }
        Ok(())
    }

    /// Machines too may be named H, L and M.
    fn has_other_names(&self, own: Candidate) -> bool {
        let is_letter = |cell: Cell| cell.text.len() == 1;
        self.rivals(Field::Unit).len() > 1 || !own.column.holds(&self.survey.rows, is_letter)
    }

    /// In a depot, "Fleet #" is the number painted on a vehicle.
    fn judge_fleets(&mut self) -> Result<(), Invalid> {
        let fleets = self.named_rivals(Field::Fleet);
        let [fleet] = fleets[..] else { return Ok(()) };
        if !self.is_open(Field::Fleet) || fleet.column.name == Field::Fleet.name() {
            return Ok(());
        }
        let named = self.rivals(Field::Unit).first().map(|c| c.column);
        let units = self.mapping.of(Field::Unit).or(named);
        let is_numbered = Words::of(fleet.column.name).has("no");
        let holds_one_each =
            units.is_none_or(|units| self.grain(fleet.column, units) != Grain::Other);
        let count = self.distinct(fleet.column);
        // A vehicle's description may be spelled in two ways.
        let pairs = |units: Column| {
            self.rows
                .iter()
                .map(|&row| (fleet.column.text(row), units.text(row)))
                .collect::<HashSet<_>>()
                .len()
        };
        let holds_one_each = holds_one_each
            || (is_numbered && units.is_some_and(|units| 2 * pairs(units) < 3 * count));
        if !holds_one_each || count < if is_numbered { 2 } else { 3 } {
            return Ok(());
        }
        if !is_numbered && units.is_none() {
            return Ok(());
        } else if !is_numbered {
            let (as_unit, as_fleet) =
                (self.option(Field::Unit, fleet.column), self.option(Field::Fleet, fleet.column));
            self.remarks.ask(format!(
                "each of the {count} values of {} has one unit; if they are the units' numbers, \
                 add {as_unit}, and if they are fleets, {as_fleet}",
                quoted(fleet.column.name)
            ))?;
        }
        self.pass_over(fleet, "each of its values is one machine's, so it names no fleets");
        if self.is_open(Field::Unit) {
            // Where both name the same machines, the other is what options and rosters will use.
            let is_alias =
                units.is_some_and(|units| self.grain(fleet.column, units) == Grain::Same);
            if !is_alias {
                self.mapping.take(Field::Unit, fleet.column);
            }
        }
        Ok(())
    }

    fn choose_unit(&mut self) -> Result<(), Invalid> {
        let mut rivals = self.rivals(Field::Unit);
        if rivals.iter().all(|c| c.rank.is_hint()) {
            let ids = self.rivals(Field::Id).into_iter().filter(|c| c.rank == Rank::Exact);
            rivals.splice(..0, ids.map(|c| Candidate { rank: Rank::Possible, ..c }));
        }
        rivals.truncate(MOST_RIVALS);
        let Some(&first) = rivals.first() else { return Ok(()) };
        if self.numbers_rows(first) {
            let repeating: Vec<_> = rivals.iter().filter(|c| self.repeats(c.column)).collect();
            if let Some(other) = repeating.first() {
                let why =
                    format!("it differs in every row, and {} repeats", quoted(other.column.name));
                self.mapping.explain(first.column, why);
                rivals = repeating.into_iter().copied().collect();
            } else {
                self.doubt_row_numbers(first.column)?;
            }
        }
        let best = rivals[0];
        let tied: Vec<_> =
            rivals.iter().filter(|c| c.rank == best.rank).map(|c| c.column).collect();
        let column = match self.finest(&tied) {
            Some(column) => column,
            None => self.ask_which(Field::Unit, &tied).map(|()| best.column)?,
        };
        let others = rivals.iter().filter(|c| c.rank != best.rank && c.field == Field::Unit);
        for other in others.map(|c| c.column) {
            self.doubt_coarse(column, other)?;
            self.doubt_part(column, other)?;
        }
        // One place, such as a plant room, may hold many machines.
        let is_place =
            best.rank >= Rank::Hint(2) || (best.rank.is_hint() && self.distinct(column) == 1);
        let is_rival = |other: &Column<'a>| {
            hints::mentions_machine(other.name) && self.distinct(*other) > self.distinct(column)
        };
        let rival =
            self.mapping.unread().take(if is_place { MOST_JUDGED } else { 0 }).find(is_rival);
        rival.map_or(Ok(()), |rival| self.ask_which(Field::Unit, &[rival, column]))?;
        self.mapping.take(Field::Unit, column);
        self.doubt_shared_tags(column);
        Ok(())
    }

    /// Whether a column that is not surely the unit's has a value of its own in every row.
    fn numbers_rows(&self, candidate: Candidate) -> bool {
        let counts_up =
            |(number, row): (usize, &_)| candidate.column.text(*row).parse() == Ok(number + 1);
        let is_serial = || {
            Words::of(candidate.column.name).has("serial")
                && self.rows.iter().enumerate().all(counts_up)
        };
        self.rows.len() >= LEAST_ROWS
            && (candidate.rank >= Rank::Possible || is_serial())
            && !self.repeats(candidate.column)
    }

    /// A list of orders has a unit somewhere. A list of lives, with their censoring, needs none.
    fn doubt_row_numbers(&mut self, numbers: Column) -> Result<(), Invalid> {
        let sample = &self.survey.rows;
        let may_name = |column: &Column| {
            let is_name = |cell: Cell| {
                !number::is_number(cell) || cell.text.bytes().all(|b| b.is_ascii_digit())
            };
            let is_free = self.candidates.iter().all(|c| c.column != *column);
            let is_date = |cell: Cell| date::readings(cell.text) != [None; 3];
            is_free
                && column.holds(sample, |cell| is_name(cell) && cell.text.len() <= 40)
                && !column.holds(sample, is_date)
                && (3..=self.rows.len() * 2 / 3).contains(&self.distinct(*column))
        };
        let has_starts = !self.named_rivals(Field::InService).is_empty();
        let is_dated = self.mapping.of(Field::Time).is_some()
            || self.rivals(Field::Time).iter().any(|c| c.column.holds_dates(sample));
        let has_types =
            self.mapping.of(Field::Type).is_some() || !self.rivals(Field::Type).is_empty();
        if !self.mapping.unread().take(4 * MOST_RIVALS).any(|column| may_name(&column)) {
            return Ok(());
        }
        let doubt = format!(
            "{} differs in every row, as an order's number does; if another column names the unit, \
             say which with {}, and if each row is a unit, add {}",
            quoted(numbers.name),
            self.likely_unit(),
            self.option(Field::Unit, numbers)
        );
        if is_dated && !has_starts {
            self.remarks.ask(doubt)?;
        } else if !has_types {
            self.remarks.warnings.push(doubt);
        }
        Ok(())
    }

    /// Of several columns, the one that tells machines apart where the others are their aliases or
    /// their descriptions.
    fn finest(&mut self, tied: &[Column<'a>]) -> Option<Column<'a>> {
        let is_label = |c: &Column| Words::of(c.name).mentions("id no num tag code nr");
        let filled = |c: &Column| self.rows.iter().filter(|&&row| !is_blank(c.text(row))).count();
        let mut ordered = tied.to_vec();
        if tied.len() > 1 {
            ordered.sort_by_cached_key(|c| (std::cmp::Reverse(filled(c)), !is_label(c)));
        }
        let describes = |own: Column, other: Column| {
            let is_prose = || other.holds(&self.survey.rows, |cell| cell.text.contains(' '));
            Words::of(other.name).has("name") || (is_label(&own) && is_prose())
        };
        let covers = |own: Column, other: Column| match self.grain(own, other) {
            Grain::Same => true,
            Grain::Finer => describes(own, other) && self.repeats(own),
            Grain::Other => false,
        };
        let is_finest =
            |own: &Column| tied.iter().all(|&other| other == *own || covers(*own, other));
        let finest = ordered.into_iter().find(is_finest)?;
        for &other in tied.iter().filter(|&&other| other != finest) {
            self.mapping.explain(other, format!("it follows from {}", quoted(finest.name)));
        }
        Some(finest)
    }

    /// "Vehicle" may hold models, and "Unit" the parts of a plant.
    fn doubt_coarse(&mut self, taken: Column, other: Column) -> Result<(), Invalid> {
        if self.grain(other, taken) != Grain::Finer {
            return Ok(());
        }
        let (few, many) = (self.distinct(taken), self.distinct(other));
        let filled = self.rows.iter().filter(|&&row| !is_blank(other.text(row))).count();
        if many < 2 * few || 3 * many > 2 * filled {
            return Ok(());
        }
        let doubt = format!(
            "{} has {few} values, and {} has {many} within them; say which names the unit, with {} \
             or {}",
            quoted(taken.name),
            quoted(other.name),
            self.option(Field::Unit, other),
            self.option(Field::Unit, taken)
        );
        if taken.name == Field::Unit.name() {
            self.remarks.warnings.push(doubt);
            return Ok(());
        }
        self.remarks.ask(doubt)
    }

    /// A system, an item or a serial number may be that of the part that failed.
    fn doubt_part(&mut self, taken: Column, other: Column) -> Result<(), Invalid> {
        let may_be_part =
            |c: Column| Words::of(c.name).has("system sys subject item serial unit engine tag");
        if !may_be_part(taken)
            || may_be_part(other)
                && !Words::of(other.name).has("configuration equipment asset vehicle machine")
        {
            return Ok(());
        }
        let is_unlike = match self.grain(taken, other) {
            Grain::Same => false,
            Grain::Finer => self.rows.len() >= LEAST_ROWS && !self.repeats(taken),
            Grain::Other => self.grain(other, taken) == Grain::Other,
        };
        let is_own = taken.name == Field::Unit.name();
        if is_unlike && !is_own && self.repeats(other) && other.fills_most(&self.survey.rows) {
            self.ask_which(Field::Unit, &[other, taken])?;
        }
        Ok(())
    }

    /// Every plant has its own pump P-101.
    fn doubt_shared_tags(&mut self, units: Column) {
        let places = "site siteid plant facility building station farm windfarm park werk";
        let sites = self.mapping.spare.iter().find(|column| Words::of(column.name).is(places));
        let Some(&sites) = sites.filter(|_| self.mapping.of(Field::Fleet).is_none()) else {
            return;
        };
        let mut seen: HashMap<&str, (&str, bool)> = HashMap::default();
        for &row in self.rows.iter().filter(|&&row| !is_blank(sites.text(row))) {
            let (first, is_shared) =
                seen.entry(units.text(row)).or_insert((sites.text(row), false));
            *is_shared |= *first != sites.text(row);
        }
        let shared = seen.values().filter(|(_, is_shared)| *is_shared).count();
        // Some units move.
        if shared > 0 && 4 * shared >= seen.len() {
            self.remarks.warnings.push(format!(
                "{shared} of {} units have rows under more than one {}; if those are different \
                 machines, add --column unit={}",
                seen.len(),
                quoted(sites.name),
                argument(format_args!("{}+{}", sites.name, units.name))
            ));
        }
    }

    fn distinct(&self, column: Column) -> usize {
        let texts = self.rows.iter().map(|&row| column.text(row)).filter(|text| !is_blank(text));
        texts.collect::<HashSet<_>>().len()
    }

    fn grain(&self, own: Column, other: Column) -> Grain {
        let mut within: HashMap<&str, &str> = HashMap::default();
        let pairs = self.rows.iter().map(|&row| (own.text(row), other.text(row)));
        for (own, other) in pairs.filter(|(own, other)| !is_blank(own) && !is_blank(other)) {
            if *within.entry(own).or_insert(other) != other {
                return Grain::Other;
            }
        }
        let others = within.values().collect::<HashSet<_>>().len();
        if others == within.len() { Grain::Same } else { Grain::Finer }
    }
}
