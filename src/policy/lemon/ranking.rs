//! Finding the worst of many units without scoring them all.
//!
//! Of two units with the same count, the one with less exposure is worse under every model here.
//! So one age for each count divides the units above a probability from those below.

use std::collections::BinaryHeap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::thresholds::{LEAST_CUTOFF, SURE_PART};
use crate::stats::classes::Classes;
use crate::stats::jet::{log_odds, logistic};
use crate::stats::mixture::Mixture;
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::solve::root;

/// Units with more failures than this are scored one by one.
const SCREENED_COUNTS: usize = 255;
const CHUNK: usize = 32_768;

#[derive(Clone, Copy)]
pub(super) enum Scorer<'a> {
    TwoPoint(&'a Mixture),
    Classes(&'a Classes),
}

impl Scorer<'_> {
    fn law(self) -> PowerLaw {
        match self {
            Self::TwoPoint(mixture) => mixture.normal,
            Self::Classes(classes) => classes.reference,
        }
    }

    #[inline]
    fn count(self, unit: &Observation) -> u64 {
        match self {
            Self::TwoPoint(_) => unit.failures(),
            Self::Classes(classes) => classes.count(unit),
        }
    }

    /// The end age of a unit with the same exposure that was observed from 0 without gaps.
    #[inline]
    fn age(self, unit: &Observation) -> f64 {
        equivalent_age(&self.law(), unit, matches!(self, Self::Classes(_)))
    }

    fn log_odds(self, count: f64, expected: f64) -> f64 {
        match self {
            Self::TwoPoint(mixture) => mixture.log_odds(count, expected),
            Self::Classes(classes) => classes.score(count, expected).log_odds,
        }
    }

    pub fn probability(self, unit: &Observation) -> f64 {
        let expected = match self {
            Self::TwoPoint(mixture) => mixture.normal.expected(unit),
            Self::Classes(classes) => classes.reference.expected_incidents(unit),
        };
        logistic(self.log_odds(self.count(unit) as f64, expected))
    }

    pub fn units_above(self, units: &[Observation], probability: f64) -> Vec<usize> {
        let screen = Screen::new(self, probability);
        let above = |&index: &usize| {
            let screened = screen.passes(&units[index]);
            screened.unwrap_or_else(|| self.probability(&units[index]) >= probability)
        };
        (0..units.len()).into_par_iter().with_min_len(CHUNK).filter(above).collect()
    }

    /// The least probability at which the units at or above it have an expected false share
    /// within `rate`. Units of equal probability are in or out together.
    pub fn cutoff(self, units: &[Observation], rate: f64) -> f64 {
        let sure = 1.0 - SURE_PART * rate;
        let (likely, certain) = (Screen::new(self, LEAST_CUTOFF), Screen::new(self, sure));
        let sift = |units: &[Observation]| {
            let (mut sure_units, mut others) = (0, Vec::new());
            for unit in units.iter().filter(|unit| likely.passes(unit) != Some(false)) {
                match certain.passes(unit) {
                    Some(true) => sure_units += 1,
                    _ => others.push(self.probability(unit).min(sure)),
                }
            }
            (sure_units, others)
        };
        let parts: Vec<(usize, Vec<f64>)> = units.par_chunks(CHUNK).map(sift).collect();
        let sure_units: usize = parts.iter().map(|part| part.0).sum();
        let mut ranked: Vec<f64> = parts.into_iter().flat_map(|part| part.1).collect();
        ranked.retain(|&probability| probability >= LEAST_CUTOFF);
        ranked.sort_unstable_by(|a, b| b.total_cmp(a));
        // A unit surer than `1 - rate` adds to the allowance, and any other spends it.
        let (mut allowance, mut last) = (sure_units as f64 * (sure - 1.0 + rate), 1.0 - rate);
        for tied in ranked.chunk_by(|a, b| a == b) {
            allowance += tied.len() as f64 * (tied[0] - 1.0 + rate);
            if allowance < 0.0 {
                return last.midpoint(tied[0]);
            }
            last = last.min(tied[0]);
        }
        LEAST_CUTOFF
    }
}

