//! A normal and a bad class of units, within each of which rates spread smoothly.
//!
//! The two-point mixture explains any spread at all as two classes. Here one class may already
//! spread as widely as the data ask, with tails from gamma through lognormal to a power law, and
//! may include units that never fail. A second class must earn its place against that.
//!
//! It counts incidents. Failures at one age are not independent, and a few such batches
//! among quiet units would otherwise look just like a bad class.

mod assumptions;
pub mod fit;
mod grid;
mod table;

use std::ops::Range;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use self::assumptions::discounted;
pub use self::assumptions::{GREATEST_COUNT, MOST_IDLE};
use self::grid::{POINTS, RATES, STEP, Spread, first_where, log_rate};
use super::confidence::{Confidence, Interval};
use super::jet::logistic;
use super::mixture::Mixture;
use super::observation::Observation;
use super::power_law::PowerLaw;

/// Posterior masses this far below their peak, as a logarithm, are left out.
const DEPTH: f64 = 20.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Classes {
    /// The law of incidents that the log rates are measured against.
    pub reference: PowerLaw,
    /// The failures that one incident usually brings.
    pub batch_size: f64,
    /// Whether an incident that ends a unit's record is left out.
    pub drops_last: bool,
    /// The spread within either class.
    pub spread: Spread,
    /// The commonest log rate of the normal class, then of the bad one.
    pub peaks: [f64; 2],
    /// The bad class's share of the units that can fail.
    pub share: f64,
    #[serde(skip)]
    masses: Cache,
}

/// Derived from the other fields on first use, and so never a reason for two to differ.
#[derive(Debug, Clone, Default)]
struct Cache(OnceLock<Box<Masses>>);

impl PartialEq for Cache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Debug, Clone)]
struct Masses {
    /// For each class, the log of the fleet's share at each rate of the grid.
    logs: [[f64; POINTS]; 2],
    mean_rates: [f64; 2],
}

/// What one unit's failures say of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Score {
    /// Of being in the bad class. They rise with the count and fall with the exposure.
    pub log_odds: f64,
    /// The posterior mean rate over the normal class's mean.
    pub rate_ratio: f64,
}

/// One class's part of a unit's posterior.
struct ClassPosterior<F> {
    log_mass: F,
    top: f64,
    band: Range<usize>,
}

impl Classes {
    fn new(reference: PowerLaw, spread: Spread, peaks: [f64; 2], share: f64) -> Self {
        Self {
            reference,
            batch_size: 1.0,
            drops_last: false,
            spread,
            peaks,
            share,
            masses: Cache::default(),
        }
    }

    /// The bad class's commonest rate over the normal class's.
    pub fn ratio(&self) -> f64 {
        (self.peaks[1] - self.peaks[0]).exp()
    }

    /// The distance between the peaks, in deviations of one class.
    pub fn separation(&self) -> f64 {
        (self.peaks[1] - self.peaks[0]) / self.spread.deviation
    }

    /// Each class drawn together at its mean rate, which keeps its expected repairs.
    pub fn two_point(&self) -> Mixture {
        let [normal, bad] = self.masses().mean_rates;
        Mixture {
            normal: self.reference.scaled(normal * self.batch_size),
            ratio: bad / normal,
            share: self.share,
        }
    }

    /// The unit's incidents, as the fit counted them.
    #[inline]
    pub fn count(&self, unit: &Observation) -> u64 {
        unit.incidents().saturating_sub(u64::from(self.drops_last && unit.failure_truncated))
    }

    pub fn score_unit(&self, unit: &Observation) -> Score {
        self.score(self.count(unit) as f64, self.reference.expected_incidents(unit))
    }

    /// The score after `count` incidents where the reference law expects `expected`.
    pub fn score(&self, count: f64, expected: f64) -> Score {
        let rates = &*RATES;
        let [normal, bad] = self.posteriors(count, expected).map(|class| {
            let (mut mass, mut rate) = (0.0, 0.0);
            for at in class.band {
                let part = ((class.log_mass)(at) - class.top).exp();
                mass += part;
                rate += part * rates[at];
            }
            (class.top + mass.ln(), rate / mass)
        });
        let log_odds = bad.0 - normal.0;
        let rate = normal.1 + logistic(log_odds) * (bad.1 - normal.1);
        Score { log_odds, rate_ratio: rate / self.masses().mean_rates[0] }
    }

