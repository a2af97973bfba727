//! The costly part of a unit's report.

use std::slice;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Current, IntervalMethod, KnownShape, UnitReport};
use crate::report::options::Options;
use crate::report::planning::{Basis, Planning};
use crate::stats::confidence::{Interval, Test, holding};
use crate::stats::fleet::profile::Profile;
use crate::stats::observation::{History, Observation};
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::unit::duane::{DuanePoint, duane};
use crate::stats::unit::goodness::{GoodnessOfFit, NullLaws, goodness_of_fit};
use crate::stats::unit::pivots::Pivots;
use crate::stats::unit::{asymptotic, generalized, mtbf, signed_root, theta, yu};
use crate::stats::unsupported::Estimate;
use crate::warning::{Figure, Surface, Warning, Warnings};

const MOST_DUANE_POINTS: usize = 200;

/// A unit's further intervals and tests. Where it has no `fit`, those that need one are null.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct UnitDetail {
    /// Failures for each unit of age, at its present age: the reciprocal of the MTBF.
    pub intensity: Option<Current>,
    /// The likelihood-ratio test of beta = 1. With few failures, prefer an exact `trend_p`.
    pub trend_likelihood_ratio: Option<Test>,
    /// Inference on theta.
    pub theta: Option<ThetaDetail>,
    /// Further inference on lambda.
    pub lambda: LambdaDetail,
    /// Inference on lambda at a known beta, where one was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub known_shape: Option<KnownShape>,
    /// Whether its failures follow a power law.
    pub goodness_of_fit: Option<GoodnessOfFit>,
    /// The Duane plot, thinned to at most 200 points.
    pub duane: Option<Vec<DuanePoint>>,
    /// Its coming failures, cost and missions, where they were asked for and it is in service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub planning: Option<Planning>,
}

/// Inference on theta, the age by which one failure is expected.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ThetaDetail {
    /// The confidence interval.
    #[schema(value_type = Option<Vec<f64>>)]
    pub interval: Option<Interval>,
    /// The test of the hypothesised theta, where one was given. Its statistic is Finkelstein's ln W.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test: Option<Test>,
    /// The method of both.
    pub method: IntervalMethod,
}

/// Inference on lambda beside the unit's `lambda_interval`, which covers better than these three.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct LambdaDetail {
    /// The method of the unit's `lambda_interval`.
    pub method: Option<IntervalMethod>,
    /// The interval of Yu and others. It covers as stated only where lambda is near 1.
    #[schema(value_type = Option<Vec<f64>>)]
    pub yu_interval: Option<Interval>,
    /// The large-sample interval from Finkelstein's pivot. It is often far too narrow.
    #[schema(value_type = Option<Vec<f64>>)]
    pub finkelstein_interval: Option<Interval>,
    /// The large-sample interval from the Fisher information.
    #[schema(value_type = Option<Vec<f64>>)]
    pub fisher_interval: Option<Interval>,
    /// The signed likelihood-ratio test of the hypothesised lambda, where one was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signed_root: Option<Test>,
    /// Its modified form, which holds its size with few failures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub modified_signed_root: Option<Test>,
}

/// The intervals that stand in the report itself.
type Bounds = Option<(Interval, IntervalMethod)>;

impl UnitReport {
    /// Adds the costly intervals and tests. `history` is that of the observation already reported.
    pub(crate) fn with_detail(
        mut self,
        history: &History,
        fleet: Option<&Basis>,
        options: &Options,
        nulls: &NullLaws,
        surface: Surface,
    ) -> Self {
        let (unit, mut warnings) = (&history.observation, Warnings::default());
        let known_shape = KnownShape::new(slice::from_ref(unit), options, &mut warnings);
        let mut detail = UnitDetail { known_shape, ..UnitDetail::default() };
        // The cheap form has already said why there is no fit.
        if let Some(law) = self.fit.and_then(|_| power_law::fit(slice::from_ref(unit)).ok()) {
            let (mtbf, lambda) = detail.infer(unit, &law, options, &mut warnings);
            self.mtbf = self.mtbf.map(|cheap| Current::new(cheap.estimate, mtbf));
            detail.intensity = self.mtbf.map(Current::reciprocal);
            (self.lambda_interval, detail.lambda.method) = lambda.unzip();
            let LambdaDetail { yu_interval, finkelstein_interval, fisher_interval, .. } =
                &mut detail.lambda;
            for ends in
                [&mut self.lambda_interval, yu_interval, finkelstein_interval, fisher_interval]
            {
                hold(ends, law.lambda());
            }
            detail.theta.iter_mut().for_each(|theta| hold(&mut theta.interval, law.theta()));
        }
        if unit.timed > 0 {
            let goodness = goodness_of_fit(slice::from_ref(history), options.known_beta, nulls);
            detail.goodness_of_fit = warnings.note_goodness(goodness);
            detail.duane = warnings.note(Figure::Duane, duane(history, MOST_DUANE_POINTS));
        }
        // A unit without an age, or with counts for spans, has said so.
        if !self.retired && !self.warning_details.iter().any(Warning::rules_out_plans) {
            detail.planning = Planning::of_unit(history, fleet, options, &mut warnings);
        }
        warnings.write_to(surface, &mut self.warnings, &mut self.warning_details);
        Self { detail: Some(Box::new(detail)), ..self }
    }
}

