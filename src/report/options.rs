//! What a report is asked to do.

#[cfg(feature = "files")]
pub mod length;

use serde::Deserialize;
use utoipa::IntoParams;

use crate::stats::confidence::Confidence;

/// The choices behind a report. Whatever is given must be a finite number above 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
#[non_exhaustive]
pub struct Options {
    /// The level of every interval.
    #[param(value_type = Option<f64>)]
    pub confidence: Confidence,
    /// The seed of every random method.
    pub seed: u64,
    /// A beta to test.
    pub beta0: Option<f64>,
    /// A theta to test.
    pub theta0: Option<f64>,
    /// A lambda to test.
    pub lambda0: Option<f64>,
    /// A beta known beforehand, for the bounds on lambda and the goodness of fit.
    pub known_beta: Option<f64>,
    /// The further age over which to forecast failures and cost. On a calendar clock it is in
    /// days, and a request may also give a time such as `90d` or `6mo`.
    pub period: Option<f64>,
    /// The length of a mission, in units of age, given as `period` is.
    pub mission: Option<f64>,
    /// The cost of one repair.
    pub repair_cost: Option<f64>,
    /// The cost of an overhaul that makes a unit as good as new.
    pub overhaul_cost: Option<f64>,
}

impl Options {
    /// These options, with a fleet's own period where they give none.
    pub(crate) fn or_period(self, period: Option<f64>) -> Self {
        Self { period: self.period.or(period), ..self }
    }

    /// Checks the ranges. The error starts with the field's name.
    pub(crate) fn validate(&self) -> Result<(), String> {
        // Wide enough for any use, and narrow enough that no statistic overflows.
        const SHAPE: f64 = 1e6;
        const OTHER: f64 = 1e100;
        let given = [
            ("beta0", self.beta0, SHAPE),
            ("theta0", self.theta0, OTHER),
            ("lambda0", self.lambda0, OTHER),
            ("known_beta", self.known_beta, SHAPE),
            ("period", self.period, OTHER),
            ("mission", self.mission, OTHER),
            ("repair_cost", self.repair_cost, OTHER),
            ("overhaul_cost", self.overhaul_cost, OTHER),
        ];
        given.into_iter().try_for_each(|(name, value, most)| match value {
            Some(value) if !(value.is_normal() && value > 0.0 && value <= most) => {
                Err(format!("{name} must be above 0 and at most {most:e}, not {value:?}"))
            }
            _ => Ok(()),
        })
    }
}
