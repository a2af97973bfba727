//! Smooth laws of a unit's log rate, held as masses on an even grid.

use std::array::from_fn;
use std::ops::Range;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::stats::jet::Jet;

pub const POINTS: usize = 201;
pub const STEP: f64 = 0.08;
/// The grid runs from about 1/3,000 to 3,000 times the fleet's average rate.
pub const REACH: f64 = STEP * (POINTS / 2) as f64;
/// Masses this far below the peak, as a logarithm, are left out of a fit.
const DEPTH: f64 = 45.0;

pub static RATES: LazyLock<[f64; POINTS]> = LazyLock::new(|| from_fn(|at| log_rate(at).exp()));

pub fn log_rate(at: usize) -> f64 {
    at as f64 * STEP - REACH
}

/// The generalised gamma family, on the log scale. Every member has one peak
/// and a concave log density.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    /// The standard deviation of the log rate, as the curvature at the peak gives it.
    pub deviation: f64,
    /// 1 makes the rates gamma, 0 lognormal and -1 inverse gamma, whose upper tail is a power law.
    pub skew: f64,
}

impl Spread {
    /// The log masses of the law that peaks at the log rate `peak`.
    pub fn log_masses(&self, peak: f64) -> [f64; POINTS] {
        let logs = from_fn(|at| self.log_density(log_rate(at) - peak));
        let total = logs.iter().map(|log| log.exp()).sum::<f64>().ln();
        logs.map(|log| log - total)
    }

    fn log_density(&self, offset: f64) -> f64 {
        -(offset / self.deviation).powi(2) * bend(self.skew * offset)[0]
    }

    /// With derivatives in the peak, the log deviation and the skew.
    fn log_density_jet(&self, offset: f64) -> Jet<3> {
        let (tilt, precision) = (self.skew * offset, self.deviation.powi(-2));
        let [bent, slope, curvature] = bend(tilt);
        let square = offset * offset * precision;
        let value = -square * bent;
        let (by_peak, by_skew) =
            (precision * offset * (1.0 + tilt * bent), -square * offset * slope);
        let cross = square * (bent + tilt * slope);
        let growth = 1.0 + tilt * (1.0 + tilt * bent);
        Jet {
            value,
            gradient: [by_peak, -2.0 * value, by_skew],
            hessian: [
                [-precision * growth, -2.0 * by_peak, cross],
                [-2.0 * by_peak, 4.0 * value, -2.0 * by_skew],
                [cross, -2.0 * by_skew, -square * offset * offset * curvature],
            ],
        }
    }
}

/// A [`Spread`] as one class of a fit in `N` parameters.
pub struct Class<const N: usize> {
    /// The class's share of the fleet, over the sum of its densities.
    scale: Jet<N>,
    /// Where the peak, the log deviation and the skew are among the parameters.
    places: [usize; 3],
    pub support: Range<usize>,
    /// At each point of the support, with derivatives in those three.
    densities: Vec<Jet<3>>,
}

impl<const N: usize> Class<N> {
    pub fn new(share: Jet<N>, point: &[f64; N], places: [usize; 3]) -> Self {
        let [peak, log_deviation, skew] = places.map(|place| point[place]);
        let spread = Spread { deviation: log_deviation.exp(), skew };
        let support = band(|at| spread.log_density(log_rate(at) - peak), peak, DEPTH);
        let densities: Vec<_> =
            support.clone().map(|at| spread.log_density_jet(log_rate(at) - peak).exp()).collect();
        let total = densities.iter().fold(Jet::constant(0.0), |sum, &density| sum + density);
        Self { scale: share * total.recip().among(places), places, support, densities }
    }

    /// Adds the class's mass at each point of the grid, and that mass's gradient.
    pub fn add_masses(&self, masses: &mut [(f64, [f64; N])]) {
        for ((mass, slopes), density) in
            masses[self.support.clone()].iter_mut().zip(&self.densities)
        {
            *mass += self.scale.value * density.value;
            for (slope, of_scale) in slopes.iter_mut().zip(self.scale.gradient) {
                *slope += of_scale * density.value;
            }
            for (place, of_density) in self.places.into_iter().zip(density.gradient) {
                slopes[place] += self.scale.value * of_density;
            }
        }
    }

    /// The sum of the masses, each times the weight of its point.
    pub fn weighted(&self, weights: &[f64; POINTS]) -> Jet<N> {
        let parts = self.densities.iter().zip(&weights[self.support.clone()]);
        let sum = parts.fold(Jet::constant(0.0), |sum, (&density, &weight)| sum + density * weight);
        self.scale * sum.among(self.places)
    }
}

/// The points at which a concave `log`, which is 0 at the log rate `peak`, is above `-depth`.
pub fn band(log: impl Fn(usize) -> f64, peak: f64, depth: f64) -> Range<usize> {
    let first = first_where(0..POINTS, |at| log_rate(at) > peak || log(at) > -depth);
    first..first_where(first..POINTS, |at| log_rate(at) > peak && log(at) <= -depth)
}

/// `(exp(y) - 1 - y) / y^2` and its first two derivatives.
fn bend(y: f64) -> [f64; 3] {
    if y.abs() < 0.01 {
        let value = 0.5 + y * (1.0 / 6.0 + y * (1.0 / 24.0 + y * (1.0 / 120.0 + y / 720.0)));
        let slope = 1.0 / 6.0 + y * (1.0 / 12.0 + y * (1.0 / 40.0 + y / 180.0));
        return [value, slope, 1.0 / 12.0 + y / 20.0];
    }
    let grown = y.exp_m1();
    let value = (grown - y) / (y * y);
    let slope = (grown / y - 2.0 * value) / y;
    [value, slope, (grown + 1.0 - 2.0 * value - 4.0 * y * slope) / (y * y)]
}

/// The first index that passes a test which, once passed, stays passed; else the range's end.
pub fn first_where(mut range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    while range.start < range.end {
        let middle = range.start.midpoint(range.end);
        range = if passes(middle) { range.start..middle } else { middle + 1..range.end };
    }
    range.start
}
