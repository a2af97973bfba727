//! The fixed-k rule of Wang, Kvam and Lu (2007, section 4): replace a unit whose k-th failure comes
//! before a critical age.

use super::problem::Problem;
use crate::stats::unit::quantile::{gamma_quantile, gamma_tails};

/// The search for k stops here. It is reached only when the classes hardly differ.
pub const MAX_K: u32 = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FixedK {
    pub k: u32,
    /// The critical age, as an exposure.
    pub critical: f64,
    /// The chance that a lemon passes, by (16).
    pub type_ii_error: f64,
}

impl FixedK {
    /// The k of least cost by (15), or `None` when even a known lemon is not worth replacing at its
    /// first failure.
    pub fn solve(problem: &Problem, alpha: f64) -> Option<Self> {
        let Problem { normal, lemon, share, price } = *problem;
        // The slack keeps a bound that is a whole number from being rounded down past itself.
        let most = (lemon * (1.0 + 1e-12) - price).floor().min(MAX_K.into()) as u32;
        let (mut best, mut least) = (None, f64::INFINITY);
        for k in 1..=most {
            let count = f64::from(k);
            let wrongly_replaced = (1.0 - share) * alpha * (price + count - normal);
            if wrongly_replaced >= least {
                break;
            }
            let critical = gamma_quantile(count, alpha) / normal;
            let type_ii_error = gamma_tails(count, lemon * critical).upper;
            let cost = wrongly_replaced + share * type_ii_error * (lemon - price - count);
            if cost < least {
                (best, least) = (Some(Self { k, critical, type_ii_error }), cost);
            }
        }
        best
    }

    /// The expected saving against never replacing, which may be negative.
    ///
    /// (15) charges a unit that passes its class's mean repairs, although passing means fewer. This
    /// is exact: the k-th failure, at a gamma exposure, saves the repairs after it.
    pub fn saving(&self, problem: &Problem) -> f64 {
        let k = f64::from(self.k);
        let of_class = |mean: f64| {
            let reach = mean * self.critical.min(1.0);
            (mean - problem.price) * gamma_tails(k, reach).lower
                - k * gamma_tails(k + 1.0, reach).lower
        };
        (1.0 - problem.share) * of_class(problem.normal) + problem.share * of_class(problem.lemon)
    }
}
