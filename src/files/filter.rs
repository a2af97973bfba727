//! `--where` and `--planned`: conditions on a row's cells.

use std::fmt;
use std::str::FromStr;

use super::column::Column;
use super::grid::Row;
use super::remarks::Remarks;
use super::stack::Heading;
use super::survey::is_blank;
use super::tally::Tally;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    pub header: String,
    /// `*` in it stands for any text, and an empty one for no value.
    pub value: String,
    pub is_denied: bool,
}

impl FromStr for Condition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let expected = "expected HEADER=VALUE or HEADER!=VALUE";
        let (header, value) = text.split_once('=').ok_or(expected)?;
        let (is_denied, header) = (header.ends_with('!'), header.trim_end_matches('!').trim());
        if header.is_empty() {
            return Err(expected);
        }
        Ok(Self { header: header.into(), value: value.trim().into(), is_denied })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let sign = if self.is_denied { "!=" } else { "=" };
        write!(formatter, "{}{sign}{}", self.header, self.value)
    }
}

impl Condition {
    /// Whether a cell has the value, in any letter case.
    pub fn names(&self, text: &str) -> bool {
        let value = &*self.value;
        if value.is_empty() || text.is_empty() {
            return value.is_empty() && is_blank(text);
        }
        if value.contains('*') {
            return fits(&text.to_lowercase(), &value.to_lowercase());
        }
        // A spreadsheet's 7.0 is 7, but the code 007 is not.
        text.eq_ignore_ascii_case(value)
            || text.strip_suffix(".0") == Some(value)
            || (!value.is_ascii() && text.to_lowercase() == value.to_lowercase())
    }
}

fn fits(text: &str, pattern: &str) -> bool {
    let mut parts = pattern.split('*');
    let inner = text.strip_prefix(parts.next().unwrap_or_default());
    let inner = inner.and_then(|rest| rest.strip_suffix(parts.next_back().unwrap_or_default()));
    inner
        .is_some_and(|inner| parts.try_fold(inner, |rest, p| Some(rest.split_once(p)?.1)).is_some())
}

/// The conditions on one column.
#[derive(Debug)]
pub struct Test<'a> {
    pub column: Column<'a>,
    conditions: Vec<&'a Condition>,
}

impl<'a> Test<'a> {
    pub fn all(
        flag: &str,
        conditions: &'a [Condition],
        heading: &'a Heading,
    ) -> Result<Vec<Self>, Invalid> {
        let mut tests: Vec<Self> = Vec::new();
        for condition in conditions {
            let column =
                heading.named(&condition.header).map_err(|e| Invalid(format!("{flag}: {e}")))?;
            match tests.iter_mut().find(|test| test.column == column) {
                Some(test) => test.conditions.push(condition),
                None => tests.push(Self { column, conditions: vec![condition] }),
            }
        }
        Ok(tests)
    }

    /// Whether the row has one of the values that are wanted, and none that is denied.
    pub fn passes(&self, row: Row) -> bool {
        let text = self.column.text(row);
        let mut wanted = self.conditions.iter().filter(|c| !c.is_denied).peekable();
        (wanted.peek().is_none() || wanted.any(|condition| condition.names(text)))
            && !self.conditions.iter().any(|c| c.is_denied && c.names(text))
    }

    /// A value that no row has may be a slip of the finger.
    pub fn check(&self, flag: &str, rows: &[Row], remarks: &mut Remarks) {
        let is_found = |c: &&&Condition| rows.iter().any(|&row| c.names(self.column.text(row)));
        for condition in self.conditions.iter().filter(|condition| !is_found(condition)) {
            let held =
                Tally::of(self.column, rows, 10_000).map(|tally| format!("; it has {tally}"));
            remarks.warnings.push(format!(
                "{flag}: no row has {} in the column {}{}",
                quoted(&condition.value),
                quoted(self.column.name),
                held.unwrap_or_default()
            ));
        }
    }
}

/// Takes the rows that fail `--where` out of `rows`, and returns them.
pub fn apply<'r>(
    conditions: &[Condition],
    heading: &Heading,
    rows: &mut Vec<Row<'r>>,
    remarks: &mut Remarks,
) -> Result<Vec<Row<'r>>, Invalid> {
    let tests = Test::all("--where", conditions, heading)?;
    if tests.is_empty() {
        return Ok(Vec::new());
    }
    tests.iter().for_each(|test| test.check("--where", rows, remarks));
    let fails = |row: &mut Row| row.fault().is_none() && !tests.iter().all(|t| t.passes(*row));
    let removed: Vec<_> = rows.extract_if(.., fails).collect();
    if rows.is_empty() {
        return Err(Invalid(format!("--where leaves none of the {} rows", removed.len())));
    }
    Ok(removed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_matched_as_people_mean_it() {
        let names = |condition: &str, text| condition.parse::<Condition>().unwrap().names(text);
        for (condition, text) in [("a=can", "CAN"), ("a=7", "7.0"), ("a=", "N/A"), ("a=ö", "Ö")] {
            assert!(names(condition, text), "{condition}");
        }
        assert!(names("a!=*oil*ge", "Engine oil change") && names("a=PM*", "PM02"));
        for (condition, text) in [("a=7", "007"), ("a=ab*ba", "aba"), ("a=*", ""), ("a=P", "PM")] {
            assert!(!names(condition, text), "{condition}");
        }
    }
}
