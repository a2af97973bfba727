//! The intervals for a fleet's fit beside the one in `shape`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::stats::confidence::{Confidence, Interval, holding};
use crate::stats::fisher::{Information, log_interval};
use crate::stats::fleet::lambda::Total;
use crate::stats::fleet::profile::Profile;
use crate::stats::fleet::shape::Pivot;
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::Estimate;
use crate::warning::{Figure, Warnings};

/// With this many units and failures, the Fisher intervals agree with the likelihood's at a
/// hundredth of the cost.
const LARGE: usize = 5_000;

/// Further intervals for one model fitted to a fleet. All but `normal_beta` assume one rate.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Bounds {
    /// For lambda, with beta estimated.
    #[schema(value_type = Option<Vec<f64>>)]
    pub lambda: Option<Interval>,
    /// For the MTBF at the mean age of the units in service.
    #[schema(value_type = Option<Vec<f64>>)]
    pub mtbf: Option<Interval>,
    /// The method of those two.
    pub method: BoundsMethod,
    /// Crow's normal approximation to the exact interval for beta.
    #[schema(value_type = Option<Vec<f64>>)]
    pub normal_beta: Option<Interval>,
    /// Crow's bounds on both parameters, which hold together with at least the stated confidence.
    pub simultaneous: Option<ParameterBounds>,
    /// The large-sample intervals from the Fisher information.
    pub fisher: Option<ParameterBounds>,
}

/// The source of a fleet's intervals for lambda and the MTBF.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BoundsMethod {
    /// The profile likelihood.
    Likelihood,
    /// The Fisher information, above 5,000 units and 5,000 failures.
    Fisher,
}

/// An interval for each parameter of a power law.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ParameterBounds {
    /// For lambda.
    #[schema(value_type = Vec<f64>)]
    pub lambda: Interval,
    /// For beta.
    #[schema(value_type = Vec<f64>)]
    pub beta: Interval,
}

impl Bounds {
    /// `law` is the fit to `units`, and `age` the mean age of those in service.
    pub(super) fn new(
        units: &[Observation],
        law: &PowerLaw,
        age: Option<f64>,
        confidence: Confidence,
        warnings: &mut Warnings,
    ) -> Self {
        let information = Information::of(units, law);
        let fisher = information.clone().and_then(|information| {
            let lambda = information.lambda_interval(confidence)?;
            Ok(ParameterBounds { lambda, beta: information.beta_interval(confidence)? })
        });
        let failures: u64 = units.iter().map(Observation::failures).sum();
        let (method, lambda, intensity) = if units.len() > LARGE && failures > LARGE as u64 {
            let intensity = age.map(|age| fisher_intensity(&information?, law, age, confidence));
            (BoundsMethod::Fisher, fisher.clone().map(|bounds| bounds.lambda), intensity)
        } else {
            let profile = Profile::new(units, law);
            let profile = || profile.as_ref().map_err(Clone::clone);
            let intensity = age.map(|age| profile()?.intensity_interval(age, confidence));
            let lambda = profile().and_then(|profile| profile.lambda_interval(confidence));
            (BoundsMethod::Likelihood, lambda, intensity)
        };
        let intensity = intensity.and_then(|bounds| warnings.note(Figure::MtbfInterval, bounds));
        let pivot = Pivot::pooled(units);
        let around_lambda = |ends| law.lambda().map_or(ends, |lambda| holding(ends, lambda));
        let simultaneous = pivot.clone().and_then(|pivot| {
            let [lambda, beta] = Total::new(units)?.simultaneous(pivot, confidence)?;
            let beta = [pivot.beta(), law.beta].into_iter().fold(beta, holding);
            Ok(ParameterBounds { lambda: around_lambda(lambda), beta })
        });
        let mtbf = |([lower, upper], age): (Interval, f64)| {
            holding([upper.recip(), lower.recip()], law.intensity(age).recip())
        };
        Self {
            lambda: warnings.note(Figure::LambdaInterval, lambda).map(around_lambda),
            mtbf: intensity.zip(age).map(mtbf),
            method,
            normal_beta: pivot.ok().map(|pivot| pivot.normal_interval(confidence)),
            simultaneous: warnings.note(Figure::SimultaneousBounds, simultaneous),
            fisher: warnings.note(Figure::FisherBounds, fisher),
        }
    }
}

fn fisher_intensity(
    information: &Information,
    law: &PowerLaw,
    age: f64,
    confidence: Confidence,
) -> Estimate<Interval> {
    let slope = 1.0 + law.beta * age.ln();
    let variance = information.log_lambda_variance
        + slope * (2.0 * information.covariance + slope * information.log_beta_variance);
    log_interval(law.intensity(age).ln(), variance.sqrt(), confidence, "the intensity")
}
