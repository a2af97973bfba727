//! Several tables in one sheet, side by side or one below another.

use foldhash::{HashMap, HashSet};

use super::cells::{self, given, has_digit, texts};
use super::header::{self, Header};
use super::{Report, Reshaped};
use crate::event::draft::Invalid;
use crate::files::column::SAMPLE_ROWS;
use crate::files::grid::Row;
use crate::files::options::Field;
use crate::files::remarks::Remarks;
use crate::files::vocabulary::{self, fold};

const ADVICE: &str =
    "give each a sheet or a file of its own, and name a list of units with --roster";

pub fn side_by_side(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let header = &report.header;
    if header.row.is_none() || header.recognised < 2 || report.is_declared_plain() {
        return Ok(None);
    }
    let Some(size) = period(header) else { return check_neighbours(report).map(|()| None) };
    let names = &header.names[..size];
    let mut grid = cells::headed(report.grid, header.line(), names.iter().map(|name| name.1));
    let places: HashMap<u32, usize> = header.names.iter().map(|name| name.0).zip(0..).collect();
    let mut blocks = vec![Vec::new(); header.names.len() / size];
    for row in report.below() {
        if row.fault().is_some() {
            cells::copy(&mut grid, row, 0);
        }
        for (column, cell) in row.cells() {
            let place = places.get(&column).ok_or_else(|| {
                Invalid(format!("line {}: a cell lies outside the tables' columns", row.line()))
            })?;
            blocks[place / size].push((row.line(), (place % size) as u32, cell));
        }
    }
    for row in blocks.iter().flat_map(|block| block.chunk_by(|a, b| a.0 == b.0)) {
        cells::write(
            &mut grid,
            row[0].0,
            size,
            row.iter().map(|&(_, column, cell)| (column, cell)),
        );
    }
    remarks.notes.push(format!("tables side by side, read as one: {}", blocks.len()));
    Ok(Some(grid))
}

/// The length of a run of names, with a unit and an age or a date, that the header only repeats.
fn period(header: &Header) -> Option<usize> {
    let names = &header.names;
    // pandas and R tell repeated names apart as "Date.1".
    let is_copy = |name: &str, first: &str| {
        let number = name.strip_prefix(first).and_then(|rest| rest.strip_prefix('.'));
        name == first || number.is_some_and(|number| number.parse::<u8>().is_ok())
    };
    let size = 1 + names[1..].iter().position(|name| is_copy(name.1, names[0].1))?;
    let repeats = names.iter().zip(names[..size].iter().cycle()).all(|(a, b)| is_copy(a.1, b.1));
    let has_unit = header.unit_columns.iter().any(|&column| column < names[size].0);
    (repeats && has_unit && names.len().is_multiple_of(size)).then_some(size)
}

/// An empty column parts two tables when each side has the same units in rows of its own.
fn check_neighbours(report: &Report) -> Result<(), Invalid> {
    let header = &report.header;
    let rows = report.below().take(SAMPLE_ROWS);
    let mut gaps = header.names.windows(2).filter(|pair| pair[0].0 + 1 < pair[1].0);
    let Some(gap) = gaps.next().map(|pair| pair[0].0 + 1) else { return Ok(()) };
    let side = |is_left| header.unit_columns.iter().find(move |&&c| (c < gap) == is_left);
    let Some((&left, &right)) = side(true).zip(side(false)) else { return Ok(()) };
    let unit = |row, column| given(row, column).map(|cell| cell.text);
    let units: HashSet<_> = rows.clone().filter_map(|row| unit(row, left)).collect();
    let are_alike = fold(header.name(left)) == fold(header.name(right))
        || rows.clone().any(|row| unit(row, right).is_some_and(|name| units.contains(name)));
    if !are_alike || rows.clone().all(|row| unit(row, left) == unit(row, right)) {
        return Ok(());
    }
    Err(Invalid(format!(
        "line {}: two tables stand side by side, parted by column {}; {ADVICE}, or add --layout \
         row-per-event if they are one",
        header.line(),
        gap + 1
    )))
}

pub fn stacked(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let header = &report.header;
    if header.row.is_none() || header.recognised == 0 || report.is_declared_plain() {
        return Ok(None);
    }
    check_above(report, remarks)?;
    let is_other = |&row: &Row| {
        !header.is_timed(row)
            && !header.is_repeated_by(row)
            && header.measures.is_none_or(|measures| !texts(measures).eq(texts(row)))
            && as_header(row, report).is_some()
    };
    let Some(second) = report.below().find(is_other) else { return Ok(None) };
    let columns: HashMap<_, _> = header.names.iter().map(|name| (fold(name.1), name.0)).collect();
    let mut grid = cells::like(report.grid);
    let mut moves: Option<HashMap<u32, u32>> = None;
    let (width, mut moved) = (header.row.map_or(0, |row| row.1.width()), Vec::new());
    for row in report.grid.rows() {
        if row.line() >= second.line() && (header.is_repeated_by(row) || is_other(&row)) {
            let places = row.cells().map(|(c, cell)| Some((c, *columns.get(&fold(cell.text))?)));
            moves = places.collect();
            if moves.as_ref().is_none_or(|moves| moves.len() != header.names.len()) {
                return Err(two_tables(header.line(), row.line()));
            }
        } else if let Some(moves) = moves.as_ref().filter(|_| row.fault().is_none()) {
            moved.clear();
            moved.extend(row.cells().map(|(c, cell)| (*moves.get(&c).unwrap_or(&c), cell)));
            moved.sort_by_key(|cell| cell.0);
            cells::write(&mut grid, row.line(), width, moved.iter().copied());
        } else {
            cells::copy(&mut grid, row, 0);
        }
    }
    let line = second.line();
    remarks.notes.push(format!("the table from line {line} has the same columns in another order"));
    Ok(Some(grid))
}

/// The row as a header, if it names a column of units and another field.
fn as_header<'a>(row: Row<'a>, report: &Report) -> Option<Header<'a>> {
    let is_typed = |column| given(row, column).is_some_and(|c| vocabulary::kind(c.text).is_some());
    let is_event = || {
        report.header.clocks(row).next().is_none()
            && report.header.columns(Field::Type).any(is_typed)
    };
    if texts(row).count() < 2 || texts(row).any(|t| has_digit(t) || t.contains(':')) || is_event() {
        return None;
    }
    let header = Header::new(header::names_in(row), report.options);
    let fields = [Field::Age, Field::Time, Field::InService, Field::Cost, Field::Count];
    let has = |field| header.columns(field).next().is_some();
    (has(Field::Unit) && fields.into_iter().any(has)).then_some(header)
}

/// Rows above the header are titles, and must not be a table of events.
fn check_above(report: &Report, remarks: &mut Remarks) -> Result<(), Invalid> {
    for (row, next) in report.above().zip(report.above().skip(1)) {
        let Some(upper) = as_header(row, report) else { continue };
        if upper.is_timed(next) {
            return Err(two_tables(row.line(), report.header.line()));
        } else if next.cells().any(|(_, cell)| cells::is_value(cell)) {
            let line = row.line();
            remarks.warnings.push(format!("the table on line {line} is not read; {ADVICE}"));
        }
    }
    Ok(())
}

fn two_tables(first: usize, second: usize) -> Invalid {
    Invalid(format!("lines {first} and {second} begin two tables with different columns; {ADVICE}"))
}
