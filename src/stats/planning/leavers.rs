//! Which of the units that have left service say nothing of those that stay.

use std::collections::HashSet;

use super::past::Past;
use crate::stats::observation::{History, Observation};
use crate::stats::unit::quantile::poisson_tails;

/// A leaver stands out where it surely failed this many times as often as the others,
const RATIO: f64 = 3.0;
/// at this level.
const LEVEL: f64 = 0.01;
/// Beyond this many, or this share of the units if that is more, going bad is a habit of the fleet,
/// and others will follow.
const MOST_EXCEPTIONS: (f64, f64) = (3.0, 0.05);

/// On a usage clock, the last days of a unit that has left are not the fleet's recent past. On any
/// clock, a bad unit that was retired or renewed took its failures with it. `None` where that
/// changes nothing, or leaves nothing.
pub fn without_leavers<'a>(
    histories: &'a [History],
    in_service: &[Observation],
) -> Option<Past<'a>> {
    let key = |unit: &Observation| (unit.end.to_bits(), unit.timed, unit.sum_log_ages.to_bits());
    let serving: HashSet<_> = in_service.iter().map(key).collect();
    let serves = |unit: &History| serving.contains(&key(&unit.observation));
    let length = |unit: &History| unit.observation.windows().map(|(a, b)| b - a).sum::<f64>();
    let failures: f64 = histories.iter().map(|unit| unit.observation.timed as f64).sum();
    let exposure: f64 = histories.iter().map(length).sum();
    let stood_out = |unit: &History| {
        let (count, length) = (unit.observation.timed, length(unit));
        let bound = RATIO * (failures - count as f64 + 0.5) * length / (exposure - length);
        // Leavers have often just failed, which is no sign of a habit.
        let others = count.saturating_sub(1);
        bound > 0.0 && others as f64 > bound && poisson_tails(bound, others).upper < LEVEL
    };
    let exceptions = histories.iter().filter(|unit| !serves(unit) && stood_out(unit)).count();
    let are_few =
        exceptions as f64 <= MOST_EXCEPTIONS.0.max(MOST_EXCEPTIONS.1 * histories.len() as f64);
    let stays = |unit: &&History| {
        serves(unit) || (unit.day_zero.is_some() && !(are_few && stood_out(unit)))
    };
    let staying: Vec<_> = histories.iter().filter(stays).collect();
    (1..histories.len()).contains(&staying.len()).then(|| Past::new(staying))
}
