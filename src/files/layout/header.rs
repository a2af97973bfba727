//! Finds the header among a table's first rows, and the rows of data below it.

use std::cmp::Reverse;

use crate::files::grid::{Grid, Row, Source};
use crate::files::options::{Field, Options};
use crate::files::remarks::Remarks;
use crate::files::vocabulary::{self, fold};

/// How many rows of titles and export details may stand above the header.
const SEARCHED_ROWS: usize = 50;
/// As in Excel.
pub const MOST_COLUMNS: usize = 16_384;
const MEASURES: &str = "units of measure";

#[derive(Debug)]
pub struct Header<'a> {
    /// Each named column.
    pub names: Vec<(u32, &'a str)>,
    /// How many different fields the names stand for.
    pub recognised: usize,
    /// The columns that may name a row's unit.
    unit_columns: Vec<u32>,
    /// The header's row and its position. JSON has none.
    pub row: Option<(usize, Row<'a>)>,
    /// The row of units of measure below the header.
    measures: Option<Row<'a>>,
}

/// The first row that names the most fields, an age or a date among them; else the widest.
pub fn find<'a>(grid: &'a Grid, options: &Options) -> Option<Header<'a>> {
    let header = |names: Vec<(u32, &'a str)>, row| Header {
        recognised: recognised(&names, options),
        unit_columns: unit_columns(&names, options),
        names,
        row,
        measures: None,
    };
    if let Source::Json(keys) = &grid.source {
        return Some(header((0..).zip(keys.iter().map(String::as_str)).collect(), None));
    }
    let rows = grid.rows().enumerate().take(SEARCHED_ROWS).filter(|(_, row)| row.fault().is_none());
    let named = rows.map(|(position, row)| {
        let names: Vec<_> = row.cells().map(|(column, cell)| (column, cell.text)).collect();
        (names, (position, row))
    });
    let (names, row) = named.min_by_key(|(names, _)| {
        let fields = recognised(names, options);
        Reverse((fields, if fields == 0 { names.len() } else { 0 }))
    })?;
    let header = header(names, Some(row));
    let below = grid.rows().nth(row.0 + 1);
    let measures = below.filter(|&below| header.decoration(below, true) == Some(MEASURES));
    Some(Header { measures, ..header })
}

fn recognised(names: &[(u32, &str)], options: &Options) -> usize {
    let mut found = [false; Field::ALL.len()];
    let wanted: Vec<_> = options.columns.iter().map(|(field, name)| (*field, fold(name))).collect();
    for (_, name) in names.iter().take(MOST_COLUMNS) {
        let chosen = wanted.iter().find(|wanted| !wanted.1.is_empty() && wanted.1 == fold(name));
        if let Some(field) = chosen.map(|c| c.0).or_else(|| Some(vocabulary::field(name)?.0)) {
            found[field as usize] = true;
        }
    }
    let has_clock = found[Field::Age as usize] || found[Field::Time as usize];
    if has_clock { found.into_iter().filter(|&found| found).count() } else { 0 }
}

/// The column that the options choose, else those with a unit's header, else a plain `id`.
fn unit_columns(names: &[(u32, &str)], options: &Options) -> Vec<u32> {
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        names.iter().take(MOST_COLUMNS).filter(|name| test(name.1)).map(|name| name.0).collect()
    };
    if let Some((_, chosen)) = options.columns.iter().find(|column| column.0 == Field::Unit) {
        let chosen = fold(chosen);
        return matching(&|name| fold(name) == chosen);
    }
    let named = matching(&|name| vocabulary::field(name).is_some_and(|f| f.0 == Field::Unit));
    if named.is_empty() { matching(&|name| name.eq_ignore_ascii_case("id")) } else { named }
}

