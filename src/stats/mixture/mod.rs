//! The two-point mixture of Wang, Kvam and Lu (2007), section 3.1: conforming and nonconforming
//! units share a shape and differ in rate.
//!
//! The paper's EM steps lead each start toward a maximum of (8). EM then crawls where the classes
//! overlap, so Newton steps on the same likelihood finish the climb.

pub mod errors;
mod likelihood;
pub mod significance;

use serde::{Deserialize, Serialize};

use self::likelihood::{em_step, log_likelihood};
use super::jet::{log_odds, logistic};
use super::newton::{Peak, Search, maximize};
use super::observation::Observation;
use super::power_law::{LOG_SHAPE_BOUNDS, PowerLaw};
use super::sample::{Sample, Term};
use super::unsupported::{Estimate, Unsupported};

/// `[ln of the nonconforming rate, ln of the rate ratio, log odds of the share, ln(beta)]`, with
/// ages measured against the sample's centre.
type Point = [f64; 4];

/// The share is at most 0.5. The ratio stops near a million, which stands for a conforming class
/// that never fails.
const BOUNDS: [[f64; 2]; 4] = [[-700.0, 700.0], [0.0, 14.0], [-25.0, 0.0], LOG_SHAPE_BOUNDS];
/// Shares and rate ratios to start from. The likelihood often has several maxima.
const STARTS: [(f64, f64); 3] = [(0.5, 1.5), (0.1, 3.0), (0.4, 20.0)];
const EM_STEPS: usize = 3;
/// With more rows than this, the starts are tried on a reduced sample first.
const MOST_ROWS: usize = 1000;
/// Below this statistic the maxima are low and shift with every event, so none is followed.
const FIRM_STATISTIC: f64 = 50.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Mixture {
    /// The law of a conforming unit.
    pub normal: PowerLaw,
    /// The nonconforming rate over the conforming one; above 1.
    pub ratio: f64,
    /// The share of nonconforming units.
    pub share: f64,
}

impl Mixture {
    /// The law of a nonconforming unit.
    pub fn lemon(&self) -> PowerLaw {
        self.normal.scaled(self.ratio)
    }

    /// The probability that a unit is nonconforming: (10), normalised.
    pub fn posterior(&self, unit: &Observation) -> f64 {
        logistic(self.log_odds(unit.failures() as f64, self.normal.expected(unit)))
    }

    /// The posterior log odds after `count` failures where a conforming unit expects `expected`.
    pub fn log_odds(&self, count: f64, expected: f64) -> f64 {
        log_odds(self.share) + count * self.ratio.ln() - (self.ratio - 1.0) * expected
    }

    fn at(point: &Point, centre: f64) -> Self {
        let [log_rate, log_ratio, odds, log_beta] = *point;
        let normal = PowerLaw::through(centre, log_rate - log_ratio, log_beta.exp());
        Self { normal, ratio: log_ratio.exp(), share: logistic(odds) }
    }

    fn point(&self, centre: f64) -> Point {
        let log_rate = self.lemon().log_mean_count(centre);
        [log_rate, self.ratio.ln(), log_odds(self.share), self.normal.beta.ln()]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MixtureFit {
    /// `None` when no two rates fit better than one.
    pub mixture: Option<Mixture>,
    /// The likelihood-ratio statistic against one rate, `-2 ln` of (12).
    pub statistic: f64,
}

/// The maximum-likelihood mixture. `law` is the sample's one-rate fit.
pub fn fit(sample: &Sample, law: &PowerLaw, search: &Search<MixtureFit>) -> Estimate<MixtureFit> {
    if sample.sums.units < 2.0 {
        return Err(Unsupported::TooFewUnits(2));
    }
    let centre = sample.centre();
    let start = |share: f64, ratio: f64| {
        let normal = law.scaled(1.0 / (1.0 - share + share * ratio));
        Mixture { normal, ratio, share }.point(centre)
    };
    let lone = worst_ratio(sample, law).map(|ratio| start(1.0 / sample.sums.units, ratio));
    let plain = STARTS.map(|(share, ratio)| start(share, ratio));
    let fresh = || match sample.row_count() {
        ..=MOST_ROWS => {
            plain.map(|start| lead(sample, start, &BOUNDS)).into_iter().chain(lone).collect()
        }
        _ => scout(sample, law.beta, plain.into_iter().chain(lone)),
    };
    let firm = |earlier: &MixtureFit| {
        Some(earlier.mixture.filter(|_| earlier.statistic > FIRM_STATISTIC)?.point(centre))
    };
    let peak = search.of(firm).highest(|point| log_likelihood(sample, point), &BOUNDS, lone, fresh);
    let peak = peak.ok_or(Unsupported::NoConvergence("the mixture"))?;
    Ok(match law.statistic_for(sample, peak.value) {
        Some(statistic) => {
            MixtureFit { mixture: Some(Mixture::at(&peak.point, centre)), statistic }
        }
        None => MixtureFit { mixture: None, statistic: 0.0 },
    })
}

/// Climbs from each start on the sample fixed at one shape, which is far cheaper, and gives the
/// distinct maxima that could still prove the highest.
fn scout(sample: &Sample, beta: f64, starts: impl Iterator<Item = Point>) -> Vec<Point> {
    /// Beyond this count a unit's rate is as good as known.
    const CAP: f64 = 400.0;
    let fixed = sample.at_fixed_shape(beta, CAP);
    let bounds = [BOUNDS[0], BOUNDS[1], BOUNDS[2], [0.0, 0.0]];
    let climb = |[log_rate, log_ratio, odds, _]: Point| {
        let start = lead(&fixed, [log_rate, log_ratio, odds, 0.0], &bounds);
        maximize(|point| log_likelihood(&fixed, point), start, &bounds)
    };
    let mut peaks: Vec<_> = starts.filter_map(climb).collect();
    peaks.sort_by(|a, b| b.value.total_cmp(&a.value));
    peaks.dedup_by(|a, b| (a.value - b.value).abs() < 1e-3);
    let least = peaks.first().map_or(0.0, |best| best.value - 1.0 - 1e-3 * sample.sums.units);
    peaks.retain(|peak| peak.value >= least);
    peaks.iter().map(|Peak { point, .. }| [point[0], point[1], point[2], beta.ln()]).collect()
}

fn lead(sample: &Sample, start: Point, bounds: &[[f64; 2]; 4]) -> Point {
    (0..EM_STEPS).fold(start, |point, _| {
        let next = em_step(sample, &point);
        std::array::from_fn(|i| next[i].clamp(bounds[i][0], bounds[i][1]))
    })
}

/// The rate ratio of the unit whose excess of failures is least likely: a class of one.
fn worst_ratio(sample: &Sample, law: &PowerLaw) -> Option<f64> {
    let rate = law.log_mean_count(sample.centre()).exp();
    let excess = |term: Term| {
        let ratio = term.count / (rate * term.exposure);
        let deviance = || term.count * (ratio.ln() - 1.0 + 1.0 / ratio);
        (ratio > 1.0 && ratio.is_finite()).then(|| (deviance(), ratio))
    };
    let worst = sample.terms(law.beta).filter_map(excess).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(worst.1.min(BOUNDS[1][1].exp()))
}

#[cfg(test)]
mod tests;
