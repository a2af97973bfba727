//! One look at a fleet: from what stands and what the rules now say, to transitions.

use compact_str::CompactString;
use foldhash::HashSet;

use super::moves;
use super::standing::StandingFlags;
use crate::policy::failures_only::FLAG_DOUBT;
use crate::policy::flag::{Change, Evidence, Flag, FlagKind, Transition};
use crate::policy::fleet_fit::FleetFit;
use crate::policy::rules::Rules;
use crate::policy::rules::budget::{Budget, doubt};
use crate::policy::rules::evidence::last_failure;
use crate::policy::rules::peers::{explaining, share_in_words};
use crate::policy::rules::rule::{ExactRule, Rule, StatisticalRule, Support};

/// Each revision costs a database write. Those for a new failure are bounded by the events; the
/// rest come at most this many to a look, and the others wait for the next.
const MOST_REVISIONS: usize = 200;
/// Evidence is revised when it has moved by this share for each flagged unit. So a small fleet's
/// flags follow its model closely, and a large fleet's are seldom written.
const MOVE_PER_FLAGGED_UNIT: f64 = 1e-4;
/// That share stops here, where the two digits that a reason shows begin to move.
const COARSEST_MOVE: f64 = 0.03;

const RENEWED: &str = "It was renewed";

/// A standing flag with its unit's index, and the evidence that holds it now.
type Held<'a> = (usize, &'a Flag, Evidence);

pub struct Review<'a> {
    fleet: &'a FleetFit,
    standing: &'a StandingFlags,
    may_raise: bool,
    transitions: Vec<Transition>,
    /// Revisions that were due, made or not.
    revisions: usize,
}

impl<'a> Review<'a> {
    pub fn new(fleet: &'a FleetFit, standing: &'a StandingFlags, may_raise: bool) -> Self {
        Self { fleet, standing, may_raise, transitions: Vec::new(), revisions: 0 }
    }

    pub fn owes_revisions(&self) -> bool {
        self.revisions > MOST_REVISIONS
    }

    /// In order of unit, kind and rule.
    pub fn into_transitions(mut self) -> Vec<Transition> {
        self.transitions.sort_unstable_by(|a, b| {
            (&a.unit, a.flag.kind, &a.flag.rule).cmp(&(&b.unit, b.flag.kind, &b.flag.rule))
        });
        self.transitions
    }

    /// Keeps or clears each standing flag of the statistical rules, and then raises new ones.
    pub fn statistical(&mut self, rules: &Rules, debts: [f64; FlagKind::ALL.len()]) {
        let mut budgets = FlagKind::ALL.map(|kind| {
            Some((rules.budget(kind, self.fleet)?.owing(debts[kind as usize]), Vec::new()))
        });
        for (unit, flag) in self.standing.iter() {
            let Rule::Statistical(rule) = rules.of(flag.kind) else { continue };
            match (self.keep(&**rule, unit, flag), &mut budgets[flag.kind as usize]) {
                (None, _) => {}
                (Some(held), Some((_, charged))) => charged.push(held),
                (Some(held), None) => self.revise(&**rule, held),
            }
        }
        if !self.may_raise {
            return;
        }
        for ((kind, rule), budget) in rules.iter().zip(budgets) {
            let Rule::Statistical(rule) = rule else { continue };
            let taken = self.taken_from(kind);
            let budget = budget.map(|(budget, mut held)| {
                held.retain(|(index, ..)| !taken.contains(self.fleet.units().name(*index)));
                self.keep_within(&**rule, budget, held)
            });
            self.raise(kind, &**rule, budget, &taken);
        }
        let mut transitions = std::mem::take(&mut self.transitions);
        moves::settle(&mut transitions, self.standing, |unit| self.as_bad_actor(rules, unit));
        self.transitions = transitions;
    }

    /// The units that cannot have a flag of this kind, because of another.
    fn taken_from(&self, kind: FlagKind) -> HashSet<CompactString> {
        match kind {
            FlagKind::BadActor => moves::lemons(&self.transitions, self.standing),
            _ => HashSet::default(),
        }
    }

