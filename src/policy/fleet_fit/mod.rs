//! A fleet's units with the models fitted to them. It knows nothing of flags.

mod units;

use jiff::Timestamp;

pub use self::units::{FleetCounts, Units};
use super::lemon::{ColdFit, FleetModel, KnownModel};
use super::replacement::planner::Planner;
use super::settings::FleetSettings;
use super::unit::Unit;

#[derive(Debug)]
pub struct FleetFit {
    settings: FleetSettings,
    units: Units,
    model: FleetModel,
    planner: Planner,
    /// Whether there are changes since the last refit.
    is_changed: bool,
}

impl FleetFit {
    pub fn new(settings: FleetSettings) -> Self {
        let known = settings.model.as_ref().map(KnownModel::mixture);
        let model = FleetModel { known, rule: settings.lemon.rule, ..FleetModel::default() };
        let mut planner = Planner::default();
        planner.follow(&settings, &model, &[]);
        Self { units: Units::new(settings.clock), model, planner, is_changed: true, settings }
    }

    /// Adds or replaces a unit and gives its index, or removes one that has no events.
    pub fn put(&mut self, Unit { name, summary, .. }: Unit, now: Timestamp) -> Option<usize> {
        self.is_changed = true;
        if summary.is_empty() {
            self.units.remove(name);
            return None;
        }
        Some(self.units.set(name, summary, now))
    }

    pub fn adopt(&mut self, cold: ColdFit) {
        self.units.fitter.adopt(cold);
        self.is_changed = true;
    }

    /// Whether units have changed, or aged enough, since the last refit.
    pub fn is_stale(&self, now: Timestamp) -> bool {
        self.is_changed || self.units.is_time_to_age(now)
    }

    pub fn refit(&mut self, now: Timestamp) {
        if self.units.is_time_to_age(now) {
            self.units.age_to(now);
        }
        self.is_changed = false;
        self.model = self.units.fitter.refit(&self.settings.lemon, self.settings.model.as_ref());
        self.units.add_up();
        self.planner.follow(&self.settings, &self.model, self.units.observations());
    }

    pub fn settings(&self) -> &FleetSettings {
        &self.settings
    }

    pub fn units(&self) -> &Units {
        &self.units
    }

    pub fn model(&self) -> &FleetModel {
        &self.model
    }

    pub fn planner(&self) -> &Planner {
        &self.planner
    }
}
