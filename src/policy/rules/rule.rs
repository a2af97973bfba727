//! What a kind of flag must say for itself.

use std::fmt::Debug;

use super::budget::Budget;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::policy::flag::{Evidence, Flag};
use crate::policy::fleet_fit::FleetFit;
use crate::policy::settings::FleetSettings;
use crate::policy::unit::Unit;

#[derive(Debug)]
pub enum Rule {
    Statistical(Box<dyn StatisticalRule>),
    Exact(&'static dyn ExactRule),
}

impl Rule {
    pub fn statistical(rule: impl StatisticalRule + 'static) -> Self {
        Self::Statistical(Box::new(rule))
    }
}

/// What the evidence allows for one unit and one kind of flag.
pub struct Support {
    pub raises: bool,
    /// Whether a flag that stands may stay. The band between the two keeps flags from flapping.
    pub holds: bool,
    pub evidence: Evidence,
}

/// A rule that weighs a unit against its fleet's models, anew at every look. A unit has at most one
/// flag of it. Units are named by their index in the fit, and only those in service are weighed.
pub trait StatisticalRule: Debug + Send + Sync {
    /// Every unit that could be raised, and few others.
    fn candidates(&self, fleet: &FleetFit) -> Vec<usize>;

    /// What the unit's evidence supports, or why no flag of this kind can stand on it.
    fn weigh(&self, fleet: &FleetFit, index: usize) -> Result<Support, &'static str>;

    /// The reason for a flag. It is asked for seldom, so it may add costly figures to the evidence.
    fn explain(&self, fleet: &FleetFit, index: usize, evidence: &mut Evidence) -> String;

    /// The reason for clearing a flag that this evidence does not hold.
    fn explain_clearing(&self, fleet: &FleetFit, index: usize, evidence: &Evidence) -> String;

    /// A bound on the false share of this kind's flags, by their `probability`.
    fn budget(&self, _fleet: &FleetFit) -> Option<Budget> {
        None
    }

    /// Whether [`StatisticalRule::note`] would read this unit's single events.
    fn reads_events(&self, _fleet: &FleetFit, _summary: &UnitSummary) -> bool {
        false
    }

    /// Keeps what the fit does not of a unit that has changed. One that was removed has no index.
    /// Indices move, so what is kept goes by name.
    fn note(&mut self, _fleet: &FleetFit, _unit: Unit, _index: Option<usize>) {}

    /// Works out, after each refit, whatever holds for the whole fleet.
    fn refit(&mut self, _fleet: &FleetFit) {}
}

/// A rule that a unit's own events meet or do not, so that it is judged only when they change. A
/// unit may have several flags of it, told apart by their `rule`.
pub trait ExactRule: Debug + Send + Sync {
    /// False where the summary shows that the unit has no such flag, so that no event need be read.
    fn could_be_met(&self, settings: &FleetSettings, summary: &UnitSummary) -> bool;

    fn flags(&self, settings: &FleetSettings, unit: &UnitRecord) -> Vec<Flag>;

    /// The reason for clearing a flag that a unit in service no longer has.
    fn explain_clearing(&self, settings: &FleetSettings, flag: &Flag) -> &'static str;
}
