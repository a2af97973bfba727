//! How a file writes its numbers and dates, decided from whole columns.

use foldhash::HashSet;

use super::column::Column;
use super::date::{self, DateOrder};
use super::evidence::{Verdict, Witness, weigh};
use super::grid::{Cell, Form, Row, Source};
use super::mapping::Mapping;
use super::number::{self, Decimal};
use super::options::{ByField, Field, Options};
use super::remarks::Remarks;
use super::stack::Heading;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

const NUMERIC: [Field; 7] = [
    Field::Age,
    Field::Count,
    Field::Cost,
    Field::DowntimeHours,
    Field::PriorFailures,
    Field::EntryAge,
    Field::EndAge,
];
/// How many other columns are searched for a date that shows the order.
const MOST_WITNESSES: usize = 200;
const DATED: [Field; 3] = [Field::Time, Field::InService, Field::Retired];

/// The decimal mark of each column of numbers.
pub fn decimals(
    source: &Source,
    mapping: &Mapping,
    rows: &[Row],
    options: &Options,
    remarks: &mut Remarks,
) -> Result<ByField<Decimal>, Invalid> {
    if let Some(costs) = mapping.of(Field::Cost) {
        check_one_currency(costs, rows).or_else(|doubt| remarks.ask(doubt.0))?;
    }
    if options.decimal.is_some() {
        return Ok([options.decimal; _]);
    }
    let columns = NUMERIC.into_iter().filter_map(|field| Some((field, mapping.of(field)?)));
    let verdicts: Vec<_> =
        columns.map(|(f, column)| (f, column, weigh_marks(column, rows))).collect();
    let elsewhere = sole_proven(verdicts.iter().map(|verdict| verdict.2));
    let is_mixed = verdicts.iter().any(|verdict| matches!(verdict.2, Verdict::Mixed(..)));
    remarks.account.settled.decimal = elsewhere.filter(|_| !is_mixed);
    let mut decimals = ByField::default();
    for (field, column, verdict) in verdicts {
        let decimal = settle(field.name(), column, verdict, elsewhere, source, rows, remarks)
            .or_else(|doubt| remarks.ask(doubt.0).map(|()| Decimal::Point))?;
        decimals[field as usize] = Some(decimal);
    }
    Ok(decimals)
}

/// The decimal mark that the fields' columns prove, if they agree.
pub fn proven_decimal(mapping: &Mapping, rows: &[Row]) -> Option<Decimal> {
    let columns = NUMERIC.into_iter().filter_map(|field| mapping.of(field));
    sole_proven(columns.map(|column| weigh_marks(column, rows)))
}

fn sole_proven<'a>(verdicts: impl Iterator<Item = Verdict<'a, Decimal>>) -> Option<Decimal> {
    let mut proven = verdicts.filter_map(|verdict| match verdict {
        Verdict::Proven(mark) => Some(mark),
        _ => None,
    });
    proven.next().filter(|&first| proven.all(|mark| mark == first))
}

/// One column's decimal mark, given the one that is proven `elsewhere` in the file.
pub fn settle(
    name: &str,
    column: Column,
    verdict: Verdict<Decimal>,
    elsewhere: Option<Decimal>,
    source: &Source,
    rows: &[Row],
    remarks: &mut Remarks,
) -> Result<Decimal, Invalid> {
    let hint = "--decimal point or --decimal comma";
    match verdict {
        Verdict::Proven(decimal) | Verdict::Indifferent(decimal) => Ok(decimal),
        Verdict::Mixed(a, b) => Err(Invalid(format!(
            "{name} {a} and {b} have different decimal marks; choose with {hint}"
        ))),
        Verdict::Ambiguous(cell) => {
            let implied = || implied_by_format(source, cell, column, rows, remarks);
            elsewhere.or_else(implied).ok_or_else(|| {
                Invalid(format!(
                    "{}: the mark in {name} {} could set off decimals or thousands; name the \
                     decimal mark with {hint}",
                    cell.place,
                    quoted(cell.text)
                ))
            })
        }
    }
}

pub fn weigh_marks<'a>(column: Column, rows: &[Row<'a>]) -> Verdict<'a, Decimal> {
    let has_mark = |cell: &Cell| cell.text.bytes().any(|byte| !byte.is_ascii_digit());
    let marked =
        column.cells(rows).filter(|(_, cell)| cell.form != Form::Numeral && has_mark(cell));
    let read = |(place, cell)| {
        let amount = number::Price::of(cell).amount;
        (Witness { place, text: cell.text }, Decimal::ALL.map(|mark| number::parse(amount, mark)))
    };
    weigh(Decimal::ALL, marked.map(read))
}

