//! CSV and its relatives.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::printed::lines;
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

/// A delimiter, and the header that it shows.
pub struct Guess {
    pub delimiter: u8,
    /// By an option or by the file itself.
    pub is_given: bool,
    /// How many fields the header names, and in how many columns.
    pub recognised: usize,
    pub columns: usize,
}

/// The text of the table, and the delimiter that shows the best header in it, or else the most
/// cells. A title may hold any of them.
pub fn guess<'a>(text: &'a str, options: &Options) -> (&'a str, Guess) {
    let (declared, text) = excel_declaration(text);
    if let Some(delimiter) = options.delimiter.or(declared) {
        return (text, Guess { delimiter, is_given: true, recognised: 0, columns: 0 });
    }
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let attempt = |delimiter: u8| {
        let mut grid = Grid::new(Source::Delimited(delimiter));
        // The sample may end inside quotes; the rows before that still count.
        split(sample, delimiter, &mut grid).ok();
        let found = header::find(&grid, options).map(|found| (found.recognised, found.names.len()));
        let (recognised, columns) = found.unwrap_or_default();
        Guess { delimiter, is_given: false, recognised, columns }
    };
    let mut guesses = DELIMITERS.map(attempt);
    guesses.sort_by_key(|guess| Reverse((guess.recognised, guess.columns)));
    let [best, ..] = guesses;
    (text, best)
}

pub fn read(text: &str, delimiter: u8) -> Result<Grid, Invalid> {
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

fn split(text: &str, delimiter: u8, grid: &mut Grid) -> Result<(), Invalid> {
    let text = &*with_quotes_first(text, delimiter);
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
        if is_decoration(&record) {
            continue;
        }
        for (column, cell) in (0..).zip(&record) {
            grid.push(column, if has_quotes { unquoted(cell) } else { cell }, Form::Typed);
        }
        grid.end_row(line, record.len());
        grid.make_room()?;
    }
    Ok(())
}

/// The dashes under the header and the count of rows, which sqlcmd writes with any delimiter.
fn is_decoration(record: &csv::StringRecord) -> bool {
    let all = record.as_slice();
    (record.len() == 1 && lines::is_footer(all))
        || (record.iter().any(|cell| cell.starts_with("--")) && lines::is_rule(all))
}

/// The text without the spaces before each quoted cell that holds the delimiter, as in
/// `7, "hose, split"`. The csv crate knows a quotation mark only as a cell's first letter.
fn with_quotes_first(text: &str, delimiter: u8) -> Cow<'_, str> {
    if delimiter == b' ' || !text.contains(" \"") {
        return text.into();
    }
    let (bytes, mut tidied, mut copied, mut start) = (text.as_bytes(), String::new(), 0, 0);
    let ends_cell = |byte: &u8| [delimiter, b'\n', b'\r'].contains(byte);
    let after_spaces =
        |from: usize| from + bytes[from..].iter().take_while(|&&b| b == b' ').count();
    while start < bytes.len() {
        let (opening, mut end) = (after_spaces(start), start);
        if opening == start && bytes[start] == b'"' {
            end = after_quotes(bytes, start, |_| false).unwrap_or(bytes.len());
        } else if bytes.get(opening) == Some(&b'"')
            && let Some(after) = after_quotes(bytes, opening, |byte| matches!(byte, b'\n' | b'\r'))
            && bytes.get(after_spaces(after)).is_none_or(ends_cell)
            // A mark that stands alone in its cell is a ditto.
            && bytes[opening + 1..after].iter().position(ends_cell).is_some_and(|place| place > 0)
        {
            tidied.push_str(&text[copied..start]);
            (copied, end) = (opening, after);
        }
        start = end + bytes[end..].iter().take_while(|byte| !ends_cell(byte)).count() + 1;
    }
    if copied == 0 { text.into() } else { (tidied + &text[copied..]).into() }
}

/// The place after the mark that closes the one at `opening`, unless a byte `stops` the search.
fn after_quotes(bytes: &[u8], opening: usize, stops: impl Fn(u8) -> bool) -> Option<usize> {
    let mut place = opening + 1;
    loop {
        match (*bytes.get(place)?, bytes.get(place + 1)) {
            (b'"', Some(b'"')) => place += 2,
            (b'"', _) => return Some(place + 1),
            (byte, _) if stops(byte) => return None,
            _ => place += 1,
        }
    }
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
