//! The signed and modified signed likelihood-ratio tests of `lambda = lambda0`: Chumnaul (2019),
//! (4.13), (4.14) and (4.20).
//!
//! The paper finds the null mean and variance of the root by a parametric bootstrap. The root
//! depends on the data only through two pivots, so quadrature gives that bootstrap's limit.

use statrs::function::gamma::ln_gamma;

use super::pivots::Pivots;
use super::quadrature::gamma_nodes;
use super::quantile::normal_tails;
use crate::stats::confidence::Test;
use crate::stats::solve::root_near;
use crate::stats::unsupported::{Estimate, Unsupported};

/// The fit with lambda held at the hypothesis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Constrained {
    pub beta: f64,
    /// The signed root of the likelihood-ratio statistic, R.
    pub root: f64,
}

/// Algorithm 4, with a bracketed search in place of Newton's steps.
pub fn constrained(unit: &Pivots, lambda0: f64) -> Estimate<Constrained> {
    // Both are logs of ratios to the free fit: of beta, and of the mean count by the end age.
    let (log_end, offset) = (unit.beta() * unit.log_end, (lambda0 / unit.failures).ln());
    let log_count = |log_beta: f64| offset + log_beta.exp() * log_end;
    let score = |log_beta: f64| {
        unit.failures * log_end * log_count(log_beta).exp_m1() - unit.timed * (-log_beta).exp_m1()
    };
    let log_beta = root_near(score, 0.0, 0.25);
    let log_beta = log_beta.ok_or(Unsupported::NoConvergence("the constrained shape"))?;
    let loss = |log_ratio: f64| log_ratio.exp_m1() - log_ratio;
    let deviance = 2.0 * (unit.failures * loss(log_count(log_beta)) + unit.timed * loss(log_beta));
    if !deviance.is_finite() {
        return Err(Unsupported::OutOfRange("the likelihood ratio"));
    }
    let root = deviance.max(0.0).sqrt().copysign(unit.ln_lambda() - lambda0.ln());
    Ok(Constrained { beta: unit.beta() * log_beta.exp(), root })
}

/// (4.13). It rejects too often below about 30 failures.
pub fn test(unit: &Pivots, lambda0: f64) -> Estimate<Test> {
    constrained(unit, lambda0).map(|fit| normal_test(fit.root))
}

/// (4.14): the root, standardised by its own null mean and variance.
pub fn modified_test(unit: &Pivots, lambda0: f64) -> Estimate<Test> {
    let (mean, variance) = null_moments(unit, lambda0)?;
    Ok(normal_test((constrained(unit, lambda0)?.root - mean) / variance.sqrt()))
}

/// The mean and variance of the root, (4.15) and (4.16), when the constrained fit is the truth.
pub fn null_moments(unit: &Pivots, lambda0: f64) -> Estimate<(f64, f64)> {
    let (mut mass, mut sum, mut squares) = (0.0, 0.0, 0.0);
    for (design, design_weight) in designs(unit, lambda0)? {
        for (tau, tau_weight) in gamma_nodes(design.free()) {
            let root = constrained(&Pivots { tau, ..design }, lambda0)?.root;
            let weight = design_weight * tau_weight;
            mass += weight;
            sum += weight * root;
            squares += weight * root * root;
        }
    }
    let mean = sum / mass;
    Ok((mean, squares / mass - mean * mean))
}

/// Weighted values of whatever was random beside tau: the end age, or else the count.
/// Raising ages to a power leaves the root alone, so they are on the scale where beta is 1.
fn designs(unit: &Pivots, lambda0: f64) -> Estimate<Vec<(Pivots, f64)>> {
    if unit.failure_truncated {
        let design = |count: f64| Pivots { log_end: count.ln() - lambda0.ln(), ..*unit };
        return Ok(gamma_nodes(unit.failures).into_iter().map(|(x, w)| (design(x), w)).collect());
    }
    let log_end = constrained(unit, lambda0)?.beta * unit.log_end;
    let log_mean = lambda0.ln() + log_end;
    if log_mean.abs() > 25.0 {
        return Err(Unsupported::OutOfRange("the failure count that lambda0 implies"));
    }
    // The count is Poisson, given that at least one failure was timed.
    let (mean, lost) = (log_mean.exp(), unit.failures - unit.timed);
    let first = (mean - 6.0 * mean.sqrt()).floor().max(lost + 1.0);
    let stride = ((mean - lost).max(0.0).sqrt() / 2.0).floor().max(1.0);
    let log_weight = |count: f64| count * log_mean - ln_gamma(count + 1.0);
    let peak = log_weight(mean.floor().max(first));
    let design = |step: u32| {
        let failures = first + stride * f64::from(step);
        let design = Pivots { failures, timed: failures - lost, log_end, ..*unit };
        (design, (log_weight(failures) - peak).exp())
    };
    Ok((0..200).map(design).filter(|(_, weight)| *weight > 1e-7).collect())
}

fn normal_test(statistic: f64) -> Test {
    Test { statistic, p: normal_tails(statistic).two_sided() }
}
