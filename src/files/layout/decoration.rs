//! Tells the rows of data from the totals, footers and repeated headers among them.

mod ending;

use super::cells::{self, has_digit, has_event_word, texts};
use super::furniture;
use super::header::Header;
use super::sums::{self, Sums};
use crate::files::grid::{Grid, Row};
use crate::files::options::Field;
use crate::files::remarks::Remarks;
use crate::files::vocabulary;

const TOTAL: &str = "a total";
pub const FOOTER: &str = "a footer";
const RULE: &str = "a ruled line";
pub const TITLE: &str = "a title again";
pub const MEASURES: &str = "units of measure";
pub const HEADER: &str = "the header again";

type LeftOut = Vec<(usize, &'static str)>;

/// Whether the first row below the header holds units of measure, such as "km" or "(hours)".
pub fn gives_measures(header: &Header, row: Row) -> bool {
    let is_wordy = !texts(row).any(has_digit);
    let Some(first) = first_text(row) else { return false };
    if first.starts_with('#') || header.is_repeated_by(row) || vocabulary::is_total(first) {
        return false;
    }
    let lacks_unit = !has_event_word(row) && header.units(row).any(|unit| unit.is_none());
    let is_measure = |(column, text)| furniture::is_measure(text) || text == header.name(column);
    (is_wordy && (texts(row).any(furniture::may_be_measure) || lacks_unit))
        || row.cells().map(|(column, cell)| (column, cell.text)).all(is_measure)
}

/// The rows of data below the header at `position`, and the lines of the others.
pub fn sift<'a>(
    header: &Header<'a>,
    grid: &'a Grid,
    position: usize,
    remarks: &mut Remarks,
) -> (Vec<Row<'a>>, LeftOut) {
    let mut sieve = Sieve {
        header,
        titles: grid.rows().take(position).collect(),
        rows: Vec::with_capacity(grid.rows().len()),
        left_out: Vec::new(),
        unit: None,
        group: Sums::default(),
        whole: Sums::default(),
        is_one_unit: true,
        all_have_units: true,
        doubtful: None,
    };
    let mut below = grid.rows().skip(position + 1).peekable();
    while let Some(row) = below.next() {
        sieve.add(row, below.peek().is_none());
    }
    sieve.trim_end();
    sieve.tell(remarks);
    (sieve.rows, sieve.left_out)
}

struct Sieve<'h, 'a> {
    header: &'h Header<'a>,
    titles: Vec<Row<'a>>,
    rows: Vec<Row<'a>>,
    left_out: LeftOut,
    /// The last unit that was named.
    unit: Option<&'a str>,
    /// Of the rows since the last total, and of all.
    group: Sums,
    whole: Sums,
    /// Whether the rows since the last total all name one unit.
    is_one_unit: bool,
    all_have_units: bool,
    /// The first line left out as a sum though it has an age.
    doubtful: Option<usize>,
}

