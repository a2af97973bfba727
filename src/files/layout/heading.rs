//! What one heading row says of the rows below it.

use super::cells::{self, has_digit, is_among, texts};
use super::header::Header;
use crate::files::grid::{Cell, Row};
use crate::files::options::Field;
use crate::files::vocabulary;

/// Words that are no part of the name after them, as "Pump" is in "Pump 3".
const GENERIC: &str = "equipment asset unit vehicle system machine";
/// A number this long is a name by itself, and the words after it only describe the unit.
const SERIAL_LENGTH: usize = 5;
/// The label of a heading that has none.
pub const BARE: &str = "";

/// Each label with its value.
pub type Heading<'a> = Vec<(&'a str, Cell<'a>)>;

/// Reads "Vehicle: T01", with further labels or not, "Equipment 10004711 Pump", or a bare "T01".
pub fn parse<'a>(row: Row<'a>, header: &Header) -> Option<Heading<'a>> {
    let (column, first) = row.cells().next().filter(|_| row.fault().is_none())?;
    let is_alone = texts(row).count() == 1;
    let is_in_clock = header.clock_columns.contains(&column);
    if is_alone && is_in_clock && cells::is_value(first) && !is_number_among_dates(first, header) {
        return None;
    }
    let is_key = is_in_clock || header.unit_columns.contains(&column);
    let is_unit_word = || is_in_clock && names_units(first.text) && is_among(first.text, GENERIC);
    if !is_alone && (label(first).is_some() || is_unit_word()) {
        let is_labelled = first.text.ends_with(':') || is_unit_word();
        let opens_unit = first.text.strip_suffix(':').is_some_and(names_units);
        let is_event =
            header.is_timed(row) && !opens_unit && !(is_key && (is_labelled || is_in_clock));
        let has_unit = !is_key && header.units(row).any(|unit| unit.is_some());
        return (!is_event && !has_unit).then(|| labelled(row, is_unit_word()));
    } else if label(first).is_some() {
        return Some(labelled(row, false));
    }
    // Beside a bare name may stand its description, where the rows below have ages or dates.
    let is_described = || {
        is_in_clock
            && header.unit_columns.is_empty()
            && !row.cells().any(|(_, cell)| cells::is_value(cell))
            && !header.is_timed(row)
            && !cells::has_event_word(row)
    };
    let is_at_left = header.names.first().is_some_and(|name| column <= name.0) || is_key;
    (is_at_left && (is_alone || is_described())).then(|| vec![(BARE, name(first))])
}

pub fn names_units(label: &str) -> bool {
    vocabulary::guess(label).is_some_and(|field| field.0 == Field::Unit)
}

fn is_number_among_dates(cell: Cell, header: &Header) -> bool {
    header.columns(Field::Age).all(|column| Some(&column) != header.clock_columns.iter().min())
        && !header.columns(Field::Time).any(|c| vocabulary::names_age_or_date(header.name(c)))
        && cell.text.bytes().all(|byte| byte.is_ascii_digit())
        && !crate::files::date::is_recent_number(cell.text)
}

/// A cell's label, and what follows its colon. The colon of "T1:A" or "14:30" ends no label.
fn label(cell: Cell<'_>) -> Option<(&str, &str)> {
    let (label, rest) = cell.text.split_once(':')?;
    let is_parted = rest.is_empty() || rest.starts_with(' ') || names_units(label);
    (is_parted && !label.is_empty() && !has_digit(label)).then(|| (label.trim(), rest.trim()))
}

fn labelled(row: Row<'_>, opens_with_label: bool) -> Heading<'_> {
    let mut cells = row.cells().map(|(_, cell)| cell).peekable();
    let mut heading = Vec::new();
    if opens_with_label {
        heading.extend(cells.next().map(|label| label.text).zip(cells.next()));
    }
    while let Some(cell) = cells.next() {
        let Some((name, text)) = label(cell) else { continue };
        let value = match text {
            "" => cells.next_if(|&next| label(next).is_none()).unwrap_or(Cell { text, ..cell }),
            _ => Cell { text: before_next_label(text), ..cell },
        };
        heading.push((name, Cell { text: uncontinued(value.text), ..value }));
    }
    heading
}

/// The value in "T01 Make: Ford" ends at a wide space or a mark, or else after one word.
fn before_next_label(text: &str) -> &str {
    let Some((head, _)) = text.split_once(": ") else { return text };
    let end = ["  ", ",", ";", "|", " "].into_iter().find_map(|mark| head.find(mark));
    end.map_or(text, |end| head[..end].trim_end())
}

fn name(cell: Cell<'_>) -> Cell<'_> {
    let text = uncontinued(cell.text);
    let mut words = text.split_whitespace();
    let text = match (words.next(), words.next(), words.next()) {
        (Some(label), Some(name), more)
            if is_among(label, GENERIC)
                && has_digit(name)
                && (more.is_none() || name.len() >= SERIAL_LENGTH) =>
        {
            name
        }
        _ => text,
    };
    Cell { text, ..cell }
}

/// A heading without the "(continued)" that it has on a further page.
fn uncontinued(text: &str) -> &str {
    let is_mark = |last| cells::words(last).next().is_some_and(|w| is_among(w, "continued cont"));
    match text.rsplit_once(' ') {
        Some((name, last)) if is_mark(last) => name.trim_end_matches([' ', ',', '-']),
        _ => text,
    }
}
