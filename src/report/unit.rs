//! One unit's report: a cheap form for every unit of a fleet, and its costly detail on request.

mod detail;
mod estimates;
#[cfg(test)]
mod tests;

use std::slice;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::detail::{LambdaDetail, ThetaDetail, UnitDetail};
pub use self::estimates::{Current, Fit, IntervalMethod, KnownShape, Shape};
use super::options::Options;
use crate::event::summary::UnitSummary;
use crate::policy::flag::Flag;
use crate::policy::lemon::FleetModel;
use crate::stats::confidence::Interval;
use crate::stats::observation::Observation;
use crate::stats::planning::forecast::{Bounded, intensity_and_mtbf};
use crate::stats::power_law;
use crate::warning::{Concern, Figure, Surface, Warning, Warnings};
use crate::wording::{age, counted};

/// One unit's results. What the data cannot support is null, with the cause in `warnings`: its own,
/// or the fleet's for a figure that rests on the fleet's models.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct UnitReport {
    /// The unit's name.
    pub unit: String,
    /// The greatest age to which it has been observed, counted from its last renewal.
    pub age: f64,
    /// All its failures, with those whose ages are lost or left out of the fit.
    pub failure_count: u64,
    /// Whether it has left service.
    pub retired: bool,
    /// The probability that it is in the worse class of the fleet's two-point mixture.
    pub posterior: Option<f64>,
    /// The probability that it is a lemon under the rule in force, where that rule has a model.
    pub lemon_probability: Option<f64>,
    /// Its failure rate over a normal unit's, shrunk toward the fleet's.
    pub rate_ratio: Option<Bounded>,
    /// The failures expected of a normal unit over the same ages.
    pub expected_failures: Option<f64>,
    /// Its active flags.
    pub flags: Vec<Flag>,
    /// The maximum-likelihood fit to this unit alone.
    pub fit: Option<Fit>,
    /// Inference on beta from this unit alone.
    pub shape: Option<Shape>,
    /// The mean time between failures at its present age. The interval comes only with `detail`.
    pub mtbf: Option<Current>,
    /// The interval for lambda, by the method that `detail` names. It comes only with `detail`.
    #[schema(value_type = Option<Vec<f64>>)]
    pub lambda_interval: Option<Interval>,
    /// The costly intervals and tests, where they were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<Box<UnitDetail>>,
    /// What was left out or could not be estimated, and why.
    pub warnings: Vec<String>,
    /// The same warnings in the same order, each with its code, facts and remedy.
    #[serde(default)]
    pub warning_details: Vec<Warning>,
    /// How often it was renewed. Its estimates and flags are of its life since the last time.
    #[serde(default)]
    pub renewal_count: u64,
    /// Its cumulative age at its last renewal.
    #[serde(default)]
    pub renewed_at_age: Option<f64>,
    /// Those of `failure_count` that came after that renewal.
    #[serde(default)]
    pub failures_since_renewal: Option<u64>,
}

/// What is known of a unit before its report is made.
#[derive(Debug, Clone)]
pub struct UnitFacts<'a> {
    pub name: &'a str,
    pub summary: &'a UnitSummary,
    pub observation: &'a Observation,
    pub model: &'a FleetModel,
    pub flags: Vec<Flag>,
}

impl UnitReport {
    /// The failures that go with its `age`.
    pub(crate) fn life_failures(&self) -> u64 {
        self.failures_since_renewal.unwrap_or(self.failure_count)
    }

    /// "3 failures by 500 km", and what a renewal has set aside.
    pub(crate) fn record(&self, age_unit: Option<&str>) -> String {
        let failures = counted(self.life_failures() as f64, "failure");
        let record = format!("{failures} by {}", age(self.age, age_unit));
        let Some(meter) = self.renewed_at_age else { return record };
        let renewal = match self.renewal_count {
            1 => "its renewal".into(),
            count => format!("the last of its {count} renewals"),
        };
        let before =
            counted(self.failure_count.saturating_sub(self.life_failures()) as f64, "failure");
        format!("{record} since {renewal} at {}, and {before} before", age(meter, age_unit))
    }

    /// The cheap form, whose work does not grow with the unit's failures.
    pub(crate) fn new(facts: UnitFacts, options: &Options, surface: Surface) -> Self {
        let UnitFacts { name, summary, observation, model, flags } = facts;
        let (alone, mut warnings) = (slice::from_ref(observation), Warnings::default());
        let unfitted = summary.failures_left_out(observation);
        if unfitted > 0 {
            warnings.push(Concern::UnitFailuresLeftOut { failure_count: unfitted });
        }
        let law = warnings.note(Figure::Fit, power_law::fit(alone));
        let current = law
            .and_then(|law| warnings.note(Figure::Mtbf, intensity_and_mtbf(&law, observation.end)));
        let assessment = model.assess(observation);
        let rate_ratio =
            assessment.rate_ratio.zip(model.rate_ratio_interval(observation, options.confidence));
        let fit = law.map(|law| Fit::new(&law, &mut warnings));
        let shape = law.and_then(|law| Shape::new(alone, &law, options, &mut warnings));
        let (warnings, warning_details) = warnings.into_lists(surface);
        Self {
            unit: name.into(),
            age: observation.end,
            failure_count: summary.failure_count(),
            retired: summary.is_retired(),
            posterior: assessment.posterior,
            lemon_probability: assessment.probability,
            rate_ratio: rate_ratio.map(|(estimate, interval)| Bounded::new(estimate, interval)),
            expected_failures: assessment.normal_failures,
            flags,
            fit,
            shape,
            mtbf: current.map(|(_, mtbf)| Current::new(mtbf, None)),
            lambda_interval: None,
            detail: None,
            warnings,
            warning_details,
            renewal_count: summary.renewals().len() as u64,
            renewed_at_age: summary.last_renewal().map(|renewal| renewal.meter.max(0.0)),
            failures_since_renewal: summary.last_renewal().map(|_| summary.life_failure_count()),
        }
    }
}