impl<'a> Sieve<'_, 'a> {
    fn add(&mut self, row: Row<'a>, is_last: bool) {
        let unit = self.header.units(row).flatten().next();
        let cause = self.cause(row, unit);
        let cause =
            cause.or_else(|| (unit.is_none() && self.is_sum(row, is_last)).then_some(TOTAL));
        let Some(cause) = cause else {
            let is_first = self.rows.len() == self.group.first();
            self.is_one_unit =
                unit.is_some() && (is_first || self.is_one_unit && unit == self.unit);
            self.all_have_units &= unit.is_some();
            self.unit = unit.or(self.unit);
            return self.rows.push(row);
        };
        if cause == TOTAL {
            self.group = Sums::starting_at(self.rows.len());
        }
        self.left_out.push((row.line(), cause));
    }

    fn cause(&self, row: Row, unit: Option<&str>) -> Option<&'static str> {
        let header = self.header;
        let first = first_text(row)?;
        if self.is_subtotal(first) || (vocabulary::is_total(first) && !self.may_be_event(row)) {
            return Some(TOTAL);
        } else if first.starts_with('#') && texts(row).count() == 1 && header.names.len() > 1 {
            return Some("a comment");
        } else if header.is_repeated_by(row) {
            return Some(HEADER);
        } else if let Some(measures) = header.measures
            && texts(row).eq(texts(measures))
        {
            return Some(MEASURES);
        }
        let is_timed = header.is_timed(row);
        if is_timed && !may_be_label(first) {
            return None;
        }
        let column = row.cells().next()?.0;
        // Elsewhere a label's words may be the account of a failure.
        let is_misplaced =
            header.unit_columns.contains(&column) || header.clock_columns.contains(&column);
        let is_title = || !is_timed && self.titles.iter().any(|&t| texts(t).eq(texts(row)));
        if unit.is_some() && !is_misplaced && !furniture::is_starred(first) {
            let is_rule = texts(row).all(furniture::is_rule);
            return is_rule.then_some(RULE).or_else(|| is_title().then_some(TITLE));
        }
        let cause = if texts(row).all(furniture::is_rule) {
            RULE
        } else if furniture::is_starred(first) && self.is_starred_total(row, is_misplaced) {
            if furniture::is_footer(first) { FOOTER } else { TOTAL }
        } else if self.is_footer(row, first, is_timed, is_misplaced) {
            FOOTER
        } else if furniture::hints_at_total(first) && self.is_total(row, column, first, is_timed) {
            TOTAL
        } else if is_title() {
            TITLE
        } else {
            return None;
        };
        (!has_event_word(row)).then_some(cause)
    }

    fn is_footer(&self, row: Row, first: &str, is_timed: bool, is_misplaced: bool) -> bool {
        let is_title = || self.titles.iter().any(|&title| first_text(title) == Some(first));
        let may_be_label = is_misplaced || !is_timed || first.ends_with(':');
        (may_be_label && furniture::labels_footer(first))
            || (!is_timed && texts(row).count() == 1 && furniture::is_footer(first))
            || (!is_timed && is_title() && texts(row).any(furniture::is_footer))
    }

    /// For a row whose first cell begins or ends as the label of a total does.
    fn is_total(&self, row: Row, column: u32, first: &str, is_timed: bool) -> bool {
        let header = self.header;
        let is_sure = || furniture::names_total(first, |name| self.is_group(name));
        if header.unit_columns.contains(&column) {
            is_sure()
        } else {
            header.clock_columns.contains(&column)
                || !is_timed
                || (is_sure()
                    && furniture::says_total(first)
                    && !header.clocks(row).any(cells::is_date))
        }
    }

    fn is_group(&self, name: &str) -> bool {
        self.unit == Some(name)
            || self.rows.last().is_some_and(|&above| texts(above).any(|text| text == name))
    }

    /// Excel follows the rows of A with one named "A Total".
    fn is_subtotal(&self, first: &str) -> bool {
        first.strip_suffix(" Total").is_some_and(|group| self.is_group(group))
    }

    /// A star may also mark an event for attention, but then the row has its unit and its moment.
    fn is_starred_total(&self, row: Row, is_misplaced: bool) -> bool {
        let header = self.header;
        let mut dates = header.columns(Field::Time).peekable();
        let lacks_date = dates.peek().is_some() && dates.all(|column| row.cell(column).is_none());
        let lacks_unit = !header.unit_columns.is_empty() && header.units(row).all(|u| u.is_none());
        let is_stars = first_text(row).is_some_and(|first| !first.contains(' '));
        !header.clocks(row).any(cells::is_date)
            && (!header.is_timed(row) || lacks_date || lacks_unit || (is_misplaced && is_stars))
    }

    /// A bare "Total" beside a unit may be a fleet, or the extent of an outage.
    fn may_be_event(&self, row: Row) -> bool {
        let is_bare = first_text(row).is_some_and(|text| text.eq_ignore_ascii_case("total"));
        (is_bare || has_event_word(row))
            && self.header.units(row).flatten().any(|unit| !vocabulary::is_total(unit))
    }

    /// Ages of 10, 20 and 30 add up too, so a row with an age needs more than its arithmetic.
    fn is_sum(&mut self, row: Row, is_last: bool) -> bool {
        let header = self.header;
        let is_timed = header.is_timed(row);
        if (header.unit_columns.is_empty() && (is_timed || header.clock_columns.is_empty()))
            || row.fault().is_some()
            || !row.cells().all(|(_, cell)| sums::is_amount(cell))
        {
            return false;
        }
        let is_long = |sums: &Sums| self.rows.len() >= sums.first() + 2;
        let of_group = !is_timed || (self.is_one_unit && is_long(&self.group));
        let of_whole = !is_timed || (is_last && self.all_have_units && is_long(&self.whole));
        let is_sum = (of_group && self.group.explain(row, &self.rows))
            || (of_whole && self.whole.explain(row, &self.rows));
        if is_sum && is_timed {
            self.doubtful.get_or_insert(row.line());
        }
        is_sum
    }

    fn tell(&self, remarks: &mut Remarks) {
        if let Some(row) = self.rows.iter().find(|&&row| has_total_label(row)) {
            remarks.warnings.push(format!(
                "line {} begins as a total does, but names a unit and is read as an event; if such \
                 rows are totals, delete them",
                row.line()
            ));
        }
        remarks.warnings.extend(self.doubtful.map(|line| {
            format!(
                "line {line} names no unit and seems to sum up the rows above, so it is left out as \
                 a total; if it is an event, write its unit"
            )
        }));
        remarks.notes.extend(summary(&self.left_out));
    }
}

/// The first line of each cause, and how many more there are.
fn summary(left_out: &LeftOut) -> Option<String> {
    let mut causes = indexmap::IndexMap::<_, _>::new();
    for &(line, cause) in left_out {
        causes.entry(cause).or_insert((line, 0)).1 += 1;
    }
    let told = causes.iter().map(|(cause, (line, count))| match count - 1 {
        0 => format!("line {line}, {cause}"),
        more => format!("line {line}, {cause}, and {more} more"),
    });
    (!causes.is_empty()).then(|| format!("left out {}", told.collect::<Vec<_>>().join("; ")))
}

/// A quick test that spares nearly every row of data the others: a label is a word or has several.
fn may_be_label(text: &str) -> bool {
    let has_letters = text.bytes().filter(u8::is_ascii_alphabetic).count() >= 3;
    text.starts_with(['*', '©']) || (has_letters && (text.contains([' ', ':']) || !has_digit(text)))
}

fn first_text(row: Row<'_>) -> Option<&str> {
    texts(row).next().filter(|_| row.fault().is_none())
}

fn has_total_label(row: Row) -> bool {
    first_text(row).is_some_and(vocabulary::is_total)
}
