//! The lines of a printed table, and those that only decorate it.

use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// How many lines of titles may stand above a table.
pub const SEARCHED: usize = 50;

#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

/// The lines that are not blank, without trailing spaces or the form feed that starts a page.
pub fn filled(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let lines = text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let lines = (1..).zip(lines.map(|line| line.trim_start_matches('\u{c}').trim_end()));
    lines.filter(|(_, text)| !text.is_empty()).map(|(number, text)| Line { number, text })
}

pub fn is_bar(c: char) -> bool {
    matches!(c, '|' | '│' | '┃' | '║' | '┆')
}

/// Whether a line is only drawn, as `+---+---+`, `|:--|--:|` and `---- ----` are.
pub fn is_rule(text: &str) -> bool {
    let is_drawn = |c| matches!(c, '-' | '=' | '+' | '|' | ':' | ' ' | '\u{2500}'..='\u{257f}');
    let is_tight = || text.contains("|-|") || text.contains("-:") || text.contains(":-");
    text.chars().all(is_drawn)
        && (["--", "==", "──", "━━", "══"].iter().any(|run| text.contains(run)) || is_tight())
}

/// Whether a line is a database's count of the rows, such as `(17 rows)` or `17 rows selected.`
pub fn is_footer(text: &str) -> bool {
    let text = text.trim_matches(|c: char| c.is_whitespace() || is_bar(c));
    let Some((count, rest)) = text.trim_start_matches(['(', '[']).split_once(' ') else {
        return false;
    };
    let nouns = ["rows", "row(s)", "row", "record(s)", "Zeilen", "Zeile", "lignes", "filas"];
    let is_ending = |rest: &str| {
        let endings = ["affected", "selected", "in set", "returned", "fetched", "betroffen", "x "];
        (text.starts_with('(') && rest == ")")
            || (text.ends_with("columns") && !rest.contains("shown"))
            || endings.iter().any(|ending| rest.trim_start().starts_with(ending))
    };
    count.bytes().all(|byte| byte.is_ascii_digit())
        && !count.is_empty()
        && nouns.iter().filter_map(|noun| rest.strip_prefix(noun)).any(is_ending)
}

/// Whether a line gives each column's type, as R's tibbles and DuckDB do under the header.
pub fn lists_types(text: &str) -> bool {
    let types = ["varchar", "int32", "int64", "double", "float", "date", "timestamp", "boolean"];
    let is_type = |word: &str| {
        (word.starts_with('<') && word.ends_with('>') && word != "<NA>")
            || word.starts_with("decimal(")
            || types.contains(&word)
    };
    let mut words = text.split(|c| c == ' ' || is_bar(c)).filter(|word| !word.is_empty());
    words.all(is_type) && (text.contains('<') || text.contains("varchar") || text.contains("int"))
}

/// R, pandas and DuckDB print only some rows of a long table, and say so.
pub fn check_whole(line: Line) -> Result<(), Invalid> {
    let text = line.text.trim_start();
    let is_gap = || {
        let is_dot = |c| matches!(c, '.' | '·' | '…' | ' ') || is_bar(c);
        text.chars().all(is_dot) && ["..", "·", "…"].iter().any(|dots| text.contains(dots))
    };
    if (text.starts_with('#') && text.contains(" more row"))
        || text.starts_with("[ reached")
        || is_gap()
    {
        return Err(Invalid(format!(
            "line {}: {} stands for rows that were not printed; save the whole table as CSV",
            line.number,
            quoted(text)
        )));
    }
    Ok(())
}

/// What stands above a table, to know it again at the head of each page.
pub struct Titles(Vec<String>);

impl Titles {
    pub fn new<'a>(lines: impl Iterator<Item = Line<'a>>) -> Self {
        let wording = lines.map(|line| Self::wording(line.text).collect::<String>());
        Self(wording.filter(|wording| wording.len() >= 8).collect())
    }

    /// The page's number and the time differ from page to page.
    fn wording(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| !c.is_ascii_digit() && !c.is_whitespace())
    }

    pub fn contain(&self, text: &str) -> bool {
        self.0.iter().any(|title| title.chars().eq(Self::wording(text)))
    }
}

/// The place of each letter, in the text and in the line as it is shown.
pub fn letters(text: &str) -> impl Iterator<Item = (usize, usize, char)> {
    text.char_indices().enumerate().map(|(column, (offset, letter))| (column, offset, letter))
}

/// Cuts a line before each of these columns, which ascend. Every cut must follow a space.
pub fn cut<'a>(text: &'a str, starts: &[usize], cells: &mut Vec<&'a str>) -> bool {
    cells.clear();
    let (mut from, mut starts) = (0, starts.iter().peekable());
    for (column, offset, letter) in letters(text) {
        if starts.next_if_eq(&&column).is_some() {
            if letter != ' ' && !text[..offset].ends_with(' ') {
                return false;
            }
            cells.push(&text[from..offset]);
            from = offset;
        }
    }
    cells.push(&text[from..]);
    true
}

/// The parts of a line between runs of two spaces or more.
pub fn phrases(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split("  ").map(str::trim).filter(|phrase| !phrase.is_empty())
}
