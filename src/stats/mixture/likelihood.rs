//! The mixture's likelihood and its EM algorithm: Wang, Kvam and Lu (2007), (8) to (11).

use super::Point;
use crate::stats::jet::{Jet, logistic};
use crate::stats::sample::{Sample, Term};

/// A point's parameters on their own scales; index 0 is the conforming class.
pub struct Parameters {
    rates: [f64; 2],
    share: f64,
    log_normal_share: f64,
    point: Point,
}

impl Parameters {
    pub fn at(point: &Point) -> Self {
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
    pub fn add_term(&self, sum: &mut Jet<4>, term: Term) -> Point {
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
pub fn log_likelihood(sample: &Sample, point: &Point) -> Jet<4> {
    let parameters = Parameters::at(point);
    let rows = sample.sum(point[3].exp(), sample.centre(), Jet::constant(0.0), |sum, term| {
        parameters.add_term(sum, term);
    });
    rows + Jet::parameter(point, 3) * sample.sums.timed
}

/// One round of EM. The equation (11) for beta has no closed form and gets one Newton step.
pub fn em_step(sample: &Sample, point: &Point) -> Point {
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
    let score = sample.sums.timed - rates[0] * normal.slope - rates[1] * lemon.slope;
    let information = rates[0] * normal.curvature + rates[1] * lemon.curvature + score;
    let next = [
        rates[1].ln(),
        (rates[1] / rates[0]).ln(),
        (lemon.units / normal.units).ln(),
        point[3] + (score / information).clamp(-0.5, 0.5),
    ];
    if next.iter().any(|part| part.is_nan()) { *point } else { next }
}
