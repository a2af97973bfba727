//! One unit's report: a cheap form for every unit of a fleet, and its costly detail on request.

mod detail;
mod estimates;
mod story;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::slice;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::detail::{LambdaDetail, ThetaDetail, UnitDetail};
pub use self::estimates::{Current, Fit, IntervalMethod, KnownShape, Shape};
use self::story::Story;
use super::options::Options;
use super::planning::Basis;
use crate::event::Clock;
use crate::event::summary::UnitSummary;
use crate::policy::flag::{Flag, FlagKind};
use crate::policy::fleet_state::FleetState;
use crate::policy::form::outlook::{Outlook, Outlooks};
use crate::policy::lemon::FleetModel;
use crate::stats::confidence::Interval;
use crate::stats::form::Track;
use crate::stats::observation::Observation;
use crate::stats::planning::forecast::{Bounded, intensity_and_mtbf};
use crate::stats::power_law;
use crate::warning::{Concern, Figure, Surface, Warning, Warnings};
use crate::wording::percent;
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
    /// The probability that it is a lemon under the rule in force. Null where that rule has no
    /// model, or the fleet shows no bad class.
    pub lemon_probability: Option<f64>,
    /// Its failure rate over that of a normal unit with its attributes, shrunk toward the fleet's.
    pub rate_ratio: Option<Bounded>,
    /// The failures expected of such a normal unit over the same ages.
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
    /// The incidents that flags count its failures as, since any renewal.
    #[serde(default)]
    pub incident_count: u64,
    /// Its age at its last failure.
    #[serde(default)]
    pub last_failure_age: Option<f64>,
    /// When that was, on a calendar clock.
    #[serde(default)]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_failure_time: Option<Timestamp>,
    /// Its present rate over the average of the others. Null unless its record stands out.
    #[serde(default)]
    pub present_rate_ratio: Option<f64>,
    /// The probability that it is a bad actor. Null for a lemon, and unless its record stands out.
    #[serde(default)]
    pub bad_actor_probability: Option<f64>,
    /// Why it has no such flag, where either probability is a half or more.
    #[serde(default)]
    pub why_not_flagged: Option<String>,
    /// Its failures in the coming period, where there is one and the unit is in service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outlook: Option<Outlook>,
    /// The value that holds of each of its attributes, as text.
    #[serde(default)]
    pub attributes: BTreeMap<String, String>,
    /// The present rate of units with those attributes over the fleet's average, where any are fitted.
    #[serde(default)]
    pub group_rate_ratio: Option<f64>,
}

/// What is known of a unit before its report is made.
#[derive(Debug, Clone)]
pub struct UnitFacts<'a> {
    pub name: &'a str,
    pub summary: &'a UnitSummary,
    pub clock: Clock,
    /// As the model's form has marked it.
    pub observation: &'a Observation,
    pub model: &'a FleetModel,
    pub flags: Vec<Flag>,
    /// Whether people have dismissed its `lemon` or `bad_actor` flag.
    pub is_dismissed: bool,
    pub outlooks: Option<&'a Outlooks>,
}

impl<'a> UnitFacts<'a> {
    /// Of a unit of a fleet that is held in memory.
    pub fn of(
        state: &'a FleetState,
        name: &'a str,
        summary: &'a UnitSummary,
        outlooks: Option<&'a Outlooks>,
    ) -> Option<Self> {
        Some(Self {
            name,
            summary,
            clock: state.settings().clock,
            observation: state.observation(name)?,
            model: state.model(),
            flags: state.flags(name).to_vec(),
            is_dismissed: false,
            outlooks,
        })
    }

