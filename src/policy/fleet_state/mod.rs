//! One fleet in memory. The same code decides in the daemon, in `analyze` and in `backtest`.
//!
//! It joins three parts: the fleet's fit, a rule for each kind of flag, and the life of its flags.

#[cfg(test)]
mod tests;

use compact_str::CompactString;
use jiff::Timestamp;

use super::effects::Group;
use super::flag::{Flag, FlagKind, Transition};
use super::fleet_fit::FleetFit;
pub use super::fleet_fit::{FleetCounts, Units};
use super::lemon::{ColdFit, FleetModel};
use super::life::FlagLife;
use super::replacement::Warranty;
use super::rules::Rules;
use super::settings::FleetSettings;
use super::unit::Unit;
use crate::event::ledger::FleetRecord;
use crate::event::summary::UnitSummary;
use crate::stats::observation::Observation;
use crate::stats::unsupported::Estimate;

/// Units go in by [`FleetState::put`], and changes of flags come out of [`FleetState::decide`].
#[derive(Debug)]
pub struct FleetState {
    fit: FleetFit,
    rules: Rules,
    life: FlagLife,
}

impl FleetState {
    pub fn new(settings: FleetSettings) -> Self {
        Self::resume(settings, [])
    }

    /// A fleet whose units already have these flags, which are not raised again.
    pub fn resume(
        settings: FleetSettings,
        flags: impl IntoIterator<Item = (CompactString, Flag)>,
    ) -> Self {
        let rules = Rules::new();
        Self { fit: FleetFit::new(settings), life: FlagLife::resume(flags, &rules), rules }
    }

    /// These groups already have a `bad_group` finding, which less evidence keeps than raises.
    pub fn resume_bad_groups(&mut self, groups: Vec<Group>) {
        self.fit.resume_bad_groups(groups);
    }

    /// A whole fleet, fitted and decided once.
    pub fn of(fleet: &FleetRecord, settings: FleetSettings, as_of: Timestamp) -> Self {
        let mut state = Self::new(settings);
        if !fleet.of_all_modes.is_empty() {
            let mut whole = FleetFit::new(state.settings().clone());
            for ((name, _), summary) in fleet.units.iter().zip(&fleet.of_all_modes) {
                whole.put(Unit::summarised(name, summary), as_of);
            }
            whole.refit(as_of);
            state.fit.part_of(whole.model());
        }
        for (name, record) in &fleet.units {
            state.put(Unit::whole(name, record), as_of);
        }
        state.decide(as_of, true);
        state
    }

    /// Adds or replaces a unit. One with no events is removed.
    pub fn put(&mut self, unit: Unit, now: Timestamp) {
        let index = self.fit.put(unit, now);
        self.rules.note(&self.fit, unit, index);
        self.life.note(&self.rules, &self.fit, unit);
    }

    /// Whether any rule would read this unit's single events. Where none does, as under the default
    /// settings, a caller can spare itself fetching them.
    pub fn reads_events(&self, summary: &UnitSummary) -> bool {
        self.rules.read_events(&self.fit, summary)
    }

    /// Whether [`FleetState::decide`] has anything to do.
    pub fn has_work(&self, now: Timestamp, may_raise: bool) -> bool {
        self.fit.is_stale(now) || (may_raise && self.life.is_unfinished())
    }

    /// Refits if anything has changed, and gives the changes of flags in order of unit.
    ///
    /// Without `may_raise`, as while ingestion is behind, no flag is raised and none is cleared on
    /// a model's evidence. A later call with it makes up for both. The same holds while trails lag.
    pub fn decide(&mut self, now: Timestamp, may_raise: bool) -> Vec<Transition> {
        if !self.has_work(now, may_raise) {
            return Vec::new();
        }
        if self.fit.is_stale(now) {
            self.fit.refit(now);
            self.rules.refit(&self.fit);
        }
        self.life.look(&self.rules, &self.fit, may_raise && !self.units().trails_lag())
    }

    /// Whether the last plan says to replace the unit as it is now, without a refit.
    pub fn is_due(&self, name: &str) -> bool {
        let index = self.fit.units().in_service(name);
        index.is_ok_and(|index| {
            self.rules.raise(FlagKind::Replace, &self.fit, index)
                && !(self.fit.merges_for_replacement() && self.fit.has_unmerged_bursts(index))
        })
    }

    pub fn settings(&self) -> &FleetSettings {
        self.fit.settings()
    }

    pub fn model(&self) -> &FleetModel {
        self.fit.model()
    }

    pub fn units(&self) -> &Units {
        self.fit.units()
    }

    pub fn counts(&self) -> FleetCounts {
        self.fit.units().counts
    }

    /// The replacement plan or why there is none; `None` for a fleet without a warranty.
    pub fn warranty(&self) -> Option<Estimate<Warranty>> {
        self.settings().warranty.map(|_| self.fit.planner().warranty())
    }

    /// Every life, past and current, by index. Removing one gives its index to the last.
    pub fn observations(&self) -> &[Observation] {
        self.fit.units().observations()
    }

    /// A unit's current life.
    pub fn observation(&self, name: &str) -> Option<&Observation> {
        self.index(name).map(|index| self.fit.units().observation(index))
    }

    /// Whether this is the index of a current life, of a unit that has an age and is not retired.
    pub fn is_in_service(&self, index: usize) -> bool {
        self.fit.units().is_serving(index)
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.fit.units().index(name)
    }

    /// A unit's flags, in order of kind and rule.
    pub fn flags(&self, name: &str) -> &[Flag] {
        self.life.standing().of(name)
    }

    /// Every flag with its unit, in no particular order.
    pub fn all_flags(&self) -> impl Iterator<Item = (&str, &Flag)> {
        self.life.standing().iter()
    }

    pub fn flag_count(&self, kind: FlagKind) -> u64 {
        self.life.standing().count(kind)
    }

    /// The indices and shrunken rate ratios of the worst units in service, worst first.
    pub fn worst_units(&self, limit: usize) -> Vec<(usize, f64)> {
        self.model().worst_units(self.observations(), limit, |index| self.is_in_service(index))
    }

    /// Whether a [`ColdFit`] of a copy of the observations can add anything.
    pub fn needs_cold_fits(&self) -> bool {
        self.fit.units().fitter.needs_cold_fits()
    }

    /// Has the next refit start from a cold fit as well.
    pub fn adopt(&mut self, cold: ColdFit) {
        self.fit.adopt(cold);
    }
}
