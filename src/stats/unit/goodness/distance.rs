//! Distances between the sample's distribution function and the fitted exponential one: Stephens
//! (1974), as listed by Rigdon and Basu (1989). Each sum is taken over a tie in closed form.

use super::depths::{Depths, Rate};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Distances {
    pub lilliefors: f64,
    pub kuiper: f64,
    pub watson: f64,
    /// Infinite when a depth is 0.
    pub anderson_darling: f64,
}

/// The distances that use the maximum-likelihood rate.
pub fn distances(sample: &Depths) -> Distances {
    let (rate, size) = (sample.fitted_rate(), sample.size);
    let (mut above, mut below) = (0.0_f64, 0.0_f64);
    let (mut squares, mut offsets, mut logs) = (0.0, 0.0, 0.0);
    for (before, tie) in sample.ranked() {
        let fitted = -(-rate * tie.depth).exp_m1();
        let middle = (before + tie.count / 2.0) / size;
        above = above.max((before + tie.count) / size - fitted);
        below = below.max(fitted - before / size);
        squares += squared_distance(fitted - middle, tie.count, size);
        offsets += tie.count * (fitted - middle);
        logs += 2.0 * tie.count * (middle * fitted.ln() - (1.0 - middle) * rate * tie.depth);
    }
    Distances {
        lilliefors: above.max(below),
        kuiper: above + below,
        watson: squares - offsets * offsets / size,
        anderson_darling: -size - logs,
    }
}

/// Crow (1975), (3.37) where beta is given and (3.38), with its unbiased estimate, where not.
pub fn cramer_von_mises(sample: &Depths) -> f64 {
    let size = sample.size;
    let rate = if sample.rate == Rate::Unknown { (size - 1.0) / sample.total } else { 1.0 };
    let terms = sample.ranked().map(|(before, tie)| {
        let fitted = 1.0 - (-rate * tie.depth).exp();
        squared_distance(fitted - (before + tie.count / 2.0) / size, tie.count, size)
    });
    terms.sum()
}

/// A tie's part of the Cramér-von Mises sum, with its share of the constant `1 / (12 size)`.
fn squared_distance(offset: f64, count: f64, size: f64) -> f64 {
    count * (offset * offset + (count / size).powi(2) / 12.0)
}
