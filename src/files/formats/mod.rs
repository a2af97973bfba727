//! Bytes to grids of cells. The content tells the format.

mod archive;
mod budget;
mod choice;
mod delimited;
mod foreign;
mod guard;
mod json;
mod packed;
mod parquet;
mod printed;
mod sheets;
mod text;

use self::budget::Budget;
use self::choice::Choice;
use self::packed::Packing;
use super::grid::Grid;
use super::options::Options;
use super::remarks::Remarks;
use crate::event::draft::Invalid;

/// How many archives and compressed files may lie one inside the other.
const MOST_LAYERS: usize = 3;

/// The file's tables: those named in `sheets`, or else all that are visible.
pub fn open(
    bytes: &[u8],
    sheets: &[String],
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Grid>, Invalid> {
    let (budget, choice) = (Budget::for_file(bytes.len()), Choice::new(sheets));
    let mut opener = Opener { options, remarks, budget, choice, layers: 0 };
    let grids = opener.read(bytes)?;
    opener.choice.check()?;
    Ok(grids)
}

/// What the readers of one file and of the files inside it share.
struct Opener<'a> {
    options: &'a Options,
    remarks: &'a mut Remarks,
    budget: Budget,
    choice: Choice<'a>,
    layers: usize,
}

impl Opener<'_> {
    fn read(&mut self, bytes: &[u8]) -> Result<Vec<Grid>, Invalid> {
        if let Some(what) = foreign::identify(bytes) {
            return Err(Invalid(format!("the file is {what}")));
        }
        if let Some(packing) = Packing::of(bytes) {
            let unpacked = packing.unpack(bytes, &mut self.budget)?;
            return self.inside(|opener| opener.read(&unpacked));
        }
        match bytes {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => archive::read(bytes, self),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => guard::caught("xls", || sheets::xls::read(bytes, self)),
            _ if parquet::is_parquet(bytes) => {
                Ok(vec![guard::caught("Parquet", || parquet::read(bytes))?])
            }
            _ => self.read_text(bytes),
        }
    }

    /// Reads what an archive or a compressed file holds.
    fn inside<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Invalid>,
    ) -> Result<T, Invalid> {
        if self.layers == MOST_LAYERS {
            return Err(Invalid(format!(
                "archives lie inside one another over the limit of {MOST_LAYERS} deep; unpack them"
            )));
        }
        self.layers += 1;
        let result = read(self);
        self.layers -= 1;
        result
    }

    fn read_text(&mut self, bytes: &[u8]) -> Result<Vec<Grid>, Invalid> {
        let encoding = self.options.encoding.or_else(|| text::declared_in_markup(bytes));
        let text = text::decode(bytes, encoding, self.remarks)?;
        let text = text::unfenced(&text);
        if let Some(read) = sheets::reader_of_markup(text)? {
            return read(text, self);
        }
        let is_comment = |line: &&str| line.starts_with('#') || line.starts_with("//");
        let mut lines = text.lines().take(100).peekable();
        if lines.peek().is_some_and(is_comment)
            && lines.find(|l| !is_comment(l)).is_some_and(json::is_json)
        {
            return Err(Invalid("line 1: JSON has no comments; remove this one".into()));
        }
        if json::is_json(text) {
            return Ok(vec![json::read(text, self.options)?]);
        }
        let (text, guess) = delimited::guess(text, self.options);
        match printed::read(text, &guess, self.options, self.remarks)? {
            Some(grid) => Ok(vec![grid]),
            None => Ok(vec![delimited::read(text, guess.delimiter)?]),
        }
    }
}
