//! Which of the unread columns look like attributes.

use foldhash::HashSet;

use super::column::Column;
use super::grid::{Form, Row};
use super::remarks::argument;
use super::{date, number, vocabulary};
use crate::event::limits;

/// Bounds the work on a wide file, and the length of the note.
const MOST_COLUMNS: usize = 100;
const MOST_SUGGESTED: usize = 8;
/// A few units change their site or firmware, so one in this many may have two values.
const UNITS_A_CHANGE: usize = 10;

/// The end of the note on columns, or nothing. `units` has the rows of each.
pub fn of_attributes<'a>(unread: impl Iterator<Item = Column<'a>>, units: &[Vec<Row>]) -> String {
    let likely = unread
        .take(MOST_COLUMNS)
        .filter(|column| !is_outcome(*column) && describes_units(*column, units));
    let flags: String =
        likely.take(MOST_SUGGESTED).map(|c| format!(" --attribute {}", argument(c.name))).collect();
    if flags.is_empty() { flags } else { format!("; to compare groups of units, add{flags}") }
}

/// A unit's status follows from its failures, and cannot explain them.
fn is_outcome(column: Column) -> bool {
    vocabulary::Words::of(column.name).mentions("status")
}

/// Most units have a value and keep it, and units share values unless those are amounts or dates.
fn describes_units(column: Column, units: &[Vec<Row>]) -> bool {
    let (mut filled, mut repeated, mut changed) = (0, 0, 0);
    let (mut values, mut is_ordered) = (HashSet::default(), true);
    for rows in units {
        let cells = column.cells(rows).map(|(_, cell)| cell);
        let mut cells = cells.filter(|cell| !vocabulary::is_absent(cell.text)).peekable();
        let Some(first) = cells.next() else { continue };
        if first.form == Form::Nested || first.text.len() > limits::NAME_BYTES {
            return false;
        }
        filled += 1;
        repeated += usize::from(cells.peek().is_some());
        changed += usize::from(cells.any(|cell| cell.text != first.text));
        if values.insert(first.text) && is_ordered {
            let is_date = || date::readings(first.text).iter().any(Option::is_some);
            is_ordered = number::is_number(first) || is_date();
        }
    }
    // Whole numbers that few units share are more likely serial numbers.
    let are_names = values.iter().all(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    let is_shared = 2 * values.len() <= filled;
    2 * filled > units.len()
        && values.len() > 1
        && UNITS_A_CHANGE * changed <= repeated
        && (is_shared || (is_ordered && !are_names))
}
