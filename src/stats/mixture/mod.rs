//! The two-point mixture of Wang, Kvam and Lu (2007), section 3.1: conforming and nonconforming
//! units share a shape and differ in rate.
//!
//! The paper's EM steps lead each start toward a maximum of (8). EM then crawls where the classes
//! overlap, so Newton steps on the same likelihood finish the climb.

pub mod errors;
pub mod significance;

use serde::{Deserialize, Serialize};

use super::newton::{Jet, Search, log_odds, logistic};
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
    if sample.totals.units < 2.0 {
        return Err(Unsupported::TooFewUnits(2));
    }
    let centre = sample.centre();
    let start = |share: f64, ratio: f64| {
        let normal = law.scaled(1.0 / (1.0 - share + share * ratio));
        Mixture { normal, ratio, share }.point(centre)
    };
    let lone = worst_ratio(sample, law).map(|ratio| start(1.0 / sample.totals.units, ratio));
    let fresh = || {
        let lead = |point| (0..EM_STEPS).fold(point, |point, _| em_step(sample, &point));
        STARTS.map(|(share, ratio)| lead(start(share, ratio)))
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

/// A point's parameters on their own scales; index 0 is the conforming class.
struct Parameters {
    rates: [f64; 2],
    share: f64,
    log_normal_share: f64,
    point: Point,
}

impl Parameters {
    fn at(point: &Point) -> Self {
        let rates = [(point[0] - point[1]).exp(), point[0].exp()];
        let share = logistic(point[2]);
        Self { rates, share, log_normal_share: (-share).ln_1p(), point: *point }
    }

    /// The E-step, (10): a row's class probabilities, and its term of (8) but for `1 - share`.
    #[inline]
    fn weigh(&self, term: &Term) -> ([f64; 2], f64) {
        let [log_rate, log_ratio, prior, _] = self.point;
        let normal = term.count * (log_rate - log_ratio) - self.rates[0] * term.exposure;
        let lemon = prior + term.count * log_rate - self.rates[1] * term.exposure;
        let lesser = (-(lemon - normal).abs()).exp();
        let (high, low) = (1.0 / (1.0 + lesser), lesser / (1.0 + lesser));
        let log_sum = normal.max(lemon) - high.ln();
        (if lemon > normal { [low, high] } else { [high, low] }, log_sum)
    }

    /// Adds a row's term of (8), and returns its gradient. Terms in beta alone are left out.
    #[inline]
    fn add_term(&self, sum: &mut Jet<4>, term: Term) -> Point {
        let ([normal, lemon], value) = self.weigh(&term);
        let (rates, weight) = (self.rates, term.weight);
        let surplus = rates.map(|rate| term.count - rate * term.exposure);
        let (normal_rate, mean_rate) = (normal * rates[0], normal * rates[0] + lemon * rates[1]);
        let score = [
            term.count - mean_rate * term.exposure,
            -normal * surplus[0],
            lemon - self.share,
            -mean_rate * term.slope,
        ];
        sum.value += weight * (value + self.log_normal_share);
        sum.gradient.iter_mut().zip(score).for_each(|(total, part)| *total += weight * part);
        // Louis's identity: the Hessian given the class, plus the score's variance between classes.
        let between =
            [surplus[1] - surplus[0], surplus[0], 1.0, (rates[0] - rates[1]) * term.slope];
        sum.add_outer(weight * normal * lemon, &between);
        sum.add_symmetric(0, 0, -weight * mean_rate * term.exposure);
        sum.add_symmetric(0, 1, weight * normal_rate * term.exposure);
        sum.add_symmetric(1, 1, -weight * normal_rate * term.exposure);
        sum.add_symmetric(0, 3, -weight * mean_rate * term.slope);
        sum.add_symmetric(1, 3, weight * normal_rate * term.slope);
        sum.add_symmetric(2, 2, -weight * self.share * (1.0 - self.share));
        sum.add_symmetric(3, 3, -weight * mean_rate * term.curvature);
        score
    }
}

/// The log of (8), up to a constant.
fn log_likelihood(sample: &Sample, point: &Point) -> Jet<4> {
    let parameters = Parameters::at(point);
    let rows = sample.sum(point[3].exp(), sample.centre(), Jet::constant(0.0), |sum, term| {
        parameters.add_term(sum, term);
    });
    rows + Jet::parameter(point, 3) * sample.totals.timed
}

/// One round of EM. The equation (11) for beta has no closed form and gets one Newton step.
fn em_step(sample: &Sample, point: &Point) -> Point {
    #[derive(Clone, Copy, Default)]
    struct Sums {
        units: f64,
        failures: f64,
        exposure: f64,
        slope: f64,
        curvature: f64,
    }
    let (parameters, mut sums) = (Parameters::at(point), [Sums::default(); 2]);
    for term in sample.terms(point[3].exp()) {
        for (class, probability) in sums.iter_mut().zip(parameters.weigh(&term).0) {
            let weight = term.weight * probability;
            class.units += weight;
            class.failures += weight * term.count;
            class.exposure += weight * term.exposure;
            class.slope += weight * term.slope;
            class.curvature += weight * term.curvature;
        }
    }
    let [normal, lemon] = sums;
    let rates = sums.map(|class| class.failures / class.exposure);
    let score = sample.totals.timed - rates[0] * normal.slope - rates[1] * lemon.slope;
    let information = rates[0] * normal.curvature + rates[1] * lemon.curvature + score;
    let next = [
        rates[1].ln(),
        (rates[1] / rates[0]).ln(),
        (lemon.units / normal.units).ln(),
        point[3] + (score / information).clamp(-0.5, 0.5),
    ];
    if next.iter().any(|part| part.is_nan()) {
        return *point;
    }
    std::array::from_fn(|i| next[i].clamp(BOUNDS[i][0], BOUNDS[i][1]))
}

#[cfg(test)]
mod tests;
