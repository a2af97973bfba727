//! How a fleet's rate departs from its law, by date or by age: a factor for each of some even bins.

use serde::{Deserialize, Serialize};

/// Bins differ only where their chi-square is this many of its deviations above its mean, which
/// chance gives about one fleet in fifty.
const DEVIATIONS: f64 = 2.5;
/// There are as many bins as the square root of the incidents, within these bounds.
const BINS: [f64; 2] = [8.0, 128.0];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    from: f64,
    width: f64,
    /// Empty where every factor is 1. The first and the last also hold beyond the bins.
    factors: Vec<f64>,
}

impl Profile {
    pub fn is_flat(&self) -> bool {
        self.factors.is_empty()
    }

    pub fn latest(&self) -> f64 {
        self.factors.last().copied().unwrap_or(1.0)
    }

    /// The mean factor over a span.
    pub fn mean(&self, from: f64, to: f64) -> f64 {
        let mut mean = f64::from(self.is_flat());
        self.spread(self.factors.len(), from, to, |bin, part| mean += part * self.factors[bin]);
        mean
    }

    fn spread(&self, bins: usize, from: f64, to: f64, mut give: impl FnMut(usize, f64)) {
        let Some(greatest) = bins.checked_sub(1) else { return };
        let [from, to] = [from, to].map(|place| (place - self.from) / self.width);
        let [first, last] = [from, to].map(|place| (place as usize).min(greatest));
        if first >= last {
            return give(first, 1.0);
        }
        let length = to - from;
        give(first, ((first + 1) as f64 - from) / length);
        (first + 1..last).for_each(|bin| give(bin, length.recip()));
        give(last, if length.is_finite() { (to - last as f64) / length } else { 1.0 });
    }
}

/// The sums from which a profile is estimated, gathered one unit at a time.
pub struct Sums {
    /// The estimate so far.
    profile: Profile,
    /// For each bin, the incidents and those expected without this profile.
    bins: Vec<[f64; 2]>,
    unit: Vec<[f64; 2]>,
}

impl Sums {
    /// `earlier` is flat, or was estimated for the same span and incidents.
    pub fn new([from, to]: [f64; 2], incidents: f64, earlier: &Profile) -> Option<Self> {
        let count = incidents.sqrt().clamp(BINS[0], BINS[1]) as usize;
        let width = Some((to - from) / count as f64).filter(|w| w.is_normal() && *w > 0.0)?;
        let profile = Profile { from, width, factors: earlier.factors.clone() };
        Some(Self { profile, bins: vec![[0.0; 2]; count], unit: vec![[0.0; 2]; count] })
    }

    pub fn add(&mut self, from: f64, to: f64, incidents: f64, expected: f64) {
        self.profile.spread(self.bins.len(), from, to, |bin, part| {
            self.unit[bin][0] += part * incidents;
            self.unit[bin][1] += part * expected;
        });
    }

    /// A unit's count is cut about two deviations above its mean, so that it cannot make the
    /// weather that would excuse it.
    pub fn end_unit(&mut self) {
        for (bin, (sums, own)) in self.bins.iter_mut().zip(&mut self.unit).enumerate() {
            let [incidents, expected] = std::mem::take(own);
            sums[1] += expected;
            if incidents > 0.0 {
                let mean = expected * self.profile.factors.get(bin).unwrap_or(&1.0);
                sums[0] += incidents.min(1.0 + mean + 2.0 * mean.sqrt());
            }
        }
    }

    /// Each factor's posterior mean under a gamma law, whose variance comes from the moments.
    pub fn estimate(self) -> Profile {
        let total = |at: usize| self.bins.iter().map(|bin| bin[at]).sum::<f64>();
        let level = total(0) / total(1);
        let bins = || self.bins.iter().map(|&[seen, expected]| (seen, level * expected));
        let (mut excess, mut noise, mut reach) = (0.0, 0.0, 0.0);
        for (seen, mean) in bins() {
            // The weight keeps a bin with next to no exposure from deciding.
            let weight = (mean + 1.0).recip();
            excess += weight * ((seen - mean).powi(2) - mean);
            noise += weight * weight * mean * (1.0 + 2.0 * mean);
            reach += weight * mean * mean;
        }
        let variance = excess / reach;
        if !(excess > DEVIATIONS * noise.sqrt() && variance.is_finite()) {
            return Profile::default();
        }
        let factor = |(seen, mean): (f64, f64)| (1.0 + variance * seen) / (1.0 + variance * mean);
        Profile { factors: bins().map(factor).collect(), ..self.profile }
    }
}
