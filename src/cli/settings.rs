//! The settings file.

use std::path::Path;

use anyhow::{Context, anyhow};
use toml::{Table, Value};

use crate::policy::catalog::Catalog;
use crate::policy::settings::FleetSettings;

#[derive(Debug, Default)]
pub struct Settings {
    pub fleets: Catalog,
}

impl Settings {
    pub fn load(file: Option<&Path>) -> anyhow::Result<Self> {
        let Some(file) = file else { return Ok(Self::default()) };
        let text = std::fs::read_to_string(file).with_context(|| file.display().to_string())?;
        let mut table: Table = text.parse()?;
        let defaults = table.remove("defaults").unwrap_or(Value::Table(Table::new()));
        let defaults: FleetSettings = defaults.try_into()?;
        defaults.validate().map_err(|cause| anyhow!("defaults.{cause}"))?;
        Ok(Self { fleets: Catalog { defaults, ..Catalog::default() } })
    }
}
