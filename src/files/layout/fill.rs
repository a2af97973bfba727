//! Values that are written once above their rows, written into each.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::cells::{self, given};
use super::written_once::{self, Verdict};
use super::{Report, Reshaped, headings};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::{Column, EventWords};
use crate::files::grid::{Cell, Grid, Row};
use crate::files::options::Field;
use crate::files::remarks::{Remarks, listed};

/// A sparse table with more columns than this to fill would grow out of all proportion.
const MOST_CARRIED: usize = 64;

/// How far down a value holds.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    NextValue,
    NextUnit,
}

#[derive(Default)]
struct Plan {
    columns: BTreeMap<u32, Reach>,
    units: Option<u32>,
    /// Each unit has a row of its own, which is no event.
    is_headed: bool,
}

pub fn down(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let Report { header, options, .. } = report;
    let mut plan = Plan::default();
    for name in &options.fill_down {
        plan.columns.insert(header.named(name)?, Reach::NextValue);
    }
    // In JSON a missing key repeats nothing.
    let open = |column: &u32| {
        header.row.is_some()
            && !plan.columns.contains_key(column)
            && report.below().any(|row| row.cell(*column).is_none())
    };
    let units = header.unit_columns.first().copied();
    let [open_units, types, dates] =
        [units, types(report), header.columns(Field::Time).next()].map(|c| c.filter(open));
    if plan.columns.is_empty() && open_units.or(types).or(dates).is_none() {
        return Ok(None);
    }
    let mut rows = report.body();
    rows.retain(|row| row.fault().is_none());
    let skip = "if such rows are to be left out, add --skip-invalid";
    if let Some(column) = open_units {
        let verdict = match written_once::of_units(report, &rows, column) {
            Verdict::Yes if report.is_declared_plain() => Verdict::No,
            verdict => verdict,
        };
        // The further lines of an order lack its date too.
        let are_lines = written_once::event_clocks(report, &rows, column).is_empty();
        let other = match header.clock_columns.first().filter(|_| are_lines) {
            Some(&clock) => format!("--fill-down {} too; {skip}", quoted(header.name(clock))),
            None => skip.into(),
        };
        plan.follow(verdict, column, (&other, options.skip_invalid), report, remarks)?;
    }
    if let Some(column) = types {
        let verdict = match written_once::of_types(report, &rows, column) {
            Verdict::Yes if report.is_declared_plain() => Verdict::No,
            verdict => verdict,
        };
        // Reports leave out repeated values in the columns that they sort by, which come first.
        let is_late = header.clock_columns.iter().all(|&clock| clock < column);
        let other = "if they are failures, add --type-value =failure";
        plan.follow(verdict, column, (other, is_late), report, remarks)?;
    }
    if let Some(column) = dates {
        let verdict = written_once::of_dates(report, &rows, column);
        plan.follow(verdict, column, (skip, options.skip_invalid), report, remarks)?;
    }
    if plan.columns.is_empty() {
        return Ok(None);
    }
    if let Some(units) = units.filter(|units| plan.columns.contains_key(units)) {
        plan.add_group_columns(report, &rows, units);
    }
    plan.write(report, &rows, remarks).map(Some)
}

/// The column of types, by its header or by the event words in it.
fn types(report: &Report) -> Option<u32> {
    let header = &report.header;
    if report.options.columns.iter().any(|column| column.0 == Field::Type) {
        return header.columns(Field::Type).next();
    }
    let rows: Vec<_> = report.below().take(crate::files::column::SAMPLE_ROWS).collect();
    let unknown = header.names.iter().take(MOST_CARRIED).map(|name| name.0);
    let mut columns =
        header.columns(Field::Type).chain(unknown.filter(|&c| header.role(c).is_none()));
    let is_worded = |&index: &u32| Column { index, name: "" }.event_words(&rows) != EventWords::Few;
    columns.find(is_worded).or_else(|| header.columns(Field::Type).next())
}

