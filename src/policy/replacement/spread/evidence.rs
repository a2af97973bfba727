//! Whether a fleet's incidents show a spread of rates that money may be spent on.

use std::borrow::Cow;

use crate::policy::lemon::{FleetModel, required};
use crate::stats::counting::Counting;
use crate::stats::lasting_spread::LastingSpread;
use crate::stats::observation::Observation;

/// About this share of the fleets with one rate ever get a plan, however often they are looked at.
/// Every replacement in such a fleet loses money, so it is far below the share allowed for a flag.
const FALSE_PLANS: f64 = 0.001;
/// The ages of one burst can pass for those of separate faults by chance, but hardly those of this
/// many. So a spread must rest on this many units' worth of evidence.
const LEAST_BREADTH: f64 = 5.0;
/// A plan holds its flags until its statistic falls below this part of what showed the spread.
const KEPT_EVIDENCE: f64 = 0.5;
/// Clumps alone fall this many errors short of explaining their counts at one look in 10,000.
const LEAST_SHORTFALL: f64 = 3.7;
/// Clumps that are long beside the units' ages are measured short. So the spread must add this many
/// times what they do to the variance of a count,
const TIMES_CLUMPS: f64 = 2.0;
/// and, while quick returns may not show as clumps at all, this part of chance's variance besides.
const YOUNG_MARGIN: f64 = 0.5;
/// That is until a typical unit has been watched through this part of its warranty's failures.
const YOUNG_UNTIL: f64 = 0.5;

/// A spread of rates that a fleet's incidents show.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    pub(super) rates: LastingSpread,
    pub(super) counting: Counting,
    pub(super) failures_per_incident: f64,
    /// False while the evidence is enough to keep flags, but not to raise them.
    pub is_shown: bool,
}

impl Spread {
    /// `units` are those of the model.
    pub fn of(model: &FleetModel, units: &[Observation], horizon: f64) -> Option<Self> {
        let failures_per_incident = model.failures_per_incident.max(1.0);
        let required = required(FALSE_PLANS, model.failure_count as f64 / failures_per_incident);
        let kept = KEPT_EVIDENCE * required;
        let frailty = model.incident_frailty.filter(|frailty| frailty.statistic >= kept)?;
        let counting = model.incident_counting;
        let rates =
            LastingSpread::of(&frailty, units.iter().map(|unit| incidents(counting, unit)))?;
        let is_young = rates.usual_count < YOUNG_UNTIL * rates.law.mean_count(horizon);
        let margin =
            TIMES_CLUMPS * (rates.clumping - 1.0) + if is_young { YOUNG_MARGIN } else { 0.0 };
        let is_shown = rates.statistic >= required
            && rates.breadth >= LEAST_BREADTH
            && rates.shortfall >= LEAST_SHORTFALL
            && rates.variance * rates.usual_count > margin;
        let spread = Self { rates, counting, failures_per_incident, is_shown };
        (rates.statistic >= kept && !model.age_explained.withholds_class).then_some(spread)
    }

    /// A unit's incidents, and those expected of an average unit over the ages observed.
    pub(super) fn evidence(&self, unit: &Observation) -> (f64, f64) {
        (incidents(self.counting, unit).failures() as f64, self.rates.law.expected_incidents(unit))
    }
}

/// The unit with one failure for each incident that counts. The plan reads no other record of it.
fn incidents(counting: Counting, unit: &Observation) -> Cow<'_, Observation> {
    counting.view(unit)
}
