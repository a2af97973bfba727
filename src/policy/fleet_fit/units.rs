//! A fleet's units by name, as the fits see them, and their ageing on a calendar clock.

use compact_str::CompactString;
use foldhash::HashMap;
use indexmap::IndexMap;
use jiff::Timestamp;

use crate::event::Clock;
use crate::event::summary::{Origin, UnitSummary};
use crate::policy::lemon::Fitter;
use crate::stats::observation::Observation;

/// Quiet calendar units are aged once this share of the fleet's mean age has passed,
const AGEING_SHARE: f64 = 1e-3;
/// but at least this often, in seconds,
const LONGEST_WAIT: f64 = 3600.0;
/// and no more often than a second and this for each unit, which keeps an idle daemon idle.
const WAIT_PER_UNIT: f64 = 3e-4;

/// A fleet's sums, as of its last refit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FleetCounts {
    pub units: u64,
    pub retired: u64,
    /// Every failure, with those left out of the fit.
    pub failures: u64,
    /// Failures at age 0 or before a first `start`.
    pub left_out: u64,
    /// The sum of the ages of the units that are not retired.
    pub age_in_service: f64,
}

#[derive(Debug, Clone, Copy)]
struct Slot {
    left_out: u32,
    retired: bool,
}

#[derive(Debug)]
pub struct Units {
    clock: Clock,
    /// In the order of the fitter's observations.
    slots: IndexMap<CompactString, Slot, foldhash::fast::RandomState>,
    pub fitter: Fitter,
    /// In the same order on a calendar clock, and empty on a usage clock.
    origins: Vec<Option<Origin>>,
    /// Ageing units with failures but no timed one. The age that those precede moves with them.
    untimed: HashMap<CompactString, UnitSummary>,
    ageing: usize,
    aged_at: Option<Timestamp>,
    pub counts: FleetCounts,
}

impl Units {
    pub fn new(clock: Clock) -> Self {
        Self {
            clock,
            slots: IndexMap::default(),
            fitter: Fitter::default(),
            origins: Vec::new(),
            untimed: HashMap::default(),
            ageing: 0,
            aged_at: None,
            counts: FleetCounts::default(),
        }
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.slots.get_index_of(name)
    }

    pub fn name(&self, index: usize) -> &str {
        self.slots.get_index(index).map_or("", |(name, _)| name)
    }

    pub fn observation(&self, index: usize) -> &Observation {
        &self.fitter.observations()[index]
    }

    pub fn observations(&self) -> &[Observation] {
        self.fitter.observations()
    }

    /// The unit's index, or why it can have no flags.
    pub fn in_service(&self, name: &str) -> Result<usize, &'static str> {
        let index = self.index(name).ok_or("All of its events were retracted")?;
        if self.is_retired(index) { Err("It was retired") } else { Ok(index) }
    }

    pub fn is_retired(&self, index: usize) -> bool {
        self.slots[index].retired
    }

    /// Adds or replaces a unit, and gives its index.
    pub fn set(&mut self, name: &str, summary: &UnitSummary, now: Timestamp) -> usize {
        let unit = summary.observation(self.clock, now);
        let left_out = u32::try_from(summary.failure_count() - unit.failures()).unwrap_or(u32::MAX);
        let slot = Slot { left_out, retired: summary.is_retired() };
        let (index, _) = self.slots.insert_full(name.into(), slot);
        if self.clock == Clock::Calendar {
            let origin = summary.ageing(self.clock);
            self.origins.resize(self.slots.len(), None);
            self.ageing += usize::from(origin.is_some());
            self.ageing -=
                usize::from(std::mem::replace(&mut self.origins[index], origin).is_some());
            self.aged_at.get_or_insert(now);
            if origin.is_some() && unit.timed == 0 && summary.failure_count() > 0 {
                self.untimed.insert(name.into(), summary.clone());
            } else {
                self.untimed.remove(name);
            }
        }
        self.fitter.set(index, unit);
        index
    }

    pub fn remove(&mut self, name: &str) {
        let Some((index, ..)) = self.slots.swap_remove_full(name) else { return };
        self.fitter.swap_remove(index);
        self.untimed.remove(name);
        if self.clock == Clock::Calendar {
            self.ageing -= usize::from(self.origins.swap_remove(index).is_some());
        }
    }

    pub fn is_time_to_age(&self, now: Timestamp) -> bool {
        let Some(aged_at) = self.aged_at.filter(|_| self.ageing > 0) else { return false };
        let in_service = (self.counts.units - self.counts.retired).max(1) as f64;
        let mean_age = self.counts.age_in_service / in_service * 86_400.0;
        let shortest = 1.0 + WAIT_PER_UNIT * self.slots.len() as f64;
        now.duration_since(aged_at).as_secs_f64()
            >= (AGEING_SHARE * mean_age).min(LONGEST_WAIT).max(shortest)
    }

    pub fn age_to(&mut self, now: Timestamp) {
        self.aged_at = Some(now);
        for (name, summary) in std::mem::take(&mut self.untimed) {
            self.set(&name, &summary, now);
        }
        for (index, origin) in self.origins.iter().enumerate() {
            let unit = &self.fitter.observations()[index];
            let age = origin.and_then(|origin| origin.age_at(now));
            if let Some(end) = age.filter(|&age| age > unit.end) {
                let aged = Observation { end, failure_truncated: false, ..unit.clone() };
                self.fitter.set(index, aged);
            }
        }
    }

    pub fn add_up(&mut self) {
        let mut counts = FleetCounts { units: self.slots.len() as u64, ..FleetCounts::default() };
        for (slot, unit) in self.slots.values().zip(self.fitter.observations()) {
            counts.retired += u64::from(slot.retired);
            counts.left_out += u64::from(slot.left_out);
            counts.failures += u64::from(slot.left_out) + unit.failures();
            counts.age_in_service += if slot.retired { 0.0 } else { unit.end };
        }
        counts.age_in_service = counts.age_in_service.min(f64::MAX);
        self.counts = counts;
    }
}
