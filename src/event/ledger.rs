//! The store's rules of identity and retraction, in memory, for commands that have no database.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};
use jiff::tz::TimeZone;
use rayon::prelude::*;

use super::attributes::Attributes;
use super::draft::Invalid;
use super::limits::quoted;
use super::record::UnitRecord;
use super::summary::UnitSummary;
use super::{Clock, Event, retraction, stamp};

/// One fleet's units, in order of name.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct FleetRecord {
    pub name: CompactString,
    pub units: Vec<(CompactString, UnitRecord)>,
    /// Where `units` keep one mode's failures, and every one of them had failed: their summaries as
    /// they were, which show whether the records list failures only.
    pub of_all_modes: Vec<UnitSummary>,
}

/// Events gathered once each.
#[derive(Debug, Clone, Default)]
pub struct Ledger {
    events: Vec<Event>,
    /// From fleet and id to a position in `events`.
    ids: HashMap<(CompactString, CompactString), usize>,
}

/// The refusal of an event whose id already stands for other content.
pub fn conflict(id: &str) -> Invalid {
    Invalid(format!("id {} conflicts with an earlier event that has other content", quoted(id)))
}

impl Ledger {
    /// Adds an event, and says whether it is new. Events without an id are always new.
    /// A repeat only adds its attributes.
    pub fn add(&mut self, event: Event) -> Result<bool, Invalid> {
        if let Some(id) = &event.id {
            match self.ids.entry((event.fleet.clone(), id.clone())) {
                Entry::Occupied(known) if self.events[*known.get()].has_content_of(&event) => {
                    let position = *known.get();
                    self.describe(position, &event.attributes);
                    return Ok(false);
                }
                Entry::Occupied(_) => return Err(conflict(id)),
                Entry::Vacant(slot) => slot.insert(self.events.len()),
            };
        }
        self.events.push(event);
        Ok(true)
    }

    /// Adds attributes to the event at this position in [`Ledger::events`].
    pub fn describe(&mut self, position: usize, attributes: &Attributes) {
        let own = &mut self.events[position].attributes;
        *own = own.merged(attributes);
    }

    /// Gives each time that has no offset of its own the one that `zone` had then.
    pub fn place_in(&mut self, zone: &TimeZone) {
        for event in self.events.iter_mut().filter(|event| event.offset == 0) {
            event.offset = event.time.map_or(0, |time| stamp::minutes(zone.to_offset(time)));
        }
    }

    /// The event at this position, for a reader to correct. Its fleet and id must stay.
    #[cfg(feature = "files")]
    pub fn amend(&mut self, position: usize) -> &mut Event {
        &mut self.events[position]
    }

    /// The events, retractions among them, in the order added.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// For each of those, whether it belongs to its unit's history.
    pub fn standing(&self) -> impl Iterator<Item = bool> {
        let targets: HashSet<_> = self.events.iter().filter_map(retraction::target).collect();
        self.events.iter().map(move |event| retraction::stands(event, |id| targets.contains(&id)))
    }

    /// The fleets in order of name, without retracted events.
    pub fn into_fleets(self, clock_of: impl Fn(&str) -> Clock) -> Vec<FleetRecord> {
        let standing: Vec<bool> = self.standing().collect();
        let mut fleets: BTreeMap<CompactString, HashMap<CompactString, Vec<Event>>> =
            BTreeMap::new();
        for (event, stands) in self.events.into_iter().zip(standing) {
            if stands {
                let units = fleets.entry(event.fleet.clone()).or_default();
                units.entry(event.unit.clone()).or_default().push(event);
            }
        }
        let fold = |(name, units): (CompactString, HashMap<_, _>)| {
            let clock = clock_of(&name);
            let mut units: Vec<(CompactString, Vec<Event>)> = units.into_iter().collect();
            units.par_sort_unstable_by(|a, b| a.0.cmp(&b.0));
            let units = units.into_par_iter();
            let units =
                units.map(|(unit, events)| (unit, UnitRecord::new(clock, events))).collect();
            FleetRecord { name, units, ..FleetRecord::default() }
        };
        fleets.into_iter().map(fold).collect()
    }
}
