//! `[monitor]`.

use anyhow::ensure;
use serde::Deserialize;

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MonitorSettings {
    pub tick_ms: u64,
    pub max_unit_series: u32,
}

impl Default for MonitorSettings {
    fn default() -> Self {
        Self { tick_ms: 200, max_unit_series: 500 }
    }
}

impl MonitorSettings {
    pub fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            (10..=3_600_000).contains(&self.tick_ms),
            "monitor.tick_ms must be from 10 to 3600000"
        );
        ensure!(self.max_unit_series <= 100_000, "monitor.max_unit_series must be at most 100000");
        Ok(())
    }
}
