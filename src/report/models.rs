//! The models of how a fleet's units differ, as the report shows them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::options::Options;
use crate::policy::lemon::{FleetModel, Verdict};
use crate::stats::confidence::Interval;
use crate::stats::frailty::Frailty;
use crate::stats::mixture::errors::{self, MixtureErrorMethod};
use crate::stats::mixture::significance::{self, MixtureTestMethod};
use crate::stats::observation::Observation;
use crate::warning::{Figure, Warnings};

/// What a fleet's own data say of lemons, whichever rule raises its flags.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Lemons {
    /// The verdict.
    pub verdict: Verdict,
    /// The verdict in plain words.
    pub conclusion: String,
    /// The share of units in the bad class, where the verdict is that there is one.
    pub share: Option<f64>,
    /// How many times as often as the rest they fail.
    pub rate_ratio: Option<f64>,
    /// The likelihood-ratio statistic for rates that differ at all.
    pub spread_statistic: Option<f64>,
    /// That for two classes over one smooth spread. Null without a sign that rates differ.
    pub class_statistic: Option<f64>,
    /// What either statistic must reach, allowing for repeated looks.
    pub required_statistic: Option<f64>,
}

impl Lemons {
    pub(super) fn new(model: &FleetModel) -> Self {
        let shown = model.classes.as_ref().filter(|_| model.verdict == Verdict::LemonClass);
        let classes = shown.map(|classes| classes.two_point());
        Self {
            verdict: model.verdict,
            conclusion: model.conclusion(),
            share: classes.map(|classes| classes.share),
            rate_ratio: classes.map(|classes| classes.ratio),
            spread_statistic: model.evidence.map(|evidence| evidence.spread_statistic),
            class_statistic: model.evidence.and_then(|evidence| evidence.class_statistic),
            required_statistic: model.evidence.map(|evidence| evidence.required),
        }
    }
}

/// Wang, Kvam and Lu's two classes of unit, which share a shape and differ in rate.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MixtureReport {
    /// The lambda of a normal unit. Null only beyond the range of a double.
    pub lambda_conforming: Option<f64>,
    /// The lambda of the worse class. Null only beyond the range of a double.
    pub lambda_nonconforming: Option<f64>,
    /// The shape of both.
    pub beta: f64,
    /// The share of units in the worse class, at most 0.5.
    pub share: f64,
    /// The likelihood-ratio statistic against one rate.
    pub statistic: f64,
    /// Its bootstrap p-value. A smooth spread of rates makes this small too.
    pub p: Option<f64>,
    /// The method of `p`.
    pub p_method: Option<MixtureTestMethod>,
    /// The standard errors of the four estimates.
    pub standard_errors: Option<MixtureErrors>,
    /// Their Fisher-information intervals.
    pub intervals: Option<MixtureIntervals>,
}

/// The standard errors of a mixture's estimates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MixtureErrors {
    /// Of a normal unit's lambda.
    pub lambda_conforming: f64,
    /// Of the worse class's lambda.
    pub lambda_nonconforming: f64,
    /// Of the shape.
    pub beta: f64,
    /// Of the share.
    pub share: f64,
    /// How they were found.
    pub method: MixtureErrorMethod,
}

/// Large-sample intervals for a mixture's estimates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MixtureIntervals {
    /// For a normal unit's lambda.
    #[schema(value_type = Vec<f64>)]
    pub lambda_conforming: Interval,
    /// For the worse class's lambda.
    #[schema(value_type = Vec<f64>)]
    pub lambda_nonconforming: Interval,
    /// For the shape.
    #[schema(value_type = Vec<f64>)]
    pub beta: Interval,
    /// For the share.
    #[schema(value_type = Vec<f64>)]
    pub share: Interval,
}

impl MixtureReport {
    pub(super) fn new(model: &FleetModel, warnings: &mut Warnings) -> Option<Self> {
        let (mixture, statistic) = model.mixture.zip(model.mixture_statistic)?;
        Some(Self {
            lambda_conforming: warnings.note(Figure::LambdaConforming, mixture.normal.lambda()),
            lambda_nonconforming: warnings
                .note(Figure::LambdaNonconforming, mixture.lemon().lambda()),
            beta: mixture.normal.beta,
            share: mixture.share,
            statistic,
            p: None,
            p_method: None,
            standard_errors: None,
            intervals: None,
        })
    }

    pub(super) fn with(self, uncertainty: MixtureUncertainty) -> Self {
        let MixtureUncertainty { test, standard_errors, intervals } = uncertainty;
        let (p, p_method) = test.unzip();
        Self { p, p_method, standard_errors, intervals, ..self }
    }
}

/// The costly part of a [`MixtureReport`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct MixtureUncertainty {
    test: Option<(f64, MixtureTestMethod)>,
    standard_errors: Option<MixtureErrors>,
    intervals: Option<MixtureIntervals>,
}

impl MixtureUncertainty {
    pub(super) fn new(
        model: &FleetModel,
        units: &[Observation],
        options: &Options,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        let (law, mixture, statistic) = (model.fit?, model.mixture?, model.mixture_statistic?);
        let test = significance::test(units, &law, statistic, options.seed);
        let errors = errors::standard_errors(units, &mixture, statistic, options.seed);
        let errors = errors.map(|(each, method)| MixtureErrors {
            lambda_conforming: each.lambda_conforming,
            lambda_nonconforming: each.lambda_nonconforming,
            beta: each.beta,
            share: each.share,
            method,
        });
        let intervals = errors::fisher_intervals(units, &mixture, statistic, options.confidence);
        let intervals = intervals.map(|each| MixtureIntervals {
            lambda_conforming: each.lambda_conforming,
            lambda_nonconforming: each.lambda_nonconforming,
            beta: each.beta,
            share: each.share,
        });
        Some(Self {
            test: warnings.note(Figure::MixtureP, test.map(|test| (test.p, test.method))),
            standard_errors: warnings.note(Figure::MixtureErrors, errors),
            intervals: warnings.note(Figure::MixtureIntervals, intervals),
        })
    }
}

/// A model in which each unit's rate is the fleet's times a gamma variable of mean 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FrailtyReport {
    /// The lambda of an average unit. Null only beyond the range of a double.
    pub lambda: Option<f64>,
    /// The shape.
    pub beta: f64,
    /// The variance of that variable: 0 where all units have one rate.
    pub variance: f64,
    /// The likelihood-ratio statistic against one rate.
    pub statistic: f64,
    /// Its large-sample p-value.
    pub p: f64,
}

impl FrailtyReport {
    pub(super) fn new(frailty: &Frailty, warnings: &mut Warnings) -> Self {
        Self {
            lambda: warnings.note(Figure::FrailtyLambda, frailty.law.lambda()),
            beta: frailty.law.beta,
            variance: frailty.variance,
            statistic: frailty.statistic,
            p: frailty.p(),
        }
    }
}
