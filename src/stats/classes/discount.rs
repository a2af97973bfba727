//! How much a count of failures really says of a unit's rate.

use serde::{Deserialize, Serialize};

use crate::stats::totals::Totals;

/// A count beyond this is scaled down to it, with its exposure. That leaves a rate uncertain by a
/// tenth, which the grid resolves, and no real machine holds its rate more exactly.
pub const GREATEST_COUNT: f64 = 100.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Discount {
    /// Where ages are known only at failures, the quiet time after each unit's last one is
    /// missing, and one early failure would look like a huge rate. Given the last failure's age,
    /// the earlier ones are still a Poisson count, so only they are used.
    pub drops_last: bool,
}

impl Discount {
    pub fn of(totals: &Totals) -> Self {
        Self { drops_last: totals.ends_at_failures() }
    }

    /// The Poisson count and mean that stand for these failures and their expected number.
    pub fn apply(&self, failures: f64, expected: f64) -> (f64, f64) {
        let divisor = (failures / GREATEST_COUNT).max(1.0);
        ((failures / divisor - f64::from(self.drops_last)).max(0.0), expected / divisor)
    }
}
