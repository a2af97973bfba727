//! A column's values, one at a time, as text.

use std::fmt::{Display, Write};

use jiff::Timestamp;
use jiff::tz::Offset;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int96};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::ColumnDescriptor;

use super::pages::{File, Pages};
use crate::event::limits;
use crate::files::grid::Form;

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// What a stored number or string stands for. Units of time are in nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meaning {
    Plain,
    Unsigned,
    Decimal {
        scale: usize,
    },
    Date,
    Time {
        unit: i128,
    },
    Moment {
        unit: i128,
        is_utc: bool,
    },
    Span {
        unit: i128,
    },
    Uuid,
    /// Such as a geometry or an interval of months.
    Opaque,
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor, span: Option<i128>) -> Self {
        use ConvertedType as Old;
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(kind)), _) => {
                Self::Moment { unit: nanoseconds(&kind.unit), is_utc: kind.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(kind)), _) => Self::Time { unit: nanoseconds(&kind.unit) },
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) | (_, Old::INTERVAL | Old::BSON) => Self::Opaque,
            (_, Old::DECIMAL) => Self::Decimal { scale: column.type_scale().clamp(0, 99) as usize },
            (_, Old::DATE) => Self::Date,
            (_, Old::TIME_MILLIS) => Self::Time { unit: 1_000_000 },
            (_, Old::TIME_MICROS) => Self::Time { unit: 1000 },
            (_, Old::TIMESTAMP_MILLIS) => Self::Moment { unit: 1_000_000, is_utc: true },
            (_, Old::TIMESTAMP_MICROS) => Self::Moment { unit: 1000, is_utc: true },
            (_, Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            _ => span.map_or(Self::Plain, |unit| Self::Span { unit }),
        }
    }

    fn integer(self, signed: i128, unsigned: u64, text: &mut String) -> Form {
        let civil = |nanoseconds: i128| {
            let seconds = i64::try_from(nanoseconds.div_euclid(SECOND)).ok()?;
            let moment = Timestamp::new(seconds, nanoseconds.rem_euclid(SECOND) as i32).ok()?;
            Some(Offset::UTC.to_datetime(moment))
        };
        match self {
            Self::Unsigned => put(text, unsigned, Form::Numeral),
            Self::Decimal { scale } => {
                let digits = format!("{:0>1$}", signed.unsigned_abs(), scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                let (sign, fraction) =
                    (if signed < 0 { "-" } else { "" }, fraction.trim_end_matches('0'));
                let point = if fraction.is_empty() { "" } else { "." };
                put(text, format_args!("{sign}{whole}{point}{fraction}"), Form::Numeral)
            }
            // In hours, as a spreadsheet's [h]:mm is.
            Self::Span { unit } => put(text, (signed * unit) as f64 / 3.6e12, Form::Numeral),
            Self::Date if let Some(day) = civil(signed * DAY) => put(text, day.date(), Form::Typed),
            Self::Time { unit } if signed * unit == DAY => put(text, "24:00:00", Form::Typed),
            Self::Time { unit } if let Some(day) = civil(signed * unit) => {
                put(text, day.time(), Form::Typed)
            }
            Self::Moment { unit, is_utc } if let Some(moment) = civil(signed * unit) => {
                put(text, format_args!("{moment}{}", if is_utc { "Z" } else { "" }), Form::Typed)
            }
            Self::Date | Self::Time { .. } | Self::Moment { .. } => {
                put(text, "a date out of range", Form::Typed)
            }
            _ => put(text, signed, Form::Numeral),
        }
    }

    fn bytes(self, bytes: &[u8], text: &mut String) -> Form {
        match self {
            Self::Decimal { .. } if let Some(number) = big_endian(bytes) => {
                self.integer(number, 0, text)
            }
            Self::Uuid => {
                for (index, byte) in bytes.iter().enumerate() {
                    let dash = if matches!(index, 4 | 6 | 8 | 10) { "-" } else { "" };
                    put(text, format_args!("{dash}{byte:02x}"), Form::Typed);
                }
                Form::Typed
            }
            Self::Plain if let Ok(value) = std::str::from_utf8(bytes) => {
                text.push_str(&value[..value.floor_char_boundary(2 * limits::EVENT_BYTES)]);
                Form::Typed
            }
            _ => put(text, "(binary)", Form::Nested),
        }
    }
}

