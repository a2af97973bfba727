//! A unit's events folded into a few numbers that depend on the set of events alone.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Clock, Event, Kind};
use crate::stats::observation::{Gap, Observation};

const MICROSECONDS_PER_DAY: f64 = 86_400e6;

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
struct Entry {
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
    entry: Option<Entry>,
    last_start: Option<f64>,
    last_age: f64,
    gaps: Vec<Gap>,
    /// Observation stopped at `last_age`.
    ended: bool,
    retired: bool,
    timed: u64,
    sum_log_ages: ExactSum<60>,
    repeats: u64,
    sum_log_repeat_ages: ExactSum<60>,
    /// The ages of the first and last timed failures.
    failure_span: Option<(f64, f64)>,
    unfitted: u64,
    cost: ExactSum<40>,
    downtime_hours: ExactSum<40>,
}

impl UnitSummary {
    /// The summary of all of a unit's events that are not retracted, in any order.
    pub fn fold<'a>(clock: Clock, events: impl Iterator<Item = &'a Event> + Clone) -> Self {
        let entry = first_start(clock, events.clone());
        let mut unit = Self { entry, last_age: entry.map_or(0.0, |e| e.age), ..Self::default() };
        let mut marks = Vec::new();
        for event in events {
            let age = unit.observed_age(clock, event);
            unit.count(event, age);
            marks.extend(age.map(|age| (age, event.kind)));
        }
        marks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for tied in marks.chunk_by(|a, b| a.0 == b.0) {
            let starts = tied.iter().any(|mark| mark.1 == Kind::Start);
            let ends = tied.iter().any(|mark| stops_observation(mark.1));
            unit.advance(tied[0].0, starts, ends);
        }
        unit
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
                let (first, last) = self.failure_span.unwrap_or((age, age));
                self.failure_span = Some((first.min(age), last.max(age)));
            }
            _ => self.unfitted += u64::from(failures),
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
            self.failure_span.map_or(first_close, |(first, _)| first.min(first_close))
        };
        let lost = prior.filter(|_| lost_before > 0.0).unwrap_or(0);
        Observation {
            timed: self.timed,
            sum_log_ages: self.sum_log_ages.value(),
            tied: u32::try_from(self.repeats).unwrap_or(u32::MAX),
            lost,
            lost_before: if lost > 0 { lost_before } else { 0.0 },
            lost_before_failure: lost > 0
                && entry_age == 0.0
                && self.failure_span.is_some_and(|(first, _)| first == lost_before),
            start: if prior.is_some() { 0.0 } else { entry_age },
            end,
            gaps: self.gaps.as_slice().into(),
            failure_truncated: self.failure_span.is_some_and(|(_, last)| last == end),
        }
    }

    /// Whether every event of the unit has been retracted.
    pub fn is_empty(&self) -> bool {
        self.events == 0
    }

    pub fn is_retired(&self) -> bool {
        self.retired
    }

    /// The greatest age that an event reports.
    pub fn last_age(&self) -> f64 {
        self.last_age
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

    /// The timed failures past the first of each event's `count`, and the sum of their log ages.
    pub fn repeats(&self) -> (u64, f64) {
        (self.repeats, self.sum_log_repeat_ages.value())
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

/// Ties go to the start that says the most, so that the choice does not depend on order.
fn first_start<'a>(clock: Clock, events: impl Iterator<Item = &'a Event>) -> Option<Entry> {
    let starts = events.filter(|event| event.kind == Kind::Start).map(|event| Entry {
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
