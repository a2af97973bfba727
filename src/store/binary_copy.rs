//! Rows in the binary format of `COPY ... FROM STDIN`.

use super::{Result, Tx};

/// Small enough that the server works on one piece while the next is being encoded.
const PIECE_BYTES: usize = 128 << 10;
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: [u8; 2] = (-1i16).to_be_bytes();

pub struct Row<'a> {
    bytes: &'a mut Vec<u8>,
    columns: i16,
}

impl Row<'_> {
    /// Adds a value in Postgres's binary form: big-endian numbers, and text as it is.
    pub fn value(&mut self, value: impl AsRef<[u8]>) -> &mut Self {
        self.optional(Some(value))
    }

    pub fn optional(&mut self, value: Option<impl AsRef<[u8]>>) -> &mut Self {
        let value = value.as_ref().map(AsRef::as_ref);
        self.bytes.extend(value.map_or(-1, |value| value.len() as i32).to_be_bytes());
        self.bytes.extend_from_slice(value.unwrap_or_default());
        self.columns += 1;
        self
    }
}

impl Tx {
    pub(super) async fn copy<T>(
        &mut self,
        statement: &str,
        items: &[T],
        encode: impl Fn(&T, &mut Row<'_>),
    ) -> Result<()> {
        if items.is_empty() {
            return Ok(());
        }
        let mut copy = self.sql().copy_in_raw(statement).await?;
        let mut bytes = HEADER.to_vec();
        for item in items {
            let start = bytes.len();
            bytes.extend([0, 0]);
            let mut row = Row { bytes: &mut bytes, columns: 0 };
            encode(item, &mut row);
            let columns = row.columns.to_be_bytes();
            bytes[start..start + 2].copy_from_slice(&columns);
            if bytes.len() >= PIECE_BYTES {
                copy.send(bytes.as_slice()).await?;
                bytes.clear();
            }
        }
        bytes.extend(TRAILER);
        copy.send(bytes).await?;
        copy.finish().await?;
        Ok(())
    }
}
