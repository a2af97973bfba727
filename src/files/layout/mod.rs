//! Where a grid has its header and its rows.

pub mod header;

use super::grid::Grid;
use super::options::Options;
use super::remarks::Remarks;
use crate::event::draft::Invalid;

/// The grid as a plain table: one header, and rows that each stand by themselves.
pub fn plain(grid: Grid, _: &Options, _: &mut Remarks) -> Result<Grid, Invalid> {
    Ok(grid)
}
