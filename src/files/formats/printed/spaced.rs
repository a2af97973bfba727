//! Columns that only spaces part. They are read in a way that every row bears out, or not at all.

use std::cmp::Reverse;

use super::aligned::Aligned;
use super::lines::{self, Line, SEARCHED, Titles, phrases};
use super::{LeftOut, add_row, recognised};
use crate::event::draft::Invalid;
use crate::event::limits::{self, quoted};
use crate::files::formats::delimited::{self, Guess};
use crate::files::grid::{Grid, Source};
use crate::files::options::Options;
use crate::files::remarks::Remarks;
use crate::files::vocabulary::{self, fold};

enum Split {
    /// At every space outside quotation marks. R writes a row's name before its values.
    Words {
        has_row_names: bool,
    },
    /// At runs of two spaces or more.
    Phrases,
    Aligned(Aligned),
}

pub fn read(
    text: &str,
    guess: &Guess,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Option<Grid>, Invalid> {
    let lines = lines::filled(text);
    let Some((fields, header)) = find_header(lines.clone(), guess, options) else {
        return Ok(None);
    };
    let titles = Titles::new(lines.clone().take_while(|line| line.number < header.number));
    let below = lines.skip_while(|line| line.number <= header.number);
    let is_page_head = |line: &Line| line.text == header.text || titles.contain(line.text);
    let rows = below.clone().filter(|line| !is_decoration(line.text) && !is_page_head(line));
    let is_name = |name: &str| {
        let mut chosen = options.columns.iter().map(|column| &column.1).chain(&options.attributes);
        let is_chosen = chosen.any(|chosen| fold(chosen) == fold(name));
        is_chosen || vocabulary::field(name).is_some()
    };
    if guess.recognised > 0 && rows.clone().any(|row| words(row.text).count() < 2) {
        return Ok(None);
    }
    let split = choose(header, rows.clone(), &is_name);
    if split.is_err() && (fields == 0 || guess.recognised > 0) {
        return Ok(None);
    }
    below.clone().try_for_each(lines::check_whole)?;
    let split = match split {
        Ok(split) => split,
        Err(doubt) => return at_each_space(text, header).ok_or(doubt).map(Some),
    };
    let (mut grid, mut cells) = (Grid::new(Source::Delimited(b' ')), Vec::new());
    for line in std::iter::once(header).chain(rows) {
        cells.clear();
        match &split {
            Split::Words { has_row_names } => {
                let skipped = usize::from(*has_row_names && line.number > header.number);
                cells.extend(words(line.text).skip(skipped));
            }
            Split::Phrases => cells.extend(phrases(line.text)),
            Split::Aligned(aligned) => aligned.split(line.text, &mut cells),
        }
        add_row(&mut grid, line, cells.iter().map(|cell| unquoted(cell)))?;
    }
    let mut left_out = LeftOut::default();
    below.filter(is_page_head).for_each(|line| left_out.add(line));
    left_out.report(remarks);
    Ok(Some(grid))
}

/// The text with one space as its delimiter, if that gives every row the header's width. Two
/// spaces then enclose an empty cell.
fn at_each_space(text: &str, header: Line) -> Option<Grid> {
    let grid = delimited::read(text, b' ').ok()?;
    let count = words(header.text).count();
    let rows = || grid.rows().filter(|row| row.line() >= header.number);
    let has_gaps = rows().any(|row| row.cells().count() < count);
    (has_gaps && rows().all(|row| row.width() == count)).then_some(grid)
}

/// The line that names the most fields, and their number. With none, it is the first line.
fn find_header<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    guess: &Guess,
    options: &Options,
) -> Option<(usize, Line<'a>)> {
    let fields = |line: Line| {
        recognised(words(line.text).map(unquoted), options)
            .max(recognised(phrases(line.text), options))
    };
    let candidates = lines
        .take(SEARCHED)
        .filter(|line| !line.text.starts_with("# ") && line.text.len() <= limits::EVENT_BYTES);
    let (fields, header) =
        candidates.map(|line| (fields(line), line)).min_by_key(|found| Reverse(found.0))?;
    let (count, is_padded) = (words(header.text).count(), phrases(header.text).count() > 1);
    let is_better = match (guess.recognised, fields) {
        // The header of a single column may have spaces in it, as "Failure date" has.
        (1.., _) => fields > guess.recognised && is_padded,
        (0, 0) => guess.columns <= 1 && (is_padded || count > 2),
        // Such a word may as well stand in the title of a file with delimiters.
        (0, 1) => count > 1 && (guess.columns <= 1 || is_padded),
        (0, _) => !header.text.contains(char::from(guess.delimiter)) || is_padded,
    };
    is_better.then_some((fields, header))
}

