//! CSV and its relatives.

use std::cmp::Reverse;

use super::text::Lines;
use crate::event::draft::Invalid;
use crate::event::limits;
use crate::files::grid::{Form, Grid, Source};
use crate::files::layout::header;
use crate::files::options::Options;
use crate::files::remarks::oversized;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How much of the file is tried with each delimiter.
const SAMPLE_BYTES: usize = 1 << 16;

pub fn read(text: &str, options: &Options) -> Result<Grid, Invalid> {
    let (declared, text) = excel_declaration(text);
    let delimiter = options.delimiter.or(declared).unwrap_or_else(|| detect(text, options));
    let mut grid = Grid::new(Source::Delimited(delimiter));
    split(text, delimiter, &mut grid)?;
    Ok(grid)
}

/// Takes off a first line such as `sep=;`, all but its line end.
fn excel_declaration(text: &str) -> (Option<u8>, &str) {
    let (first, rest) = text.split_at(text.find(['\r', '\n']).unwrap_or(0));
    match first.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => {
            (Some(*delimiter), rest)
        }
        _ => (None, text),
    }
}

/// The delimiter that shows the best header, or else the most cells. A title may hold any of them.
fn detect(text: &str, options: &Options) -> u8 {
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let merit = |&delimiter: &u8| {
        let mut grid = Grid::new(Source::Delimited(delimiter));
        // The sample may end inside quotes; the rows before that still count.
        split(sample, delimiter, &mut grid).ok();
        let header = header::find(&grid, options);
        Reverse(header.map(|header| (header.recognised, header.names.len())))
    };
    DELIMITERS.into_iter().min_by_key(merit).unwrap_or(b',')
}

fn split(text: &str, delimiter: u8, grid: &mut Grid) -> Result<(), Invalid> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    let mut reader = builder.from_reader(text.as_bytes());
    let (mut record, mut lines) = (csv::StringRecord::new(), Lines::new(text));
    let mut start = 0;
    while reader.read_record(&mut record).map_err(|error| Invalid(error.to_string()))? {
        let end = reader.position().byte() as usize;
        let raw = text.get(start..end).unwrap_or_default().trim_start_matches(['\r', '\n']);
        let line = lines.at(end - raw.len());
        start = end;
        let has_quotes = raw.contains('"');
        if has_quotes && swallows_lines(&record, raw) {
            return Err(Invalid(format!("line {line}: a quotation mark opens and is not closed")));
        }
        if raw.trim_end().len() > limits::EVENT_BYTES {
            grid.fail_row(line, oversized(raw.len()));
            continue;
        }
        for (column, cell) in (0..).zip(&record) {
            grid.push(column, if has_quotes { unquoted(cell) } else { cell }, Form::Typed);
        }
        grid.end_row(line, record.len());
    }
    Ok(())
}

/// The csv crate lets a stray quotation mark take the following rows into its cell, which would
/// lose them without a word. A cell that rightly spans lines is in the file with both its marks.
fn swallows_lines(record: &csv::StringRecord, raw: &str) -> bool {
    let mut rest = raw;
    record.iter().filter(|cell| cell.contains(['\r', '\n'])).any(|cell| {
        let written = format!("\"{}\"", cell.replace('"', "\"\""));
        rest.split_once(&written).map(|(_, after)| rest = after).is_none()
    })
}

/// The csv crate keeps the marks of a quoted cell that follows a space.
fn unquoted(cell: &str) -> &str {
    let inside = || cell.strip_prefix(' ')?.trim().strip_prefix('"')?.strip_suffix('"');
    inside().unwrap_or(cell)
}
