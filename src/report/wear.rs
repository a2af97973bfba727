//! Whether a fleet wears out, judged on the failures that can show it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::options::Options;
use super::unit::Shape;
use crate::stats::confidence::Interval;
use crate::stats::observation::{Failure, History, Observation};
use crate::stats::outage::{Outage, outage_at};
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::trail::is_within;
use crate::warning::Warnings;

/// Inference on beta without the failures in outages, and with each incident counted once.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Wear {
    /// Above 1, the fleet's units wear out. It is Crow's conditional estimate where that exists.
    pub beta: f64,
    /// Its confidence interval.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
    /// The two-sided p-value of beta = 1.
    pub trend_p: f64,
    /// The failures that do not count here. With none, the figures are those of `shape`.
    pub failures_left_out: u64,
}

impl Wear {
    /// `whole` is the fit to every failure. A failure within `incident_window` of its unit's last
    /// belongs to the same incident; at 0, each counts. Merging takes most from a fleet's busiest
    /// ages, and would turn a bad start into wear, so it may lessen a sign of wear but never add one.
    pub(super) fn new(
        whole: Option<(PowerLaw, Shape)>,
        histories: &[History],
        outages: &[Outage],
        incident_window: f64,
        options: &Options,
    ) -> Option<Self> {
        let at = |window| Self::at_window(whole, histories, outages, window, options);
        let merged = at(incident_window)?;
        let unmerged = (incident_window > 0.0 && merged.beta > 1.0).then(|| at(0.0)).flatten();
        Some(unmerged.filter(|unmerged| unmerged.beta < merged.beta).unwrap_or(merged))
    }

    fn at_window(
        whole: Option<(PowerLaw, Shape)>,
        histories: &[History],
        outages: &[Outage],
        incident_window: f64,
        options: &Options,
    ) -> Option<Self> {
        let thinned = |unit| thinned(unit, outages, incident_window);
        let failures_left_out =
            histories.iter().map(|unit| unit.observation.timed - thinned(unit).timed).sum();
        let (law, shape) = if failures_left_out == 0 {
            whole?
        } else {
            let units: Vec<_> = histories.iter().map(thinned).collect();
            let law = power_law::fit(&units).ok()?;
            (law, Shape::new(&units, &law, options, &mut Warnings::default())?)
        };
        let (beta, Shape { interval, trend_p, .. }) =
            (shape.conditional.unwrap_or(law.beta), shape);
        Some(Self { beta, interval, trend_p, failures_left_out })
    }
}

/// What the words on a fleet's trend follow: its `shape`, with the figures of its `wear`.
pub fn trend(shape: Option<Shape>, wear: Option<Wear>, has_outages: bool) -> Option<Shape> {
    match wear {
        Some(Wear { beta, interval, trend_p, failures_left_out: 1.. }) => {
            Some(Shape { conditional: Some(beta), interval, trend_p, ..shape? })
        }
        _ => shape.filter(|_| !has_outages),
    }
}

fn thinned(unit: &History, outages: &[Outage], window: f64) -> Observation {
    let mut kept = unit.observation.clone();
    let mut before = None;
    for &Failure { age, count, .. } in &unit.failures {
        let is_in_outage = unit.day_zero.and_then(|zero| outage_at(outages, zero + age)).is_some();
        let follows = window > 0.0 && before.is_some_and(|before| is_within(age - before, window));
        let counted = match (is_in_outage || follows, window > 0.0) {
            (true, _) => 0,
            (false, true) => count.min(1),
            (false, false) => count,
        };
        kept.timed = kept.timed.saturating_sub((count - counted).into());
        kept.sum_log_ages -= f64::from(count - counted) * age.ln();
        if counted == 0 && age >= kept.end && before != Some(age) {
            kept.failure_truncated = false;
        }
        before = Some(age);
    }
    if kept.timed == 0 {
        kept.sum_log_ages = 0.0;
    }
    kept
}
