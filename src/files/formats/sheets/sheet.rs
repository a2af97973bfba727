//! One sheet as it is read, and what its merged ranges, hidden rows and formulas make of it.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use crate::event::draft::Invalid;
use crate::event::limits::{self, quoted};
use crate::files::formats::Opener;
use crate::files::formats::budget::Budget;
use crate::files::grid::{Cell, Form, Grid, Source};
use crate::files::layout::header::MOST_COLUMNS;
use crate::files::options::HiddenRows;
use crate::files::remarks::oversized;

/// What a cell costs beside its text.
const CELL_BYTES: usize = 8;

/// What a sheet says of its rows, which count from 0.
#[derive(Default)]
pub struct Marks {
    /// The last row of each range that is merged down, by its first row and column.
    merged: HashMap<(u32, u32), u32>,
    /// In order.
    hidden: Vec<Range<u32>>,
}

impl Marks {
    pub fn merge(&mut self, (row, column): (u32, u32), last_row: u32) {
        if last_row > row {
            self.merged.insert((row, column), last_row);
        }
    }

    pub fn hide(&mut self, rows: Range<u32>) {
        match self.hidden.last_mut() {
            Some(last) if last.end == rows.start => last.end = rows.end,
            _ => self.hidden.push(rows),
        }
    }

    fn is_hidden(&self, line: usize) -> bool {
        let after = self.hidden.partition_point(|rows| (rows.start as usize) < line);
        self.hidden[..after].last().is_some_and(|rows| line <= rows.end as usize)
    }
}

pub struct Sheet {
    grid: Grid,
    pub marks: Marks,
    line: usize,
    row_start: usize,
    /// Whether every formula so far has the value 0. None if there has been no formula.
    all_zero: Option<bool>,
}

impl Sheet {
    pub fn new(budget: &mut Budget) -> Result<Self, Invalid> {
        // Sheets may share one part of a file, so each is charged at least a fixed sum.
        budget.spend(1 << 12)?;
        let (grid, marks) = (Grid::new(Source::Sheet), Marks::default());
        Ok(Self { grid, marks, line: 0, row_start: 0, all_zero: None })
    }

    /// Adds a cell. They must come row by row.
    pub fn push(
        &mut self,
        (row, column): (u32, u32),
        text: &str,
        form: Form,
        budget: &mut Budget,
    ) -> Result<(), Invalid> {
        if text.is_empty() {
            return budget.spend(1);
        }
        if row as usize + 1 != self.line {
            self.end_row()?;
            self.line = row as usize + 1;
        }
        if column as usize >= MOST_COLUMNS {
            return Err(too_wide(self.line));
        }
        // One long string can be repeated in any number of cells.
        budget.spend(text.len() + CELL_BYTES)?;
        self.grid.push(column, text, form);
        Ok(())
    }

    fn end_row(&mut self) -> Result<(), Invalid> {
        match self.grid.text_bytes() - self.row_start {
            bytes if bytes > limits::EVENT_BYTES => self.grid.fail_row(self.line, oversized(bytes)),
            _ => self.grid.end_row(self.line, 0),
        }
        self.row_start = self.grid.text_bytes();
        self.grid.make_room()
    }

    /// Notes a formula's stored value.
    pub fn computed(&mut self, is_zero: bool) {
        self.all_zero = Some(is_zero && self.all_zero != Some(false));
    }

    /// Whether there are formulas and all give 0, which some programs store without computing.
    pub fn has_only_zeros(&self) -> bool {
        self.all_zero == Some(true)
    }

    pub fn finish(
        mut self,
        name: Option<&str>,
        budget: &mut Budget,
        opener: &mut Opener,
    ) -> Result<Grid, Invalid> {
        self.end_row()?;
        let place = name.map_or("the table".into(), |name| format!("sheet {}", quoted(name)));
        if self.has_only_zeros() {
            opener.remarks.warnings.push(format!(
                "every formula in {place} has the value 0, which some programs store without \
                 computing it; if they are not all 0, recalculate the workbook and save it"
            ));
        }
        self.marks.hidden.sort_by_key(|rows| rows.start);
        let lines = self.grid.rows().map(|row| row.line());
        let mut hidden = lines.filter(|&line| self.marks.is_hidden(line));
        let hidden = hidden.next().map(|first| (first, 1 + hidden.count()));
        let choice = opener.options.hidden_rows;
        if let Some((first, count)) = hidden {
            let rows =
                if count == 1 { "1 hidden row".into() } else { format!("{count} hidden rows") };
            match choice {
                None => opener.remarks.warnings.push(format!(
                    "{place} has {rows}, from line {first}, and hidden rows are read; leave them \
                     out with --hidden-rows skip, or confirm with --hidden-rows read"
                )),
                Some(HiddenRows::Skip) => {
                    opener.remarks.notes.push(format!("left out {rows} of {place}"));
                }
                Some(HiddenRows::Read) => {}
            }
        }
        let skips = hidden.is_some() && choice == Some(HiddenRows::Skip);
        let mut grid = match skips || !self.marks.merged.is_empty() {
            true => as_shown(&self.grid, &self.marks, skips, budget)?,
            false => self.grid,
        };
        grid.name = name.map(|name| opener.choice.path(name));
        // The workbooks in an archive share its limit.
        opener.budget.spend(grid.text_bytes())?;
        Ok(grid)
    }
}

pub fn too_wide(line: usize) -> Invalid {
    Invalid(format!("line {line}: the row is over the limit of {MOST_COLUMNS} columns"))
}

/// A merged range that has begun.
struct Merged<'a> {
    cell: Cell<'a>,
    last_row: u32,
    is_shown: bool,
}

/// The grid with each merged value in all of its rows. A row that has nothing of its own is not
/// made, as a record that is merged over two rows throughout is still one record.
fn as_shown(grid: &Grid, marks: &Marks, skips: bool, budget: &mut Budget) -> Result<Grid, Invalid> {
    let mut shown = Grid::new(Source::Sheet);
    let (mut open, mut cells) = (BTreeMap::<u32, Merged>::new(), Vec::new());
    for row in grid.rows() {
        let index = (row.line() - 1) as u32;
        open.retain(|_, merged| merged.last_row >= index);
        budget.spend(open.values().map(|merged| merged.cell.text.len() + CELL_BYTES).sum())?;
        for (column, cell) in row.cells() {
            match marks.merged.get(&(index, column)) {
                Some(&last_row) => {
                    open.insert(column, Merged { cell, last_row, is_shown: false });
                }
                // Some programs keep the value in every cell of the range.
                None if open.get(&column).is_some_and(|merged| merged.cell.text == cell.text) => {}
                None => cells.push((column, cell, false)),
            }
        }
        if skips && marks.is_hidden(row.line()) {
            cells.clear();
            continue;
        }
        for (&column, merged) in &mut open {
            cells.push((column, merged.cell, std::mem::replace(&mut merged.is_shown, true)));
        }
        cells.sort_by_key(|cell| cell.0);
        cells.dedup_by_key(|cell| cell.0);
        for (column, cell, is_copy) in cells.drain(..) {
            let push = if is_copy { Grid::push_copy } else { Grid::push };
            push(&mut shown, column, cell.text, cell.form);
        }
        match row.fault() {
            Some(fault) => shown.fail_row(row.line(), fault.into()),
            None => shown.end_row(row.line(), 0),
        }
        shown.make_room()?;
    }
    Ok(shown)
}
