//! The settings: a TOML file, then the environment over it, then flags over both.

#[cfg(feature = "daemon")]
mod daemon;
mod environment;
#[cfg(all(test, feature = "daemon"))]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

#[cfg(feature = "daemon")]
pub use self::daemon::*;
use crate::policy::catalog::Catalog;
use crate::policy::settings::FleetSettings;

// Without the daemon its tables are passed over, so that one file serves every build.
#[cfg(not(feature = "daemon"))]
use toml::{
    Table as DatabaseSettings, Table as HttpSettings, Table as KafkaSettings, Table as Limits,
    Table as LogSettings, Table as MonitorSettings,
};

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub database: DatabaseSettings,
    pub kafka: KafkaSettings,
    pub http: HttpSettings,
    pub monitor: MonitorSettings,
    pub limits: Limits,
    pub log: LogSettings,
    /// These two are read as plain tables, and laid over each other to make `fleets`.
    defaults: Table,
    #[serde(rename = "fleets")]
    overrides: BTreeMap<String, Table>,
    #[serde(skip)]
    pub fleets: Catalog,
}

impl Settings {
    /// As [`Settings::read`], with the daemon's tables validated too.
    #[cfg(feature = "daemon")]
    pub fn load(file: Option<&Path>) -> anyhow::Result<Self> {
        let settings = Self::read(file)?;
        settings.validate().map(|()| settings)
    }

    /// The file's settings, or the defaults, under the environment's. The fleets' are validated.
    pub fn read(file: Option<&Path>) -> anyhow::Result<Self> {
        let table = file.map(read_toml).transpose()?.unwrap_or_default();
        let variables = std::env::vars_os().map(|(name, value)| {
            (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned())
        });
        let (overlay, used) = environment::overlay(variables)?;
        let sources: Vec<_> =
            file.iter().map(|file| file.display().to_string()).chain(used).collect();
        Self::from_table(merged(table, overlay))
            .with_context(|| format!("bad settings in {}", sources.join(" or ")))
    }

    pub fn from_table(table: Table) -> anyhow::Result<Self> {
        let mut settings: Self = typed(table, "")?;
        settings.fleets.defaults = fleet(settings.defaults.clone(), "defaults.")?;
        for (name, table) in std::mem::take(&mut settings.overrides) {
            let own = fleet(merged(settings.defaults.clone(), table), &format!("fleets.{name}."))?;
            settings.fleets.named.insert(name, own);
        }
        Ok(settings)
    }

    #[cfg(feature = "daemon")]
    pub fn validate(&self) -> anyhow::Result<()> {
        ensure!(self.limits.max_fleets > 0, "limits.max_fleets must be at least 1");
        self.database.url.as_ref().map(crate::store::url::parse).transpose()?;
        self.fleets.defaults.suit_clock().map_err(|cause| anyhow!("defaults.{cause}"))?;
        for (name, fleet) in &self.fleets.named {
            fleet.suit_clock().map_err(|cause| anyhow!("fleets.{name}.{cause}"))?;
        }
        self.kafka.validate()?;
        self.http.validate()?;
        self.monitor.validate()?;
        self.log.filter().map(drop)
    }
}

fn read_toml(file: &Path) -> anyhow::Result<Table> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    // Follows a byte-order mark, which Windows editors add.
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    ensure!(!malformed, "{} is not UTF-8 text; save it as UTF-8", file.display());
    parse(&text).with_context(|| format!("{} is not valid TOML", file.display()))
}

/// The parser's own message quotes the line, which may hold a password.
fn parse(text: &str) -> anyhow::Result<Table> {
    text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message())
    })
}

fn typed<T: DeserializeOwned>(table: Table, prefix: &str) -> anyhow::Result<T> {
    serde_path_to_error::deserialize(Value::Table(table)).map_err(|error| {
        let cause = error.inner().message();
        // A secret under the wrong key would otherwise be quoted.
        let cause = match cause
            .strip_prefix("invalid type: string")
            .and_then(|rest| rest.rsplit_once(", expected"))
        {
            Some((_, expected)) => format!("found text, expected{expected}"),
            None => cause.into(),
        };
        anyhow!("{prefix}{}: {cause}", error.path())
    })
}

fn fleet(table: Table, prefix: &str) -> anyhow::Result<FleetSettings> {
    let settings: FleetSettings = typed(table, prefix)?;
    settings.validate().map_err(|cause| anyhow!("{prefix}{cause}"))?;
    Ok(settings)
}

/// Tables are merged key by key. Any other value replaces what was there.
fn merged(mut base: Table, overlay: Table) -> Table {
    for (key, value) in overlay {
        let value = match (base.remove(&key), value) {
            (Some(Value::Table(below)), Value::Table(above)) => merged(below, above).into(),
            (_, value) => value,
        };
        base.insert(key, value);
    }
    base
}
