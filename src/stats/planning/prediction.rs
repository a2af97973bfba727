//! Prediction intervals for a count and its cost, from the count's mean and variance.

use serde::{Deserialize, Serialize};

use crate::stats::confidence::{Confidence, Interval, holding};
use crate::stats::unit::quantile::{gamma_interval, gamma_quantile, gamma_upper_quantile};

/// Above this variance, a count's steps are too small to matter and too many to add up.
const CONTINUOUS_VARIANCE: f64 = 1e4;
const MOST_STEPS: u32 = 1_000_000;
/// The Poisson probability of 0 would underflow much above this mean.
const LARGEST_STEPPED_MEAN: f64 = 600.0;

/// A quantity still to come.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Prediction {
    /// Its expected value.
    pub expected: f64,
    /// Where the outcome itself will fall, allowing for chance and for error in the estimates.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
}

impl Prediction {
    pub(crate) fn new(expected: f64, interval: Interval) -> Self {
        Self { expected, interval: holding(interval, expected) }
    }
}

/// What one repair costs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RepairCost {
    pub mean: f64,
    /// The variance between repairs.
    pub variance: f64,
    /// The variance of the error in `mean`.
    pub error: f64,
}

impl RepairCost {
    pub fn fixed(mean: f64) -> Self {
        Self { mean, variance: 0.0, error: 0.0 }
    }

    /// From records that each give a number of repairs and their cost together.
    pub fn of_records(records: impl Iterator<Item = (u32, f64)> + Clone) -> Option<Self> {
        let records = records.map(|(count, cost)| (f64::from(count), cost));
        let repairs: f64 = records.clone().map(|(count, _)| count).sum();
        let mean = records.clone().map(|(_, cost)| cost).sum::<f64>() / repairs;
        let freedom = (records.clone().count() as f64 - 1.0).max(1.0);
        let squares: f64 = records.map(|(count, cost)| (cost - count * mean).powi(2) / count).sum();
        let variance = squares / freedom;
        (repairs > 0.0).then_some(Self { mean, variance, error: variance / repairs })
    }
}

/// A Poisson count whose mean is uncertain, taken as negative binomial.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ComingCount {
    pub mean: f64,
    /// The variance of the Poisson mean, over its square.
    pub dispersion: f64,
}

impl ComingCount {
    fn variance(self) -> f64 {
        self.mean * (1.0 + self.mean * self.dispersion)
    }

    pub fn log_chance_of_none(self) -> f64 {
        match self.mean * self.dispersion {
            0.0 => -self.mean,
            spread => -self.mean * spread.ln_1p() / spread,
        }
    }

    pub fn failures(self, confidence: Confidence) -> Prediction {
        let scale = 1.0 + self.mean * self.dispersion;
        let [lower, upper] =
            if self.variance() > CONTINUOUS_VARIANCE || self.mean > LARGEST_STEPPED_MEAN {
                let [lower, upper] = gamma_interval(self.mean / scale, confidence);
                [(lower * scale).floor(), (upper * scale).ceil()]
            } else {
                [self.quantile(confidence.tail()), self.quantile(1.0 - confidence.tail())]
            };
        Prediction::new(self.mean, [lower.min(self.mean.floor()), upper.max(self.mean.ceil())])
    }

    fn quantile(self, p: f64) -> f64 {
        let growth = self.mean / (1.0 + self.mean * self.dispersion);
        let mut chance = self.log_chance_of_none().exp();
        let (mut count, mut below) = (0.0, chance);
        while below < p && chance > 0.0 && count < f64::from(MOST_STEPS) {
            chance *= growth * (1.0 + count * self.dispersion) / (count + 1.0);
            below += chance;
            count += 1.0;
        }
        count
    }

    /// The total cost: nothing without a failure, and otherwise gamma with the right two moments.
    pub fn cost(self, repair: RepairCost, confidence: Confidence) -> Prediction {
        let expected = self.mean * repair.mean;
        if repair.variance <= 1e-12 * repair.mean.powi(2) || expected == 0.0 {
            let interval = self.failures(confidence).interval.map(|count| count * repair.mean);
            return Prediction::new(expected, interval);
        }
        let variance = self.mean * repair.variance
            + self.variance() * repair.mean.powi(2)
            + self.mean.powi(2) * repair.error;
        let any = -self.log_chance_of_none().exp_m1();
        let mean = expected / any;
        let scale = (variance / any - (1.0 - any) * mean * mean) / mean;
        let (low, high) = ((confidence.tail() - (1.0 - any)) / any, confidence.tail() / any);
        let lower = if low > 0.0 { scale * gamma_quantile(mean / scale, low) } else { 0.0 };
        let upper = if high < 1.0 { scale * gamma_upper_quantile(mean / scale, high) } else { 0.0 };
        Prediction::new(expected, [lower, upper])
    }
}
