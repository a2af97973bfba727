//! The model of a fleet's form, as plain data from which any one unit can be judged.

use jiff::Timestamp;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::event::Clock;
use crate::event::summary::UnitSummary;
use crate::policy::lemon::counting::for_rates;
use crate::policy::lemon::thresholds::BURST_CAP;
use crate::policy::settings::FleetSettings;
use crate::stats::counting::Counting;
use crate::stats::form::baseline::Baseline;
use crate::stats::form::incidents::Merging;
use crate::stats::form::search::{self, Change, Found, Glance, Row};
use crate::stats::form::slices::Slices;
use crate::stats::form::window::Grid;
use crate::stats::form::{Scale, Track};
use crate::stats::lot;
use crate::stats::observation::Observation;
use crate::stats::outage::{self, Outage};
use crate::stats::sums::UnitSums;
use crate::stats::trail::Trail;

/// About this many units give the baseline and the outages, far more exactly than a flag needs.
const BASELINE_UNITS: f64 = 20_000.0;
/// By chance, the most unusual of `n` units has a log-likelihood ratio of about `ln n`. Until one
/// passes that by this much, no unit can be flagged, and the search for the habits is spared.
const STANDS_OUT: f64 = 4.0;
/// No age is stretched beyond this factor, as a logarithm, however flat the law.
const MOST_STRETCH: f64 = 20.0;

/// Every number in it is finite, so it survives JSON.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FormModel {
    pub merging: Merging,
    /// Whether the window was learned rather than set.
    pub learns_window: bool,
    pub(super) scale: Option<Scale>,
    pub(super) baseline: Option<Baseline>,
    /// The excess at which a unit stands out, where any flag would need the habits.
    standing_out: Option<f64>,
    /// Absent while no unit does.
    pub(super) found: Option<Found>,
    /// The ratio that makes a bad actor, where that flag is on.
    pub ratio: Option<f64>,
    /// Whether units that never failed are left out, as by [`Counting::EarlierIncidentsOfFailed`].
    skips_unfailed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Flags,
    /// They need the habits even where no unit stands out.
    Outlooks,
}

