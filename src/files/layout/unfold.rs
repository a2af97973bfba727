//! Writes a unit's row out as a row for each of its events.

use std::collections::BTreeSet;

use super::Report;
use super::cells::{self, is_among, unmarked, word, words};
use super::numbered::Series;
use super::slots::{Cells, Slots, names_failures};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::grid::{Cell, Form, Grid, Row, Source};
use crate::files::number::{self, Decimal};
use crate::files::options::Field;
use crate::files::remarks::{Remarks, listed};
use crate::files::vocabulary::{self, fold};

/// A row's cells after those that describe its unit: its type, its moments and its details.
type Event<'a> = Vec<Option<Cell<'a>>>;

pub fn rows(
    report: &Report,
    slots: &Slots,
    rows: &[Row],
    is_gaps: bool,
    remarks: &mut Remarks,
) -> Result<Grid, Invalid> {
    let Report { header, options, .. } = report;
    // R's `status.1` says whether `time.1` is a failure.
    let types = slots.details.iter().find(|series| holds_types(series, rows));
    let details: Vec<_> =
        slots.details.iter().filter(|series| types.is_none_or(|t| t.stem != series.stem)).collect();
    let is_nameless = slots.carried.is_empty();
    let mut names: Vec<&str> = slots.carried.iter().map(|&column| header.name(column)).collect();
    names.extend(is_nameless.then_some("unit"));
    let is_taken = names.iter().any(|name| fold(name) == "type");
    let first_own = names.len() as u32;
    names.push(types.map_or(if is_taken { "event" } else { "type" }, |types| &types.stem));
    names.extend(slots.moments.iter().map(|(series, field)| moment_name(series, *field, report)));
    names.extend(details.iter().map(|series| detail_name(series)));
    let mut grid = cells::headed(report.grid, header.line(), names.iter().copied());
    let width = header.row.map_or(usize::MAX, |row| row.1.width());
    let in_service = options.in_service.map(|date| date.to_string());
    let retires =
        |&end: &u32| words(header.name(end)).any(|w| vocabulary::kind(w) == Some(Kind::Retire));
    let last_word = if slots.ends.iter().flatten().any(retires) { "retire" } else { "end" };
    let (mut line_name, mut last_gap);
    let mut gapped = Vec::new();
    for &row in rows {
        let own = Cells::of(row);
        let is_too_wide = matches!(report.grid.source, Source::Delimited(_))
            && row.cells().any(|(column, _)| column as usize >= width);
        if let Some(fault) =
            row.fault().or(is_too_wide.then_some("the row has more cells than the header"))
        {
            grid.fail_row(row.line(), fault.into());
            continue;
        }
        let failures = slots.failures(&own);
        let is_gap = |pair: &[(u32, Cell)]| pair[1].0 > pair[0].0 + 1;
        let first = slots.moments[0].0.columns.keys().next();
        if failures.windows(2).any(is_gap)
            || failures.first().is_some_and(|own| Some(&own.0) != first)
        {
            gapped.push(row.line());
        }
        let mut events: Vec<Event> = Vec::new();
        for number in numbers(slots, &details, &own, &failures) {
            let cell = |series: &Series| own.get(*series.columns.get(&number)?);
            let moments = slots.moments.iter().map(|moment| cell(&moment.0).map(unmarked));
            let is_end = moments.clone().flatten().any(|moment| moment.1);
            let kind =
                if is_end { Some(word("end")) } else { types.map_or(Some(word("failure")), cell) };
            let moments = moments.map(|moment| Some(moment?.0));
            events.push(
                [kind].into_iter().chain(moments).chain(details.iter().map(|s| cell(s))).collect(),
            );
        }
        let mut end: Event =
            slots.ends.iter().map(|end| Some(unmarked(own.get((*end)?)?).0)).collect();
        if let Some((column, total)) = slots.ends[0].zip(end[0]).filter(|_| is_gaps)
            && !names_last_gap(header.name(column))
        {
            last_gap = remainder(total, &failures, report).map_err(|cause| {
                Invalid(format!("line {}: {} {cause}", row.line(), quoted(header.name(column))))
            })?;
            end[0] = Some(Cell { text: &last_gap, form: Form::Numeral });
        }
        if end.iter().any(Option::is_some) {
            events.push([Some(word(last_word))].into_iter().chain(end).collect());
        } else if events.is_empty() {
            // The unit never failed, and must not be lost.
            let is_listed = header.columns(Field::InService).any(|c| own.get(c).is_some());
            events.push(match slots.moments[0].1 {
                Field::Age => vec![Some(word("start")), Some(word("0"))],
                _ if is_listed => Vec::new(),
                _ => vec![Some(word("start")), in_service.as_deref().map(word)],
            });
        }
        line_name = if is_nameless { format!("line {}", row.line()) } else { String::new() };
        let unit = (0..).zip(&slots.carried).filter_map(|(at, &c)| Some((at, row.cell(c)?)));
        let unit: Vec<_> = unit.chain(is_nameless.then_some((0, word(&line_name)))).collect();
        for event in events {
            let event = (first_own..).zip(event).filter_map(|(at, cell)| Some((at, cell?)));
            cells::write(&mut grid, row.line(), names.len(), unit.iter().copied().chain(event));
            cells::check_growth(&grid, report.grid)?;
        }
    }
    remarks.notes.push(describe(report, slots));
    remarks.warnings.extend(gapped.first().map(|line| {
        format!("line {line}: a numbered column is empty before a later one, so a failure may be missing; such rows: {}", gapped.len())
    }));
    Ok(grid)
}

