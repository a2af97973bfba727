//! An attribute's cells as the text that JSON would give, decided from the whole column.

use compact_str::{CompactString, ToCompactString};
use foldhash::{HashMap, HashSet};

use super::column::Column;
use super::conventions;
use super::date::{self, DateOrder};
use super::evidence::Verdict;
use super::grid::{Cell, Form, Row, Source};
use super::mapping::Mapping;
use super::names::plain_letters;
use super::number::{self, Decimal};
use super::options::{Field, Options};
use super::remarks::Remarks;
use super::vocabulary::is_absent;
use crate::event::attributes::{is_label, is_version, json_number_text, number_text};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// How a column's typed cells are read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Spelling {
    /// `has_words` where "NA" and "none" are values, as a region and a coating may be.
    Text {
        has_words: bool,
    },
    Numbers(Decimal),
    Dates(DateOrder),
}

impl Spelling {
    pub fn learn(
        column: Column,
        source: &Source,
        mapping: &Mapping,
        rows: &[Row],
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let mut seen = HashSet::default();
        let given = column.cells(rows).map(|(_, cell)| cell).filter(|cell| !is_absent(cell.text));
        let distinct: Vec<Cell> = given.filter(|cell| seen.insert(cell.text)).collect();
        let typed = || distinct.iter().filter(|cell| cell.form == Form::Typed);
        let numbers = distinct.iter().filter(|cell| number::is_number(**cell)).count();
        let is_date = |cell: &Cell| date::readings(cell.text).iter().any(Option::is_some);
        if typed().next().is_none() {
            return Ok(Self::Text { has_words: false });
        }
        if numbers == 0 && distinct.iter().all(is_date) {
            let own = conventions::order_of_dates([column], rows, options);
            let dated = [Field::Time, Field::InService].into_iter().filter_map(|f| mapping.of(f));
            match own.or_else(|_| conventions::order_of_dates(dated.chain([column]), rows, options))
            {
                Ok(order) => return Ok(Self::Dates(order)),
                Err(doubt) => remarks
                    .warnings
                    .push(format!("{} is read as text, not dates: {doubt}", quoted(column.name))),
            }
        }
        // A column of whole numbers with gaps is often written as 7.0, 8.0.
        let has_fraction = |cell: &Cell| {
            cell.text.rsplit_once(['.', ',']).is_some_and(|(_, fraction)| fraction != "0")
        };
        let are_labels = is_version(column.name)
            || (is_label(column.name) && typed().any(has_fraction))
            || are_versions(typed().map(|cell| cell.text));
        if 2 * numbers > distinct.len() && !are_labels {
            let verdict = conventions::weigh_marks(column, rows);
            let decimal = match (options.decimal, verdict) {
                (Some(decimal), _) | (_, Verdict::Proven(decimal)) => Ok(decimal),
                _ => {
                    let elsewhere = conventions::proven_decimal(mapping, rows);
                    let name = quoted(column.name);
                    conventions::settle(&name, column, verdict, elsewhere, source, rows, remarks)
                }
            };
            return decimal.map(Self::Numbers);
        }
        Ok(Self::Text { has_words: !marks_gaps(column, mapping, rows) })
    }

    /// `None` for a cell that says that it has no value.
    pub fn text(self, cell: Cell) -> Option<CompactString> {
        match cell.form {
            Form::Quoted | Form::Nested | Form::Formula => return Some(cell.text.into()),
            Form::Numeral => {
                let number = cell.text.parse().ok();
                return Some(number.as_ref().map_or_else(|| cell.text.into(), json_number_text));
            }
            Form::Typed => {}
        }
        let is_value = self == Self::Text { has_words: true } && is_word(cell.text);
        if is_absent(cell.text) && !is_value {
            return None;
        }
        let read = match self {
            Self::Numbers(decimal) if !is_code(cell.text) => {
                number::parse(cell, decimal).filter(|number| number.is_finite()).map(number_text)
            }
            Self::Dates(order) => date::parse(cell.text, order).map(|w| w.date.to_compact_string()),
            // A workbook's date among other things.
            _ => cell.text.strip_suffix("T00:00:00.000").map(CompactString::from),
        };
        Some(read.unwrap_or_else(|| plain_letters(cell.text)))
    }
}

/// Whether reading it as a number could lose something: 007, a long serial number, or lot 12E3.
fn is_code(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
        || text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// Version 1.10 is not 1.1. A program that writes amounts pads all of them with zeros, or none.
fn are_versions<'a>(texts: impl Iterator<Item = &'a str>) -> bool {
    let (mut widths, mut is_padded) = (HashSet::default(), false);
    for text in texts.filter(|text| text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
    {
        let Some((_, fraction)) = text.split_once('.') else { continue };
        if !number::is_number(Cell { text, form: Form::Typed }) {
            return true;
        }
        // Three digits may be thousands.
        if fraction.len() < 3 {
            widths.insert(fraction.len());
            is_padded |= fraction.ends_with('0') && !fraction.starts_with('0');
        }
    }
    is_padded && widths.len() > 1
}

fn is_word(text: &str) -> bool {
    text == "NA" || text.eq_ignore_ascii_case("none")
}

/// Whether some unit has "NA" or "none" on one row and a value on another.
fn marks_gaps(column: Column, mapping: &Mapping, rows: &[Row]) -> bool {
    if !column.cells(rows).any(|(_, cell)| is_word(cell.text)) {
        return false;
    }
    let mut first = HashMap::default();
    rows.iter().any(|row| {
        let text = |field| Some(row.cell(mapping.of(field)?.index)?.text);
        row.cell(column.index).is_some_and(|cell| {
            let unit = first.entry((text(Field::Fleet), text(Field::Unit)));
            *unit.or_insert(is_word(cell.text)) != is_word(cell.text)
        })
    })
}
