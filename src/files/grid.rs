//! The cells of a table in any format, packed, before they have a meaning.

use std::collections::BTreeMap;

use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// Twice the largest file that is promised, to leave room for a report's own rows.
pub const MOST_ROWS: usize = 20_000_000;

/// A column that no table has, which gives each row the name of its sheet or file.
pub const NAME_COLUMN: u32 = u32::MAX;

/// Where a row stands, for a message.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place<'a> {
    pub line: usize,
    pub label: Option<&'a str>,
}

impl std::fmt::Display for Place<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "line {}", self.line)?;
        self.label.map_or(Ok(()), |label| write!(formatter, " of {}", quoted(label)))
    }
}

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
    /// A spreadsheet's formula whose value was never stored. The text is the formula.
    Formula,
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

/// A cell in eight bytes: where its text ends (40 bits), its column (20), its form (3), and
/// whether it is a copy (1).
#[derive(Debug, Clone, Copy)]
struct Slot(u64);

impl Slot {
    /// A row of 1 MiB has no more, and a table with so many is refused for its width.
    const LAST_COLUMN: u32 = (1 << 20) - 1;

    fn new(text_end: usize, column: u32, form: Form, is_copy: bool) -> Self {
        let column = u64::from(column.min(Self::LAST_COLUMN));
        Self((text_end as u64) << 24 | column << 4 | (form as u64) << 1 | u64::from(is_copy))
    }

    fn text_end(self) -> usize {
        (self.0 >> 24) as usize
    }

    fn column(self) -> u32 {
        (self.0 >> 4) as u32 & Self::LAST_COLUMN
    }

    fn form(self) -> Form {
        match self.0 >> 1 & 7 {
            0 => Form::Typed,
            1 => Form::Quoted,
            2 => Form::Numeral,
            3 => Form::Nested,
            _ => Form::Formula,
        }
    }

    fn is_copy(self) -> bool {
        self.0 & 1 == 1
    }
}

#[derive(Debug)]
struct Span {
    slots_end: usize,
    line: u32,
    width: u32,
}

/// Holds no blank cell or row, so that a sparse table costs only what is in it.
#[derive(Debug)]
pub struct Grid {
    pub source: Source,
    /// Of a sheet, or of a file in an archive.
    pub name: Option<String>,
    /// What messages call the table, where it is not the only one.
    pub label: Option<String>,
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
            label: None,
            text: String::new(),
            slots: Vec::new(),
            rows: Vec::new(),
            faults: BTreeMap::new(),
        }
    }

    /// Adds a cell to the row in hand.
    pub fn push(&mut self, column: u32, text: &str, form: Form) {
        self.add(column, text, form, false);
    }

    /// Adds a cell that only repeats one in a row above, as the rows of a merged range do.
    pub fn push_copy(&mut self, column: u32, text: &str, form: Form) {
        self.add(column, text, form, true);
    }

    fn add(&mut self, column: u32, text: &str, form: Form, is_copy: bool) {
        // NUL pads fixed-width exports; the marks of no width come with pasted text.
        let padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}');
        let text = if form == Form::Typed { text.trim_matches(padding) } else { text.trim() };
        if !text.is_empty() {
            self.text.push_str(text);
            self.slots.push(Slot::new(self.text.len(), column, form, is_copy));
        }
    }

    /// Closes the row in hand, which had `width` cells with the blank ones.
    pub fn end_row(&mut self, line: usize, width: usize) {
        if self.slots.len() > self.slots_before(self.rows.len()) {
            self.close(line, width);
        }
    }

    /// Closes the row in hand as one that cannot be read.
    pub fn fail_row(&mut self, line: usize, reason: String) {
        self.faults.insert(self.rows.len(), reason);
        self.close(line, 0);
    }

    fn close(&mut self, line: usize, width: usize) {
        let [line, width] = [line, width].map(|count| count.try_into().unwrap_or(u32::MAX));
        self.rows.push(Span { slots_end: self.slots.len(), line, width });
    }

    /// Makes sure of room for a row more, so that a table too large is refused and does not abort.
    pub fn make_room(&mut self) -> Result<(), Invalid> {
        if self.rows.len() > MOST_ROWS {
            return Err(too_many_rows());
        }
        // A sixteenth of a large table is more than a row, and a small one may grow as it will.
        let step = |used: usize, capacity| if capacity - used < used / 16 { used / 4 } else { 0 };
        let Self { text, slots, rows, .. } = self;
        text.try_reserve_exact(step(text.len(), text.capacity()))
            .and_then(|()| slots.try_reserve_exact(step(slots.len(), slots.capacity())))
            .and_then(|()| rows.try_reserve_exact(step(rows.len(), rows.capacity())))
            .map_err(|_| out_of_memory())
    }

    /// Marks a row as one that cannot be read.
    pub fn spoil(&mut self, position: usize, reason: String) {
        self.faults.insert(position, reason);
    }

    /// Moves every cell to another column.
    pub fn renumber(&mut self, to: impl Fn(u32) -> u32) {
        for slot in &mut self.slots {
            *slot = Slot::new(slot.text_end(), to(slot.column()), slot.form(), slot.is_copy());
        }
    }

    pub fn row(&self, position: usize) -> Row<'_> {
        Row { grid: self, position }
    }

    pub fn place(&self, line: usize) -> Place<'_> {
        Place { line, label: self.label.as_deref() }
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

