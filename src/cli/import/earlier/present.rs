//! The columns from which the file is read now, learned by tracing the failures about to be sent.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::Search;
use crate::event::Kind;
use crate::files::traces::{Columns, Scope, Trace};

/// Enough to tell the columns in use from those that match by chance.
const SAMPLE: usize = 200;

/// A way in which a file may have been read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    /// From the columns in use now.
    Same,
    /// From others.
    Other(Columns),
    /// From a grid that now gives no failure, such as a list of assets or of meter readings.
    Listing(u32, Columns),
}

pub struct Present {
    columns: HashSet<(u32, Columns)>,
    /// For each grid, its rows and whether it gives failures.
    grids: Vec<(usize, bool)>,
}

impl Present {
    pub fn learn<'a>(search: &Search<'a>, scopes: &BTreeMap<&str, Scope<'a>>) -> Self {
        let failures = search.sending.all().filter(|event| event.kind == Kind::Failure);
        let step = failures.clone().count().div_ceil(SAMPLE).max(1);
        let sample = Vec::from_iter(failures.step_by(step));
        // For each failure, the grids and columns that hold it.
        let mut traced: Vec<Vec<(u32, Columns)>> = Vec::new();
        for fleet in sample.chunk_by(|a, b| a.fleet == b.fleet) {
            let Some(scope) = scopes.get(fleet[0].fleet.as_str()) else { continue };
            let units = Vec::from_iter(fleet.chunk_by(|a, b| a.unit == b.unit));
            let names = Vec::from_iter(units.iter().map(|unit| unit[0].unit.as_str()));
            for (unit, rows) in units.iter().zip(search.rows_of(&fleet[0].fleet, scope, &names)) {
                let rows = search.traces.read(&rows, unit.iter().any(|event| event.time.is_some()));
                let traces = unit.iter().map(|event| rows.trace(event.age, event.time));
                traced.extend(traces.map(|all| all.iter().map(|t| (t.grid, t.columns)).collect()));
            }
        }
        traced.retain(|ways| !ways.is_empty());
        // Where most failures trace to no cell, as those of a composite name, the rest do by chance.
        let is_known = 2 * traced.len() >= sample.len();
        let counts = search.traces.row_counts();
        let mut grids = Vec::from_iter(counts.into_iter().map(|rows| (rows, !is_known)));
        let mut columns = HashSet::default();
        // The grid that explains most goes first. One that adds nothing only repeats some ages.
        while let Some((grid, best)) = commonest(&traced, &grids).filter(|_| is_known) {
            columns.extend(best.into_iter().map(|best| (grid, best)));
            grids[grid as usize].1 = true;
            traced.retain(|ways| !ways.iter().any(|way| columns.contains(way)));
        }
        Self { columns, grids }
    }

    pub fn reading(&self, trace: &Trace) -> Reading {
        match self.grids[trace.grid as usize] {
            _ if self.columns.contains(&(trace.grid, trace.columns)) => Reading::Same,
            (_, true) => Reading::Other(trace.columns),
            (_, false) => Reading::Listing(trace.grid, trace.columns),
        }
    }

    /// The rows from which such a reading would have made events.
    pub fn rows(&self, reading: Reading) -> usize {
        match reading {
            Reading::Listing(grid, _) => self.grids[grid as usize].0,
            _ => self.grids.iter().filter(|grid| grid.1).map(|grid| grid.0).sum(),
        }
    }
}

/// Among the grids not yet settled, the one whose columns hold most failures, and all that tie there.
fn commonest(
    traced: &[Vec<(u32, Columns)>],
    grids: &[(usize, bool)],
) -> Option<(u32, Vec<Columns>)> {
    let mut counts: BTreeMap<(u32, Columns), usize> = BTreeMap::new();
    for &way in traced.iter().flatten().filter(|way| !grids[way.0 as usize].1) {
        *counts.entry(way).or_default() += 1;
    }
    let (&(grid, _), &most) = counts.iter().rev().max_by_key(|(_, count)| **count)?;
    let best = counts.iter().filter(|&(way, &count)| way.0 == grid && count == most);
    Some((grid, best.map(|(way, _)| way.1).collect()))
}
