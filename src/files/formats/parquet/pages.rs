//! A column's pages, unpacked here so that no size or count in them is taken on trust.

use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::footer::varint;
use crate::event::draft::Invalid;
use crate::files::formats::budget::{Budget, MIB};
use crate::files::formats::packed::Packing;
use crate::files::grid::out_of_memory;

/// Most writers make pages of 1 MiB, and some one page of a whole column.
const MOST_PAGE_BYTES: usize = 256 * MIB;
/// What the parquet crate holds for each text in a dictionary.
const ENTRY_BYTES: usize = 32;

pub struct File {
    pub bytes: Arc<Bytes>,
    pub budget: Arc<Mutex<Budget>>,
}

pub struct Pages {
    stored: SerializedPageReader<Bytes>,
    codec: Compression,
    budget: Arc<Mutex<Budget>>,
    rows: usize,
    physical: Type,
    is_optional: bool,
    /// Whether values may repeat the start of the one before, and so outgrow their page.
    pub shares_prefixes: bool,
}

fn refused(refusal: Invalid) -> ParquetError {
    ParquetError::External(Box::new(refusal))
}

fn unsound(what: &str) -> ParquetError {
    ParquetError::General(what.into())
}

impl Pages {
    pub fn open(file: &File, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self> {
        let raw =
            chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        Ok(Self {
            stored: SerializedPageReader::new(file.bytes.clone(), &raw, rows, None)?,
            codec: chunk.compression(),
            budget: file.budget.clone(),
            rows,
            physical: chunk.column_type(),
            is_optional: chunk.column_descr().max_def_level() > 0,
            shares_prefixes: chunk.encodings().any(|used| used == Encoding::DELTA_BYTE_ARRAY),
        })
    }

    fn spend(&self, bytes: usize) -> Result<()> {
        self.budget.lock().unwrap_or_else(PoisonError::into_inner).spend(bytes).map_err(refused)
    }

    /// Unpacks all but the first `plain` bytes.
    fn unpack(&self, page: &mut Bytes, plain: usize) -> Result<()> {
        let packed = page.get(plain..).ok_or_else(|| unsound("a page is too short"))?;
        let mut limit = Budget::for_parquet(MOST_PAGE_BYTES);
        let mut bytes = match self.codec {
            _ if packed.is_empty() => return Ok(()),
            Compression::UNCOMPRESSED => return self.spend(page.len()),
            Compression::SNAPPY => snappy(packed, &mut limit)?,
            Compression::GZIP(_) => Packing::Gzip.unpack(packed, &mut limit).map_err(refused)?,
            Compression::ZSTD(_) => Packing::Zstd.unpack(packed, &mut limit).map_err(refused)?,
            other => {
                let name = other.to_string();
                return Err(refused(Invalid(format!(
                    "the Parquet file is compressed with {}; write it with Snappy, gzip or zstd",
                    name.split('(').next().unwrap_or_default()
                ))));
            }
        };
        self.spend(plain + bytes.len())?;
        bytes.splice(..0, page[..plain].iter().copied());
        *page = bytes.into();
        Ok(())
    }

    /// The decoders of these two encodings make room for as many lengths as the page declares.
    fn check_lengths(&self, encoding: Encoding, values: Option<&[u8]>) -> Result<()> {
        let lists = match encoding {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY if self.shares_prefixes => 2,
            Encoding::DELTA_BYTE_ARRAY => return Err(unsound("a page's encoding is not listed")),
            _ => return Ok(()),
        };
        let count = values.and_then(|mut values| {
            (0..lists).map(|_| pass_deltas(&mut values, self.rows)).sum::<Option<usize>>()
        });
        self.spend(4 * count.ok_or_else(|| unsound("a page's lengths are unsound"))?)
    }
}

fn snappy(packed: &[u8], limit: &mut Budget) -> Result<Vec<u8>> {
    let broken = |error: snap::Error| unsound(&error.to_string());
    let size = snap::raw::decompress_len(packed).map_err(broken)?;
    limit.spend(size).map_err(refused)?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size).map_err(|_| refused(out_of_memory()))?;
    bytes.resize(size, 0);
    snap::raw::Decoder::new().decompress(packed, &mut bytes).map_err(broken)?;
    Ok(bytes)
}

/// Passes a list in the encoding DELTA_BINARY_PACKED, and gives its length if that is in bounds.
fn pass_deltas(bytes: &mut &[u8], most: usize) -> Option<usize> {
    let mut size = || usize::try_from(varint(bytes)?).ok();
    let (block, parts, count, _first) = (size()?, size()?, size()?, size()?);
    let each = block.checked_div(parts).filter(|&each| each > 0 && count <= most)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        varint(bytes)?;
        for &width in bytes.split_off(..parts)? {
            if left > 0 {
                *bytes = bytes.get(each.checked_mul(width.into())? / 8..).unwrap_or_default();
            }
            left = left.saturating_sub(each);
        }
    }
    Some(count)
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.stored.get_next_page()? else { return Ok(None) };
        match &mut page {
            Page::DictionaryPage { buf, num_values, .. } => {
                self.unpack(buf, 0)?;
                let count = *num_values as usize;
                let is_text =
                    matches!(self.physical, Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
                let size = count * if is_text { ENTRY_BYTES } else { 12 };
                if count > buf.len().max(2) {
                    return Err(unsound("a dictionary declares more values than it holds"));
                }
                Budget::for_parquet(2 * MOST_PAGE_BYTES).spend(size).map_err(refused)?;
                self.spend(size)?;
                Vec::<u8>::new().try_reserve_exact(size).map_err(|_| refused(out_of_memory()))?;
            }
            Page::DataPage { buf, encoding, def_level_encoding, .. } => {
                self.unpack(buf, 0)?;
                let after_levels = || {
                    let (length, rest) = buf.split_first_chunk()?;
                    let values = rest.get(u32::from_le_bytes(*length) as usize..);
                    values.filter(|_| *def_level_encoding == Encoding::RLE)
                };
                let values = if self.is_optional { after_levels() } else { Some(&buf[..]) };
                self.check_lengths(*encoding, values)?;
            }
            Page::DataPageV2 {
                buf,
                encoding,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed,
                ..
            } => {
                let levels = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                if *is_compressed {
                    self.unpack(buf, levels)?;
                }
                self.check_lengths(*encoding, buf.get(levels..))?;
            }
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.stored.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
