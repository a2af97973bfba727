//! What the fleet's models claim about each unit, at one look.

use super::{Suspect, Watch};
use crate::policy::deteriorating::{Bar, Trend, starts_late};
use crate::policy::flag::{Evidence, Flag, FlagKind, ModelEvidence};
use crate::policy::lemon::{LemonRule, Verdict};
use crate::policy::replacement::{self, Plan};
use crate::policy::settings::ReplacementPolicy;
use crate::policy::wording::{age, counted, figure, percent};
use crate::stats::mixture::Mixture;

/// What the evidence allows for one unit and one kind of flag.
pub struct Claim {
    pub raises: bool,
    /// Whether a flag that stands may stay. The band between the two keeps flags from flapping.
    pub holds: bool,
    pub evidence: Evidence,
}

/// A claim, or why there is none to make.
pub type Finding = Result<Claim, &'static str>;

const NO_CLASS: &str = "The fleet no longer shows a separate bad class";
const NOT_SPEEDING_UP: &str = "Its failures no longer speed up clearly beyond its fleet's";
const WARRANTY_ENDED: &str = "Its warranty has ended";
/// A lower reference shape reads as 1.
const NEARLY_STEADY: f64 = 1.05;

impl Watch {
    /// Warranty rules read no model, and are judged when their events come.
    pub(super) fn finding(&self, kind: FlagKind, index: usize) -> Finding {
        match kind {
            FlagKind::Lemon => self.lemon(index),
            FlagKind::Replace => self.replacement(index),
            FlagKind::Deteriorating => self.deterioration(index),
            FlagKind::WarrantyRule => Err("It does not meet the rule"),
        }
    }

