//! The estimates that a unit's report and a fleet's have in common.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::report::options::Options;
use crate::stats::confidence::{Interval, holding};
use crate::stats::fleet::lambda::Total;
use crate::stats::fleet::profile::Profile;
use crate::stats::fleet::shape::{self, Pivot};
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::Estimate;
use crate::warning::{Figure, Warnings};

/// How an interval, and any test beside it, was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum IntervalMethod {
    /// From an exact law. Where that law is a count's, it covers more often than stated.
    Exact,
    /// From the likelihood ratio, for late entry, gaps or failures lost before a fixed age.
    Likelihood,
    /// Bain and Engelhardt's approximation, for theta under time truncation.
    BainEngelhardt,
    /// Chumnaul's generalized pivot, for lambda under failure truncation.
    Generalized,
    /// That pivot widened by one failure, for lambda under time truncation.
    GeneralizedConservative,
}

/// A power law: the mean count by age t is lambda t^beta, or (t / theta)^beta.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Fit {
    /// The mean count by age 1. Null only beyond the range of a double.
    pub lambda: Option<f64>,
    /// The shape: above 1 failures speed up with age, and below 1 they slow down.
    pub beta: f64,
    /// The age by which one failure is expected. Null only beyond the range of a double.
    pub theta: Option<f64>,
}

impl Fit {
    pub(crate) fn new(law: &PowerLaw, warnings: &mut Warnings) -> Self {
        Self {
            lambda: warnings.note(Figure::Lambda, law.lambda()),
            beta: law.beta,
            theta: warnings.note(Figure::Theta, law.theta()),
        }
    }
}

/// Inference on beta.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Shape {
    /// Crow's conditional maximum-likelihood estimate. Null unless `method` is exact.
    pub conditional: Option<f64>,
    /// Its unbiased form.
    pub unbiased: Option<f64>,
    /// The confidence interval.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
    /// The two-sided p-value of beta = 1, a constant failure rate.
    pub trend_p: f64,
    /// The two-sided p-value of the hypothesised beta, where one was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beta0_p: Option<f64>,
    /// The method of the interval and the p-values.
    pub method: IntervalMethod,
}

impl Shape {
    /// `law` is the maximum-likelihood fit to `units`.
    pub(crate) fn new(
        units: &[Observation],
        law: &PowerLaw,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        let pivot = Pivot::pooled(units);
        let exact = shape::is_exact(units);
        match warnings.note(if exact { Figure::Shape } else { Figure::ConditionalBeta }, pivot) {
            Some(pivot) => Some(Self {
                conditional: Some(pivot.beta()),
                unbiased: warnings.note(Figure::UnbiasedBeta, pivot.unbiased()),
                interval: (pivot.unbiased().into_iter().chain([pivot.beta()]))
                    .fold(pivot.interval(options.confidence), holding),
                trend_p: pivot.p(1.0),
                beta0_p: options.beta0.map(|beta0| pivot.p(beta0)),
                method: IntervalMethod::Exact,
            }),
            None if exact => None,
            None => warnings.note(Figure::Shape, Self::by_likelihood(units, law, options)),
        }
    }

    fn by_likelihood(units: &[Observation], law: &PowerLaw, options: &Options) -> Estimate<Self> {
        let profile = Profile::new(units, law)?;
        Ok(Self {
            conditional: None,
            unbiased: None,
            interval: holding(profile.shape_interval(options.confidence)?, law.beta),
            trend_p: profile.test(1.0).p,
            beta0_p: options.beta0.map(|beta0| profile.test(beta0).p),
            method: IntervalMethod::Likelihood,
        })
    }
}

/// A quantity at the present age.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Current {
    /// The maximum-likelihood estimate.
    pub estimate: f64,
    /// The confidence interval.
    #[schema(value_type = Option<Vec<f64>>)]
    pub interval: Option<Interval>,
    /// The method of the interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<IntervalMethod>,
}

impl Current {
    pub(crate) fn new(estimate: f64, bounds: Option<(Interval, IntervalMethod)>) -> Self {
        let (interval, method) = bounds.unzip();
        Self { estimate, interval: interval.map(|ends| holding(ends, estimate)), method }
    }

    /// The intensity of an MTBF, or the MTBF of an intensity.
    pub(crate) fn reciprocal(self) -> Self {
        let interval = self.interval.map(|[lower, upper]| [upper.recip(), lower.recip()]);
        Self { estimate: self.estimate.recip(), interval, ..self }
    }
}

/// Exact inference on lambda when beta is known beforehand.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct KnownShape {
    /// The beta that was given.
    pub beta: f64,
    /// The maximum-likelihood lambda at that beta.
    pub lambda: f64,
    /// Its confidence interval.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
    /// The two-sided p-value of the hypothesised lambda, where one was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lambda0_p: Option<f64>,
}

impl KnownShape {
    /// `None`, without a warning, when the options give no beta.
    pub(crate) fn new(
        units: &[Observation],
        options: &Options,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        let beta = options.known_beta?;
        let known = Total::new(units).and_then(|total| {
            let lambda = total.estimate(beta)?;
            Ok(Self {
                beta,
                lambda,
                interval: holding(total.interval(beta, options.confidence)?, lambda),
                lambda0_p: options.lambda0.map(|lambda0| total.p(lambda0, beta)),
            })
        });
        warnings.note(Figure::KnownShape, known)
    }
}
