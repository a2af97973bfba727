//! A file's events, once it has been read.

use std::collections::BTreeMap;

use compact_str::CompactString;

use super::grid::Grid;
use crate::event::Clock;
use crate::event::ledger::Ledger;

#[derive(Debug, Default)]
pub struct Table {
    pub ledger: Ledger,
    /// The line of each of the ledger's events. One that an option added has none.
    pub lines: Vec<Option<usize>>,
    pub clocks: BTreeMap<CompactString, Clock>,
    /// The tables of events as they were read. Only an addition to a daemon keeps them.
    pub grids: Vec<Grid>,
}

impl Table {
    /// Where in the file the ledger's event at this position stands, for a message.
    pub fn place(&self, position: usize) -> Option<String> {
        Some(format!("line {}", self.lines[position]?))
    }
}
