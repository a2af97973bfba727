//! One or more plain tables as one: a header, and the rows below it.

use foldhash::HashMap;

use super::column::Column;
use super::grid::{Grid, NAME_COLUMN, Row, Source};
use super::layout::header::{self, Header};
use super::options::Options;
use super::remarks::{Remarks, listed};
use super::vocabulary::{fold, values};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// In `--column`, the name of the sheet or file that a row is in.
const NAME_HEADER: &str = "@sheet";
/// The columns that later tables add lie beyond the first one's, even those without a header.
const FIRST_ADDED: u32 = 1 << 19;

#[derive(Debug, Default)]
pub struct Heading {
    names: Vec<(u32, String)>,
    /// From a row of units of measure.
    measures: Vec<(u32, String)>,
    /// JSON has none.
    line: Option<usize>,
}

impl Heading {
    pub fn columns(&self) -> impl Iterator<Item = Column<'_>> + Clone {
        self.names.iter().map(|(index, name)| Column { index: *index, name })
    }

    pub fn is_json(&self) -> bool {
        self.line.is_none()
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns().any(|column| column.name == name)
    }

    pub fn measure(&self, column: Column) -> Option<&str> {
        self.measures.iter().find(|(index, _)| *index == column.index).map(|(_, text)| &**text)
    }

    /// The column that an option names.
    pub fn named(&self, name: &str) -> Result<Column<'_>, Invalid> {
        let mut found: Vec<_> = self.columns().filter(|column| column.name == name).collect();
        if found.is_empty() && name == NAME_HEADER {
            return Ok(Column { index: NAME_COLUMN, name: NAME_HEADER });
        } else if found.is_empty() {
            found = self.columns().filter(|column| fold(column.name) == fold(name)).collect();
        }
        // Of columns that share a header, "Date@2" is the second.
        let numbered = || {
            let (name, number) = name.rsplit_once('@')?;
            let before = number.parse::<usize>().ok()?.checked_sub(1)?;
            self.columns().filter(|column| fold(column.name) == fold(name)).nth(before)
        };
        match found[..] {
            [column] => Ok(column),
            [] => numbered().ok_or_else(|| {
                Invalid(format!("no column is named {}; {}", quoted(name), self.shown()))
            }),
            _ => Err(Invalid(format!(
                "two columns are named {}; add @1 or @2 to the name to say which",
                quoted(name)
            ))),
        }
    }

    /// The name by which an option finds the column.
    pub fn address(&self, column: Column) -> String {
        if self.named(column.name).is_ok_and(|found| found == column) {
            return column.name.into();
        }
        let alike = self.columns().filter(|other| fold(other.name) == fold(column.name));
        format!("{}@{}", column.name, 1 + alike.take_while(|other| *other != column).count())
    }

    pub fn shown(&self) -> String {
        let names = listed(self.columns().map(|column| column.name));
        match self.line {
            Some(line) => format!("the header on line {line} has {names}"),
            None => format!("the keys are {names}"),
        }
    }
}

#[derive(Debug, Default)]
pub struct Stack {
    pub heading: Heading,
    parts: Vec<Part>,
    has_planned: bool,
    /// From a header, and how many like it precede it in its table, to its column.
    columns: HashMap<(String, usize), u32>,
}

#[derive(Debug)]
struct Part {
    grid: Grid,
    body: Vec<usize>,
    columns: Vec<u32>,
}

impl Stack {
    /// Adds a table, whose columns go under those that have their headers.
    pub fn add(
        &mut self,
        mut grid: Grid,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let header = header::find(&grid, options).ok_or_else(|| unsplit(&grid))?;
        if header.names.len() > header::MOST_COLUMNS {
            let (count, limit) = (header.names.len(), header::MOST_COLUMNS);
            return Err(Invalid(format!(
                "the file has {count} columns, over the limit of {limit}"
            )));
        }
        let (rows, left_out) = header.rows(&grid, remarks);
        if rows.is_empty() && header.recognised == 0 {
            return Err(unsplit(&grid));
        }
        remarks.account.rows += rows.len() + left_out.len();
        for (line, cause) in left_out {
            remarks.account.leave_out(cause, grid.place(line));
        }
        let overlong = overlong(&grid, &header, &rows);
        let body = rows.into_iter().map(Row::position).collect();
        let moves = self.align(&header);
        for (position, reason) in overlong {
            grid.spoil(position, reason);
        }
        if !self.parts.is_empty() {
            grid.renumber(|column| moves.get(&column).copied().unwrap_or(NAME_COLUMN - 1));
        }
        // A sheet named "Preventive" gives its rows their type.
        let is_planned =
            grid.label.is_some() && grid.name.as_deref().is_some_and(values::suggests_planned);
        if is_planned && !self.parts.is_empty()
            || self.has_planned && !self.heading.has(NAME_HEADER)
        {
            self.heading.names.retain(|name| name.0 != NAME_COLUMN);
            self.heading.names.push((NAME_COLUMN, NAME_HEADER.into()));
        }
        self.has_planned |= is_planned;
        self.parts.push(Part { grid, body, columns: moves.into_values().collect() });
        Ok(())
    }

