//! Signs that a file whose every row is valid does not mean what its author meant.

use foldhash::HashMap;

use super::column::Column;
use super::facts::{Unit, UnitKey, Units};
use super::grid::{Form, Row, Source};
use super::mapping::Mapping;
use super::names::loosely;
use super::options::FleetRules;
use super::remarks::Remarks;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::event::{Clock, Event, Kind};

/// A unit's ages rise or fall from row to row, or rise with their dates, where times between
/// failures do both by turns.
pub fn check_order(
    events: &[Event],
    has_units: bool,
    remarks: &mut Remarks,
) -> Result<(), Invalid> {
    let (mut rises, mut falls) = (0, 0);
    for (a, b) in events.iter().zip(events.iter().skip(1)) {
        let (a, b) = if a.time > b.time && b.time.is_some() { (b, a) } else { (a, b) };
        let is_pair = a.kind == Kind::Failure && (&a.fleet, &a.unit) == (&b.fleet, &b.unit);
        if let Some((earlier, later)) = a.age.zip(b.age).filter(|_| is_pair) {
            rises += usize::from(later > earlier);
            falls += usize::from(later < earlier);
        }
    }
    let rarer = rises.min(falls);
    if !has_units && rarer > 0 {
        return Err(Invalid(
            "found no column of units, and the ages are not in the order of one unit's; add a \
             unit column, or --between if they are times between failures"
                .into(),
        ));
    }
    if rarer >= 2 && 5 * rarer >= rises + falls {
        remarks.warnings.push(format!(
            "within units the age falls from one row to the next {falls} times and rises {rises} \
             times, as times between failures do; if that is what they are, every result is wrong \
             without --between"
        ));
    }
    Ok(())
}

/// A meter that was set back at a renewal would put the new life's failures into the old one.
pub fn check_renewals(events: &[Event], remarks: &mut Remarks) {
    let mut renewals: HashMap<_, Vec<_>> = HashMap::default();
    for event in events.iter().filter(|event| event.kind == Kind::Renew) {
        renewals.entry((&event.fleet, &event.unit)).or_default().extend(event.time.zip(event.age));
    }
    let set_back = events.iter().filter(|event| event.kind != Kind::Start).find_map(|event| {
        let (time, age) = event.time.zip(event.age)?;
        let own = renewals.get(&(&event.fleet, &event.unit))?;
        let renewal = own.iter().find(|renewal| renewal.0 < time && renewal.1 > age)?;
        Some((quoted(&event.unit), age, renewal.1))
    });
    if let Some((unit, age, renewed_at)) = set_back {
        remarks.warnings.push(format!(
            "unit {unit} is at age {age} after its renewal at {renewed_at}; ages stay cumulative, \
             so if its meter was set back, add {renewed_at} to its later ages"
        ));
    }
}

/// Growth tests number their failures 1, 2, 3 in a column that is headed as counts are.
pub fn check_counts(counts: Column, units: Option<Column>, rows: &[Row]) -> Result<(), Invalid> {
    let mut latest: HashMap<Option<&str>, u32> = HashMap::default();
    for row in rows {
        let number = row.cell(counts.index).and_then(|cell| cell.text.parse::<u32>().ok());
        let Some(number) = number.filter(|&number| number > 0) else { continue };
        let unit = units.and_then(|units| row.cell(units.index)).map(|cell| cell.text);
        if latest.insert(unit, number).unwrap_or(0) != number - 1 {
            return Ok(());
        }
    }
    if latest.values().all(|&number| number < 3) {
        return Ok(());
    }
    Err(Invalid(format!(
        "the column {name} runs 1, 2, 3 within units; if it numbers the failures, add --column \
         count=, and if each row has that many, --column count={name}",
        name = quoted(counts.name)
    )))
}

/// Names are matched exactly, as in the daemon, so a slip in one splits its unit in two.
pub fn check_names(events: &[Event], remarks: &mut Remarks) {
    let mut spellings = HashMap::default();
    for run in events.chunk_by(|a, b| a.unit == b.unit && a.fleet == b.fleet) {
        let Event { fleet, unit, .. } = &run[0];
        let first = *spellings.entry((fleet, loosely(unit))).or_insert(unit);
        if first != unit && !first.is_empty() && !unit.is_empty() {
            let (first, unit) = (quoted(first), quoted(unit));
            remarks.warnings.push(format!(
                "{first} and {unit} are read as two units; if they are one, spell them alike"
            ));
            return;
        }
    }
}

/// A formula that was never calculated would pass for a word, or for an empty cell.
pub fn check_formulas(mapping: &Mapping, rows: &[Row]) -> Result<(), Invalid> {
    let read = mapping.columns.iter().flatten().chain(&mapping.unit_prefix);
    let in_sheets = rows.first().is_some_and(|row| *row.source() == Source::Sheet);
    for column in read.filter(|_| in_sheets) {
        if let Some((place, _)) = column.cells(rows).find(|(_, cell)| cell.form == Form::Formula) {
            return Err(Invalid(format!(
                "{place}: the column {} has a formula with no stored value; open the workbook in a \
                 spreadsheet program and save it, which calculates it",
                quoted(column.name)
            )));
        }
    }
    Ok(())
}

/// What is said of units must fit the rows that were read.
pub fn check_facts(
    units: &Units,
    has_later_failures: bool,
    rules: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<(), Invalid> {
    let mut bare = units
        .0
        .iter()
        .filter_map(|(key, unit)| Some((unit.listed_on.filter(|_| unit.has_dated_rows)?, key)));
    if let Some((line, (_, unit))) = bare.next() {
        remarks.warnings.push(format!(
            "line {line} has no age or date, and only lists unit {}, which has events too; if it is \
             a failure, fill it in. Units with such a row: {}",
            quoted(unit),
            1 + bare.count()
        ));
    }
    let is_read = |(key, unit): (&UnitKey, &Unit)| {
        unit.facts.end_age.is_some() && rules(&key.0).clock == Clock::Usage
    };
    if has_later_failures && units.0.iter().any(is_read) {
        remarks.ask(
            "--as-of leaves out later failures, but the units' present readings are later too; \
             age them by their dates with --clock calendar, or give their readings on that day"
                .into(),
        )?;
    }
    Ok(())
}
