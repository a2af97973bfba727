//! Which of the files' tables hold events, and which lists the units.

use foldhash::HashSet;

use super::column::Column;
use super::formats;
use super::grid::Grid;
use super::layout::{self, header};
use super::names::loosely;
use super::options::{Field, Options};
use super::remarks::{Remarks, argument, listed};
use super::room;
use super::stack::Stack;
use super::vocabulary::{self, Words, fold};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// In `--sheet`, all the sheets that hold events.
const EVERY_SHEET: &str = "*";

#[derive(Debug, Default)]
pub struct File {
    pub name: String,
    pub bytes: Vec<u8>,
}

#[derive(Debug, Default)]
pub struct Files {
    pub events: Vec<File>,
    pub roster: Option<File>,
}

pub struct Tables {
    pub events: Stack,
    pub roster: Option<Stack>,
}

pub fn open(files: Files, options: &Options, remarks: &mut Remarks) -> Result<Tables, Invalid> {
    let is_every = options.sheets.iter().any(|name| name == EVERY_SHEET);
    let named = if is_every { &[] } else { &options.sheets[..] };
    let mut roster = match (&files.roster, &options.roster_sheet) {
        (Some(file), sheet) => Some(open_roster(file, sheet.as_slice(), options, remarks)?),
        (None, None) => None,
        (None, sheet) => {
            let file = files.events.first().ok_or_else(|| Invalid("no file is named".into()))?;
            Some(open_roster(file, sheet.as_slice(), options, remarks)?)
        }
    };
    let is_several = files.events.len() > 1;
    let mut chosen = Vec::new();
    for file in files.events {
        let in_file = |cause: Invalid| within(is_several.then_some(&file.name), cause);
        let mut grids = formats::open(&file.bytes, named, options, remarks).map_err(in_file)?;
        drop(file.bytes);
        let is_roster = |grid: &Grid| {
            roster.as_ref().is_some_and(|(name, own)| *name == file.name && own.name == grid.name)
        };
        if grids.len() > 1 && named.is_empty() {
            grids.retain(|grid| !is_roster(grid));
            if let Some(found) = roster.is_none().then(|| find_roster(&grids, options)).flatten() {
                roster = Some((file.name.clone(), grids.remove(found)));
            }
            grids = sheets_of_events(grids, is_every, options, remarks).map_err(in_file)?;
        }
        if grids.iter().all(|grid| grid.name.is_some() && grid.rows().len() == 0) {
            return Err(in_file(Invalid("the workbook is empty".into())));
        }
        let sheets: Vec<_> = grids.iter().filter_map(|grid| grid.name.as_ref()).collect();
        remarks.notes.extend((!sheets.is_empty()).then(|| format!("sheet: {}", listed(sheets))));
        chosen.extend(grids.into_iter().map(|grid| (file.name.clone(), grid)));
    }
    room::check(chosen.iter().map(|(_, grid)| grid.rows().len()).sum(), room::ROW)?;
    let mut events = Stack::default();
    let is_labelled = chosen.len() > 1;
    for (file, grid) in chosen {
        let label = is_labelled.then(|| label(is_several.then_some(&file), &grid));
        add(&mut events, &file, grid, label, options, remarks)?;
    }
    let Some((file, grid)) = roster else { return Ok(Tables { events, roster: None }) };
    let (mut stack, label) = (Stack::default(), label(grid.name.is_none().then_some(&file), &grid));
    remarks.notes.push(format!("roster: {}", quoted(&label)));
    room::check(grid.rows().len(), room::UNIT)?;
    // Its rows are no part of the account of events.
    let account = std::mem::take(&mut remarks.account);
    let added = add(&mut stack, &file, grid, Some(label), &roster_options(options), remarks);
    remarks.account = account;
    added.map(|()| Tables { events, roster: Some(stack) })
}

