//! The grid of rates, as multiples of the baseline, and laws and likelihoods on it.
//!
//! Values are in single precision and in vectors of eight, since a search reads each some hundreds
//! of times.

use std::array::from_fn;
use std::sync::LazyLock;

use statrs::function::gamma::ln_gamma;
use wide::f32x8;

use crate::stats::unit::quantile::gamma_tails;

pub const VECTORS: usize = 6;
pub const POINTS: usize = 8 * VECTORS;
/// Between log rates: twice the error that the greatest count leaves, so the grid adds none.
pub const STEP: f64 = 0.2;
/// The grid runs from a twentieth of the baseline to 500 times it.
const FIRST: f64 = -3.2;
/// Its first point stands for all lower rates, and so for units that hardly ever fail.
const IDLE: f64 = -5.5;
/// Floors that keep single precision in its normal range.
const LEAST_LOG_LIKELIHOOD: f32 = -46.0;
pub const LEAST_MASS: f32 = 1e-15;
/// Beyond this shape, a negative binomial count is Poisson as nearly as single precision can tell.
const POISSON_SHAPE: f64 = 1e3;

pub static LOG_RATES: LazyLock<[f64; POINTS]> =
    LazyLock::new(|| from_fn(|at| if at == 0 { IDLE } else { FIRST + STEP * at as f64 }));
pub static RATES: LazyLock<[f64; POINTS]> = LazyLock::new(|| LOG_RATES.map(f64::exp));
static PACKED: LazyLock<[OnGrid; 2]> = LazyLock::new(|| [&*LOG_RATES, &*RATES].map(OnGrid::of));

/// A number for each rate.
#[derive(Debug, Clone, Copy)]
pub struct OnGrid(pub [f32x8; VECTORS]);

impl OnGrid {
    fn of(values: &[f64; POINTS]) -> Self {
        Self(from_fn(|vector| f32x8::from_array(from_fn(|lane| values[8 * vector + lane] as f32))))
    }

    fn law(masses: [f64; POINTS]) -> Self {
        let total: f64 = masses.iter().sum();
        Self::of(&masses.map(|mass| (mass / total).max(LEAST_MASS.into())))
    }

    /// The gamma law of this mean and relative variance, beside a share of `idle` units.
    pub fn gamma(mean: f64, variance: f64, idle: f64) -> Self {
        let shape = variance.recip();
        let (scale, constant) = (shape / mean, shape * (shape / mean).ln() - ln_gamma(shape));
        let log = |at: usize| constant + shape * LOG_RATES[at] - scale * RATES[at];
        let mut masses = from_fn(|at| STEP * log(at).max(-80.0).exp());
        masses[0] =
            gamma_tails(shape, scale * (FIRST + STEP / 2.0).exp()).lower + idle / (1.0 - idle);
        Self::law(masses)
    }

    /// Pareto's law of index 1: each doubling of the rate is half as common.
    pub fn pareto(least: f64) -> Self {
        let parts = parts_above(least);
        Self::law(from_fn(|at| parts[at] / RATES[at]))
    }

    /// 1 above the bound, and 0 below it.
    pub fn above(bound: f64) -> Self {
        Self::of(&parts_above(bound))
    }

    /// The likelihood of each rate, and the log of the peak that was taken out of it. With a finite
    /// `shape`, the count is negative binomial.
    pub fn likelihoods(count: f64, expected: f64, shape: f64) -> (Self, f64) {
        let ([logs, rates], swings) = (&*PACKED, shape < POISSON_SHAPE);
        let (mut values, mut peak) = (logs.0, f32x8::splat(f32::MIN));
        for (value, &rate) in values.iter_mut().zip(&rates.0) {
            let loss = match swings {
                true => (count + shape) as f32 * (1.0 + rate * (expected / shape) as f32).ln(),
                false => rate * expected as f32,
            };
            *value = *value * count as f32 - loss;
            peak = peak.fast_max(*value);
        }
        let peak = peak.to_array().into_iter().fold(f32::MIN, f32::max);
        for value in &mut values {
            *value = (*value - peak).fast_max(f32x8::splat(LEAST_LOG_LIKELIHOOD)).exp();
        }
        let constant = match swings && count > 0.0 {
            true => ln_gamma(count + shape) - ln_gamma(shape) - count * shape.ln(),
            false => 0.0,
        };
        (Self(values), f64::from(peak) + constant)
    }

    pub fn with(&self, other: &Self, join: impl Fn(f32x8, f32x8) -> f32x8) -> Self {
        Self(from_fn(|at| join(self.0[at], other.0[at])))
    }

    pub fn dot(&self, other: &Self) -> f32 {
        self.0.iter().zip(&other.0).fold(f32x8::ZERO, |sum, (&a, &b)| sum + a * b).reduce_add()
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.0.into_iter().flat_map(f32x8::to_array).map(f64::from)
    }

    /// The mean of these values under this law.
    pub fn mean(&self, values: &[f64; POINTS]) -> f64 {
        self.values().zip(values).map(|(mass, value)| mass * value).sum()
    }
}

/// The part of each point's cell that lies above a bound.
fn parts_above(bound: f64) -> [f64; POINTS] {
    let bound = bound.ln().min(LOG_RATES[POINTS - 2]);
    LOG_RATES.map(|log| ((log - bound) / STEP + 0.5).clamp(0.0, 1.0))
}
