//! Turns reports into plain tables, and finds where a table has its header and its rows.

mod cells;
mod column_per_unit;
mod decoration;
mod fill;
mod furniture;
pub mod header;
mod heading;
mod headings;
mod matrix;
mod numbered;
mod outline;
mod row_per_unit;
mod slots;
mod sums;
mod tables;
mod tiers;
mod unfold;
mod written_once;

use self::header::Header;
use super::grid::{Grid, Row};
use super::options::{Layout, Options};
use super::remarks::Remarks;
use crate::event::draft::Invalid;

/// A grid as each step sees it.
struct Report<'a> {
    grid: &'a Grid,
    header: Header<'a>,
    options: &'a Options,
}

/// A step's new grid, or none where it found nothing to change.
type Reshaped = Result<Option<Grid>, Invalid>;

/// The grid as a plain table: one header, and rows that each stand by themselves and keep their
/// lines. A table that is plain already is not copied.
pub fn plain(mut grid: Grid, options: &Options, remarks: &mut Remarks) -> Result<Grid, Invalid> {
    let mut apply = |step: fn(&Report, &mut Remarks) -> Reshaped| -> Result<bool, Invalid> {
        let header = header::find(&grid, options);
        let header = header.filter(|header| header.names.len() <= header::MOST_COLUMNS);
        let Some(header) = header else { return Ok(false) };
        let reshaped = step(&Report { grid: &grid, header, options }, remarks)?;
        Ok(reshaped.map(|reshaped| grid = reshaped).is_some())
    };
    apply(tiers::join)?;
    apply(tables::side_by_side)?;
    apply(tables::stacked)?;
    let was_wide = apply(wide)?;
    if !was_wide {
        apply(headings::spread)?;
    }
    if !was_wide || !options.fill_down.is_empty() {
        apply(fill::down)?;
    }
    Ok(grid)
}

fn wide(report: &Report, remarks: &mut Remarks) -> Reshaped {
    match report.options.layout {
        Some(Layout::RowPerEvent) => Ok(None),
        Some(Layout::RowPerUnit) => row_per_unit::read(report, remarks),
        Some(Layout::ColumnPerUnit | Layout::FailuresPerUnit) => {
            column_per_unit::read(report, remarks)
        }
        None if report.header.is_native() => Ok(None),
        None => {
            matrix::refuse(report)?;
            match column_per_unit::read(report, remarks)? {
                None => row_per_unit::read(report, remarks),
                read => Ok(read),
            }
        }
    }
}

impl<'a> Report<'a> {
    /// The rows above the header.
    fn above(&self) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
        self.grid.rows().take(self.header.row.map_or(0, |row| row.0))
    }

    /// The rows below the header, decoration among them.
    fn below(&self) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
        self.grid.rows().skip(self.header.row.map_or(0, |row| row.0 + 1))
    }

    fn body(&self) -> Vec<Row<'a>> {
        self.header.body(self.grid, &mut Remarks::default())
    }

    /// Whether the user has said that each row is an event.
    fn is_declared_plain(&self) -> bool {
        self.options.layout == Some(Layout::RowPerEvent)
    }
}
