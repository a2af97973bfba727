//! OpenDocument spreadsheets. calamine tells nothing of their merged cells and hidden rows, and
//! writes out every repeated cell before it applies a limit, so they are read here.

use foldhash::HashSet;
use jiff::SignedDuration;

use super::sheet::{Sheet, too_wide};
use super::xml::{self, Node, Tag};
use crate::event::draft::Invalid;
use crate::files::formats::archive::Archive;
use crate::files::formats::budget::Budget;
use crate::files::formats::{Opener, foreign};
use crate::files::grid::{Form, Grid};
use crate::files::layout::header::MOST_COLUMNS;

pub fn read(archive: &mut Archive, opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    let manifest = archive.text("META-INF/manifest.xml", &mut opener.budget)?;
    if manifest.is_some_and(|manifest| manifest.contains("encryption-data")) {
        return Err(Invalid(foreign::PASSWORD.into()));
    }
    let content = archive.text("content.xml", &mut opener.budget)?;
    read_xml(&content.unwrap_or_default(), opener)
}

pub fn read_xml(text: &str, opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    // This XML is some twenty times as long as the workbook that holds it.
    let mut budget = Budget::for_workbook(text.len() / 20);
    let (mut grids, mut table) = (Vec::new(), None::<Table>);
    let (mut style, mut hidden_styles) = (String::new(), HashSet::default());
    // How deep we are inside a comment, a drawing, or a sheet that is not read.
    let mut passed = 0;
    xml::walk("ods", text, |node| {
        match (node, &mut table) {
            (Node::Open(_), _) if passed > 0 => passed += 1,
            (Node::Close(_), _) if passed > 0 => passed -= 1,
            (Node::Text(_), _) if passed > 0 => {}
            (Node::Open(tag), None) => match tag.name() {
                "style" => style = tag.get("name").unwrap_or_default().into(),
                "table-properties" if tag.get("display").is_some_and(|shown| shown == "false") => {
                    hidden_styles.insert(style.clone());
                }
                // The copy of another file's sheet that a link keeps.
                "dde-links" => passed = 1,
                "table" => {
                    let name = tag.get("name").unwrap_or_default();
                    let style = tag.get("style-name").unwrap_or_default();
                    match opener.choice.takes(&name, !hidden_styles.contains(&*style)) {
                        true => table = Some(Table::new(name.into(), Sheet::new(&mut budget)?)),
                        false => passed = 1,
                    }
                }
                _ => {}
            },
            (Node::Open(tag), Some(table)) => passed = usize::from(!table.open(&tag)),
            (Node::Text(text), Some(table)) => table.write(text),
            (Node::Close("table"), table) => {
                if let Some(Table { name, sheet, .. }) = table.take() {
                    grids.push(sheet.finish(Some(&name), &mut budget, opener)?);
                }
            }
            (Node::Close(name), Some(table)) => table.close(name, &mut budget)?,
            _ => {}
        }
        Ok(())
    })?;
    Ok(grids)
}

/// A cell, and as many like it to its right.
#[derive(Default)]
struct Run {
    column: u32,
    repeats: u32,
    /// A number or a date, which the text only shows.
    value: Option<(String, Form)>,
    formula: Option<String>,
    text: String,
    paragraphs: usize,
}

struct Table {
    name: String,
    sheet: Sheet,
    row: u32,
    row_repeats: u32,
    run: Run,
    is_in_paragraph: bool,
    /// The cells of the row in hand: their columns, text and form.
    cells: Vec<(std::ops::Range<u32>, String, Form)>,
}

impl Table {
    fn new(name: String, sheet: Sheet) -> Self {
        let (run, cells) = (Run::default(), Vec::new());
        Self { name, sheet, row: 0, row_repeats: 1, run, is_in_paragraph: false, cells }
    }

