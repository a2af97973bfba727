//! The evidence that a column's empty cells repeat the value above them.

use foldhash::HashSet;

use super::Report;
use super::cells::{Order, given};
use crate::event::Kind;
use crate::files::grid::Row;
use crate::files::options::{Field, Options};
use crate::files::vocabulary::{self, fold};

/// Fewer empty cells than this fall in order by chance too often.
const LEAST_BLANKS: usize = 3;

pub enum Verdict {
    /// The cells are simply empty.
    No,
    /// From this line on, they may be either.
    Doubtful(usize),
    Yes,
}

/// How a column's values and empty cells follow each other.
struct Pattern {
    rows: usize,
    blanks: usize,
    first_blank: usize,
    /// How many values have an empty cell below them.
    groups: usize,
    /// No value is written twice.
    is_distinct: bool,
}

/// There is none if the first row is empty, or if a value is written out below itself.
fn pattern<'a>(
    rows: impl Iterator<Item = Row<'a>>,
    column: u32,
    key: Option<u32>,
) -> Option<Pattern> {
    let mut pattern = Pattern { rows: 0, blanks: 0, first_blank: 0, groups: 0, is_distinct: true };
    let (mut seen, mut above) = (HashSet::default(), None);
    for row in rows {
        let text = |column| row.cell(column).map(|cell| cell.text);
        let value = text(column).map(|value| (value, key.and_then(text)));
        match value {
            None if pattern.rows == 0 => return None,
            Some(_) if value == above => return None,
            Some((value, _)) => pattern.is_distinct = pattern.is_distinct && seen.insert(value),
            None => {
                if pattern.blanks == 0 {
                    pattern.first_blank = row.line();
                }
                pattern.blanks += 1;
                pattern.groups += usize::from(above.is_some());
            }
        }
        (above, pattern.rows) = (value, pattern.rows + 1);
    }
    (pattern.blanks > 0).then_some(pattern)
}

pub fn is_distinct(rows: &[Row], column: u32) -> bool {
    pattern(rows.iter().copied(), column, None).is_some_and(|pattern| pattern.is_distinct)
}

/// The columns of ages and dates that the rows without a unit use.
pub fn event_clocks(report: &Report, rows: &[Row], units: u32) -> Vec<u32> {
    let blanks = rows.iter().filter(|row| row.cell(units).is_none());
    let columns = report.header.clock_columns.iter().copied();
    columns.filter(|&column| blanks.clone().any(|&row| given(row, column).is_some())).collect()
}

/// Whether each unit stands in a row of its own, above rows that name none.
pub fn is_headed(rows: &[Row], units: u32, clocks: &[u32]) -> bool {
    let is_event = |row: Row| clocks.iter().any(|&column| given(row, column).is_some());
    rows.first().is_some_and(|row| row.cell(units).is_some())
        && !clocks.is_empty()
        && rows.iter().all(|&row| row.cell(units).is_none() || !is_event(row))
}

/// In a list of work orders an empty unit is an order for no asset. Such a list names a unit each
/// time, and its order owes nothing to the empty cells.
pub fn of_units(report: &Report, rows: &[Row], column: u32) -> Verdict {
    let clocks = event_clocks(report, rows, column);
    if is_headed(rows, column, &clocks) {
        return Verdict::Yes;
    }
    // A retraction needs no unit.
    let is_retraction =
        |&row: &Row| report.header.columns(Field::Target).any(|c| row.cell(c).is_some());
    let events = rows.iter().copied().filter(|row| !is_retraction(row));
    let Some(pattern) = pattern(events, column, None) else { return Verdict::No };
    let is_strong = pattern.is_distinct
        && pattern.blanks >= LEAST_BLANKS
        && pattern.groups >= 2
        && 3 * pattern.blanks >= pattern.rows
        && clocks.iter().any(|&clock| column < clock && restarts(rows, column, clock));
    match is_strong {
        true => Verdict::Yes,
        false if pattern.is_distinct || 5 * pattern.blanks >= pattern.rows => {
            Verdict::Doubtful(pattern.first_blank)
        }
        false => Verdict::No,
    }
}

/// Whether the ages or dates run one way below each unit, and not through the whole table.
fn restarts(rows: &[Row], units: u32, clock: u32) -> bool {
    [false, true].into_iter().any(|is_reversed| {
        let (mut within, mut throughout) = (Order::new(), Order::new());
        for pair in rows.windows(2) {
            let is_continued = pair[1].cell(units).is_none();
            let Some((a, b)) = given(pair[0], clock).zip(given(pair[1], clock)) else {
                if is_continued {
                    return false;
                }
                continue;
            };
            let (low, high) = if is_reversed { (b, a) } else { (a, b) };
            throughout.add(low, high);
            if is_continued && !within.add(low, high) {
                return false;
            }
        }
        !throughout.holds()
    })
}

/// An empty type means a failure, but a table that means that has no need to write "failure" too.
pub fn of_types(report: &Report, rows: &[Row], column: u32) -> Verdict {
    let Report { header, options, .. } = report;
    if options.type_values.iter().any(|(value, _)| value.is_empty()) {
        return Verdict::No;
    }
    let events = rows.iter().copied().filter(|&row| header.clocks(row).next().is_some());
    let units = header.unit_columns.first().copied();
    let Some(pattern) = pattern(events.clone(), column, units.filter(|&units| units < column))
    else {
        return Verdict::No;
    };
    let (mut has_failures, mut is_failure, mut doubt) = (false, false, None);
    for row in events {
        match row.cell(column) {
            Some(cell) => is_failure = means_failure(cell.text, options),
            None if !is_failure => doubt = doubt.or(Some(row.line())),
            None => {}
        }
        has_failures |= is_failure;
    }
    let is_coded = !options.failure_values.is_empty();
    let doubt = doubt.or(is_coded.then_some(pattern.first_blank));
    let Some(line) = doubt.filter(|_| has_failures && pattern.blanks > 1) else {
        return Verdict::No;
    };
    let is_outermost = units.is_some_and(|units| column < units);
    if is_outermost && pattern.is_distinct && 2 * pattern.blanks >= pattern.rows {
        Verdict::Yes
    } else {
        Verdict::Doubtful(line)
    }
}

fn means_failure(value: &str, options: &Options) -> bool {
    let chosen = options.type_values.iter().find(|(other, _)| fold(other) == fold(value));
    match chosen {
        Some((_, kind)) => *kind == Kind::Failure,
        None if options.failure_values.is_empty() => vocabulary::kind(value) == Some(Kind::Failure),
        None => options.failure_values.iter().any(|other| fold(other) == fold(value)),
    }
}

/// An order that is still open has no date either, so dates are never filled unasked.
pub fn of_dates(report: &Report, rows: &[Row], column: u32) -> Verdict {
    let header = &report.header;
    let is_outermost = header.unit_columns.first().is_some_and(|&units| column < units);
    let has = |row: Row, field| header.columns(field).any(|column| row.cell(column).is_some());
    let is_listing = |&row: &Row| {
        has(row, Field::InService)
            && ![Field::Type, Field::Mode, Field::Cost].into_iter().any(|field| has(row, field))
    };
    let dated = rows.iter().copied().filter(|&row| {
        row.cell(column).is_some() || (header.clocks(row).next().is_none() && !is_listing(&row))
    });
    match pattern(dated, column, None) {
        Some(pattern) if is_outermost && pattern.is_distinct && pattern.groups >= 2 => {
            Verdict::Doubtful(pattern.first_blank)
        }
        _ => Verdict::No,
    }
}