    /// Where each of a table's columns goes.
    fn align(&mut self, header: &Header) -> HashMap<u32, u32> {
        let is_first = self.parts.is_empty();
        if is_first {
            self.heading.line = header.row.map(|(_, row)| row.line());
        }
        let (mut moves, mut seen) = (HashMap::default(), HashMap::default());
        for &(own, name) in &header.names {
            let alike: &mut usize = seen.entry(fold(name)).or_default();
            let names = &mut self.heading.names;
            let index = *self.columns.entry((fold(name).into(), *alike)).or_insert_with(|| {
                let next =
                    names.iter().rfind(|name| name.0 != NAME_COLUMN).map_or(0, |last| last.0 + 1);
                let index = if is_first { own } else { next.max(FIRST_ADDED) };
                names.push((index, name.into()));
                index
            });
            *alike += 1;
            self.heading.measures.extend(header.measure(own).map(|text| (index, text.into())));
            moves.insert(own, index);
        }
        moves
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        let mut rows = Vec::with_capacity(self.parts.iter().map(|part| part.body.len()).sum());
        self.parts.iter().for_each(|part| rows.extend(part.rows()));
        rows
    }

    /// A table without the column would have its rows read as if their cells were empty.
    pub fn check_all_have(&self, column: Column) -> Result<(), Invalid> {
        let lacks = |part: &&Part| !part.body.is_empty() && !part.columns.contains(&column.index);
        match self.parts.iter().find(lacks).filter(|_| column.index != NAME_COLUMN) {
            None => Ok(()),
            Some(part) => Err(Invalid(format!(
                "{} has no column {}; tables that are read as one need the same headers, and a list of \
                 units goes after --roster",
                quoted(part.grid.label.as_deref().unwrap_or_default()),
                quoted(column.name)
            ))),
        }
    }

    pub fn into_grids(self) -> Vec<Grid> {
        self.parts.into_iter().map(|part| part.grid).collect()
    }
}

impl Part {
    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.body.iter().map(|&position| self.grid.row(position))
    }
}

/// An unquoted 1,234 moves every later cell into the wrong column.
fn overlong(grid: &Grid, header: &Header, rows: &[Row]) -> Vec<(usize, String)> {
    let Some((_, first)) = header.row.filter(|_| matches!(grid.source, Source::Delimited(_)))
    else {
        return Vec::new();
    };
    let named = first.width();
    // All rows may end in delimiters.
    let narrowest = rows.iter().map(|row| row.width()).filter(|&width| width > 0).min();
    let most = named.max(narrowest.unwrap_or(0));
    let is_overlong = |row: &&Row| {
        row.width() > most || (row.width() > named && row.cells().any(|c| c.0 as usize >= named))
    };
    let reason = |row: &Row| {
        format!(
            "the row has {} cells and the header has {named}; put a value that holds the \
             delimiter in quotation marks, or check --delimiter",
            row.width()
        )
    };
    rows.iter().filter(is_overlong).map(|row| (row.position(), reason(row))).collect()
}

/// Why a file gave no header with rows below it.
fn unsplit(grid: &Grid) -> Invalid {
    let fault = grid.rows().find_map(|row| Some(format!("line {}: {}", row.line(), row.fault()?)));
    Invalid(fault.unwrap_or_else(|| match grid.rows().len() {
        0 => "the file is empty".into(),
        _ => "found no header, such as unit,type,age, with rows below it".into(),
    }))
}