    /// Tells whether what the tag holds is part of the table.
    fn open(&mut self, tag: &Tag) -> bool {
        match tag.name() {
            "table-row" => {
                self.row_repeats = tag.count("number-rows-repeated").unwrap_or(1);
                self.run = Run::default();
                if tag.get("visibility").is_some_and(|state| state != "visible") {
                    self.sheet.marks.hide(self.row..self.row.saturating_add(self.row_repeats));
                }
            }
            "table-cell" | "covered-table-cell" => {
                let column = self.run.column.saturating_add(self.run.repeats);
                let repeats = tag.count("number-columns-repeated").unwrap_or(1);
                let formula = tag.get("formula").map(|text| text.trim_start_matches("of:").into());
                self.run = Run { column, repeats, value: value(tag), formula, ..Run::default() };
                let below = tag.count("number-rows-spanned").unwrap_or(1).saturating_sub(1);
                self.sheet.marks.merge((self.row, column), self.row.saturating_add(below));
            }
            "p" | "h" => {
                self.is_in_paragraph = true;
                self.write(if self.run.paragraphs > 0 { "\n" } else { "" });
                self.run.paragraphs += 1;
            }
            "s" => self.write(&" ".repeat(tag.count("c").unwrap_or(1).min(256) as usize)),
            "tab" => self.write("\t"),
            "line-break" => self.write("\n"),
            "table-header-rows" | "table-rows" | "table-row-group" => {}
            name => {
                return self.is_in_paragraph && !matches!(name, "annotation" | "frame" | "table");
            }
        }
        true
    }

    fn write(&mut self, text: &str) {
        if self.is_in_paragraph && self.run.value.is_none() {
            xml::append(&mut self.run.text, text);
        }
    }

    fn close(&mut self, name: &str, budget: &mut Budget) -> Result<(), Invalid> {
        match name {
            "p" | "h" => self.is_in_paragraph = false,
            "table-cell" | "covered-table-cell" => {
                let Run { column, repeats, paragraphs, .. } = self.run;
                let (text, form) = match (self.run.value.take(), self.run.formula.take()) {
                    (None, Some(formula)) if paragraphs == 0 => (formula, Form::Formula),
                    (value, formula) => {
                        let shown = (std::mem::take(&mut self.run.text), Form::Typed);
                        let (text, form) = value.unwrap_or(shown);
                        if formula.is_some() {
                            self.sheet.computed(text == "0");
                        }
                        (text, form)
                    }
                };
                if !text.trim().is_empty() && repeats > 0 {
                    if column as usize + repeats as usize > MOST_COLUMNS {
                        return Err(too_wide(self.row as usize + 1));
                    }
                    budget.spend(text.len())?;
                    self.cells.push((column..column + repeats, text, form));
                }
            }
            "table-row" => {
                let rows = self.row..self.row.saturating_add(self.row_repeats);
                self.row = rows.end;
                for row in rows.take_while(|_| !self.cells.is_empty()) {
                    for (columns, text, form) in &self.cells {
                        for column in columns.clone() {
                            self.sheet.push((row, column), text, *form, budget)?;
                        }
                    }
                }
                self.cells.clear();
            }
            _ => {}
        }
        Ok(())
    }
}

fn value(cell: &Tag) -> Option<(String, Form)> {
    // LibreOffice marks an error in a second attribute of this name, and stores 0 beside it.
    let (name, form) = match &*cell.get("value-type")? {
        "float" | "percentage" | "currency" => ("value", Form::Numeral),
        "date" => ("date-value", Form::Typed),
        "boolean" => ("boolean-value", Form::Typed),
        "string" => ("string-value", Form::Typed),
        "time" => return time(&cell.get("time-value")?),
        _ => return None,
    };
    let text = cell.get(name).filter(|text| !text.is_empty())?;
    match form {
        Form::Numeral => {
            Some((text.parse::<f64>().ok().filter(|n| n.is_finite())?.to_string(), form))
        }
        _ => Some((text.into(), form)),
    }
}

/// A time of day, or a span in hours where it is longer than a day.
fn time(text: &str) -> Option<(String, Form)> {
    let span: SignedDuration = text.parse().ok()?;
    let (seconds, millis) = (span.as_secs(), span.subsec_millis());
    if span.is_negative() || span > SignedDuration::from_hours(24) {
        return Some(((span.as_secs_f64() / 3600.0).to_string(), Form::Numeral));
    }
    let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    Some((format!("{hour:02}:{minute:02}:{second:02}.{millis:03}"), Form::Typed))
}
