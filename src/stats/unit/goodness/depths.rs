//! The transformation of failure ages into one exponential sample.

use super::conditional;
use crate::stats::fleet::timed;
use crate::stats::observation::History;
use crate::stats::power_law::PowerLaw;
use crate::stats::unit::pivots::check_design;
use crate::stats::unsupported::{Estimate, Unsupported};

/// Failures at one depth. Ties stay together, so that work does not grow with their `count`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tie {
    pub depth: f64,
    pub count: f64,
}

/// What is known of the sample's rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rate {
    Unknown,
    /// It is 1.
    Known,
    /// It is 1 if the estimate of beta is right. Ignoring that estimate's pull towards the data
    /// makes every test conservative.
    TakenAsKnown,
}

/// A sample that is exponential under the power law.
#[derive(Debug, Clone, PartialEq)]
pub struct Depths {
    /// In order of depth.
    pub ties: Vec<Tie>,
    pub size: f64,
    pub total: f64,
    pub rate: Rate,
}

impl Depths {
    pub fn new(mut ties: Vec<Tie>, rate: Rate) -> Self {
        ties.retain(|tie| tie.count > 0.0);
        ties.sort_unstable_by(|a, b| a.depth.total_cmp(&b.depth));
        let size = ties.iter().map(|tie| tie.count).sum();
        let total = ties.iter().map(|tie| tie.count * tie.depth).sum();
        Self { ties, size, total, rate }
    }

    /// With beta unknown, only units observed from age 0 give exact tests. They are used alone
    /// when they hold half of the failures, since the conservative tests have far less power.
    pub fn pooled(units: &[History], known_beta: Option<f64>) -> Estimate<Self> {
        let is_exact = |unit: &&History| check_design(&unit.observation).is_ok();
        let timed = |unit: &History| unit.observation.timed;
        let all: u64 = units.iter().map(timed).sum();
        let exact: u64 = units.iter().filter(is_exact).map(timed).sum();
        let (beta, rate) = match known_beta {
            _ if all == 0 => return Err(Unsupported::NoFailures),
            Some(beta) => (beta, Rate::Known),
            None if 2 * exact >= all => (1.0, Rate::Unknown),
            None => (conditional::beta(units), Rate::TakenAsKnown),
        };
        let mut ties = Vec::new();
        for unit in units {
            if is_exact(&unit) {
                push_from_zero(unit, beta, &mut ties);
            } else if rate != Rate::Unknown {
                push_from_windows(unit, beta, &mut ties);
            }
        }
        Ok(Self::new(ties, rate))
    }

    /// The rate if it is known, or else its maximum-likelihood estimate.
    pub fn fitted_rate(&self) -> f64 {
        if self.rate == Rate::Unknown { self.size / self.total } else { 1.0 }
    }

    /// Each tie with the count of failures at lesser depths.
    pub fn ranked(&self) -> impl Iterator<Item = (f64, Tie)> + '_ {
        self.ties.iter().scan(0.0, |before, &tie| {
            *before += tie.count;
            Some((*before - tie.count, tie))
        })
    }
}

/// Lost failures censor the sample at its greatest depth. Its normalised spacings are still
/// independent exponential variables, so they are laid out again as those of a whole sample.
fn push_from_zero(unit: &History, beta: f64, ties: &mut Vec<Tie>) {
    let (lost, log_end) = (f64::from(unit.observation.lost), unit.observation.end.ln());
    let mut ending = f64::from(unit.observation.failure_truncated);
    let mut left = unit.observation.timed as f64 - ending;
    let (mut previous, mut depth) = (0.0, 0.0);
    for failure in unit.failures.iter().rev() {
        let count = f64::from(failure.count) - std::mem::take(&mut ending);
        if count > 0.0 {
            let observed = beta * (log_end - failure.age.ln());
            depth += (observed - previous) * (1.0 + lost / left);
            ties.push(Tie { depth, count });
            (previous, left) = (observed, left - count);
        }
    }
}

/// The share of a unit's exposure that precedes a failure is uniform, so its log is exponential.
fn push_from_windows(unit: &History, beta: f64, ties: &mut Vec<Tie>) {
    let law = PowerLaw::through(unit.observation.end.ln(), 0.0, beta);
    let whole: f64 = timed::windows(unit).map(|(from, to)| law.between(from, to)).sum();
    let (mut windows, mut passed) = (timed::windows(unit).peekable(), 0.0);
    let first = ties.len();
    for failure in timed::failures(unit).filter(|_| whole > 0.0) {
        while let Some((from, to)) = windows.next_if(|window| window.1 <= failure.age) {
            passed += law.between(from, to);
        }
        let within = windows.peek().map_or(0.0, |window| law.between(window.0, failure.age));
        let share = ((passed + within) / whole).min(1.0);
        // A failure at the very age of entry would have an infinite depth.
        if share > 0.0 {
            ties.push(Tie { depth: -share.ln(), count: f64::from(failure.count) });
        }
    }
    if let Some(last) = ties[first..].last_mut() {
        last.count -= f64::from(unit.observation.failure_truncated);
    }
}
