//! A unit's events folded into a few numbers that depend on the set of events alone.

mod fold;
#[cfg(test)]
mod tests;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::fold::Fold;
use super::{Clock, Event, Kind};
use crate::stats::observation::{Gap, Observation};

const MICROSECONDS_PER_DAY: f64 = 86_400e6;
/// Exports often have a row for each part of one repair, and such rows must not look like a run of
/// failures. A summary is bounded, so it sees them only at this many of a unit's latest ages.
const REMEMBERED_AGES: usize = 32;

/// A fixed-point sum. Floating-point addition would make the result depend on the order of events.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct ExactSum<const FRACTION_BITS: i32>(i128);

impl<const FRACTION_BITS: i32> ExactSum<FRACTION_BITS> {
    fn add(&mut self, value: f64, times: u32) {
        let scaled = (value * 2f64.powi(FRACTION_BITS)).round() as i128;
        self.0 = self.0.saturating_add(scaled.saturating_mul(times.into()));
    }

    fn value(self) -> f64 {
        self.0 as f64 / 2f64.powi(FRACTION_BITS)
    }
}

/// A unit's first `start`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct FirstStart {
    age: f64,
    microsecond: Option<i64>,
    prior_failures: Option<u32>,
}

/// Ties a calendar clock to a unit's age.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Origin {
    microsecond: i64,
    age: f64,
}

impl Origin {
    /// The unit's age at `time`, or `None` before its first `start`.
    pub fn age_at(self, time: Timestamp) -> Option<f64> {
        let elapsed = time.as_microsecond() - self.microsecond;
        (elapsed >= 0).then(|| self.age + elapsed as f64 / MICROSECONDS_PER_DAY)
    }
}

/// The event changes the meaning of earlier ones, so the unit must be folded again from all of them.
#[derive(Debug, PartialEq)]
pub struct RewritesPast;

/// A unit's summary. Its fields, in this order, are a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct UnitSummary {
    events: u64,
    entry: Option<FirstStart>,
    last_start: Option<f64>,
    last_age: f64,
    gaps: Vec<Gap>,
    /// Observation stopped at `last_age`.
    ended: bool,
    retired: bool,
    timed: u64,
    sum_log_ages: ExactSum<60>,
    /// The timed failures past the first of each event's `count`.
    repeats: u64,
    sum_log_repeat_ages: ExactSum<60>,
    first_failure: Option<f64>,
    /// The greatest distinct ages of timed failures, in order, each with its events past the first.
    latest_failures: Vec<(f64, u32)>,
    unfitted: u64,
    cost: ExactSum<40>,
    downtime_hours: ExactSum<40>,
}