fn put(text: &mut String, value: impl Display, form: Form) -> Form {
    // Writing to a string cannot fail.
    write!(text, "{value}").ok();
    form
}

/// A number in two's complement, if it fits.
fn big_endian(bytes: &[u8]) -> Option<i128> {
    let sign = if *bytes.first()? < 0x80 { 0 } else { -1 };
    bytes
        .iter()
        .try_fold(sign, |number: i128, &byte| number.checked_mul(256)?.checked_add(byte.into()))
}

fn float(number: impl Display + Into<f64> + Copy, text: &mut String) -> Form {
    match number.into() {
        wide if wide.is_nan() => Form::Numeral,
        wide if wide.is_infinite() => put(text, "Infinity", Form::Typed),
        _ => put(text, number, Form::Numeral),
    }
}

/// Impala's and Spark's timestamp: nanoseconds into a Julian day, in no stated zone.
fn int96(value: &Int96, text: &mut String) -> Form {
    const JULIAN_1970: i128 = 2_440_588;
    let word = |index: usize| i128::from(value.data()[index]);
    let nanoseconds = (word(2) - JULIAN_1970) * DAY + (word(1) << 32 | word(0));
    Meaning::Moment { unit: 1, is_utc: false }.integer(nanoseconds, 0, text)
}

type WriteNext = dyn FnMut(&mut String) -> Result<Form>;

pub struct Values(Box<WriteNext>);

impl Values {
    pub fn open(
        file: &File,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        meaning: Meaning,
    ) -> Result<Self> {
        let pages = Pages::open(file, chunk, rows)?;
        let batch = Batch {
            size: if pages.shares_prefixes { 1 } else { 256 },
            present: chunk.column_descr().max_def_level(),
        };
        Ok(match get_column_reader(chunk.column_descr_ptr(), Box::new(pages)) {
            ColumnReader::BoolColumnReader(reader) => {
                batch.of(reader, |truth, text| put(text, truth, Form::Typed))
            }
            ColumnReader::Int32ColumnReader(reader) => batch.of(reader, move |&number, text| {
                meaning.integer(number.into(), number.cast_unsigned().into(), text)
            }),
            ColumnReader::Int64ColumnReader(reader) => batch.of(reader, move |&number, text| {
                meaning.integer(number.into(), number.cast_unsigned(), text)
            }),
            ColumnReader::Int96ColumnReader(reader) => batch.of(reader, int96),
            ColumnReader::FloatColumnReader(reader) => batch.of(reader, |&n, text| float(n, text)),
            ColumnReader::DoubleColumnReader(reader) => batch.of(reader, |&n, text| float(n, text)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch.of(reader, move |value, text| meaning.bytes(value.data(), text))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch.of(reader, move |value, text| meaning.bytes(value.data(), text))
            }
        })
    }

    /// Writes the next row's value, which for a null is nothing.
    pub fn write_next(&mut self, text: &mut String) -> Result<Form> {
        self.0(text)
    }
}

struct Batch {
    size: usize,
    /// The definition level of a value that is not null.
    present: i16,
}

impl Batch {
    fn of<T: DataType>(
        self,
        mut reader: ColumnReaderImpl<T>,
        write: impl Fn(&T::T, &mut String) -> Form + 'static,
    ) -> Values {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (mut rows, mut row, mut used) = (0, 0, 0);
        let short = || ParquetError::General("a column has fewer values than rows".into());
        Values(Box::new(move |text| {
            if row == rows {
                levels.clear();
                values.clear();
                rows = reader.read_records(self.size, Some(&mut levels), None, &mut values)?.0;
                (row, used) = (0, 0);
            }
            row += 1;
            if levels.get(row - 1).is_some_and(|&level| level < self.present) {
                return Ok(Form::Typed);
            }
            used += 1;
            Ok(write(values.get(used - 1).ok_or_else(short)?, text))
        }))
    }
}
