//! What calamine does not tell of an xls workbook's records: hidden rows, and what it will cost.
//!
//! The records are those of [MS-XLS], section 2.4.

use super::sheet::Marks;
use crate::event::draft::Invalid;
use crate::files::formats::budget::Budget;
use crate::files::formats::foreign;
use crate::files::formats::guard::damaged;

const EOF: usize = 0x000a;
const FILE_PASS: usize = 0x002f;
const CONTINUE: usize = 0x003c;
const BOUND_SHEET: usize = 0x0085;
const SST: usize = 0x00fc;
const LABEL_SST: usize = 0x00fd;
const ROW: usize = 0x0208;
const BOF: usize = 0x0809;

/// The hidden rows of each sheet. calamine copies a shared string into every cell that shows it,
/// so those copies are charged here, before it makes them.
pub fn survey(stream: &[u8], mut budget: Budget) -> Result<Vec<Marks>, Invalid> {
    let (mut starts, mut lengths) = (Vec::new(), Vec::new());
    let mut globals = records(stream).take_while(|record| record.0 != EOF).peekable();
    while let Some((kind, data)) = globals.next() {
        match kind {
            FILE_PASS => return Err(Invalid(foreign::PASSWORD.into())),
            BOUND_SHEET => starts.extend(number(data, 0, 4)),
            SST => {
                let more = std::iter::from_fn(|| Some(globals.next_if(|r| r.0 == CONTINUE)?.1));
                let mut strings = Strings { data: data.get(8..).unwrap_or_default(), more };
                lengths = std::iter::from_fn(|| strings.skip_one()).collect();
            }
            _ => {}
        }
    }
    let survey_sheet = |start: usize| {
        let (mut marks, mut depth) = (Marks::default(), 0);
        budget.spend(1 << 12)?;
        for (kind, data) in records(stream.get(start..).unwrap_or_default()) {
            budget.spend(4 + data.len())?;
            match kind {
                // A chart lies inside its sheet, between a BOF and an EOF of its own.
                BOF => depth += 1,
                EOF if depth <= 1 => return Ok(marks),
                EOF => depth -= 1,
                ROW if data.get(12).is_some_and(|flags| flags & 0x20 != 0) => {
                    let row = number(data, 0, 2).unwrap_or(0) as u32;
                    marks.hide(row..row + 1);
                }
                LABEL_SST => {
                    let length = number(data, 6, 4).and_then(|index| lengths.get(index));
                    budget.spend(length.copied().unwrap_or(0))?;
                }
                _ => {}
            }
        }
        Err(damaged("xls", "a sheet has no end"))
    };
    starts.into_iter().map(survey_sheet).collect()
}

fn number(data: &[u8], place: usize, size: usize) -> Option<usize> {
    let bytes = data.get(place..place + size)?;
    Some(bytes.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// Each record's kind and data.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let (kind, length) = (number(stream, 0, 2)?, number(stream, 2, 2)?);
        let (data, rest) = stream[4..].split_at_checked(length)?;
        stream = rest;
        Some((kind, data))
    })
}

/// The shared strings, which run on from record to record.
struct Strings<'a, More> {
    data: &'a [u8],
    more: More,
}

impl<'a, More: Iterator<Item = &'a [u8]>> Strings<'a, More> {
    /// Passes one string, and gives its length.
    fn skip_one(&mut self) -> Option<usize> {
        let (length, flags) = (self.number(2)?, self.number(1)?);
        let runs = if flags & 8 == 0 { 0 } else { self.number(2)? };
        let phonetics = if flags & 4 == 0 { 0 } else { self.number(4)? };
        let (mut left, mut width) = (length, 1 + (flags & 1));
        loop {
            let letters = left.min(self.data.len() / width);
            (self.data, left) = (&self.data[letters * width..], left - letters);
            if left == 0 {
                break;
            }
            // Each record says anew how wide its letters are.
            self.data = self.more.next()?;
            width = 1 + (self.number(1)? & 1);
        }
        (0..4 * runs + phonetics).try_for_each(|_| self.number(1).map(drop))?;
        Some(length)
    }

    fn number(&mut self, size: usize) -> Option<usize> {
        (0..size).try_fold(0, |number, place| {
            while self.data.is_empty() {
                self.data = self.more.next()?;
            }
            Some(number | usize::from(*self.data.split_off_first()?) << (8 * place))
        })
    }
}
