//! A unit's lives: its record cut at each renewal, with ages counted from the cut.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::UnitSummary;
use super::exact_sum::ExactSum;
use super::service::MICROSECONDS_PER_DAY;
use crate::event::stamp::Stamp;
use crate::event::{Clock, Event};
use crate::stats::observation::{Gap, Observation};
use crate::stats::rounding::{age_since, tidy};
use crate::stats::trail::Trail;

/// A trail is most of a summary's size, and lives further back say little of a fleet today.
const PAST_TRAILS: usize = 4;

/// The end of one life and the beginning of the next.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Renewal {
    /// The cumulative age. It is negative where a calendar unit's renewal precedes its age 0.
    pub meter: f64,
    pub stamp: Option<Stamp>,
}

/// One life's failures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tally {
    pub timed: u64,
    pub sum_log_ages: ExactSum<60>,
    pub first_failure: Option<f64>,
    pub unfitted: u64,
}

impl Tally {
    /// `age` is `None` for failures that the fit leaves out.
    pub fn add(&mut self, age: Option<f64>, failures: u32) {
        let Some(age) = age else { return self.unfitted += u64::from(failures) };
        self.timed += u64::from(failures);
        self.sum_log_ages.add(age.ln(), failures);
        self.first_failure = Some(self.first_failure.map_or(age, |first| first.min(age)));
    }

    pub fn failures(&self) -> u64 {
        self.timed + self.unfitted
    }
}

/// What an observation needs of a trail.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Outline {
    distinct_ages: u64,
    last_failure: Option<f64>,
}

impl Outline {
    fn of(trail: &Trail) -> Self {
        let distinct_ages = trail.marks().map(|mark| u64::from(mark.count)).sum();
        Self { distinct_ages, last_failure: trail.last() }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct PastLife {
    pub until: Renewal,
    pub tally: Tally,
    outline: Outline,
    trail: Option<Trail>,
}

/// A life that a renewal has ended.
#[derive(Debug, Clone, PartialEq)]
pub struct Life<'a> {
    /// The renewals before it, as [`UnitSummary::life_of`] counts them.
    pub number: usize,
    pub observation: Observation,
    /// On a calendar clock: the date at which its age was 0, in days since 1970.
    pub day_zero: Option<f64>,
    /// Only the last few lives keep theirs.
    pub trail: Option<&'a Trail>,
}

impl UnitSummary {
    /// Ends the current life, which has no failure after `until`.
    pub(super) fn renew(&mut self, until: Renewal) {
        let (tally, trail) = (std::mem::take(&mut self.tally), std::mem::take(&mut self.trail));
        let outline = Outline::of(&trail);
        self.past.push(PastLife { until, tally, outline, trail: Some(trail) });
        if let Some(old) = self.past.iter_mut().nth_back(PAST_TRAILS) {
            old.trail = None;
        }
    }

    /// In order. Several at one age are one.
    pub fn renewals(&self) -> impl DoubleEndedIterator<Item = Renewal> + ExactSizeIterator + '_ {
        self.past.iter().map(|life| life.until)
    }

    pub fn last_renewal(&self) -> Option<Renewal> {
        self.renewals().next_back()
    }

    /// The meter when this life began.
    pub(super) fn born(&self, life: usize) -> f64 {
        life.checked_sub(1).map_or(0.0, |before| self.past[before].until.meter)
    }

    /// How many renewals precede the event. One at the event's own age does not.
    pub fn life_of(&self, clock: Clock, event: &Event) -> usize {
        let meter = self.meter(clock, event);
        meter.map_or(0, |meter| self.past.partition_point(|life| life.until.meter < meter))
    }

    pub fn is_in_current_life(&self, clock: Clock, event: &Event) -> bool {
        self.life_of(clock, event) == self.past.len()
    }

    /// The age at an event within the life that holds it, whether or not it was observed then.
    pub fn age_in_life(&self, clock: Clock, event: &Event) -> Option<f64> {
        Some(age_since(self.born(self.life_of(clock, event)), self.meter(clock, event)?))
    }

    /// When the current life began: at the last renewal, or else at the first `start`.
    pub fn life_began(&self) -> Option<Stamp> {
        self.last_renewal().map_or(self.entry.and_then(|entry| entry.stamp), |last| last.stamp)
    }

    /// [`Self::age_in_life`] as a warranty counts it: on a calendar clock, whole days stay whole
    /// across a change of clocks.
    pub fn warranty_age(&self, clock: Clock, event: &Event) -> Option<f64> {
        let age = self.age_in_life(clock, event)?;
        let began = match self.life_of(clock, event).checked_sub(1) {
            Some(before) => self.past[before].until.stamp,
            None => self.entry.and_then(|entry| entry.stamp),
        };
        let stamps = event.stamp().zip(began).filter(|_| clock == Clock::Calendar);
        let change = stamps.map_or(0, |(own, began)| own.clock_change_since(began));
        Some(tidy(age + change as f64 / MICROSECONDS_PER_DAY))
    }

