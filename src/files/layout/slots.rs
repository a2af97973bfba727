//! The part that each column plays in a table with a row for each unit.

use super::Report;
use super::cells::{self, given, is_among, unmarked, words};
use super::numbered::{self, Series};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::SAMPLE_ROWS;
use crate::files::grid::{Cell, Row};
use crate::files::options::Field;
use crate::files::remarks::listed;
use crate::files::vocabulary::{self, fold};

const ENDS: &str = "end ended censor censored censoring current final latest present observed \
    observation suspension suspended followup truncation retired retirement scrapped sold";
const FILLERS: &str = "of at to the until test study period follow up total reading";
const USES: &str = "run used driven operated flown accumulated lifetime";
/// Numbered columns of these are as likely to be readings of a meter as failures.
const METERS: &str = "reading meter odometer odo usage service";
/// Each is written into every event, so a sparse table must not have many.
const MOST_CARRIED: usize = 256;

pub struct Slots {
    /// The ages or dates of the failures. The first names the unit's clock.
    pub moments: Vec<(Series, Field)>,
    /// Their costs, modes and so on.
    pub details: Vec<Series>,
    /// The end of observation, for each of `moments`.
    pub ends: Vec<Option<u32>>,
    /// What describes the unit.
    pub carried: Vec<u32>,
    /// Sums and counts for the unit, which belong to none of its events.
    pub dropped: Vec<u32>,
}

fn field(name: &str) -> Option<Field> {
    vocabulary::field(name).map(|found| found.0)
}

fn is_clock(name: &str) -> bool {
    matches!(field(name), Some(Field::Age | Field::Time))
}

/// Whether a stem says that its columns are failures.
pub fn names_failures(stem: &str) -> bool {
    vocabulary::names_gaps(stem)
        || is_among(stem, "ttf")
        || words(stem).any(|word| vocabulary::kind(word) == Some(Kind::Failure))
        || ["fail", "repair", "breakdown"].iter().any(|word| fold(stem).contains(word))
}

pub fn names_readings(stem: &str) -> bool {
    !names_failures(stem) && words(stem).any(|word| is_among(word, METERS))
}

fn names_moments(stem: &str) -> bool {
    let is_plain = |word| names_failures(word) || is_clock(word) || is_among(word, FILLERS);
    is_clock(stem) || (names_failures(stem) && words(stem).all(is_plain))
}

fn names_end(name: &str) -> bool {
    let is_end = |word| is_among(word, ENDS) || is_among(word, USES) || is_among(word, "total");
    let is_plain = |word| is_end(word) || is_clock(word) || is_among(word, FILLERS);
    let is_since = fold(name).contains("sincelast");
    is_since || (words(name).any(is_end) && words(name).all(is_plain) && !is_among(name, "total"))
}

/// Whether most of some columns' first values are ages, or dates.
fn sort(rows: &[Row], is_own: impl Fn(u32) -> bool) -> Option<Field> {
    let cells = rows.iter().take(SAMPLE_ROWS).flat_map(|row| row.cells());
    let own = cells.filter(|(column, cell)| is_own(*column) && !vocabulary::is_absent(cell.text));
    let values: Vec<Cell> = own.map(|(_, cell)| unmarked(cell).0).take(SAMPLE_ROWS).collect();
    let most =
        |test: fn(Cell) -> bool| 2 * values.iter().filter(|&&v| test(v)).count() > values.len();
    let is_flag = |cell: &Cell| matches!(cell.text, "0" | "1");
    if most(cells::is_date) {
        Some(Field::Time)
    } else {
        (most(cells::is_value) && !values.iter().all(is_flag)).then_some(Field::Age)
    }
}

/// The numbered columns whose names may be those of failures' ages or dates.
pub fn candidates(report: &Report) -> Vec<Series> {
    let series = numbered::series(&report.header.names);
    let is_forced = report.options.layout.is_some();
    let is_candidate = |series: &Series| {
        let is_series = series.columns.len() > 1 || fold(&series.stem).contains("fail");
        is_forced || (is_series && names_moments(&series.stem))
    };
    if series.iter().any(is_candidate) { series } else { Vec::new() }
}

