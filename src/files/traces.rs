//! Finds the rows of a file from which a stored event could have been read, by any reading.
//!
//! An event traces to a row when its fleet, unit, age and time are cells of that row, in any order
//! of dates, decimal mark or time zone. Whether that is more than chance is for the caller to judge,
//! from the columns that many events share.

mod unit;

use compact_str::{CompactString, ToCompactString};
use foldhash::HashMap;
use jiff::tz::TimeZone;
use unicode_normalization::UnicodeNormalization;

pub use self::unit::{Columns, Trace, UnitRows};
use super::Table;
use super::grid::{Grid, Row};

/// A row, with the columns in which it names a fleet and a unit.
#[derive(Debug, Clone, Copy)]
pub struct Mention<'a> {
    row: Row<'a>,
    grid: u32,
    fleet: Option<u32>,
    unit: Option<u32>,
}

/// The rows that may belong to a fleet.
pub enum Scope<'a> {
    /// As for the fleet of rows that name none.
    Everywhere,
    Rows(Vec<Mention<'a>>),
}

#[derive(Clone, Copy)]
pub struct Traces<'a> {
    grids: &'a [Grid],
    zone: Option<&'a TimeZone>,
}

impl<'a> Traces<'a> {
    /// `zone` is that in which the table was read.
    pub fn new(table: &'a Table, zone: Option<&'a TimeZone>) -> Self {
        Self { grids: &table.grids, zone }
    }

    /// Each grid's rows, less one for its header.
    pub fn row_counts(self) -> Vec<usize> {
        self.grids.iter().map(|grid| grid.rows().len().saturating_sub(1)).collect()
    }

    /// For each of these fleets, the rows that name it.
    pub fn fleets(self, names: &[&str]) -> Vec<Vec<Mention<'a>>> {
        self.find(&Scope::Everywhere, names, |row, column| Mention { fleet: Some(column), ..row })
    }

    /// For each of these units, the rows of a fleet that name it.
    pub fn units(self, scope: &Scope<'a>, names: &[&str]) -> Vec<Vec<Mention<'a>>> {
        self.find(scope, names, |row, column| Mention { unit: Some(column), ..row })
    }

    pub fn rows<'s>(self, scope: &'s Scope<'a>) -> Box<dyn Iterator<Item = Mention<'a>> + 's> {
        let of_grid = |(grid, cells): (u32, &'a Grid)| {
            cells.rows().map(move |row| Mention { row, grid, fleet: None, unit: None })
        };
        match scope {
            Scope::Everywhere => Box::new((0..).zip(self.grids).flat_map(of_grid)),
            Scope::Rows(rows) => Box::new(rows.iter().copied()),
        }
    }

    /// Reads one unit's rows, in which to trace its events. Dates are costly, and often not needed.
    pub fn read<'s>(self, rows: &'s [Mention<'a>], with_dates: bool) -> UnitRows<'s> {
        UnitRows::new(rows, with_dates.then_some(self.zone))
    }

    fn find(
        self,
        scope: &Scope<'a>,
        names: &[&str],
        at: impl Fn(Mention<'a>, u32) -> Mention<'a>,
    ) -> Vec<Vec<Mention<'a>>> {
        let mut found = vec![Vec::new(); names.len()];
        let mut places: HashMap<CompactString, Vec<usize>> = HashMap::default();
        for (place, name) in names.iter().enumerate() {
            places.entry(spelling(name)).or_default().push(place);
        }
        for row in self.rows(scope).take_while(|_| !names.is_empty()) {
            for (column, cell) in row.row.cells().filter(|cell| Some(cell.0) != row.fleet) {
                for &place in places.get(&spelling(cell.text)).into_iter().flatten() {
                    found[place].push(at(row, column));
                }
            }
        }
        found
    }
}

/// One text for all that a reader takes for one name.
fn spelling(text: &str) -> CompactString {
    let text: CompactString = if text.is_ascii() { text.into() } else { text.nfkc().collect() };
    let is_whole = |digits: &str| !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit());
    match text.split_once(['.', ',']) {
        Some((whole, "0" | "00")) if is_whole(whole) => whole.into(),
        _ if text.contains('+') => {
            let whole = text.parse().ok().filter(|number: &f64| number.fract() == 0.0);
            whole.map_or(text, |whole| (whole as i64).to_compact_string())
        }
        _ => text,
    }
}

#[cfg(test)]
impl Table {
    /// A table without events, whose grids have these cells between bars.
    pub fn of_cells(texts: &[&str]) -> Self {
        use super::grid::{Form, Source};
        let grid = |text: &&str| {
            let mut grid = Grid::new(Source::Sheet);
            for (line, row) in (1..).zip(text.lines()) {
                (0..).zip(row.split('|')).for_each(|(at, cell)| grid.push(at, cell, Form::Typed));
                grid.end_row(line, row.split('|').count());
            }
            grid
        };
        let mut table = Self::default();
        table.grids.extend(texts.iter().map(grid));
        table
    }
}
