//! Gamma frailty: each unit's rate is the fleet's times a gamma variable of mean 1. It is the
//! compound power law that Wang, Kvam and Lu (2007) cite from Engelhardt and Bain (1987).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use statrs::function::gamma::{digamma, ln_gamma};

use super::confidence::{Confidence, Interval};
use super::jet::Jet;
use super::newton::maximize;
use super::observation::Observation;
use super::power_law::{LOG_SHAPE_BOUNDS, PowerLaw};
use super::sample::{Sample, Term};
use super::unit::quantile::{chi_square_sf, gamma_quantile, gamma_upper_quantile};
use super::unsupported::{Estimate, Unsupported};

/// For `[ln of the rate, ln of the gamma shape, ln(beta)]`, in centred ages.
const BOUNDS: [[f64; 2]; 3] = [[-700.0, 700.0], [-20.0, 14.0], LOG_SHAPE_BOUNDS];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Frailty {
    /// The law of an average unit.
    pub law: PowerLaw,
    /// The variance of the multiplier, which is one over the gamma shape. 0 stands for one rate.
    pub variance: f64,
    /// Roughly its standard error, and at most 1 more than the variance itself.
    pub variance_error: f64,
    /// The likelihood-ratio statistic against one rate.
    pub statistic: f64,
}

impl Frailty {
    /// The large-sample p-value. A variance of 0 is on the boundary, which halves the tail.
    pub fn p(&self) -> f64 {
        if self.statistic > 0.0 { chi_square_sf(1.0, self.statistic) / 2.0 } else { 1.0 }
    }

    /// A unit's rate over an average unit's, shrunk toward 1: the posterior mean.
    pub fn rate_ratio(&self, unit: &Observation) -> f64 {
        let (shape, rate) = self.posterior(unit);
        shape / rate
    }

    pub fn rate_ratio_interval(&self, unit: &Observation, confidence: Confidence) -> Interval {
        let (shape, rate) = self.posterior(unit);
        // Below a shape of about the tail's size, the upper quantile collapses to 0 while the mean
        // stays put. The bound then keeps the multiple of the mean that it had there.
        let least = shape.max(confidence.tail());
        let upper = gamma_upper_quantile(least, confidence.tail()) * (shape / least);
        [gamma_quantile(shape, confidence.tail()), upper].map(|end| end / rate)
    }

    /// The variance is widened by its error: an estimate of 0 does not prove that units are alike.
    fn posterior(&self, unit: &Observation) -> (f64, f64) {
        let prior = self.variance.hypot(self.variance_error).recip();
        (prior + unit.failures() as f64, prior + self.law.expected(unit))
    }
}

/// The maximum-likelihood fit. `law` is the sample's one-rate fit.
pub fn fit(sample: &Sample, law: &PowerLaw, earlier: Option<&Frailty>) -> Estimate<Frailty> {
    if sample.sums.units < 2.0 {
        return Err(Unsupported::TooFewUnits(2));
    }
    let centre = sample.centre();
    let mut units_by_count = BTreeMap::new();
    for (count, weight) in sample.counts() {
        *units_by_count.entry(count as u64).or_insert(0.0) += weight;
    }
    let climb = |law: &PowerLaw, variance: f64| {
        let start = [law.log_mean_count(centre), -variance.ln(), law.beta.ln()];
        maximize(|point| log_likelihood(sample, &units_by_count, point), start, &BOUNDS)
    };
    let warm = earlier.filter(|earlier| earlier.variance > 2.0 * earlier.variance_error);
    let peak = warm.and_then(|earlier| climb(&earlier.law, earlier.variance));
    let peak = peak.or_else(|| climb(law, 0.5)).ok_or(Unsupported::NoConvergence("the frailty"))?;
    let [log_rate, log_shape, log_beta] = peak.point;
    let (law, variance, statistic) = match law.statistic_for(sample, peak.value) {
        Some(gain) => {
            (PowerLaw::through(centre, log_rate, log_beta.exp()), (-log_shape).exp(), gain)
        }
        None => (*law, 0.0, 0.0),
    };
    let rate = law.log_mean_count(centre).exp();
    let information = sample.sum(law.beta, centre, 0.0, |sum, term| {
        let mean = rate * term.exposure;
        *sum += term.weight * (mean / (1.0 + variance * mean)).powi(2) / 2.0;
    });
    let variance_error = information.sqrt().recip().min(1.0 + variance);
    Ok(Frailty { law, variance, variance_error, statistic })
}

