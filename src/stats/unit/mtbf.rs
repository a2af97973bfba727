//! The exact interval for the current MTBF, whose reciprocal is the current intensity: Rigdon and
//! Basu (1989), (10) to (14), with Crow's factors computed rather than read from tables.
//!
//! Both cases bound `x = intensity * T * tau`. Lost failures lower only the shape of `beta tau`,
//! so the argument and its exactness carry over to them.

use super::limits::{Pivot, central, remembered};
use super::pivots::Pivots;
use super::quadrature::mixed_tails;
use super::quantile::{Tails, gamma_tails, invert, normal_critical};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::unsupported::{Estimate, Unsupported};

/// The law of the count spans about twenty times the root of its mode, so this serves 1e10.
const MAX_TERMS: usize = 1_000_000;

pub fn interval(unit: &Pivots, confidence: Confidence) -> Estimate<Interval> {
    if unit.timed < 2.0 {
        // One failure puts no upper limit on the MTBF.
        return Err(Unsupported::TooFewFailures(unit.failures as u64 + 1));
    }
    let centre = (unit.failures * unit.free()).ln();
    let deviation = (1.0 / unit.failures + 1.0 / unit.free()).sqrt();
    let limits = if unit.failure_truncated {
        remembered(Pivot::Mtbf, [unit.failures, unit.free()], confidence, || {
            central(|log_x| product_tails(unit, log_x.exp()), confidence, centre, deviation)
        })
    } else {
        let reach = normal_critical(confidence) * deviation;
        let limit = |count: f64, p, guess| {
            let tails = |log_x: f64| count_tails(unit, log_x.exp(), count);
            invert(tails, p, guess, deviation / 4.0)
        };
        let lower = limit(unit.failures, confidence.tail(), centre - reach);
        let upper = limit(unit.failures + 1.0, 1.0 - confidence.tail(), centre + reach);
        lower.zip(upper).map(Interval::from)
    };
    let [lower, upper] = limits.ok_or(Unsupported::NoConvergence("the limits of the MTBF"))?;
    let log_mtbf = |log_x| unit.log_end + unit.tau.ln() - log_x;
    super::exp_interval([log_mtbf(upper), log_mtbf(lower)], "a limit of the MTBF")
}

/// Under failure truncation x is the product of the two gamma pivots.
fn product_tails(unit: &Pivots, x: f64) -> Tails {
    mixed_tails(unit.free(), |pivot| gamma_tails(unit.failures, x / pivot))
}

/// Under time truncation and given tau, P(N = j) is proportional to `x^j / (j! (j - lost - 1)!)`.
/// The lower tail is P(N >= count), which rises with x as a distribution function does.
fn count_tails(unit: &Pivots, x: f64, count: f64) -> Tails {
    let least = unit.failures - unit.timed + 1.0;
    let step_up_to = |j: f64| x / (j * (j - least));
    let mode = (least / 2.0 + (least * least / 4.0 + x).sqrt()).floor();
    let rising = std::iter::successors(Some((mode, 1.0)), |&(j, term)| {
        Some((j + 1.0, term * step_up_to(j + 1.0)))
    });
    let falling = std::iter::successors(Some((mode, 1.0)), |&(j, term)| {
        (j > least).then(|| (j - 1.0, term / step_up_to(j)))
    });
    let matters = |&(_, term): &(f64, f64)| term > 1e-25;
    let above = rising.take_while(matters).take(MAX_TERMS);
    let below = falling.skip(1).take_while(matters).take(MAX_TERMS);
    let (reached, short) = above.chain(below).fold((0.0, 0.0), |(reached, short), (j, term)| {
        if j >= count { (reached + term, short) } else { (reached, short + term) }
    });
    Tails { lower: reached / (reached + short), upper: short / (reached + short) }
}
