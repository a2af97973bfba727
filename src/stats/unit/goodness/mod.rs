//! Tests of the power law's fit, for one unit or for units that share a shape: Rigdon and Basu
//! (1989), "Goodness-of-Fit Tests", and Crow (1975), section 3.7.
//!
//! Under the law the failures' depths `ln(T / age)` are an exponential sample of rate beta,
//! whatever each unit's lambda, and every test here is a test of that.

mod chi_square;
mod conditional;
mod depths;
mod distance;
mod null_laws;
mod shapiro_wilk;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::depths::{Depths, Rate};
pub use self::null_laws::NullLaws;
use self::null_laws::Statistic;
use crate::stats::confidence::Test;
use crate::stats::observation::History;
use crate::stats::unsupported::{Estimate, Unsupported};

/// Tests of the hypothesis that failures follow a power law. A small p speaks against it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct GoodnessOfFit {
    /// Crow's Cramér-von Mises test, with the unbiased beta.
    pub cramer_von_mises: Test,
    /// Lilliefors's test, or Kolmogorov's where beta is known.
    pub lilliefors: Test,
    /// Kuiper's test.
    pub kuiper: Test,
    /// Watson's test.
    pub watson: Test,
    /// The Anderson-Darling test. Null where a failure lies on an edge of observation.
    pub anderson_darling: Option<Test>,
    /// Shapiro and Wilk's test of exponentiality, two-sided.
    pub shapiro_wilk: Test,
    /// Stephens's form of that test for a known origin, two-sided.
    pub stephens: Test,
    /// The chi-square test on bins of equal expected count. Null below 15 failures.
    pub chi_square: Option<Test>,
    /// The failures tested. One that ends a unit's observation is not among them.
    pub sample_size: u64,
    /// Where the p-values come from. Simulated ones are never below 0.0002.
    pub method: GoodnessMethod,
}

/// The source of the goodness-of-fit p-values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GoodnessMethod {
    /// Seeded simulation of samples of the same size.
    Simulation,
    /// Above 100 failures: that simulation at 100, rescaled, and large-sample laws.
    LargeSample,
    /// With late entry or gaps: the estimated beta is taken as known, so p-values are too large.
    Conservative,
}

/// The tests that some data do not allow.
#[derive(Debug, Clone, Copy)]
pub enum Omitted {
    AndersonDarling,
    ChiSquare,
}

impl GoodnessOfFit {
    /// Why each null test is null.
    pub(crate) fn omissions(&self) -> impl Iterator<Item = (Omitted, Unsupported)> {
        let edge = Unsupported::Assumption("a failure lies on an edge of observation");
        let edge = self.anderson_darling.is_none().then_some((Omitted::AndersonDarling, edge));
        let few = Unsupported::TooFewFailures(chi_square::FEWEST_FAILURES);
        edge.into_iter().chain(self.chi_square.is_none().then_some((Omitted::ChiSquare, few)))
    }
}

/// Every test on the pooled failures of `units`, against `known_beta` or else any shape.
pub fn goodness_of_fit(
    units: &[History],
    known_beta: Option<f64>,
    nulls: &NullLaws,
) -> Estimate<GoodnessOfFit> {
    let depths = Depths::pooled(units, known_beta)?;
    let observed = null_laws::statistics(&depths)?;
    let law = nulls.of(&depths);
    let test = |which: Statistic| {
        let statistic = observed[which as usize];
        Test { statistic, p: law.p_value(which, statistic) }
    };
    let if_defined = |which: Statistic| observed[which as usize].is_finite().then(|| test(which));
    Ok(GoodnessOfFit {
        cramer_von_mises: test(Statistic::CramerVonMises),
        lilliefors: test(Statistic::Lilliefors),
        kuiper: test(Statistic::Kuiper),
        watson: test(Statistic::Watson),
        anderson_darling: if_defined(Statistic::AndersonDarling),
        shapiro_wilk: test(Statistic::ShapiroWilk),
        stephens: test(Statistic::Stephens),
        chi_square: if_defined(Statistic::ChiSquare),
        sample_size: depths.size as u64,
        method: match depths.rate {
            Rate::TakenAsKnown => GoodnessMethod::Conservative,
            _ if law.is_rescaled() => GoodnessMethod::LargeSample,
            _ => GoodnessMethod::Simulation,
        },
    })
}
