//! Looks at a file's cells, before they have a meaning.

use super::*;
use crate::files::formats;
use crate::files::grid::{Grid, Row};

/// One of the files that `tests/fixtures/formats` holds.
pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/formats/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn grids(file: impl AsRef<[u8]>, options: &Options) -> (Result<Vec<Grid>, String>, Remarks) {
    let mut remarks = Remarks::default();
    let grids = formats::open(file.as_ref(), &options.sheets, options, &mut remarks);
    (grids.map_err(|error| error.0), remarks)
}

#[track_caller]
pub fn grid(file: impl AsRef<[u8]>, options: &Options) -> Grid {
    let mut grids = grids(file, options).0.unwrap();
    assert_eq!(grids.len(), 1);
    grids.remove(0)
}

/// The rows of the file's one table, with a bar between cells.
#[track_caller]
pub fn rows(file: impl AsRef<[u8]>) -> Vec<String> {
    grid(file, &plain()).rows().map(shown).collect()
}

fn shown(row: Row) -> String {
    let columns = 0..=row.cells().last().map_or(0, |(column, _)| column);
    let cells: Vec<_> = columns.map(|column| row.cell(column).map_or("", |c| c.text)).collect();
    row.fault().map_or(cells.join("|"), String::from)
}

#[track_caller]
pub fn refusal(file: impl AsRef<[u8]>) -> String {
    grids(file, &plain()).0.unwrap_err()
}
