//! Tells a table with a row for each unit, and its failures in numbered columns, from a plain one.

use foldhash::HashSet;

use super::cells::{Order, given, unmarked};
use super::slots::{self, Cells, Slots};
use super::{Report, Reshaped, unfold};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::grid::Row;
use crate::files::options::Field;
use crate::files::remarks::Remarks;
use crate::files::vocabulary;

pub fn read(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let Report { header, options, .. } = report;
    let is_forced = options.layout.is_some();
    let series = slots::candidates(report);
    let mut told = Remarks::default();
    let rows = if series.is_empty() { Vec::new() } else { header.body(report.grid, &mut told) };
    let mut slots = match Slots::find(report, series, &rows) {
        Some(slots) => slots,
        None if !is_forced => return Ok(None),
        None => {
            return Err(Invalid(
                "--layout row-per-unit needs numbered columns of ages or dates, such as \"Failure \
                 1\" and \"Failure 2\""
                    .into(),
            ));
        }
    };
    // With an age or a date of its own, each row can be an event.
    let may_be_plain = !is_forced && slots.has_values_beside(report, &rows);
    let series = &slots.moments[0].0;
    let says_failures = slots::names_failures(&series.stem);
    let is_gaps = options.between || vocabulary::names_gaps(&series.stem);
    let is_ragged = is_ragged(&slots, &rows);
    let repeat = repeated_unit(report, &rows);
    if may_be_plain && (repeat.is_some() || !(says_failures || is_ragged)) {
        return Ok(None);
    }
    let first = quoted(header.name(series.columns.values().next().copied().unwrap_or(0)));
    let is_readings = slots::names_readings(&series.stem);
    slots.find_ends(report, &rows)?;
    let disorder = if is_gaps { None } else { disorder(&slots, &rows) };
    let doubt = match (repeat, disorder) {
        _ if is_forced => None,
        (Some(line), _) => Some(format!("line {line} names a unit again")),
        (_, Some(line)) => Some(format!("on line {line} they do not rise to the end")),
        _ if is_readings => Some("they may be readings of a meter".into()),
        _ if may_be_plain && slots.ends.iter().all(Option::is_none) => {
            Some("each row has an age or a date of its own".into())
        }
        _ => None,
    };
    if let Some(doubt) = doubt {
        let doubt = format!(
            "the columns from {first} on may hold each unit's failures, but {doubt}; if they do, add \
             --layout row-per-unit, with --between if they are times between failures"
        );
        if may_be_plain && !says_failures {
            remarks.warnings.push(doubt);
            return Ok(None);
        }
        return Err(Invalid(format!(
            "{doubt}, and if each row is one event, --layout row-per-event"
        )));
    }
    remarks.notes.append(&mut told.notes);
    remarks.warnings.append(&mut told.warnings);
    unfold::rows(report, &slots, &rows, is_gaps, remarks).map(Some)
}

/// Whether the rows fill their numbered columns from the left, to different lengths.
fn is_ragged(slots: &Slots, rows: &[Row]) -> bool {
    let numbers = slots.moments[0].0.columns.keys();
    let mut lengths = HashSet::default();
    rows.iter().all(|&row| {
        let failures = slots.failures(&Cells::of(row));
        lengths.insert(failures.len());
        failures.iter().zip(numbers.clone()).all(|(failure, number)| failure.0 == *number)
    }) && lengths.len() > 1
}

fn repeated_unit(report: &Report, rows: &[Row]) -> Option<usize> {
    let header = &report.header;
    let (units, fleets) = (*header.unit_columns.first()?, header.columns(Field::Fleet).next());
    let mut seen = HashSet::default();
    let mut is_again = |&row: &Row<'_>| {
        let text = |column| given(row, column).map(|cell| cell.text.to_owned());
        text(units).is_some_and(|unit| !seen.insert((fleets.and_then(text), unit)))
    };
    rows.iter().find(|row| is_again(row)).map(|row| row.line())
}

/// The first line whose ages or dates fall. One that is no value is left for the reader to name.
fn disorder(slots: &Slots, rows: &[Row]) -> Option<usize> {
    let mut order = Order::new();
    let falls = |&&row: &&Row| {
        let row = Cells::of(row);
        let failures = slots.failures(&row).into_iter().map(|failure| failure.1);
        let all = failures.chain(slots.ends[0].and_then(|end| row.get(end)));
        let values = all.map(|cell| unmarked(cell).0).filter(|&cell| super::cells::is_value(cell));
        !values.clone().zip(values.skip(1)).all(|(low, high)| order.add(low, high))
    };
    rows.iter().find(falls).map(|row| row.line())
}
