//! Which failures the lemon rule counts, given how a fleet's ages are recorded.

use super::thresholds::{
    ENOUGH_FAILED_UNITS, NEARLY_ALL_ENDING_AT_FAILURES, OFTEN_ENDING_AT_FAILURES,
};
use crate::stats::counting::Counting;
use crate::stats::observation::Observation;
use crate::stats::sums::UnitSums;

/// What suits a comparison of the rates of a fleet with these sums.
pub fn for_rates(sums: &UnitSums) -> Counting {
    if ends_at_failures(sums) {
        Counting::EarlierIncidentsOfFailed
    } else if is_truncated(sums, OFTEN_ENDING_AT_FAILURES)
        || sums.failure_truncated_units > NEARLY_ALL_ENDING_AT_FAILURES * sums.observed_units
    {
        Counting::EarlierIncidents
    } else if sums.tied > 0.0 || sums.marked_units > 0.0 {
        Counting::Incidents
    } else {
        Counting::Failures
    }
}

/// The unit with the most repeats is taken to have no more than the next, so that one stuck sensor
/// cannot raise the cost of every incident.
pub fn failures_per_incident(sums: &UnitSums, units: &[Observation]) -> f64 {
    if sums.tied == 0.0 && sums.marked_units == 0.0 {
        return 1.0;
    }
    let (mut all, mut most, mut next) = (0, 0, 0);
    for repeats in units.iter().map(|unit| unit.failures() - unit.incidents()) {
        (all, most, next) = (all + repeats, repeats.max(most), repeats.clamp(next, most));
    }
    1.0 + (all - (most - next)) as f64 / (sums.failures - all as f64).max(1.0)
}

/// Whether the ages of units that fail are known only at their failures.
pub fn ends_at_failures(sums: &UnitSums) -> bool {
    is_truncated(sums, NEARLY_ALL_ENDING_AT_FAILURES)
}

fn is_truncated(sums: &UnitSums, share: f64) -> bool {
    sums.failure_truncated_units > share * sums.failed_units
        && sums.failed_units >= ENOUGH_FAILED_UNITS
}
