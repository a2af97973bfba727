//! Sums over a fleet's units, which follow a change in constant time.

use super::observation::Observation;

/// The counts are whole numbers, and so stay exact.
#[derive(Debug, Clone, Copy, Default)]
pub struct UnitSums {
    pub units: f64,
    pub timed: f64,
    pub failures: f64,
    pub tied: f64,
    /// Units that are [marked](Observation::is_marked).
    pub marked_units: f64,
    pub log_ages: f64,
    pub failed_units: f64,
    log_batch_sizes: f64,
    pub observed_units: f64,
    pub failure_truncated_units: f64,
}

impl UnitSums {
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
        self.marked_units += weight * f64::from(unit.is_marked());
        if unit.tied > 0 || unit.merged > 0 {
            self.tied += weight * f64::from(unit.tied);
            let size = unit.failures().max(1) as f64 / unit.incidents().max(1) as f64;
            self.log_batch_sizes += weight * size.ln();
        }
    }

    /// The sums of units whose failure ages are all known and untied.
    pub fn of_timed(units: f64, failures: f64, log_ages: f64) -> Self {
        Self { units, timed: failures, failures, log_ages, ..Self::default() }
    }

    /// The failures that one event reports: a geometric mean over units, so that no one sets it.
    pub fn batch_size(&self) -> f64 {
        (self.log_batch_sizes / self.failed_units.max(1.0)).exp().max(1.0)
    }
}