impl Plan {
    /// `other` is the advice for empty cells that repeat nothing, and whether to take that reading.
    fn follow(
        &mut self,
        verdict: Verdict,
        column: u32,
        (other, goes_on): (&str, bool),
        report: &Report,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        match verdict {
            Verdict::No => {}
            Verdict::Yes => {
                self.columns.insert(column, Reach::NextValue);
                remarks.account.settled.fill_down.push(report.header.name(column).into());
            }
            Verdict::Doubtful(line) => {
                let doubt = format!(
                    "line {line}: {name} is empty; if its empty cells repeat the value above them, \
                     add --fill-down {name}",
                    name = quoted(report.header.name(column))
                );
                if !goes_on {
                    return Err(Invalid(format!("{doubt}, and {other}")));
                }
                remarks.warnings.push(doubt);
            }
        }
        Ok(())
    }

    /// Adds the columns that describe a unit, which have values only where it is named.
    fn add_group_columns(&mut self, report: &Report, rows: &[Row], units: u32) {
        let header = &report.header;
        let clocks = written_once::event_clocks(report, rows, units);
        self.units = Some(units);
        self.is_headed = written_once::is_headed(rows, units, &clocks);
        let continued = rows.iter().filter(|row| row.cell(units).is_none());
        let used: HashSet<u32> = continued.flat_map(|row| row.cells().map(|cell| cell.0)).collect();
        let first_used = used.iter().copied().filter(|&column| column > units).min().unwrap_or(0);
        let describes = |&column: &u32| match header.role(column) {
            Some(Field::Fleet | Field::InService) => true,
            Some(Field::Cost | Field::Count | Field::DowntimeHours | Field::Id) => false,
            Some(Field::Type | Field::Mode | Field::Age | Field::Time) => self.is_headed,
            _ => self.is_headed || column < first_used,
        };
        let unused = header.names.iter().map(|name| name.0).filter(|c| !used.contains(c));
        for column in unused.filter(describes).take(MOST_CARRIED).collect::<Vec<_>>() {
            let is_outer = column < units && written_once::is_distinct(rows, column);
            let reach = if is_outer { Reach::NextValue } else { Reach::NextUnit };
            self.columns.entry(column).or_insert(reach);
        }
    }

    fn write(&self, report: &Report, rows: &[Row], remarks: &mut Remarks) -> Result<Grid, Invalid> {
        let header = &report.header;
        let mut grid = cells::like(report.grid);
        let mut held: BTreeMap<u32, Cell> = BTreeMap::new();
        let (mut filled, mut quiet, mut headings) = (BTreeMap::new(), Vec::new(), 0);
        let (mut body, mut written) = (rows.iter().peekable(), Vec::new());
        for row in report.grid.rows() {
            if row.fault().is_some() || body.next_if(|next| next.line() == row.line()).is_none() {
                // The row that could not be read may have named the next unit.
                held.retain(|_, _| row.fault().is_none());
                cells::copy(&mut grid, row, 0);
                continue;
            }
            let unit = self.units.and_then(|units| row.cell(units));
            if unit.is_some() {
                held.retain(|column, _| self.columns[column] == Reach::NextValue);
            }
            written.clear();
            written.extend(row.cells());
            for (&column, &cell) in held.iter().filter(|held| row.cell(*held.0).is_none()) {
                written.push((column, cell));
                *filled.entry(column).or_insert(0_usize) += 1;
            }
            held.extend(row.cells().filter(|(column, _)| self.columns.contains_key(column)));
            if let Some(unit) = unit.filter(|_| self.is_headed) {
                let is_continued =
                    |next: &&&Row| self.units.is_some_and(|u| next.cell(u).is_none());
                let has_rows = body.peek().filter(is_continued).is_some();
                let is_listing = header.columns(Field::InService).any(|c| given(row, c).is_some());
                if has_rows || !is_listing {
                    headings += 1;
                    quiet.extend((!has_rows).then_some((row.line(), unit.text)));
                    continue;
                }
            }
            written.sort_by_key(|cell| cell.0);
            let width = written.last().map_or(0, |last| last.0 as usize + 1).max(row.width());
            cells::write(&mut grid, row.line(), width, written.iter().copied());
            cells::check_growth(&grid, report.grid)?;
        }
        if !filled.is_empty() {
            let names = listed(filled.keys().map(|&column| header.name(column)));
            let count: usize = filled.values().sum();
            remarks.notes.push(format!("empty cells of {names} given the value above: {count}"));
        }
        if headings > 0 {
            remarks.notes.push(format!("rows that only head a unit's others: {headings}"));
        }
        remarks.warnings.extend(headings::without_rows(&quiet));
        Ok(grid)
    }
}
