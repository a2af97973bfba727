//! Heading rows, turned into columns of the rows below them.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::cells::{self, has_digit, word};
use super::decoration::HEADER;
use super::header::Header;
use super::heading::{self, BARE};
use super::outline::{self, Headings};
use super::{Report, Reshaped};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::grid::Cell;
use crate::files::options::Field;
use crate::files::remarks::{Remarks, listed};
use crate::files::vocabulary::{self, fold};

/// Each label becomes a column of every row, so there cannot be many.
const MOST_LABELS: usize = 32;
/// The column of bare headings that name neither units nor types.
const GROUP: &str = "group";

/// What the headings with one label become.
struct Level<'a> {
    name: String,
    /// The header's column whose empty cells it fills. Otherwise it adds a column.
    fills: Option<u32>,
    is_unit: bool,
    value: Option<Cell<'a>>,
}

pub fn spread(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let header = &report.header;
    let is_heading = |row| heading::parse(row, header).is_some();
    // The first row of data must have a heading, so a plain table is known by its first rows.
    let opens = report.below().take(3).any(is_heading) || report.above().any(is_heading);
    if header.row.is_none() || header.clock_columns.is_empty() || !opens {
        return Ok(None);
    }
    let left_out: HashMap<_, _> =
        header.rows(report.grid, &mut Remarks::default()).1.into_iter().collect();
    let headings = outline::find(report, &left_out);
    let Some(mut levels) = levels(&headings, header)? else { return Ok(None) };
    let added = || levels.values().filter(|level| level.fills.is_none());
    let names: Vec<_> = added().map(|level| level.name.clone()).collect();
    let shift = names.len() as u32;
    let mut grid = cells::like(report.grid);
    let (mut unused, mut quiet, mut written) = (None, Vec::new(), Vec::new());
    for row in report.grid.rows() {
        let (line, cause) = (row.line(), left_out.get(&row.line()));
        written.clear();
        if let Some(heading) = headings.get(&line) {
            for &(label, value) in heading {
                let Some(index) = levels.get_index_of(label) else { continue };
                if levels[index].value.is_some_and(|old| old.text == value.text) {
                    continue;
                }
                if levels[index].is_unit {
                    quiet.extend(unused.replace((line, value.text)));
                }
                // What was said of the last group does not hold for this one.
                levels.values_mut().skip(index).for_each(|inner| inner.value = None);
                levels[index].value = Some(value).filter(|value| !value.text.is_empty());
            }
            continue;
        } else if line == header.line() || cause == Some(&HEADER) {
            written.extend((0..).zip(names.iter().map(|name| word(name))));
        } else if line < header.line() || cause.is_some() || row.fault().is_some() {
            cells::copy(&mut grid, row, shift);
            continue;
        } else {
            unused = None;
            let added = levels.values().filter(|level| level.fills.is_none()).zip(0..);
            written.extend(added.filter_map(|(level, column)| Some((column, level.value?))));
            let fills = levels.values().filter_map(|level| level.fills.zip(level.value));
            let blanks = fills.filter(|(column, _)| row.cell(*column).is_none());
            written.extend(blanks.map(|(column, value)| (column + shift, value)));
        }
        written.extend(row.cells().map(|(column, cell)| (column + shift, cell)));
        written.sort_by_key(|cell| cell.0);
        cells::write(&mut grid, line, row.width() + shift as usize, written.iter().copied());
        cells::check_growth(&grid, report.grid)?;
    }
    quiet.extend(unused);
    tell(&headings, &levels, remarks);
    remarks.warnings.extend(without_rows(&quiet));
    Ok(Some(grid))
}

type Levels<'a> = IndexMap<&'a str, Level<'a>>;

fn levels<'a>(headings: &Headings<'a>, header: &Header) -> Result<Option<Levels<'a>>, Invalid> {
    let mut values: IndexMap<&str, Vec<(usize, Cell)>> = IndexMap::new();
    for (&line, heading) in headings {
        heading.iter().for_each(|pair| values.entry(pair.0).or_default().push((line, pair.1)));
    }
    if values.is_empty() || values.len() > MOST_LABELS {
        return Ok(None);
    }
    let unit_column = header.unit_columns.first().copied();
    let mut levels = Levels::new();
    for (label, values) in values {
        let all = |test: fn(Cell) -> bool| values.iter().all(|value| test(value.1));
        let name = match label {
            BARE if all(|cell| cell.text.len() > 1 && vocabulary::kind(cell.text).is_some()) => {
                "type"
            }
            BARE if all(cells::is_date) => "time",
            BARE if unit_column.is_none() => check_alike(&values).map(|()| "unit")?,
            BARE => GROUP,
            label => label,
        };
        let hinted = vocabulary::guess(name).filter(|(field, _)| *field == Field::Unit);
        let field = vocabulary::field(name).or(hinted).map(|field| field.0);
        let own = header.names.iter().find(|own| fold(own.1) == fold(name)).map(|own| own.0);
        let rival = own.or(field.and_then(|field| header.columns(field).next()));
        let (name, fills) = match field {
            Some(Field::Unit | Field::Type | Field::Fleet | Field::InService) | None => {
                (name.into(), if field == Some(Field::Unit) { rival } else { own })
            }
            Some(Field::Time) if rival.is_none() => (name.into(), None),
            Some(Field::Mode) => (name.into(), own),
            // A heading's reading or cost is the whole group's, and no event's.
            Some(_) => (format!("{name} in the heading"), None),
        };
        levels
            .insert(label, Level { name, fills, is_unit: field == Some(Field::Unit), value: None });
    }
    Ok(Some(levels))
}

/// A remark on a line of its own must not become a unit.
fn check_alike(names: &[(usize, Cell)]) -> Result<(), Invalid> {
    let (line, first) = names[0];
    match names.iter().find(|name| has_digit(name.1.text) != has_digit(first.text)) {
        None => Ok(()),
        Some((other_line, other)) => Err(Invalid(format!(
            "the headings {} on line {line} and {} on line {other_line} may not both name units; \
             write each unit's as \"Unit: NAME\", and delete the others",
            quoted(first.text),
            quoted(other.text)
        ))),
    }
}

fn tell(headings: &Headings, levels: &Levels, remarks: &mut Remarks) {
    let (count, line) = (headings.len(), headings.keys().next().unwrap_or(&0));
    remarks.notes.push(format!(
        "heading rows, which give {} to the rows below them: {count}, from line {line}",
        listed(levels.values().map(|level| &level.name))
    ));
    if levels.get(BARE).is_some_and(|level| level.name == GROUP) {
        let bare = headings.values().flatten().filter(|pair| pair.0 == BARE);
        remarks.warnings.push(format!(
            "the rows under the headings {} are all read alike; if those are types of event, add \
             --column type={GROUP}",
            listed(bare.map(|pair| pair.1.text).collect::<indexmap::IndexSet<_>>())
        ));
    }
}

/// A unit that only has a heading is exposure that the fit lacks.
pub fn without_rows(units: &[(usize, &str)]) -> Option<String> {
    Some(format!(
        "line {}: headings with no rows below them are left out: {}; if they are units that never \
         failed, list them with --roster",
        units.first()?.0,
        listed(units.iter().map(|unit| unit.1))
    ))
}
