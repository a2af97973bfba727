//! Finds the header among a table's first rows.

use std::cmp::Reverse;

use super::cells::{self, given};
use super::decoration;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::grid::{Cell, Grid, Row, Source};
use crate::files::options::{Field, Options};
use crate::files::remarks::{Remarks, listed};
use crate::files::vocabulary::{self, Rank, fold};

/// How many rows of titles and export details may stand above the header.
const SEARCHED_ROWS: usize = 50;
/// As in Excel.
pub const MOST_COLUMNS: usize = 16_384;
/// How many columns that may be units, or ages and dates, are looked at in each row.
const MOST_RIVALS: usize = 16;
/// How many of a row's names are searched for hints.
const MOST_HINTED: usize = 200;

#[derive(Debug)]
pub struct Header<'a> {
    /// Each named column.
    pub names: Vec<(u32, &'a str)>,
    /// How many different fields the names stand for.
    pub recognised: usize,
    /// The header's row and its position. JSON has none.
    pub row: Option<(usize, Row<'a>)>,
    /// The row of units of measure below the header.
    pub(super) measures: Option<Row<'a>>,
    /// The field that each column may hold, by its name or an option, the surest first.
    roles: Vec<(u32, Field)>,
    /// The columns that may name a row's unit.
    pub(super) unit_columns: Vec<u32>,
    /// The columns that may hold a row's age or date.
    pub(super) clock_columns: Vec<u32>,
}

/// The first row that names the most fields, an age or a date among them; else the widest.
pub fn find<'a>(grid: &'a Grid, options: &Options) -> Option<Header<'a>> {
    if let Source::Json(keys) = &grid.source {
        return Some(Header::new((0..).zip(keys.iter().map(String::as_str)).collect(), options));
    }
    let rows = grid.rows().enumerate().take(SEARCHED_ROWS).filter(|(_, row)| row.fault().is_none());
    let (position, row) = rows.min_by_key(|&(_, row)| {
        let names = names_in(row);
        let fields = recognised(&names, options);
        let outright = (fields > 1).then(|| count_fields(&names, options, vocabulary::field));
        let outright = outright.filter(|&count| count > 1);
        Reverse((outright, fields, if fields == 0 { names.len() } else { 0 }))
    })?;
    let header = Header { row: Some((position, row)), ..Header::new(names_in(row), options) };
    let below = grid.rows().nth(position + 1);
    let measures = below.filter(|&below| decoration::gives_measures(&header, below));
    Some(Header { measures, ..header })
}

pub(super) fn names_in(row: Row<'_>) -> Vec<(u32, &str)> {
    row.cells().map(|(column, cell)| (column, cell.text)).collect()
}

/// A row of data may have a word that is a header elsewhere, so one with a few values must name
/// two fields, and its hints do not count.
pub(super) fn recognised(names: &[(u32, &str)], options: &Options) -> usize {
    let outright = count_fields(names, options, vocabulary::field);
    let is_value = |text: &str| {
        text.parse::<f64>().is_ok() || text.bytes().filter(u8::is_ascii_digit).count() >= 4
    };
    match names.iter().filter(|name| is_value(name.1)).count() {
        0 => {}
        values if outright > 1 && (values == 1 || 4 * values <= names.len()) => return outright,
        _ => return 0,
    }
    let hinted = count_fields(&names[..names.len().min(MOST_HINTED)], options, vocabulary::guess);
    if hinted > 1 { hinted.max(outright) } else { outright }
}

fn count_fields(
    names: &[(u32, &str)],
    options: &Options,
    field_of: fn(&str) -> Option<(Field, Rank)>,
) -> usize {
    let mut found = [false; Field::ALL.len()];
    let wanted: Vec<_> = options.columns.iter().map(|(field, name)| (*field, fold(name))).collect();
    for (_, name) in names.iter().take(MOST_COLUMNS) {
        let chosen = wanted.iter().find(|wanted| !wanted.1.is_empty() && wanted.1 == fold(name));
        if let Some(field) = chosen.map(|c| c.0).or_else(|| Some(field_of(name)?.0)) {
            found[field as usize] = true;
        }
    }
    let clocks = [Field::Age, Field::Time, Field::InService, Field::EndAge];
    let has_clock = clocks.into_iter().any(|field| found[field as usize]);
    if has_clock { found.into_iter().filter(|&found| found).count() } else { 0 }
}

