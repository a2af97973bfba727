//! Confidence limits of laws whose tails each cost a quadrature, from as few tails as will do.

use std::cell::RefCell;
use std::collections::HashMap;

use super::quantile::{Tails, invert, normal_critical, normal_quantile};
use crate::stats::confidence::{Confidence, Interval};

const SECANT_STEPS: usize = 10;
/// A secant step from a miss this small, in normal deviates, ends within the quadrature's error.
const FINAL_MISS: f64 = 1e-6;
/// For each thread. It bounds the memory, since any confidence level may be asked for.
const MOST_REMEMBERED: usize = 1024;

/// The equal-tailed interval of a law with these `tails`, roughly of this mean and deviation.
pub fn central(
    tails: impl Fn(f64) -> Tails,
    confidence: Confidence,
    mean: f64,
    deviation: f64,
) -> Option<Interval> {
    Some([lower(&tails, confidence, mean, deviation)?, upper(&tails, confidence, mean, deviation)?])
}

/// The lower end of [`central`] alone.
///
/// As normal deviates the tails lie nearly on a line, so four or five secant steps usually reach
/// the limit. Where they do not, a bracketed search does.
pub fn lower(
    tails: impl Fn(f64) -> Tails,
    confidence: Confidence,
    mean: f64,
    deviation: f64,
) -> Option<f64> {
    let reach = normal_critical(confidence);
    let guess = mean - reach * deviation;
    let miss_at = |x| normal_quantile(tails(x).lower) + reach;
    let (mut x, mut miss, mut slope) = (guess, miss_at(guess), deviation.recip());
    for _ in 0..SECANT_STEPS {
        let next = x - miss / slope;
        if !(next.is_finite() && slope.is_finite() && slope > 0.0) {
            break;
        }
        // The first slope is only a guess, so it cannot make the last step.
        if miss.abs() < FINAL_MISS && x != guess {
            return Some(next);
        }
        let next_miss = miss_at(next);
        (x, miss, slope) = (next, next_miss, (next_miss - miss) / (next - x));
    }
    invert(tails, confidence.tail(), guess, deviation / 4.0)
}

/// The upper end of [`central`] alone.
pub fn upper(
    tails: impl Fn(f64) -> Tails,
    confidence: Confidence,
    mean: f64,
    deviation: f64,
) -> Option<f64> {
    lower(|x| tails(-x).reversed(), confidence, -mean, deviation).map(|limit| -limit)
}

/// A function of two gamma variables, whose limits are the same for all units of the same counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pivot {
    Theta,
    Mtbf,
}

/// What `solve` gives, which must depend on the other arguments alone.
pub fn remembered(
    pivot: Pivot,
    shapes: [f64; 2],
    confidence: Confidence,
    solve: impl FnOnce() -> Option<Interval>,
) -> Option<Interval> {
    type Key = (Pivot, [u64; 2], u64);
    thread_local! {
        static KNOWN: RefCell<HashMap<Key, Option<Interval>>> = RefCell::default();
    }
    let key = (pivot, shapes.map(f64::to_bits), confidence.level().to_bits());
    KNOWN.with_borrow(|known| known.get(&key).copied()).unwrap_or_else(|| {
        let limits = solve();
        KNOWN.with_borrow_mut(|known| {
            if known.len() >= MOST_REMEMBERED {
                known.clear();
            }
            known.insert(key, limits);
        });
        limits
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::unit::quantile::gamma_tails;
    use crate::testing::assert_close;

    /// The exponential law's quantile is `-ln(1 - p)`.
    #[test]
    fn limits_are_found_from_good_guesses_and_bad() {
        for level in [0.01, 0.95, 1.0 - 1e-9] {
            let confidence = Confidence::new(level).unwrap();
            for (mean, deviation) in [(-0.6, 1.3), (30.0, 0.01), (-5.0, 100.0)] {
                let tails = |log: f64| gamma_tails(1.0, log.exp());
                let [low, high] = central(tails, confidence, mean, deviation).unwrap();
                assert_close(low.exp(), -(-confidence.tail()).ln_1p(), 1e-8);
                assert_close(high.exp(), -confidence.tail().ln(), 1e-8);
            }
        }
    }

    #[test]
    fn limits_are_remembered_for_their_own_arguments_only() {
        let ask = |pivot, shapes, level, answer| {
            remembered(pivot, shapes, Confidence::new(level).unwrap(), || Some([answer; 2]))
        };
        assert_eq!(ask(Pivot::Theta, [0.5, 0.25], 0.9, 1.0), Some([1.0; 2]));
        assert_eq!(ask(Pivot::Theta, [0.5, 0.25], 0.9, 2.0), Some([1.0; 2]));
        assert_eq!(ask(Pivot::Mtbf, [0.5, 0.25], 0.9, 3.0), Some([3.0; 2]));
        assert_eq!(ask(Pivot::Theta, [0.25, 0.5], 0.9, 4.0), Some([4.0; 2]));
        assert_eq!(ask(Pivot::Theta, [0.5, 0.25], 0.8, 5.0), Some([5.0; 2]));
    }
}
