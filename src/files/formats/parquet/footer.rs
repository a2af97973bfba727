//! Checks a file's footer before it is decoded: the parquet crate reserves memory by the counts
//! in it, and follows its schema by recursion. It is written in Thrift's compact protocol.

use crate::event::draft::Invalid;
use crate::files::formats::guard::damaged;

/// Each becomes a value of up to some hundred bytes. A column in a row group takes about ten.
const MOST_ITEMS: u64 = 4_000_000;
/// A schema's names are repeated in the path of each column below them.
const MOST_NODES: u64 = 20_000;
const MOST_DEPTH: usize = 24;
const MOST_NAME_BYTES: u64 = 1024;
const SCHEMA: i64 = 2;
const NAME: i64 = 4;
const CHILDREN: i64 = 5;

/// The footer's bytes.
pub fn checked(file: &[u8]) -> Result<&[u8], Invalid> {
    if file.ends_with(b"PARE") {
        return Err(Invalid("the Parquet file is encrypted; write a plain copy".into()));
    }
    let footer = || {
        let (rest, length) = file.strip_suffix(b"PAR1")?.split_last_chunk()?;
        rest.get(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?..)
    };
    let footer = footer().ok_or_else(|| damaged("Parquet", "it has no footer"))?;
    let mut walk = Walk { rest: footer, items: 0 };
    walk.fields(&mut |walk, id, kind| {
        if id == SCHEMA { walk.schema() } else { walk.skip(kind, 0) }
    })
    .ok_or_else(|| damaged("Parquet", "its footer is unsound, or over a limit on its size"))?;
    Ok(footer)
}

/// A number of seven bits a byte, the lowest first.
pub fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

struct Walk<'a> {
    rest: &'a [u8],
    items: u64,
}

impl Walk<'_> {
    fn signed(&mut self) -> Option<i64> {
        varint(&mut self.rest).map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    fn pass(&mut self, bytes: u64) -> Option<()> {
        self.rest.split_off(..usize::try_from(bytes).ok()?).map(drop)
    }

    /// Hands over each field of a struct, with its number and its type.
    fn fields(&mut self, visit: &mut dyn FnMut(&mut Self, i64, u8) -> Option<()>) -> Option<()> {
        let mut id = 0_i64;
        while let head @ 1.. = *self.rest.split_off_first()? {
            id = if head < 16 { self.signed()? } else { id.checked_add((head >> 4).into())? };
            visit(self, id, head & 15)?;
        }
        Some(())
    }

    /// A list's length, and the type of its items.
    fn list(&mut self) -> Option<(u64, u8)> {
        let head = *self.rest.split_off_first()?;
        let length = if head >> 4 == 15 { varint(&mut self.rest)? } else { (head >> 4).into() };
        self.items = self.items.checked_add(length).filter(|&items| items <= MOST_ITEMS)?;
        Some((length, head & 15))
    }

    fn skip(&mut self, kind: u8, depth: usize) -> Option<()> {
        match kind {
            _ if depth > MOST_DEPTH => None,
            1 | 2 => Some(()),
            3 => self.pass(1),
            4..=6 => self.signed().map(drop),
            7 => self.pass(8),
            8 => varint(&mut self.rest).and_then(|length| self.pass(length)),
            9 | 10 => {
                // In a list, a boolean takes a byte.
                let (length, kind) = self.list()?;
                (0..length).try_for_each(|_| self.skip(kind.max(3), depth + 1))
            }
            12 => self.fields(&mut |walk, _, kind| walk.skip(kind, depth + 1)),
            _ => None,
        }
    }

    /// The schema is a tree, listed depth first with each node's count of children.
    fn schema(&mut self) -> Option<()> {
        let (length, _) = self.list().filter(|list| list.0 <= MOST_NODES)?;
        let mut awaited: Vec<u64> = Vec::new();
        for _ in 0..length {
            let mut children = 0;
            self.fields(&mut |walk, id, kind| match id {
                NAME => walk.name(),
                CHILDREN => walk.signed().map(|count| children = count),
                _ => walk.skip(kind, 0),
            })?;
            awaited.last_mut().into_iter().for_each(|count| *count -= 1);
            awaited.push(u64::try_from(children).ok().filter(|&count| count < length)?);
            if awaited.len() > MOST_DEPTH {
                return None;
            }
            while awaited.pop_if(|count| *count == 0).is_some() {}
        }
        Some(())
    }

    fn name(&mut self) -> Option<()> {
        let length = varint(&mut self.rest).filter(|&length| length <= MOST_NAME_BYTES)?;
        self.pass(length)
    }
}
