//! How exact the mixture's estimates are: Wang, Kvam and Lu (2007), section 3.2.

use std::array::from_fn;

use rand::seq::IndexedRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use statrs::statistics::Statistics;

use super::likelihood::{Parameters, log_likelihood};
use super::{BOUNDS, Mixture, MixtureFit};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::fisher::log_interval;
use crate::stats::jet::{Jet, log_odds, logistic};
use crate::stats::newton::Search;
use crate::stats::observation::Observation;
use crate::stats::sample::Sample;
use crate::stats::unit::quantile::normal_critical;
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::stats::{power_law, rng};

/// Larger fleets use the sandwich estimate.
const MOST_UNITS: usize = 200;
const DRAWS: u64 = 400;
/// Below this statistic the likelihood is too far from quadratic for large-sample formulas.
const LEAST_STATISTIC: f64 = 10.0;
const TOO_WEAK: Unsupported = Unsupported::Assumption(
    "the mixture is too weak, or too near the edge of its range, for large-sample errors",
);

/// One value for each of the mixture's parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PerParameter<T> {
    pub lambda_conforming: T,
    pub lambda_nonconforming: T,
    pub beta: T,
    pub share: T,
}

/// How the mixture's standard errors were found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MixtureErrorMethod {
    /// The spread of the estimates over fleets resampled unit by unit.
    UnitBootstrap,
    /// The limit of that spread in a large fleet, from one pass over the units.
    Sandwich,
}

/// The standard errors of the mixture fitted to `units` with this likelihood-ratio `statistic`.
pub fn standard_errors(
    units: &[Observation],
    mixture: &Mixture,
    statistic: f64,
    seed: u64,
) -> Estimate<(PerParameter<f64>, MixtureErrorMethod)> {
    Ok(match units.len() {
        ..=MOST_UNITS => {
            (bootstrap(units, mixture, statistic, seed)?, MixtureErrorMethod::UnitBootstrap)
        }
        _ => (sandwich(units, mixture, statistic)?, MixtureErrorMethod::Sandwich),
    })
}

/// A resampled fleet that fits one rate counts with that rate for both classes and a share of 0.
pub(super) fn bootstrap(
    units: &[Observation],
    mixture: &Mixture,
    statistic: f64,
    seed: u64,
) -> Estimate<PerParameter<f64>> {
    let earlier = vec![MixtureFit { mixture: Some(*mixture), statistic }];
    let search = Search { earlier, thorough: false };
    let relative_estimates = |stream| {
        let mut rng = rng(seed, stream);
        let sample = Sample::exact(units.iter().filter_map(|_| units.choose(&mut rng)));
        let law = power_law::fit_sample(&sample, mixture.normal.beta).ok()?;
        let one_rate = Mixture { normal: law, ratio: 1.0, share: 0.0 };
        let drawn = super::fit(&sample, &law, &search).ok()?.mixture.unwrap_or(one_rate);
        Some([
            (drawn.normal.ln_lambda - mixture.normal.ln_lambda).exp(),
            (drawn.lemon().ln_lambda - mixture.lemon().ln_lambda).exp(),
            drawn.normal.beta / mixture.normal.beta,
            drawn.share / mixture.share,
        ])
    };
    let draws: Vec<_> = (0..DRAWS).into_par_iter().filter_map(relative_estimates).collect();
    if (draws.len() as u64) < DRAWS / 2 {
        return Err(Unsupported::Assumption("most resampled fleets have no fit"));
    }
    scale(mixture, from_fn(|i| draws.iter().map(|draw| draw[i]).std_dev()))
}

pub(super) fn sandwich(
    units: &[Observation],
    mixture: &Mixture,
    statistic: f64,
) -> Estimate<PerParameter<f64>> {
    let sample = Sample::exact(units);
    let directions = influence(&sample, mixture, statistic)?;
    let (centre, beta) = (sample.centre(), mixture.normal.beta);
    let parameters = Parameters::at(&mixture.point(centre));
    let mut variances = [0.0; 4];
    for (unit, term) in units.iter().filter(|unit| Sample::has_row(unit)).zip(sample.terms(beta)) {
        let mut score = parameters.add_term(&mut Jet::constant(0.0), term);
        score[3] += unit.timed as f64 + beta * (unit.log_age_total() - term.count * centre);
        for (variance, (_, influence)) in variances.iter_mut().zip(&directions) {
            *variance += dot(influence, &score).powi(2);
        }
    }
    let mut relative = variances.map(f64::sqrt);
    relative[3] *= 1.0 - mixture.share;
    scale(mixture, relative)
}

/// Intervals from the observed Fisher information, on the log and log-odds scales.
pub fn fisher_intervals(
    units: &[Observation],
    mixture: &Mixture,
    statistic: f64,
    confidence: Confidence,
) -> Estimate<PerParameter<Interval>> {
    let errors = influence(&Sample::exact(units), mixture, statistic)?
        .map(|(direction, influence)| dot(&direction, &influence).sqrt());
    let interval = |log: f64, error: f64, name| log_interval(log, error, confidence, name);
    let reach = normal_critical(confidence) * errors[3];
    Ok(PerParameter {
        lambda_conforming: interval(mixture.normal.ln_lambda, errors[0], "lambda")?,
        lambda_nonconforming: interval(mixture.lemon().ln_lambda, errors[1], "lambda")?,
        beta: interval(mixture.normal.beta.ln(), errors[2], "beta")?,
        share: [-reach, reach].map(|step| logistic(log_odds(mixture.share) + step).min(0.5)),
    })
}

/// For the logs of both lambdas and of beta, and the share's log odds: the gradient in the fitted
/// parameters, and that gradient times their covariance.
fn influence(
    sample: &Sample,
    mixture: &Mixture,
    statistic: f64,
) -> Estimate<[([f64; 4], [f64; 4]); 4]> {
    let point = mixture.point(sample.centre());
    let inside = |i: usize| point[i] < BOUNDS[i][1] - 1e-6;
    if statistic < LEAST_STATISTIC || !inside(1) || !inside(2) {
        return Err(TOO_WEAK);
    }
    let covariance = log_likelihood(sample, &point).covariance().ok_or(TOO_WEAK)?;
    let shift = -mixture.normal.beta * sample.centre();
    let directions = [
        [1.0, -1.0, 0.0, shift],
        [1.0, 0.0, 0.0, shift],
        [0.0, 0.0, 0.0, 1.0],
        [0.0, 0.0, 1.0, 0.0],
    ];
    Ok(directions.map(|direction| (direction, covariance.map(|row| dot(&row, &direction)))))
}

fn dot(left: &[f64; 4], right: &[f64; 4]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// Standard errors from their sizes relative to the estimates.
fn scale(mixture: &Mixture, relative: [f64; 4]) -> Estimate<PerParameter<f64>> {
    /// An error this many times its estimate comes from one wild draw and says nothing.
    const ABSURD: f64 = 1e6;
    let estimates =
        [mixture.normal.lambda()?, mixture.lemon().lambda()?, mixture.normal.beta, mixture.share];
    if !(0..4).all(|i| relative[i] < ABSURD && (estimates[i] * relative[i]).is_finite()) {
        return Err(Unsupported::OutOfRange("a standard error of the mixture"));
    }
    let [lambda_conforming, lambda_nonconforming, beta, share] =
        from_fn(|i| estimates[i] * relative[i]);
    Ok(PerParameter { lambda_conforming, lambda_nonconforming, beta, share })
}
