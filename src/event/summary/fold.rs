//! A summary made from all of a unit's events at once.
//!
//! On a calendar clock, a boundary that has a date and no time happened at some hour of that day.
//! An `end`, `retire` or `renew` then follows the day's failures, and a `start` follows its `end`.

use super::lives::{Renewal, Tally};
use super::service::{FirstStart, Moment};
use super::{UnitSummary, date_of, stops_observation};
use crate::event::stamp::Stamp;
use crate::event::{Clock, Event, Kind};
use crate::stats::rounding::age_since;
use crate::stats::trail::Trail;

/// A fold that holds a few numbers for each failure, and nothing for a reading.
pub struct Fold {
    clock: Clock,
    unit: UnitSummary,
    /// In order of age, from the unit's entry.
    boundaries: Vec<Boundary>,
    /// In order, each with the meter at the last failure of its date.
    renewals: Vec<(Renewal, f64)>,
    /// Each one's meter and count, and whether the unit was observed then.
    failures: Vec<(f64, u32, bool)>,
}

#[derive(Default)]
struct Boundary {
    age: f64,
    starts: bool,
    ends: bool,
    retires: bool,
    /// Whether a `start` here has only a date.
    starts_by_date: bool,
    /// The date of an `end` or `retire` that has no time: here, or before here and the last start.
    last_day: Option<Stamp>,
    /// The greatest age of a failure or reading before the next boundary,
    seen_until: f64,
    /// and whether any of them lies beyond that day.
    is_outlasted: bool,
}

impl Boundary {
    fn at(age: f64) -> Self {
        Self { age, seen_until: age, ..Self::default() }
    }
}

