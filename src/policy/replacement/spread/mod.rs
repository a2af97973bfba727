//! The optimal policy for a fleet whose rates spread, with no separate bad class.
//!
//! It decides on incidents, and charges each for the failures that an incident brings.

mod evidence;
mod stopping;
#[cfg(test)]
mod tests;

pub use self::evidence::Spread;
use self::stopping::Stopping;
use super::{
    ExpectedCost, MATERIAL_MOVE, MOST_EXPECTED_FAILURES, OUT_OF_RANGE, ReplacementModel,
    TABLE_ROWS, TOO_CHEAP, Threshold, Warranty, outcome,
};
use crate::policy::settings::WarrantySettings;
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::Estimate;

/// A saving under this part of the replacement's cost is within the error of anyone's costs.
const LEAST_SAVING: f64 = 0.05;
/// The table of thresholds is searched over this many counts.
const MOST_SEARCHED: usize = 20_000;

/// What a plan says of a unit under warranty.
#[derive(Debug, Clone, Copy)]
pub struct SpreadVerdict {
    pub due: bool,
    /// What replacing it now saves on average, against repairing it to the horizon.
    pub saving: f64,
    /// An average unit's failures over the same ages.
    pub average_failures: f64,
}

/// Counts in it are of clumps, which are incidents wherever those come singly.
#[derive(Debug, Clone)]
pub struct SpreadPlan {
    terms: WarrantySettings,
    spread: Spread,
    /// Of the gamma law that decisions assume.
    shape: f64,
    /// An average unit's count under warranty.
    mean: f64,
    /// The cost of a replacement, in those of a clump.
    price: f64,
    stopping: Stopping,
    /// The shape, mean and price that `stopping` was solved for.
    solved_for: [f64; 3],
}

impl SpreadPlan {
    /// Decisions lean one standard error toward keeping a unit, in both the spread and the failures
    /// to come: a replacement cannot be undone, and the fleet's next failures will say more.
    pub fn new(terms: &WarrantySettings, spread: Spread, earlier: Option<Self>) -> Estimate<Self> {
        let Spread { rates, failures_per_incident, .. } = spread;
        let mean = rates.law.mean_count(terms.horizon) / rates.clumping;
        let clump_cost = terms.repair_cost * failures_per_incident * rates.clumping;
        let price = terms.replacement_cost / clump_cost;
        let shape = (rates.variance_error / rates.variance).exp() / rates.variance;
        let wary_price = price * rates.extrapolation_error(terms.horizon).exp();
        let figures = [mean, shape, mean / shape, wary_price];
        if !(figures.iter().all(|figure| figure.is_normal()) && mean <= MOST_EXPECTED_FAILURES) {
            return Err(OUT_OF_RANGE);
        }
        if price <= mean {
            return Err(TOO_CHEAP);
        }
        let wanted = [shape, mean, wary_price];
        let serves = |plan: &Self| {
            plan.solved_for
                .iter()
                .zip(wanted)
                .all(|(old, new)| (new / old - 1.0).abs() < MATERIAL_MOVE)
        };
        let (stopping, solved_for) = match earlier.filter(serves) {
            Some(plan) => (plan.stopping, plan.solved_for),
            None => (Stopping::solve(shape, mean, wary_price), wanted),
        };
        Ok(Self { terms: *terms, spread, shape, mean, price, stopping, solved_for })
    }

    /// The expected costs are those at the estimates themselves.
    pub fn warranty(&self) -> Warranty {
        let best = Stopping::solve(self.spread.rates.variance.recip(), self.mean, self.price);
        let (never, optimal) = (self.cost(self.mean), self.cost(self.mean - best.saving));
        Warranty {
            model: ReplacementModel::Spread,
            k: None,
            critical_age: None,
            type_ii_error: None,
            expected_cost: ExpectedCost { never, fixed_k: never, optimal },
            thresholds: self.thresholds(),
        }
    }

    fn thresholds(&self) -> Vec<Threshold> {
        let Spread { rates, counting, .. } = self.spread;
        let clock = PowerLaw::through(self.terms.horizon.ln(), self.mean.ln(), rates.law.beta);
        let row = |incidents: u64| {
            let count = incidents as f64 / rates.clumping;
            let (weight, limit) = (self.shape + count, self.limit(count));
            let expected = (weight * self.mean - limit * self.shape) / (weight + limit);
            (expected > 0.0).then(|| Threshold {
                failures: incidents.saturating_add(counting.drops_last().into()),
                before_age: clock.age_at_count(expected),
            })
        };
        (self.fewest()..=u64::MAX).take(MOST_SEARCHED).filter_map(row).take(TABLE_ROWS).collect()
    }

    /// With fewer incidents, even a unit of age 0 would cost less to keep.
    fn fewest(&self) -> u64 {
        let count = self.shape * (self.price / self.mean - 1.0);
        ((count * self.spread.rates.clumping) as u64).max(1)
    }

    fn limit(&self, count: f64) -> f64 {
        self.stopping.limit(count).max((1.0 + LEAST_SAVING) * self.price)
    }

    fn cost(&self, count: f64) -> f64 {
        count / self.price * self.terms.replacement_cost
    }

    /// A cheap test that most units fail; none that fails it is due.
    pub fn could_be_due(&self, unit: &Observation) -> bool {
        unit.end < self.terms.horizon && unit.failures() >= self.fewest()
    }

    /// `None` once the unit's warranty has ended.
    pub fn judge(&self, unit: &Observation) -> Option<SpreadVerdict> {
        let Spread { rates, failures_per_incident, .. } = self.spread;
        let (incidents, expected) = self.spread.evidence(unit);
        let count = incidents / rates.clumping;
        let rate_ratio = (self.shape + count) / (self.shape + expected / rates.clumping);
        let left = rate_ratio * rates.law.between(unit.end, self.terms.horizon) / rates.clumping;
        (unit.end < self.terms.horizon).then(|| SpreadVerdict {
            due: count > 0.0 && left > self.limit(count),
            saving: self.cost(left - self.price),
            average_failures: expected * failures_per_incident,
        })
    }

    /// The advice, to follow a sentence on the unit's failures.
    pub fn advice(&self, saving: f64, age_label: Option<&str>) -> String {
        format!("Replacing it now {}", outcome(&self.terms, saving, age_label))
    }
}