fn is_decoration(text: &str) -> bool {
    text.starts_with("# ")
        || lines::is_rule(text)
        || lines::is_footer(text)
        || lines::lists_types(text)
}

fn choose<'a>(
    header: Line<'a>,
    rows: impl Iterator<Item = Line<'a>> + Clone,
    is_name: &dyn Fn(&str) -> bool,
) -> Result<Split, Invalid> {
    let count = words(header.text).count();
    let uneven = rows.clone().find(|row| words(row.text).count() != count);
    // Where each word could be a column, words are joined only on good evidence. Where they could
    // not, two fields in one name show that the columns were not found.
    let is_sound = |name: &str, is_set_apart: bool| {
        let is_one = words(name).count() == 1 || is_name(name);
        is_one || (is_set_apart && !words(name).all(is_name))
    };
    if let Some(aligned) = Aligned::find(header.text, rows.clone().map(|row| row.text), is_name) {
        let mut names = Vec::new();
        aligned.split(header.text, &mut names);
        let is_set_apart = aligned.has_wide_gaps || (uneven.is_some() && is_padded(header, &names));
        if names.iter().all(|name| is_sound(name.trim(), is_set_apart)) {
            return Ok(Split::Aligned(aligned));
        }
    }
    // With values that stand left of the whole header, the counts can agree only by chance.
    let indent = |text: &str| text.len() - text.trim_start().len();
    let is_overhung = rows.clone().all(|row| {
        indent(row.text) + words(row.text).next().map_or(0, str::len) <= indent(header.text)
    });
    let names = phrases(header.text).count();
    if names > 1
        && !is_overhung
        && phrases(header.text).all(|name| is_sound(name, uneven.is_some()))
        && rows.clone().all(|row| phrases(row.text).count() == names)
    {
        return Ok(Split::Phrases);
    }
    let is_named = |row: Line| words(row.text).count() == count + 1;
    let (line, doubt) = match (uneven, joined_name(header, is_name)) {
        (_, Some(name)) => (header, format!("{} may head one column or two", quoted(&name))),
        (None, _) if is_overhung => (header, "the first values have no header".into()),
        (None, _) => return Ok(Split::Words { has_row_names: false }),
        _ if rows.clone().all(is_named) && are_row_names(header, rows) => {
            return Ok(Split::Words { has_row_names: true });
        }
        (Some(row), _) => {
            let found = words(row.text).count();
            (row, format!("the header has {count} words and this row {found}"))
        }
    };
    Err(Invalid(format!(
        "line {}: the columns seem to be parted by spaces, but {doubt}, and the rows do not line \
         up; save the table as CSV",
        line.number
    )))
}

/// Two words of a header that are one name, as "Asset ID" is.
fn joined_name(header: Line, is_name: &dyn Fn(&str) -> bool) -> Option<String> {
    let is_tail = |word: &str| word.eq_ignore_ascii_case("id") || !is_name(word);
    let pairs = phrases(header.text).flat_map(|text| words(text).zip(words(text).skip(1)));
    let bare = pairs.filter(|&(_, last)| is_tail(last) && last.starts_with(char::is_alphabetic));
    let names = bare.filter(|(first, _)| !first.starts_with('"') && !first.contains(['(', '[']));
    names.map(|(first, last)| format!("{first} {last}")).find(|name| is_name(name))
}

fn is_padded(header: Line, names: &[&str]) -> bool {
    header.text.contains("  ") && names.len() > 1
}

/// R's write.table quotes them along with the header, or else they count upwards.
fn are_row_names<'a>(header: Line, rows: impl Iterator<Item = Line<'a>> + Clone) -> bool {
    let names = rows.filter_map(|row| words(row.text).next());
    let is_quoted = |word: &str| word.starts_with('"');
    let numbers = names.clone().map(|name| name.parse::<u64>().ok());
    (words(header.text).all(is_quoted) && names.clone().all(is_quoted))
        || numbers.zip(0..).all(|(number, index)| number == Some(index + 1))
}

/// The words of a line. What stands in quotation marks is one word.
fn words(mut text: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        text = text.trim_ascii_start();
        let closing = text.strip_prefix('"').and_then(|rest| {
            let mut marks = rest.match_indices('"').map(|(place, _)| place);
            marks.find(|&place| !rest[..place].ends_with('\\'))
        });
        let from = closing.map_or(0, |place| place + 2);
        let length = text[from..].find([' ', '\t']).map_or(text.len(), |place| from + place);
        let (word, rest) = text.split_at(length);
        text = rest;
        (!word.is_empty()).then_some(word)
    })
}

/// Without its quotation marks, and with R's missing text as its missing number is written.
fn unquoted(cell: &str) -> &str {
    match cell.trim() {
        "<NA>" => "NA",
        cell => cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell),
    }
}