/// The numbers of a row's events. A cost without an age is one too, so that it is reported.
fn numbers(
    slots: &Slots,
    details: &[&Series],
    row: &Cells,
    failures: &[(u32, Cell)],
) -> BTreeSet<u32> {
    let details = details.iter().filter(|series| vocabulary::field(detail_name(series)).is_some());
    let others = slots.moments[1..].iter().map(|moment| &moment.0).chain(details.copied());
    let others = others.flat_map(|series| row.of_series(series));
    let others = others.filter(|(_, cell)| cell.text.parse() != Ok(0.0));
    failures.iter().copied().chain(others).map(|(number, _)| number).collect()
}

fn holds_types(series: &Series, rows: &[Row]) -> bool {
    let is_type =
        |cell: Cell| vocabulary::is_code(cell.text) || vocabulary::kind(cell.text).is_some();
    let firsts =
        series.columns.values().take(1).flat_map(|&c| rows.iter().map(move |&row| (row, c)));
    vocabulary::field(&series.stem).is_some_and(|field| field.0 == Field::Type)
        && (!is_among(&series.stem, "failure")
            || firsts.filter_map(|(r, c)| cells::given(r, c)).all(is_type))
}

fn moment_name<'a>(series: &'a Series, field: Field, report: &Report<'a>) -> &'a str {
    let chosen = report.options.columns.iter().rfind(|c| c.0 == field && !c.1.is_empty());
    match chosen {
        Some((_, name)) => name,
        None if vocabulary::names_gaps(&series.stem) => &series.stem,
        None => field.name(),
    }
}

/// "Failure 1" beside "Date 1" says what failed, and "Failure 1 Cost" is a cost.
fn detail_name(series: &Series) -> &str {
    let is_known = |name| vocabulary::field(name).is_some();
    match series.stem.split_once(' ') {
        _ if is_among(&series.stem, "failure") => "mode",
        Some((first, rest))
            if names_failures(first) && is_known(rest) && !is_known(&series.stem) =>
        {
            rest
        }
        _ => &series.stem,
    }
}

fn names_last_gap(name: &str) -> bool {
    vocabulary::names_gaps(name) || words(name).any(|word| is_among(word, "since"))
}

/// The time from the last failure to a cumulative end.
fn remainder(total: Cell, gaps: &[(u32, Cell)], report: &Report) -> Result<String, &'static str> {
    let rest = |decimal| {
        let sum: Option<f64> = gaps.iter().map(|gap| number::parse(gap.1, decimal)).sum();
        Some((number::parse(total, decimal)?, sum?))
    };
    let is_comma_separated = report.grid.source == Source::Delimited(b',');
    let (total, sum) = match (report.options.decimal.map(rest), Decimal::ALL.map(rest)) {
        (Some(chosen), _) => chosen,
        (_, [Some(point), Some(comma)]) if point != comma && !is_comma_separated => {
            return Err("or a time before it can be read in two ways; give --decimal");
        }
        (_, [point, comma]) => point.or(comma),
    }
    .ok_or("or a time before it is not a number")?;
    if total < sum * (1.0 - 1e-12) {
        return Err("is less than the times between failures add up to; if it is the time since \
                    the last, name the column \"Time since last failure\"");
    }
    Ok((total - sum).max(0.0).to_string())
}

fn describe(report: &Report, slots: &Slots) -> String {
    let name = |&column: &u32| report.header.name(column);
    let firsts = slots.moments.iter().filter_map(|moment| moment.0.columns.values().next());
    let mut note = format!("a row for each unit: failures from {} on", listed(firsts.map(name)));
    for (label, columns) in [
        ("observed to", &slots.ends.iter().flatten().copied().collect()),
        ("not read:", &slots.dropped),
    ] {
        if !columns.is_empty() {
            note += &format!("; {label} {}", listed(columns.iter().map(name)));
        }
    }
    note
}
