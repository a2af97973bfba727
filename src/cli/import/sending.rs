//! The events that are about to be sent, found by their unit or their id.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use crate::event::retraction::{self, Identity};
use crate::event::{Event, Kind};

pub struct Sending<'a> {
    pub events: &'a [Event],
    /// The positions of those to send, in order of fleet and unit.
    order: Vec<usize>,
    ids: OnceCell<HashMap<Identity<'a>, usize>>,
    targets: HashSet<Identity<'a>>,
    /// The first and last time of a failure.
    pub span: Option<[Timestamp; 2]>,
}

impl<'a> Sending<'a> {
    pub fn new(events: &'a [Event], mut order: Vec<usize>) -> Self {
        order.sort_by_key(|&position| unit_of(&events[position]));
        let all = || order.iter().map(|&position| &events[position]);
        let times = || all().filter(|event| event.kind == Kind::Failure).filter_map(|e| e.time);
        let span = times().min().zip(times().max()).map(<[_; 2]>::from);
        let targets = all().filter_map(retraction::target).collect();
        Self { events, order, ids: OnceCell::new(), targets, span }
    }

    pub fn count(&self) -> usize {
        self.order.len()
    }

    pub fn all(&self) -> impl Iterator<Item = &'a Event> + Clone {
        self.order.iter().map(|&position| &self.events[position])
    }

    /// Each unit's positions. Retractions have no unit, and come first in their fleet.
    pub fn units(&self) -> impl Iterator<Item = &[usize]> {
        self.order.chunk_by(|&a, &b| unit_of(&self.events[a]) == unit_of(&self.events[b]))
    }

    /// The positions of the events of the fleet's units whose names begin so.
    pub fn beginning(&self, fleet: &str, prefix: &str) -> &[usize] {
        self.run_from((fleet, prefix), |unit| unit.starts_with(prefix))
    }

    pub fn of_unit(&self, fleet: &str, unit: &str) -> &[usize] {
        self.run_from((fleet, unit), |own| own == unit)
    }

    fn run_from(&self, first: (&str, &str), belongs: impl Fn(&str) -> bool) -> &[usize] {
        let start = self.order.partition_point(|&at| unit_of(&self.events[at]) < first);
        let goes_on = |event: &Event| event.fleet == first.0 && belongs(&event.unit);
        let rest = &self.order[start..];
        &rest[..rest.partition_point(|&at| goes_on(&self.events[at]))]
    }

    /// The position of the event that has this one's id.
    pub fn with_id_of(&self, event: &Event) -> Option<usize> {
        let id = (event.fleet.as_str(), event.id.as_deref()?);
        let named = self.order.iter().filter_map(|&position| {
            let event = &self.events[position];
            Some(((event.fleet.as_str(), event.id.as_deref()?), position))
        });
        self.ids.get_or_init(|| named.collect()).get(&id).copied()
    }

    pub fn retracts(&self, event: &Event) -> bool {
        !retraction::stands(event, |id| self.targets.contains(&id))
    }
}

fn unit_of(event: &Event) -> (&str, &str) {
    (&event.fleet, &event.unit)
}
