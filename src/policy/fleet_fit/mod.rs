//! A fleet's units with the models fitted to them. It knows nothing of flags.

mod learning;
mod units;

use jiff::Timestamp;

use self::learning::Learning;
pub use self::units::{FleetCounts, Units};
use super::effects::Group;
use super::failures_only::FailuresOnly;
use super::form::Form;
use super::lemon::{ColdFit, Fitter, FleetModel, KnownModel};
use super::replacement::planner::Planner;
use super::settings::{FleetSettings, ReplacementPolicy};
use super::unit::Unit;
use crate::stats::form::filter::HIGH;
use crate::stats::observation::Observation;

/// A group's rate may fall by this factor before any of its evidence has faded.
const PEERS_FALL: f64 = 1.25;

#[derive(Debug)]
pub struct FleetFit {
    settings: FleetSettings,
    units: Units,
    model: FleetModel,
    /// Fitted to [`Units::whole`].
    whole_model: Option<Box<FleetModel>>,
    planner: Planner,
    learning: Learning,
    /// What the whole records showed, where this fit has only one mode's failures.
    failures_only: Option<Option<FailuresOnly>>,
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
        Self {
            units,
            model,
            whole_model: None,
            planner,
            learning,
            failures_only: None,
            is_changed: true,
            settings,
        }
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

    /// Its units will have only some of the failures that `whole` was fitted to.
    pub fn part_of(&mut self, whole: &FleetModel) {
        self.failures_only = Some(whole.failures_only);
    }

    pub fn adopt(&mut self, cold: ColdFit) {
        self.units.fitter.adopt(cold);
        self.is_changed = true;
    }

    /// Whether units have changed, or aged enough, since the last refit.
    pub fn is_stale(&self, now: Timestamp) -> bool {
        self.is_changed || self.units.is_time_to_age(now) || self.are_effects_stale(now)
    }

    fn are_effects_stale(&self, now: Timestamp) -> bool {
        self.settings.effects.is_some()
            && self.units.has_attributes()
            && (self.units.groups.is_outgrown
                || self.learning.is_overdue(now, self.units.shortest_wait()))
    }

    pub fn resume_bad_groups(&mut self, groups: Vec<Group>) {
        self.units.bad_groups = groups;
    }

    pub fn refit(&mut self, now: Timestamp) {
        let has_aged = self.units.is_time_to_age(now);
        if has_aged {
            self.units.age_to(now);
        }
        self.is_changed = false;
        self.units.add_up();
        let failures = self.units.counts.failures;
        let is_due = self.learning.is_due(self.units.observations().len(), failures)
            || self.are_effects_stale(now);
        let mut counts_for_spans = self.model.counts_for_spans;
        if has_aged || is_due || (self.learning.is_provisional && !self.units.trails_lag()) {
            self.units.learn(&self.settings);
            self.units.add_up();
            counts_for_spans = self.units.are_counts_for_spans();
            self.learning = Learning::done(failures, now);
            self.learning.is_provisional = self.units.trails_lag();
        }
        self.units.weigh();
        let settings = &self.settings;
        let refit = |fitter: &mut Fitter| fitter.refit(&settings.lemon, settings.model.as_ref());
        let model = refit(&mut self.units.fitter);
        self.units.learn_lemon_shares(&model);
        let form = self.units.form().clone();
        self.whole_model =
            self.units.whole.as_mut().map(|whole| refit(whole).with_form(form.clone()).into());
        let failures_only = self.failures_only.unwrap_or_else(|| self.units.failures_only(&model));
        self.model = FleetModel { failures_only, counts_for_spans, ..model.with_form(form) };
        let mut planner = std::mem::take(&mut self.planner);
        let (model, units) = self.whole();
        planner.follow(settings, model, units);
        self.planner = planner;
    }

    /// The models and the units without regard to attributes. A repair costs the same whatever its
    /// cause, so replacements go by these.
    pub fn whole(&self) -> (&FleetModel, &[Observation]) {
        match self.whole_model.as_ref().zip(self.units.whole.as_ref()) {
            Some((model, whole)) => (model, whole.observations()),
            None => (&self.model, self.units.observations()),
        }
    }

    /// [`FleetFit::still_high`] for the unit's whole rate: its own part, if that was ever high, and
    /// its peers'.
    pub fn whole_still_high(&self, index: usize) -> f64 {
        let (form, track) = (&self.model.form, self.units.track(index));
        let Some(peers) = form.peers_now(&track) else { return self.still_high(index) };
        let was_high = form
            .slices(&track)
            .map(|slices| slices.whole())
            .is_some_and(|own| own.incidents > HIGH * own.expected);
        let own = if was_high { self.still_high(index) } else { 1.0 };
        own * (PEERS_FALL * peers / form.peers_so_far(&track)).min(1.0)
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
