//! How a fleet's failures fall into incidents, and how fast its evidence fades.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::policy::fleet_state::FleetCounts;
use crate::policy::form::FormModel;
use crate::wording::{age, counted, figure, percent};

/// A fleet's failures as its flags count them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Incidents {
    /// A failure within this age of the one before belongs to its incident.
    pub window: f64,
    /// Whether that was learned from the fleet, rather than set.
    pub window_learned: bool,
    /// The incidents. A failure in an outage is none.
    pub incident_count: u64,
    /// The failures that came within the window of the one before, or at its age.
    pub comeback_count: u64,
    /// Their share of the failures whose ages are known.
    pub comeback_rate: f64,
    /// The age over which half of the units' rates change, so that evidence fades. Null where rates
    /// last, or while no unit stands out.
    pub evidence_half_life: Option<f64>,
}

impl Incidents {
    pub(super) fn new(form: &FormModel, counts: FleetCounts) -> Self {
        Self {
            window: form.merging.window,
            window_learned: form.learns_window,
            incident_count: counts.incidents,
            comeback_count: counts.comebacks,
            comeback_rate: counts.comebacks as f64 / counts.timed.max(1) as f64,
            evidence_half_life: form.half_life(),
        }
    }

    /// "within 3 days", or "at the same age" where the window is 0.
    pub(crate) fn within(&self, age_unit: Option<&str>) -> String {
        let window = self.window;
        match age_unit {
            _ if window == 0.0 => "at the same age".into(),
            Some("days") if window < 1.0 / 24.0 => {
                format!("within {}", counted(1440.0 * window, "minute"))
            }
            Some("days") if window < 1.0 => format!("within {}", counted(24.0 * window, "hour")),
            Some("days") => format!("within {}", counted(window, "day")),
            Some(_) => format!("within {}", age(window, age_unit)),
            None => format!("within an age of {}", figure(window, 3)),
        }
    }

    /// Nothing where every failure is an incident.
    pub(crate) fn in_words(&self, age_unit: Option<&str>) -> Option<String> {
        (self.comeback_count > 0).then(|| {
            format!(
                "Comebacks are {} of failures: they follow another of their unit {}. Flags count \
                 {}.",
                percent(self.comeback_rate),
                self.within(age_unit),
                counted(self.incident_count as f64, "incident"),
            )
        })
    }
}
