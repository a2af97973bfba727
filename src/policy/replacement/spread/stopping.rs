//! Optimal stopping where rates follow a gamma law.
//!
//! A unit's posterior is a gamma law too. Call its shape the unit's `weight`, and the failures that
//! it has left, over that weight, its `reach`. Nothing else matters, so late entry and gaps need no
//! case of their own. In the time `ln(1 + reach)`, which runs down to 0 at the horizon, failures come
//! at a rate equal to the weight and each adds 1 to it. So the saving `S` from waiting for the next
//! failure obeys `dS/dt = weight (best saving at weight + 1 - S)`, which is solved a count at a time.

/// The fewest and most steps in time.
const STEPS: [f64; 2] = [1000.0, 6000.0];
/// Steps that hold more failures than this blur the count, which overstates what waiting is worth.
const FAILURES_PER_STEP: f64 = 2.0;
/// Counts are followed to this many times the price. By then a failure adds under a quarter of a
/// repair to those expected, and waiting for it, at the cost of a whole one, is worth nothing.
const COUNTS_PER_PRICE: f64 = 4.0;
/// At the upper bound a unit's rate is known to 4%, and it is decided as if it were known exactly.
const COUNTS: [f64; 2] = [64.0, 600.0];

#[derive(Debug, Clone, PartialEq)]
pub struct Stopping {
    price: f64,
    /// For each count from 0, the expected failures left above which replacing beats waiting.
    limits: Box<[f64]>,
    /// The expected saving on a new unit, in repairs.
    pub saving: f64,
}

impl Stopping {
    /// For a gamma law of this `shape`, a `mean` count under warranty, and a `price` in repairs.
    pub fn solve(shape: f64, mean: f64, price: f64) -> Self {
        let counts = (COUNTS_PER_PRICE * price).clamp(COUNTS[0], COUNTS[1]) as usize;
        let time = (mean / shape).ln_1p();
        let steps = (time * counts as f64 / FAILURES_PER_STEP).clamp(STEPS[0], STEPS[1]) as usize;
        let step = time / steps as f64;
        let reaches: Vec<f64> = (0..=steps).map(|at| (at as f64 * step).exp_m1()).collect();
        let known = |reach: &f64| ((shape + counts as f64) * reach - price).max(0.0);
        let mut savings: Vec<f64> = reaches.iter().map(known).collect();
        let mut limits = vec![price; counts + 1];
        for count in (0..counts).rev() {
            let weight = shape + count as f64;
            // Exact where the next count's saving is linear over a step, however long that is.
            let (kept, failed) = ((-weight * step).exp(), -(-weight * step).exp_m1());
            let of_change = 1.0 - failed / (weight * step);
            let (mut waiting, mut before, mut lead) = (0.0, 0.0, price);
            let mut limit = None;
            for at in 1..=steps {
                let (next, now) = (savings[at], weight * reaches[at] - price);
                waiting = kept * waiting + failed * before + of_change * (next - before);
                if limit.is_none() && now > waiting {
                    let back = (now - waiting) / (now - waiting + lead);
                    limit = Some(weight * (reaches[at] - back * (reaches[at] - reaches[at - 1])));
                }
                (before, lead) = (next, waiting - now);
                savings[at] = if count > 0 { waiting.max(now) } else { waiting };
            }
            // No unit of this count has that many left, so any greater figure serves.
            limits[count] =
                limit.unwrap_or((weight * reaches[steps] + lead).max(limits[count + 1]));
        }
        Self { price, limits: limits.into(), saving: savings[steps] }
    }

    /// The expected failures left above which a unit with this count, whole or not, is replaced.
    pub fn limit(&self, count: f64) -> f64 {
        match self.limits.get(count as usize..) {
            Some([below, above, ..]) => below + count.fract() * (above - below),
            _ => self.price,
        }
    }
}
