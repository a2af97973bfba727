//! Finds an earlier reading of the file among the daemon's events.
//!
//! An event without an id is known by its content, so a second reading of a row would be stored
//! beside the first. The stored events that came by request and are not about to be sent are
//! strays. `strays` traces them to the file's rows, and `verdict` tells a reading from chance.

mod present;
mod strays;
#[cfg(test)]
mod tests;
mod verdict;

use std::cell::LazyCell;
use std::collections::BTreeMap;

use jiff::Timestamp;

use self::present::Present;
use self::strays::Examiner;
use self::verdict::Evidence;
pub use self::verdict::Suspect;
use super::sending::Sending;
use crate::event::Event;
use crate::files::traces::{Mention, Scope, Traces};
use crate::files::{SOLE_UNIT, UNLISTED};
use crate::store::identity::Key;

/// A stored event that came by request.
pub struct Requested {
    pub key: Key,
    /// How many identical events came before it in its request.
    pub rank: u32,
    /// The same for events that were stored together.
    pub received_at: Timestamp,
    pub event: Event,
}

/// What the daemon has of one unit.
#[derive(Default)]
pub struct StoredUnit {
    pub events: Vec<Requested>,
    /// It has events from Kafka too.
    pub is_streamed: bool,
}

/// The daemon's events, as far as they are needed.
pub trait Stored {
    fn unit_names(&self, fleet: &str) -> anyhow::Result<Vec<String>>;

    /// Hands over each of these units in turn, with its place among them.
    fn read(
        &self,
        fleet: &str,
        units: &[&str],
        take: &mut dyn FnMut(usize, StoredUnit),
    ) -> anyhow::Result<()>;
}

pub struct Search<'a> {
    pub sending: &'a Sending<'a>,
    pub traces: Traces<'a>,
    /// The fleet of rows that name none.
    pub fallback: &'a str,
    /// The daemon's, in order of name.
    pub fleets: &'a [String],
}

impl<'a> Search<'a> {
    /// The stored events that are another reading of the file.
    pub fn run(&self, stored: &dyn Stored) -> anyhow::Result<Vec<Suspect>> {
        if self.fleets.is_empty() {
            return Ok(Vec::new());
        }
        let scopes = self.scopes();
        let present = LazyCell::new(|| Present::learn(self, &scopes));
        let examiner = Examiner { search: self, present: &|| &present };
        let (mut evidence, mut others) = (Evidence::default(), Vec::new());
        for (&fleet, scope) in &scopes {
            if self.fleets.binary_search_by(|own| own.as_str().cmp(fleet)).is_err() {
                continue;
            }
            let names = stored.unit_names(fleet)?;
            let rows =
                self.rows_of(fleet, scope, &Vec::from_iter(names.iter().map(String::as_str)));
            let (named, rest): (Vec<_>, Vec<_>) =
                names.into_iter().zip(rows).partition(|(name, rows)| {
                    let is_sent = !self.sending.of_unit(fleet, name).is_empty();
                    is_sent || !rows.is_empty() || self.is_unlisted(fleet, name)
                });
            let names = Vec::from_iter(named.iter().map(|(name, _)| name.as_str()));
            stored.read(fleet, &names, &mut |place, unit| {
                examiner.examine(&unit, &named[place].1, &mut evidence);
            })?;
            others.push((fleet, Vec::from_iter(rest.into_iter().map(|(name, _)| name))));
        }
        let failures = self.sending.all().filter(|event| event.failures() > 0).count();
        if evidence.is_empty() || !evidence.judge(&present, failures).contains(&true) {
            return Ok(Vec::new());
        }
        // The other units can only speak against it, by making the traced events a smaller share.
        for (fleet, names) in &others {
            let names = Vec::from_iter(names.iter().map(String::as_str));
            stored
                .read(fleet, &names, &mut |_, unit| examiner.examine(&unit, &[], &mut evidence))?;
        }
        let verdicts = evidence.judge(&present, failures);
        let judged = evidence.suspects.into_iter().zip(verdicts);
        Ok(judged.filter_map(|(suspect, is_earlier)| is_earlier.then_some(suspect)).collect())
    }

    /// The fleets that the file feeds or names, each with the rows that may be its own.
    fn scopes(&self) -> BTreeMap<&'a str, Scope<'a>> {
        let events = self.sending.events;
        let mut names = Vec::from_iter(self.sending.units().map(|unit| &*events[unit[0]].fleet));
        names.dedup();
        let feeds_several = names.len() > 1;
        names.extend(self.fleets.iter().map(String::as_str).chain([self.fallback]));
        names.sort_unstable();
        names.dedup();
        names.retain(|&name| feeds_several || name != self.fallback);
        let named = names.iter().zip(self.traces.fleets(&names));
        let named = named.filter(|(name, rows)| {
            !rows.is_empty() || (**name != self.fallback && self.feeds(name))
        });
        let mut scopes = BTreeMap::from_iter(named.map(|(&name, rows)| (name, Scope::Rows(rows))));
        scopes.entry(self.fallback).or_insert(Scope::Everywhere);
        scopes
    }

    fn feeds(&self, fleet: &str) -> bool {
        !self.sending.beginning(fleet, "").is_empty()
    }

    /// Whether `--fleet-size` gave the name, and is in use again.
    fn is_unlisted(&self, fleet: &str, unit: &str) -> bool {
        unit.starts_with(UNLISTED) && !self.sending.beginning(fleet, UNLISTED).is_empty()
    }

    /// For each of these units, the rows that may be its own.
    fn rows_of(&self, fleet: &str, scope: &Scope<'a>, units: &[&str]) -> Vec<Vec<Mention<'a>>> {
        let mut rows = self.traces.units(scope, units);
        let own = self.sending.of_unit(fleet, SOLE_UNIT).len();
        let is_one_of_many = own > 0 && own < self.sending.beginning(fleet, "").len();
        if let Some(place) = units.iter().position(|&unit| unit == SOLE_UNIT && !is_one_of_many) {
            rows[place].extend(self.traces.rows(scope));
        }
        rows
    }
}
