//! How flagged units fared afterwards: a fleet cut at several places in its past, decided on what was
//! known at each, and followed to the next.

mod course;
pub mod draw;
mod outcome;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use compact_str::CompactString;
use jiff::Timestamp;
use rayon::prelude::*;

use self::course::{Axis, Course, date};
use self::draw::Draw;
use self::outcome::Followed;
pub use self::outcome::{Cut, FlagOutcome, FlagReplay};
use super::flag::FlagKind;
use super::fleet_state::FleetState;
use super::settings::FleetSettings;
use super::unit::Unit;
use crate::event::Clock;
use crate::event::ledger::FleetRecord;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::stats::confidence::Confidence;
use crate::stats::unsupported::{Estimate, Unsupported};

/// The record is divided into this many periods. Each cut costs a fit of the fleet.
const PERIODS: u32 = 6;
/// The first cut comes after this many, so that there is something to decide on.
const FIRST_CUT: u32 = 2;
/// This share of the failures at either end may be wild dates or readings,
const WILD_SHARE: f64 = 0.01;
/// and may lengthen the record by no more than this part each.
const MOST_STRETCH: f64 = 0.25;
/// One failure of a unit counts in a day, or in this part of a record that is too short for that.
const DATED_SLOT: f64 = 0.01;
/// Without dates, one counts in this part of the record, which is a day in about three years.
const UNDATED_SLOT: f64 = 0.001;

const NO_SPAN: Unsupported = Unsupported::Assumption("its failures are all at one date or age");

/// The units of a [`Draw`], with all their events.
#[derive(Debug)]
pub struct Past<'a> {
    pub settings: &'a FleetSettings,
    /// When the records end, which only a calendar clock reads.
    pub as_of: Timestamp,
    pub units: Vec<(CompactString, Cow<'a, UnitRecord>)>,
    pub is_sample: bool,
}

impl<'a> Past<'a> {
    pub fn of(
        fleet: &'a FleetRecord,
        settings: &'a FleetSettings,
        as_of: Timestamp,
    ) -> Estimate<Self> {
        let mut draw = Draw::default();
        fleet.units.iter().for_each(|(name, unit)| draw.offer(name, &unit.summary));
        let drawn = draw.drawn()?;
        let record = |(name, _): (CompactString, u64)| {
            let at = fleet.units.binary_search_by(|(other, _)| other.cmp(&name)).ok()?;
            Some((name, Cow::Borrowed(&fleet.units[at].1)))
        };
        let units = drawn.units.into_iter().filter_map(record).collect();
        Ok(Self { settings, as_of, units, is_sample: drawn.is_sample })
    }

    /// How the replay was made, and its outcome for every kind of flag.
    pub fn replay(&self, confidence: Confidence) -> Estimate<(FlagReplay, Vec<FlagOutcome>)> {
        let mut failures = self.units.iter().flat_map(|(_, unit)| unit.repairs());
        let is_dated =
            self.settings.clock == Clock::Calendar || failures.all(|event| event.time.is_some());
        // An export may stamp every row with the day on which it was made.
        let by_date = is_dated.then(|| self.span(Axis::Date).map(|span| (Axis::Date, span)));
        let by_age = || self.span(Axis::Age).filter(|_| self.settings.clock == Clock::Usage);
        let (axis, span @ [first, last]) =
            by_date.flatten().or_else(|| Some((Axis::Age, by_age()?))).ok_or(NO_SPAN)?;
        let period = (last - first) / f64::from(PERIODS);
        let slot = match axis {
            Axis::Date => (DATED_SLOT * (last - first)).min(1.0),
            Axis::Age => UNDATED_SLOT * (last - first),
        };
        let courses = self.units.par_iter();
        let courses: Vec<_> =
            courses.map(|(_, unit)| Course::new(unit, axis, span, slot, self.as_of)).collect();
        let place = |cut: u32| last - f64::from(PERIODS - cut) * period;
        let follow = |cut| self.follow(&courses, place(cut), place(cut + 1));
        let followed: Vec<_> = (FIRST_CUT..PERIODS).into_par_iter().map(follow).collect();

        let greatest_age = courses.iter().map(Course::greatest_age).fold(0.0, f64::max);
        let outcome = |kind| FlagOutcome::new(kind, &followed, greatest_age, confidence);
        let cut = |cut| Cut {
            date: (axis == Axis::Date).then(|| date(place(cut))),
            age: (axis == Axis::Age).then(|| place(cut)),
        };
        let replay = FlagReplay {
            cuts: (FIRST_CUT..PERIODS).map(cut).collect(),
            period,
            one_failure_per: slot,
            sampled_units: self.is_sample.then_some(self.units.len() as u64),
        };
        Ok((replay, FlagKind::ALL.map(outcome).into()))
    }

    /// From the first failure to the last, in units of age.
    pub fn length(&self) -> Estimate<f64> {
        let axis = if self.settings.clock == Clock::Calendar { Axis::Date } else { Axis::Age };
        self.span(axis).map(|[first, last]| last - first).ok_or(NO_SPAN)
    }

    /// From the first failure to the last, if that is any way at all.
    fn span(&self, axis: Axis) -> Option<[f64; 2]> {
        let observed = self.units.iter().flat_map(|(_, unit)| {
            unit.repairs().filter(|event| unit.summary.timed_age(unit.clock, event).is_some())
        });
        let mut places: Vec<f64> = observed.map(|event| axis.place(event)).collect();
        places.sort_unstable_by(f64::total_cmp);
        let (&first, &last) = places.first().zip(places.last())?;
        let wild = (WILD_SHARE * places.len() as f64).ceil() as usize;
        let (&early, &late) = (places.get(wild)?, places.iter().nth_back(wild)?);
        let stretch = MOST_STRETCH * (late - early);
        let span = [first.max(early - stretch), last.min(late + stretch)];
        (late > early && (UNDATED_SLOT * (span[1] - span[0])).is_normal()).then_some(span)
    }

    /// The units that were in service at `cut` and observed after it, as far as `until`.
    fn follow(&self, courses: &[Course], cut: f64, until: f64) -> Vec<Followed> {
        let state = self.decide(courses, cut);
        let units = self.units.iter().zip(courses).enumerate();
        let followed = units.filter_map(|(unit, ((name, _), course))| {
            state.index(name).filter(|&index| state.is_in_service(index))?;
            let kinds = state.flags(name).iter().map(|flag| flag.kind).collect();
            Some(Followed { unit, kinds, sequel: course.sequel(cut, until)? })
        });
        followed.collect()
    }

    /// The fleet as `analyze` would have decided it at `cut`.
    fn decide(&self, courses: &[Course], cut: f64) -> FleetState {
        let clock = self.settings.clock;
        let now = if clock == Clock::Calendar { date(cut) } else { self.as_of };
        let mut state = FleetState::new(self.settings.clone());
        for ((name, _), course) in self.units.iter().zip(courses) {
            let reading = course.quiet_reading(cut);
            let events = course.known(cut).chain(&reading);
            let summary = UnitSummary::fold(clock, events.clone());
            if state.reads_events(&summary) {
                let record = UnitRecord { clock, summary, events: events.cloned().collect() };
                state.put(Unit::whole(name, &record), now);
            } else if !summary.is_empty() {
                state.put(Unit::summarised(name, &summary), now);
            }
        }
        state.decide(now, true);
        state
    }
}
