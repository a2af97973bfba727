//! Spreadsheets, and the markup that programs save in their place.

mod biff;
mod excel;
mod html;
pub mod ods;
mod parts;
mod sheet;
mod spreadsheetml;
pub mod xls;
pub mod xlsb;
pub mod xlsx;
mod xml;

use super::Opener;
use crate::event::draft::Invalid;
use crate::files::grid::Grid;

type Reader = fn(&str, &mut Opener) -> Result<Vec<Grid>, Invalid>;

/// The reader for text that is HTML or XML, and none for other text.
pub fn reader_of_markup(text: &str) -> Result<Option<Reader>, Invalid> {
    let text = text.trim_start();
    let start = text[..text.floor_char_boundary(1 << 16)].to_ascii_lowercase();
    let opens = |marks: &[&str]| marks.iter().any(|mark| start.starts_with(mark));
    let has = |mark| start.contains(mark);
    if opens(&["mime-version:", "from:", "content-type:"]) && has("multipart/related") {
        let advice =
            "the file is a web archive (MHTML); open it in Excel and save it as xlsx or CSV";
        Err(Invalid(advice.into()))
    } else if !opens(&["<"]) {
        Ok(None)
    } else if has("urn:oasis:names:tc:opendocument") {
        Ok(Some(ods::read_xml))
    } else if has("urn:schemas-microsoft-com:office:spreadsheet") && !has("<html") {
        Ok(Some(spreadsheetml::read))
    } else if opens(&["<!doctype html"]) || has("<html") || has("<td") || has("<th>") || has("<tr>")
    {
        Ok(Some(html::read))
    } else if opens(&["<?xml"]) || has("</") {
        Err(Invalid("the file is XML, but no spreadsheet; export its table as CSV".into()))
    } else {
        Ok(None)
    }
}
