//! The incidents of an average unit: a power law in age, corrected by date and by age.
//!
//! The factors by date are the fleet's weather: seasons, campaigns, a change in how faults are
//! logged. Those by age take up what the power law misses, such as a bathtub curve.

use serde::{Deserialize, Serialize};

use super::Track;
use super::incidents::{Merging, Piece};
use super::profile::{Profile, Sums};
use super::slices::{SLICES, Slices};
use crate::stats::counting::Counting;
use crate::stats::frailty;
use crate::stats::observation::Observation;
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::sample::{BurstCap, Sample};

/// Rounds of proportional fitting. Later ones move the factors far less than their errors.
const ROUNDS: usize = 3;
/// The variance of the units' rates where it cannot be fitted: wide, so each keeps its own.
const UNKNOWN_VARIANCE: f64 = 1.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    pub law: PowerLaw,
    by_date: Profile,
    by_age: Profile,
}

/// A unit as the fit of the profiles reads it.
struct Record {
    day_zero: Option<f64>,
    pieces: Vec<Piece>,
    /// Under the law alone.
    slices: Slices,
}

impl Baseline {
    /// `None` without an incident. Without `corrects`, it is the law alone.
    pub fn fit(tracks: &[Track], merging: &Merging, cap: BurstCap, corrects: bool) -> Option<Self> {
        let (law, variance) = fit_law(tracks, merging, cap)?;
        let mut baseline = Self { law, by_date: Profile::default(), by_age: Profile::default() };
        if !corrects {
            return Some(baseline);
        }
        let record = |track: &Track| {
            let pieces = merging.pieces(track);
            let slices = Slices::new(track, &pieces, &law)?;
            Some(Record { day_zero: track.day_zero, pieces, slices })
        };
        let records: Vec<Record> = tracks.iter().filter_map(record).collect();
        for _ in 0..ROUNDS {
            baseline.by_date = baseline.refit(&records, variance, true).unwrap_or_default();
            baseline.by_age = baseline.refit(&records, variance, false).unwrap_or_default();
            if baseline.is_law() {
                break;
            }
        }
        Some(baseline)
    }

    /// Whether the power law needed no correction.
    pub fn is_law(&self) -> bool {
        self.by_date.is_flat() && self.by_age.is_flat()
    }

    pub fn has_weather(&self) -> bool {
        !self.by_date.is_flat()
    }

    pub fn slices(&self, track: &Track, merging: &Merging) -> Option<Slices> {
        let mut slices = Slices::new(track, &merging.pieces(track), &self.law)?;
        if !self.is_law() {
            for at in 0..SLICES {
                let [by_date, by_age] = self.factors(track.day_zero, &slices, at);
                slices.expected[at] *= by_date * by_age;
            }
        }
        Some(slices)
    }

    /// The incidents between two ages, in average weather.
    pub fn between(&self, from: f64, to: f64) -> f64 {
        self.law.between(from, to) * self.by_age.mean(from, to)
    }

    fn factors(&self, day_zero: Option<f64>, slices: &Slices, at: usize) -> [f64; 2] {
        let (from, to) = (slices.edges[at], slices.edges[at + 1]);
        let by_date = day_zero.map_or(1.0, |day| self.by_date.mean(day + from, day + to));
        [by_date, self.by_age.mean(from, to)]
    }

    /// One profile, given the other. Each unit is expected to fail at its own shrunken rate, so
    /// that a bad one's coming or going is no change in the weather.
    fn refit(&self, records: &[Record], variance: f64, by_date: bool) -> Option<Profile> {
        let origin = |record: &Record| if by_date { record.day_zero } else { Some(0.0) };
        let placed = || records.iter().filter_map(|record| Some((origin(record)?, record)));
        let ends = placed().map(|(zero, unit)| [0, SLICES].map(|at| zero + unit.slices.edges[at]));
        let span = ends.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        let incidents = placed().map(|(_, record)| record.slices.whole().incidents).sum();
        let mut sums =
            Sums::new(span, incidents, if by_date { &self.by_date } else { &self.by_age })?;
        for (zero, Record { day_zero, pieces, slices }) in placed() {
            let factors: [_; SLICES] =
                std::array::from_fn(|at| self.factors(*day_zero, slices, at));
            let expected = factors.iter().zip(slices.expected).map(|(f, law)| f[0] * f[1] * law);
            let rate = (1.0 + variance * slices.whole().incidents)
                / (1.0 + variance * expected.sum::<f64>());
            for (at, factors) in factors.iter().enumerate() {
                let expected = rate * slices.expected[at] * factors[usize::from(by_date)];
                sums.add(zero + slices.edges[at], zero + slices.edges[at + 1], 0.0, expected);
            }
            for piece in pieces.iter().filter(|piece| piece.incidents > 0.0) {
                sums.add(zero + piece.from, zero + piece.to, piece.incidents, 0.0);
            }
            sums.end_unit();
        }
        Some(sums.estimate())
    }
}

/// The law of an average unit's incidents, and the variance of the units' rates.
fn fit_law(tracks: &[Track], merging: &Merging, cap: BurstCap) -> Option<(PowerLaw, f64)> {
    let counting = if merging.drops_last { Counting::EarlierIncidents } else { Counting::Failures };
    let incidents = |track: &Track| {
        let tally = merging.tally(track);
        let (timed, sum_log_ages) = (tally.incidents, tally.log_ages);
        Observation { timed, sum_log_ages, ..track.unit.unmerged() }
    };
    let units: Vec<Observation> = tracks.iter().map(incidents).collect();
    let sample = Sample::exact(units.iter().map(|unit| counting.view(unit)));
    let sample = sample.with_bursts_capped(&units, counting, cap).unwrap_or(sample);
    let Ok(law) = power_law::fit_sample(&sample, 1.0) else {
        let rate = sample.sums.failures / tracks.iter().map(Track::length).sum::<f64>();
        return rate.is_normal().then(|| (PowerLaw::new(rate, 1.0), UNKNOWN_VARIANCE));
    };
    let spread = frailty::fit(&sample, &law, None);
    Some(spread.map_or((law, UNKNOWN_VARIANCE), |spread| (spread.law, spread.variance)))
}
