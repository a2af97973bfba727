//! The units that are replayed: all of a fleet, or as many as a bounded amount of work allows.

use std::collections::BinaryHeap;

use compact_str::CompactString;

use crate::event::summary::UnitSummary;
use crate::stats::lot;
use crate::stats::unsupported::{Estimate, Unsupported};

/// A fleet is replayed whole up to this many units and failures together, and no sample has more.
const MOST_WORK: u64 = 30_000;
/// In a larger fleet the work falls away to this part of the fleet's own, so that its ten or so fits
/// add little to the time of a report.
const FLEET_PER_SAMPLE: u64 = 25;
/// This many readings are as much work as one failure.
const READINGS_PER_FAILURE: u64 = 10;
/// No unit is charged more, so that a stuck sensor leaves room for a fleet.
const MOST_UNIT_WORK: u64 = MOST_WORK / 10;
/// A unit with more events is left out.
const MOST_UNIT_EVENTS: u64 = 150_000;
/// With fewer units, there is no rest to compare a flagged one with.
const FEWEST_UNITS: usize = 5;
/// With fewer failures, no cut has both enough before it for a flag and enough after it to judge one.
const FEWEST_FAILURES: u64 = 50;

/// Units are taken in the order of a hash of their names. So the sample is blind to their failures,
/// and is the same in whatever order they are offered.
#[derive(Debug, Default)]
pub struct Draw {
    /// Each unit's place in that order, name, work and events.
    taken: BinaryHeap<(u64, CompactString, u64, u64)>,
    work: u64,
    /// The first place that there was no room for.
    full_at: Option<u64>,
    offered: usize,
    offered_work: u64,
    failures: u64,
}

/// In order of name, each with its number of events.
#[derive(Debug)]
pub struct Drawn {
    pub units: Vec<(CompactString, u64)>,
    pub is_sample: bool,
}

impl Draw {
    pub fn offer(&mut self, name: &str, summary: &UnitSummary) {
        let (place, events) = (lot(name), summary.event_count());
        let failures = summary.failure_count().min(events);
        self.offered += 1;
        self.failures += failures;
        let work = (1 + failures + (events - failures) / READINGS_PER_FAILURE).min(MOST_UNIT_WORK);
        self.offered_work += work;
        if events > MOST_UNIT_EVENTS || self.full_at.is_some_and(|full| place >= full) {
            return;
        }
        self.taken.push((place, name.into(), work, events));
        self.work += work;
        while self.work > MOST_WORK
            && let Some((place, _, work, _)) = self.taken.pop()
        {
            (self.full_at, self.work) = (Some(place), self.work - work);
        }
    }

    pub fn drawn(&self) -> Estimate<Drawn> {
        if self.taken.len() < FEWEST_UNITS {
            return Err(Unsupported::TooFewUnits(FEWEST_UNITS));
        }
        if self.failures < FEWEST_FAILURES {
            return Err(Unsupported::TooFewFailures(FEWEST_FAILURES));
        }
        let allowed = MOST_WORK.pow(2) / self.offered_work;
        let allowed = allowed.max(self.offered_work / FLEET_PER_SAMPLE);
        let (mut units, mut done) = (Vec::new(), 0);
        for (_, name, work, events) in self.taken.clone().into_sorted_vec() {
            if done >= allowed && units.len() >= FEWEST_UNITS {
                break;
            }
            done += work;
            units.push((name, events));
        }
        units.sort_unstable();
        Ok(Drawn { is_sample: units.len() < self.offered, units })
    }
}
