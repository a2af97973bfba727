//! Sums over a fleet's units, which follow a change in constant time.

use super::observation::Observation;

/// Fewer show nothing of how ages are recorded: in a live stream, each ends at a failure until its
/// next usage reading.
const ENOUGH_FAILED_UNITS: f64 = 20.0;

/// The counts are whole numbers, and so stay exact.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub units: f64,
    pub timed: f64,
    pub failures: f64,
    pub tied: f64,
    pub log_ages: f64,
    failed_units: f64,
    log_batch_sizes: f64,
    observed_units: f64,
    failure_truncated_units: f64,
}

impl Totals {
    /// Adds a unit with a `weight` of 1, or takes it out again with -1.
    #[inline]
    pub fn add(&mut self, unit: &Observation, weight: f64) {
        self.units += weight;
        self.timed += weight * unit.timed as f64;
        self.failures += weight * unit.failures() as f64;
        self.log_ages += weight * unit.log_age_total();
        self.failed_units += weight * f64::from(unit.failures() > 0);
        self.observed_units += weight * f64::from(unit.end > unit.start);
        self.failure_truncated_units += weight * f64::from(unit.failure_truncated);
        if unit.tied > 0 {
            self.tied += weight * (unit.failures() - unit.incidents()) as f64;
            let size = unit.failures().max(1) as f64 / unit.incidents().max(1) as f64;
            self.log_batch_sizes += weight * size.ln();
        }
    }

    /// The totals of units whose failure ages are all known and untied.
    pub fn of_timed(units: f64, failures: f64, log_ages: f64) -> Self {
        Self { units, timed: failures, failures, log_ages, ..Self::default() }
    }

    /// The failures that one event reports: a geometric mean over units, so that no one sets it.
    pub fn batch_size(&self) -> f64 {
        (self.log_batch_sizes / self.failed_units.max(1.0)).exp().max(1.0)
    }

    /// Whether the ages of units that fail are known only at their failures.
    pub fn ends_at_failures(&self) -> bool {
        self.is_truncated(0.9) && self.failed_units >= ENOUGH_FAILED_UNITS
    }

    /// Whether most units that have failed, or nearly all of a small fleet, are not observed past
    /// their last failure.
    pub fn often_ends_at_failures(&self) -> bool {
        (self.is_truncated(0.5) && self.failed_units >= ENOUGH_FAILED_UNITS)
            || self.failure_truncated_units > 0.9 * self.observed_units
    }

    fn is_truncated(&self, share: f64) -> bool {
        self.failure_truncated_units > share * self.failed_units
    }
}
