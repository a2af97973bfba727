//! A summary made from all of a unit's events at once.

use jiff::Timestamp;

use super::{FirstStart, UnitSummary, stops_observation};
use crate::event::{Clock, Event, Kind};

/// A fold whose memory does not grow with a unit's failures and readings.
pub struct Fold {
    clock: Clock,
    unit: UnitSummary,
    /// In order of age, from the unit's entry.
    boundaries: Vec<Boundary>,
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
        let entry = first_start(clock, events.clone());
        let mut unit =
            UnitSummary { entry, last_age: entry.map_or(0.0, |e| e.age), ..UnitSummary::default() };
        let boundary = |age, starts, ends| Boundary { age, starts, ends, seen_until: age };
        let mut boundaries = vec![boundary(unit.last_age, false, false)];
        for event in events {
            let age = unit.observed_age(clock, event);
            unit.count(event, age);
            let (starts, ends) = (event.kind == Kind::Start, stops_observation(event.kind));
            boundaries.extend(age.map(|age| boundary(age, starts, ends)));
        }
        boundaries.sort_unstable_by(|a, b| a.age.total_cmp(&b.age));
        boundaries.dedup_by(|later, kept| {
            let is_tied = later.age == kept.age;
            kept.starts |= is_tied && later.starts;
            kept.ends |= is_tied && later.ends;
            is_tied
        });
        Self { clock, unit, boundaries }
    }

    /// Adds a failure or a reading.
    pub fn add(&mut self, event: &Event) {
        let age = self.unit.observed_age(self.clock, event);
        self.unit.count(event, age);
        let Some(age) = age else { return };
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
        self.unit
    }
}

/// Ties go to the start that says the most, so that the choice does not depend on order.
fn first_start<'a>(clock: Clock, events: impl Iterator<Item = &'a Event>) -> Option<FirstStart> {
    let starts = events.filter(|event| event.kind == Kind::Start).map(|event| FirstStart {
        age: event.age.unwrap_or(0.0),
        microsecond: event.time.map(Timestamp::as_microsecond),
        prior_failures: event.prior_failures,
    });
    starts.min_by(|a, b| {
        let by_age = a.age.total_cmp(&b.age);
        let by_time = a.microsecond.unwrap_or(i64::MAX).cmp(&b.microsecond.unwrap_or(i64::MAX));
        let by_prior = b.prior_failures.cmp(&a.prior_failures);
        match clock {
            Clock::Usage => by_age.then(by_prior).then(by_time),
            Clock::Calendar => by_time.then(by_prior).then(by_age.reverse()),
        }
    })
}
