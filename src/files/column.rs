//! One column, and what sort of values it has.

use super::grid::{Cell, Row};
use super::vocabulary;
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
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EventWords {
    All,
    Most,
    Few,
}

impl Column<'_> {
    /// The column's cells with their lines.
    pub fn cells<'r>(self, rows: &[Row<'r>]) -> impl Iterator<Item = (usize, Cell<'r>)> + Clone {
        let index = self.index;
        rows.iter().filter_map(move |row| Some((row.line(), row.cell(index)?)))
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
