//! Bytes to grids of cells. The content tells the format.

mod delimited;
mod json;
mod text;
mod workbook;

use super::grid::Grid;
use super::options::Options;
use super::remarks::Remarks;
use crate::event::draft::Invalid;

/// The file's tables: those named in `sheets`, or else all that are visible.
pub fn open(
    bytes: &[u8],
    sheets: &[String],
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Grid>, Invalid> {
    let foreign: [(&[u8], &str); 4] = [
        (b"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password; save it as xlsx or CSV"),
        (b"\x1f\x8b", "compressed with gzip; unpack it, or pipe it in and name the file -"),
        (b"PAR1", "Parquet; export it as CSV"),
        (b"%PDF", "a PDF; export its table as CSV"),
    ];
    if let Some((_, what)) = foreign.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Invalid(format!("the file is {what}")));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return workbook::read(bytes, sheets);
    }
    let text = text::decode(bytes, options.encoding, remarks)?;
    let text = text::unfenced(&text);
    let is_comment = |line: &&str| line.starts_with('#') || line.starts_with("//");
    let mut lines = text.lines().take(100).peekable();
    if lines.peek().is_some_and(is_comment)
        && lines.find(|l| !is_comment(l)).is_some_and(json::is_json)
    {
        return Err(Invalid("line 1: JSON has no comments; remove this one".into()));
    }
    let read = if json::is_json(text) { json::read } else { delimited::read };
    Ok(vec![read(text, options)?])
}