fn add(
    stack: &mut Stack,
    file: &str,
    grid: Grid,
    label: Option<String>,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<(), Invalid> {
    let stem = std::path::Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
    let name = grid.name.clone().unwrap_or(stem.into());
    let added = layout::plain(grid, options, remarks).and_then(|mut grid| {
        (grid.name, grid.label) = (Some(name), label.clone());
        stack.add(grid, options, remarks)
    });
    added.map_err(|cause| within(label.as_ref(), cause))
}

fn label(file: Option<&String>, grid: &Grid) -> String {
    file.into_iter().chain(&grid.name).map(String::as_str).collect::<Vec<_>>().join(": ")
}

fn within(label: Option<&String>, cause: Invalid) -> Invalid {
    label.map(|label| Invalid(format!("{}: {cause}", quoted(label)))).unwrap_or(cause)
}

/// The options that bear on the shape of a roster's table.
fn roster_options(options: &Options) -> Options {
    Options {
        columns: options.roster_columns.clone(),
        encoding: options.encoding,
        hidden_rows: options.hidden_rows,
        layout: Some(super::options::Layout::RowPerEvent),
        ..Options::default()
    }
}

fn open_roster(
    file: &File,
    sheet: &[String],
    options: &Options,
    remarks: &mut Remarks,
) -> Result<(String, Grid), Invalid> {
    let options = &roster_options(options);
    let in_file = |cause| within(Some(&file.name), cause);
    let mut grids = formats::open(&file.bytes, sheet, options, remarks).map_err(in_file)?;
    if grids.len() > 1 {
        grids.retain(|grid| grid.rows().len() > 1);
    }
    let is_named = |grid: &Grid| grid.name.as_deref().is_some_and(names_roster);
    let found = match grids.len() {
        1 if sheet.is_empty() || grids[0].name.is_some() => Some(0),
        _ => find_roster(&grids, options).or_else(|| grids.iter().position(is_named)),
    };
    let names = listed(grids.iter().filter_map(|grid| grid.name.as_ref()));
    let doubt =
        format!("name the roster's sheet with --roster-sheet; the file's sheets are {names}");
    let found = found.ok_or_else(|| in_file(Invalid(doubt)))?;
    Ok((file.name.clone(), grids.swap_remove(found)))
}

fn names_roster(sheet: &str) -> bool {
    let words = Words::of(sheet);
    let lists = "asset vehicle equipment fleet unit roster machine register inventory truck \
        fahrzeug anlage";
    words.mentions(lists) && !words.mentions("repair fail order event fault service history maint")
}

/// Such a sheet is made from the events, and lacks the units that have none.
fn names_digest(sheet: &str) -> bool {
    Words::of(sheet).has("summary pivot top total totals chart dashboard overview analysis worst")
}

/// The one table that names each unit once and has most of those that another names, if its name
/// or its columns show that it lists units.
fn find_roster(grids: &[Grid], options: &Options) -> Option<usize> {
    let lists: Vec<_> = grids.iter().map(|grid| UnitList::of(grid, options)).collect();
    let is_roster = |(index, own): &(usize, &Option<UnitList>)| {
        let Some(own) = own.as_ref().filter(|own| own.is_unique && own.is_listing) else {
            return false;
        };
        let mut others = lists.iter().enumerate().filter(|other| other.0 != *index);
        others.any(|(_, other)| {
            other.as_ref().is_some_and(|other| {
                !(other.is_unique && other.is_listing)
                    && 4 * other.names.intersection(&own.names).count() >= 3 * other.names.len()
            })
        })
    };
    let mut found: Vec<_> =
        lists.iter().enumerate().filter(is_roster).map(|found| found.0).collect();
    if found.len() > 1 {
        found.retain(|&index| grids[index].name.as_deref().is_some_and(names_roster));
    }
    found.first().copied().filter(|_| found.len() == 1)
}

struct UnitList {
    names: HashSet<compact_str::CompactString>,
    is_unique: bool,
    is_listing: bool,
}

impl UnitList {
    fn of(grid: &Grid, options: &Options) -> Option<Self> {
        let header = header::find(grid, options)?;
        let rows = header.rows(grid, &mut Remarks::default()).0;
        let columns = header.names.iter().take(200).map(|&(index, name)| Column { index, name });
        let fields: Vec<_> =
            columns.filter_map(|c| Some((vocabulary::guess(c.name)?, c))).collect();
        let units = fields.iter().filter(|((field, _), _)| *field == Field::Unit);
        let names = |column: Column| {
            column.cells(&rows).map(|(_, cell)| loosely(cell.text)).collect::<HashSet<_>>()
        };
        let own = units.take(4).map(|&(_, column)| (names(column), column));
        let (names, column) = own.max_by_key(|(names, _)| names.len())?;
        let has = |wanted| fields.iter().any(|((field, _), _)| *field == wanted);
        let has_events = fields.iter().any(|&((field, rank), column)| match field {
            Field::Type => column.event_words(&rows) != super::column::EventWords::Few,
            field => matches!(field, Field::Time | Field::Mode) && !rank.is_hint(),
        });
        let is_named = grid.name.as_deref().is_some_and(names_roster);
        Some(Self {
            is_unique: names.len() == column.cells(&rows).count(),
            is_listing: !has_events
                && !grid.name.as_deref().is_some_and(names_digest)
                && (is_named || has(Field::InService) || has(Field::EndAge)),
            names,
        })
    }
}

/// Of a workbook's visible sheets, the one that has a table of events, or all that have.
fn sheets_of_events(
    mut grids: Vec<Grid>,
    is_every: bool,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Grid>, Invalid> {
    // Whether it has events, where a hint needs a unit beside it; and how many fields it names.
    let merit = |grid: &Grid| {
        let header = header::find(grid, options)?;
        let rows = header.rows(grid, &mut Remarks::default()).0;
        let has = |fields: &[Field], is_sure: bool| {
            header.names.iter().take(200).any(|&(_, name)| {
                let is_chosen =
                    |c: &(Field, String)| fields.contains(&c.0) && fold(&c.1) == fold(name);
                options.columns.iter().any(is_chosen)
                    || vocabulary::guess(name).is_some_and(|(f, rank)| {
                        fields.contains(&f) && !(is_sure && rank.is_hint())
                    })
            })
        };
        let clocks = [Field::Age, Field::Time];
        let has_events = !rows.is_empty()
            && (has(&clocks, true) || (has(&clocks, false) && has(&[Field::Unit], false)));
        Some((has_events, header.recognised))
    };
    let merits: Vec<_> = grids.iter().map(merit).collect();
    let best = merits.iter().flatten().max().copied();
    let is_table = |own: &Option<(bool, usize)>| own.is_some_and(|own| own.0 && own.1 >= 2);
    let tables = grids.iter().zip(&merits).filter(|(_, own)| is_table(own));
    let tables: Vec<_> = tables.filter_map(|(grid, _)| grid.name.as_ref()).collect();
    if is_every {
        let is_wanted = |(_, own): &(Grid, Option<(bool, usize)>)| own.is_some_and(|own| own.0);
        return Ok(grids.into_iter().zip(merits).filter(is_wanted).map(|own| own.0).collect());
    } else if let [first, _, ..] = tables[..] {
        remarks.ask(format!(
            "the sheets {} all hold events; choose one, as in --sheet {}, or read all as one with \
             --sheet '*'; if one lists the units, name it with --roster-sheet, or with --roster",
            listed(&tables),
            argument(first)
        ))?;
    }
    let found = merits.iter().position(|own| best.is_some() && *own == best);
    let others = grids
        .iter()
        .enumerate()
        .filter(|(index, grid)| Some(*index) != found && grid.rows().len() > 1);
    let mut names = others.filter_map(|(_, grid)| grid.name.as_deref());
    if let Some(name) = names.find(|name| names_roster(name) && !names_digest(name)) {
        let (name, sheet) = (quoted(name), argument(name));
        remarks.warnings.push(format!(
            "the sheet {name} is not read; if it lists all the units, add --roster-sheet {sheet}"
        ));
    }
    Ok(found.map(|found| grids.swap_remove(found)).into_iter().collect())
}
