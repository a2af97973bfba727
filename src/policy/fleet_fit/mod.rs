//! A fleet's units with the models fitted to them. It knows nothing of flags.

mod learning;
mod units;

use jiff::Timestamp;

use self::learning::Learning;
pub use self::units::{FleetCounts, Units};
use super::form::Form;
use super::lemon::{ColdFit, FleetModel, KnownModel};
use super::replacement::planner::Planner;
use super::settings::{FleetSettings, ReplacementPolicy};
use super::unit::Unit;

#[derive(Debug)]
pub struct FleetFit {
    settings: FleetSettings,
    units: Units,
    model: FleetModel,
    planner: Planner,
    learning: Learning,
    /// Whether there are changes since the last refit.
    is_changed: bool,
}

impl FleetFit {
    pub fn new(settings: FleetSettings) -> Self {
        let known = settings.model.as_ref().map(KnownModel::mixture);
        let model = FleetModel { known, rule: settings.lemon.rule, ..FleetModel::default() };
        let mut planner = Planner::default();
        planner.follow(&settings, &model, &[]);
        let (units, learning) = (Units::new(settings.clock), Learning::default());
        Self { units, model, planner, learning, is_changed: true, settings }
    }

    /// Adds or replaces a unit and gives its index, or removes one that has no events.
    pub fn put(&mut self, Unit { name, summary, .. }: Unit, now: Timestamp) -> Option<usize> {
        self.is_changed = true;
        if summary.is_empty() {
            self.units.remove(name);
            return None;
        }
        let index = self.units.set(name, summary, now);
        self.learning.note_change();
        self.learning.is_outgrown =
            self.learning.is_outgrown || self.units.form().is_outgrown_by(&self.units.track(index));
        Some(index)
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
        let has_aged = self.units.is_time_to_age(now);
        if has_aged {
            self.units.age_to(now);
        }
        self.is_changed = false;
        self.units.add_up();
        let failures = self.units.counts.failures;
        let is_due = self.learning.is_due(self.units.observations().len(), failures);
        if has_aged || is_due || (self.learning.is_provisional && !self.units.trails_lag()) {
            self.units.learn(&self.settings);
            self.units.add_up();
            self.learning = Learning::done(failures);
            self.learning.is_provisional = self.units.trails_lag();
        }
        self.units.weigh();
        let model = self.units.fitter.refit(&self.settings.lemon, self.settings.model.as_ref());
        self.model = model.with_form(self.units.form().clone());
        self.planner.follow(&self.settings, &self.model, self.units.observations());
    }

    /// Whether this unit has bursts that the last refit would take for incidents.
    pub fn has_unmerged_bursts(&self, index: usize) -> bool {
        self.units.form().would_merge_more(&self.units.track(index))
    }

    /// Whether `replace` goes by incidents and by evidence that fades.
    pub fn merges_for_replacement(&self) -> bool {
        let policy = self.settings.warranty.map(|terms| terms.policy);
        self.model.learns_classes() && policy == Some(ReplacementPolicy::Optimal)
    }

    /// Whether one repair that kept coming back could be all that the calibrated rule has seen.
    pub fn may_be_comebacks(&self, index: usize) -> bool {
        self.model.learns_classes()
            && !self.model.form.is_more_than_comebacks(&self.units.track(index))
    }

    pub fn form(&self, index: usize) -> Option<Form> {
        self.units.form_of(index)
    }

    /// How much of the evidence that this unit is bad still holds, from 0 to 1. It is 1 under the
    /// paper's rules and a known model, whose evidence does not fade.
    pub fn still_high(&self, index: usize) -> f64 {
        let form = self.model.learns_classes().then(|| self.form(index)).flatten();
        form.map_or(1.0, |form| form.still_high)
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
