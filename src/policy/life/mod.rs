//! A flag's life, which is the same for every kind: raise, keep, clear and hold.

mod moves;
mod review;
mod standing;

use compact_str::CompactString;
use foldhash::HashMap;

use self::review::Review;
pub use self::standing::StandingFlags;
use super::flag::{Change, Flag, FlagKind, Transition};
use super::fleet_fit::FleetFit;
use super::rules::Rules;
use super::rules::rule::Rule;
use super::unit::Unit;

#[derive(Debug, Default)]
pub struct FlagLife {
    standing: StandingFlags,
    /// All the flags that a changed unit has by an exact rule, until a look that may raise them.
    met: HashMap<(FlagKind, CompactString), Vec<Flag>>,
    /// For each kind, the doubt of its cleared flags beyond their allowance. A restart forgives it.
    debts: [f64; FlagKind::ALL.len()],
    is_unfinished: bool,
}

impl FlagLife {
    /// Takes over flags that already stand. Each must be borne out at the first look.
    pub fn resume(flags: impl IntoIterator<Item = (CompactString, Flag)>, rules: &Rules) -> Self {
        let mut life = Self::default();
        for (unit, flag) in flags {
            if let Rule::Exact(_) = rules.of(flag.kind) {
                life.met.entry((flag.kind, unit.clone())).or_default();
            }
            life.standing.apply(&Transition { unit, flag, change: Change::Raised });
        }
        life
    }

    pub fn standing(&self) -> &StandingFlags {
        &self.standing
    }

    /// Whether the last look left flags unraised or unrevised.
    pub fn is_unfinished(&self) -> bool {
        self.is_unfinished
    }

    /// Judges a changed unit by the exact rules while its events are at hand.
    pub fn note(&mut self, rules: &Rules, fleet: &FleetFit, unit: Unit) {
        for (kind, rule) in rules.exact() {
            let met = match (rule.could_be_met(fleet.settings(), unit.summary), unit.record) {
                (false, _) => Vec::new(),
                (true, Some(record)) => rule.flags(fleet.settings(), record),
                (true, None) => continue,
            };
            if !met.is_empty() || self.standing.has(unit.name, kind) {
                self.met.insert((kind, unit.name.into()), met);
            } else if !self.met.is_empty() {
                self.met.remove(&(kind, unit.name.into()));
            }
        }
    }

    /// Brings the flags into line with the rules, and gives the changes in order of unit.
    pub fn look(&mut self, rules: &Rules, fleet: &FleetFit, may_raise: bool) -> Vec<Transition> {
        let mut review = Review::new(fleet, &self.standing, may_raise);
        review.statistical(rules, self.debts);
        for ((kind, unit), met) in &self.met {
            if let Rule::Exact(rule) = rules.of(*kind) {
                review.exact(*kind, *rule, unit, met);
            }
        }
        self.is_unfinished = !may_raise || review.owes_revisions();
        let transitions = review.into_transitions();
        for Transition { flag, .. } in transitions.iter().filter(|t| t.change == Change::Cleared) {
            if let Some(budget) = rules.budget(flag.kind, fleet) {
                let debt = &mut self.debts[flag.kind as usize];
                *debt = (*debt + budget.debt_of(&flag.evidence)).max(0.0);
            }
        }
        transitions.iter().for_each(|transition| self.standing.apply(transition));
        if may_raise {
            self.met = HashMap::default();
        }
        transitions
    }
}
