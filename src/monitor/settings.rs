//! `[monitor]`.

use anyhow::ensure;
use jiff::Timestamp;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::event::time;

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MonitorSettings {
    pub tick_ms: u64,
    pub max_unit_series: u32,
    #[serde(deserialize_with = "date")]
    pub as_of: Option<Timestamp>,
}

/// A TOML date, with or without quotation marks.
fn date<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Timestamp>, D::Error> {
    let text = match toml::Value::deserialize(value)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    MonitorSettings::parse_as_of(&text).map(Some).map_err(Error::custom)
}

impl Default for MonitorSettings {
    fn default() -> Self {
        Self { tick_ms: 200, max_unit_series: 500, as_of: None }
    }
}

impl MonitorSettings {
    pub fn parse_as_of(text: &str) -> Result<Timestamp, &'static str> {
        // Postgres cannot store the earliest dates that can be parsed.
        let date = time::parse(text).filter(|_| !text.trim_start().starts_with('-'));
        date.ok_or("expected a date such as 2024-01-31 or 2024-01-31T14:30:00Z")
    }

    pub fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            (10..=3_600_000).contains(&self.tick_ms),
            "monitor.tick_ms must be from 10 to 3600000"
        );
        ensure!(self.max_unit_series <= 100_000, "monitor.max_unit_series must be at most 100000");
        Ok(())
    }
}
