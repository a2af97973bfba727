//! The rows that are decoration only because they end the table.

use super::{FOOTER, Sieve, TOTAL, first_text, has_total_label};
use crate::files::grid::Row;
use crate::files::layout::cells::{self, has_digit, has_event_word, texts};
use crate::files::layout::furniture;

impl Sieve<'_, '_> {
    /// Leaves out the free text that follows the table, and a closing total.
    pub(super) fn trim_end(&mut self) {
        let header = self.header;
        let is_text = |&row: &Row| {
            row.fault().is_none()
                && !header.is_timed(row)
                && !has_event_word(row)
                && (is_prose(row) || !row.cells().any(|(_, cell)| cells::is_value(cell)))
        };
        let end = self.rows.iter().rposition(|row| !is_text(row)).map_or(0, |last| last + 1);
        let last_line = end.checked_sub(1).map_or(usize::MAX, |last| self.rows[last].line());
        let footer = self.left_out.iter().find(|out| out.0 > last_line && out.1 == FOOTER);
        let opens_footer = |index: &usize| {
            let (above, row) = (self.rows[index - 1], self.rows[*index]);
            // "T04" is more likely a unit than a signature.
            let is_words = texts(row).all(|text| text.contains(' ') || !has_digit(text));
            (is_words && footer.is_some_and(|footer| footer.0 < row.line()))
                || (cells::are_apart(above, row) && is_prose(row))
        };
        if let Some(start) = (end.max(1)..self.rows.len()).find(opens_footer) {
            self.left_out.extend(self.rows.drain(start..).map(|row| (row.line(), FOOTER)));
        }
        self.trim_summary();
        if let Some((&last, above)) = self.rows.split_last()
            && self.is_closing_total(last, above)
        {
            self.left_out.push((last.line(), TOTAL));
            self.rows.pop();
        }
        self.left_out.sort_unstable();
    }

    /// In the last row it is a total, unless the rows above use both the word and the unit.
    fn is_closing_total(&self, row: Row, above: &[Row]) -> bool {
        let header = self.header;
        has_total_label(row)
            && !has_event_word(row)
            && !(above.iter().any(|&other| has_total_label(other))
                && above.iter().any(|&other| header.units(other).eq(header.units(row))))
    }

    /// Leaves out last rows such as "All" and "Max", whose labels stand where units do.
    fn trim_summary(&mut self) {
        let header = self.header;
        while let [.., above, last] = self.rows[..]
            && let Some(label) = header.units(last).flatten().next()
            && first_text(last) == Some(label)
            && first_text(above) != Some(label)
            && furniture::sums_up(label)
            && !has_event_word(last)
            && !header.clocks(last).any(cells::is_date)
        {
            self.doubtful = Some(last.line());
            self.left_out.push((last.line(), TOTAL));
            self.rows.pop();
        }
    }
}

fn is_prose(row: Row) -> bool {
    first_text(row).is_some_and(|first| {
        let is_sentence = texts(row).count() == 1 && first.split(' ').count() >= 3;
        first.ends_with(':') || first.contains(": ") || is_sentence
    })
}
