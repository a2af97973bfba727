//! Columns that dashes under the header mark out, as in sqlcmd, SQL*Plus, DB2 and sqlite3.

use super::lines::{self, Line, SEARCHED, Titles, is_rule};
use super::{LeftOut, add_row, recognised};
use crate::event::draft::Invalid;
use crate::files::formats::delimited::Guess;
use crate::files::grid::{Grid, Source};
use crate::files::options::Options;
use crate::files::remarks::Remarks;

pub fn read(
    text: &str,
    guess: &Guess,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Option<Grid>, Invalid> {
    let (lines, mut cells) = (lines::filled(text), Vec::new());
    let mut pairs = lines.clone().zip(lines.clone().skip(1)).take(SEARCHED);
    let found = pairs.find_map(|(header, rule)| {
        let starts = starts(rule).filter(|starts| lines::cut(header.text, starts, &mut cells))?;
        let is_better = recognised(cells.iter().copied(), options) >= guess.recognised;
        is_better.then_some((header, starts))
    });
    let Some((header, starts)) = found else { return Ok(None) };
    let titles = Titles::new(lines.clone().take_while(|line| line.number < header.number));
    let (mut grid, mut left_out) = (Grid::new(Source::Delimited(b' ')), LeftOut::default());
    let mut has_ended = false;
    for line in lines.skip_while(|line| line.number < header.number) {
        let is_header = line.text == header.text;
        has_ended = (has_ended && !is_header) || lines::is_footer(line.text);
        if is_rule(line.text)
            || lines::is_footer(line.text)
            || (is_header && line.number > header.number)
        {
            continue;
        }
        // A prompt or the time taken may follow the count of rows.
        let is_prompt = || line.text.contains('>') || line.text.contains(": ");
        if !is_header && (titles.contain(line.text) || (has_ended && is_prompt())) {
            left_out.add(line);
        } else if lines::cut(line.text, &starts, &mut cells) {
            add_row(&mut grid, line, cells.iter().copied())?;
        } else if lines::phrases(line.text).count() == starts.len() + 1 {
            // Letters of double width shift what follows them.
            add_row(&mut grid, line, lines::phrases(line.text))?;
        } else {
            let reason = "the row does not keep to the columns that the dashes mark out";
            grid.fail_row(line.number, reason.into());
        }
    }
    left_out.report(remarks);
    Ok(Some(grid))
}

/// Where each run of dashes but the first begins.
fn starts(rule: Line) -> Option<Vec<usize>> {
    let bytes = rule.text.as_bytes();
    if !is_rule(rule.text) || !bytes.iter().all(|byte| b"-= ".contains(byte)) {
        return None;
    }
    let begins = |&place: &usize| bytes[place] != b' ' && (place == 0 || bytes[place - 1] == b' ');
    let starts: Vec<_> = (0..bytes.len()).filter(begins).skip(1).collect();
    (!starts.is_empty()).then_some(starts)
}
