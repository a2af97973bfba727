//! A forecast from the fleet's recent rate, with bounds from its own past errors.
//!
//! Failures and exposure fade with a half-life. Each half-life of a grid forecasts from every past
//! bin, and is weighted by how well it did. The errors are in the log of the count.

use serde::{Deserialize, Serialize};

use super::past::{Bins, Past};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::outage::{Outage, outage_at};
use crate::stats::unit::quantile::beta_quantile;

/// A period has this many bins, so that the rate can fade well within one.
const BINS_IN_PERIOD: f64 = 6.0;
/// The record has between these numbers of bins.
const BIN_COUNTS: [f64; 2] = [36.0, 240.0];
/// The half-lives halve from twice the record, while they are at least this many bins.
const SHORTEST_HALF_LIFE: f64 = 0.7;
/// Forecasts from this first share of the record knew too little to say how a later one will do.
const WARM_UP: f64 = 0.2;
/// As a share of the record: the half-life of past errors, and the longest period tried on it.
const QUARTER: f64 = 0.25;
/// Added to a count before its log is taken, and to a faded count as Jeffreys's prior.
const HALF: f64 = 0.5;
/// The t law's degrees of freedom with no past error. Overlapping periods add 1.5 for each whole one.
const LEAST_FREEDOM: f64 = 4.0;
const MOST_FREEDOM: f64 = 1e3;

/// A t law for the error in the log of a count.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LogError {
    variance: f64,
    freedom: f64,
}

impl LogError {
    pub fn interval(self, expected: f64, confidence: Confidence) -> Interval {
        let share = beta_quantile(self.freedom / 2.0, 0.5, 2.0 * confidence.tail());
        let square = self.variance * self.freedom * (1.0 - share) / share;
        // Beyond e^100 a bound says nothing more, and its cost could overflow.
        let factor = square.max(0.0).sqrt().min(100.0).exp();
        let middle = expected + HALF;
        [(middle / factor - HALF).max(0.0).floor(), (middle * factor - HALF).ceil()]
    }
}

pub struct Recent {
    pub expected: f64,
    /// The variance of the log of the level: all of the error but chance in the period itself.
    pub level_variance: f64,
    pub error: LogError,
}

/// A faded rate, with the variance of its log from chance alone.
#[derive(Clone, Copy)]
struct Rate {
    log: f64,
    variance: f64,
}

impl Rate {
    /// The count expected of an exposure, and the variance of its log error from chance alone.
    fn forecast(self, exposure: f64) -> (f64, f64) {
        let mean = self.log.exp() * exposure;
        (mean, mean * (1.0 + mean * self.variance) / (mean + HALF).powi(2))
    }
}

/// A past period, which began `at` bins into the record.
struct Trial {
    at: usize,
    failures: f64,
    exposure: f64,
    weight: f64,
}

impl Trial {
    fn error(&self, rate: Rate) -> f64 {
        ((self.failures + HALF) / (rate.forecast(self.exposure).0 + HALF)).ln()
    }
}

/// The failures of `units` over a further `period`. `None` where no past period can be tried.
pub fn forecast(past: &Past, outages: &[Outage], units: usize, period: f64) -> Option<Recent> {
    let [widest, narrowest] = BIN_COUNTS.map(|count| past.reach / count);
    let bins = past.bins((period / BINS_IN_PERIOD).max(narrowest).min(widest));
    let (series, count, ahead) =
        (series(past, outages, bins), bins.count as f64, period / bins.width);
    let tried = ahead.round().min((QUARTER * count).floor()).max(1.0);
    let trials = trials(&series, tried as usize);
    let weight: f64 = trials.iter().map(|trial| trial.weight).sum();
    let periods = weight.powi(2) / trials.iter().map(|t| t.weight.powi(2)).sum::<f64>() / tried;

    let half_lives = std::iter::successors(Some(2.0 * count), |life| Some(life / 2.0));
    let half_lives = half_lives.take_while(|&life| life >= SHORTEST_HALF_LIFE);
    // An outage may be the start of a bad spell, or a rare blow that is best spread over the record.
    let paths: Vec<Vec<Rate>> = half_lives
        .flat_map(|life| [life, 2.0 * count].map(|of_outages| faded(&series, [life, of_outages])))
        .collect();
    let loss = |path: &Vec<Rate>| -> f64 {
        trials.iter().map(|t| t.weight * t.error(path[t.at]).abs()).sum::<f64>() / weight + 1e-9
    };
    let least = paths.iter().map(loss).fold(f64::INFINITY, f64::min);
    // The likelihood of Laplace errors, squared because overlapping periods tell more than whole ones.
    let merits: Vec<f64> =
        paths.iter().map(|path| (least / loss(path)).powf(2.0 * (periods + 1.0))).collect();
    let mean = |of: &dyn Fn(&[Rate]) -> f64| {
        let sum: f64 = paths.iter().zip(&merits).map(|(path, merit)| merit * of(path)).sum();
        sum / merits.iter().sum::<f64>()
    };
    let blend = |at: usize| Rate {
        log: mean(&|path| path[at].log),
        variance: mean(&|path| path[at].variance),
    };

    let now = blend(bins.count);
    let (expected, chance) = now.forecast(units as f64 * ahead);
    // Past the longest period tried, the level is taken to wander as a random walk.
    let wander = excess_variance(&trials, blend) * (ahead / tried).max(1.0);
    let doubt = wander + mean(&|path| (path[bins.count].log - now.log).powi(2));
    let variance = doubt + chance;
    let freedom = ((LEAST_FREEDOM + 1.5 * periods) * variance / doubt).min(MOST_FREEDOM);
    (expected.is_normal() && variance.is_finite()).then_some(Recent {
        expected,
        level_variance: doubt + now.variance,
        error: LogError { variance, freedom },
    })
}

