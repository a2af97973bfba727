//! When to replace a unit under warranty, given normal units and lemons or a spread of rates.

mod fixed_k;
mod optimal;
pub mod planner;
mod problem;
pub mod spread;
#[cfg(test)]
mod tests;
mod warranty;

use self::fixed_k::FixedK;
pub use self::fixed_k::MAX_K;
use self::optimal::Optimal;
use self::problem::Problem;
pub use self::warranty::{ExpectedCost, ReplacementModel, Threshold, Warranty};
use super::settings::{ReplacementPolicy, WarrantySettings};
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::wording::{age, counted, figure};

/// Closer classes cannot be told apart in time, and would take long to plan for.
const LEAST_PLANNED_RATIO: f64 = 1.1;
/// Normal units that never fail are planned for as if they did this much less often than lemons.
const GREATEST_PLANNED_RATIO: f64 = 1e9;
/// A lemon that fails more often than this under warranty comes from a horizon in the wrong unit.
const MOST_EXPECTED_FAILURES: f64 = 1e9;
/// A plan is kept until one of its parameters has moved by this share, which is about as
/// exactly as it is solved.
const MATERIAL_MOVE: f64 = 1e-3;
/// The report lists this many thresholds. Few units live to meet a later one.
const TABLE_ROWS: usize = 30;

const OUT_OF_RANGE: Unsupported =
    Unsupported::OutOfRange("the number of failures expected under warranty");
/// The condition under (15). A replacement ends all cost, so every new unit would be due.
const TOO_CHEAP: Unsupported = Unsupported::Assumption(
    "replacement_cost is below a normal unit's repairs under warranty, so replacing every unit \
     would look cheapest; include the new unit's own repairs in it",
);

/// What a plan says of a unit under warranty.
#[derive(Debug, Clone, Copy)]
pub struct Verdict {
    /// Whether the policy replaces it.
    pub due: bool,
    /// The probability that it is a lemon.
    pub probability: f64,
    /// What replacing it now saves on average, against repairing it to the horizon.
    pub saving: f64,
}

/// Both policies, solved for one model under one warranty.
#[derive(Debug, Clone)]
pub struct Plan {
    terms: WarrantySettings,
    /// From age to exposure: its mean count is 1 at the horizon.
    clock: PowerLaw,
    problem: Problem,
    fixed_k: Option<FixedK>,
    optimal: Optimal,
}

impl Plan {
    /// The plan for a `share` of lemons at `ratio` times the `normal` rate. It is `earlier` where
    /// that was made, under the same terms, for nearly the same model.
    pub fn new(
        terms: &WarrantySettings,
        normal: &PowerLaw,
        ratio: f64,
        share: f64,
        earlier: Option<Self>,
    ) -> Estimate<Self> {
        let problem = problem(terms, normal, ratio, share)?;
        if let Some(plan) = earlier.filter(|plan| plan.still_serves(&problem, normal.beta)) {
            return Ok(plan);
        }
        Ok(Self {
            terms: *terms,
            clock: PowerLaw::through(terms.horizon.ln(), 0.0, normal.beta),
            problem,
            fixed_k: FixedK::solve(&problem, terms.alpha),
            optimal: Optimal::solve(&problem),
        })
    }

    fn still_serves(&self, problem: &Problem, beta: f64) -> bool {
        let Problem { normal, lemon, share, .. } = self.problem;
        let moves = [
            problem.normal / normal,
            problem.lemon / lemon,
            problem.share / share,
            beta / self.clock.beta,
        ];
        moves.iter().all(|ratio| (ratio - 1.0).abs() < MATERIAL_MOVE)
    }

    pub fn warranty(&self) -> Warranty {
        let never = self.problem.repairs_left(self.problem.share, 0.0);
        let cost = |saving: f64| (never - saving) * self.terms.repair_cost;
        let thresholds = self.optimal.corners.iter().take(TABLE_ROWS).map(|corner| Threshold {
            failures: corner.failures,
            before_age: self.clock.age_at_count(corner.exposure),
        });
        Warranty {
            model: ReplacementModel::TwoClasses,
            k: self.k(),
            critical_age: self.critical_age().filter(|age| age.is_finite()),
            type_ii_error: self.fixed_k.map(|rule| rule.type_ii_error),
            expected_cost: ExpectedCost {
                never: cost(0.0),
                fixed_k: cost(self.fixed_k.map_or(0.0, |rule| rule.saving(&self.problem))),
                optimal: cost(self.optimal.saving),
            },
            thresholds: thresholds.collect(),
        }
    }

    pub fn k(&self) -> Option<u32> {
        self.fixed_k.map(|rule| rule.k)
    }

