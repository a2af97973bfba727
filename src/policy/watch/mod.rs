//! One fleet in memory. The same code decides in the daemon, in `analyze` and in `backtest`.

mod board;
mod budget;
mod judge;
mod review;
#[cfg(test)]
mod tests;
mod units;

use compact_str::CompactString;
use foldhash::HashMap;
use jiff::Timestamp;

use self::board::Board;
pub use self::units::Totals;
use self::units::Units;
use super::deteriorating::{Bar, Trend};
use super::flag::{Change, Flag, FlagKind, Transition};
use super::lemon::{ColdFit, FleetModel, KnownModel, LemonRule};
use super::replacement::{MAX_K, Plan, Warranty};
use super::settings::{FleetSettings, ReplacementPolicy};
use crate::event::ledger::FleetRecord;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::stats::mixture::Mixture;
use crate::stats::observation::Observation;
use crate::stats::unsupported::{Estimate, Unsupported};

const NO_CLASS: Unsupported = Unsupported::Assumption(
    "the evidence does not show a separate bad class, so no replacement is planned",
);

/// A unit whose failures speed up.
#[derive(Debug, Clone, Copy)]
struct Suspect {
    /// [`UnitSummary::repeats`].
    repeats: (u64, f64),
    /// [`UnitSummary::first_failure_without_start`].
    first_failure: Option<f64>,
    /// [`Trend::suspicion`].
    bound: f64,
}

/// For each changed unit call [`Watch::set_unit`], then [`Watch::set_events`] where
/// [`Watch::needs_events`] asks for it. Then call [`Watch::decide`].
#[derive(Debug)]
pub struct Watch {
    settings: FleetSettings,
    units: Units,
    board: Board,
    model: FleetModel,
    plan: Estimate<Plan>,
    planned_for: Option<Mixture>,
    /// False while the plan's classes have evidence enough to keep flags, but not to raise them.
    may_replace: bool,
    /// For the fixed-k rule alone: the ages of a unit's first failures.
    first_ages: HashMap<CompactString, Box<[f64]>>,
    suspects: HashMap<CompactString, Suspect>,
    bar: Option<Bar>,
    /// All the warranty rules that a changed unit meets, until the board has them.
    rules_met: HashMap<CompactString, Vec<Flag>>,
    /// Whether there are changes since the last refit.
    is_changed: bool,
    /// Whether the last look left flags unraised or unrevised.
    is_unfinished: bool,
}

impl Watch {
    pub fn new(settings: FleetSettings) -> Self {
        let known = settings.model.as_ref().map(KnownModel::mixture);
        let mut watch = Self {
            units: Units::new(settings.clock),
            board: Board::default(),
            model: FleetModel { known, rule: settings.lemon.rule, ..FleetModel::default() },
            plan: Err(NO_CLASS),
            planned_for: None,
            may_replace: false,
            first_ages: HashMap::default(),
            suspects: HashMap::default(),
            bar: None,
            rules_met: HashMap::default(),
            is_changed: true,
            is_unfinished: false,
            settings,
        };
        watch.replan();
        watch
    }

    /// A whole fleet, fitted and decided once. Its units keep the record's order.
    pub fn of(fleet: &FleetRecord, settings: FleetSettings, as_of: Timestamp) -> Self {
        let mut watch = Self::new(settings);
        for (name, unit) in &fleet.units {
            watch.set_unit(name, &unit.summary, as_of);
            if watch.needs_events(&unit.summary) {
                watch.set_events(name, unit);
            }
        }
        watch.decide(as_of, true);
        watch
    }

    /// Adds or replaces a unit. An empty summary removes it.
    pub fn set_unit(&mut self, name: &str, summary: &UnitSummary, now: Timestamp) {
        self.is_changed = true;
        self.suspects.remove(name);
        if !self.needs_events(summary) {
            self.first_ages.remove(name);
            self.set_rules_met(name, Vec::new());
        }
        if summary.is_empty() {
            return self.units.remove(name);
        }
        let index = self.units.set(name, summary, now);
        let rate = self.settings.deteriorating.map(|settings| settings.false_discovery_rate);
        let repeats = summary.repeats();
        if let Some(rate) = rate.filter(|_| !summary.is_retired())
            && let Some(bound) = Trend::new(self.units.observation(index), repeats).suspicion(rate)
        {
            let first_failure = summary.first_failure_without_start();
            self.suspects.insert(name.into(), Suspect { repeats, first_failure, bound });
        }
    }

    /// Whether the unit's totals leave open a warranty rule or the fixed-k rule, which read single
    /// failures. Under the default settings it is never so.
    pub fn needs_events(&self, summary: &UnitSummary) -> bool {
        let mut rules = self.settings.warranty_rules.values();
        !summary.is_retired()
            && (self.ages_to_keep(summary) > 0 || rules.any(|rule| rule.could_be_met(summary)))
    }

    fn ages_to_keep(&self, summary: &UnitSummary) -> u32 {
        let is_tested = self.settings.warranty.is_some_and(|terms| {
            terms.policy == ReplacementPolicy::FixedK && summary.last_age() < terms.horizon
        });
        // A fitted k moves with the model, and may come to be any.
        let (fewest, most) = match (&self.settings.model, &self.plan) {
            (None, _) => (1, MAX_K),
            (Some(_), plan) => plan.as_ref().ok().and_then(Plan::k).map_or((0, 0), |k| (k, k)),
        };
        if is_tested && summary.failure_count() >= fewest.into() { most } else { 0 }
    }