impl UnitSummary {
    /// The summary of all of a unit's events that are not retracted, in any order.
    pub fn fold<'a>(clock: Clock, events: impl Iterator<Item = &'a Event> + Clone) -> Self {
        let mut fold = Fold::new(clock, events.clone().filter(|event| event.kind.is_boundary()));
        events.filter(|event| !event.kind.is_boundary()).for_each(|event| fold.add(event));
        fold.finish()
    }

    /// Adds one event without looking at the earlier ones. On `Err` the summary is unchanged.
    pub fn apply(&mut self, clock: Clock, event: &Event) -> Result<(), RewritesPast> {
        let age = self.observed_age(clock, event);
        let (starts, ends) = (event.kind == Kind::Start, stops_observation(event.kind));
        if starts && (self.entry.is_none() || age.is_none_or(|age| age <= self.last_age)) {
            return Err(RewritesPast);
        }
        match age {
            Some(age) if age > self.last_age => self.advance(age, starts, ends),
            Some(age) if ends && self.last_start.is_some_and(|start| age <= start) => {
                return Err(RewritesPast);
            }
            Some(age) if ends => self.ended |= age == self.last_age,
            Some(age) if self.in_gap(age) => return Err(RewritesPast),
            _ => {}
        }
        self.count(event, age);
        Ok(())
    }

    /// Moves observation on to `age`. A start and an end at one age cancel, except at entry.
    fn advance(&mut self, age: f64, starts: bool, ends: bool) {
        let at_entry = age == self.last_age;
        if starts && self.ended {
            self.gaps.push(Gap { from: self.last_age, to: age });
        }
        if starts {
            self.last_start = Some(age);
        }
        self.ended = ends && (!starts || self.ended || at_entry);
        self.last_age = age;
    }

    fn count(&mut self, event: &Event, observed_age: Option<f64>) {
        self.events += 1;
        self.retired |= event.kind == Kind::Retire;
        self.cost.add(event.cost.unwrap_or(0.0), 1);
        self.downtime_hours.add(event.downtime_hours.unwrap_or(0.0), 1);
        let failures = event.failures();
        match observed_age {
            Some(age) if age > 0.0 && failures > 0 => {
                self.timed += u64::from(failures);
                self.sum_log_ages.add(age.ln(), failures);
                self.repeats += u64::from(failures - 1);
                self.sum_log_repeat_ages.add(age.ln(), failures - 1);
                self.first_failure = Some(self.first_failure.map_or(age, |first| first.min(age)));
                self.remember_failure(age);
            }
            _ => self.unfitted += u64::from(failures),
        }
    }

    fn remember_failure(&mut self, age: f64) {
        let latest = &mut self.latest_failures;
        match latest.binary_search_by(|known| known.0.total_cmp(&age)) {
            Ok(at) => latest[at].1 = latest[at].1.saturating_add(1),
            Err(at) if latest.len() < REMEMBERED_AGES => latest.insert(at, (age, 0)),
            Err(0) => {}
            Err(at) => {
                latest[..at].rotate_left(1);
                latest[at - 1] = (age, 0);
            }
        }
    }

    fn in_gap(&self, age: f64) -> bool {
        let next = self.gaps.partition_point(|gap| gap.to <= age);
        self.gaps.get(next).is_some_and(|gap| gap.from < age)
    }

    /// The unit's age at an event, or `None` when the event precedes the first `start`.
    pub fn observed_age(&self, clock: Clock, event: &Event) -> Option<f64> {
        match clock {
            Clock::Usage => {
                let age = event.age.or((event.kind == Kind::Start).then_some(0.0))?;
                self.entry.is_none_or(|entry| age >= entry.age).then_some(age)
            }
            Clock::Calendar => self.origin()?.age_at(event.time?),
        }
    }

    fn origin(&self) -> Option<Origin> {
        let entry = self.entry?;
        Some(Origin { microsecond: entry.microsecond?, age: entry.age })
    }

    /// On a calendar clock: the date at which its age was 0, in days since 1970.
    pub fn day_zero(&self, clock: Clock) -> Option<f64> {
        let origin = self.origin().filter(|_| clock == Clock::Calendar)?;
        Some(origin.microsecond as f64 / MICROSECONDS_PER_DAY - origin.age)
    }

    /// The origin of a unit whose age grows with no event: one in service on a calendar clock.
    pub fn ageing(&self, clock: Clock) -> Option<Origin> {
        self.origin().filter(|_| clock == Clock::Calendar && !self.ended && !self.retired)
    }

    /// The unit as the statistics see it at `now`, which only a calendar clock reads.
    pub fn observation(&self, clock: Clock, now: Timestamp) -> Observation {
        let aged = self.ageing(clock).and_then(|origin| origin.age_at(now));
        let end = aged.map_or(self.last_age, |age| age.max(self.last_age));
        let entry_age = self.entry.map_or(0.0, |entry| entry.age);
        let prior = self.entry.and_then(|entry| entry.prior_failures);
        let lost_before = if entry_age > 0.0 {
            entry_age
        } else {
            let first_close = self.gaps.first().map_or(end, |gap| gap.from);
            self.first_failure.map_or(first_close, |first| first.min(first_close))
        };
        let lost = prior.filter(|_| lost_before > 0.0).unwrap_or(0);
        Observation {
            timed: self.timed,
            sum_log_ages: self.sum_log_ages.value(),
            tied: u32::try_from(self.repeats().0).unwrap_or(u32::MAX),
            lost,
            lost_before: if lost > 0 { lost_before } else { 0.0 },
            lost_before_failure: lost > 0
                && entry_age == 0.0
                && self.first_failure.is_some_and(|first| first == lost_before),
            start: if prior.is_some() { 0.0 } else { entry_age },
            end,
            gaps: self.gaps.as_slice().into(),
            failure_truncated: self.latest_failures.last().is_some_and(|last| last.0 == end),
        }
    }

    /// Whether every event of the unit has been retracted.
    pub fn is_empty(&self) -> bool {
        self.events == 0
    }

    pub fn event_count(&self) -> u64 {
        self.events
    }

    pub fn is_retired(&self) -> bool {
        self.retired
    }

    /// The greatest age that an event reports.
    pub fn last_age(&self) -> f64 {
        self.last_age
    }

    /// The age of the first timed failure, where no `start` says when the records began.
    pub fn first_failure_without_start(&self) -> Option<f64> {
        self.first_failure.filter(|_| self.entry.is_none())
    }

    /// The time of the first `start`.
    pub fn in_service_since(&self) -> Option<Timestamp> {
        Timestamp::from_microsecond(self.entry?.microsecond?).ok()
    }

    /// Every failure, with those that are lost or left out of the fit.
    pub fn failure_count(&self) -> u64 {
        let prior = self.entry.and_then(|entry| entry.prior_failures).unwrap_or(0);
        self.timed + self.unfitted + u64::from(prior)
    }

    /// The timed failures past the first at their age, and the sum of their log ages.
    pub fn repeats(&self) -> (u64, f64) {
        let tied = self.latest_failures.iter().filter(|(_, events)| *events > 0);
        tied.fold(
            (self.repeats, self.sum_log_repeat_ages.value()),
            |(count, logs), &(age, events)| {
                (count + u64::from(events), logs + f64::from(events) * age.ln())
            },
        )
    }

    pub fn cost(&self) -> f64 {
        self.cost.value()
    }

    pub fn downtime_hours(&self) -> f64 {
        self.downtime_hours.value()
    }
}

fn stops_observation(kind: Kind) -> bool {
    matches!(kind, Kind::End | Kind::Retire)
}