impl Slots {
    pub fn find(report: &Report, mut series: Vec<Series>, rows: &[Row]) -> Option<Self> {
        let Report { header, options, .. } = report;
        let has_known = series.iter().any(|series| names_moments(&series.stem));
        series.sort_by_key(|series| !names_failures(&series.stem));
        let (mut moments, mut details) = (Vec::<(Series, Field)>::new(), Vec::new());
        for series in series {
            let is_open =
                if has_known { names_moments(&series.stem) } else { field(&series.stem).is_none() };

            let sort = is_open
                .then(|| sort(rows, |column| series.numbers.contains_key(&column)))
                .flatten();
            match sort.filter(|sort| moments.iter().all(|other| other.1 != *sort)) {
                Some(sort) => moments.push((series, sort)),
                None => details.push(series),
            }
        }
        moments.sort_by_key(|moment| moment.1);
        let numbers = &moments.first()?.0.columns;
        // "Address 1" and "Address 2" beside five failures describe the unit.
        details.retain(|detail| {
            detail.columns.keys().eq(numbers.keys())
                || (field(&detail.stem).is_some_and(|field| field != Field::Unit)
                    && detail.columns.keys().all(|number| numbers.contains_key(number)))
        });
        details.truncate(MOST_CARRIED);
        let numbered = moments.iter().map(|moment| &moment.0).chain(&details);
        let numbered: foldhash::HashSet<_> = numbered.flat_map(|s| s.columns.values()).collect();
        let others = header.names.iter().filter(|name| !numbered.contains(&name.0));
        let (mut carried, mut dropped) = (Vec::new(), Vec::new());
        for &(column, name) in others {
            let is_attribute = options.attributes.iter().any(|other| fold(other) == fold(name));
            let is_kept = match header.role(column) {
                Some(Field::Unit | Field::Fleet | Field::InService) => true,
                Some(Field::Type) => is_attribute || sort(rows, |c| c == column).is_none(),
                Some(_) => false,
                None => !names_end(name),
            };
            if is_kept && carried.len() < MOST_CARRIED { &mut carried } else { &mut dropped }
                .push(column);
        }
        Some(Self { moments, details, ends: Vec::new(), carried, dropped })
    }

    /// The one remaining column of ages, or of dates, is the end of observation.
    pub fn find_ends(&mut self, report: &Report, rows: &[Row]) -> Result<(), Invalid> {
        let header = &report.header;
        for &(_, sought) in &self.moments {
            let is_chosen = report.options.columns.iter().any(|column| column.0 == sought);
            let is_end = |&column: &u32| match header.role(column) {
                role if is_chosen => role == Some(sought),
                role => {
                    (matches!(role, Some(Field::Age | Field::Time))
                        || names_end(header.name(column)))
                        && sort(rows, |c| c == column) == Some(sought)
                }
            };
            let ends: Vec<_> = self.dropped.iter().copied().filter(is_end).collect();
            if let [first, _, ..] = ends[..] {
                return Err(Invalid(format!(
                    "the columns {} could each be the end of observation; choose one, as in \
                     --column {}={}",
                    listed(ends.iter().map(|&column| header.name(column))),
                    sought.name(),
                    quoted(header.name(first))
                )));
            }
            self.dropped.retain(|column| !ends.contains(column));
            self.ends.push(ends.first().copied());
        }
        Ok(())
    }

    /// A row's failures on the unit's clock, with their numbers. Some programs pad with zeros.
    pub fn failures<'a>(&self, row: &Cells<'a>) -> Vec<(u32, Cell<'a>)> {
        let mut failures: Vec<_> = row.of_series(&self.moments[0].0).collect();
        failures.sort_by_key(|failure| failure.0);
        while failures.last().is_some_and(|last| last.1.text.parse() == Ok(0.0)) {
            failures.pop();
        }
        failures
    }

    pub fn has_values_beside(&self, report: &Report, rows: &[Row]) -> bool {
        let is_clock = |column: &&u32| report.header.clock_columns.contains(column);
        let mut clocks = self.dropped.iter().filter(is_clock);
        clocks.any(|&column| rows.iter().any(|&row| given(row, column).is_some()))
    }
}

/// A row's cells that have values, for finding many of them quickly.
pub struct Cells<'a>(Vec<(u32, Cell<'a>)>);

impl<'a> Cells<'a> {
    pub fn of(row: Row<'a>) -> Self {
        let mut cells: Vec<_> = row.cells().filter(|c| !vocabulary::is_absent(c.1.text)).collect();
        cells.sort_by_key(|cell| cell.0);
        Self(cells)
    }

    /// Each of the series' cells, with its number.
    pub fn of_series(&self, series: &Series) -> impl Iterator<Item = (u32, Cell<'a>)> {
        self.0.iter().filter_map(|(column, cell)| Some((*series.numbers.get(column)?, *cell)))
    }

    pub fn get(&self, column: u32) -> Option<Cell<'a>> {
        self.0.binary_search_by_key(&column, |cell| cell.0).ok().map(|index| self.0[index].1)
    }
}
