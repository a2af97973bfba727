//! Downtime in hours, however its column measures it.

use jiff::civil::{DateTime, date};
use jiff::{Span, SpanRelativeTo, Unit};

use super::column::Column;
use super::grid::{Cell, Row};
use super::mapping::Mapping;
use super::number::{self, Decimal};
use super::options::{Field, Options};
use super::remarks::Remarks;
use super::stack::Heading;
use super::vocabulary::Words;
use super::vocabulary::values::hours_in;
use crate::event::limits::quoted;

#[derive(Debug, Clone, Copy, Default)]
pub struct Downtime<'a> {
    /// In one of the column's measure, where that is stated.
    hours: Option<f64>,
    /// The column that gives each row's measure.
    measures: Option<Column<'a>>,
}

impl<'a> Downtime<'a> {
    pub fn learn(
        mapping: &Mapping<'a>,
        heading: &Heading,
        rows: &[Row],
        options: &Options,
        remarks: &mut Remarks,
    ) -> Self {
        let column = mapping
            .of(Field::DowntimeHours)
            .filter(|_| !mapping.is_native || !heading.has("downtime_hours"));
        let Some(column) = column else { return Self::default() };
        let words = Words::of(column.name);
        let glued = || words.mentions("minute mins").then_some(1.0 / 60.0);
        let stated = words.iter().filter_map(hours_in).next().or_else(glued);
        let hours = options.downtime_unit.or(stated).or(heading.measure(column).and_then(hours_in));
        let is_own = |other: &Column| {
            let words = Words::of(other.name);
            (other.index == column.index.wrapping_add(1) || words.mentions("down dur"))
                && other.holds(rows, |cell| hours_in(cell.text).is_some())
        };
        let measures = mapping.spare.iter().copied().find(is_own).filter(|_| hours.is_none());
        let name = quoted(column.name);
        match (hours, measures) {
            (_, Some(measures)) => {
                remarks
                    .notes
                    .push(format!("{name} is in the measures of {}", quoted(measures.name)));
            }
            (Some(1.0), _) => {}
            (Some(_), _) => remarks.notes.push(format!("{name} is converted to hours")),
            (None, _) if !words.mentions("hour hrs") && looks_like_minutes(column, rows) => {
                remarks.warnings.push(format!(
                    "{name} is read as hours, but its values look like minutes; say which with \
                     --downtime-unit minutes or hours"
                ));
            }
            (None, _) => {}
        }
        Self { hours, measures }
    }

    pub fn hours(self, cell: Cell, row: Row, decimal: Decimal) -> Option<f64> {
        let own = self.measures.and_then(|measures| hours_in(measures.text(row)));
        let hours = own.or(self.hours).unwrap_or(1.0);
        // A division, so that 90 minutes are exactly 1.5 hours.
        let scaled =
            |amount: f64| if hours < 1.0 { amount / hours.recip().round() } else { amount * hours };
        number::parse(cell, decimal).map(scaled).or_else(|| span(cell.text))
    }
}

/// Repairs are timed to five minutes, and seldom to five hours.
fn looks_like_minutes(column: Column, rows: &[Row]) -> bool {
    let amounts = column.first_values(rows).map(|cell| cell.text.parse::<f64>().unwrap_or(0.5));
    let amounts: Vec<_> = amounts.filter(|&amount| amount != 0.0).collect();
    let long = amounts.iter().filter(|&&amount| amount >= 30.0).count();
    amounts.len() >= 4
        && 2 * long > amounts.len()
        && amounts.iter().all(|amount| amount % 5.0 == 0.0)
}

/// The hours in "2:30", "90 min", "1d 2h" or "PT2H30M".
fn span(text: &str) -> Option<f64> {
    // A cell shown as h:mm that has run past a day is a date in the spreadsheet's first months.
    if let Some(moment) =
        text.starts_with("1900-0").then(|| text.parse::<DateTime>().ok()).flatten()
    {
        return Some(moment.duration_since(date(1899, 12, 31).into()).as_secs_f64() / 3600.0);
    }
    let is_short = text.bytes().filter(|&byte| byte == b':').count() == 1;
    let text = if is_short { format!("{text}:00") } else { text.into() };
    let span: Span = text.parse().or_else(|_| text.to_lowercase().parse()).ok()?;
    span.total((Unit::Hour, SpanRelativeTo::days_are_24_hours())).ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn spans_are_read_in_hours() {
        let spans = ["2:30", "02:30:00.000", "150 min", "2h 30m", "2.5 Hrs", "PT2H30M"];
        assert_eq!(spans.map(super::span), [Some(2.5); 6]);
        let long = ["1d 2h", "26:00", "1900-01-01T02:00:00.000", "1 day, 2:00:00"];
        assert_eq!(long.map(super::span), [Some(26.0); 4]);
        assert_eq!(["2 months", "soon", "2024-01-01"].map(super::span), [None; 3]);
    }
}
