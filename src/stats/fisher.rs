//! Large-sample intervals for a fleet's power law, from the Fisher information: Wang, Kvam and Lu
//! (2007), Theorem 1.
//!
//! The paper's (14) is for units with equal counts; its square belongs on the logarithm, inside
//! the bracket. The observed information used here serves any ages, and equals (14) when all units
//! end at one age. It assumes that the units share one rate.

use super::confidence::{Confidence, Interval};
use super::jet::Jet;
use super::observation::Observation;
use super::power_law::{PowerLaw, exp_in_range};
use super::sample::Sample;
use super::unit::quantile::normal_critical;
use super::unsupported::{Estimate, Unsupported};

/// The asymptotic covariance of `ln(lambda)` and `ln(beta)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Information {
    law: PowerLaw,
    pub log_lambda_variance: f64,
    pub log_beta_variance: f64,
    pub covariance: f64,
}

impl Information {
    /// `law` is the fit to `units`.
    pub fn of(units: &[Observation], law: &PowerLaw) -> Estimate<Self> {
        let sample = Sample::exact(units);
        let rate = law.log_mean_count(sample.centre()).exp();
        let likelihood = sample.sum(law.beta, sample.centre(), Jet::constant(0.0), |sum, term| {
            sum.add_symmetric(0, 0, -rate * term.exposure);
            sum.add_symmetric(0, 1, -rate * term.slope);
            sum.add_symmetric(1, 1, -rate * term.curvature);
        });
        let [[rate_variance, cross], [_, log_beta_variance]] = likelihood
            .covariance()
            .ok_or(Unsupported::Assumption("the likelihood is flat at its maximum"))?;
        let shift = -law.beta * sample.centre();
        Ok(Self {
            law: *law,
            log_lambda_variance: rate_variance + shift * (2.0 * cross + shift * log_beta_variance),
            log_beta_variance,
            covariance: cross + shift * log_beta_variance,
        })
    }

    pub fn lambda_interval(&self, confidence: Confidence) -> Estimate<Interval> {
        log_interval(self.law.ln_lambda, self.log_lambda_variance.sqrt(), confidence, "lambda")
    }

    pub fn beta_interval(&self, confidence: Confidence) -> Estimate<Interval> {
        log_interval(self.law.beta.ln(), self.log_beta_variance.sqrt(), confidence, "beta")
    }
}

/// A normal interval for a logarithm, carried back, so that it stays positive.
pub fn log_interval(
    log: f64,
    error: f64,
    confidence: Confidence,
    name: &'static str,
) -> Estimate<Interval> {
    let reach = normal_critical(confidence) * error;
    Ok([exp_in_range(log - reach, name)?, exp_in_range(log + reach, name)?])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::fixtures::paper_observations;
    use crate::stats::{power_law, rng, simulate};
    use crate::testing::assert_close;

    #[test]
    fn equals_the_papers_matrix_for_units_that_end_together() {
        let units = paper_observations("three-systems");
        let law = power_law::fit(&units).unwrap();
        let information = Information::of(&units, &law).unwrap();
        let (failures, log) = (36.0, (12.0 / law.lambda().unwrap()).ln());
        assert_close(information.log_lambda_variance, (1.0 + log * log) / failures, 1e-9);
        assert_close(information.covariance, -log / failures, 1e-9);
        assert_close(information.log_beta_variance, 1.0 / failures, 1e-9);
    }

    #[test]
    fn intervals_cover_with_late_entry() {
        let (truth, level) = (PowerLaw::new(0.02, 1.4), Confidence::default());
        let mut covered = [0, 0];
        for stream in 0..1000 {
            let mut rng = rng(14, stream);
            let draw = |index: u32| {
                let (start, end) = (f64::from(index % 3) * 10.0, f64::from(40 + index));
                let design = Observation { start, end, ..Observation::default() };
                simulate::observation(&truth, 1.0, &design, &mut rng)
            };
            let units: Vec<_> = (0..30).map(draw).collect();
            let found = Information::of(&units, &power_law::fit(&units).unwrap()).unwrap();
            let holds = |[low, high]: Interval, value| u32::from(low < value && value < high);
            covered[0] += holds(found.lambda_interval(level).unwrap(), 0.02);
            covered[1] += holds(found.beta_interval(level).unwrap(), 1.4);
        }
        assert!(covered.iter().all(|count| (930..=970).contains(count)), "{covered:?}");
    }
}
