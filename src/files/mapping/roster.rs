//! The columns of a list of units.

use compact_str::CompactString;
use foldhash::HashSet;

use super::candidates::{Chooser, MOST_JUDGED};
use super::{Candidate, Mapping};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::grid::Row;
use crate::files::names::loosely;
use crate::files::options::{Field, Options};
use crate::files::remarks::{Remarks, listed};
use crate::files::stack::Heading;
use crate::files::tally::{MOST_TYPES, Tally};
use crate::files::vocabulary::hints::Measure;
use crate::files::vocabulary::{self, Rank, Words, hints, values};

/// The fields that a roster can give.
pub const FIELDS: [Field; 6] =
    [Field::Fleet, Field::Unit, Field::InService, Field::Retired, Field::EntryAge, Field::EndAge];

impl<'a> Mapping<'a> {
    /// `names` are the loose names of the units that have events.
    pub fn of_roster(
        heading: &'a Heading,
        rows: &[Row<'a>],
        names: &HashSet<CompactString>,
        events: &Mapping,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let mut chosen = options.roster_columns.clone();
        if let Some((field, _)) = chosen.iter().find(|(field, _)| !FIELDS.contains(field)) {
            let (name, known) = (field.name(), FIELDS.map(Field::name).join(", "));
            return Err(Invalid(format!("a roster has no {name}; its fields are {known}")));
        }
        let parts = || events.unit_prefix.iter().copied().chain(events.of(Field::Unit));
        if !events.unit_prefix.is_empty() && chosen.iter().all(|c| c.0 != Field::Unit) {
            chosen.push((Field::Unit, parts().map(|c| c.name).collect::<Vec<_>>().join("+")));
        }
        let mut chooser = Chooser::new(heading, rows, &chosen, options, remarks)?;
        chooser.flag = "--roster-column";
        chooser.mapping.is_native = false;
        if chooser.is_open(Field::Unit) {
            chooser.choose_key(names)?;
        }
        if let Some(fleets) = events.of(Field::Fleet).and_then(|c| heading.named(c.name).ok()) {
            chooser.take_first(Field::Fleet, &[surely(Field::Fleet, fleets)])?;
        }
        let mut fleets = chooser.named_rivals(Field::Fleet);
        fleets.retain(|c| chooser.repeats(c.column) && !Words::of(c.column.name).has("no"));
        chooser.take_first(Field::Fleet, &fleets)?;
        chooser.choose_roster_dates()?;
        if let Some(ages) = events.of(Field::Age) {
            chooser.choose_meters(ages)?;
        }
        let is_state = |column: &Column| {
            Words::of(column.name).mentions("status state")
                && Tally::of(*column, rows, MOST_TYPES).is_some_and(|t| t.any(values::is_gone))
        };
        let states = chooser.mapping.spare.iter().copied().find(is_state);
        chooser.mapping.unit_state = chooser.mapping.unit_state.or(states);
        Ok(chooser.mapping)
    }

    /// Whether a roster may hold present readings.
    pub fn has_meters(heading: &Heading, options: &Options) -> bool {
        options.roster_columns.iter().any(|c| c.0 == Field::EndAge && !c.1.is_empty())
            || heading
                .columns()
                .take(MOST_JUDGED)
                .any(|column| meter_rank(column).is_some_and(|r| r < 3))
    }
}

fn surely(field: Field, column: Column) -> Candidate {
    Candidate { field, rank: Rank::Exact, column }
}

/// How surely a roster's header is that of a present reading. A bare "age" is mostly in years.
fn meter_rank(column: Column) -> Option<u8> {
    match vocabulary::guess(column.name)? {
        (Field::EndAge, _) => Some(1),
        (Field::Age, _) if Words::of(column.name).has("age years") => Some(3),
        (Field::Age, _) => Some(2),
        _ => None,
    }
}

impl<'a> Chooser<'a, '_> {
    /// The column that has most of the names that the events use.
    fn choose_key(&mut self, names: &HashSet<CompactString>) -> Result<(), Invalid> {
        let merit = |column: &Column| {
            let own = self.rows.iter().map(|&row| loosely(column.text(row)));
            let found = own.filter(|name| names.contains(name)).collect::<HashSet<_>>().len();
            let is_named = |c: &Candidate| c.column == *column && c.field == Field::Unit;
            // A column of row numbers has every unit that is named by a small number.
            let is_named = self.candidates.iter().any(is_named) && 2 * found >= names.len();
            (is_named, found, !self.repeats(*column))
        };
        let merits = self.mapping.spare.iter().take(MOST_JUDGED).map(|c| (merit(c), *c));
        let merits: Vec<_> = merits.collect();
        let best = merits
            .into_iter()
            .rev()
            .max_by_key(|(merit, _)| *merit)
            .filter(|(merit, _)| merit.1 > 0);
        let named =
            || self.rivals(Field::Unit).first().map(|c| c.column).filter(|_| names.is_empty());
        let Some(column) = best.map(|best| best.1).or_else(named) else {
            let mut names: Vec<_> = names.iter().collect();
            names.sort_unstable();
            return Err(Invalid(format!(
                "no column has the names that the events give their units, such as {}; choose a \
                 column that both tables have with --column unit=HEADER and --roster-column \
                 unit=HEADER; {}",
                listed(names.iter().take(3)),
                self.heading.shown()
            )));
        };
        self.mapping.take(Field::Unit, column);
        self.mapping.explain(column, "it has the names that the events use");
        Ok(())
    }

