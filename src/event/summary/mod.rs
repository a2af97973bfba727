//! A unit's events folded into a few numbers that depend on the set of events alone.
//!
//! Events report the cumulative age, called the meter here. Windows of observation are kept on the
//! meter, and failures by their age within a life.

#[cfg(test)]
mod date_tests;
mod description;
#[cfg(test)]
mod description_tests;
mod exact_sum;
mod fold;
mod lives;
mod service;
#[cfg(test)]
mod tests;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::description::Description;
use self::exact_sum::ExactSum;
pub use self::fold::Fold;
pub use self::lives::{Life, Renewal};
use self::lives::{PastLife, Tally};
pub use self::service::Origin;
use self::service::{FirstStart, Moment};
use super::stamp::{DAY, Stamp};
use super::{Clock, Event, Kind};
use crate::stats::observation::Gap;
use crate::stats::rounding::{age_since, tidy};
use crate::stats::trail::Trail;

/// The event changes the meaning of earlier ones, so the unit must be folded again from all of them.
#[derive(Debug, PartialEq)]
pub struct RewritesPast;

/// A unit's summary. Its fields, in this order, are a stored format.
///
/// It does not grow with failures or readings: only by a few numbers for each gap and renewal,
/// and by the text of its attributes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct UnitSummary {
    events: u64,
    entry: Option<FirstStart>,
    last_start: Option<f64>,
    /// The greatest meter of any event but a renewal.
    last_age: f64,
    gaps: Vec<Gap>,
    /// Observation stopped at `last_age`.
    ended: bool,
    /// The greatest age and time that starts report. They undo every earlier `retire`.
    started: Moment,
    retired: bool,
    /// The latest time of an `end` or a `retire`, in microseconds.
    stopped: Option<i64>,
    /// Of the current life, as is the trail.
    tally: Tally,
    trail: Trail,
    /// In order.
    past: Vec<PastLife>,
    cost: ExactSum<40>,
    downtime_hours: ExactSum<40>,
    description: Description,
    /// A trail lacks failures that came too late for it, and until the unit is folded again they
    /// pass for ties. All else is right. The store keeps this in the format's byte.
    #[serde(skip)]
    pub trail_lags: bool,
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
        self.add(clock, event, false)
    }

    /// The same, but a failure that is too old for the trail only sets `trail_lags`.
    #[cfg(any(feature = "daemon", test))]
    pub fn apply_or_lag(&mut self, clock: Clock, event: &Event) -> Result<(), RewritesPast> {
        self.add(clock, event, true)
    }

    fn add(&mut self, clock: Clock, event: &Event, may_lag: bool) -> Result<(), RewritesPast> {
        if self.is_rewritten_by(clock, event) || self.may_share_a_date(clock, event) {
            return Err(RewritesPast);
        }
        let (starts, ends) = (event.kind == Kind::Start, stops_observation(event.kind));
        if event.kind == Kind::Renew {
            let renewal = self.renewal(clock, event).ok_or(RewritesPast)?;
            self.renew(renewal);
        } else if let Some(age) = self.observed_age(clock, event) {
            let failed_at = self.timed_age(clock, event).filter(|_| event.failures() > 0);
            if failed_at.is_some_and(|age| self.trail.add(age).is_err()) {
                if !may_lag {
                    return Err(RewritesPast);
                }
                self.trail_lags = true;
            }
            if age > self.last_age {
                self.advance(age, starts, ends);
            } else {
                self.ended |= ends && age == self.last_age;
            }
        }
        if event.failures() > 0 {
            self.tally.add(self.timed_age(clock, event), event.failures());
        }
        self.retired |= event.kind == Kind::Retire;
        self.count(clock, event);
        Ok(())
    }

    fn is_rewritten_by(&self, clock: Clock, event: &Event) -> bool {
        let age = self.observed_age(clock, event);
        let precedes_start = || age.zip(self.last_start).is_some_and(|(age, start)| age <= start);
        match event.kind {
            Kind::Start => {
                let is_first = self.entry.is_none() || self.last_start.is_none();
                is_first || self.retired || age.is_none_or(|age| age <= self.last_age)
            }
            Kind::End => precedes_start(),
            Kind::Retire => precedes_start() || self.started.is_after(Moment::of(clock, event)),
            Kind::Renew => {
                age.is_none_or(|age| age < self.last_age) || !self.is_in_current_life(clock, event)
            }
            Kind::Failure if !self.is_in_current_life(clock, event) => true,
            _ => age.is_some_and(|age| self.in_gap(age)),
        }
    }

    /// Whether the event may fall on one date with a boundary, which only a [`Fold`] puts in order.
    fn may_share_a_date(&self, clock: Clock, event: &Event) -> bool {
        let (Clock::Calendar, Some(stamp), Some(meter)) =
            (clock, event.stamp(), self.meter(clock, event))
        else {
            return false;
        };
        if stops_observation(event.kind) {
            let is_overtaken = meter < self.last_age && self.last_age - meter < Stamp::REACH;
            let is_near_start = |start: f64| (start - Stamp::REACH..start + 1.0).contains(&meter);
            return (is_overtaken && stamp.is_date())
                || self.last_start.is_some_and(is_near_start)
                || (meter < self.entry_age() && stamp.is_date());
        }
        let follows_stop =
            |stop| (1..(Stamp::REACH * DAY as f64) as i64).contains(&(stamp.microsecond - stop));
        let next_gap = self.gaps.get(self.gaps.partition_point(|gap| gap.from < meter));
        let renewed = self.last_renewal().and_then(|renewal| renewal.stamp);
        !event.kind.is_boundary()
            && ((self.ended && self.stopped.is_some_and(follows_stop))
                || next_gap.is_some_and(|gap| gap.from - meter < Stamp::REACH)
                || (event.failures() > 0 && renewed.is_some_and(|date| date.is_date_of(stamp))))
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

    /// Takes the attributes of one of the unit's events. Taking them twice changes nothing.
    pub fn describe(&mut self, clock: Clock, event: &Event) {
        self.description.add(clock, event);
    }

    /// Keeps the totals that no other event bears on.
    fn count(&mut self, clock: Clock, event: &Event) {
        self.events += 1;
        self.describe(clock, event);
        self.cost.add(event.cost.unwrap_or(0.0), 1);
        self.downtime_hours.add(event.downtime_hours.unwrap_or(0.0), 1);
        if event.kind == Kind::Start {
            self.started = self.started.latest(Moment::of(clock, event));
        } else if stops_observation(event.kind) {
            self.stopped = self.stopped.max(event.time.map(Timestamp::as_microsecond));
        }
    }

    fn renewal(&self, clock: Clock, event: &Event) -> Option<Renewal> {
        Some(Renewal { meter: self.meter(clock, event)?, stamp: event.stamp() })
    }

    fn in_gap(&self, age: f64) -> bool {
        let next = self.gaps.partition_point(|gap| gap.to <= age);
        self.gaps.get(next).is_some_and(|gap| gap.from < age)
    }

    fn meter(&self, clock: Clock, event: &Event) -> Option<f64> {
        match clock {
            Clock::Usage => event.age.map(tidy).or((event.kind == Kind::Start).then_some(0.0)),
            Clock::Calendar => Some(self.origin()?.meter_at(event.time?)),
        }
    }

    /// The cumulative age at an event, or `None` when the event precedes the first `start`.
    pub fn observed_age(&self, clock: Clock, event: &Event) -> Option<f64> {
        let meter = self.meter(clock, event)?;
        let is_observed = match clock {
            Clock::Usage => meter >= self.entry_age(),
            Clock::Calendar => event.time?.as_microsecond() >= self.origin()?.microsecond,
        };
        is_observed.then_some(meter)
    }

    fn origin(&self) -> Option<Origin> {
        let (entry, born) = (self.entry?, self.born(self.past.len()));
        Some(Origin { microsecond: entry.stamp?.microsecond, meter: entry.age, born })
    }

    /// The origin of a unit whose age grows with no event: one in service on a calendar clock.
    pub fn ageing(&self, clock: Clock) -> Option<Origin> {
        self.origin().filter(|_| clock == Clock::Calendar && !self.ended && !self.retired)
    }

    /// Whether nothing says how old it is: it is on a calendar clock, and has no `start`.
    pub fn is_ageless(&self, clock: Clock) -> bool {
        clock == Clock::Calendar && self.origin().is_none()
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

    /// When it retired or its record ended, if that stands and was dated.
    pub fn stopped_at(&self) -> Option<Timestamp> {
        Timestamp::from_microsecond(self.stopped.filter(|_| self.retired || self.ended)?).ok()
    }

    /// Whether observation has stopped, and nothing has resumed it.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// The cumulative age at the first `start`.
    pub fn entry_age(&self) -> f64 {
        self.entry.map_or(0.0, |entry| entry.age)
    }

    /// The greatest cumulative age that an event reports.
    pub fn last_age(&self) -> f64 {
        self.last_age.max(self.born(self.past.len()))
    }

    /// The same, counted from the last renewal.
    pub fn life_age(&self) -> f64 {
        age_since(self.born(self.past.len()), self.last_age())
    }

    /// The age of the first timed failure, where nothing says when the records began.
    pub fn first_failure_without_start(&self) -> Option<f64> {
        self.tally.first_failure.filter(|_| self.entry.is_none() && self.past.is_empty())
    }

    /// The time of the first `start`.
    pub fn in_service_since(&self) -> Option<Timestamp> {
        self.entry?.stamp?.time()
    }

    /// Every failure of every life, with those that are lost or left out of the fit.
    pub fn failure_count(&self) -> u64 {
        let past: u64 = self.past.iter().map(|life| life.tally.failures()).sum();
        self.tally.failures() + past + self.prior_failures()
    }

    /// The same since the last renewal.
    pub fn life_failure_count(&self) -> u64 {
        self.tally.failures() + if self.past.is_empty() { self.prior_failures() } else { 0 }
    }

    fn prior_failures(&self) -> u64 {
        self.entry.and_then(|entry| entry.prior_failures).unwrap_or(0).into()
    }

    /// When the current life's timed failures came.
    pub fn trail(&self) -> &Trail {
        &self.trail
    }

    /// The current life's timed failures past the first at their age, and the sum of their log ages.
    pub fn repeats(&self) -> (u64, f64) {
        let (distinct, logs) = self.trail().openers(0.0);
        match self.tally.timed.saturating_sub(distinct) {
            0 => (0, 0.0),
            repeats => (repeats, self.tally.sum_log_ages.value() - logs),
        }
    }

    /// The name and the value that holds of each of the unit's attributes, in order of name.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        self.description.iter()
    }

    pub fn cost(&self) -> f64 {
        self.cost.value()
    }

    /// The plain sum, which counts overlapping repairs twice.
    pub fn downtime_hours(&self) -> f64 {
        self.downtime_hours.value()
    }
}

/// The event's date, where it has no time of day and the clock goes by it.
fn date_of(clock: Clock, event: &Event) -> Option<Stamp> {
    event.stamp().filter(|stamp| clock == Clock::Calendar && stamp.is_date())
}

fn stops_observation(kind: Kind) -> bool {
    matches!(kind, Kind::End | Kind::Retire)
}
