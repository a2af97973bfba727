//! Whether a unit's own failures are speeding up, and faster than its fleet's.
//!
//! Given their number, a unit's failure ages depend on its shape and not on its rate. The evidence
//! is their likelihood ratio for steeper shapes against a reference shape, with the first failure
//! spent on fixing the scale. Under the reference it is a martingale over the failures and falls
//! between them, so by Ville's inequality its reciprocal is a p-value at any number of looks.
//! Benjamini and Hochberg's cut then holds the false share across the fleet.

#[cfg(test)]
mod tests;

use crate::stats::observation::Observation;
use crate::stats::power_law::{self, PowerLaw};

/// The shapes tried, as multiples of the reference. The greatest bounds what one failure can add,
/// so that a short burst cannot raise a flag.
const STEEPER: [f64; 4] = [1.5, 2.0, 3.0, 4.0];
/// With fewer failures than this, the other units are no fleet to compare with.
const FEWEST_PEER_FAILURES: f64 = 5.0;
/// A standing flag needs this share of the log evidence that raises one, so that it does not flap.
const HOLDING: f64 = 0.5;
/// In expected failures. Under 1% of units are quiet for longer, and a quiet stretch adds about its
/// length to the log evidence, so a shorter one falls short of what a fleet requires.
const LONGEST_QUIET: f64 = 5.0;
/// A lower reference shape rounds to 1 in a reason, and is called a steady rate.
pub const NEARLY_STEADY: f64 = 1.05;

/// Whether a first failure comes so late under the fleet's law that the records may begin late.
pub fn starts_late(fleet: &PowerLaw, first_failure: f64) -> bool {
    fleet.mean_count(first_failure) > LONGEST_QUIET
}

/// A unit with the failures at one age taken once, whether they came as a `count` or as separate
/// events: they say nothing more of when failures come.
#[derive(Debug, Clone)]
pub struct Trend(Observation);

impl Trend {
    /// `repeats` is [`crate::event::summary::UnitSummary::repeats`].
    pub fn new(unit: &Observation, repeats: (u64, f64)) -> Self {
        let timed = unit.timed.saturating_sub(repeats.0);
        Self(Observation { timed, sum_log_ages: unit.sum_log_ages - repeats.1, ..unit.clone() })
    }

    /// The unit as if observed from its first failure, at this age.
    pub fn after(&self, first_failure: f64) -> Self {
        Self(Observation {
            start: first_failure,
            timed: self.0.timed.saturating_sub(1),
            sum_log_ages: self.0.sum_log_ages - first_failure.ln(),
            ..self.0.clone()
        })
    }

    /// The log evidence against a steady rate, where it is enough to hold a flag in some fleet.
    /// Quiet ageing only lowers it, so it bounds [`Trend::log_evidence`] until the next event.
    pub fn suspicion(&self, false_share: f64) -> Option<f64> {
        let needed = HOLDING * RequiredEvidence::among(1, 1, false_share).0;
        let most = (self.0.timed as f64 - 1.0) * STEEPER[STEEPER.len() - 1].ln();
        (most >= needed).then(|| self.log_ratio(1.0)).filter(|&evidence| evidence >= needed)
    }

    /// The shape to measure against: that of the fleet's other units, and at least 1. It is raised
    /// by a standard error, so that a small fleet's low estimate flags nothing.
    pub fn reference(&self, fleet_shape: Option<f64>, fleet_failures: u64) -> f64 {
        let peers = fleet_failures.saturating_sub(self.0.failures()) as f64;
        let Some(shape) = fleet_shape.filter(|_| peers >= FEWEST_PEER_FAILURES) else { return 1.0 };
        // The unit's score takes its pull out of the fleet's 1 / beta: exactly so for units
        // observed from 0 to one age, and too little, which is the safe side, for late entry.
        let step = shape * 1e-4;
        let rise = self.log_likelihood(shape + step) - self.log_likelihood(shape - step);
        let pull = (rise / (2.0 * step)).max(0.0);
        ((1.0 + peers.sqrt().recip()) / (shape.recip() + pull / peers)).max(1.0)
    }

    /// The log of the evidence that the unit's shape is above both 1 and `reference`.
    pub fn log_evidence(&self, reference: f64) -> f64 {
        self.log_ratio(reference).min(self.log_ratio(1.0))
    }

    fn log_ratio(&self, reference: f64) -> f64 {
        let null = self.log_likelihood(reference);
        let logs = STEEPER.map(|times| self.log_likelihood(times * reference) - null - times.ln());
        let greatest = logs.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let sum: f64 = logs.iter().map(|log| (log - greatest).exp()).sum();
        let evidence = greatest + (sum / STEEPER.len() as f64).ln();
        if evidence.is_finite() { evidence } else { f64::NEG_INFINITY }
    }

    /// Of the failures' ages given their number, up to a constant.
    fn log_likelihood(&self, beta: f64) -> f64 {
        let unit = &self.0;
        let (failures, log_end) = (unit.failures() as f64, unit.end.ln());
        let exposure = PowerLaw::through(log_end, 0.0, beta).expected(unit);
        unit.timed as f64 * beta.ln() + beta * (unit.log_age_total() - failures * log_end)
            - failures * exposure.ln()
    }

    /// The unit's own beta, where it has a finite one.
    pub fn shape(&self) -> Option<f64> {
        power_law::fit(std::slice::from_ref(&self.0)).ok().map(|law| law.beta)
    }
}

/// The log evidence that raises a flag in a fleet.
#[derive(Debug, Clone, Copy)]
pub struct RequiredEvidence(f64);

impl RequiredEvidence {
    /// From the log evidence of the suspects among `units`.
    pub fn new(evidence: impl Iterator<Item = f64>, units: usize, false_share: f64) -> Self {
        let lowest = Self::among(1, 1, false_share);
        let mut evidence: Vec<_> = evidence.filter(|&evidence| lowest.raises(evidence)).collect();
        evidence.sort_unstable_by(|a, b| b.total_cmp(a));
        let passes = |&rank: &usize| evidence[rank - 1] >= Self::among(rank, units, false_share).0;
        Self::among((1..=evidence.len()).rfind(passes).unwrap_or(1), units, false_share)
    }

    fn among(flagged: usize, units: usize, false_share: f64) -> Self {
        Self((units.max(1) as f64 / (flagged as f64 * false_share)).ln())
    }

    pub fn raises(self, log_evidence: f64) -> bool {
        log_evidence >= self.0
    }

    /// A flag that stands has once reached this, which is what its p-value bounds. So holding it
    /// on less adds no false flags to those counted.
    pub fn holds(self, log_evidence: f64) -> bool {
        log_evidence >= HOLDING * self.0
    }
}
