//! The tables of a web page, which many programs save as `.xls`.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

use super::sheet::{Sheet, too_wide};
use super::xml::append;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::formats::Opener;
use crate::files::formats::budget::Budget;
use crate::files::grid::{Cell, Form, Grid, Row};
use crate::files::layout::header::MOST_COLUMNS;

pub fn read(text: &str, opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    let mut budget = Budget::for_workbook(text.len());
    let (tables, is_whole) = tables(text, &mut budget)?;
    if tables.is_empty() {
        let advice = "the file is an HTML page with no table, such as a page to log in or the frame \
                      of a saved workbook; export the table again, as CSV if you can";
        return Err(Invalid(advice.into()));
    }
    if !is_whole {
        let doubt = "the HTML ends inside a table, so the file may have been cut short";
        opener.remarks.warnings.push(doubt.into());
    }
    let (count, mut grids) = (tables.len(), Vec::new());
    for (number, table) in (1..).zip(tables) {
        let name = (count > 1).then(|| format!("Table {number}"));
        if name.as_ref().is_none_or(|name| opener.choice.takes(name, true)) {
            grids.push(table.sheet.finish(name.as_deref(), &mut budget, opener)?);
        }
    }
    warn_of_continuations(&grids, opener);
    Ok(grids)
}

/// Some reports start a table for each page, and give only the first a header.
fn warn_of_continuations(grids: &[Grid], opener: &mut Opener) {
    let shape = |row: Row| -> Vec<_> {
        let shape = |(column, cell): (u32, Cell)| (column, cell.text.contains(char::is_numeric));
        row.cells().map(shape).collect()
    };
    let continues = |pair: &&[Grid]| {
        let (last, first) = (pair[0].rows().last().map(shape), pair[1].rows().next().map(shape));
        last == first && last.is_some_and(|cells| cells.len() > 1 && cells.iter().any(|c| c.1))
    };
    if let Some([_, Grid { name: Some(name), .. }]) = grids.windows(2).find(continues) {
        opener.remarks.warnings.push(format!(
            "{} seems to continue the HTML table before it, without a header, and is not read with \
             it; open the file in Excel and save it as xlsx",
            quoted(name)
        ));
    }
}

/// The tables that hold text, in the order of their ends, and whether all were closed.
fn tables(text: &str, budget: &mut Budget) -> Result<(Vec<Table>, bool), Invalid> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let (mut open, mut closed, mut is_code) = (Vec::<Table>::new(), Vec::new(), false);
    let mut is_bare = false;
    for Ok(token) in Tokenizer::new_with_emitter(text, emitter) {
        match (token, open.last_mut()) {
            (Token::StartTag(tag), table) => match (tag.name.as_slice(), table) {
                (b"script" | b"style", _) => is_code = true,
                (b"table", _) => open.push(Table::new(Sheet::new(budget)?)),
                // sqlite3 writes the rows alone.
                (b"tr", None) => {
                    open.push(Table::new(Sheet::new(budget)?));
                    is_bare = true;
                }
                (b"tr", Some(table)) => table.open_row(Some(&tag), budget)?,
                (b"td" | b"th", Some(table)) => table.open_cell(&tag, budget)?,
                (b"br" | b"p" | b"div" | b"li", Some(table)) => table.write(" "),
                _ => {}
            },
            (Token::EndTag(tag), table) => match (tag.name.as_slice(), table) {
                (b"script" | b"style", _) => is_code = false,
                (b"td" | b"th", Some(table)) => table.close_cell(budget)?,
                (b"tr", Some(table)) => {
                    table.close_cell(budget)?;
                    table.is_in_row = false;
                }
                (b"table", Some(table)) => {
                    table.close_cell(budget)?;
                    closed.extend(open.pop());
                }
                _ => {}
            },
            (Token::String(text), Some(table)) if !is_code => {
                table.write(&String::from_utf8_lossy(&text));
            }
            _ => {}
        }
    }
    let is_whole = open.len() == usize::from(is_bare);
    for mut table in open {
        table.close_cell(budget)?;
        closed.push(table);
    }
    closed.retain(|table| table.has_text);
    Ok((closed, is_whole))
}