    fn as_bad_actor(&self, rules: &Rules, unit: &str) -> Option<Flag> {
        let Rule::Statistical(rule) = rules.of(FlagKind::BadActor) else { return None };
        let index = self.fleet.units().in_service(unit).ok()?;
        let Support { raises, evidence, .. } = rule.weigh(self.fleet, index).ok()?;
        raises.then(|| self.worded(FlagKind::BadActor, &**rule, index, evidence))
    }

    /// Makes a unit's flags of an exact rule those that it has `met`.
    pub fn exact(&mut self, kind: FlagKind, rule: &dyn ExactRule, unit: &str, met: &[Flag]) {
        let standing = self.standing.of(unit).iter().filter(|flag| flag.kind == kind);
        for flag in standing.clone().filter(|flag| met.iter().all(|new| new.rule != flag.rule)) {
            let gone = match self.fleet.units().in_service(unit) {
                Ok(index) => self.is_renewed_since(index, flag).then_some(RENEWED),
                Err(reason) => Some(reason),
            };
            let reason = gone.unwrap_or_else(|| rule.explain_clearing(self.fleet.settings(), flag));
            self.clear(unit, flag, reason);
        }
        for new in met {
            match standing.clone().find(|flag| flag.rule == new.rule) {
                None if self.may_raise => self.add(unit, new.clone(), Change::Raised),
                Some(flag)
                    if flag.reason != new.reason
                        || flag.evidence.renewed_at_age != new.evidence.renewed_at_age =>
                {
                    self.add(unit, new.clone(), Change::Revised);
                }
                _ => {}
            }
        }
    }