impl<'a> Header<'a> {
    /// What the row of units of measure has under a column, without its brackets.
    #[allow(dead_code)]
    pub fn measure(&self, column: u32) -> Option<&'a str> {
        Some(self.measures?.cell(column)?.text.trim_matches(['(', ')', '[', ']', ' ']))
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
        let mut left_out = Vec::new();
        let mut rows = Vec::with_capacity(grid.rows().len());
        for (index, row) in grid.rows().skip(position + 1).enumerate() {
            let is_total = is_subtotal(row, rows.last().copied())
                || (has_total_label(row) && !self.may_be_event(row));
            match is_total.then_some("a total").or_else(|| self.decoration(row, index == 0)) {
                Some(what) => left_out.push((row.line(), what)),
                None => rows.push(row),
            }
        }
        if let Some((&last, above)) = rows.split_last()
            && self.is_closing_total(last, above)
        {
            left_out.push((last.line(), "a total"));
            rows.pop();
        }
        if let Some(row) = rows.iter().find(|&&row| has_total_label(row)) {
            remarks.warnings.push(format!(
                "line {} begins as a total does, but names a unit and is read as an event; if such \
                 rows are totals, delete them",
                row.line()
            ));
        }
        if let Some((line, what)) = left_out.first() {
            let others = match left_out.len() - 1 {
                0 => String::new(),
                more => format!(", and {more} more totals, comments or headers"),
            };
            remarks.notes.push(format!("left out line {line}, {what}{others}"));
        }
        (rows, left_out)
    }

    /// The row's value under each header of units.
    fn units<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Option<&'r str>> {
        self.unit_columns.iter().map(move |&column| {
            row.cell(column).map(|cell| cell.text).filter(|text| !vocabulary::is_absent(text))
        })
    }

    fn lacks_unit(&self, row: Row) -> bool {
        !has_event_word(row) && self.units(row).any(|unit| unit.is_none())
    }

    /// A bare "Total" beside a unit may be a fleet, or the extent of an outage.
    fn may_be_event(&self, row: Row) -> bool {
        let is_bare = first_text(row).is_some_and(|text| text.eq_ignore_ascii_case("total"));
        (is_bare || has_event_word(row))
            && self.units(row).flatten().any(|unit| !vocabulary::is_total(unit))
    }

    /// In the last row it is a total, unless the rows above use both the word and the unit.
    fn is_closing_total(&self, row: Row, above: &[Row]) -> bool {
        has_total_label(row)
            && !has_event_word(row)
            && !(above.iter().any(|&other| has_total_label(other))
                && above.iter().any(|&other| self.units(other).eq(self.units(row))))
    }

    fn decoration(&self, row: Row, is_first: bool) -> Option<&'static str> {
        let mut texts = row.cells().map(|(_, cell)| cell.text);
        let first = first_text(row)?;
        // Units of measure, such as "km" or "(hours)", under some of the headers.
        let is_measure = |text: &str| {
            text.starts_with(['(', '[', '$', '€', '£'])
                || vocabulary::field(text).is_some_and(|f| f.0 == Field::Age)
        };
        if first.starts_with('#') && texts.clone().count() == 1 && self.names.len() > 1 {
            Some("a comment")
        } else if texts.clone().eq(self.names.iter().map(|name| name.1)) {
            Some("the header again")
        } else if is_first
            && (texts.clone().any(is_measure) || self.lacks_unit(row))
            && !texts.any(|text| text.contains(char::is_numeric))
        {
            Some(MEASURES)
        } else {
            None
        }
    }
}

fn first_text(row: Row<'_>) -> Option<&str> {
    row.cells().next().filter(|_| row.fault().is_none()).map(|(_, cell)| cell.text)
}

fn has_event_word(row: Row) -> bool {
    row.cells().any(|(_, cell)| vocabulary::kind(cell.text).is_some())
}

fn has_total_label(row: Row) -> bool {
    first_text(row).is_some_and(vocabulary::is_total)
}

/// Excel follows the rows of A with one named "A Total".
fn is_subtotal(row: Row, above: Option<Row>) -> bool {
    let group = first_text(row).and_then(|text| text.strip_suffix(" Total"));
    group.zip(above).is_some_and(|(group, above)| above.cells().any(|(_, cell)| cell.text == group))
}