    fn critical_age(&self) -> Option<f64> {
        self.fixed_k.map(|rule| self.clock.age_at_count(rule.critical))
    }

    /// A cheap test that most units fail; none that fails it is due.
    pub fn could_be_due(&self, unit: &Observation) -> bool {
        let fewest = match self.terms.policy {
            ReplacementPolicy::FixedK => self.k().map(u64::from),
            ReplacementPolicy::Optimal => (self.optimal.corners.first())
                .map(|first| if unit.is_complete() { first.failures } else { 1 }),
        };
        unit.end < self.terms.horizon && fewest.is_some_and(|fewest| unit.failures() >= fewest)
    }

    /// `None` once the unit's warranty has ended. Only the fixed-k rule reads `first_ages`, the
    /// ages of its first timed failures.
    pub fn judge(&self, unit: &Observation, first_ages: &[f64]) -> Option<Verdict> {
        if unit.end >= self.terms.horizon {
            return None;
        }
        let exposure = self.clock.mean_count(unit.end);
        let observed = if unit.is_complete() { exposure } else { self.clock.expected(unit) };
        let due = match self.terms.policy {
            ReplacementPolicy::FixedK => self.fails_fixed_k(unit, first_ages),
            ReplacementPolicy::Optimal => {
                self.optimal.is_due(&self.problem, unit.failures(), observed, exposure)
            }
        };
        let probability = self.problem.posterior(unit.failures() as f64, observed);
        let repairs = self.problem.repairs_left(probability, exposure) - self.problem.price;
        // Between its corners the boundary is interpolated, and must never advise a loss.
        let due = due && (repairs > 0.0 || self.terms.policy == ReplacementPolicy::FixedK);
        Some(Verdict { due, probability, saving: repairs * self.terms.repair_cost })
    }

    /// What replacing a unit saves, if it fails at `ratio` times the normal rate.
    pub fn saving_at(&self, ratio: f64, unit: &Observation) -> f64 {
        let repairs = ratio * self.problem.repairs_left(0.0, self.clock.mean_count(unit.end));
        (repairs - self.problem.price) * self.terms.repair_cost
    }

    /// The test keeps its size with late entry and gaps, because it counts observed exposure alone.
    fn fails_fixed_k(&self, unit: &Observation, first_ages: &[f64]) -> bool {
        let Some(rule) = self.fixed_k else { return false };
        let kth_by = match (rule.k - 1).checked_sub(unit.lost) {
            Some(index) => first_ages.get(index as usize).copied(),
            None => Some(unit.lost_before),
        };
        kth_by.is_some_and(|age| {
            let windows = unit.windows().map(|(from, to)| self.clock.between(from, to.min(age)));
            windows.sum::<f64>() < rule.critical
        })
    }

    /// The advice, to follow a sentence on the unit's failures.
    pub fn advice(&self, saving: f64, age_label: Option<&str>) -> String {
        let outcome = outcome(&self.terms, saving, age_label);
        match self.fixed_k.zip(self.critical_age()) {
            Some((rule, critical)) if self.terms.policy == ReplacementPolicy::FixedK => format!(
                "The fixed-k rule replaces a unit with {} before {}; doing so now {outcome}",
                counted(rule.k.into(), "failure"),
                age(critical.min(self.terms.horizon), age_label),
            ),
            _ => format!("Replacing it now {outcome}"),
        }
    }
}

/// "is expected to save 12 against repairs up to 4 years".
fn outcome(terms: &WarrantySettings, saving: f64, age_label: Option<&str>) -> String {
    format!(
        "is expected to {} {} against repairs up to {}",
        if saving < 0.0 { "lose" } else { "save" },
        figure(saving.abs(), 2),
        age(terms.horizon, age_label),
    )
}

fn problem(
    terms: &WarrantySettings,
    normal: &PowerLaw,
    ratio: f64,
    share: f64,
) -> Estimate<Problem> {
    if !(ratio >= LEAST_PLANNED_RATIO && share > 0.0 && share < 1.0) {
        return Err(Unsupported::Assumption(
            "the model has no class that fails clearly more often",
        ));
    }
    let lemon = normal.scaled(ratio).mean_count(terms.horizon);
    let normal = lemon / ratio.min(GREATEST_PLANNED_RATIO);
    if !(normal.is_normal() && lemon <= MOST_EXPECTED_FAILURES) {
        return Err(OUT_OF_RANGE);
    }
    let price = terms.replacement_cost / terms.repair_cost;
    if price <= normal {
        return Err(TOO_CHEAP);
    }
    Ok(Problem { normal, lemon, share, price })
}
