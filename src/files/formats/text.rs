//! Bytes to text, and places in the text to line numbers.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::event::draft::Invalid;
use crate::files::remarks::Remarks;

/// Decodes by the byte-order mark, else as `declared`, else by the bytes themselves.
pub fn decode<'a>(
    bytes: &'a [u8],
    declared: Option<&'static Encoding>,
    remarks: &mut Remarks,
) -> Result<Cow<'a, str>, Invalid> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(Invalid("the file is in UTF-32; save it as UTF-8".into()));
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    if let Some(encoding) = marked.or(declared).or_else(|| unmarked_utf16(bytes)) {
        let (text, _, malformed) = encoding.decode(bytes);
        if malformed {
            let line = Lines::new(&text).at(text.find('\u{fffd}').unwrap_or(0));
            let name = encoding.name();
            let cause = if marked.is_some() { "its byte-order mark" } else { "--encoding" };
            return Err(Invalid(format!("line {line}: the text is not {name}, despite {cause}")));
        }
        return Ok(text);
    }
    let error = match std::str::from_utf8(bytes) {
        Ok(text) => return Ok(text.into()),
        Err(error) => error,
    };
    // Every byte has its own letter in Windows-1252, so names that differ stay apart even when
    // the guess misspells them.
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    remarks.warnings.push(format!(
        "line {} is not UTF-8 and was read as Windows-1252; if names look wrong, give the code \
         page, as in --encoding windows-1251, gbk or shift_jis",
        Lines::new(&text).at(error.valid_up_to())
    ));
    Ok(text.into())
}

/// The code page that HTML or XML names for itself, if its bytes are not UTF-8 and fit that page.
pub fn declared_in_markup(bytes: &[u8]) -> Option<&'static Encoding> {
    if !bytes.trim_ascii_start().starts_with(b"<") || std::str::from_utf8(bytes).is_ok() {
        return None;
    }
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).to_ascii_lowercase();
    let (_, rest) = start.split_once("charset=").or_else(|| start.split_once("encoding="))?;
    let label =
        rest.trim_start_matches(['"', '\'']).split(['"', '\'', '>', ' ', ';', '/']).next()?;
    let fits = |page: &&'static Encoding| page.is_ascii_compatible() && !page.decode(bytes).2;
    Encoding::for_label(label.as_bytes()).filter(fits)
}

/// A header is mostly ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes.chunks_exact(2).take(32);
    let mostly_zero = |side: usize| {
        2 * pairs.clone().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count()
            > pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(side, _)| mostly_zero(*side)).map(|e| e.1)
}

/// The text inside a Markdown code fence, on the lines where it was.
pub fn unfenced(text: &str) -> &str {
    let Some(fenced) = text.strip_prefix("```") else { return text };
    let inside = fenced.trim_start_matches(|c| c != '\n' && c != '\r');
    inside.trim_end().strip_suffix("```").unwrap_or(inside)
}

/// Counts lines that end in LF, CR LF or CR, in one pass over the text.
pub struct Lines<'a> {
    bytes: &'a [u8],
    offset: usize,
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { bytes: text.as_bytes(), offset: 0, line: 1 }
    }

    /// The line of the byte at `offset`. Offsets must not decrease from call to call.
    pub fn at(&mut self, offset: usize) -> usize {
        let ends_line = |&index: &usize| match self.bytes[index] {
            b'\r' => self.bytes.get(index + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        self.line += (self.offset..offset).filter(ends_line).count();
        self.offset = offset;
        self.line
    }
}