/// The mean square of the errors beyond chance. A period with few failures says less of it.
fn excess_variance(trials: &[Trial], rate: impl Fn(usize) -> Rate) -> f64 {
    let measure = |trial: &Trial| {
        let rate = rate(trial.at);
        (trial.weight, trial.error(rate).powi(2), rate.forecast(trial.exposure).1)
    };
    let errors: Vec<_> = trials.iter().map(measure).collect();
    let usual =
        errors.iter().map(|e| e.0 * e.1).sum::<f64>() / errors.iter().map(|e| e.0).sum::<f64>();
    let (mut sum, mut total) = (0.0, 0.0);
    for (weight, square, chance) in errors {
        sum += weight / (chance + usual) * (square - chance);
        total += weight / (chance + usual);
    }
    (sum / total).max(0.0)
}

/// Each bin's failures, exposure and failures in outages, oldest first. Exposure is counted in bins.
fn series(past: &Past, outages: &[Outage], bins: Bins) -> Vec<[f64; 3]> {
    let (mut series, mut entering) = (vec![[0.0; 3]; bins.count], vec![0.0; bins.count]);
    for unit in &past.units {
        for (age, count) in unit.failures() {
            let bin = &mut series[bins.of(unit.present - age)];
            bin[0] += count;
            if unit.history.day_zero.is_some_and(|zero| outage_at(outages, zero + age).is_some()) {
                bin[2] += count;
            }
        }
        for (from, to) in unit.windows() {
            for (ago, sign) in unit.ago([to, from]).into_iter().zip([1.0, -1.0]) {
                let at = bins.of(ago);
                series[at][1] -= sign * (ago / bins.width - at as f64);
                entering[at] += sign;
            }
        }
    }
    let mut present = 0.0;
    for (bin, change) in series.iter_mut().zip(entering) {
        present += change;
        // What rounding leaves of an empty bin is no exposure.
        bin[1] = Some(bin[1] + present).filter(|&exposure| exposure > 1e-6).unwrap_or(0.0);
    }
    series.reverse();
    series
}

/// The rate as it was known before each bin, and after the last. The half-lives are those of
/// ordinary failures and of failures in outages.
fn faded(series: &[[f64; 3]], half_lives: [f64; 2]) -> Vec<Rate> {
    let (mut failures, mut exposure, mut squares) = ([0.0; 2], [0.0; 2], 0.0);
    let mut path = vec![Rate { log: 0.0, variance: 0.0 }];
    for &[all, observed, in_outages] in series {
        // While nothing is observed, nothing is forgotten.
        let kept = half_lives.map(|life| if observed > 0.0 { (-life.recip()).exp2() } else { 1.0 });
        for (part, count) in [all - in_outages, in_outages].into_iter().enumerate() {
            failures[part] = failures[part] * kept[part] + count;
            exposure[part] = exposure[part] * kept[part] + observed;
        }
        squares = squares * kept[0] * kept[0] + observed;
        let count = failures[0] + HALF + failures[1] * exposure[0] / exposure[1];
        let variance = squares / exposure[0] / count;
        path.push(Rate { log: (count / exposure[0]).ln(), variance });
    }
    path
}

/// Periods of `length` bins, from every bin. The latest count as soon as half has passed.
fn trials(series: &[[f64; 3]], length: usize) -> Vec<Trial> {
    let count = series.len();
    let observed = series.iter().position(|bin| bin[1] > 0.0).unwrap_or(count);
    let first = ((WARM_UP * count as f64) as usize).max(observed + 1);
    let trial = |at: usize| {
        let period = &series[at..count.min(at + length)];
        let [failures, exposure] = [0, 1].map(|part| period.iter().map(|bin| bin[part]).sum());
        let fading = 0.5_f64.powf((count - at) as f64 / (QUARTER * count as f64));
        Trial { at, failures, exposure, weight: fading * period.len() as f64 / length as f64 }
    };
    (first..=count - length.div_ceil(2)).map(trial).filter(|trial| trial.exposure > 0.0).collect()
}
