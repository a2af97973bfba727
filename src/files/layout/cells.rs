//! What the steps ask of cells before their columns have a meaning, and how they write grids.

use crate::event::draft::Invalid;
use crate::files::date::{self, DateOrder};
use crate::files::grid::{Cell, Form, Grid, Row, Source};
use crate::files::number::{self, Decimal};
use crate::files::vocabulary;

const FREE_BYTES: usize = 32 << 20;
const MOST_GROWTH: usize = 20;

/// A row's cell, unless it says that it has no value.
pub fn given(row: Row<'_>, column: u32) -> Option<Cell<'_>> {
    row.cell(column).filter(|cell| !vocabulary::is_absent(cell.text))
}

pub fn texts(row: Row<'_>) -> impl Iterator<Item = &str> + Clone {
    row.cells().map(|(_, cell)| cell.text)
}

pub fn has_digit(text: &str) -> bool {
    text.contains(char::is_numeric)
}

pub fn has_event_word(row: Row) -> bool {
    texts(row).any(|text| vocabulary::kind(text).is_some())
}

pub fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// Whether a word is in a list that spaces part, whatever its letter case.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// A date that is not also a number.
pub fn is_date(cell: Cell) -> bool {
    has_digit(cell.text)
        && !number::is_number(cell)
        && DateOrder::ALL.into_iter().any(|order| date::parse(cell.text, order).is_some())
}

/// A number or a date.
pub fn is_value(cell: Cell) -> bool {
    has_digit(cell.text) && (number::is_number(cell) || is_date(cell))
}

/// How many ways there are to read a number or a date.
pub const READINGS: usize = DateOrder::ALL.len();

/// A value's size under each convention, since the file's own is settled later.
pub fn sizes(cell: Cell) -> [Option<f64>; READINGS] {
    match Decimal::ALL.map(|decimal| number::parse(cell, decimal)) {
        [None, None] => date::readings(cell.text)
            .map(|written| Some(written?.in_zone(None)?.as_second() as f64)),
        [point, comma] => [point, comma, None],
    }
}

/// The conventions under which every pair seen so far is in order.
#[derive(Clone, Copy)]
pub struct Order([bool; READINGS]);

impl Order {
    pub fn new() -> Self {
        Self([true; READINGS])
    }

    /// Whether the order still holds, once it is known that `low` should not exceed `high`.
    pub fn add(&mut self, low: Cell, high: Cell) -> bool {
        if self.holds() {
            for ((holds, low), high) in self.0.iter_mut().zip(sizes(low)).zip(sizes(high)) {
                *holds &= low.zip(high).is_some_and(|(low, high)| low <= high);
            }
        }
        self.holds()
    }

    pub fn holds(self) -> bool {
        self.0.contains(&true)
    }
}

/// A value without the `+` that marks it as an end, and whether it had one.
pub fn unmarked(cell: Cell<'_>) -> (Cell<'_>, bool) {
    match cell.text.strip_suffix('+').or_else(|| cell.text.strip_prefix('>')) {
        Some(text) if has_digit(text) => (Cell { text: text.trim(), ..cell }, true),
        _ => (cell, false),
    }
}

pub fn word(text: &str) -> Cell<'_> {
    Cell { text, form: Form::Typed }
}

/// How many lines a row takes in a text file.
pub fn height(row: Row) -> usize {
    1 + texts(row).map(|text| text.matches('\n').count()).sum::<usize>()
}

/// Whether an empty row lies between two rows.
pub fn are_apart(upper: Row, lower: Row) -> bool {
    lower.line() > upper.line() + height(upper)
}

/// An empty grid that is read by the conventions of another.
pub fn like(grid: &Grid) -> Grid {
    let mut like = Grid::new(grid.source.clone());
    like.name.clone_from(&grid.name);
    like
}

/// A grid like another, that begins with a header of its own.
pub fn headed<'a>(grid: &Grid, line: usize, names: impl Iterator<Item = &'a str>) -> Grid {
    let mut headed = like(grid);
    if matches!(headed.source, Source::Json(_)) {
        headed.source = Source::Sheet;
    }
    let names: Vec<_> = (0..).zip(names.map(word)).collect();
    write(&mut headed, line, names.len(), names);
    headed
}

pub fn write<'a>(
    grid: &mut Grid,
    line: usize,
    width: usize,
    cells: impl IntoIterator<Item = (u32, Cell<'a>)>,
) {
    for (column, cell) in cells {
        grid.push(column, cell.text, cell.form);
    }
    grid.end_row(line, width);
}

/// A long value written into very many rows must not take all memory.
pub fn check_growth(new: &Grid, old: &Grid) -> Result<(), Invalid> {
    if new.text_bytes() <= FREE_BYTES + MOST_GROWTH * old.text_bytes() {
        return Ok(());
    }
    Err(Invalid(format!(
        "written into each of their rows, the values that the table gives once make it over \
         {MOST_GROWTH} times as large; delete the columns of long text"
    )))
}

/// Copies a row, `shift` columns to the right.
pub fn copy(grid: &mut Grid, row: Row, shift: u32) {
    match row.fault() {
        Some(fault) => grid.fail_row(row.line(), fault.into()),
        None => {
            let cells = row.cells().map(|(column, cell)| (column + shift, cell));
            write(grid, row.line(), row.width() + shift as usize, cells);
        }
    }
}