/// With gamma shape `a`, a unit that expects `m` failures and has `k` contributes
/// `k ln(rate) - (k + a) ln(1 + m/a)`, and `ln(1 + j/a)` for each `j` below `k`.
fn log_likelihood(sample: &Sample, counts: &BTreeMap<u64, f64>, point: &[f64; 3]) -> Jet<3> {
    let (shape, scale) = (point[1].exp(), (point[0] - point[1]).exp());
    let add = |sum: &mut Jet<3>, term: Term| {
        if term.exposure == 0.0 {
            return;
        }
        let load = scale * term.exposure;
        let (log, pull) = (shape * load.ln_1p(), load / (1.0 + load));
        let slope = term.slope / term.exposure;
        let of_log_load = [1.0, -1.0, slope];
        let force = term.weight * (term.count + shape) * pull;
        sum.value -= term.weight * log * (1.0 + term.count / shape);
        for (i, part) in of_log_load.into_iter().enumerate() {
            sum.gradient[i] -= force * part;
            sum.hessian[1][i] -= term.weight * shape * pull * part;
            sum.hessian[i][1] -= term.weight * shape * pull * part;
        }
        sum.gradient[1] -= term.weight * log;
        sum.hessian[1][1] -= term.weight * log;
        sum.hessian[2][2] -= force * (term.curvature / term.exposure - slope * slope);
        sum.add_outer(-force / (1.0 + load), &of_log_load);
    };
    let [value, slope, curvature] = rising_terms(counts, shape);
    sample.sum(point[2].exp(), sample.centre(), Jet::constant(0.0), add)
        + Jet::parameter(point, 0) * sample.sums.failures
        + Jet::parameter(point, 1).chain(value, slope, curvature)
        + Jet::parameter(point, 2) * sample.sums.timed
}

/// The sum of `ln(1 + j/shape)` over every unit's `j`, with two derivatives in `ln(shape)`.
fn rising_terms(units_by_count: &BTreeMap<u64, f64>, shape: f64) -> [f64; 3] {
    /// Short runs are summed directly, which is exact even for a huge shape.
    const SHORT: u64 = 32;
    let (mut total, mut running, mut done) = ([0.0; 3], [0.0; 3], 0);
    for (&count, &units) in units_by_count {
        let direct = count.min(done + SHORT);
        for j in (done..direct).map(|j| j as f64) {
            running[0] += (j / shape).ln_1p();
            running[1] -= j / (shape + j);
            running[2] += shape * j / (shape + j).powi(2);
        }
        if count > direct {
            let (low, high) = (shape + direct as f64, shape + count as f64);
            let (steps, first) = ((count - direct) as f64, shape * (digamma(high) - digamma(low)));
            running[0] += ln_gamma(high) - ln_gamma(low) - steps * shape.ln();
            running[1] += first - steps;
            running[2] += first + shape * shape * (far_trigamma(high) - far_trigamma(low));
        }
        done = count;
        total.iter_mut().zip(running).for_each(|(sum, part)| *sum += units * part);
    }
    total
}

/// The asymptotic series, good to 1e-12 from 32 on.
fn far_trigamma(x: f64) -> f64 {
    (1.0 + (0.5 + (1.0 / 6.0 - 1.0 / (30.0 * x * x)) / x) / x) / x
}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, Gamma};

    use super::*;
    use crate::event::fixtures::paper_observations;
    use crate::stats::{power_law, rng, simulate};
    use crate::testing::assert_close;

    fn fitted(units: &[Observation]) -> Frailty {
        fit(&Sample::exact(units), &power_law::fit(units).unwrap(), None).unwrap()
    }

    /// The expected values are from surpyval 0.30, `CrowAMSAA.fit(..., frailty="gamma")`.
    #[test]
    fn agrees_with_a_peer_on_the_copiers() {
        let frailty = fitted(&paper_observations("copiers"));
        assert_close(frailty.variance, 0.0768191663, 1e-6);
        assert_close(frailty.law.theta().unwrap(), 2126.32911, 1e-6);
        assert_close(frailty.law.beta, 0.572157197, 1e-6);
    }

    #[test]
    fn recovers_the_spread_and_covers_the_true_rates_with_few_failures_or_many() {
        for lambda in [1.0, 500.0] {
            let (law, mut rng) = (PowerLaw::new(lambda, 1.5), rng(3, 0));
            let draw = |index: u32| {
                let rate = Gamma::new(4.0, 0.25).unwrap().sample(&mut rng);
                let design = Observation { end: f64::from(1 + index % 4), ..Default::default() };
                (rate, simulate::observation(&law, rate, &design, &mut rng))
            };
            let (rates, units): (Vec<f64>, Vec<_>) = (0..4000).map(draw).unzip();
            let frailty = fitted(&units);
            assert_close(frailty.variance, 0.25, 0.1);
            let covers = |(rate, unit): &(&f64, &Observation)| {
                let [low, high] = frailty.rate_ratio_interval(unit, Confidence::default());
                (low..high).contains(&(*rate * lambda / frailty.law.lambda().unwrap()))
            };
            assert_close(rates.iter().zip(&units).filter(covers).count() as f64, 3800.0, 0.015);
        }
    }

    #[test]
    fn counts_that_vary_less_than_chance_give_one_rate() {
        let frailty = fitted(&paper_observations("three-systems"));
        assert_eq!((frailty.variance, frailty.statistic, frailty.p()), (0.0, 0.0, 1.0));
    }
}
