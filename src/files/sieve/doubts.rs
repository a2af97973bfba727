//! Signs that some of the rows that count as failures are something else.

use indexmap::IndexMap;

use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::grid::Row;
use crate::files::kinds;
use crate::files::remarks::argument;
use crate::files::survey;
use crate::files::tally::{MOST_TYPES, Tally};
use crate::files::vocabulary::hints::{self, Sorting};
use crate::files::vocabulary::{Words, values};

/// Of waits between failures, one in eight lies this near to the one before. Most services do.
const EVEN_SHARE: f64 = 0.125;
const LEAST_EVEN_WAITS: usize = 6;

/// A warning that the rows with one value come on a schedule, in whatever words the column is.
/// `units` has each unit's failures in order, with their ages or days.
pub fn of_schedule(column: Column, units: &[Vec<(f64, Row)>]) -> Option<String> {
    let mut waits: IndexMap<&str, (usize, usize)> = IndexMap::new();
    for rows in units {
        let mut last: IndexMap<&str, (f64, f64)> = IndexMap::new();
        for &(at, row) in rows {
            let (before, wait) = last.entry(column.text(row)).or_insert((at, 0.0));
            if at > *before && *wait > 0.0 {
                let (even, all) = waits.entry(column.text(row)).or_default();
                *even += usize::from((at - *before - *wait).abs() <= EVEN_SHARE * *wait);
                *all += 1;
            }
            if at > *before {
                (*before, *wait) = (at, at - *before);
            }
        }
    }
    let is_even =
        |&(_, &(even, all)): &(_, &(usize, usize))| even >= LEAST_EVEN_WAITS && 4 * even >= 3 * all;
    let mut rows = units.iter().flatten().map(|row| column.text(row.1));
    let (value, _) =
        waits.iter().find(is_even).filter(|(value, _)| rows.any(|other| other != **value))?;
    Some(format!(
        "rows with {} in {} come at even intervals, as services do, and count as failures; if they \
         are planned, add --planned {}, and else --ignore {}",
        quoted(value),
        quoted(column.name),
        argument(format_args!("{}={value}", column.name)),
        argument(column.name)
    ))
}

/// A warning that the column may mark some of the rows that count as failures as something else.
pub fn of_words(
    column: Column,
    failures: &[Row],
    sample: &[Row],
    has_types: bool,
    is_open: bool,
) -> Option<String> {
    let (name, ignore) = (quoted(column.name), argument(column.name));
    let condition = |sign, value: &str| argument(format_args!("{}{sign}{value}", column.name));
    let is_status = hints::names_status(column.name);
    let words = Words::of(column.name);
    // The number of a plan, or the day of a cancellation, is there only on such orders.
    let marks = if words.mentions("cancel") {
        Some(format!("leave them out with --where {}", condition("=", "")))
    } else {
        let is_plan = words.is("pmnum pmid pmno pmnumber maintenanceplan maintplan pmschedule");
        (is_plan && is_open).then(|| format!("name them with --planned {}", condition("=", "*")))
    };
    if let Some(remedy) = marks.filter(|_| hints::tick(column.name).is_none()) {
        let filled = failures.iter().filter(|&&row| !survey::is_blank(column.text(row))).count();
        return (1..failures.len()).contains(&filled).then(|| {
            format!(
                "{filled} of the rows that count as failures have a value in {name}; if they are \
                 none, {remedy}, and else add --ignore {ignore}"
            )
        });
    }
    let Some(tally) = Tally::of(column, failures, MOST_TYPES) else {
        let texts = sample.iter().map(|&row| column.text(row));
        let chores: Vec<_> = texts.filter(|text| values::suggests_planned(text)).collect();
        let is_common = chores.len() >= 3 && 20 * chores.len() >= sample.len();
        return (is_open && !has_types && is_common).then(|| {
            format!(
                "every row counts as a failure, yet {}% of them have words for planned work in \
                 {name}, such as {}; name such rows, as in --planned {} (* stands for any text), or \
                 add --ignore {ignore}",
                100 * chores.len() / sample.len(),
                quoted(chores[0]),
                condition("=", chores[0])
            )
        });
    };
    let is_sorting = hints::sorts_work(column.name) == Some(Sorting::Surely);
    let is_cancelled = |value: &&str| {
        values::suggests_cancelled(value) && (is_status || !values::is_abbreviation(value))
    };
    let is_planned = |value: &&str| {
        values::suggests_planned(value)
            && tally.count("AM") == 0
            && !(is_status && values::is_order_state(value))
    };
    let is_coded = tally.values().count() > 1
        && match hints::sorts_work(column.name) {
            _ if hints::names_order_status(column.name) => {
                let is_other = |value: &str| values::is_unit_state(value) || values::is_gone(value);
                (words.mentions("status") || tally.any(values::is_order_state))
                    && !tally.all(|value| {
                        values::is_order_state(value)
                            || is_other(value)
                            || kinds::of_work(value).is_some()
                    })
            }
            Some(Sorting::Surely) => !tally.all(|value| values::work(value).is_some()),
            Some(Sorting::Perhaps) => {
                !has_types
                    && words.iter().len() == 1
                    && tally.all(|v| v.len() > 1 && values::is_abbreviation(v))
            }
            None => false,
        };
    let is_ticked = hints::tick(column.name).is_some()
        && tally.len() > 1
        && tally.half(|value| values::ticked(value).is_some());
    let remedy = if let Some(value) = tally.values().find(is_cancelled) {
        format!("leave out those that are none, as in --where {}", condition("!=", value))
    } else if !is_open {
        return None;
    } else if let Some(value) =
        tally.values().find(is_planned).filter(|_| tally.len() > 1 || is_sorting)
    {
        format!("name those that are planned work, as in --planned {}", condition("=", value))
    } else if is_coded && is_status {
        format!("leave out cancelled orders with --where {}", condition("!=", "VALUE"))
    } else if is_coded || is_ticked {
        format!("name planned work with --planned {}", condition("=", "VALUE"))
    } else {
        return None;
    };
    Some(format!(
        "among the rows that count as failures, the column {name} holds {tally}; {remedy}, or add \
         --ignore {ignore} if all are failures"
    ))
}
