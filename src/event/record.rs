//! A unit's events beside its summary, for the methods and rules that read single failures.

use jiff::Timestamp;

use super::summary::UnitSummary;
use super::{Clock, Event, Kind};
use crate::stats::observation::{Failure, History};

/// All of one unit's events that are not retracted.
#[derive(Debug, Clone, PartialEq)]
pub struct UnitRecord {
    pub clock: Clock,
    pub summary: UnitSummary,
    /// In no particular order.
    pub events: Vec<Event>,
}

impl UnitRecord {
    pub fn new(clock: Clock, events: Vec<Event>) -> Self {
        Self { clock, summary: UnitSummary::fold(clock, events.iter()), events }
    }

    /// Every failure event, with those that the fit leaves out.
    pub fn repairs(&self) -> impl Iterator<Item = &Event> + Clone {
        self.events.iter().filter(|event| event.kind == Kind::Failure)
    }

    /// The unit and its timed failures at `now`, which only a calendar clock reads.
    pub fn history(&self, now: Timestamp) -> History {
        let timed = self.repairs().filter_map(|event| {
            let age = self.summary.observed_age(self.clock, event).filter(|&age| age > 0.0)?;
            Some(Failure { age, count: event.failures(), cost: event.cost })
        });
        let mut failures: Vec<_> = timed.collect();
        // Ages and costs are not negative, so their bits sort as they do.
        failures.sort_unstable_by_key(|f| (f.age.to_bits(), f.count, f.cost.map(f64::to_bits)));
        let day_zero = self.summary.day_zero(self.clock);
        History { observation: self.summary.observation(self.clock, now), failures, day_zero }
    }
}