    /// Every unit that could be raised, and few others.
    pub(super) fn candidates(&self, kind: FlagKind) -> Vec<usize> {
        let units = self.observations();
        match (kind, self.model.cutoff, &self.plan) {
            (FlagKind::Lemon, Some(cutoff), _) => self.model.units_above(units, cutoff),
            (FlagKind::Replace, _, Ok(plan)) if self.may_replace => {
                let is_due = |&index: &usize| {
                    plan.could_be_due(&units[index])
                        && self.verdict(plan, index).is_some_and(|v| v.due)
                };
                (0..units.len()).filter(is_due).collect()
            }
            (FlagKind::Deteriorating, ..) => {
                self.bar.iter().flat_map(|&bar| self.suspects_at(bar)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn lemon(&self, index: usize) -> Finding {
        let unit = self.units.observation(index);
        let probability = self.model.probability(unit).ok_or(NO_CLASS)?;
        let reaches = |cutoff: Option<f64>| {
            unit.failures() > 0 && cutoff.is_some_and(|cutoff| probability >= cutoff)
        };
        let classes = self.model.known.or_else(|| match self.model.rule {
            LemonRule::Posterior => self.model.mixture,
            LemonRule::Calibrated => self.model.classes.as_ref().map(|found| found.two_point()),
        });
        Ok(Claim {
            raises: reaches(self.model.cutoff) && !self.model.doubts(unit),
            holds: reaches(self.model.keep_cutoff),
            evidence: self.against(classes, index, probability),
        })
    }

    fn verdict(&self, plan: &Plan, index: usize) -> Option<replacement::Verdict> {
        let first_ages = self.first_ages.get(self.units.name(index)).map_or(&[][..], |ages| ages);
        plan.judge(self.units.observation(index), first_ages)
    }

    fn replacement(&self, index: usize) -> Finding {
        let terms = self.settings.warranty.ok_or("The settings no longer have a warranty")?;
        let unit = self.units.observation(index);
        if unit.end >= terms.horizon {
            return Err(WARRANTY_ENDED);
        }
        let plan = self.plan.as_ref().map_err(|_| "The fleet's model no longer supports a plan")?;
        let mut verdict = self.verdict(plan, index).ok_or(WARRANTY_ENDED)?;
        // Rates spread within each fitted class, which two points leave out. The saving is stated
        // at the unit's own shrunken rate, so that a normal unit in the upper tail is kept.
        let shown = self.model.known.is_none() && self.model.verdict == Verdict::LemonClass;
        if let Some(ratio) = shown.then(|| self.model.rate_ratio(unit)).flatten() {
            verdict.probability = self.model.probability(unit).unwrap_or(verdict.probability);
            verdict.saving = plan.saving_at(ratio, unit);
            verdict.due &= verdict.saving > 0.0 || terms.policy == ReplacementPolicy::FixedK;
        }
        Ok(Claim {
            raises: verdict.due && self.may_replace && !self.model.doubts(unit),
            // Optimal stopping is right only at the moment of a failure, and people act later. The
            // flag stays while acting on it still beats never acting.
            holds: verdict.due || verdict.saving > 0.0,
            evidence: Evidence {
                expected_saving: Some(verdict.saving),
                ..self.against(self.planned_for, index, verdict.probability)
            },
        })
    }

    fn against(&self, classes: Option<Mixture>, index: usize, probability: f64) -> Evidence {
        let unit = self.units.observation(index);
        let expected = classes.map(|classes| classes.normal.expected(unit));
        Evidence {
            failure_count: unit.failures(),
            age: unit.end,
            expected_failures: expected.filter(|count| count.is_finite()),
            probability: Some(probability),
            model: classes.and_then(|classes| {
                Some(ModelEvidence {
                    lambda_conforming: classes.normal.lambda().ok()?,
                    lambda_nonconforming: classes.lemon().lambda().ok()?,
                    beta: classes.normal.beta,
                    share: classes.share,
                })
            }),
            ..Evidence::default()
        }
    }

    /// A suspect's trend, and the shape that it is measured against.
    fn trend(&self, index: usize) -> Option<(Trend, f64)> {
        let Suspect { repeats, first_failure, .. } = *self.suspects.get(self.units.name(index))?;
        let trend = Trend::new(self.units.observation(index), repeats);
        // Fitted with a spread of rates, so that early retirement of bad units does not bend it.
        let law = self.model.frailty.map(|frailty| frailty.law).or(self.model.fit);
        let failures = self.model.failure_count.saturating_sub(repeats.0);
        let reference = trend.reference(law.map(|law| law.beta), failures);
        let late = law.zip(first_failure).filter(|(law, age)| starts_late(law, *age));
        Some((late.map(|(_, age)| trend.after(age)).unwrap_or(trend), reference))
    }

    pub(super) fn trend_bar(&self) -> Option<Bar> {
        let false_share = self.settings.deteriorating?.false_discovery_rate;
        let units = self.observations().len();
        // The bounds give a bar that is no higher, so only the few that pass it need be weighed.
        let low = Bar::new(self.suspects.values().map(|s| s.bound), units, false_share);
        let trends = self.suspects_at(low).filter_map(|index| self.trend(index));
        let evidence = trends.map(|(trend, reference)| trend.log_evidence(reference));
        Some(Bar::new(evidence, units, false_share))
    }

    fn suspects_at(&self, bar: Bar) -> impl Iterator<Item = usize> {
        let passing = self.suspects.iter().filter(move |(_, suspect)| bar.raises(suspect.bound));
        passing.filter_map(|(name, _)| self.units.index(name))
    }

    fn deterioration(&self, index: usize) -> Finding {
        let bar = self.bar.ok_or("The settings have switched this flag off")?;
        let (trend, reference) = self.trend(index).ok_or(NOT_SPEEDING_UP)?;
        let (log_evidence, unit) = (trend.log_evidence(reference), self.units.observation(index));
        Ok(Claim {
            raises: bar.raises(log_evidence),
            holds: bar.holds(log_evidence),
            evidence: Evidence {
                failure_count: unit.failures(),
                age: unit.end,
                reference_shape: Some(reference),
                p: Some((-log_evidence).exp().min(1.0)),
                ..Evidence::default()
            },
        })
    }

    /// Puts a claim's evidence into words.
    pub(super) fn flag(&self, kind: FlagKind, index: usize, mut evidence: Evidence) -> Flag {
        let label = self.settings.age_label();
        let record = self.record(index, &evidence);
        let reason = match (kind, &self.plan, evidence.expected_saving) {
            (FlagKind::Replace, Ok(plan), Some(saving)) => {
                format!("{record}. {}", plan.advice(saving, label))
            }
            (FlagKind::Deteriorating, ..) => {
                evidence.shape = self.trend(index).and_then(|(trend, _)| trend.shape());
                let own =
                    evidence.shape.map_or("is far".into(), |b| format!("of {} is", figure(b, 2)));
                let reference = match evidence.reference_shape {
                    Some(shape) if shape >= NEARLY_STEADY => {
                        format!("{} of its fleet's wear", figure(shape, 2))
                    }
                    _ => "1 of a steady rate".into(),
                };
                format!("{record}, and speeding up: its shape (beta) {own} above the {reference}")
            }
            _ => record,
        };
        Flag { kind, rule: None, reason, evidence }
    }

    /// Why a claim does not hold.
    pub(super) fn contrary(&self, kind: FlagKind, index: usize, evidence: &Evidence) -> String {
        match kind {
            FlagKind::Replace => "Replacing it is no longer expected to pay".into(),
            FlagKind::Deteriorating => NOT_SPEEDING_UP.into(),
            _ => format!("The evidence has weakened: {}", self.record(index, evidence)),
        }
    }

    /// "8 failures by 10,649 copies, where a normal unit has 2.1; 92% likely a lemon".
    fn record(&self, index: usize, evidence: &Evidence) -> String {
        let failures = counted(evidence.failure_count as f64, "failure");
        let mut text = format!("{failures} by {}", age(evidence.age, self.settings.age_label()));
        if let Some(expected) = evidence.expected_failures {
            text += &format!(", where a normal unit has {}", figure(expected, 2));
            if !self.units.observation(index).is_complete() {
                text += " over the ages observed";
            }
        }
        if let Some(probability) = evidence.probability {
            text += &format!("; {} likely a lemon", percent(probability));
        }
        text
    }
}