impl FormModel {
    /// `name_of` gives the name of the unit at a place in `tracks`, by which a large fleet is sampled.
    pub fn learn<'a>(
        tracks: &[Track],
        name_of: impl Fn(usize) -> &'a str,
        settings: &FleetSettings,
        purpose: Purpose,
    ) -> Self {
        let given = settings.incident_window.given();
        let ratio = settings.bad_actor.map(|flag| flag.ratio);
        let mut model = Self { learns_window: given.is_none(), ratio, ..Self::default() };
        let Some(scale) = Scale::of(tracks) else { return model };
        let mut sums = UnitSums::default();
        tracks.iter().for_each(|track| sums.add(track.unit, 1.0));
        let counting = for_rates(&sums);
        model.skips_unfailed = counting == Counting::EarlierIncidentsOfFailed;

        let share = BASELINE_UNITS / tracks.len() as f64;
        let is_drawn =
            |at: usize| share >= 1.0 || (lot(name_of(at)) as f64) < share * u64::MAX as f64;
        let drawn = tracks.iter().enumerate().filter(|(at, t)| model.reads(t) && is_drawn(*at));
        let drawn: Vec<Track> = drawn.map(|(_, track)| *track).collect();
        let window = given.unwrap_or_else(|| Grid::new(scale).learn(tracks));
        let outages = if settings.weather { outages(&drawn) } else { Vec::new() };
        model.merging = Merging::new(window, scale, outages, counting.drops_last());
        model.baseline = Baseline::fit(&drawn, &model.merging, BURST_CAP, settings.weather);
        model.scale = Some(scale);
        if purpose == Purpose::Outlooks || ratio.is_some() || settings.fading {
            let (needed, change) = match purpose {
                Purpose::Flags => ((tracks.len() as f64).ln() + STANDS_OUT, Change::Doubted),
                Purpose::Outlooks => (0.0, Change::Open),
            };
            let change = if settings.fading { change } else { Change::Never };
            model.found = model.search(tracks, scale, change, needed);
            model.standing_out = Some(needed);
        }
        model
    }

    fn search(&self, tracks: &[Track], scale: Scale, change: Change, needed: f64) -> Option<Found> {
        let glance = |(at, track)| self.slices(track).map(|slices| (Glance::of(&slices), at));
        let units = tracks.par_iter().enumerate().with_min_len(2048);
        let glances: Vec<_> = units.filter_map(glance).collect();
        if !glances.iter().any(|unit| unit.0.excess() >= needed) {
            return None;
        }
        let row = |(at, weight): (usize, f64)| {
            Some(Row {
                slices: self.slices(&tracks[at])?,
                weight,
                is_serving: tracks[at].is_serving,
            })
        };
        let rows: Vec<Row> = search::choose(glances).into_iter().filter_map(row).collect();
        search::search(&rows, scale.record, change)
    }

    fn reads(&self, track: &Track) -> bool {
        !(self.skips_unfailed && track.unit.failures() == 0)
    }

    /// The unit's incidents beside an average unit's, where it has been observed.
    pub fn slices(&self, track: &Track) -> Option<Slices> {
        self.baseline.as_ref().filter(|_| self.reads(track))?.slices(track, &self.merging)
    }

    /// Whether the unit has bursts that only a wider window would merge, or is the first to stand
    /// out.
    pub fn is_outgrown_by(&self, track: &Track) -> bool {
        let needed = self.standing_out.filter(|_| self.found.is_none() && track.unit.timed > 1);
        let stands_out =
            |needed| self.slices(track).is_some_and(|s| Glance::of(&s).excess() >= needed);
        self.would_merge_more(track) || needed.is_some_and(stands_out)
    }

    pub fn would_merge_more(&self, track: &Track) -> bool {
        let scale = self.scale.filter(|_| self.learns_window && Grid::could_burst(track));
        scale.is_some_and(|scale| Grid::new(scale).of_unit(track) > self.merging.window)
    }

    /// Whether it marks no unit, so that incidents are the distinct failures under the power law.
    pub fn is_plain(&self) -> bool {
        self.merging.is_plain() && self.baseline.as_ref().is_none_or(Baseline::is_law)
    }

    /// Whether a unit's record can rise or fall with its fleet's for reasons other than age.
    pub fn has_weather(&self) -> bool {
        self.baseline.as_ref().is_some_and(Baseline::has_weather)
    }

    /// The age over which half of the units' rates are drawn anew, where any are.
    pub fn half_life(&self) -> Option<f64> {
        let (habits, record) = (self.found.as_ref()?.best, self.scale?.record);
        Some(std::f64::consts::LN_2 * record / habits.fading).filter(|age| age.is_finite())
    }

    /// The shape of an average unit's incidents.
    pub fn shape(&self) -> Option<f64> {
        self.baseline.as_ref().map(|baseline| baseline.law.beta)
    }

    /// A unit's current life at `now`, marked.
    pub fn observe(&self, summary: &UnitSummary, clock: Clock, now: Timestamp) -> Observation {
        let mut unit = summary.observation(clock, now);
        self.mark(&mut unit, summary.trail(), summary.day_zero(clock));
        unit
    }

    /// Marks the unit's incidents and its own exposure, for the models of whole lives. Gives its
    /// comebacks.
    pub fn mark(&self, unit: &mut Observation, trail: &Trail, day_zero: Option<f64>) -> u64 {
        let track = Track::new(unit, trail, day_zero, true);
        let (mut merged, mut comebacks) = (0, u64::from(unit.tied));
        if !self.merging.is_plain() && trail.last().is_some() {
            let tally = self.merging.tally(&track);
            merged = unit.timed.saturating_sub(comebacks + tally.incidents);
            comebacks = tally.comebacks;
        }
        unit.log_stretch = self.log_stretch(&track).unwrap_or(0.0);
        unit.merged = u32::try_from(merged).unwrap_or(u32::MAX);
        comebacks
    }

    fn log_stretch(&self, track: &Track) -> Option<f32> {
        let baseline = self.baseline.as_ref()?;
        let has_dead_time = self.merging.window > 0.0 && track.unit.timed > 0;
        let slices = (has_dead_time || !baseline.is_law()).then(|| self.slices(track))??;
        let (law, unit) = (baseline.law, track.unit);
        let lost = if unit.lost > 0 { law.mean_count(unit.lost_before) } else { 0.0 };
        let log = ((lost + slices.whole().expected) / law.expected(unit)).ln() / law.beta;
        log.is_finite().then(|| log.clamp(-MOST_STRETCH, MOST_STRETCH) as f32)
    }
}

/// Only the failures whose dates are known exactly can show an outage.
fn outages(tracks: &[Track]) -> Vec<Outage> {
    let dated = tracks.iter().zip(0..).filter_map(|(t, unit)| Some((t.day_zero?, t.trail, unit)));
    let dates = dated
        .flat_map(|(zero, trail, unit)| trail.latest().iter().map(move |age| (zero + age, unit)));
    let spans =
        tracks.iter().filter_map(|t| t.day_zero.map(|day| [day + t.start(), day + t.unit.end]));
    let span = spans.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    span.map(|span| outage::outages(dates.collect(), span)).unwrap_or_default()
}
