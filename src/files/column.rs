//! One column, and what sort of values it has.

use super::grid::{Cell, Place, Row};
use super::vocabulary::{self, hints};
use super::{date, number};
use crate::event::Kind;

/// How many rows are looked at to tell what sort of values a column has.
pub const SAMPLE_ROWS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column<'a> {
    pub index: u32,
    pub name: &'a str,
}

/// How many of a column's first values are event words, the best first. Most is enough for a
/// column of types, so that an unknown word is reported as such.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EventWords {
    All,
    Most,
    Few,
}

impl Column<'_> {
    /// The column's cells with their places.
    pub fn cells<'r>(
        self,
        rows: &[Row<'r>],
    ) -> impl Iterator<Item = (Place<'r>, Cell<'r>)> + Clone {
        let index = self.index;
        rows.iter().filter_map(move |row| row.cell(index).map(|cell| (row.place(), cell)))
    }

    pub fn first_values<'r>(self, rows: &[Row<'r>]) -> impl Iterator<Item = Cell<'r>> + Clone {
        let cells = self.cells(&rows[..rows.len().min(SAMPLE_ROWS)]).map(|(_, cell)| cell);
        cells.filter(|cell| !vocabulary::is_absent(cell.text))
    }

    /// Whether the column has values, and its first ones all pass a test.
    pub fn holds(self, rows: &[Row], test: impl Fn(Cell) -> bool) -> bool {
        let mut cells = self.first_values(rows).peekable();
        cells.peek().is_some() && cells.all(test)
    }

    /// The empty text for an empty cell.
    pub fn text<'r>(self, row: Row<'r>) -> &'r str {
        row.cell(self.index).map_or("", |cell| cell.text)
    }

    /// Whether the column has values, and nearly all its first ones pass, since one may be wrong.
    fn holds_mostly(self, rows: &[Row], test: impl Fn(Cell) -> bool) -> bool {
        let is_given = |cell: &Cell| !vocabulary::is_absent(cell.text) && !date::is_none(cell.text);
        let cells = self.cells(rows).map(|(_, cell)| cell).filter(is_given).take(100);
        let (passed, all) =
            cells.fold((0, 0), |(passed, all), cell| (passed + usize::from(test(cell)), all + 1));
        passed > 0 && 5 * passed >= 4 * all
    }

    pub fn holds_numbers(self, rows: &[Row]) -> bool {
        self.holds_mostly(rows, number::is_number)
    }

    /// A bare number is a date only under a header that says so.
    pub fn holds_dates(self, rows: &[Row]) -> bool {
        let is_named = hints::names_date_outright(self.name);
        self.holds_mostly(rows, |cell| match cell.text.parse::<f64>() {
            Ok(_) => is_named && date::is_recent_number(cell.text),
            Err(_) => !number::is_number(cell) && date::readings(cell.text) != [None; 3],
        })
    }

    /// Whether at least half of the rows have a value.
    pub fn fills_most(self, rows: &[Row]) -> bool {
        2 * self.first_values(rows).count() >= rows.len().min(SAMPLE_ROWS)
    }

    pub fn event_words(self, rows: &[Row]) -> EventWords {
        let cells = self.first_values(rows);
        let known = cells.clone().filter(|cell| vocabulary::kind(cell.text).is_some()).count();
        match cells.count() {
            all if 2 * known <= all => EventWords::Few,
            all if known < all => EventWords::Most,
            _ => EventWords::All,
        }
    }

    /// Whether some row says that it is no failure. One letter may as well be a grade.
    pub fn names_other_events(self, rows: &[Row]) -> bool {
        let mut words = self.first_values(rows).map(|cell| cell.text).filter(|word| word.len() > 1);
        words.any(|word| {
            vocabulary::is_renewal(word)
                || vocabulary::kind(word).is_some_and(|kind| kind != Kind::Failure)
        })
    }
}
