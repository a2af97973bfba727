//! Parquet as a table: the columns' names are line 1, and the rows follow as in a CSV export.

mod durations;
mod footer;
mod pages;
mod values;

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaDataReader, RowGroupMetaData};
use parquet::schema::types::SchemaDescriptor;

use self::values::{Meaning, Values};
use super::budget::{Budget, MIB, MOST_UNPACKED};
use super::guard::damaged;
use crate::event::draft::Invalid;
use crate::event::limits;
use crate::files::grid::{Form, Grid, MOST_ROWS, Source, out_of_memory, too_many_rows};
use crate::files::layout::header::MOST_COLUMNS;
use crate::files::remarks::oversized;

/// Ten million rows of forty columns.
const MOST_CELLS: usize = 400_000_000;

/// A text's header may begin with the same letters, but has no zero byte and no such end.
pub fn is_parquet(bytes: &[u8]) -> bool {
    let is_marked = |mark: &[u8]| {
        bytes.starts_with(mark)
            && (bytes.ends_with(mark) || bytes.iter().take(256).any(|&b| b == 0))
    };
    is_marked(b"PAR1") || is_marked(b"PARE")
}

/// A column of the table. Each field of a struct is one, under its path, such as `fault.class`.
struct Column {
    name: String,
    /// Its place among the file's leaves and what its values mean. A list or a map is not read.
    leaf: Option<(usize, Meaning)>,
}

pub fn read(bytes: &[u8]) -> Result<Grid, Invalid> {
    let metadata =
        ParquetMetaDataReader::decode_metadata(footer::checked(bytes)?).map_err(refusal)?;
    let about = metadata.file_metadata();
    let columns = columns(about.schema_descr(), &durations::find(about.key_value_metadata()));
    let counts = metadata.row_groups().iter().map(|group| usize::try_from(group.num_rows()));
    let rows = counts.fold(0_usize, |sum, count| sum.saturating_add(count.unwrap_or(usize::MAX)));
    if rows > MOST_ROWS {
        return Err(too_many_rows());
    }
    if columns.len() > MOST_COLUMNS || rows * columns.len() > MOST_CELLS {
        return Err(Invalid(format!(
            "the file has {rows} rows of {} columns, over the limit of {MOST_COLUMNS} columns or \
             {MOST_CELLS} cells; export fewer columns",
            columns.len()
        )));
    }
    if i64::try_from(rows) != Ok(about.num_rows()) && about.num_rows() != 0 {
        return Err(damaged("Parquet", "its counts of rows disagree"));
    }
    let mut grid = Grid::new(Source::Sheet);
    (0..).zip(&columns).for_each(|(index, column)| grid.push(index, &column.name, Form::Typed));
    grid.end_row(1, 0);
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len()).map_err(|_| out_of_memory())?;
    copy.extend_from_slice(bytes);
    let budget = Budget::for_parquet((200 * (rows + bytes.len())).clamp(64 * MIB, MOST_UNPACKED));
    let file =
        pages::File { bytes: Arc::new(Bytes::from(copy)), budget: Arc::new(Mutex::new(budget)) };
    let mut table = Table { grid, line: 1, budget };
    metadata.row_groups().iter().try_for_each(|group| table.add(group, &columns, &file))?;
    Ok(table.grid)
}

fn refusal(error: ParquetError) -> Invalid {
    match error {
        ParquetError::External(cause) => match cause.downcast::<Invalid>() {
            Ok(refusal) => *refusal,
            Err(cause) => damaged("Parquet", cause),
        },
        ParquetError::General(cause) | ParquetError::EOF(cause) => damaged("Parquet", cause),
        error => damaged("Parquet", error),
    }
}

fn columns(schema: &SchemaDescriptor, durations: &durations::Units) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();
    for (index, leaf) in schema.columns().iter().enumerate() {
        if leaf.max_rep_level() == 0 {
            let name = leaf.path().string();
            let meaning = Meaning::of(leaf, durations.get(&name).copied());
            columns.push(Column { name, leaf: Some((index, meaning)) });
            continue;
        }
        let name = schema.get_column_root(index).name();
        if columns.last().is_none_or(|last| last.name != name) {
            columns.push(Column { name: name.into(), leaf: None });
        }
    }
    columns
}

struct Table {
    grid: Grid,
    line: usize,
    budget: Budget,
}

impl Table {
    fn add(
        &mut self,
        group: &RowGroupMetaData,
        columns: &[Column],
        file: &pages::File,
    ) -> Result<(), Invalid> {
        let rows = group.num_rows() as usize;
        if rows == 0 {
            return Ok(());
        }
        let open = |(index, meaning)| Values::open(file, group.column(index), rows, meaning);
        let readers = columns.iter().map(|column| column.leaf.map(open).transpose());
        let mut readers: Vec<_> = readers.collect::<Result<_, _>>().map_err(refusal)?;
        let mut text = String::new();
        for _ in 0..rows {
            let mut size = 0;
            for (index, reader) in (0..).zip(&mut readers) {
                text.clear();
                let form = match reader {
                    Some(values) => values.write_next(&mut text).map_err(refusal)?,
                    None => {
                        text.push_str("[...]");
                        Form::Nested
                    }
                };
                size += text.len();
                if size <= limits::EVENT_BYTES {
                    self.grid.push(index, &text, form);
                }
            }
            self.line += 1;
            match size > limits::EVENT_BYTES {
                true => self.grid.fail_row(self.line, oversized(size)),
                false => self.grid.end_row(self.line, 0),
            }
            self.budget.spend(size)?;
            self.grid.make_room()?;
        }
        Ok(())
    }
}
