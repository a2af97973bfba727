//! How a fleet's past forecasts did.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outages::timestamp;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::observation::History;
use crate::stats::planning::fleet::ForecastMethod;
use crate::stats::planning::replay::{Replayed, replay};

/// The forecasts that the fleet would have had for its last few periods, beside what came.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ForecastRecord {
    /// The length of each period, in units of age.
    pub period: f64,
    /// How many of the intervals held the real count.
    pub held_count: u64,
    /// Oldest first, and six at most.
    pub cuts: Vec<PastForecast>,
}

/// A forecast made from nothing later than its cut.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct PastForecast {
    /// How far back the cut lies. On a usage clock, each unit goes back from its own present age.
    pub periods_ago: u32,
    /// The moment of the cut, on a calendar clock.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub time: Option<Timestamp>,
    /// How it was made.
    pub method: ForecastMethod,
    /// The failures expected of the units then in service.
    pub expected: f64,
    /// Their prediction interval.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
    /// The failures that those units had.
    pub failure_count: u64,
    /// The share of the period for which they stayed under observation. The forecast took it as 1.
    pub observed_share: f64,
    /// Whether the interval, scaled by that share, held the count.
    pub held: bool,
}

impl ForecastRecord {
    /// `None` where no past cut supports a forecast. Of a sample of units, the counts are its own.
    pub(crate) fn new(histories: &[History], period: f64, confidence: Confidence) -> Option<Self> {
        let judged = |cut| PastForecast::new(cut, confidence);
        let cuts: Vec<_> = replay(histories, period).into_iter().map(judged).collect();
        let held_count = cuts.iter().filter(|cut| cut.held).count() as u64;
        (!cuts.is_empty()).then_some(Self { period, held_count, cuts })
    }
}

impl PastForecast {
    fn new(cut: Replayed, confidence: Confidence) -> Self {
        let made = cut.forecast.failures(confidence);
        let [lower, upper] = made.interval.map(|end| end * cut.observed_share);
        Self {
            periods_ago: cut.periods_ago,
            time: cut.date.and_then(timestamp),
            method: cut.forecast.method,
            expected: made.expected,
            interval: made.interval,
            failure_count: cut.failures as u64,
            observed_share: cut.observed_share,
            held: (lower.floor()..=upper.ceil()).contains(&cut.failures),
        }
    }
}
