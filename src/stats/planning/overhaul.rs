//! The overhaul age of least cost under minimal repair (Barlow and Hunter 1960, in Crow 1975, 4.3).

use serde::{Deserialize, Serialize};

use crate::stats::power_law::{PowerLaw, exp_in_range};
use crate::stats::unsupported::{Estimate, Unsupported};

/// When to overhaul, if an overhaul makes a unit as good as new and a repair does not.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Overhaul {
    /// The age at which overhauls give the least cost in the long run.
    pub age: f64,
    /// That cost, of repairs and overhauls together, for each unit of age.
    pub cost_rate: f64,
}

/// Minimises (repair cost times lambda T^beta + overhaul cost) / T.
pub fn optimum(law: &PowerLaw, repair_cost: f64, overhaul_cost: f64) -> Estimate<Overhaul> {
    if law.beta <= 1.0 {
        return Err(Unsupported::Assumption(
            "failures do not speed up with age, so an overhaul never pays",
        ));
    }
    let repairs = overhaul_cost / (repair_cost * (law.beta - 1.0));
    let log_age = (repairs.ln() - law.ln_lambda) / law.beta;
    let log_cost = (overhaul_cost + repairs * repair_cost).ln();
    Ok(Overhaul {
        age: exp_in_range(log_age, "the overhaul age")?,
        cost_rate: exp_in_range(log_cost - log_age, "the cost")?,
    })
}
