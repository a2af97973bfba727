//! Which failures the lemon rule counts, given how a fleet's ages are recorded.

use super::thresholds::{
    ENOUGH_FAILED_UNITS, NEARLY_ALL_ENDING_AT_FAILURES, OFTEN_ENDING_AT_FAILURES,
};
use crate::stats::counting::Counting;
use crate::stats::sums::UnitSums;

/// What suits a comparison of the rates of a fleet with these sums.
pub fn for_rates(sums: &UnitSums) -> Counting {
    if ends_at_failures(sums) {
        Counting::EarlierIncidentsOfFailed
    } else if is_truncated(sums, OFTEN_ENDING_AT_FAILURES)
        || sums.failure_truncated_units > NEARLY_ALL_ENDING_AT_FAILURES * sums.observed_units
    {
        Counting::EarlierIncidents
    } else if sums.tied > 0.0 {
        Counting::Incidents
    } else {
        Counting::Failures
    }
}

/// Whether the ages of units that fail are known only at their failures.
pub fn ends_at_failures(sums: &UnitSums) -> bool {
    is_truncated(sums, NEARLY_ALL_ENDING_AT_FAILURES)
}

fn is_truncated(sums: &UnitSums, share: f64) -> bool {
    sums.failure_truncated_units > share * sums.failed_units
        && sums.failed_units >= ENOUGH_FAILED_UNITS
}
