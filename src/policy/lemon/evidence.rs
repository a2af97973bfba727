//! Whether a fleet has a separate bad class.

use serde::{Deserialize, Serialize};

use super::estimates::Estimates;
use crate::stats::classes::Classes;

/// A bad class fails at least this many times as often as a normal one,
pub(super) const LEAST_RATIO: f64 = 2.0;
/// and lies this many deviations of one class away. Closer classes are how a large fleet describes
/// a smooth spread that is merely not of the fitted family.
const LEAST_SEPARATION: f64 = 3.5;
/// A large class must lie further, by this times its share: a flat spread splits into two halves.
const SEPARATION_PER_SHARE: f64 = 2.0;
/// It is a minority, or the others are the exception.
const GREATEST_SHARE: f64 = 0.5;
/// Flags stay up until the statistic falls below this part of what raised them,
const KEPT_EVIDENCE: f64 = 0.5;
/// or the ratio or the separation below this part.
const KEPT_DISTANCE: f64 = 0.8;
/// "One rate" means that the rates' variance is shown to be below this: a deviation of a third.
const SLIGHT_VARIANCE: f64 = 0.11;
/// Fewer units cannot show the form of a spread.
const UNITS_FOR_A_SPREAD: usize = 30;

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
fn required(false_discovery_rate: f64, incidents: f64) -> f64 {
    -2.0 * false_discovery_rate.ln() + 3.0 * incidents.ln().max(3.0).ln()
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
        required: required(false_discovery_rate, estimates.incidents.totals.failures),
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
    let slight = frailty.variance + 2.0 * frailty.variance_error < SLIGHT_VARIANCE;
    let verdict = match &classes {
        Some(classes) if shows(classes, 1.0, 1.0) => Verdict::LemonClass,
        Some(_) if evidence.class_statistic < Some(evidence.required) => Verdict::TooLittleEvidence,
        _ if evidence.rates_differ() && units >= UNITS_FOR_A_SPREAD => Verdict::OnlySpread,
        _ if slight && !evidence.rates_differ() => Verdict::OneRate,
        _ => Verdict::TooLittleEvidence,
    };
    Judgement { verdict, evidence: Some(evidence), classes }
}
