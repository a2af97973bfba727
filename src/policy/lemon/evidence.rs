//! Whether a fleet has a separate bad class.

use serde::{Deserialize, Serialize};

use super::estimates::Estimates;
use super::thresholds::{
    FIRST_FACTOR, GREATEST_SHARE, KEPT_DISTANCE, KEPT_EVIDENCE, LEAST_RATIO, LEAST_SEPARATION,
    SEPARATION_PER_SHARE, SLIGHT_VARIANCE, SPENDING_POWER, UNITS_FOR_A_SPREAD, VARIANCE_ERRORS,
};
use crate::stats::classes::Classes;

/// What a fleet's failures show of its units' rates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The data cannot yet tell the other three apart.
    #[default]
    TooLittleEvidence,
    /// The units fail at nearly the same rate.
    OneRate,
    /// Rates differ, as one smooth spread.
    OnlySpread,
    /// A separate class fails much more often.
    LemonClass,
}

/// Likelihood-ratio statistics, and the level that either must reach.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// For two classes over one smooth spread; `None` where there is no sign that rates differ.
    pub class_statistic: Option<f64>,
    /// For rates that differ at all.
    pub spread_statistic: f64,
    pub required: f64,
}

impl Evidence {
    pub fn rates_differ(&self) -> bool {
        self.spread_statistic >= self.required
    }
}

#[derive(Default)]
pub(super) struct Judgement {
    pub verdict: Verdict,
    pub evidence: Option<Evidence>,
    /// Present while the evidence is enough to keep flags, if not to raise them.
    pub classes: Option<Classes>,
}

/// By chance the statistic passes `t` with a probability of about `exp(-t/2)`, and it takes a
/// fresh chance each time the data grow by some factor. Spending `rate / j^1.5` on the `j`-th factor
/// of `e` keeps the sum of those chances near `rate`, however often and long one looks.
pub fn required(false_discovery_rate: f64, incidents: f64) -> f64 {
    -2.0 * false_discovery_rate.ln() + 2.0 * SPENDING_POWER * incidents.ln().max(FIRST_FACTOR).ln()
}

pub(super) fn judge(estimates: &Estimates, units: usize, false_discovery_rate: f64) -> Judgement {
    let (Ok(frailty), Ok(comparison)) =
        (&estimates.incidents.frailty, estimates.comparison.clone().transpose())
    else {
        return Judgement::default();
    };
    let evidence = Evidence {
        class_statistic: comparison.as_ref().map(|found| found.class_statistic),
        spread_statistic: comparison
            .as_ref()
            .map_or(frailty.statistic, |found| found.spread_statistic + found.class_statistic),
        required: required(false_discovery_rate, estimates.incidents.sums.failures),
    };
    let shows = |classes: &Classes, strength: f64, distance: f64| {
        evidence.class_statistic >= Some(strength * evidence.required)
            && classes.ratio() >= distance * LEAST_RATIO
            && classes.separation()
                >= distance * (LEAST_SEPARATION + SEPARATION_PER_SHARE * classes.share)
            && classes.share < GREATEST_SHARE
    };
    let classes = comparison.map(|found| found.classes);
    let classes = classes.filter(|classes| shows(classes, KEPT_EVIDENCE, KEPT_DISTANCE));
    let slight = frailty.variance + VARIANCE_ERRORS * frailty.variance_error < SLIGHT_VARIANCE;
    let verdict = match &classes {
        Some(classes) if shows(classes, 1.0, 1.0) => Verdict::LemonClass,
        Some(_) if evidence.class_statistic < Some(evidence.required) => Verdict::TooLittleEvidence,
        _ if evidence.rates_differ() && units >= UNITS_FOR_A_SPREAD => Verdict::OnlySpread,
        _ if slight && !evidence.rates_differ() => Verdict::OneRate,
        _ => Verdict::TooLittleEvidence,
    };
    Judgement { verdict, evidence: Some(evidence), classes }
}
