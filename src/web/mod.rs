//! The API, pages and metrics.

mod settings;

pub use self::settings::HttpSettings;
