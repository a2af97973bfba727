//! A unit's events beside its summary, for the methods and rules that read single failures.

use jiff::Timestamp;

use super::summary::{Life, UnitSummary};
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

    /// The current life and its timed failures at `now`, which only a calendar clock reads.
    pub fn history(&self, now: Timestamp) -> History {
        let Self { clock, summary, .. } = self;
        let current = self.repairs().filter(|event| summary.is_in_current_life(*clock, event));
        History {
            observation: summary.observation(*clock, now),
            failures: self.timed(current),
            day_zero: summary.day_zero(*clock),
        }
    }

    /// Every life that a fleet's fit reads, oldest first.
    pub fn histories(&self, now: Timestamp) -> Vec<History> {
        let Self { clock, summary, .. } = self;
        if summary.last_renewal().is_none() {
            return vec![self.history(now)];
        }
        let mut repairs = vec![Vec::new(); summary.renewals().len() + 1];
        self.repairs().for_each(|event| repairs[summary.life_of(*clock, event)].push(event));
        let past =
            summary.past_lives(*clock).map(|Life { number, observation, day_zero, .. }| History {
                observation,
                failures: self.timed(repairs[number].iter().copied()),
                day_zero,
            });
        past.chain([self.history(now)]).collect()
    }

    fn timed<'a>(&self, repairs: impl Iterator<Item = &'a Event>) -> Vec<Failure> {
        let timed = repairs.filter_map(|event| {
            let age = self.summary.timed_age(self.clock, event)?;
            Some(Failure { age, count: event.failures(), cost: event.cost })
        });
        let mut failures: Vec<_> = timed.collect();
        // Ages and costs are not negative, so their bits sort as they do.
        failures.sort_unstable_by_key(|f| (f.age.to_bits(), f.count, f.cost.map(f64::to_bits)));
        failures
    }
}
