//! Workbooks of Excel 5 to 2003.

use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Range, Reader, Xls, XlsError, XlsOptions};

use super::sheet::Sheet;
use super::{biff, excel};
use crate::event::draft::Invalid;
use crate::files::formats::budget::Budget;
use crate::files::formats::guard::damaged;
use crate::files::formats::{Opener, foreign};
use crate::files::grid::{Form, Grid};

/// calamine holds each sheet as a rectangle, at 32 bytes a cell. This is 65,536 rows of 150.
const MOST_CELLS: usize = 10_000_000;

pub fn read(bytes: &[u8], opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    let mut budget = Budget::for_workbook(bytes.len());
    let mut marks = biff::survey(&records(bytes)?, budget)?;
    let mut options = XlsOptions::default();
    options.max_cells = MOST_CELLS;
    let mut workbook = Xls::new_with_options(Cursor::new(bytes), options).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let names = excel::chosen(&sheets, opener);
    let read = |name: String| {
        let mut sheet = Sheet::new(&mut budget)?;
        let position = sheets.iter().position(|sheet| sheet.name == name);
        if let Some(marks) = position.and_then(|position| marks.get_mut(position)) {
            sheet.marks = std::mem::take(marks);
        }
        for range in workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)? {
            sheet.marks.merge(range.start, range.end.0);
        }
        let values = workbook.worksheet_range(&name).map_err(unreadable)?;
        let formulas = workbook.worksheet_formula(&name).map_err(unreadable)?;
        fill(&mut sheet, &values, &formulas, &mut budget)?;
        sheet.finish(Some(&name), &mut budget, opener)
    };
    names.into_iter().map(read).collect()
}

fn unreadable(error: XlsError) -> Invalid {
    match error {
        XlsError::Password => Invalid(foreign::PASSWORD.into()),
        XlsError::CellLimitExceeded { .. } => Invalid(format!(
            "the workbook's sheets span more than the limit of {MOST_CELLS} cells; delete stray \
             cells far from the table, or save it as xlsx or CSV"
        )),
        error => damaged("xls", error),
    }
}

/// The workbook's stream. Other documents of Office have the same container.
fn records(bytes: &[u8]) -> Result<Vec<u8>, Invalid> {
    let broken = |error| damaged(".xls", error);
    let mut container = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(broken)?;
    if container.exists("EncryptedPackage") {
        return Err(Invalid(foreign::PASSWORD.into()));
    }
    let Some(name) = ["Workbook", "Book"].into_iter().find(|name| container.is_stream(name)) else {
        let advice = "the file is a document of Office or Minitab, but no workbook; export its \
                      table as CSV";
        return Err(Invalid(advice.into()));
    };
    let (stream, mut records) = (container.open_stream(name).map_err(broken)?, Vec::new());
    if stream.len() > bytes.len() as u64 {
        return Err(damaged("xls", "its workbook is longer than the file"));
    }
    { stream }.read_to_end(&mut records).map_err(broken)?;
    Ok(records)
}

fn fill(
    sheet: &mut Sheet,
    values: &Range<Data>,
    formulas: &Range<String>,
    budget: &mut Budget,
) -> Result<(), Invalid> {
    let (top, left) = values.start().unwrap_or_default();
    let cells = values.used_cells().map(|(row, column, value)| {
        let place = (top + row as u32, left + column as u32);
        (place, value, formulas.get_value(place).filter(|formula| !formula.is_empty()))
    });
    // A formula always has a value here. Libraries that compute none store an empty text for all.
    let is_blank = |value: &Data| matches!(value, Data::String(text) if text.is_empty());
    let is_uncomputed =
        cells.clone().all(|(_, value, formula)| formula.is_none() || is_blank(value));
    for (place, value, formula) in cells {
        let value = borrowed(value);
        let (text, form) = match formula {
            Some(formula) if is_uncomputed => (format!("={formula}").into(), Form::Formula),
            Some(_) => {
                sheet.computed(excel::is_zero(&value));
                excel::content(&value)
            }
            None => excel::content(&value),
        };
        sheet.push(place, &text, form, budget)?;
    }
    Ok(())
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Empty => DataRef::Empty,
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            DataRef::SharedString(text)
        }
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::Error(error) => DataRef::Error(error.clone()),
    }
}
