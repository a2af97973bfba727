//! A file's events, once it has been read.

use std::collections::BTreeMap;

use compact_str::CompactString;

use super::grid::{Grid, Place};
use super::options::FleetRules;
use crate::event::draft::Invalid;
use crate::event::ledger::Ledger;
use crate::event::{Clock, Event, Kind};

#[derive(Debug, Default)]
pub struct Table {
    pub ledger: Ledger,
    /// The line of each of the ledger's events. One that an option or a roster added has none.
    pub lines: Vec<Option<usize>>,
    pub clocks: BTreeMap<CompactString, Clock>,
    /// The tables as they were read. Only an addition to a daemon keeps them.
    pub grids: Vec<Grid>,
    /// Where several files or sheets are read, the position of each one's first event.
    labels: Vec<(usize, String)>,
}

impl Table {
    /// Where in the file the ledger's event at this position stands, for a message.
    pub fn place(&self, position: usize) -> Option<String> {
        let label = self.labels.iter().rfind(|label| label.0 <= position).map(|label| &*label.1);
        Some(Place { line: self.lines[position]?, label }.to_string())
    }

    /// Adds an event that its fleet's clock can read, and says whether it is new.
    pub(super) fn add(
        &mut self,
        event: Event,
        place: Option<Place>,
        rules: &dyn Fn(&str) -> FleetRules,
    ) -> Result<bool, Invalid> {
        let FleetRules { clock, max_age } = rules(&event.fleet);
        if clock == Clock::Usage && event.age.is_none() && event.time.is_some() {
            let hint = "age is missing; to age every unit by its dates, add --clock calendar";
            event.check_clock(clock, max_age).map_err(|_| Invalid(hint.into()))?;
        }
        if clock == Clock::Calendar && event.time.is_none() && event.kind == Kind::Failure {
            let remedy = "name a fuller column with --column time=HEADER, or add --skip-invalid";
            return Err(Invalid(format!(
                "time is missing, and the fleet is on a calendar clock; {remedy}"
            )));
        }
        event.check_clock(clock, max_age)?;
        if !self.clocks.contains_key(&event.fleet) {
            self.clocks.insert(event.fleet.clone(), clock);
        }
        let is_new = self.ledger.add(event).map_err(|conflict| {
            Invalid(format!(
                "{conflict}; if the column numbers work orders, name it with --column \
                 order=HEADER, and if it does not identify events, add --column id="
            ))
        })?;
        if is_new {
            let is_other = |label: &&str| self.labels.last().is_none_or(|last| last.1 != *label);
            if let Some(label) = place.and_then(|place| place.label).filter(is_other) {
                self.labels.push((self.lines.len(), label.into()));
            }
            self.lines.push(place.map(|place| place.line));
        }
        Ok(is_new)
    }
}
