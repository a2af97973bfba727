//! What `import` must know of how its file is read.

use jiff::tz::TimeZone;

use super::Input;
use crate::event::DEFAULT_FLEET;

pub struct Addition {
    /// That of rows that name none.
    pub fleet: String,
    pub time_zone: Option<TimeZone>,
    pub skip_invalid: bool,
}

impl Input {
    pub fn addition(&self) -> anyhow::Result<Addition> {
        let options = self.options()?;
        let fleet = options.fleet.as_deref().map_or(DEFAULT_FLEET, str::trim).into();
        Ok(Addition { fleet, time_zone: options.time_zone, skip_invalid: options.skip_invalid })
    }
}
