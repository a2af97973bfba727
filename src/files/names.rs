//! The names of units and fleets, as cells spell them.

use compact_str::{CompactString, ToCompactString};
use unicode_normalization::UnicodeNormalization;

use super::grid::{Cell, Form};
use super::options::Field;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

pub fn refusal(field: Field, cell: Cell, what: &str) -> Invalid {
    Invalid(format!("{} {} {what}", field.name(), quoted(cell.text)))
}

/// Text with one spelling for accents, digits and spaces that look alike.
pub fn plain_letters(text: &str) -> CompactString {
    let plain = |c: char| match c {
        '０'..='９' | '．' => c.nfkc().next().unwrap_or(c),
        _ if c.is_whitespace() && !c.is_ascii() => ' ',
        _ => c,
    };
    if text.is_ascii() { text.into() } else { text.nfc().map(plain).collect() }
}

/// A name, spelled one way however a spreadsheet or a keyboard has dressed it.
pub fn name(field: Field, cell: Cell) -> Result<CompactString, Invalid> {
    let text = cell.text;
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let is_error = || {
        ["n/a", "#n/a", "nan", "null"].iter().any(|mark| mark.eq_ignore_ascii_case(text))
            || (text.starts_with('#') && text.ends_with(['!', '?']))
    };
    match cell.form {
        Form::Quoted => return Ok(text.into()),
        Form::Nested => return Err(refusal(field, cell, "is not text")),
        _ if field == Field::Unit && is_error() => return Err(refusal(field, cell, "is no name")),
        _ => {}
    }
    let text = plain_letters(text);
    if let Some((whole, zeros)) = text.split_once(['.', ','])
        && is_digits(whole)
        && zeros.bytes().all(|byte| byte == b'0')
        && matches!(zeros.len(), 1 | 2)
    {
        return Ok(whole.into());
    }
    if cell.form == Form::Numeral {
        let whole = text.parse().ok().filter(|n: &f64| n.fract() == 0.0 && n.abs() < 2f64.powi(53));
        return Ok(whole.map_or(text, |whole| (whole as i64).to_compact_string()));
    }
    // Excel writes numbers of twelve digits or more as 1.23457E+11, which merges their units.
    let in_exponent_form = text.contains('+') && !text.starts_with('+');
    match in_exponent_form.then(|| text.parse::<f64>()) {
        Some(Ok(1e11..)) => {
            Err(refusal(field, cell, "has lost digits in a spreadsheet; export the column as text"))
        }
        Some(Ok(number)) if number.fract() == 0.0 => Ok((number as i64).to_compact_string()),
        _ => Ok(text),
    }
}

/// A name without its letter case, spaces, leading zeros and final stop.
pub fn loosely(name: &str) -> CompactString {
    let name = name.trim_start_matches('0').trim_end_matches('.');
    let is_seen = |c: &char| !c.is_whitespace();
    if name.is_ascii() {
        name.chars().filter(is_seen).map(|c| c.to_ascii_lowercase()).collect()
    } else {
        name.nfkc().filter(is_seen).flat_map(char::to_lowercase).collect()
    }
}
