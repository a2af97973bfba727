//! Headers of two or three rows, joined into one.

use foldhash::HashMap;

use super::cells::{self, is_among, texts, word};
use super::furniture::is_measure;
use super::header::Header;
use super::{Report, Reshaped};
use crate::files::grid::Row;
use crate::files::options::{Field, Options};
use crate::files::remarks::Remarks;
use crate::files::vocabulary::{self, fold};

const MOST_TIERS: usize = 3;
const LONGEST_LABEL: usize = 200;
/// Above `Hours`, these make it the length of a job and no age.
const WORK: &str = "labour labor man work worked technician repair";

pub fn join(report: &Report, remarks: &mut Remarks) -> Reshaped {
    let Some((found, _)) = report.header.row else { return Ok(None) };
    let rows: Vec<_> = report.grid.rows().take(found + MOST_TIERS).collect();
    // Where no tier names an age or a date, the widest row was found, which may be one of data.
    let is_named = |&at: &usize| is_labels(rows[at]) && texts(rows[at]).count() > 1;
    let anchor = match report.header.recognised {
        0 => (0..=found).rev().take(2 * MOST_TIERS).find(is_named),
        _ => Some(found),
    };
    let Some(anchor) = anchor else { return Ok(None) };
    let (mut top, mut end) = (anchor, anchor + 1);
    while end < rows.len() && end - top < MOST_TIERS && is_lower(&rows[top..end], rows[end], report)
    {
        end += 1;
    }
    while top > 0 && end - top < MOST_TIERS && is_upper(rows[top - 1], rows[top], report) {
        top -= 1;
    }
    let tiers = &rows[top..end];
    if tiers.len() == 1 || tiers.iter().any(|tier| tier.width() > super::header::MOST_COLUMNS) {
        return Ok(None);
    }
    let names = names(tiers, report.options);
    let named = || names.iter().map(|(column, name)| (*column, name.as_str()));
    if end == found + 1 && named().eq(report.header.names.iter().copied()) {
        return Ok(None);
    }
    let (first, last) = (tiers[0], tiers[tiers.len() - 1]);
    let width = tiers.iter().map(|tier| tier.width()).max().unwrap_or(0);
    let mut grid = cells::like(report.grid);
    for row in report.grid.rows() {
        let is = |tier: Row| row.fault().is_none() && texts(row).eq(texts(tier));
        if is(first) {
            cells::write(&mut grid, row.line(), width, named().map(|(c, name)| (c, word(name))));
        } else if !tiers.iter().any(|&tier| is(tier)) {
            cells::copy(&mut grid, row, 0);
        }
        cells::check_growth(&grid, report.grid)?;
    }
    remarks.notes.push(format!("lines {} to {} are read as one header", first.line(), last.line()));
    Ok(Some(grid))
}

fn field(name: &str) -> Option<Field> {
    vocabulary::field(name).map(|found| found.0)
}

/// pandas writes "Unnamed: 1_level_0" for a blank.
fn is_blank(text: &str) -> bool {
    text.starts_with("Unnamed: ")
}

fn is_labels(row: Row) -> bool {
    let is_label =
        |text: &str| text.len() <= LONGEST_LABEL && (!text.contains(':') || is_blank(text));
    row.fault().is_none()
        && row.cells().all(|(_, cell)| !cells::is_value(cell) && is_label(cell.text))
}

/// One cell at the left is a title, unless it names a column of units that has no name below.
fn is_upper(row: Row, below: Row, report: &Report) -> bool {
    let Some(((column, cell), (left, _))) = row.cells().next().zip(below.cells().next()) else {
        return false;
    };
    let edge = report.below().take(MOST_TIERS).filter_map(|row| row.cells().next());
    let edge = edge.map(|cell| cell.0).min().unwrap_or(left);
    let names_units = || {
        column < left
            && report.header.unit_columns.is_empty()
            && field(cell.text) == Some(Field::Unit)
    };
    is_labels(row)
        && !cell.text.starts_with('#')
        && !cells::are_apart(row, below)
        && (texts(row).count() > 1 || column > left.min(edge) || names_units())
}

