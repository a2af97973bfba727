//! Tables that were printed to be looked at: between bars and rules, or in columns of spaces.

mod aligned;
mod barred;
pub mod lines;
mod ruled;
mod spaced;

use super::delimited::Guess;
use crate::event::draft::Invalid;
use crate::event::limits;
use crate::files::grid::{Form, Grid, Source};
use crate::files::layout::header;
use crate::files::options::Options;
use crate::files::remarks::{Remarks, oversized};

/// The table, unless the text is better read by the delimiter that was guessed.
pub fn read(
    text: &str,
    guess: &Guess,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Option<Grid>, Invalid> {
    let is_delimited = guess.is_given || (guess.recognised > 0 && guess.columns > 1);
    if (guess.delimiter == b'|' || !is_delimited) && barred::is_barred(text) {
        return barred::read(text, remarks).map(Some);
    }
    if is_delimited {
        return Ok(None);
    }
    match ruled::read(text, guess, options, remarks)? {
        Some(grid) => Ok(Some(grid)),
        None => spaced::read(text, guess, options, remarks),
    }
}

/// How many fields these names would stand for as a header.
fn recognised<'a>(names: impl IntoIterator<Item = &'a str>, options: &Options) -> usize {
    let mut grid = Grid::new(Source::Delimited(b' '));
    (0..).zip(names).for_each(|(column, name)| grid.push(column, name, Form::Typed));
    grid.end_row(1, 0);
    header::find(&grid, options).map_or(0, |header| header.recognised)
}

fn add_row<'a>(
    grid: &mut Grid,
    line: lines::Line,
    cells: impl IntoIterator<Item = &'a str>,
) -> Result<(), Invalid> {
    if line.text.len() > limits::EVENT_BYTES {
        grid.fail_row(line.number, oversized(line.text.len()));
        return Ok(());
    }
    let mut width = 0;
    for cell in cells {
        grid.push(width, cell, Form::Typed);
        width += 1;
    }
    grid.end_row(line.number, width as usize);
    grid.make_room()
}

/// The lines among a table's rows that are none of them.
#[derive(Default)]
struct LeftOut {
    first: Option<usize>,
    count: usize,
}

impl LeftOut {
    fn add(&mut self, line: lines::Line) {
        self.first.get_or_insert(line.number);
        self.count += 1;
    }

    fn report(self, remarks: &mut Remarks) {
        remarks.notes.extend(self.first.map(|first| match self.count - 1 {
            0 => format!("left out line {first}, which is no row of the table"),
            more => format!("left out line {first} and {more} more that are no rows of the table"),
        }));
    }
}
