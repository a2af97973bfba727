//! A table with a column for each unit, as Minitab takes it.

use foldhash::{HashMap, HashSet};

use super::cells::{self, Order, is_among, unmarked, word, words};
use super::{Report, Reshaped, numbered, slots};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::grid::{Cell, Row};
use crate::files::options::{Field, Layout};
use crate::files::remarks::Remarks;
use crate::files::vocabulary;

/// What a column beside a unit's may say of each of its values.
const DETAILS: [Field; 5] =
    [Field::Type, Field::Count, Field::Mode, Field::Cost, Field::DowntimeHours];

/// Each with the position of its row.
type Values<'a> = Vec<(usize, Cell<'a>)>;

struct Unit<'a> {
    name: &'a str,
    values: Values<'a>,
    details: [Values<'a>; DETAILS.len()],
}

pub fn read(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let Report { header, options, .. } = report;
    let is_forced = options.layout.is_some();
    if !is_forced && !may_name_units(report) {
        return Ok(None);
    }
    let mut told = Remarks::default();
    let rows = header.body(report.grid, &mut told);
    let units = match units(report, &rows) {
        Ok(units) if is_forced || look_like_histories(&units, report) => units,
        Err(cause) if is_forced => return Err(cause),
        _ => return Ok(None),
    };
    let values = || units.iter().flat_map(|unit| &unit.values).map(|value| unmarked(value.1));
    let has_marks = values().any(|value| value.1);
    let has_types = units.iter().any(|unit| !unit.details[0].is_empty());
    let is_rising = options.between || rise(&units);
    if !(is_forced || (is_rising && (has_marks || has_types))) {
        let gaps =
            if is_rising { "" } else { "; add --between if they are times between failures" };
        return Err(Invalid(format!(
            "the table seems to have a column for each unit, from {}; add --layout column-per-unit \
             if the last value of each is the end of its observation, or --layout \
             column-per-unit-no-ends if all are failures{gaps}",
            quoted(units[0].name)
        )));
    }
    let last_is_end = options.layout == Some(Layout::ColumnPerUnit) && !has_marks && !has_types;
    let clock = if values().take(1).any(|value| cells::is_date(value.0)) { "time" } else { "age" };
    let is_used = |&index: &usize| units.iter().any(|unit| !unit.details[index].is_empty());
    let used: Vec<_> = (1..DETAILS.len()).filter(is_used).collect();
    let names = ["unit", "type", clock].into_iter().chain(used.iter().map(|&i| DETAILS[i].name()));
    let mut grid = cells::headed(report.grid, header.line(), names);
    let (width, in_service) = (3 + used.len(), options.in_service.map(|date| date.to_string()));
    for unit in &units {
        if unit.values.is_empty() {
            let start = if clock == "age" { "0" } else { in_service.as_deref().unwrap_or("") };
            cells::write(
                &mut grid,
                header.line(),
                width,
                (0..).zip([unit.name, "start", start].map(word)),
            );
        }
        for (index, &(position, value)) in unit.values.iter().enumerate() {
            let detail = |index: usize| {
                let values: &Values = &unit.details[index];
                values.binary_search_by_key(&position, |v| v.0).map_or(word(""), |at| values[at].1)
            };
            let (value, is_marked) = unmarked(value);
            let kind = match is_marked || (last_is_end && index + 1 == unit.values.len()) {
                true => word("end"),
                false if has_types => detail(0),
                false => word("failure"),
            };
            let event =
                [word(unit.name), kind, value].into_iter().chain(used.iter().map(|&i| detail(i)));
            cells::write(&mut grid, rows[position].line(), width, (0..).zip(event));
            cells::check_growth(&grid, report.grid)?;
        }
    }
    let gap = |unit: &Unit| {
        unit.values.iter().zip(0..).find(|(value, place)| value.0 != *place).map(|own| own.1)
    };
    if let Some((unit, position)) = units.iter().find_map(|unit| Some((unit.name, gap(unit)?))) {
        let (line, unit) = (rows[position].line(), quoted(unit));
        remarks.warnings.push(format!(
            "line {line}: {unit} is empty above a later value, so a failure may be missing"
        ));
    }
    remarks.notes.append(&mut told.notes);
    remarks.warnings.append(&mut told.warnings);
    remarks.notes.push(format!("units with a column each: {}", units.len()));
    Ok(Some(grid))
}