    /// The age at an event whose failures the fit would read.
    pub fn timed_age(&self, clock: Clock, event: &Event) -> Option<f64> {
        self.observed_age(clock, event)?;
        self.age_in_life(clock, event).filter(|&age| age > 0.0)
    }

    /// On a calendar clock: the date at which the current life's age was 0, in days since 1970.
    pub fn day_zero(&self, clock: Clock) -> Option<f64> {
        self.day_zero_of(clock, self.past.len())
    }

    fn day_zero_of(&self, clock: Clock, life: usize) -> Option<f64> {
        let origin = self.origin().filter(|_| clock == Clock::Calendar)?;
        Some(origin.microsecond as f64 / MICROSECONDS_PER_DAY - origin.meter + self.born(life))
    }

    /// The current life as the statistics see it at `now`, which only a calendar clock reads.
    pub fn observation(&self, clock: Clock, now: Timestamp) -> Observation {
        let aged = self.ageing(clock).map(|origin| origin.meter_at(now));
        let until = aged.map_or(self.observed_until(), |aged| aged.max(self.observed_until()));
        self.observe(self.past.len(), until, &self.tally, Outline::of(&self.trail))
    }

    /// The earlier lives of which anything was observed, oldest first.
    pub fn past_lives(&self, clock: Clock) -> impl Iterator<Item = Life<'_>> {
        self.past_observations().map(move |(number, observation)| Life {
            number,
            observation,
            day_zero: self.day_zero_of(clock, number),
            trail: self.past[number].trail.as_ref(),
        })
    }

    fn past_observations(&self) -> impl Iterator<Item = (usize, Observation)> {
        let lives = self.past.iter().enumerate().map(|(number, life)| {
            let until = life.until.meter.min(self.observed_until());
            (number, self.observe(number, until, &life.tally, life.outline))
        });
        lives.filter(|(_, life)| life.end > life.start || life.failures() > 0)
    }

    /// The failures in no life's fit, given the `current` life's observation.
    pub fn failures_left_out(&self, current: &Observation) -> u64 {
        let past: u64 = self.past_observations().map(|(_, life)| life.failures()).sum();
        self.failure_count().saturating_sub(past + current.failures())
    }

    /// The greatest age that any life has reached, given the `current` life's observation.
    pub fn greatest_age(&self, current: &Observation) -> f64 {
        self.past_observations().map(|(_, life)| life.end).fold(current.end, f64::max)
    }

    /// A renewal reads the meter, but does not reopen an observation that has ended.
    fn observed_until(&self) -> f64 {
        if self.ended { self.last_age } else { self.last_age() }
    }

    /// One life, as far as the meter reading `until`.
    fn observe(&self, life: usize, until: f64, tally: &Tally, outline: Outline) -> Observation {
        let (born, entry_age) = (self.born(life), self.entry_age());
        let age = |meter: f64| age_since(born, meter).max(0.0);
        let gaps = &self.gaps[self.gaps.partition_point(|gap| gap.to <= born)..];
        let mut gaps = &gaps[..gaps.partition_point(|gap| gap.from < until)];
        let (mut start, mut end) = (age(entry_age), age(until));
        if let Some(gap) = gaps.first().filter(|gap| life > 0 && gap.from <= born) {
            (start, gaps) = (age(gap.to), &gaps[1..]);
        }
        // A life that ends in a gap was last seen when that opened.
        let is_cut = life < self.past.len() && outline.last_failure != Some(end);
        if let Some((gap, before)) = gaps.split_last().filter(|gap| is_cut && gap.0.to >= until) {
            (end, gaps) = (age(gap.from), before);
        }
        let gaps: Box<[Gap]> =
            gaps.iter().map(|gap| Gap { from: age(gap.from), to: age(gap.to) }).collect();
        // Lost failures that may lie on either side of a renewal belong to no life.
        let prior = self.entry.and_then(|entry| entry.prior_failures);
        let prior = prior.filter(|_| life == 0 && until >= entry_age);
        let lost_before = if entry_age > 0.0 {
            entry_age
        } else {
            let first_close = gaps.first().map_or(end, |gap| gap.from);
            tally.first_failure.map_or(first_close, |first| first.min(first_close))
        };
        let lost = prior.filter(|_| lost_before > 0.0).unwrap_or(0);
        let tied = tally.timed.saturating_sub(outline.distinct_ages);
        Observation {
            merged: 0,
            log_stretch: 0.0,
            timed: tally.timed,
            sum_log_ages: tally.sum_log_ages.value(),
            tied: u32::try_from(tied).unwrap_or(u32::MAX),
            lost,
            lost_before: if lost > 0 { lost_before } else { 0.0 },
            lost_before_failure: lost > 0
                && entry_age == 0.0
                && tally.first_failure == Some(lost_before),
            start: if prior.is_some() { 0.0 } else { start.min(end) },
            end,
            gaps,
            failure_truncated: outline.last_failure == Some(end),
        }
    }
}