fn attribute<'a>(tag: &'a StartTag<()>, name: &str) -> Option<&'a str> {
    std::str::from_utf8(tag.attributes.get(name.as_bytes())?).ok()
}

struct Table {
    sheet: Sheet,
    /// How many rows have begun.
    rows: u32,
    is_in_row: bool,
    next_column: usize,
    /// For each column, the first row that no cell from above reaches.
    free_from: Vec<u32>,
    /// The column of the cell in hand.
    cell: Option<u32>,
    text: String,
    has_text: bool,
}

impl Table {
    fn new(sheet: Sheet) -> Self {
        Self {
            sheet,
            rows: 0,
            is_in_row: false,
            next_column: 0,
            free_from: Vec::new(),
            cell: None,
            text: String::new(),
            has_text: false,
        }
    }

    fn open_row(&mut self, tag: Option<&StartTag<()>>, budget: &mut Budget) -> Result<(), Invalid> {
        self.close_cell(budget)?;
        let style = tag.and_then(|tag| attribute(tag, "style")).unwrap_or_default();
        let is_hidden = tag.is_some_and(|tag| attribute(tag, "hidden").is_some());
        if is_hidden || style.replace(' ', "").to_lowercase().contains("display:none") {
            self.sheet.marks.hide(self.rows..self.rows + 1);
        }
        (self.rows, self.next_column, self.is_in_row) = (self.rows + 1, 0, true);
        Ok(())
    }

    fn open_cell(&mut self, tag: &StartTag<()>, budget: &mut Budget) -> Result<(), Invalid> {
        self.close_cell(budget)?;
        if !self.is_in_row {
            self.open_row(None, budget)?;
        }
        let row = self.rows - 1;
        // The bounds are those of the HTML standard, in which a rowspan of 0 reaches to the end.
        let span = |name| attribute(tag, name)?.trim().parse::<f64>().ok().filter(|n| *n >= 0.0);
        let across = span("colspan").map_or(1, |count| (count as usize).clamp(1, 1000));
        let down =
            span("rowspan").map_or(1, |count| (count as u32).wrapping_sub(1).min(65_533) + 1);
        let later = self.free_from.get(self.next_column..).unwrap_or_default();
        let taken = later.iter().take_while(|&&free| free > row).count();
        let column = self.next_column + taken;
        self.next_column = column + across;
        if self.next_column > MOST_COLUMNS {
            return Err(too_wide(self.rows as usize));
        }
        budget.spend(taken)?;
        if down > 1 {
            budget
                .spend(size_of::<u32>() * self.next_column.saturating_sub(self.free_from.len()))?;
            self.free_from.resize(self.free_from.len().max(self.next_column), 0);
            self.free_from[column..self.next_column].fill(row.saturating_add(down));
            self.sheet.marks.merge((row, column as u32), row.saturating_add(down - 1));
        }
        self.cell = Some(column as u32);
        Ok(())
    }

    /// Adds text as a browser shows it, with one space for any run of them.
    fn write(&mut self, text: &str) {
        if self.cell.is_none() {
            return;
        }
        for (index, word) in text.split(|c: char| c.is_ascii_whitespace()).enumerate() {
            if index > 0 && !self.text.ends_with(' ') {
                append(&mut self.text, " ");
            }
            append(&mut self.text, word);
        }
    }

    fn close_cell(&mut self, budget: &mut Budget) -> Result<(), Invalid> {
        if let Some(column) = self.cell.take() {
            let text = self.text.trim();
            self.has_text |= !text.is_empty();
            self.sheet.push((self.rows - 1, column), text, Form::Typed, budget)?;
            self.text.clear();
        }
        Ok(())
    }
}
