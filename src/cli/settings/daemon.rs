//! The tables that only the daemon reads.

use std::path::PathBuf;

use serde::Deserialize;

pub use crate::cli::logging::LogSettings;
use crate::event::limits;
pub use crate::kafka::settings::KafkaSettings;
pub use crate::monitor::MonitorSettings;
use crate::secret::Secret;
pub use crate::web::HttpSettings;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DatabaseSettings {
    /// Without it, a private Postgres runs in `data_dir`.
    pub url: Option<Secret>,
    pub data_dir: Option<PathBuf>,
}

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub max_fleets: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_fleets: limits::FLEETS as u32 }
    }
}
