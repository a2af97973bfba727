//! Tables between bars and rules, as SAP's lists, psql, MySQL and Markdown have them.

use std::borrow::Cow;

use super::lines::{self, Line, SEARCHED, is_bar, is_rule};
use super::{LeftOut, add_row};
use crate::event::draft::Invalid;
use crate::files::grid::{Grid, Source};
use crate::files::remarks::Remarks;

/// Whether a line with bars has a rule below it. A plain rule may also underline a CSV's header.
pub fn is_barred(text: &str) -> bool {
    let lines = lines::filled(text).take(SEARCHED);
    lines.clone().zip(lines.skip(1)).any(|(above, rule)| {
        let is_framed = above.text.trim_start().starts_with(is_bar);
        let is_crossed = rule.text.contains(|c| !matches!(c, '-' | '=' | ' '));
        let has_cells = above.text.trim().trim_matches(is_bar).contains(is_bar);
        is_rule(rule.text) && !is_rule(above.text) && (is_framed || (is_crossed && has_cells))
    })
}

pub fn read(text: &str, remarks: &mut Remarks) -> Result<Grid, Invalid> {
    let (mut grid, mut left_out) = (Grid::new(Source::Delimited(b'|')), LeftOut::default());
    let (mut frame, mut cells) = (Frame::default(), Vec::new());
    let mut lines = lines::filled(text).peekable();
    while let Some(line) = lines.next() {
        if is_rule(line.text) || lines::is_footer(line.text) || lines::lists_types(line.text) {
            continue;
        }
        if !line.text.contains(is_bar) {
            if frame.bars.len() > usize::from(frame.opens) {
                left_out.add(line);
            }
            continue;
        }
        lines::check_whole(line)?;
        // A box of export details may come first, and has fewer columns than the table.
        let rule = lines.peek().filter(|next| is_rule(next.text));
        if frame.bars.is_empty()
            || (rule.is_some() && !frame.fits(line.text) && frame.is_outgrown_by(line.text))
        {
            frame = Frame::of(line.text);
        }
        if let Some(rule) = rule.filter(|rule| rule.text.contains("-+-") && !frame.is_psql()) {
            frame.psql_width = rule.text.chars().count();
        }
        frame.split(line.text, &mut cells);
        let mut last = line;
        while frame.is_continued(last.text)
            && let Some(next) = lines.next()
        {
            frame.continue_cells(next.text, &mut cells);
            last = next;
        }
        if cells.first().is_some_and(|first| is_stars(first)) && frame.opens {
            left_out.add(line);
        } else if frame.is_cut_short(line, cells.len()) {
            let reason = "the row ends before its last bar; a cell may hold a line break";
            grid.fail_row(line.number, reason.into());
        } else {
            add_row(&mut grid, line, cells.iter().map(|cell| &**cell))?;
        }
    }
    left_out.report(remarks);
    Ok(grid)
}

/// SAP marks a total with stars in its first cell.
fn is_stars(cell: &str) -> bool {
    let stars = cell.split_whitespace().next().unwrap_or_default();
    !stars.is_empty() && stars.bytes().all(|byte| byte == b'*')
}

/// Where a header has its bars.
#[derive(Default)]
struct Frame {
    bars: Vec<usize>,
    /// Whether a bar stands before the first cell, and after the last.
    opens: bool,
    closes: bool,
    /// The length of a rule such as psql draws.
    psql_width: usize,
}

/// Each bar's column and offset. Markdown writes one inside a cell as `\|`.
fn bars(text: &str) -> impl Iterator<Item = (usize, usize, char)> {
    let letters = lines::letters(text).filter(|&(.., letter)| is_bar(letter));
    letters.filter(|&(_, offset, _)| !text[..offset].ends_with('\\'))
}

impl Frame {
    fn of(header: &str) -> Self {
        Self {
            bars: bars(header).map(|bar| bar.0).collect(),
            opens: header.trim_start().starts_with(is_bar),
            closes: header.ends_with(is_bar),
            psql_width: 0,
        }
    }

    /// Whether a line has a bar under each of the header's. Any others are then part of a cell.
    fn fits(&self, text: &str) -> bool {
        let mut found = lines::letters(text).filter(|&(.., letter)| is_bar(letter));
        self.bars.iter().all(|&column| found.any(|bar| bar.0 == column))
    }

    /// Whether a line is the header of a wider table: it has more bars, and no number for a cell.
    fn is_outgrown_by(&self, text: &str) -> bool {
        let has_number = text.split(is_bar).any(|cell| cell.trim().starts_with(char::is_numeric));
        bars(text).count() >= self.bars.len() && !has_number
    }

    fn split<'a>(&self, text: &'a str, cells: &mut Vec<Cow<'a, str>>) {
        cells.clear();
        let mut from = 0;
        let mut cut = |(_, offset, bar): (usize, usize, char)| {
            cells.push(text[from..offset].into());
            from = offset + bar.len_utf8();
        };
        if self.fits(text) {
            let mut columns = self.bars.iter().peekable();
            lines::letters(text)
                .filter(|at| columns.next_if_eq(&&at.0).is_some())
                .for_each(&mut cut);
        } else {
            bars(text).for_each(&mut cut);
        }
        if from < text.len() || !self.closes {
            cells.push(text[from..].into());
        }
        if self.opens && cells.first().is_some_and(|first| first.trim().is_empty()) {
            cells.remove(0);
        }
        for cell in cells.iter_mut().filter(|cell| cell.contains("\\|")) {
            *cell = cell.replace("\\|", "|").into();
        }
    }

    fn is_cut_short(&self, line: Line, cells: usize) -> bool {
        let wanted = self.bars.len() + 1 - usize::from(self.opens) - usize::from(self.closes);
        let lacks_bar = !line.text.ends_with(is_bar) || !line.text.trim_start().starts_with(is_bar);
        self.opens && self.closes && lacks_bar && cells < wanted
    }

    fn is_psql(&self) -> bool {
        self.psql_width > 0
    }

    /// psql ends a cell with a plus, in place of a space, where it goes on in the next line.
    fn is_continued(&self, text: &str) -> bool {
        let fills_line = || text.ends_with('+') && text.chars().count() == self.psql_width;
        self.is_psql() && (text.contains("+|") || fills_line()) && self.fits(text)
    }

    fn continue_cells(&self, text: &str, cells: &mut [Cow<str>]) {
        let mut more = Vec::new();
        self.split(text, &mut more);
        for (cell, more) in cells.iter_mut().zip(more).filter(|(cell, _)| cell.ends_with('+')) {
            let cell = cell.to_mut();
            cell.truncate(cell[..cell.len() - 1].trim_end().len());
            cell.push('\n');
            cell.push_str(more.strip_prefix(' ').unwrap_or(&more));
        }
    }
}
