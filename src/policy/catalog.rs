//! The settings of every fleet.

use std::collections::BTreeMap;

use super::settings::FleetSettings;

#[derive(Debug, Clone, Default)]
pub struct Catalog {
    pub defaults: FleetSettings,
    /// The fleets that have a table of their own, each already laid over the defaults.
    pub named: BTreeMap<String, FleetSettings>,
}

impl Catalog {
    pub fn of(&self, fleet: &str) -> &FleetSettings {
        self.named.get(fleet).unwrap_or(&self.defaults)
    }
}
