//! What a fleet's units, taken together, show of how its records were kept.

use super::{Role, Units};
use crate::policy::failures_only::{FailuresOnly, Listed};
use crate::policy::lemon::FleetModel;
use crate::stats::span_counts;

impl Units {
    pub fn failures_only(&self, model: &FleetModel) -> Option<FailuresOnly> {
        let frailty = model.frailty.map(|frailty| (frailty.law, frailty.variance));
        let (law, spread) = frailty.or(model.fit.map(|law| (law, 0.0)))?;
        let lives = self.slots.values().zip(self.observations());
        let units =
            lives.filter(|(slot, _)| slot.role != Role::PastLife).map(|(slot, life)| Listed {
                life,
                last_failure: slot.trail.last(),
                has_failed: slot.has_failed,
                is_open: slot.is_open,
            });
        FailuresOnly::find(units, &law, spread)
    }

    pub fn are_counts_for_spans(&self) -> bool {
        let trails = self.slots.values().map(|slot| &slot.trail);
        let lives = self.observations().iter().zip(trails);
        // Lives long past have no trail.
        span_counts::hide_the_trend(lives.filter(|(_, trail)| trail.last().is_some()))
    }
}
