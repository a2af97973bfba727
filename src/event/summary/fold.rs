//! A summary made from all of a unit's events at once.

use super::lives::{Renewal, Tally};
use super::service::{FirstStart, Moment};
use super::{UnitSummary, stops_observation};
use crate::event::{Clock, Event, Kind};
use crate::stats::trail::Trail;

/// A fold that holds one number for each failure, and nothing for a reading.
pub struct Fold {
    clock: Clock,
    unit: UnitSummary,
    /// In order of age, from the unit's entry.
    boundaries: Vec<Boundary>,
    /// In order, and one fewer than the lives.
    renewals: Vec<Renewal>,
    /// Each with the ages of its timed failures.
    lives: Vec<(Tally, Vec<f64>)>,
}

struct Boundary {
    age: f64,
    starts: bool,
    ends: bool,
    /// The greatest age of a failure or reading before the next boundary.
    seen_until: f64,
}

impl Fold {
    /// Begins with all the unit's events that are [boundaries](Kind::is_boundary).
    pub fn new<'a>(clock: Clock, events: impl Iterator<Item = &'a Event> + Clone) -> Self {
        let entry = FirstStart::among(clock, events.clone());
        let mut unit =
            UnitSummary { entry, last_age: entry.map_or(0.0, |e| e.age), ..UnitSummary::default() };
        let boundary = |age, starts, ends| Boundary { age, starts, ends, seen_until: age };
        let mut boundaries = vec![boundary(unit.last_age, false, false)];
        let mut renewals = Vec::new();
        for event in events.clone() {
            unit.count(clock, event);
            if event.kind == Kind::Renew {
                renewals.extend(unit.renewal(clock, event));
            } else if let Some(age) = unit.observed_age(clock, event) {
                let (starts, ends) = (event.kind == Kind::Start, stops_observation(event.kind));
                boundaries.push(boundary(age, starts, ends));
            }
        }
        let mut retirements = events.filter(|event| event.kind == Kind::Retire);
        unit.retired = retirements.any(|event| !unit.started.is_after(Moment::of(clock, event)));
        boundaries.sort_unstable_by(|a, b| a.age.total_cmp(&b.age));
        boundaries.dedup_by(|later, kept| {
            let is_tied = later.age == kept.age;
            kept.starts |= is_tied && later.starts;
            kept.ends |= is_tied && later.ends;
            is_tied
        });
        // Of several renewals at one age the latest stays, since the new life begins after it.
        renewals.sort_unstable_by(|a, b| {
            a.meter.total_cmp(&b.meter).then(b.microsecond.cmp(&a.microsecond))
        });
        renewals.dedup_by_key(|renewal| renewal.meter);
        let lives = vec![Default::default(); renewals.len() + 1];
        Self { clock, unit, boundaries, renewals, lives }
    }

    /// Adds a failure or a reading.
    pub fn add(&mut self, event: &Event) {
        let observed = self.unit.observed_age(self.clock, event);
        self.unit.count(self.clock, event);
        if event.failures() > 0 {
            let meter = self.unit.meter(self.clock, event).unwrap_or(f64::NEG_INFINITY);
            let life = self.renewals.partition_point(|renewal| renewal.meter < meter);
            let born = self.renewals[..life].last().map_or(0.0, |renewal| renewal.meter);
            let age = observed.map(|meter| meter - born).filter(|&age| age > 0.0);
            let (tally, ages) = &mut self.lives[life];
            tally.add(age, event.failures());
            ages.extend(age);
        }
        let Some(age) = observed else { return };
        let passed = self.boundaries.partition_point(|boundary| boundary.age <= age);
        if let Some(last) = self.boundaries[..passed].last_mut() {
            last.seen_until = last.seen_until.max(age);
        }
    }

    pub fn finish(mut self) -> UnitSummary {
        for Boundary { age, starts, ends, seen_until } in self.boundaries {
            self.unit.advance(age, starts, ends);
            if seen_until > age {
                self.unit.advance(seen_until, false, false);
            }
        }
        let mut renewals = self.renewals.into_iter();
        for (tally, ages) in self.lives {
            (self.unit.tally, self.unit.trail) = (tally, Trail::of(ages));
            if let Some(renewal) = renewals.next() {
                self.unit.renew(renewal);
            }
        }
        self.unit
    }
}
