//! The cells of a table in any format, packed, before they have a meaning.

use std::collections::BTreeMap;

/// How a cell was written, which decides how much may be read into it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Text as a person typed it or a spreadsheet printed it.
    Typed,
    /// A JSON string. A name in one is taken letter for letter, as the daemon takes it.
    Quoted,
    /// A number of JSON or of a spreadsheet, whose decimal mark is a point in every country.
    Numeral,
    /// A JSON array or object.
    Nested,
}

/// A cell that is not blank.
#[derive(Debug, Clone, Copy)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub form: Form,
}

/// What a grid was read from.
#[derive(Debug, Clone, PartialEq)]
pub enum Source {
    Delimited(u8),
    Sheet,
    /// With the key of each column.
    Json(Vec<String>),
}

#[derive(Debug)]
struct Slot {
    text_end: usize,
    column: u32,
    form: Form,
}

#[derive(Debug)]
struct Span {
    line: usize,
    slots_end: usize,
    width: usize,
}

/// Holds no blank cell or row, so that a sparse table costs only what is in it.
#[derive(Debug)]
pub struct Grid {
    pub source: Source,
    /// Of a sheet, or of a file in an archive.
    pub name: Option<String>,
    text: String,
    slots: Vec<Slot>,
    rows: Vec<Span>,
    /// Why a row could not be split into cells, by its position in `rows`.
    faults: BTreeMap<usize, String>,
}

impl Grid {
    pub fn new(source: Source) -> Self {
        Self {
            source,
            name: None,
            text: String::new(),
            slots: Vec::new(),
            rows: Vec::new(),
            faults: BTreeMap::new(),
        }
    }

    /// Adds a cell to the row in hand.
    pub fn push(&mut self, column: u32, text: &str, form: Form) {
        // NUL pads fixed-width exports; the marks of no width come with pasted text.
        let padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}');
        let text = if form == Form::Typed { text.trim_matches(padding) } else { text.trim() };
        if !text.is_empty() {
            self.text.push_str(text);
            self.slots.push(Slot { text_end: self.text.len(), column, form });
        }
    }

    /// Closes the row in hand, which had `width` cells with the blank ones.
    pub fn end_row(&mut self, line: usize, width: usize) {
        if self.slots.len() > self.slots_before(self.rows.len()) {
            self.rows.push(Span { line, slots_end: self.slots.len(), width });
        }
    }

    /// Closes the row in hand as one that cannot be read.
    pub fn fail_row(&mut self, line: usize, reason: String) {
        self.faults.insert(self.rows.len(), reason);
        self.rows.push(Span { line, slots_end: self.slots.len(), width: 0 });
    }

    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (0..self.rows.len()).map(|position| Row { grid: self, position })
    }

    fn slots_before(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |previous| self.rows[previous].slots_end)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    grid: &'a Grid,
    position: usize,
}

impl<'a> Row<'a> {
    /// The line of the file, or the row of the sheet, counted from 1.
    pub fn line(self) -> usize {
        self.grid.rows[self.position].line
    }

    pub fn width(self) -> usize {
        self.grid.rows[self.position].width
    }

    pub fn fault(self) -> Option<&'a str> {
        self.grid.faults.get(&self.position).map(String::as_str)
    }

    /// Each cell with its column.
    pub fn cells(self) -> impl Iterator<Item = (u32, Cell<'a>)> + Clone {
        let Grid { text, slots, rows, .. } = self.grid;
        (self.grid.slots_before(self.position)..rows[self.position].slots_end).map(|index| {
            let start = index.checked_sub(1).map_or(0, |previous| slots[previous].text_end);
            let Slot { text_end, column, form } = slots[index];
            (column, Cell { text: &text[start..text_end], form })
        })
    }

    pub fn cell(self, column: u32) -> Option<Cell<'a>> {
        self.cells().find(|cell| cell.0 == column).map(|cell| cell.1)
    }
}
