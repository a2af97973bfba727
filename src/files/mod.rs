//! Files of events as people save them: CSV and its relatives, xlsx, JSON and JSON Lines.
//!
//! Each format is split into a `Grid` of cells. The header gives columns their fields, whole
//! columns settle how numbers, dates and types are written, and only then are rows read.

mod attributes;
mod column;
mod conventions;
pub mod date;
mod evidence;
mod exposure;
mod formats;
mod gather;
mod grid;
mod kinds;
mod layout;
mod mapping;
pub mod number;
pub mod options;
mod plausibility;
mod remarks;
mod row;
mod spelling;
mod suggestions;
mod table;
#[cfg(feature = "daemon")]
pub mod traces;
mod vocabulary;

#[cfg(test)]
mod tests;

use self::gather::Gatherer;
use self::grid::Grid;
use self::layout::header;
use self::mapping::Mapping;
pub use self::options::FleetRules;
use self::options::{Field, Options};
pub use self::remarks::Remarks;
use self::row::RowReader;
pub use self::table::Table;
use crate::event::draft::{Invalid, check_not_ahead};
use crate::event::limits::quoted;
use crate::event::{Clock, DEFAULT_FLEET};

/// Reads a file of any of the formats, which its content tells apart.
pub fn read(
    bytes: &[u8],
    options: &Options,
    settings: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<Table, Invalid> {
    if let Some(now) = options.present() {
        check_not_ahead("--in-service", options.in_service, now)?;
    }
    let grids = formats::open(bytes, &options.sheets, options, remarks)?;
    let grid = layout::plain(sheet_of_events(grids, options, remarks)?, options, remarks)?;
    let no_events = || Invalid("the file has no events".into());
    let header = header::find(&grid, options).ok_or_else(|| unsplit(&grid))?;
    if header.names.len() > header::MOST_COLUMNS {
        let (count, limit) = (header.names.len(), header::MOST_COLUMNS);
        return Err(Invalid(format!("the file has {count} columns, over the limit of {limit}")));
    }
    let rows = header.body(&grid, remarks);
    if rows.is_empty() {
        return Err(if header.recognised > 0 { no_events() } else { unsplit(&grid) });
    }
    let default_clock = settings(options.fleet.as_deref().unwrap_or(DEFAULT_FLEET)).clock;
    let mapping = Mapping::choose(&header, &rows, options, default_clock, remarks)?;
    remarks.notes.push(mapping.describe(&rows));
    if mapping.of(Field::Unit).or(mapping.of(Field::Target)).is_none() {
        remarks.warnings.push("no column names a unit, so all rows are read as one unit's".into());
    }
    let reader = RowReader::new(&grid, &header, &mapping, &rows, options, remarks)?;

    let has_dates = mapping.of(Field::Time).or(mapping.of(Field::InService)).is_some();
    let open_clock = has_dates && options.clock.is_none();
    let dated = if open_clock { gather::dated_fleets(&reader, &rows) } else { Vec::new() };
    let rules = |fleet: &str| {
        let is_dated = dated.binary_search_by(|dated| dated.as_str().cmp(fleet)).is_ok();
        let rules = settings(fleet);
        let clock = if is_dated { Clock::Calendar } else { options.clock.unwrap_or(rules.clock) };
        FleetRules { clock, ..rules }
    };
    let between = holds_gaps(&mapping, options, remarks)?;
    let mut gatherer = Gatherer::new(&rules, options, between);
    gatherer.add_rows(&reader, &rows, remarks)?;
    let Gatherer { mut table, in_service, listed, .. } = gatherer;
    plausibility::check_names(table.ledger.events(), remarks);
    plausibility::check_renewals(table.ledger.events(), remarks);
    if !between {
        plausibility::check_order(
            table.ledger.events(),
            mapping.of(Field::Unit).is_some(),
            remarks,
        )?;
    }
    if table.lines.is_empty() && in_service.is_empty() {
        return Err(no_events());
    }
    exposure::complete(&mut table, &in_service, options, &rules, remarks)?;
    table.describe_starts(listed);
    if options.partial {
        table.grids.push(grid);
    }
    if table.lines.is_empty() { Err(no_events()) } else { Ok(table) }
}

/// Why a file gave no header with rows below it.
fn unsplit(grid: &Grid) -> Invalid {
    let fault = grid.rows().find_map(|row| Some(format!("line {}: {}", row.line(), row.fault()?)));
    Invalid(fault.unwrap_or_else(|| match grid.rows().len() {
        0 => "the file is empty".into(),
        _ => "found no header, such as unit,type,age, with rows below it".into(),
    }))
}

/// Whether the ages are times between failures.
fn holds_gaps(
    mapping: &Mapping,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<bool, Invalid> {
    match mapping.of(Field::Age) {
        None if options.between => Err(Invalid(
            "--between needs a column of ages; name it with --column age=HEADER".into(),
        )),
        Some(ages) if !options.between && vocabulary::names_gaps(ages.name) => {
            remarks.notes.push(format!("{} is read as times between failures", quoted(ages.name)));
            Ok(true)
        }
        _ => Ok(options.between),
    }
}

/// The one table that holds events.
fn sheet_of_events(
    grids: Vec<Grid>,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Grid, Invalid> {
    let recognised = |grid: &Grid| header::find(grid, options).map(|header| header.recognised);
    let tables: Vec<_> = grids.iter().filter(|grid| recognised(grid) >= Some(2)).collect();
    if tables.len() > 1 {
        let names = remarks::listed(tables.iter().filter_map(|grid| grid.name.as_ref()));
        return Err(Invalid(format!(
            "the sheets {names} all hold events; choose one with --sheet"
        )));
    }
    let best = grids.into_iter().rev().max_by_key(recognised);
    let best = best.filter(|grid| grid.name.is_none() || grid.rows().len() > 0);
    let best = best.ok_or_else(|| Invalid("the workbook is empty".into()))?;
    remarks.notes.extend(best.name.iter().map(|name| format!("sheet: {}", quoted(name))));
    Ok(best)
}