pub fn too_many_rows() -> Invalid {
    Invalid(format!("the table is over the limit of {MOST_ROWS} rows; export it a fleet at a time"))
}

pub fn out_of_memory() -> Invalid {
    Invalid("the file does not fit in memory; export fewer columns, or a fleet at a time".into())
}

#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    grid: &'a Grid,
    position: usize,
}

impl<'a> Row<'a> {
    /// The line of the file, or the row of the sheet, counted from 1.
    pub fn line(self) -> usize {
        self.grid.rows[self.position].line as usize
    }

    pub fn place(self) -> Place<'a> {
        self.grid.place(self.line())
    }

    /// Among the grid's rows.
    pub fn position(self) -> usize {
        self.position
    }

    pub fn source(self) -> &'a Source {
        &self.grid.source
    }

    /// The name of the row's sheet or file, as its cell in [`NAME_COLUMN`].
    pub fn name(self) -> Option<Cell<'a>> {
        Some(Cell { text: self.grid.name.as_deref()?, form: Form::Typed })
    }

    pub fn width(self) -> usize {
        self.grid.rows[self.position].width as usize
    }

    pub fn fault(self) -> Option<&'a str> {
        self.grid.faults.get(&self.position).map(String::as_str)
    }

    /// Each cell with its column.
    pub fn cells(self) -> impl Iterator<Item = (u32, Cell<'a>)> + Clone {
        self.slots().map(move |index| (self.grid.slots[index].column(), self.cell_at(index)))
    }

    pub fn cell(self, column: u32) -> Option<Cell<'a>> {
        if column == NAME_COLUMN { self.name() } else { self.find(column).map(|i| self.cell_at(i)) }
    }

    /// Whether the cell repeats one above it in a merged range. An amount in it counts only once.
    pub fn is_copy(self, column: u32) -> bool {
        self.find(column).is_some_and(|index| self.grid.slots[index].is_copy())
    }

    fn slots(self) -> std::ops::Range<usize> {
        self.grid.slots_before(self.position)..self.grid.rows[self.position].slots_end
    }

    fn find(self, column: u32) -> Option<usize> {
        self.slots().find(|&index| self.grid.slots[index].column() == column)
    }

    fn cell_at(self, index: usize) -> Cell<'a> {
        let Grid { text, slots, .. } = self.grid;
        let start = index.checked_sub(1).map_or(0, |previous| slots[previous].text_end());
        Cell { text: &text[start..slots[index].text_end()], form: slots[index].form() }
    }
}
