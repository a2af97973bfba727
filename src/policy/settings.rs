//! One fleet's settings: `[defaults]` with its `[fleets.NAME]` laid over.

use serde::Deserialize;

use crate::event::Clock;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FleetSettings {
    pub clock: Clock,
    /// Events that report a greater age are rejected.
    pub max_age: Option<f64>,
    /// What an age counts, for reasons and plots: "copies", "km".
    pub age_unit: Option<String>,
}

impl FleetSettings {
    /// Checks the ranges. The error starts with the key, relative to the fleet's table.
    pub fn validate(&self) -> Result<(), String> {
        match self.max_age {
            Some(age) if !(age.is_finite() && age > 0.0) => Err("max_age must be above 0".into()),
            _ => Ok(()),
        }
    }
}
