//! Crow's (1975) bounds on lambda with beta known, and on both together: sections 3.4 and 3.5.

use super::profile::{Exposure, greatest};
use super::shape::Pivot;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::observation::Observation;
use crate::stats::power_law::exp_in_range;
use crate::stats::unit::quantile::{Tails, gamma_quantile, gamma_tails, gamma_upper_quantile};
use crate::stats::unsupported::{Estimate, Unsupported};

/// A fleet's total count, which is all that bears on lambda once beta is given.
pub struct Total {
    exposure: Exposure,
    /// One more than the failures, unless every unit stopped at a failure: (3.23) against (3.25).
    upper_shape: f64,
}

impl Total {
    pub fn new(units: &[Observation]) -> Estimate<Self> {
        let exposure = Exposure::new(units)?;
        let stopped = |unit: &Observation| unit.failure_truncated || unit.end == unit.start;
        let upper_shape = exposure.failures() + f64::from(!units.iter().all(stopped));
        Ok(Self { exposure, upper_shape })
    }

    /// The maximum-likelihood lambda at a known shape: 0 without failures.
    pub fn estimate(&self, beta: f64) -> Estimate<f64> {
        rate(self.exposure.failures(), self.exposure.log_at(beta))
    }

    /// (3.22) to (3.25). Without failures the lower bound is 0.
    pub fn interval(&self, beta: f64, confidence: Confidence) -> Estimate<Interval> {
        let log_exposure = self.exposure.log_at(beta);
        let [lower, upper] = self.mean_bounds(confidence);
        Ok([rate(lower, log_exposure)?, rate(upper, log_exposure)?])
    }

    /// The two-sided p-value of a hypothesised lambda at a known shape.
    pub fn p(&self, lambda: f64, beta: f64) -> f64 {
        let (failures, mean) =
            (self.exposure.failures(), (lambda.ln() + self.exposure.log_at(beta)).exp());
        let upper = if failures == 0.0 { 1.0 } else { gamma_tails(failures, mean).lower };
        Tails { lower: gamma_tails(self.upper_shape, mean).upper, upper }.two_sided()
    }

    /// Bounds on lambda and on beta that hold together with at least this confidence.
    ///
    /// Each has the square root of the level. (3.26) and (3.27) pair the low lambda with the high
    /// beta, which is right only for ages above 1; here the exposure's own extremes are used.
    pub fn simultaneous(&self, pivot: Pivot, confidence: Confidence) -> Estimate<[Interval; 2]> {
        let each = Confidence::new(confidence.level().sqrt())
            .map_err(|_| Unsupported::Argument("the confidence is too close to 1"))?;
        let shapes = pivot.interval(each);
        let most = greatest(|beta| self.exposure.log_at(beta), shapes);
        let least = -greatest(|beta| -self.exposure.log_at(beta), shapes);
        let [lower, upper] = self.mean_bounds(each);
        Ok([[rate(lower, most)?, rate(upper, least)?], shapes])
    }

    fn mean_bounds(&self, confidence: Confidence) -> Interval {
        let (failures, tail) = (self.exposure.failures(), confidence.tail());
        let lower = if failures == 0.0 { 0.0 } else { gamma_quantile(failures, tail) };
        [lower, gamma_upper_quantile(self.upper_shape, tail)]
    }
}

fn rate(count: f64, log_exposure: f64) -> Estimate<f64> {
    if count == 0.0 { Ok(0.0) } else { exp_in_range(count.ln() - log_exposure, "lambda") }
}