    /// The flag with the evidence that keeps it up. Otherwise it is cleared, or held as it is.
    fn keep(&mut self, rule: &dyn StatisticalRule, unit: &str, flag: &'a Flag) -> Option<Held<'a>> {
        let kept = match self.fleet.units().in_service(unit) {
            Err(reason) => Err(reason.into()),
            Ok(index)
                if self.is_renewed_since(index, flag)
                    && !rule.weigh(self.fleet, index).is_ok_and(|new_life| new_life.raises) =>
            {
                Err(RENEWED.into())
            }
            // The missing events that forbid raising a flag make it look weaker than it is.
            Ok(_) if !self.may_raise => return None,
            Ok(index) => self.footing(rule, index, flag).map(|evidence| (index, flag, evidence)),
        };
        kept.map_err(|reason| self.clear(unit, flag, reason)).ok()
    }

    /// Whether the flag's evidence is of a life that has ended.
    fn is_renewed_since(&self, index: usize, flag: &Flag) -> bool {
        self.fleet.units().renewed_at(index) > flag.evidence.renewed_at_age
    }

    /// The evidence on which a flag stays up, or why it clears.
    fn footing(
        &self,
        rule: &dyn StatisticalRule,
        index: usize,
        flag: &Flag,
    ) -> Result<Evidence, String> {
        let support = rule.weigh(self.fleet, index);
        // The band is for doubt. A flag that leant on a withdrawn failure must earn its place anew.
        let failures = self.fleet.units().observation(index).failures();
        if failures < flag.evidence.failure_count && !support.as_ref().is_ok_and(|now| now.raises) {
            return Err("A failure that it rested on was retracted or left out".into());
        }
        let support = support?;
        if support.holds {
            let probability_when_raised = flag.evidence.first_probability();
            Ok(Evidence { probability_when_raised, ..support.evidence })
        } else {
            Err(rule.explain_clearing(self.fleet, index, &support.evidence))
        }
    }

    /// Clears the least likely of the flags until the rest are within the budget, and charges those.
    fn keep_within(
        &mut self,
        rule: &dyn StatisticalRule,
        mut budget: Budget,
        mut held: Vec<Held>,
    ) -> Budget {
        held.iter().for_each(|(.., evidence)| budget.add(evidence));
        if !budget.holds() {
            held.sort_by(|a, b| doubt(&a.2).total_cmp(&doubt(&b.2)).then(a.0.cmp(&b.0)));
        }
        while let Some((index, flag, evidence)) = held.pop_if(|_| !budget.holds()) {
            budget.remove(&evidence);
            let reason = rule.explain_clearing(self.fleet, index, &evidence);
            self.clear(self.fleet.units().name(index), flag, reason);
        }
        held.into_iter().for_each(|held| self.revise(rule, held));
        budget
    }

    fn revise(&mut self, rule: &dyn StatisticalRule, (index, flag, evidence): Held) {
        let is_same_life = self.fleet.units().renewed_at(index) == flag.evidence.renewed_at_age;
        let incidents = Some(self.fleet.units().observation(index).incidents());
        let counts = (evidence.failure_count, incidents);
        let explained_by = explaining(self.fleet, flag.kind, index, flag.explained_by.is_some());
        if is_same_life
            && explained_by == flag.explained_by
            && counts == (flag.evidence.failure_count, flag.evidence.incident_count)
        {
            let step = MOVE_PER_FLAGGED_UNIT * self.standing.flagged_units() as f64;
            let is_doubted_alike = flag.evidence.failures_only == self.is_doubted();
            if is_doubted_alike && !has_moved(&flag.evidence, &evidence, step.min(COARSEST_MOVE)) {
                return;
            }
            self.revisions += 1;
            if self.owes_revisions() {
                return;
            }
        }
        let flag = Flag { explained_by, ..self.worded(flag.kind, rule, index, evidence) };
        self.add(self.fleet.units().name(index), flag, Change::Revised);
    }

    fn raise(
        &mut self,
        kind: FlagKind,
        rule: &dyn StatisticalRule,
        budget: Option<Budget>,
        taken: &HashSet<CompactString>,
    ) {
        let units = self.fleet.units();
        let is_open = |&index: &usize| {
            let name = units.name(index);
            units.is_serving(index) && !self.standing.has(name, kind) && !taken.contains(name)
        };
        let supported = |index| {
            let support = rule.weigh(self.fleet, index).ok().filter(|support| support.raises)?;
            Some((index, support.evidence))
        };
        let candidates = rule.candidates(self.fleet).into_iter();
        let mut new: Vec<_> = candidates.filter(is_open).filter_map(supported).collect();
        if let Some(budget) = budget {
            budget.keep_affordable(&mut new);
        }
        for (index, evidence) in new {
            self.add(units.name(index), self.worded(kind, rule, index, evidence), Change::Raised);
        }
    }

    fn worded(
        &self,
        kind: FlagKind,
        rule: &dyn StatisticalRule,
        index: usize,
        mut evidence: Evidence,
    ) -> Flag {
        let (units, track) = (self.fleet.units(), self.fleet.units().track(index));
        evidence.renewed_at_age = units.renewed_at(index);
        evidence.incident_count = Some(track.unit.incidents());
        evidence.last_failure_age = track.trail.last();
        evidence.last_failure_time = track.trail.last().and_then(|age| track.time_at(age));
        evidence.group_rate_ratio = self.fleet.model().form.peers_now(&track);
        let mut reason = rule.explain(self.fleet, index, &mut evidence);
        if matches!(kind, FlagKind::BadActor | FlagKind::Replace) {
            reason.extend(share_in_words(self.fleet, index).map(|share| format!(". {share}")));
        }
        reason.extend(last_failure(self.fleet, index).map(|last| format!(". {last}")));
        evidence.failures_only = self.is_doubted();
        reason.extend(evidence.failures_only.then(|| format!(". {FLAG_DOUBT}")));
        Flag {
            kind,
            rule: None,
            reason,
            evidence,
            explained_by: explaining(self.fleet, kind, index, false),
        }
    }

    fn is_doubted(&self) -> bool {
        self.fleet.model().failures_only.is_some()
    }

    fn clear(&mut self, unit: &str, flag: &Flag, reason: impl Into<String>) {
        self.add(unit, Flag { reason: reason.into(), ..flag.clone() }, Change::Cleared);
    }

    fn add(&mut self, unit: &str, flag: Flag, change: Change) {
        self.transitions.push(Transition { unit: unit.into(), flag, change });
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