fn hold(interval: &mut Option<Interval>, estimate: Estimate<f64>) {
    if let (Some(ends), Ok(estimate)) = (interval, estimate) {
        *ends = holding(*ends, estimate);
    }
}

impl UnitDetail {
    /// Fills in what rests on the unit's fit, and returns the bounds on its MTBF and its lambda.
    fn infer(
        &mut self,
        unit: &Observation,
        law: &PowerLaw,
        options: &Options,
        warnings: &mut Warnings,
    ) -> (Bounds, Bounds) {
        let confidence = options.confidence;
        let profile = Profile::new(slice::from_ref(unit), law);
        self.trend_likelihood_ratio = profile.as_ref().ok().map(|profile| profile.test(1.0));
        let (mtbf, lambda, methods) = match warnings.note(Figure::ExactInference, Pivots::of(unit))
        {
            Some(pivots) => {
                self.theta = Some(ThetaDetail::new(&pivots, options, warnings));
                self.lambda = LambdaDetail::new(&pivots, options, warnings);
                let method = match unit.failure_truncated {
                    true => IntervalMethod::Generalized,
                    false => IntervalMethod::GeneralizedConservative,
                };
                let lambda = generalized::interval(&pivots, confidence);
                (mtbf::interval(&pivots, confidence), lambda, [IntervalMethod::Exact, method])
            }
            None => {
                let profile = profile.as_ref().map_err(Clone::clone);
                let intensity =
                    profile.clone().and_then(|p| p.intensity_interval(unit.end, confidence));
                let mtbf = intensity.map(|[lower, upper]| [upper.recip(), lower.recip()]);
                let lambda = profile.and_then(|profile| profile.lambda_interval(confidence));
                (mtbf, lambda, [IntervalMethod::Likelihood; 2])
            }
        };
        (
            warnings.note(Figure::MtbfInterval, mtbf).zip(Some(methods[0])),
            warnings.note(Figure::LambdaInterval, lambda).zip(Some(methods[1])),
        )
    }
}

impl ThetaDetail {
    fn new(unit: &Pivots, options: &Options, warnings: &mut Warnings) -> Self {
        let exact = unit.failure_truncated;
        Self {
            interval: warnings
                .note(Figure::ThetaInterval, theta::interval(unit, options.confidence)),
            test: options.theta0.map(|theta0| theta::test(unit, theta0)),
            method: if exact { IntervalMethod::Exact } else { IntervalMethod::BainEngelhardt },
        }
    }
}

impl LambdaDetail {
    fn new(unit: &Pivots, options: &Options, warnings: &mut Warnings) -> Self {
        let confidence = options.confidence;
        let signed = options.lambda0.map(|lambda0| signed_root::test(unit, lambda0));
        let modified = options.lambda0.map(|lambda0| signed_root::modified_test(unit, lambda0));
        Self {
            method: None,
            yu_interval: warnings.note(Figure::YuInterval, yu::interval(unit, confidence)),
            finkelstein_interval: warnings
                .note(Figure::FinkelsteinInterval, asymptotic::finkelstein(unit, confidence)),
            fisher_interval: warnings
                .note(Figure::FisherInterval, asymptotic::fisher(unit, confidence)),
            signed_root: signed.and_then(|test| warnings.note(Figure::SignedRoot, test)),
            modified_signed_root: modified
                .and_then(|test| warnings.note(Figure::ModifiedSignedRoot, test)),
        }
    }
}