    /// Gives the events of a unit, after its summary.
    pub fn set_events(&mut self, name: &str, unit: &UnitRecord) {
        if !self.needs_events(&unit.summary) {
            return;
        }
        self.is_changed = true;
        match self.ages_to_keep(&unit.summary) {
            0 => self.first_ages.remove(name),
            most => {
                let ages = unit.history(Timestamp::MIN).ages().take(most as usize).collect();
                self.first_ages.insert(name.into(), ages)
            }
        };
        let rules = self.settings.warranty_rules.iter();
        let open = rules.filter(|(_, rule)| rule.could_be_met(&unit.summary));
        let met =
            open.filter_map(|(title, rule)| rule.flag(title, unit, self.settings.age_label()));
        self.set_rules_met(name, met.collect());
    }

    fn set_rules_met(&mut self, name: &str, met: Vec<Flag>) {
        if met.is_empty() && !self.board.has(name, FlagKind::WarrantyRule) {
            self.rules_met.remove(name);
        } else {
            self.rules_met.insert(name.into(), met);
        }
    }

    /// Takes over a flag that already stands. Call it before the first [`Watch::decide`].
    pub fn restore(&mut self, unit: &str, flag: Flag) {
        self.is_changed = true;
        if flag.kind == FlagKind::WarrantyRule {
            self.rules_met.entry(unit.into()).or_default();
        }
        self.board.apply(&Transition { unit: unit.into(), flag, change: Change::Raised });
    }

    /// Whether [`Watch::decide`] has anything to do.
    pub fn has_work(&self, now: Timestamp, may_raise: bool) -> bool {
        self.is_changed || (self.is_unfinished && may_raise) || self.units.is_time_to_age(now)
    }

    /// Refits if anything has changed, and gives the changes of flags in order of unit.
    ///
    /// Without `may_raise`, as while ingestion is behind, no flag is raised and none is cleared on
    /// a model's evidence. A later call with it makes up for both.
    pub fn decide(&mut self, now: Timestamp, may_raise: bool) -> Vec<Transition> {
        if !self.has_work(now, may_raise) {
            return Vec::new();
        }
        if self.units.is_time_to_age(now) {
            self.units.age_to(now);
            self.is_changed = true;
        }
        if std::mem::take(&mut self.is_changed) {
            self.model =
                self.units.fitter.refit(&self.settings.lemon, self.settings.model.as_ref());
            self.units.add_up();
            self.replan();
            self.bar = self.trend_bar();
        }
        let review = self.review(may_raise);
        review.transitions.iter().for_each(|transition| self.board.apply(transition));
        self.is_unfinished = !may_raise || review.is_unfinished();
        if may_raise {
            self.rules_met = HashMap::default();
        }
        review.transitions
    }

    fn replan(&mut self) {
        let Some(terms) = &self.settings.warranty else { return };
        let as_printed = self.settings.lemon.rule == LemonRule::Posterior
            && terms.policy == ReplacementPolicy::FixedK;
        let unproven =
            self.model.mixture.filter(|_| !terms.require_evidence.unwrap_or(!as_printed));
        let supported = self.model.two_classes().or(unproven);
        let fading = self.model.classes.as_ref().map(|classes| classes.two_point());
        self.may_replace = supported.is_some();
        self.planned_for = supported.or(fading);
        let earlier = std::mem::replace(&mut self.plan, Err(NO_CLASS)).ok();
        if let Some(Mixture { normal, ratio, share }) = self.planned_for {
            self.plan = Plan::new(terms, &normal, ratio, share, earlier);
        }
    }

    /// Whether the last plan says to replace the unit as it is now, without a refit.
    pub fn is_due(&self, name: &str) -> bool {
        let finding =
            self.in_service(name).and_then(|index| self.finding(FlagKind::Replace, index));
        finding.is_ok_and(|claim| claim.raises)
    }

    pub fn settings(&self) -> &FleetSettings {
        &self.settings
    }

    pub fn model(&self) -> &FleetModel {
        &self.model
    }

    pub fn totals(&self) -> Totals {
        self.units.totals
    }

    /// The replacement plan or why there is none; `None` for a fleet without a warranty.
    pub fn warranty(&self) -> Option<Estimate<Warranty>> {
        self.settings.warranty.map(|_| match &self.plan {
            Ok(plan) if self.may_replace => Ok(plan.warranty()),
            Ok(_) => Err(NO_CLASS),
            Err(cause) => Err(cause.clone()),
        })
    }

    /// By index. Removing a unit gives its index to the last one.
    pub fn observations(&self) -> &[Observation] {
        self.units.fitter.observations()
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.units.index(name)
    }

    /// A unit's flags, in order of kind and rule.
    pub fn flags(&self, name: &str) -> &[Flag] {
        self.board.of(name)
    }

    /// Every flag with its unit, in no particular order.
    pub fn all_flags(&self) -> impl Iterator<Item = (&str, &Flag)> {
        self.board.iter()
    }

    pub fn flag_count(&self, kind: FlagKind) -> u64 {
        self.board.count(kind)
    }

    /// The indices and shrunken rate ratios of the worst units in service, worst first.
    pub fn worst_units(&self, limit: usize) -> Vec<(usize, f64)> {
        self.model.worst_units(self.observations(), limit, |index| !self.units.is_retired(index))
    }

    /// Whether a [`ColdFit`] of a copy of the observations can add anything.
    pub fn needs_cold_fits(&self) -> bool {
        self.units.fitter.needs_cold_fits()
    }

    /// Has the next refit start from a cold fit as well.
    pub fn adopt(&mut self, cold: ColdFit) {
        self.units.fitter.adopt(cold);
        self.is_changed = true;
    }
}