fn is_lower(tiers: &[Row], row: Row, report: &Report) -> bool {
    let above = tiers[tiers.len() - 1];
    let upper = Header::new(super::header::names_in(above), report.options);
    let own = || row.cells().filter(|(column, cell)| cell.text != upper.name(*column));
    let is_unnamed = |column: u32| {
        let name = upper.name(column);
        name.is_empty() || column.checked_sub(1).is_some_and(|left| upper.name(left) == name)
    };
    let completes = |column, text: &str| {
        !upper.name(column).is_empty() && field(&format!("{} {text}", upper.name(column))).is_some()
    };
    let names_unit =
        own().any(|(c, cell)| upper.unit_columns.contains(&c) && !completes(c, cell.text));
    let spreads = own().any(|(column, _)| is_unnamed(column));
    let is_known = |text| field(text).is_some();
    if row.fault().is_some() || own().next().is_none() {
        false
    } else if own().zip(1..).all(|((_, cell), number)| cell.text.parse() == Ok(number)) {
        // "Failure" over 1, 2 and 3.
        spreads && own().count() > 1 && !upper.unit_columns.is_empty() && !names_unit
    } else if !is_labels(row) || (!spreads && own().all(|(_, cell)| is_measure(cell.text))) {
        false
    } else if texts(row).count() == 1 {
        // pandas gives the name of its index a row of its own.
        own().all(|(c, cell)| (is_unnamed(c) && is_known(cell.text)) || completes(c, cell.text))
    } else {
        let is_name =
            |text| is_known(text) && !is_measure(text) && vocabulary::kind(text).is_none();
        let mut telling = own().filter(|(c, cell)| is_name(cell.text) || completes(*c, cell.text));
        match telling.next() {
            Some(_) => !names_unit || telling.next().is_some(),
            None => spreads && !names_unit && !cells::has_event_word(row),
        }
    }
}

/// A column's words in each tier, from the top.
struct Stack<'a> {
    column: u32,
    words: Vec<&'a str>,
    /// Whether the word above the last belongs to this column alone.
    is_narrow: bool,
}

/// A merged cell is written in its first column, and reaches to the next one.
fn stacks<'a>(tiers: &[Row<'a>]) -> Vec<Stack<'a>> {
    let tiers: Vec<HashMap<u32, &str>> = (tiers.iter())
        .map(|tier| tier.cells().map(|(column, cell)| (column, cell.text)).collect())
        .collect();
    let mut columns: Vec<u32> = tiers.iter().flat_map(|tier| tier.keys().copied()).collect();
    columns.sort_unstable();
    columns.dedup();
    let mut stacks: Vec<Stack> = Vec::new();
    for column in columns {
        let own = tiers.iter().map(|tier| tier.get(&column).copied());
        let own: Vec<_> = own.map(|text| text.filter(|t| !is_blank(t))).collect();
        let blank_tiers = own.iter().take_while(|text| text.is_none()).count();
        let left = stacks.last_mut().filter(|left| left.column + 1 == column);
        let mut words = left.as_ref().map_or(Vec::new(), |left| {
            left.words[..blank_tiers.min(left.words.len().saturating_sub(1))].to_vec()
        });
        words.extend(own.into_iter().flatten());
        words.dedup();
        let parent = |words: &[&'a str]| words.iter().rev().nth(1).copied();
        let sibling = left.filter(|left| parent(&left.words) == parent(&words));
        let is_narrow = sibling.map(|sibling| sibling.is_narrow = false).is_none();
        stacks.push(Stack { column, words, is_narrow });
    }
    stacks.retain(|stack| !stack.words.is_empty());
    stacks
}

/// Each column keeps its lowest word, unless the words above it change or settle its meaning.
fn names(tiers: &[Row], options: &Options) -> Vec<(u32, String)> {
    let stacks = stacks(tiers);
    let chosen = options.columns.iter().map(|column| &column.1);
    let asked = chosen.chain(&options.attributes).chain(&options.fill_down);
    let asked: Vec<_> = asked.map(|name| fold(name)).collect();
    let is_asked = |name: &str| asked.contains(&fold(name));
    let mut uses: HashMap<&str, usize> = HashMap::default();
    for stack in &stacks {
        *uses.entry(stack.words[stack.words.len() - 1]).or_default() += 1;
    }
    let name = |stack: &Stack| {
        let [.., upper, leaf] = stack.words[..] else { return stack.words.concat() };
        let (pair, whole) = (format!("{upper} {leaf}"), stack.words.join(" "));
        let is_shared = uses[leaf] > 1 || leaf.parse::<u32>().is_ok();
        if is_asked(&whole) || (is_shared && field(&pair).is_none() && !is_measure(leaf)) {
            whole
        } else if is_asked(leaf) && !is_shared {
            leaf.into()
        } else if is_asked(upper) && stack.is_narrow {
            upper.into()
        } else if is_asked(&pair)
            || (field(&pair).is_some() && (is_shared || field(&pair) != field(leaf)))
            || (is_measure(leaf) && is_among(upper, WORK))
        {
            pair
        } else if is_shared || (field(leaf).is_none() && field(upper).is_some() && stack.is_narrow)
        {
            format!("{upper} ({})", leaf.trim_matches(['(', ')', '[', ']']))
        } else if field(leaf).is_none() && field(&format!("{leaf} {upper}")).is_some() {
            format!("{leaf} {upper}")
        } else {
            leaf.into()
        }
    };
    stacks.iter().map(|stack| (stack.column, name(stack))).collect()
}
