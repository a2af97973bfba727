//! A flag's life: from what stands and what the evidence now claims, to transitions.

use super::Watch;
use super::budget::{Budget, doubt};
use crate::policy::flag::{Change, Evidence, Flag, FlagKind, Transition};
use crate::policy::lemon::LemonRule;

/// Each revision costs a database write. Those for a new failure are bounded by the events; the
/// rest come at most this many to a look, and the others wait for the next.
const MOST_REVISIONS: usize = 200;
/// Evidence is revised when it has moved by this share for each flagged unit, up to `COARSEST`. So a
/// small fleet's flags follow its model closely, and a large fleet's are seldom written.
const MOVE_PER_FLAGGED_UNIT: f64 = 1e-4;
const COARSEST: f64 = 0.03;

/// The outcome of one look at a fleet.
#[derive(Default)]
pub struct Review {
    pub transitions: Vec<Transition>,
    /// Revisions that were due, made or not.
    revisions: usize,
}

impl Review {
    pub fn is_unfinished(&self) -> bool {
        self.revisions > MOST_REVISIONS
    }

    fn add(&mut self, unit: &str, flag: Flag, change: Change) {
        self.transitions.push(Transition { unit: unit.into(), flag, change });
    }

    fn clear(&mut self, unit: &str, flag: &Flag, reason: impl Into<String>) {
        self.add(unit, Flag { reason: reason.into(), ..flag.clone() }, Change::Cleared);
    }
}

impl Watch {
    pub(super) fn review(&self, may_raise: bool) -> Review {
        let mut review = Review::default();
        let is_calibrated = self.settings.lemon.rule == LemonRule::Calibrated;
        let mut lemons = Vec::new();
        for (unit, flag) in self.board.iter().filter(|(_, f)| f.kind != FlagKind::WarrantyRule) {
            match self.in_service(unit) {
                Err(reason) => review.clear(unit, flag, reason),
                // The missing events that forbid raising a flag make it look weaker than it is.
                Ok(_) if !may_raise => {}
                Ok(index) => match self.standing(index, flag) {
                    Err(reason) => review.clear(unit, flag, reason),
                    Ok(evidence) if is_calibrated && flag.kind == FlagKind::Lemon => {
                        lemons.push((index, flag, evidence));
                    }
                    Ok(evidence) => self.revise(index, flag, evidence, &mut review),
                },
            }
        }
        let budget = self.hold_lemons(lemons, &mut review);
        for (unit, met) in &self.rules_met {
            self.review_rules(unit, met, may_raise, &mut review);
        }
        if may_raise {
            self.raise(FlagKind::Lemon, is_calibrated.then_some(budget), &mut review);
            self.raise(FlagKind::Replace, None, &mut review);
            self.raise(FlagKind::Deteriorating, None, &mut review);
        }
        review.transitions.sort_unstable_by(|a, b| {
            (&a.unit, a.flag.kind, &a.flag.rule).cmp(&(&b.unit, b.flag.kind, &b.flag.rule))
        });
        review
    }

    /// The unit's index, or why it can have no flags.
    pub(super) fn in_service(&self, unit: &str) -> Result<usize, &'static str> {
        let index = self.units.index(unit).ok_or("All of its events were retracted")?;
        if self.units.is_retired(index) { Err("It was retired") } else { Ok(index) }
    }

    /// The evidence on which a flag stays up, or why it clears.
    fn standing(&self, index: usize, flag: &Flag) -> Result<Evidence, String> {
        let finding = self.finding(flag.kind, index);
        // The band is for doubt. A flag that leant on a withdrawn failure must earn its place anew.
        let is_retracted = self.units.observation(index).failures() < flag.evidence.failure_count;
        if is_retracted && !finding.as_ref().is_ok_and(|claim| claim.raises) {
            return Err("A failure that it rested on was retracted or left out".into());
        }
        let claim = finding?;
        if claim.holds {
            Ok(claim.evidence)
        } else {
            Err(self.contrary(flag.kind, index, &claim.evidence))
        }
    }

    /// Clears the least likely of the calibrated lemon flags until the rest are within the budget.
    fn hold_lemons(&self, mut held: Vec<(usize, &Flag, Evidence)>, review: &mut Review) -> Budget {
        let mut budget = Budget::new(self.settings.lemon.false_discovery_rate);
        held.iter().for_each(|(.., evidence)| budget.add(evidence));
        if !budget.holds() {
            held.sort_by(|a, b| doubt(&a.2).total_cmp(&doubt(&b.2)).then(a.0.cmp(&b.0)));
        }
        while let Some((index, flag, evidence)) = held.pop_if(|_| !budget.holds()) {
            budget.remove(&evidence);
            review.clear(self.units.name(index), flag, self.contrary(flag.kind, index, &evidence));
        }
        for (index, flag, evidence) in held {
            self.revise(index, flag, evidence, review);
        }
        budget
    }

    fn revise(&self, index: usize, flag: &Flag, evidence: Evidence, review: &mut Review) {
        if evidence.failure_count == flag.evidence.failure_count {
            let step = (MOVE_PER_FLAGGED_UNIT * self.board.flagged_units() as f64).min(COARSEST);
            if !has_moved(&flag.evidence, &evidence, step) {
                return;
            }
            review.revisions += 1;
            if review.is_unfinished() {
                return;
            }
        }
        review.add(self.units.name(index), self.flag(flag.kind, index, evidence), Change::Revised);
    }

    fn raise(&self, kind: FlagKind, budget: Option<Budget>, review: &mut Review) {
        let is_open = |&index: &usize| {
            !self.units.is_retired(index) && !self.board.has(self.units.name(index), kind)
        };
        let claimed = |index| {
            let claim = self.finding(kind, index).ok().filter(|claim| claim.raises)?;
            Some((index, claim.evidence))
        };
        let mut new: Vec<_> =
            self.candidates(kind).into_iter().filter(is_open).filter_map(claimed).collect();
        if let Some(budget) = budget {
            budget.keep_affordable(&mut new);
        }
        for (index, evidence) in new {
            review.add(self.units.name(index), self.flag(kind, index, evidence), Change::Raised);
        }
    }

    fn review_rules(&self, unit: &str, met: &[Flag], may_raise: bool, review: &mut Review) {
        let standing = self.board.of(unit).iter().filter(|f| f.kind == FlagKind::WarrantyRule);
        for flag in standing.clone().filter(|flag| met.iter().all(|new| new.rule != flag.rule)) {
            let is_set = (flag.rule.as_ref())
                .is_some_and(|rule| self.settings.warranty_rules.contains_key(rule));
            let reason = match self.in_service(unit) {
                Err(reason) => reason,
                Ok(_) if is_set => "Its repairs no longer meet the rule",
                Ok(_) => "The settings no longer have this rule",
            };
            review.clear(unit, flag, reason);
        }
        for new in met {
            match standing.clone().find(|flag| flag.rule == new.rule) {
                None if may_raise => review.add(unit, new.clone(), Change::Raised),
                Some(flag) if flag.reason != new.reason => {
                    review.add(unit, new.clone(), Change::Revised);
                }
                _ => {}
            }
        }
    }
}

fn has_moved(old: &Evidence, new: &Evidence, step: f64) -> bool {
    let figures = |evidence: &Evidence| {
        let Evidence { age, expected_failures, probability, expected_saving, .. } = *evidence;
        [Some(age), expected_failures, probability, expected_saving, evidence.reference_shape]
    };
    figures(old).into_iter().zip(figures(new)).any(|pair| match pair {
        (Some(old), Some(new)) => (new - old).abs() > step * old.abs(),
        (old, new) => old != new,
    })
}