    fn choose_roster_dates(&mut self) -> Result<(), Invalid> {
        for column in self.mapping.unread().take(MOST_JUDGED) {
            let words = Words::of(column.name);
            let field = match () {
                () if words.is("start startdate since from begin") => Field::InService,
                () if words
                    .is("end enddate until to removed dateremoved removedon removaldate") =>
                {
                    Field::Retired
                }
                () => continue,
            };
            self.candidates.push(Candidate { field, rank: Rank::Hint(0), column });
        }
        for field in [Field::InService, Field::Retired] {
            let mut rivals = self.rivals(field);
            let is_given = |c: &Candidate| c.column.cells(self.rows).next().is_some();
            // Where every unit was sold, the list is its maker's, and the sale began its service.
            let is_sale = |c: &Candidate| {
                (c.field, c.rank) == (Field::Retired, Rank::Hint(1))
                    && c.column.cells(self.rows).count() == self.rows.len()
            };
            let is_dated = |c: &Candidate| {
                !c.rank.is_hint() || (c.column.holds_dates(self.rows) && !is_sale(c))
            };
            let unread = rivals
                .iter()
                .find(|c| c.field == Field::Retired && is_given(c) && !is_dated(c))
                .copied();
            rivals.retain(|c| is_given(c) && is_dated(c));
            if let Some(unread) = unread.filter(|_| rivals.is_empty() && self.is_open(field)) {
                if unread.column.holds(self.rows, |cell| values::ticked(cell.text).is_some()) {
                    self.mapping.unit_state = Some(unread.column);
                } else {
                    self.remarks.warnings.push(format!(
                        "the roster's {} is not read; if it holds the days of retirement, empty the \
                         cells of units in service and add {}",
                        quoted(unread.column.name),
                        self.option(field, unread.column)
                    ));
                }
            }
            self.take_first(field, &rivals)?;
        }
        // Only some units have a day of retirement, whatever it is called.
        let may_retire = |column: &Column| {
            column.holds_dates(self.rows)
                && hints::event_date(column.name).is_some()
                && 3 * column.cells(self.rows).count() <= 2 * self.rows.len()
        };
        let unread = self.mapping.unread().take(MOST_JUDGED).find(may_retire);
        if let Some(column) = unread.filter(|_| self.is_open(Field::Retired)) {
            let (name, option) = (quoted(column.name), self.option(Field::Retired, column));
            self.remarks.warnings.push(format!("the roster's {name} is not read; if units left the fleet on those days, add {option}"));
        }
        let starts = self.mapping.of(Field::InService).filter(|_| self.chosen.is_empty());
        if let Some(starts) = starts.filter(|c| hints::field(c.name) == Some((Field::InService, 1)))
        {
            let name = quoted(starts.name);
            self.remarks.notes.push(format!("{name} is taken for the day that service began"));
        }
        Ok(())
    }

    fn choose_meters(&mut self, ages: Column) -> Result<(), Invalid> {
        let numeric = |column: &Column| column.holds_numbers(self.rows);
        let own_words = Words::of(ages.name);
        let ranked = self.mapping.unread().take(MOST_JUDGED).filter(numeric).filter_map(|column| {
            let words = Words::of(column.name);
            let is_alike = own_words.iter().all(|word| words.has(word));
            let rank = meter_rank(column).or((words.iter().eq(own_words.iter())).then_some(2))?;
            let rank = Rank::Hint(rank + if is_alike { 0 } else { 4 });
            (rank != Rank::Hint(7)).then_some(Candidate { field: Field::EndAge, rank, column })
        });
        let mut meters: Vec<_> = ranked.collect();
        meters.sort_by_key(|c| c.rank);
        let unlike = meters.first().map(|c| c.column).filter(|_| self.is_open(Field::EndAge));
        meters.retain(|c| !Measure::differ(ages.name, c.column.name));
        if let Some(unlike) = unlike.filter(|_| meters.is_empty()) {
            self.remarks.ask(format!(
                "{} is in another measure than the events' {}; convert one of them, or leave the \
                 readings out with --roster-column end_age=",
                quoted(unlike.name),
                quoted(ages.name)
            ))?;
        }
        self.take_first(Field::EndAge, &meters)?;
        let mut entries = self.rivals(Field::EntryAge);
        entries.retain(|c| numeric(&c.column));
        self.take_first(Field::EntryAge, &entries)
    }
}
