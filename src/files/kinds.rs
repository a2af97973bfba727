//! What each value of the type column means.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::column::Column;
use super::grid::Row;
use super::options::Options;
use super::remarks::{Remarks, listed};
use super::vocabulary::{self, fold};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

#[derive(Debug)]
pub struct Kinds<'a> {
    meanings: HashMap<&'a str, Kind>,
    blank: Option<Kind>,
}

impl<'a> Kinds<'a> {
    pub fn learn(
        column: Option<Column>,
        rows: &[Row<'a>],
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let is_coded = !options.failure_values.is_empty();
        let blank = chosen("", options).or((!is_coded).then_some(Kind::Failure));
        let Some(column) = column else {
            if is_coded || !options.type_values.is_empty() {
                let cause = "found no column of event types; name it with --column type=HEADER";
                return Err(Invalid(cause.into()));
            }
            remarks.notes.push("no column gives a type, so each row is a failure".into());
            return Ok(Self { meanings: HashMap::default(), blank });
        };
        let mut first_lines: IndexMap<&str, usize, foldhash::fast::RandomState> =
            IndexMap::default();
        for (line, cell) in column.cells(rows) {
            first_lines.entry(cell.text).or_insert(line);
        }
        let values = || first_lines.keys().copied();
        let name = quoted(column.name);
        let is_failure = |value| chosen(value, options) == Some(Kind::Failure);
        if is_coded && !values().chain([""]).any(is_failure) {
            return Err(Invalid(format!(
                "no row has the --failure-value {}; the column {name} holds {}",
                listed(&options.failure_values),
                listed(values())
            )));
        }
        let known = || values().filter_map(|value| Some((value, meaning(value, options)?)));
        let meanings: HashMap<_, _> = known().collect();
        let is_open_code =
            |value: &str| !meanings.contains_key(value) && vocabulary::is_code(value);
        // Among words, a stray number is one bad row. Skipping a column's codes would lose them all.
        let has_words = values().any(|value| vocabulary::kind(value).is_some());
        if let Some((code, line)) = first_lines.iter().find(|v| !has_words && is_open_code(v.0)) {
            return Err(Invalid(format!(
                "line {line}: the column {name} holds codes such as {}, and programs differ on \
                 which is a failure (0 in surpyval, 1 in Minitab); say which with --failure-value",
                quoted(code)
            )));
        }
        let is_hidden = |value: &&str| {
            is_coded && vocabulary::is_renewal(value) && chosen(value, options).is_none()
        };
        if let Some(value) = values().find(is_hidden).map(quoted) {
            remarks.warnings.push(format!(
                "beside --failure-value, the type {value} is read as an end; if it makes the unit \
                 as good as new, add --type-value {value}=renew"
            ));
        }
        let translated = known().filter(|(value, kind)| Kind::named(value) != Some(*kind));
        let mut pairs: Vec<_> =
            translated.take(12).map(|(v, kind)| format!("{}={}", quoted(v), kind.name())).collect();
        if let Some(kind) =
            blank.filter(|_| rows.iter().any(|row| row.cell(column.index).is_none()))
        {
            pairs.push(format!("none={}", kind.name()));
        }
        if !pairs.is_empty() {
            remarks.notes.push(format!("types: {}", pairs.join(", ")));
        }
        Ok(Self { meanings, blank })
    }

    pub fn of(&self, value: Option<&str>) -> Result<Kind, Invalid> {
        let Some(value) = value else {
            let hint = "type is empty; say what that means, as in --type-value =end";
            return self.blank.ok_or_else(|| Invalid(hint.into()));
        };
        self.meanings.get(value).copied().ok_or_else(|| {
            Invalid(format!(
                "type {value} is not a known event; say what it means, as in --type-value \
                 {value}=failure (or start, usage, end, retire, renew), or use --failure-value",
                value = quoted(value)
            ))
        })
    }
}

fn meaning(value: &str, options: &Options) -> Option<Kind> {
    let known = vocabulary::kind(value);
    chosen(value, options).or(match known {
        _ if options.failure_values.is_empty() => {
            known.or(vocabulary::is_renewal(value).then_some(Kind::Renew))
        }
        None | Some(Kind::Failure) => Some(Kind::End),
        Some(_) => known,
    })
}

/// The meaning that an option gives to a value.
fn chosen(value: &str, options: &Options) -> Option<Kind> {
    let is_same = |other: &str| match (value.parse::<f64>(), other.parse::<f64>()) {
        (Ok(a), Ok(b)) => a == b,
        _ => value == other || (!fold(value).is_empty() && fold(value) == fold(other)),
    };
    let typed = options.type_values.iter().find(|(other, _)| is_same(other)).map(|pair| pair.1);
    typed.or(options.failure_values.iter().any(|other| is_same(other)).then_some(Kind::Failure))
}
