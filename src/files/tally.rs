//! A column's values with their counts.

use std::cmp::Reverse;
use std::fmt;

use indexmap::IndexMap;

use super::column::Column;
use super::grid::Row;
use crate::event::limits::quoted;

/// A column with more values than this holds names, amounts or prose, and no types.
pub const MOST_TYPES: usize = 60;
const SHOWN: usize = 12;

/// In order of first appearance. An empty cell is the empty text.
#[derive(Debug, Default)]
pub struct Tally<'a>(IndexMap<&'a str, usize, foldhash::fast::RandomState>);

impl<'a> Tally<'a> {
    /// `None` once there are more than `most` values.
    pub fn of(column: Column, rows: &[Row<'a>], most: usize) -> Option<Self> {
        let mut tally = Self::default();
        for row in rows.iter().filter(|row| row.fault().is_none()) {
            *tally.0.entry(column.text(*row)).or_default() += 1;
            if tally.0.len() > most {
                return None;
            }
        }
        Some(tally)
    }

    /// The values of the cells that are not empty.
    pub fn values(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.0.keys().copied().filter(|value| !value.is_empty())
    }

    /// How many values there are, the empty one among them.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn count(&self, value: &str) -> usize {
        self.0.get(value).copied().unwrap_or(0)
    }

    /// Whether some cell has a value, and every value passes.
    pub fn all(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values().next().is_some() && self.values().all(test)
    }

    pub fn any(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values().any(test)
    }

    /// Whether some value passes, and at least half do.
    pub fn half(&self, test: impl Fn(&str) -> bool) -> bool {
        let passed = self.values().filter(|value| test(value)).count();
        passed > 0 && 2 * passed >= self.values().count()
    }
}

/// The commonest first.
impl fmt::Display for Tally<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut values: Vec<_> = self.0.iter().collect();
        values.sort_by_key(|(_, count)| Reverse(**count));
        for (index, (value, count)) in values.iter().take(SHOWN).enumerate() {
            let value = if value.is_empty() { "nothing".into() } else { quoted(value) };
            write!(formatter, "{}{value} ({count})", if index > 0 { ", " } else { "" })?;
        }
        match values.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(formatter, " and {more} more"),
        }
    }
}
