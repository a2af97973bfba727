//! A fleet's forecast: by the power law where its own past bears the law out, else by its recent rate.

use serde::{Deserialize, Serialize};

use super::check::check;
use super::forecast::{Forecaster, MOST_FAILURES, check_error};
use super::leavers::without_leavers;
use super::past::Past;
use super::prediction::{ComingCount, Prediction, RepairCost};
use super::recent::{self, LogError};
use crate::stats::confidence::Confidence;
use crate::stats::observation::{History, Observation};
use crate::stats::outage;
use crate::stats::unit::quantile::normal_critical;
use crate::stats::unsupported::{Estimate, Unsupported};

/// One failure can fix a level or a shape, but not both.
const FEWEST_FAILURES: u64 = 2;
/// Nothing in a record bears on a period of more than this many times its length.
const FARTHEST: f64 = 10.0;
const TOO_FAR: Unsupported =
    Unsupported::Assumption("the period is more than ten times as long as the record");

/// How a forecast was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ForecastMethod {
    /// The fitted power law, with an interval as wide as the counts' scatter about it requires.
    PowerLaw,
    /// The recent rate, with bounds from its past errors. The power law failed on the fleet's past.
    RecentRate,
}

/// How much record a power law rests on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Support {
    failure_count: u64,
    greatest_age: f64,
}

impl Support {
    pub fn of(units: &[Observation]) -> Self {
        Self {
            failure_count: units.iter().map(Observation::failures).sum(),
            greatest_age: units.iter().map(|unit| unit.end).fold(0.0, f64::max),
        }
    }

    pub fn allows(self, period: f64) -> Estimate<()> {
        if self.failure_count < FEWEST_FAILURES {
            return Err(Unsupported::TooFewFailures(FEWEST_FAILURES));
        }
        if period > FARTHEST * self.greatest_age { Err(TOO_FAR) } else { Ok(()) }
    }
}

/// The failures of some units together over a period.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Forecast {
    pub method: ForecastMethod,
    pub expected: f64,
    /// The relative variance, beyond Poisson, of the level that the units share.
    pub level_variance: f64,
    /// That which comes of not knowing each unit's own rate. A recent rate's is part of its level's.
    own_variance: f64,
    past_error: Option<LogError>,
}

impl Forecast {
    /// `histories` are of the units that `forecaster` was fitted to, or of a sample of them.
    pub fn of_fleet(
        forecaster: &Forecaster,
        histories: &[History],
        in_service: &[Observation],
        period: f64,
    ) -> Estimate<Self> {
        let past = Past::new(histories);
        let check = check(&past, forecaster.law(), forecaster.spread());
        if check.holds || in_service.is_empty() {
            return Self::by_law(forecaster, in_service, period, check.scatter);
        }
        let past = without_leavers(histories, in_service).unwrap_or(past);
        if period > FARTHEST * past.reach {
            return Err(TOO_FAR);
        }
        let recent = recent::forecast(
            &past,
            &outage::of_histories(histories),
            in_service.len(),
            period,
        )
        .filter(|recent| recent.expected < MOST_FAILURES)
        .ok_or(Unsupported::Assumption(
            "the power law fails on the fleet's past, which is too short for another method",
        ))?;
        Ok(Self {
            method: ForecastMethod::RecentRate,
            expected: recent.expected,
            level_variance: recent.level_variance,
            own_variance: 0.0,
            past_error: Some(recent.error),
        })
    }

    /// One unit's share of a forecast that was made by this method.
    pub fn of_share(method: ForecastMethod, share: ComingCount) -> Self {
        let (expected, own_variance) = (share.mean, share.dispersion);
        Self { method, expected, level_variance: 0.0, own_variance, past_error: None }
    }

    /// Counts vary `scatter` times as much as Poisson counts, both those to come and those fitted.
    pub fn by_law(
        forecaster: &Forecaster,
        units: &[Observation],
        period: f64,
        scatter: f64,
    ) -> Estimate<Self> {
        let (expected, log_variance, own_variance) = forecaster.mean_and_doubts(units, period)?;
        check_error(log_variance)?;
        let level_variance =
            scatter * log_variance * (1.0 + own_variance) + (scatter - 1.0) / expected.max(1.0);
        let method = ForecastMethod::PowerLaw;
        Ok(Self { method, expected, level_variance, own_variance, past_error: None })
    }

    fn count(&self) -> ComingCount {
        ComingCount { mean: self.expected, dispersion: self.level_variance + self.own_variance }
    }

    pub fn failures(&self, confidence: Confidence) -> Prediction {
        match self.past_error {
            Some(error) => {
                Prediction::new(self.expected, error.interval(self.expected, confidence))
            }
            None => self.count().failures(confidence),
        }
    }

    pub fn cost(&self, repair: RepairCost, confidence: Confidence) -> Prediction {
        if self.past_error.is_none() || repair.mean <= 0.0 {
            return self.count().cost(repair, confidence);
        }
        // The errors of the count and of the mean cost of that many repairs add in their logs.
        let bound = |count: f64, sign: f64| {
            let variance = (repair.variance / count.max(1.0) + repair.error) / repair.mean.powi(2);
            let of_cost = normal_critical(confidence) * variance.ln_1p().sqrt();
            let distance = (count / self.expected).ln().hypot(of_cost);
            self.expected * repair.mean * (sign * distance).exp()
        };
        let [fewest, most] = self.failures(confidence).interval;
        Prediction::new(self.expected * repair.mean, [bound(fewest, -1.0), bound(most, 1.0)])
    }
}
