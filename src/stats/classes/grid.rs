//! Smooth laws of a unit's log rate, held as masses on an even grid.

use std::array::from_fn;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::stats::newton::Jet;

pub const POINTS: usize = 201;
pub const STEP: f64 = 0.08;
/// The grid runs from about 1/3,000 to 3,000 times the fleet's average rate.
pub const REACH: f64 = STEP * (POINTS / 2) as f64;
/// A count beyond this is scaled down to it, with its exposure. That leaves a rate uncertain by a
/// tenth, which the grid resolves, and no real machine holds its rate more exactly.
pub const GREATEST_COUNT: f64 = 100.0;
/// Masses this far below the peak, as a logarithm, are left out of a fit.
const DEPTH: f64 = 45.0;

pub static RATES: LazyLock<[f64; POINTS]> = LazyLock::new(|| from_fn(|at| log_rate(at).exp()));

pub fn log_rate(at: usize) -> f64 {
    at as f64 * STEP - REACH
}

/// The generalised gamma family of Prentice (1974), on the log scale. Every member has one peak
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
}

/// Adds `share` times a [`Spread`] to `masses`, with derivatives in the fit's parameters.
pub fn add_class<const N: usize>(
    masses: &mut [Jet<N>],
    share: Jet<N>,
    [peak, log_deviation, skew]: [Jet<N>; 3],
) {
    let spread = Spread { deviation: log_deviation.value.exp(), skew: skew.value };
    let precision = (log_deviation * -2.0).exp() * -1.0;
    let density = |at: usize| {
        let offset = Jet::constant(log_rate(at)) - peak;
        let tilt = skew * offset;
        let [value, slope, curvature] = bend(tilt.value);
        (at, (offset * offset * precision * tilt.chain(value, slope, curvature)).exp())
    };
    let matters = |&at: &usize| spread.log_density(log_rate(at) - peak.value) > -DEPTH;
    let densities: Vec<_> = (0..POINTS).filter(matters).map(density).collect();
    let total = densities.iter().fold(Jet::constant(0.0), |sum, &(_, density)| sum + density);
    let scale = share * total.recip();
    for (at, density) in densities {
        masses[at] = masses[at] + density * scale;
    }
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

/// A count and its expected value as evidence of a rate. Failures that come in batches say no
/// more than the batches do.
pub fn discounted(count: f64, expected: f64, batch_size: f64) -> (f64, f64) {
    let divisor = batch_size.max(count / GREATEST_COUNT);
    (count / divisor, expected / divisor)
}
