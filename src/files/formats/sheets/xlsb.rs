//! Excel's binary workbooks.

use std::io::Cursor;

use calamine::{Reader, Xlsb};

use super::sheet::Sheet;
use super::{excel, parts};
use crate::event::draft::Invalid;
use crate::files::formats::Opener;
use crate::files::formats::archive::Archive;
use crate::files::formats::budget::Budget;
use crate::files::formats::guard::damaged;
use crate::files::grid::Grid;

pub fn read(
    bytes: &[u8],
    archive: &mut Archive,
    opener: &mut Opener,
) -> Result<Vec<Grid>, Invalid> {
    let unreadable = |error| damaged("xlsb", error);
    let mut budget = Budget::for_workbook(bytes.len());
    parts::check_unpacking(archive, budget)?;
    let mut workbook = Xlsb::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names = excel::chosen(workbook.sheets_metadata(), opener);
    opener.remarks.notes.push("hidden rows of an xlsb workbook are read like any other".into());
    let read = |name: String| {
        let mut sheet = Sheet::new(&mut budget)?;
        for range in workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)? {
            sheet.marks.merge(range.start, range.end.0);
        }
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            let (text, form) = excel::content(cell.get_value());
            sheet.push(cell.get_position(), &text, form, &mut budget)?;
        }
        sheet.finish(Some(&name), &mut budget, opener)
    };
    names.into_iter().map(read).collect()
}
