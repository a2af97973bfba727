//! Tail probabilities and quantiles of the gamma, chi-square, normal, beta, F and Poisson laws.
//!
//! statrs loops without bound, panics at 0 and loses digits at a large fleet's counts. Here every
//! loop is bounded and a small tail keeps its relative accuracy. Shapes must be above 0; NaN in
//! gives NaN out.

mod incomplete;
#[cfg(test)]
mod tests;

use std::f64::consts::SQRT_2;

use statrs::function::erf::{erfc, erfc_inv};

pub use self::incomplete::{beta_tails, gamma_tails};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::solve::root_near;

/// The probabilities on either side of a value, each accurate however small.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    pub lower: f64,
    pub upper: f64,
}

impl Tails {
    fn from_lower(lower: f64) -> Self {
        let lower = lower.clamp(0.0, 1.0);
        Self { lower, upper: 1.0 - lower }
    }

    /// The tails of the negated variable.
    pub fn reversed(self) -> Self {
        Self { lower: self.upper, upper: self.lower }
    }

    /// The equal-tailed p-value.
    pub fn two_sided(self) -> f64 {
        (2.0 * self.lower.min(self.upper)).clamp(0.0, 1.0)
    }

    /// Rises through 0 as these tails pass `target`. Logs keep far tails nearly linear.
    fn past(self, target: Self) -> f64 {
        if target.lower <= target.upper {
            (self.lower / target.lower).ln()
        } else {
            (target.upper / self.upper).ln()
        }
    }
}

/// Where a law with these `tails` leaves `p` below, searching about `guess` in units of `step`.
pub fn invert(tails: impl Fn(f64) -> Tails, p: f64, guess: f64, step: f64) -> Option<f64> {
    invert_at(tails, Tails::from_lower(p), guess, step)
}

fn invert_at(tails: impl Fn(f64) -> Tails, target: Tails, guess: f64, step: f64) -> Option<f64> {
    // Stopping short of the tails' own rounding error spares dozens of bisections.
    const CLOSE_ENOUGH: f64 = 1e-12;
    let miss = |x| match tails(x).past(target) {
        miss if miss.abs() < CLOSE_ENOUGH => 0.0,
        miss => miss,
    };
    root_near(miss, guess, step)
}

fn normal_sf(z: f64) -> f64 {
    erfc(z / SQRT_2) / 2.0
}

pub fn normal_tails(z: f64) -> Tails {
    Tails { lower: normal_sf(-z), upper: normal_sf(z) }
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// The standard errors on each side of a normal interval: 1.96 at 95%.
pub fn normal_critical(confidence: Confidence) -> f64 {
    -normal_quantile(confidence.tail())
}

/// The quantile of the gamma law of rate 1.
pub fn gamma_quantile(shape: f64, p: f64) -> f64 {
    gamma_quantile_at(shape, Tails::from_lower(p))
}

/// The value that the gamma law of rate 1 exceeds with probability `p`.
pub fn gamma_upper_quantile(shape: f64, p: f64) -> f64 {
    gamma_quantile_at(shape, Tails::from_lower(p).reversed())
}

/// The equal-tailed interval of the gamma law of rate 1.
pub fn gamma_interval(shape: f64, confidence: Confidence) -> Interval {
    [gamma_quantile(shape, confidence.tail()), gamma_upper_quantile(shape, confidence.tail())]
}

fn gamma_quantile_at(shape: f64, target: Tails) -> f64 {
    if target.lower == 0.0 || target.upper == 0.0 {
        return if target.lower == 0.0 { 0.0 } else { f64::INFINITY };
    }
    let z = normal_quantile(target.lower.min(target.upper)).copysign(target.lower - target.upper);
    // Wilson and Hilferty's (1931) cube root gives the start.
    let cube_root = 1.0 - 1.0 / (9.0 * shape) + z / (3.0 * shape.sqrt());
    let start = shape * cube_root.max(0.1).powi(3);
    let tails = |log_ratio: f64| gamma_tails(shape, start * log_ratio.exp());
    invert_at(tails, target, 0.0, 0.1 / shape).map_or(f64::NAN, |log_ratio| start * log_ratio.exp())
}

pub fn chi_square_sf(degrees: f64, x: f64) -> f64 {
    gamma_tails(degrees / 2.0, x / 2.0).upper
}

pub fn beta_quantile(a: f64, b: f64, p: f64) -> f64 {
    if p <= 0.0 || p >= 1.0 {
        return p.clamp(0.0, 1.0);
    }
    let tails = |log_odds: f64| beta_tails(a, b, log_odds.exp());
    let log_odds = invert(tails, p, (a / b).ln(), (1.0 / a + 1.0 / b).sqrt());
    log_odds.map_or(f64::NAN, |log_odds| 1.0 / (1.0 + (-log_odds).exp()))
}

/// The tails of the F law with these degrees of freedom.
pub fn f_tails(numerator: f64, denominator: f64, x: f64) -> Tails {
    beta_tails(numerator / 2.0, denominator / 2.0, x * numerator / denominator)
}

/// P(N <= count) and P(N >= count) for a Poisson N: both tails include the count.
pub fn poisson_tails(mean: f64, count: u64) -> Tails {
    let at_least = if count == 0 { 1.0 } else { gamma_tails(count as f64, mean).lower };
    Tails { lower: gamma_tails(count as f64 + 1.0, mean).upper, upper: at_least }
}
