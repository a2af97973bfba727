//! The comparison of two fleets' rates of failure, with no model (Lawless and Nadeau 1995).

use serde::{Deserialize, Serialize};

use super::mcf::{Step, Timeline};
use super::thin;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::unit::quantile::{beta_quantile, f_tails, normal_critical};
use crate::stats::unsupported::{Estimate, Unsupported};

/// How many times as often the second fleet fails as the first, at the ages that both have reached.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct RateRatio {
    /// The second fleet's rate over the first's.
    pub estimate: f64,
    /// Robust bounds, which allow for units that differ within a fleet.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
    /// The two-sided p-value for equal rates.
    pub p: f64,
}

/// The second fleet's mean cumulative function less the first's, at one age.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct McfDifference {
    /// An age at which a unit of either fleet failed.
    pub age: f64,
    /// The difference in mean failures a unit.
    pub difference: f64,
    /// Its robust standard error.
    pub standard_error: f64,
    /// Normal bounds, for this age alone.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
}

/// The ratio of the two curves' rises, each weighted by the units that both have at risk.
///
/// A robust variance runs low with few units. So it is scaled as a sample variance is, it is never
/// taken below the Poisson variance, and Student's t with Welch's degrees of freedom gives the tails.
pub fn rate_ratio(
    first: &Timeline,
    second: &Timeline,
    confidence: Confidence,
) -> Estimate<RateRatio> {
    let [a, b] = [weighted_total(first, second)?, weighted_total(second, first)?];
    let freedom = |total: Step| total.seen as f64 - 1.0;
    let log_variance = |total: Step| total.variance / total.mean.powi(2);
    let variance = log_variance(a) + log_variance(b);
    let degrees = variance.powi(2)
        / (log_variance(a).powi(2) / freedom(a) + log_variance(b).powi(2) / freedom(b));
    // The square of Student's t follows the F law with one degree of freedom above.
    let share = beta_quantile(degrees / 2.0, 0.5, 1.0 - confidence.level());
    let factor = (variance * degrees * (1.0 - share) / share).sqrt().exp();
    let estimate = b.mean / a.mean;
    let p = f_tails(1.0, degrees, estimate.ln().powi(2) / variance).upper;
    if !(estimate * factor).is_finite() {
        return Err(Unsupported::OutOfRange("its upper bound"));
    }
    Ok(RateRatio { estimate, interval: [estimate / factor, estimate * factor], p })
}

fn weighted_total(fleet: &Timeline, other: &Timeline) -> Estimate<Step> {
    let weight = |age: f64, own: f64| {
        let others = other.at_risk(age) as f64;
        own * others / (own + others)
    };
    let steps = fleet.sweep(|failure| f64::from(failure.count), weight);
    let total = steps.last().filter(|total| total.mean > 0.0 && total.seen > 1).ok_or(
        Unsupported::Assumption(
            "each fleet needs two units, and a failure at an age that the other has reached",
        ),
    )?;
    let robust = total.variance * total.seen as f64 / (total.seen - 1) as f64;
    let squares = fleet.sweep(
        |failure| f64::from(failure.count).powi(2),
        |age, own| weight(age, own).powi(2) / own,
    );
    let poisson = squares.last().map_or(0.0, |step| step.mean);
    Ok(Step { variance: robust.max(poisson), ..*total })
}

/// The difference at no more than `most` failure ages, up to the last age that both have reached.
pub fn mcf_difference(
    first: &Timeline,
    second: &Timeline,
    confidence: Confidence,
    most: usize,
) -> Estimate<Vec<McfDifference>> {
    if first.units().min(second.units()) < 2 {
        return Err(Unsupported::Assumption("each fleet needs two units"));
    }
    if first.has_blind_span() || second.has_blind_span() {
        return Err(Unsupported::Assumption(
            "at some ages one fleet has no unit under observation",
        ));
    }
    let curves = [first.counts(), second.counts()];
    let end = first.end().min(second.end());
    let mut ages: Vec<f64> =
        curves.iter().flatten().map(|step| step.age).filter(|&age| age <= end).collect();
    ages.sort_by(f64::total_cmp);
    ages.dedup();
    let point = |age: f64| {
        let [a, b] = curves.each_ref().map(|curve| {
            let reached = &curve[..curve.partition_point(|step| step.age <= age)];
            reached.last().copied().unwrap_or_default()
        });
        let (difference, standard_error) = (b.mean - a.mean, (a.variance + b.variance).sqrt());
        let reach = normal_critical(confidence) * standard_error;
        let interval = [difference - reach, difference + reach];
        McfDifference { age, difference, standard_error, interval }
    };
    Ok(thin(ages.len(), most).map(|position| point(ages[position])).collect())
}