/// For each count, the ages about which a unit's probability falls through a level.
struct Screen<'a> {
    scorer: Scorer<'a>,
    level: f64,
    /// Found when a count is first met.
    limits: Vec<OnceLock<[f64; 2]>>,
}

impl<'a> Screen<'a> {
    fn new(scorer: Scorer<'a>, level: f64) -> Self {
        Self { scorer, level, limits: vec![OnceLock::new(); SCREENED_COUNTS + 1] }
    }

    /// Whether the unit's probability reaches the level, or `None` when it must be scored.
    #[inline]
    fn passes(&self, unit: &Observation) -> Option<bool> {
        let count = self.scorer.count(unit);
        let limits = self.limits.get(usize::try_from(count).ok()?)?;
        let [early, late] = *limits.get_or_init(|| self.limits_of(count as f64));
        let age = self.scorer.age(unit);
        (age < early || age > late).then_some(age < early)
    }

    fn limits_of(&self, count: f64) -> [f64; 2] {
        /// Leaves room for rounding, so that the screen never contradicts a unit's own score.
        const MARGIN: f64 = 1e-4;
        let excess = |expected| self.scorer.log_odds(count, expected) - log_odds(self.level);
        if excess(0.0) < -MARGIN {
            return [-1.0; 2];
        }
        let near = |log: f64| Some(excess(log.exp())).filter(|miss| miss.abs() > MARGIN / 10.0);
        let ages = root(|log| near(log).unwrap_or(0.0), -30.0, 30.0).and_then(|log| {
            let [early, late] = [-MARGIN, MARGIN].map(|step| (log + 10.0 * step).exp());
            (excess(early) > 0.0 && excess(late) < 0.0).then_some([early, late])
        });
        let law = self.scorer.law();
        ages.map_or([0.0, f64::INFINITY], |counts| counts.map(|count| law.age_at_count(count)))
    }
}

#[inline]
fn equivalent_age(law: &PowerLaw, unit: &Observation, of_incidents: bool) -> f64 {
    let age = if unit.is_complete() { unit.end } else { law.age_at_count(law.expected(unit)) };
    if of_incidents && unit.log_stretch != 0.0 {
        age * f64::from(unit.log_stretch).exp()
    } else {
        age
    }
}

/// The indices and rate ratios of the `limit` worst units that are `eligible`, worst first. The
/// ratio must depend on a unit only through its count and its incidents' exposure under `law`.
pub(super) fn worst_units(
    units: &[Observation],
    limit: usize,
    eligible: impl Fn(usize) -> bool,
    law: &PowerLaw,
    count_of: impl Fn(&Observation) -> u64,
    rate_ratio: impl Fn(&Observation) -> Option<f64>,
) -> Vec<(usize, f64)> {
    let mut youngest = vec![BinaryHeap::new(); SCREENED_COUNTS + 1];
    let mut candidates = Vec::new();
    for (index, unit) in units.iter().enumerate().filter(|&(index, _)| eligible(index)) {
        let count = usize::try_from(count_of(unit)).unwrap_or(usize::MAX);
        let Some(heap) = youngest.get_mut(count) else {
            candidates.push(index);
            continue;
        };
        // The bits of a double that is not negative are ordered as its value is.
        let entry = (equivalent_age(law, unit, true).abs().to_bits(), index);
        if heap.len() < limit {
            heap.push(entry);
        } else if let Some(mut oldest) = heap.peek_mut().filter(|oldest| entry < **oldest) {
            *oldest = entry;
        }
    }
    candidates.extend(youngest.into_iter().flatten().map(|(_, index)| index));
    let rated = |index: usize| Some((index, rate_ratio(&units[index])?));
    let mut worst: Vec<_> = candidates.into_iter().filter_map(rated).collect();
    worst.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    worst.truncate(limit);
    worst
}
