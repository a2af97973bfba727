//! Finds the rows that head groups of others.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::cells::{self, given, has_digit};
use super::decoration::{FOOTER, HEADER, MEASURES, TITLE};
use super::heading::{self, BARE, Heading};
use super::{Report, furniture};
use crate::files::grid::Row;

/// By their lines, in order.
pub type Headings<'a> = IndexMap<usize, Heading<'a>>;

/// There are no headings unless the first row of data has one.
pub fn find<'a>(report: &Report<'a>, left_out: &HashMap<usize, &str>) -> Headings<'a> {
    let header = &report.header;
    let parse = |row: Row<'a>| Some((row.line(), heading::parse(row, header)?));
    let rows = report.below().filter(|row| match left_out.get(&row.line()) {
        Some(&MEASURES) => !cells::texts(*row).any(furniture::may_be_measure),
        // The last units may have a heading and no rows.
        Some(&FOOTER) => {
            parse(*row).is_some_and(|own| own.1.iter().any(|pair| heading::names_units(pair.0)))
        }
        cause => cause.is_none(),
    });
    let mut headings: Headings = rows.clone().filter_map(parse).collect();
    let mut data = rows.clone().filter(|row| !headings.contains_key(&row.line()));
    let Some(first) = data.next() else { return Headings::new() };
    let last = data.last().unwrap_or(first);
    settle_bare(report, rows, first, &mut headings);
    let Some(&line) = headings.keys().next() else { return headings };
    let is_only_measures = headings.len() == 1 && left_out.contains_key(&line);
    if is_only_measures || line > last.line() {
        return Headings::new();
    }
    // Where each group repeats the header, the first heading stands above it.
    let labels: HashSet<_> = headings.values().flatten().map(|pair| pair.0).collect();
    let mut above: Headings = report.above().filter_map(parse).collect();
    above.retain(|_, heading| heading.iter().any(|pair| labels.contains(pair.0)));
    let repeats = line > first.line() && left_out.values().any(|&cause| cause == HEADER);
    let nearest = above.iter().rfind(|(_, heading)| repeats && is_bare(heading)).map(|h| *h.0);
    above.retain(|&line, heading| !is_bare(heading) || Some(line) == nearest);
    if above.is_empty() && line > first.line() {
        return Headings::new();
    }
    let values = |heading: &Heading<'a>| heading.iter().map(|p| p.1.text).collect::<Vec<_>>();
    let again = report.below().filter(|row| left_out.get(&row.line()) == Some(&TITLE));
    let is_above = |own: &(usize, Heading<'a>)| above.values().any(|h| values(h) == values(&own.1));
    headings.extend(again.filter_map(parse).filter(is_above));
    headings.extend(above);
    headings.sort_unstable_keys();
    headings
}

fn is_bare(heading: &Heading) -> bool {
    heading.iter().any(|pair| pair.0 == BARE)
}

/// Labels a bare heading with the name of a column that the rows leave empty for it, and withdraws
/// those that may be something else.
fn settle_bare<'a>(
    report: &Report<'a>,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    first: Row,
    headings: &mut Headings<'a>,
) {
    let header = &report.header;
    let unit = |row| given(row, *header.unit_columns.first()?).map(|cell| cell.text);
    let has_labelled_units = headings.values().flatten().any(|p| heading::names_units(p.0));
    let nexts = rows.clone().skip(1).map(Some).chain([None]);
    let (mut among_units, mut are_headings) = (Vec::new(), true);
    for (row, next) in rows.zip(nexts) {
        let Some(heading) = headings.get_mut(&row.line()).filter(|h| is_bare(h)) else { continue };
        let Some((column, _)) = row.cells().next() else { continue };
        let name = header.name(column);
        if let Some(own) = unit(row) {
            // A unit alone in its row may be one that never failed, or head rows that name none.
            let below = next.and_then(unit);
            are_headings &= below.is_some_and(|below| {
                below == heading[0].1.text || (has_digit(below) && !has_digit(own))
            });
            among_units.push(row.line());
        } else if !name.is_empty()
            && !header.clock_columns.contains(&column)
            && first.cell(column).is_none()
        {
            heading[0].0 = name;
        }
    }
    let are_headings = are_headings && among_units.len() > 1;
    headings.retain(|line, heading| {
        !is_bare(heading)
            || (!has_labelled_units && (are_headings || among_units.binary_search(line).is_err()))
    });
}
