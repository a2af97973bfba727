//! Whether a fleet's records list only the units that failed, as a log of repairs does.
//!
//! A normal unit then looks worse than it is, and so does whichever unit failed early and was not
//! heard of again. That every unit has failed is no sign alone: in a long record all have.

use serde::{Deserialize, Serialize};

use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::warning::Concern;

/// A record ends with its last repair when the fit expects under this many failures after it. A
/// tenth of whole records do so by chance,
const AFTER_LAST_REPAIR: f64 = 0.1;
/// and this share of the units must.
const ENDING_AT_REPAIRS: f64 = 0.75;
/// With this many incidents a unit, none would be quiet, and a present age adds a tenth at most.
const MANY_INCIDENTS: f64 = 10.0;
/// The share of whole records that may be doubted because no unit happens to be quiet.
const FALSE_ALARMS: f64 = 0.05;
/// Where quiet units are missing, others have only one or two incidents: at least this share. A few
/// very bad units alone make the fitted spread expect quiet ones.
const NEARLY_QUIET: f64 = 0.1;

/// What ends the reason of a flag that rests on such records.
pub const FLAG_DOUBT: &str =
    "In doubt: the records seem to list only units that failed, so this flag may be wrong";

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FailuresOnly {
    unit_count: u64,
    has_present_ages: bool,
}

/// One unit's current life.
#[derive(Debug, Clone, Copy)]
pub struct Listed<'a> {
    pub life: &'a Observation,
    pub last_failure: Option<f64>,
    /// In any life, and whether or not the fit reads it.
    pub has_failed: bool,
    /// Whether only its last event says how old it is: no `end`, `retire` or calendar does.
    pub is_open: bool,
}

impl FailuresOnly {
    /// `law` gives an average unit's failures, and `spread` is the variance of the units' rates.
    pub fn find<'a>(
        units: impl Iterator<Item = Listed<'a>> + Clone,
        law: &PowerLaw,
        spread: f64,
    ) -> Option<Self> {
        let unit_count = units.clone().try_fold(0, |n, unit| unit.has_failed.then_some(n + 1))?;
        let fitted = units.filter_map(|unit| Some((unit, unit.last_failure?)));
        let (mut count, mut incidents, mut cut_short) = (0.0, 0.0, 0.0);
        for (Listed { life, is_open, .. }, last) in fitted.clone() {
            let is_cut =
                || life.failure_truncated || law.between(last, life.end) < AFTER_LAST_REPAIR;
            count += 1.0;
            incidents += life.incidents() as f64;
            cut_short += f64::from(is_open && is_cut());
        }
        if count < 2.0 {
            return None;
        }
        if cut_short >= ENDING_AT_REPAIRS * count {
            let doubt = Self { unit_count, has_present_ages: false };
            return (incidents < MANY_INCIDENTS * count).then_some(doubt);
        }
        let nearly_quiet = fitted.clone().filter(|(unit, _)| unit.life.incidents() <= 2).count();
        if (nearly_quiet as f64) < NEARLY_QUIET * count {
            return None;
        }
        // A record that stops at a failure could not have been quiet.
        let lives = fitted.map(|(unit, _)| unit.life).filter(|life| !life.failure_truncated);
        let mut chance_that_all_fail = 1.0;
        for mean in lives.map(|life| law.expected(life)) {
            let hazard = if spread > 0.0 { (spread * mean).ln_1p() / spread } else { mean };
            chance_that_all_fail *= -(-hazard).exp_m1();
            if chance_that_all_fail < FALSE_ALARMS {
                return Some(Self { unit_count, has_present_ages: true });
            }
        }
        None
    }

    pub fn concern(self) -> Concern {
        let Self { unit_count, has_present_ages } = self;
        Concern::FailuresOnly { unit_count, has_present_ages }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::observation::History;

    /// Of `units` alike, under a steady rate of 1, and perhaps one more that never failed.
    fn find(units: usize, ages: &[f64], end: f64, is_open: bool, quiet: bool) -> Option<bool> {
        let life = History::complete(ages, Some(end)).observation;
        let failed =
            Listed { life: &life, last_failure: ages.last().copied(), has_failed: true, is_open };
        let quiet = quiet.then_some(Listed { last_failure: None, has_failed: false, ..failed });
        let all = std::iter::repeat_n(failed, units).chain(quiet);
        FailuresOnly::find(all, &PowerLaw::new(1.0, 1.0), 0.0).map(|found| found.has_present_ages)
    }

    #[test]
    fn records_that_stop_at_their_last_repairs_are_doubted_unless_they_say_so_or_are_long() {
        assert_eq!(find(3, &[1.0, 2.0], 2.0, true, false), Some(false));
        assert_eq!(find(3, &[1.0, 2.0], 2.05, true, false), Some(false));
        assert_eq!(find(3, &[1.0, 2.0], 2.0, true, true), None);
        assert_eq!(find(1, &[1.0, 2.0], 2.0, true, false), None);
        assert_eq!(find(300, &[1.0, 2.0], 2.0, false, false), None);
        assert_eq!(find(3, &Vec::from_iter((1..=10).map(f64::from)), 10.0, true, false), None);
    }

    #[test]
    fn with_present_ages_it_takes_an_unlikely_lack_of_quiet_units() {
        // (1 - exp(-2))^n passes 0.05 between 20 and 21.
        assert_eq!(find(20, &[0.5, 1.0], 2.0, false, false), None);
        assert_eq!(find(21, &[0.5, 1.0], 2.0, false, false), Some(true));
        assert_eq!(find(21, &[0.5, 1.0], 2.0, false, true), None);
        assert_eq!(find(21, &[0.5, 1.0, 1.5], 2.0, false, false), None);
    }
}
