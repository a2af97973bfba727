//! Counts by unit and month, which give no failure its moment.

use foldhash::HashSet;

use super::Report;
use super::cells::{self, given, is_among, word, words};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::SAMPLE_ROWS;
use crate::files::grid::Cell;
use crate::files::vocabulary;

const LEAST_PERIODS: usize = 3;
const MONTHS: &str = "jan feb mar apr may jun jul aug sep sept oct nov dec january february march \
    april june july august september october november december";
const SPANS: &str = "q quarter w wk week month year fy period";

/// Stops at a table whose columns or rows are spans of time, and whose cells are counts.
pub fn refuse(report: &Report) -> Result<(), Invalid> {
    let header = &report.header;
    let rows = report.below().take(SAMPLE_ROWS);
    let counts_under = |is_own: &dyn Fn(u32) -> bool| {
        let cells = rows.clone().flat_map(|row| row.cells());
        let mut own = cells.filter(|c| is_own(c.0) && !vocabulary::is_absent(c.1.text)).peekable();
        own.peek().is_some() && own.all(|(_, cell)| is_count(cell))
    };
    let periods: Vec<_> = header.names.iter().filter(|name| is_period(name.1)).collect();
    let columns: HashSet<_> = periods.iter().map(|name| name.0).collect();
    let Some(&(first, _)) = header.names.first() else { return Ok(()) };
    let example = if periods.len() >= LEAST_PERIODS {
        let mut seen = HashSet::default();
        let units = header.unit_columns.first().copied().unwrap_or(first);
        let is_per_unit = header.clock_columns.is_empty()
            || rows.clone().filter_map(|row| given(row, units)).all(|unit| seen.insert(unit.text));
        (is_per_unit && counts_under(&|column| columns.contains(&column))).then(|| periods[0].1)
    } else {
        let mut labels = rows.clone().filter_map(|row| Some(row.cell(first)?.text));
        let is_turned = header.unit_columns.is_empty()
            && header.names.len() > 2
            && header.names[1..]
                .iter()
                .all(|name| cells::has_digit(name.1) || vocabulary::is_total(name.1))
            && !cells::has_digit(header.names[0].1)
            && labels.clone().all(|label| is_period(label) || vocabulary::is_total(label))
            && counts_under(&|column| column != first);
        labels.next().filter(|_| is_turned)
    };
    let other = match header.clock_columns[..] {
        [] => "",
        _ => ", or add --layout row-per-event if each row is one already",
    };
    example.map_or(Ok(()), |example| {
        Err(Invalid(format!(
            "the table holds counts for spans of time, such as {}, and no failure's own age or \
             date; export the records behind it, one row for each failure{other}",
            quoted(example)
        )))
    })
}

fn is_count(cell: Cell) -> bool {
    cell.text.parse::<f64>().is_ok_and(|count| count.fract() == 0.0 && (0.0..1e4).contains(&count))
}

/// "Jan", "Mar-24", "2024-03", "Q1 2024", "Week 7", "2024" or a date.
fn is_period(text: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let is_year = |word: &str| word.parse().is_ok_and(|year: u16| (1970..2100).contains(&year));
    let is_part = |word: &str| {
        let letters = word.trim_matches(is_digit);
        letters.is_empty() || is_among(letters, MONTHS) || is_among(letters, SPANS)
    };
    let is_named = words(text).any(|word| is_year(word) || is_among(word, MONTHS))
        || (text.contains(is_digit) && text.contains(char::is_alphabetic));
    (is_named && words(text).all(is_part)) || cells::is_date(word(text))
}
