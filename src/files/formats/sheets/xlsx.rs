//! xlsx workbooks, read cell by cell so that a sheet's declared size costs nothing.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx, XlsxFormulaMetadata};

use super::excel;
use super::parts::{self, Parts};
use super::sheet::Sheet;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::formats::Opener;
use crate::files::formats::archive::Archive;
use crate::files::formats::budget::Budget;
use crate::files::formats::guard::damaged;
use crate::files::grid::{Form, Grid};

pub fn read(
    bytes: &[u8],
    archive: &mut Archive,
    opener: &mut Opener,
) -> Result<Vec<Grid>, Invalid> {
    let mut budget = Budget::for_workbook(bytes.len());
    parts::check_unpacking(archive, budget)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut parts = Parts::read(archive, budget);
    let names = excel::chosen(workbook.sheets_metadata(), opener);
    let read = |name: String| {
        let marks = parts.marks(&name, archive)?;
        let mut sheet = read_sheet(&mut workbook, &name, false, &mut budget)?;
        if parts.asks_to_be_computed && sheet.has_only_zeros() {
            sheet = read_sheet(&mut workbook, &name, true, &mut budget)?;
        }
        match marks {
            Some(marks) => sheet.marks = marks,
            None => opener.remarks.warnings.push(format!(
                "sheet {} is stored in an unusual way, so merged cells and hidden rows go unseen; \
                 if it has any, save the workbook again",
                quoted(&name)
            )),
        }
        sheet.finish(Some(&name), &mut budget, opener)
    };
    names.into_iter().map(read).collect()
}

fn unreadable(error: calamine::XlsxError) -> Invalid {
    damaged("xlsx", error)
}

fn read_sheet(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    distrusts_values: bool,
    budget: &mut Budget,
) -> Result<Sheet, Invalid> {
    let mut sheet = Sheet::new(budget)?;
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
        let (text, form) = match &cell.formula {
            Some(formula) if distrusts_values || cell.value == DataRef::Empty => {
                let text = match formula {
                    XlsxFormulaMetadata::Normal { formula }
                    | XlsxFormulaMetadata::Shared { formula, .. } => formula,
                    _ => "...",
                };
                (format!("={text}").into(), Form::Formula)
            }
            Some(_) => {
                sheet.computed(excel::is_zero(&cell.value));
                excel::content(&cell.value)
            }
            None => excel::content(&cell.value),
        };
        sheet.push(cell.pos, &text, form, budget)?;
    }
    Ok(sheet)
}