/// An option's choice for a field stands alone, and a plain `id` is the unit where nothing else is.
fn roles(names: &[(u32, &str)], options: &Options) -> Vec<(u32, Field)> {
    let names = &names[..names.len().min(MOST_COLUMNS)];
    let named = |wanted: &str| -> Vec<u32> {
        let wanted = fold(wanted);
        let same = names.iter().filter(|name| !wanted.is_empty() && fold(name.1) == wanted);
        same.map(|name| name.0).collect()
    };
    let choice = |field| options.columns.iter().rfind(|column| column.0 == field);
    let mut roles = Vec::new();
    for (field, name) in Field::ALL.into_iter().filter_map(choice) {
        let mut columns = named(name);
        if columns.is_empty() && name.contains('+') {
            columns = name.rsplit('+').flat_map(named).collect();
        }
        roles.extend(columns.into_iter().map(|column| (Rank::Exact, column, *field)));
    }
    let chosen: foldhash::HashSet<u32> = roles.iter().map(|role| role.1).collect();
    for &(column, name) in names.iter().filter(|name| !chosen.contains(&name.0)) {
        let open = vocabulary::field(name).filter(|(field, _)| choice(*field).is_none());
        roles.extend(open.map(|(field, rank)| (rank, column, field)));
    }
    if choice(Field::Unit).is_none() && roles.iter().all(|role| role.2 != Field::Unit) {
        let ids = roles.iter_mut().filter(|role| (role.0, role.2) == (Rank::Exact, Field::Id));
        ids.filter(|role| !chosen.contains(&role.1)).for_each(|role| role.2 = Field::Unit);
    }
    // A hint stands in only where no header names the unit, or none an age or a date.
    for fields in [&[Field::Unit][..], &[Field::Age, Field::Time]] {
        if roles.iter().all(|role| !fields.contains(&role.2)) {
            let hinted = names.iter().take(MOST_HINTED).filter_map(|&(column, name)| {
                let (field, rank) = vocabulary::guess(name)?;
                (fields.contains(&field) && choice(field).is_none())
                    .then_some((rank, column, field))
            });
            roles.extend(hinted);
        }
    }
    roles.sort_by_key(|role| role.0);
    roles.into_iter().map(|(_, column, field)| (column, field)).collect()
}

impl<'a> Header<'a> {
    pub(super) fn new(names: Vec<(u32, &'a str)>, options: &Options) -> Self {
        let roles = roles(&names, options);
        let of = |fields: &[Field]| {
            let roles = roles.iter().filter(|role| fields.contains(&role.1));
            roles.map(|role| role.0).take(MOST_RIVALS).collect()
        };
        Self {
            recognised: recognised(&names, options),
            unit_columns: of(&[Field::Unit]),
            clock_columns: of(&[Field::Age, Field::Time]),
            names,
            roles,
            row: None,
            measures: None,
        }
    }

    /// What the row of units of measure has under a column, without its brackets.
    pub fn measure(&self, column: u32) -> Option<&'a str> {
        let text = self.measures?.cell(column)?.text;
        // A header that is merged down over this row repeats its name.
        (text != self.name(column)).then(|| text.trim_matches(['(', ')', '[', ']', ' ']))
    }

    /// The rows below the header, without those that reports add to their data.
    pub fn body(&self, grid: &'a Grid, remarks: &mut Remarks) -> Vec<Row<'a>> {
        self.rows(grid, remarks).0
    }

    /// The body, and each line that is left out of it, with its cause as a noun phrase.
    pub fn rows(
        &self,
        grid: &'a Grid,
        remarks: &mut Remarks,
    ) -> (Vec<Row<'a>>, Vec<(usize, &'static str)>) {
        let Some((position, header)) = self.row else { return (grid.rows().collect(), Vec::new()) };
        if position > 0 {
            remarks.notes.push(format!("the header is on line {}", header.line()));
        }
        decoration::sift(self, grid, position, remarks)
    }

    pub(super) fn line(&self) -> usize {
        self.row.map_or(1, |(_, row)| row.line())
    }

    pub(super) fn name(&self, column: u32) -> &'a str {
        let found = self.names.binary_search_by_key(&column, |name| name.0);
        found.map_or("", |index| self.names[index].1)
    }

    /// The column that an option names.
    pub(super) fn named(&self, name: &str) -> Result<u32, Invalid> {
        let exact = self.names.iter().find(|other| other.1 == name);
        let found = exact.or_else(|| self.names.iter().find(|other| fold(other.1) == fold(name)));
        found.map(|found| found.0).ok_or_else(|| {
            let names = listed(self.names.iter().map(|name| name.1));
            Invalid(format!("no column is named {}; the header has {names}", quoted(name)))
        })
    }

    /// The columns that may hold a field, the surest first.
    pub(super) fn columns(&self, field: Field) -> impl Iterator<Item = u32> + Clone {
        self.roles.iter().filter(move |role| role.1 == field).map(|role| role.0)
    }

    pub(super) fn role(&self, column: u32) -> Option<Field> {
        self.roles.iter().find(|role| role.0 == column).map(|role| role.1)
    }

    /// Whether this is JSON that the daemon would take, which must mean here what it means there.
    pub(super) fn is_native(&self) -> bool {
        let has = |key| self.names.iter().any(|name| name.1 == key);
        self.row.is_none() && has("unit") && (has("age") || has("time"))
    }

    pub(super) fn is_repeated_by(&self, row: Row) -> bool {
        cells::texts(row).eq(self.names.iter().map(|name| name.1))
    }

    /// The row's value under each header of units.
    pub(super) fn units<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Option<&'r str>> {
        self.unit_columns.iter().map(move |&column| given(row, column).map(|cell| cell.text))
    }

    /// The row's cells under the headers of ages and dates.
    pub(super) fn clocks<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Cell<'r>> {
        self.clock_columns.iter().filter_map(move |&column| given(row, column))
    }

    /// Whether the row has an age or a date, or a faulty attempt at one such as `12 km`.
    pub(super) fn is_timed(&self, row: Row) -> bool {
        let is_alone = row.cells().nth(1).is_none();
        self.clocks(row).any(|cell| {
            (!is_alone && cell.text.starts_with(|c: char| c.is_ascii_digit()))
                || cells::is_value(cell)
        })
    }
}
