//! Which columns hold spans of time. Parquet has no such type, so pandas and Polars store plain
//! numbers, and their unit in a copy of the Arrow schema, which is a FlatBuffer.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use foldhash::HashMap;
use parquet::file::metadata::KeyValue;

use crate::files::layout::header::MOST_COLUMNS;

/// The nanoseconds in each such column's unit, by the column's name.
pub type Units = HashMap<String, i128>;

/// Its number in the union `Type` of Arrow's Schema.fbs.
const DURATION: u8 = 18;

pub fn find(metadata: Option<&Vec<KeyValue>>) -> Units {
    let entry = metadata.into_iter().flatten().find(|entry| entry.key == "ARROW:schema");
    let message = entry.and_then(|entry| STANDARD.decode(entry.value.as_ref()?).ok());
    // A marker and a length come first.
    message.and_then(|message| units(Buffer(message.get(8..)?))).unwrap_or_default()
}

fn units(buffer: Buffer) -> Option<Units> {
    let schema = buffer.child(buffer.follow(0)?, 2)?;
    let fields = buffer.child(schema, 1)?;
    let duration = |index: usize| {
        let field = buffer.follow(fields + 4 + 4 * index)?;
        buffer.bytes(buffer.field(field, 2)?).filter(|&[kind]| kind == DURATION)?;
        // Seconds are 0 and nanoseconds 3. The default is milliseconds.
        let unit = buffer.field(buffer.child(field, 3)?, 0).and_then(|place| buffer.bytes(place));
        let nanoseconds = 1000_i128.pow(3_u32.checked_sub(unit.map_or(1, |[unit]| unit.into()))?);
        let name = buffer.child(field, 0)?;
        let name = buffer.0.get(name + 4..name + 4 + buffer.size(name)?.min(1024))?;
        Some((String::from_utf8_lossy(name).into(), nanoseconds))
    };
    Some((0..buffer.size(fields)?.min(MOST_COLUMNS)).filter_map(duration).collect())
}

#[derive(Clone, Copy)]
struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn bytes<const N: usize>(self, place: usize) -> Option<[u8; N]> {
        self.0.get(place..)?.first_chunk().copied()
    }

    fn size(self, place: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(place)?) as usize)
    }

    fn follow(self, place: usize) -> Option<usize> {
        place.checked_add(self.size(place)?)
    }

    /// Where a table keeps a field, unless it has its default.
    fn field(self, table: usize, index: usize) -> Option<usize> {
        let offsets = table.checked_sub_signed(i32::from_le_bytes(self.bytes(table)?) as isize)?;
        let short = |place| Some(usize::from(u16::from_le_bytes(self.bytes(place)?)));
        let entry = 4 + 2 * index;
        short(offsets).filter(|&length| entry < length)?;
        short(offsets + entry).filter(|&offset| offset > 0).map(|offset| table + offset)
    }

    fn child(self, table: usize, index: usize) -> Option<usize> {
        self.follow(self.field(table, index)?)
    }
}
