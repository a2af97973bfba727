//! Headers that differ only in a number, such as "Failure 1" and "Failure 2".

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::cells::is_among;

const ORDINALS: [&str; 10] =
    ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"];

/// Columns with one stem.
#[derive(Default)]
pub struct Series {
    pub stem: String,
    /// By their numbers.
    pub columns: BTreeMap<u32, u32>,
    /// By their columns.
    pub numbers: BTreeMap<u32, u32>,
}

/// A header without its number, and that number. "1st failure" and "time.1" have one.
pub fn split(name: &str) -> Option<(String, u32)> {
    let head = name.split(['(', '[']).next().unwrap_or(name);
    let scope = if head.contains(|c: char| c.is_ascii_digit()) { head } else { name };
    let (before, number, after) = match scope.find(|c: char| c.is_ascii_digit()) {
        Some(start) => {
            let after = name[start..].trim_start_matches(|c: char| c.is_ascii_digit());
            let number = name[start..name.len() - after.len()].parse().ok()?;
            let rest = after.trim_start_matches(|c: char| c.is_ascii_alphabetic());
            let is_ordinal = is_among(&after[..after.len() - rest.len()], "st nd rd th");
            (&name[..start], number, if is_ordinal { rest } else { after })
        }
        None => ORDINALS.iter().zip(1..).find_map(|(ordinal, number)| {
            let start = name.to_ascii_lowercase().find(ordinal)?;
            let after = &name[start + ordinal.len()..];
            after.starts_with([' ', '_']).then_some((&name[..start], number, after))
        })?,
    };
    let before = before.trim_end_matches([' ', '_', '.', '-', '#', '(', '[']);
    let before = before.strip_suffix(" No").or(before.strip_suffix(" no")).unwrap_or(before);
    let after = after.trim_start_matches([' ', '_', '.', '-', ':', ')', ']']);
    Some((format!("{before} {after}").trim().into(), number))
}

/// The series whose numbers run without a gap from 0 or 1. A bare stem may stand for the first.
pub fn series(names: &[(u32, &str)]) -> Vec<Series> {
    let mut found: IndexMap<String, Series> = IndexMap::new();
    for &(column, name) in names {
        let Some((stem, number)) = split(name).filter(|split| !split.0.is_empty()) else {
            continue;
        };
        let series = found.entry(stem.to_lowercase());
        series.or_insert(Series { stem, ..Series::default() }).columns.insert(number, column);
    }
    for &(column, name) in names {
        if let Some(series) = found.get_mut(&name.to_lowercase())
            && series.columns.keys().next() == Some(&2)
        {
            series.columns.insert(1, column);
        }
    }
    let is_run = |series: &Series| {
        let first = series.columns.keys().next().map_or(0, |&first| first.min(1));
        series.columns.keys().copied().eq((first..).take(series.columns.len()))
    };
    for series in found.values_mut() {
        series.numbers = series.columns.iter().map(|(&number, &column)| (column, number)).collect();
    }
    found.into_values().filter(is_run).collect()
}
