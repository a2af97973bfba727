//! `[log]`: lines on stderr, as text or JSON.

use std::io::IsTerminal;

use anyhow::anyhow;
use serde::Deserialize;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Debug, Default, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogSettings {
    format: Format,
    level: Option<String>,
}

impl LogSettings {
    /// Only our own lines: sqlx's can quote a URL's parameters or a password file.
    pub fn filter(&self) -> anyhow::Result<Targets> {
        let level = self.level.as_deref().unwrap_or("info").parse::<LevelFilter>();
        let level = level.map_err(|_| anyhow!("log.level must be error, warn, info or debug"))?;
        Ok(Targets::new().with_target(env!("CARGO_CRATE_NAME"), level))
    }

    pub fn install(&self) -> anyhow::Result<()> {
        let lines =
            tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
        let lines = match self.format {
            Format::Text => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        Ok(tracing_subscriber::registry().with(lines).with(self.filter()?).try_init()?)
    }
}
