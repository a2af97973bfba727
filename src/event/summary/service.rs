//! When a unit entered service, and whether it has left it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::event::stamp::Stamp;
use crate::event::{Clock, Event, Kind};
use crate::stats::rounding::{age_since, tidy};

pub const MICROSECONDS_PER_DAY: f64 = 86_400e6;

/// A unit's first `start`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FirstStart {
    pub age: f64,
    pub stamp: Option<Stamp>,
    pub prior_failures: Option<u32>,
}

impl FirstStart {
    /// Ties go to the start that says the most, so that the choice does not depend on order.
    pub fn among<'a>(
        clock: Clock,
        events: impl Iterator<Item = &'a Event> + Clone,
    ) -> Option<Self> {
        let of_kind = |kind| events.clone().filter(move |event| event.kind == kind);
        let first_retired = Moment::extreme(clock, of_kind(Kind::Retire), f64::min, i64::min);
        // A usage clock needs no first start, and a return must not disown the record before it.
        let is_return = |event: &Event| {
            clock == Clock::Usage
                && event.prior_failures.is_none()
                && Moment::of(clock, event).is_after(first_retired)
        };
        let starts = of_kind(Kind::Start).filter(|event| !is_return(event)).map(|event| Self {
            age: event.age.map_or(0.0, tidy),
            stamp: event.stamp(),
            prior_failures: event.prior_failures,
        });
        let time = |start: &Self| start.stamp.map_or(i64::MAX, |stamp| stamp.microsecond);
        let first = starts.min_by(|a, b| {
            let by_age = a.age.total_cmp(&b.age);
            let by_time = time(a).cmp(&time(b));
            let by_prior = b.prior_failures.cmp(&a.prior_failures);
            match clock {
                Clock::Usage => by_age.then(by_prior).then(by_time),
                Clock::Calendar => by_time.then(by_prior).then(by_age.reverse()),
            }
            .then(a.stamp.cmp(&b.stamp))
        });
        // A renewal gives an age to a calendar unit that had none.
        first.or_else(|| {
            let stamps = of_kind(Kind::Renew).filter_map(Event::stamp);
            let stamp = stamps.min().filter(|_| clock == Clock::Calendar)?;
            Some(Self { age: 0.0, stamp: Some(stamp), prior_failures: None })
        })
    }
}

/// What a `start` or a `retire` says of when it happened.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    age: Option<f64>,
    microsecond: Option<i64>,
}

impl Moment {
    pub fn of(clock: Clock, event: &Event) -> Self {
        Self {
            age: event.age.filter(|_| clock == Clock::Usage).map(tidy),
            microsecond: event.time.map(Timestamp::as_microsecond),
        }
    }

    /// As a calendar clock reads it.
    pub fn of_entry(entry: FirstStart) -> Self {
        Self { age: None, microsecond: entry.stamp.map(|stamp| stamp.microsecond) }
    }

    /// Either is enough, since a meter stands still while its unit is out of service.
    pub fn is_after(self, other: Self) -> bool {
        self.age.zip(other.age).is_some_and(|(own, other)| own > other)
            || self.microsecond.zip(other.microsecond).is_some_and(|(own, other)| own > other)
    }

    /// The greater age and the greater time.
    pub fn latest(self, other: Self) -> Self {
        self.join(other, f64::max, i64::max)
    }

    fn extreme<'a>(
        clock: Clock,
        events: impl Iterator<Item = &'a Event>,
        age: fn(f64, f64) -> f64,
        time: fn(i64, i64) -> i64,
    ) -> Self {
        events.fold(Self::default(), |all, event| all.join(Self::of(clock, event), age, time))
    }

    fn join(self, other: Self, age: fn(f64, f64) -> f64, time: fn(i64, i64) -> i64) -> Self {
        Self {
            age: self.age.into_iter().chain(other.age).reduce(age),
            microsecond: self.microsecond.into_iter().chain(other.microsecond).reduce(time),
        }
    }
}

/// Ties a calendar clock to the age of a unit's current life.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Origin {
    pub(super) microsecond: i64,
    /// The meter then.
    pub(super) meter: f64,
    /// The meter when the life began.
    pub(super) born: f64,
}

impl Origin {
    /// The age at `time`, or `None` before the unit's first `start`.
    pub fn age_at(self, time: Timestamp) -> Option<f64> {
        let has_started = time.as_microsecond() >= self.microsecond;
        has_started.then(|| age_since(self.born, self.meter_at(time)).max(0.0))
    }

    pub(super) fn meter_at(self, time: Timestamp) -> f64 {
        self.meter + (time.as_microsecond() - self.microsecond) as f64 / MICROSECONDS_PER_DAY
    }
}
