//! What the daemon will accept, for a sender that wants to know before it sends.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Ingest;
use crate::event::draft::{Invalid, check_not_ahead};
use crate::event::{Clock, Event};
use crate::policy::settings::FleetSettings;

/// What a fleet's settings ask of each event.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
pub struct Admission {
    /// `usage` or `calendar`.
    #[schema(value_type = String)]
    pub clock: Clock,
    pub max_age: Option<f64>,
}

impl Admission {
    pub fn of(settings: &FleetSettings) -> Self {
        Self { clock: settings.clock, max_age: settings.max_age }
    }

    /// `now` is asked only on a calendar clock.
    pub fn check(self, event: &Event, now: impl FnOnce() -> Timestamp) -> Result<(), Invalid> {
        event.check_clock(self.clock, self.max_age)?;
        match self.clock {
            Clock::Calendar => check_not_ahead("time", event.time, now()),
            Clock::Usage => Ok(()),
        }
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Intake {
    /// For every fleet that is not in `named`, whether or not it has events yet.
    pub defaults: Admission,
    /// The fleets that have settings of their own.
    pub named: BTreeMap<String, Admission>,
    /// On a calendar clock, a time may be at most a day after this.
    #[schema(value_type = String, format = DateTime)]
    pub now: Timestamp,
    /// The fleets that have had events, in order of name.
    pub stored: Vec<String>,
}

impl Intake {
    pub fn of(&self, fleet: &str) -> Admission {
        self.named.get(fleet).copied().unwrap_or(self.defaults)
    }
}

impl Ingest {
    pub fn intake(&self, stored: Vec<String>) -> Intake {
        let catalog = self.catalog();
        let named = catalog.named.iter().map(|(name, own)| (name.clone(), Admission::of(own)));
        let (defaults, now) = (Admission::of(&catalog.defaults), self.decoder.now());
        Intake { defaults, named: named.collect(), now, stored }
    }
}