fn stem(name: &str) -> String {
    numbered::split(name).map_or(name.into(), |split| split.0)
}

/// The position in [`DETAILS`] of what a column holds, if it is not a unit's own.
fn detail(name: &str) -> Option<usize> {
    let stem = stem(name);
    let has = |list| words(&stem).any(|word| is_among(word, list));
    let field = match () {
        () if has("retirement retired retire censor censored censoring status") => Field::Type,
        () if has("frequency freq") => Field::Count,
        // C1 and C2 are as likely to be units.
        () => vocabulary::field(&stem).filter(|_| stem.len() > 1)?.0,
    };
    DETAILS.iter().position(|&detail| detail == field)
}

fn may_name_units(report: &Report) -> bool {
    let header = &report.header;
    let is_failures = |name: &(u32, &str)| {
        numbered::split(name.1)
            .is_some_and(|split| split.0.len() > 1 && slots::names_failures(&split.0))
    };
    header.row.is_some()
        && header.names.len() > 1
        && header.unit_columns.is_empty()
        && header.clock_columns.is_empty()
        && !header.names.iter().any(is_failures)
}

fn units<'a>(report: &Report<'a>, rows: &[Row<'a>]) -> Result<Vec<Unit<'a>>, Invalid> {
    let header = &report.header;
    let mut columns: HashMap<u32, Values> = HashMap::default();
    for (position, row) in rows.iter().enumerate() {
        let refusal = |cause| Invalid(format!("line {}: {cause}", row.line()));
        row.fault().map_or(Ok(()), |fault| Err(refusal(fault)))?;
        // Minitab writes a star for a missing value.
        for (column, cell) in
            row.cells().filter(|c| !vocabulary::is_absent(c.1.text) && c.1.text != "*")
        {
            if header.name(column).is_empty() && column > header.names[0].0 {
                return Err(refusal("a value stands in a column that names no unit"));
            }
            columns.entry(column).or_default().push((position, cell));
        }
    }
    let (mut units, mut details) = (Vec::new(), [const { Vec::new() }; DETAILS.len()]);
    let mut names = HashSet::default();
    for (index, &(column, name)) in header.names.iter().enumerate() {
        let values = columns.remove(&column).unwrap_or_default();
        let counts_rows = || {
            values.iter().all(|(position, cell)| cell.text.parse() == Ok(position + 1))
                && values.len() == rows.len()
                && !cells::has_digit(name)
        };
        match detail(name) {
            _ if index == 0 && counts_rows() => {}
            Some(detail) => details[detail].push((units.len(), values)),
            None if !names.insert(name) => {
                return Err(Invalid(format!("two columns are named {}; rename one", quoted(name))));
            }
            None => units.push(Unit { name, values, details: Default::default() }),
        }
    }
    if units.is_empty() {
        return Err(Invalid("found no column that a unit's name heads".into()));
    }
    // The columns of details follow their units one by one, or all together.
    for (detail, columns) in details.into_iter().enumerate() {
        let is_complete = columns.len() == units.len();
        for (index, (units_before, values)) in columns.into_iter().enumerate() {
            let unit = if is_complete { index } else { units_before.saturating_sub(1) };
            units[unit].details[detail] = values;
        }
    }
    Ok(units)
}

/// Each column holds only values, from the top, and the columns are ragged or named alike.
fn look_like_histories(units: &[Unit], report: &Report) -> bool {
    let is_history = |unit: &Unit| {
        let mut values = unit.values.iter().enumerate();
        values.all(|(index, value)| value.0 == index && cells::is_value(unmarked(value.1).0))
    };
    let is_ragged = units.iter().any(|unit| unit.values.len() != units[0].values.len());
    let first = stem(units[0].name);
    let are_alike = !first.is_empty() && units.iter().all(|unit| stem(unit.name) == first);
    let names_machines = super::heading::names_units(&first);
    units.len() > 1
        && units.iter().any(|unit| !unit.values.is_empty())
        && units.iter().all(is_history)
        && (is_ragged || are_alike)
        && ((are_alike && names_machines) || report.options.between || rise(units))
}

fn rise(units: &[Unit]) -> bool {
    let mut order = Order::new();
    let mut pairs = units.iter().flat_map(|unit| unit.values.windows(2));
    pairs.all(|pair| order.add(unmarked(pair[0].1).0, unmarked(pair[1].1).0))
}
