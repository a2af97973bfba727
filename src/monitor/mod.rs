//! The refit loop.

mod settings;

pub use self::settings::MonitorSettings;