    /// The equal-tailed posterior interval of a unit's rate over the normal class's mean.
    pub fn rate_ratio_interval(&self, unit: &Observation, confidence: Confidence) -> Interval {
        let posteriors =
            self.posteriors(self.count(unit) as f64, self.reference.expected_incidents(unit));
        let top = posteriors[0].top.max(posteriors[1].top);
        let mass =
            |at| posteriors.iter().map(|class| ((class.log_mass)(at) - top).exp()).sum::<f64>();
        let masses: [f64; POINTS] = std::array::from_fn(mass);
        let total: f64 = masses.iter().sum();
        [confidence.tail(), 1.0 - confidence.tail()].map(|level| {
            let (mut left, mut at) = (level * total, 0);
            while at + 1 < POINTS && masses[at] < left {
                left -= masses[at];
                at += 1;
            }
            let within = (left / masses[at]).min(1.0) - 0.5;
            (log_rate(at) + STEP * within).exp() / self.masses().mean_rates[0]
        })
    }

    fn posteriors(
        &self,
        count: f64,
        expected: f64,
    ) -> [ClassPosterior<impl Fn(usize) -> f64 + '_>; 2] {
        let (count, expected) = discounted(count, expected.min(1e100));
        let rates = &*RATES;
        self.masses().logs.each_ref().map(|logs| {
            let log_mass = move |at: usize| logs[at] + count * log_rate(at) - expected * rates[at];
            // The log mass is concave, so bisection finds its peak and both ends of its band.
            let peak = first_where(0..POINTS - 1, |at| log_mass(at + 1) <= log_mass(at));
            let top = log_mass(peak);
            let first = first_where(0..peak, |at| log_mass(at) > top - DEPTH);
            let end = first_where(peak + 1..POINTS, |at| log_mass(at) <= top - DEPTH);
            ClassPosterior { log_mass, top, band: first..end }
        })
    }

    fn masses(&self) -> &Masses {
        self.masses.0.get_or_init(|| {
            let classes = self.peaks.map(|peak| self.spread.log_masses(peak));
            let mean = |logs: [f64; POINTS]| (0..POINTS).map(|at| logs[at].exp() * RATES[at]).sum();
            let shares = [(-self.share).ln_1p(), self.share.ln()];
            let logs = [0, 1].map(|class| classes[class].map(|log| log + shares[class]));
            Box::new(Masses { logs, mean_rates: classes.map(mean) })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::unit::quantile::gamma_interval;
    use crate::testing::assert_close;

    /// Gamma classes of shape 10 and means 1 and 6, for which the posterior has a closed form.
    fn gamma_classes() -> Classes {
        let spread = Spread { deviation: 0.1f64.sqrt(), skew: 1.0 };
        Classes::new(PowerLaw::new(1.0, 1.0), spread, [0.0, 6f64.ln()], 0.03)
    }

    #[test]
    fn scores_match_the_negative_binomial_formulas() {
        for (count, expected) in [(0.0, 0.0), (0.0, 3.0), (9.0, 2.5), (40.0, 8.0)] {
            let class = |mean: f64| {
                let log = count * mean.ln() - (10.0 + count) * (mean * expected / 10.0).ln_1p();
                (log, (10.0 + count) / (10.0 / mean + expected))
            };
            let (normal, bad) = (class(1.0), class(6.0));
            let log_odds = (0.03f64 / 0.97).ln() + bad.0 - normal.0;
            let score = gamma_classes().score(count, expected);
            assert_close(score.log_odds, log_odds, 1e-6);
            assert_close(
                score.rate_ratio,
                normal.1 + logistic(log_odds) * (bad.1 - normal.1),
                1e-6,
            );
        }
    }

    #[test]
    fn a_sure_lemons_interval_is_its_gamma_posteriors() {
        let unit = Observation { timed: 30, end: 3.0, ..Observation::default() };
        let found = gamma_classes().rate_ratio_interval(&unit, Confidence::default());
        for (found, exact) in found.into_iter().zip(gamma_interval(40.0, Confidence::default())) {
            assert_close(found, exact / (10.0 / 6.0 + 3.0), 0.015);
        }
    }
}