    fn track(&self) -> Track<'a> {
        let (trail, day_zero) = (self.summary.trail(), self.summary.day_zero(self.clock));
        let is_serving = !self.summary.is_retired() && !self.summary.is_ageless(self.clock);
        Track::new(self.observation, trail, day_zero, is_serving)
            .among(self.model.form.effects.peers_of(self.summary.attributes()))
    }

    /// The outlooks, with the track as they read it: they have learned effects of their own.
    fn outlook(&self) -> Option<(&'a Outlooks, Track<'a>)> {
        let outlooks = self.outlooks?;
        Some((outlooks, self.track().among(outlooks.peers_of(self.summary.attributes()))))
    }

    /// The fleet's basis, such that the unit's own forecast is its outlook.
    pub fn basis(&self, fleet: Option<Basis>) -> Option<Basis> {
        let mut basis = fleet?;
        basis.outlook = self.outlook().and_then(|(outlooks, track)| outlooks.forecast(&track));
        Some(basis)
    }
}

impl UnitReport {
    /// What puts it before the other units: its outlook where it has one, or else its rate.
    fn concern(&self) -> (f64, f64) {
        let rate = self.rate_ratio.map_or(0.0, |ratio| ratio.estimate);
        (self.outlook.map_or(0.0, |outlook| outlook.expected), rate)
    }

    pub(crate) fn worst_first(&self, other: &Self) -> Ordering {
        other.concern().partial_cmp(&self.concern()).unwrap_or(Ordering::Equal)
    }

    /// Its probabilities in words, the one behind its flag alone where it has such a flag.
    pub(crate) fn chances(&self) -> Vec<String> {
        let is_bad_actor = self.flags.iter().any(|flag| flag.kind == FlagKind::BadActor);
        let lemon =
            self.lemon_probability.filter(|_| !is_bad_actor || self.why_not_flagged.is_some());
        let chances = [(lemon, "a lemon"), (self.bad_actor_probability, "a bad actor")];
        let worded = |(chance, what)| Some(format!("{} likely {what}", percent(chance?)));
        chances.into_iter().filter_map(worded).collect()
    }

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
        let (track, trail, outlook) = (facts.track(), facts.summary.trail(), facts.outlook());
        let is_ageless = facts.summary.is_ageless(facts.clock);
        let UnitFacts { name, summary, observation, model, flags, .. } = facts;
        let (alone, mut warnings) = (slice::from_ref(observation), Warnings::default());
        if let Some(doubt) = model.failures_only.filter(|_| outlook.is_some() || !flags.is_empty())
        {
            warnings.caution(doubt.concern());
        }
        if model.counts_for_spans {
            warnings.caution(Concern::CountsForSpans {});
        }
        if is_ageless {
            warnings.caution(Concern::UnitsWithoutStart { unit_count: 1 });
        }
        let unfitted = summary.failures_left_out(observation);
        if unfitted > 0 {
            warnings.push(Concern::UnitFailuresLeftOut { failure_count: unfitted });
        }
        let law = warnings
            .note(Figure::Fit, model.knows_failure_ages().and_then(|()| power_law::fit(alone)));
        let current = law
            .and_then(|law| warnings.note(Figure::Mtbf, intensity_and_mtbf(&law, observation.end)));
        let assessment = model.assess(observation);
        let effects = &model.form.effects;
        let in_group =
            |chance| effects.lemon_probability(chance, effects.places(summary.attributes()));
        let story = Story::new(
            &track,
            model,
            assessment.probability.map(in_group),
            &flags,
            facts.is_dismissed,
        );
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
            rate_ratio: rate_ratio.map(|(estimate, interval)| Bounded::new(estimate, interval)),
            lemon_probability: story.lemon_probability,
            expected_failures: assessment
                .normal_failures
                .map(|count| count * model.peers_of_normal(&track)),
            group_rate_ratio: model.form.peers_now(&track),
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
            incident_count: observation.incidents(),
            last_failure_age: trail.last(),
            last_failure_time: trail.last().and_then(|age| track.time_at(age)),
            present_rate_ratio: story.form.map(|form| form.rate_ratio),
            bad_actor_probability: story.bad_actor_probability,
            why_not_flagged: story.note.map(Into::into),
            outlook: outlook.and_then(|(outlooks, track)| outlooks.of(&track, options.confidence)),
            attributes: summary
                .attributes()
                .map(|(name, value)| (name.into(), value.into()))
                .collect(),
        }
    }
}
