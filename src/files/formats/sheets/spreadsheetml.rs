//! Excel 2003's XML spreadsheets, which many programs save as `.xls`.

use super::sheet::Sheet;
use super::xml::{self, Node, Tag};
use crate::event::draft::Invalid;
use crate::files::formats::Opener;
use crate::files::formats::budget::Budget;
use crate::files::grid::{Form, Grid};

pub fn read(text: &str, opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    let mut budget = Budget::for_workbook(text.len());
    let (mut grids, mut table) = (Vec::new(), None::<Table>);
    xml::walk("XML", text, |node| {
        match (node, &mut table) {
            (Node::Open(tag), None) if tag.name() == "Worksheet" => {
                let name = tag.get("Name").unwrap_or_default().into();
                table = Some(Table::new(name, Sheet::new(&mut budget)?));
            }
            (Node::Close("Worksheet"), table) => {
                // Whether a sheet is hidden stands after its cells.
                let taken = table.take().filter(|t| opener.choice.takes(&t.name, t.is_visible));
                if let Some(Table { name, sheet, .. }) = taken {
                    grids.push(sheet.finish(Some(&name), &mut budget, opener)?);
                }
            }
            (Node::Open(tag), Some(table)) => table.open(&tag),
            (Node::Text(text), Some(table)) => table.write(text),
            (Node::Close(name), Some(table)) => table.close(name, &mut budget)?,
            _ => {}
        }
        Ok(())
    })?;
    Ok(grids)
}

#[derive(PartialEq)]
enum Within {
    Data,
    Comment,
    Visible,
    Other,
}

#[derive(Default)]
struct Cell {
    column: u32,
    /// The type of its data, if it has any.
    kind: Option<String>,
    text: String,
    formula: Option<String>,
}

struct Table {
    name: String,
    sheet: Sheet,
    is_visible: bool,
    within: Within,
    row: u32,
    next_row: u32,
    next_column: u32,
    cell: Cell,
}

impl Table {
    fn new(name: String, sheet: Sheet) -> Self {
        let (within, cell) = (Within::Other, Cell::default());
        Self { name, sheet, is_visible: true, within, row: 0, next_row: 0, next_column: 0, cell }
    }

    fn open(&mut self, tag: &Tag) {
        let index = || tag.count("Index").map(|index| index.saturating_sub(1));
        let past = |first: u32, more| first.saturating_add(tag.count(more).unwrap_or(0));
        match tag.name() {
            "Row" => {
                (self.row, self.next_column) = (index().unwrap_or(self.next_row), 0);
                self.next_row = past(self.row, "Span").saturating_add(1);
                if tag.is_set("Hidden") {
                    self.sheet.marks.hide(self.row..self.next_row);
                }
            }
            "Cell" => {
                let column = index().unwrap_or(self.next_column);
                self.next_column = past(column, "MergeAcross").saturating_add(1);
                self.sheet.marks.merge((self.row, column), past(self.row, "MergeDown"));
                let formula = tag.get("Formula").map(String::from);
                self.cell = Cell { column, formula, ..Cell::default() };
            }
            "Data" if self.within != Within::Comment => {
                self.within = Within::Data;
                self.cell.kind = Some(tag.get("Type").unwrap_or_default().into());
            }
            "Comment" => self.within = Within::Comment,
            "Visible" => self.within = Within::Visible,
            _ => {}
        }
    }

    fn write(&mut self, text: &str) {
        match self.within {
            Within::Data => xml::append(&mut self.cell.text, text),
            Within::Visible if text.contains("Hidden") => self.is_visible = false,
            _ => {}
        }
    }

    fn close(&mut self, name: &str, budget: &mut Budget) -> Result<(), Invalid> {
        match name {
            "Data" if self.within == Within::Comment => {}
            "Data" | "Comment" | "Visible" => self.within = Within::Other,
            "Cell" => {
                let Cell { column, kind, text, formula } = std::mem::take(&mut self.cell);
                let (kind, text) = (kind.as_deref(), text.trim());
                let number = || text.parse::<f64>().ok().filter(|number| number.is_finite());
                let is_stored = !text.is_empty() || kind == Some("String");
                if formula.is_some() && is_stored {
                    self.sheet.computed(text == "0");
                }
                let (text, form) = match (kind, formula) {
                    (_, Some(formula)) if !is_stored => (formula, Form::Formula),
                    (Some("Number"), _) if let Some(number) = number() => {
                        (number.to_string(), Form::Numeral)
                    }
                    (Some("Boolean"), _) if matches!(text, "0" | "1") => {
                        ((text == "1").to_string(), Form::Typed)
                    }
                    // A time of day is stored on Excel's day 0.
                    (Some("DateTime"), _) => {
                        (text.trim_start_matches("1899-12-31T").into(), Form::Typed)
                    }
                    _ => (text.into(), Form::Typed),
                };
                self.sheet.push((self.row, column), &text, form, budget)?;
            }
            _ => {}
        }
        Ok(())
    }
}