impl Fold {
    /// Begins with all the unit's events that are [boundaries](Kind::is_boundary).
    pub fn new<'a>(clock: Clock, events: impl Iterator<Item = &'a Event> + Clone) -> Self {
        let entry = FirstStart::among(clock, events.clone());
        let mut unit =
            UnitSummary { entry, last_age: entry.map_or(0.0, |e| e.age), ..UnitSummary::default() };
        // The first start, if it came in the course of this event's date.
        let entry_within = |event: &Event| {
            let (date, entry) = (date_of(clock, event)?, entry?);
            entry.stamp.filter(|&stamp| date.is_date_of(stamp)).map(|_| entry)
        };
        let mut boundaries = vec![Boundary::at(unit.last_age)];
        let mut renewals = Vec::new();
        for event in events.clone() {
            unit.count(clock, event);
            let (starts, ends) = (event.kind == Kind::Start, stops_observation(event.kind));
            let on_entry = entry_within(event).filter(|_| ends).map(|entry| entry.age);
            if event.kind == Kind::Renew {
                renewals.extend(unit.renewal(clock, event));
            } else if let Some(age) = on_entry.or(unit.observed_age(clock, event)) {
                let date = date_of(clock, event);
                boundaries.push(Boundary {
                    starts,
                    ends,
                    retires: event.kind == Kind::Retire,
                    starts_by_date: starts && date.is_some(),
                    last_day: date.filter(|_| ends),
                    ..Boundary::at(age)
                });
            }
        }
        let mut retirements = events.filter(|event| event.kind == Kind::Retire);
        unit.retired = retirements.any(|event| {
            let moment = entry_within(event).map_or(Moment::of(clock, event), Moment::of_entry);
            !unit.started.is_after(moment)
        });
        // Of several renewals at one age the latest stays, since the new life begins after it.
        renewals.sort_unstable_by(|a, b| a.meter.total_cmp(&b.meter).then(b.stamp.cmp(&a.stamp)));
        renewals.dedup_by_key(|renewal| renewal.meter);
        let renewals = renewals.into_iter().map(|renewal| (renewal, renewal.meter)).collect();
        Self { clock, unit, boundaries: in_order(boundaries), renewals, failures: Vec::new() }
    }

    /// Adds a failure or a reading.
    pub fn add(&mut self, event: &Event) {
        let observed = self.unit.observed_age(self.clock, event);
        let falls_on = |date: Option<Stamp>| {
            self.clock == Clock::Calendar
                && date.zip(event.stamp()).is_some_and(|(date, own)| date.is_date_of(own))
        };
        self.unit.count(self.clock, event);
        if event.failures() > 0 {
            let meter = observed.or_else(|| self.unit.meter(self.clock, event));
            let meter = meter.unwrap_or(f64::NEG_INFINITY);
            self.failures.push((meter, event.failures(), observed.is_some()));
            let life = self.renewals.partition_point(|(renewal, _)| renewal.meter < meter);
            let is_renewed_then = self.renewals.get(life).is_some_and(|r| r.0.meter == meter);
            if let Some((renewal, last_failure)) = self.renewals[..life].last_mut()
                && falls_on(renewal.stamp)
                && !is_renewed_then
            {
                *last_failure = last_failure.max(meter);
            }
        }
        let Some(age) = observed else { return };
        let passed = self.boundaries.partition_point(|boundary| boundary.age <= age);
        if let Some(last) = self.boundaries[..passed].last_mut().filter(|last| age > last.age) {
            last.is_outlasted |= !falls_on(last.last_day);
            last.seen_until = last.seen_until.max(age);
        }
    }

    pub fn finish(mut self) -> UnitSummary {
        // Up to this age, a dated start that had nothing to resume waits for an end.
        let mut resumes_until = 0.0;
        for (place, boundary) in self.boundaries.into_iter().enumerate() {
            let Boundary { age, starts, ends, seen_until, .. } = boundary;
            let is_resumed = age < resumes_until && ends && !boundary.retires;
            let is_idle = place > 0 && boundary.starts_by_date && !ends && !self.unit.ended;
            resumes_until = if is_idle { age + 1.0 } else { 0.0 };
            self.unit.advance(age, starts || (is_resumed && boundary.last_day.is_none()), ends);
            if seen_until > age {
                let ends = self.unit.ended && !boundary.is_outlasted;
                self.unit.advance(seen_until, false, ends);
            }
        }
        let moved = |(renewal, meter)| Renewal { meter, ..renewal };
        let renewals = Vec::from_iter(self.renewals.into_iter().map(moved));
        let mut lives = vec![(Tally::default(), Vec::new()); renewals.len() + 1];
        for (meter, count, is_observed) in self.failures {
            let life = renewals.partition_point(|renewal| renewal.meter < meter);
            let born = renewals[..life].last().map_or(0.0, |renewal| renewal.meter);
            let age = is_observed.then(|| age_since(born, meter)).filter(|&age| age > 0.0);
            let (tally, ages) = &mut lives[life];
            tally.add(age, count);
            ages.extend(age);
        }
        let mut renewals = renewals.into_iter();
        for (tally, ages) in lives {
            (self.unit.tally, self.unit.trail) = (tally, Trail::of(ages));
            if let Some(renewal) = renewals.next() {
                self.unit.renew(renewal);
            }
        }
        self.unit
    }
}

/// One for each age.
fn in_order(mut boundaries: Vec<Boundary>) -> Vec<Boundary> {
    boundaries.sort_unstable_by(|a, b| a.age.total_cmp(&b.age));
    boundaries.dedup_by(|later, kept| {
        let is_tied = later.age == kept.age;
        if is_tied {
            kept.starts |= later.starts;
            kept.ends |= later.ends;
            kept.retires |= later.retires;
            kept.starts_by_date |= later.starts_by_date;
            kept.last_day = kept.last_day.max(later.last_day);
        }
        is_tied
    });
    let mut last_day = None;
    for boundary in &mut boundaries {
        last_day = boundary.last_day.or(last_day.filter(|_| !boundary.starts));
        boundary.last_day = last_day;
    }
    boundaries
}