/// Commas part cells where the decimal mark is a point, and semicolons where it is a comma.
fn implied_by_format(
    source: &Source,
    doubtful: Witness,
    column: Column,
    rows: &[Row],
    remarks: &mut Remarks,
) -> Option<Decimal> {
    let has_comma = doubtful.text.contains(',');
    let (decimal, meaning, other) = match (source, has_comma) {
        (Source::Delimited(b',') | Source::Json(_), true) => (Decimal::Point, "thousands", "comma"),
        (Source::Delimited(b',') | Source::Json(_), false) => (Decimal::Point, "decimals", "comma"),
        (Source::Delimited(b';'), true) => (Decimal::Comma, "decimals", "point"),
        _ => return None,
    };
    // Three decimals throughout are ordinary; beside a bare 452, a 3.678 may well be 3678.
    let is_bare = |text: &str| text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit());
    if has_comma || column.cells(rows).any(|(_, cell)| is_bare(cell.text)) {
        remarks.warnings.push(format!(
            "the mark in {doubtful} was taken to set off {meaning}, as is usual in this format; \
             if it does not, add --decimal {other}"
        ));
    }
    Some(decimal)
}

fn check_one_currency(costs: Column, rows: &[Row]) -> Result<(), Invalid> {
    let mut priced = costs.cells(rows).filter_map(|(place, cell)| {
        let currency = number::Price::of(cell).currency;
        (!currency.is_empty()).then_some((currency, Witness { place, text: cell.text }))
    });
    let Some((currency, first)) = priced.next() else { return Ok(()) };
    match priced.find(|(other, _)| !other.eq_ignore_ascii_case(currency)) {
        Some((_, second)) => Err(Invalid(format!(
            "cost {first} and {second} are in different currencies; convert them, or leave costs \
             out with --column cost="
        ))),
        None => Ok(()),
    }
}

/// The order of day and month, which all of a table's dates share. Where they do not show it, those
/// of the table `beside` it may.
pub fn date_order(
    mapping: &Mapping,
    rows: &[Row],
    beside: Option<(&Heading, &[Row])>,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<DateOrder, Invalid> {
    let weighed = || weigh_dates(DATED.into_iter().filter_map(|field| mapping.of(field)), rows);
    let own = match options.date_order {
        None => weighed(),
        Some(order) if mapping.of(Field::Time).is_some() => return Ok(order),
        // A roster may come from another system, whose dates show that they differ.
        Some(order) => return Ok(if let Verdict::Proven(own) = weighed() { own } else { order }),
    };
    let proven_by = |columns: &mut dyn Iterator<Item = Column>, rows| match weigh_dates(
        columns.take(MOST_WITNESSES).filter(|c| c.holds_dates(rows)),
        rows,
    ) {
        Verdict::Proven(order) => Some(order),
        _ => None,
    };
    let shown = match own {
        Verdict::Proven(order) => Some(order),
        Verdict::Ambiguous(cell) => proven_by(&mut mapping.unread(), rows)
            .or_else(|| beside.and_then(|(heading, rows)| proven_by(&mut heading.columns(), rows)))
            .filter(|&order| date::parse(cell.text, order).is_some()),
        _ => None,
    };
    let settled = &mut remarks.account.settled;
    settled.date_order = settled.date_order.or(shown);
    let guess = |doubt: Invalid| remarks.ask(doubt.0).map(|()| DateOrder::Dmy);
    shown.map_or_else(|| order_of(own).or_else(guess), Ok)
}

pub fn order_of_dates<'a>(
    columns: impl IntoIterator<Item = Column<'a>>,
    rows: &[Row],
    options: &Options,
) -> Result<DateOrder, Invalid> {
    options.date_order.map_or_else(|| order_of(weigh_dates(columns, rows)), Ok)
}

fn weigh_dates<'a, 'r>(
    columns: impl IntoIterator<Item = Column<'a>>,
    rows: &[Row<'r>],
) -> Verdict<'r, DateOrder> {
    // Dates repeat, and each is costly to read three ways.
    let mut seen = HashSet::default();
    let cells = columns.into_iter().flat_map(|column| column.cells(rows));
    let is_plain = |text: &str| {
        matches!(text.as_bytes(), [b'1' | b'2', _, b'0'..=b'9', b'0'..=b'9', b'-', ..])
    };
    let cells = cells.filter(|(_, cell)| !is_plain(cell.text) && seen.insert(cell.text));
    let read = |(place, cell): (_, Cell<'r>)| {
        (Witness { place, text: cell.text }, date::readings(cell.text))
    };
    weigh(DateOrder::ALL, cells.map(read))
}

fn order_of(verdict: Verdict<DateOrder>) -> Result<DateOrder, Invalid> {
    let hint = "--date-order dmy, mdy or ymd";
    match verdict {
        Verdict::Proven(order) | Verdict::Indifferent(order) => Ok(order),
        Verdict::Ambiguous(Witness { place, text }) => Err(Invalid(format!(
            "{place}: nothing in the file tells the day from the month in {}; give the order \
             with {hint}",
            quoted(text)
        ))),
        Verdict::Mixed(a, b) => Err(Invalid(format!(
            "the dates {a} and {b} put day and month in different orders; choose with {hint}"
        ))),
    }
}
