//! Replacement by optimal stopping: backward induction over failure count and exposure.
//!
//! A state's value is its expected saving against never replacing: the greater of replacing now and
//! of waiting a step for more evidence. Only counts that leave the class in doubt are visited, so
//! the work does not grow with the expected number of failures.

use statrs::function::factorial::ln_factorial;

use super::problem::Problem;
use crate::stats::unit::quantile::poisson_tails;

/// Beyond these log odds, either way, a unit's class is taken as known.
const CERTAIN: f64 = 30.0;
/// The longest step, as a share of the exposure in which replacing can pay.
const LONGEST_STEP: f64 = 1e-3;
/// Most units are decided early, so steps start short and grow by this share of the exposure.
const GROWTH: f64 = 0.01;
/// The first step holds at most this many of a lemon's expected failures.
const FIRST_STEP_FAILURES: f64 = 0.02;
/// The products a step may take before steps are lengthened, by at most `MAX_COARSENESS`.
const STEP_WORK: f64 = 20_000.0;
const MAX_COARSENESS: f64 = 20.0;

/// Replace a unit that has this many failures before this exposure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Corner {
    pub failures: u64,
    pub exposure: f64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Optimal {
    /// Rising in both count and exposure.
    pub corners: Vec<Corner>,
    /// The expected saving on a new unit.
    pub saving: f64,
}

impl Optimal {
    pub fn solve(problem: &Problem) -> Self {
        let mut corners: Vec<Corner> = Vec::new();
        let mut later = Row::default();
        for step in grid(problem).windows(2).rev() {
            let exposure = step[0];
            let (row, replaced_from) = later.step_back(problem, exposure, step[1] - exposure);
            let is_corner =
                |&n: &u64| exposure > 0.0 && corners.last().is_none_or(|c| n < c.failures);
            if let Some(failures) = replaced_from.filter(is_corner) {
                corners.push(Corner { failures, exposure });
            }
            later = row;
        }
        corners.reverse();
        corners.shrink_to_fit();
        Self { corners, saving: later.value(0) }
    }

    /// Whether to replace a unit at `exposure`, of which only `observed` was watched.
    ///
    /// The decision depends on the odds of a lemon and the exposure left. So a unit with late entry
    /// or gaps stands where a complete one would that had failed at the neutral rate meanwhile.
    pub fn is_due(&self, problem: &Problem, failures: u64, observed: f64, exposure: f64) -> bool {
        let neutral = problem.neutral_rate();
        let count = failures as f64 + neutral * (exposure - observed).max(0.0);
        let reached = self.corners.partition_point(|corner| corner.failures as f64 <= count);
        let below = reached.checked_sub(1).map(|index| self.corners[index]);
        let limit = match (below, self.corners.get(reached)) {
            (None, None) => 0.0,
            (Some(last), None) => last.exposure,
            (None, Some(first)) => {
                let slope = neutral.recip().max(first.exposure);
                first.exposure - (first.failures as f64 - count) * slope
            }
            (Some(below), Some(above)) => {
                let slope =
                    (above.exposure - below.exposure) / (above.failures - below.failures) as f64;
                below.exposure + (count - below.failures as f64) * slope
            }
        };
        failures > 0 && exposure < limit
    }
}

/// Exposures from 0 to the last at which replacing a known lemon pays.
fn grid(problem: &Problem) -> Vec<f64> {
    let last = 1.0 - problem.price / problem.lemon;
    let mut grid = vec![0.0];
    if last <= 0.0 {
        return grid;
    }
    let counts = 2.0 * CERTAIN / problem.log_ratio();
    let jumps = (2.0 * reach(problem.lemon * last * LONGEST_STEP)).min(2.0 * counts);
    let coarseness = (counts * jumps / STEP_WORK).clamp(1.0, MAX_COARSENESS);
    let longest = last * LONGEST_STEP;
    let first = (FIRST_STEP_FAILURES / problem.lemon).min(longest / 20.0);
    let mut exposure = 0.0;
    while exposure < last {
        exposure += coarseness * longest.min(first + GROWTH * exposure);
        grid.push(exposure.min(last));
    }
    grid
}

/// How far from its mean a Poisson count can fall with any weight.
fn reach(mean: f64) -> f64 {
    8.0 * mean.sqrt() + 6.0
}

/// The values at one exposure. Below `first` a unit is surely normal, and saves nothing.
#[derive(Default)]
struct Row {
    first: u64,
    values: Vec<f64>,
    /// The value of a sure lemon, at every count past `values`.
    beyond: f64,
}

impl Row {
    fn value(&self, failures: u64) -> f64 {
        let index = failures.checked_sub(self.first);
        index.map_or(0.0, |index| self.values.get(index as usize).copied().unwrap_or(self.beyond))
    }

    /// The row a step of this `length` earlier, and the least count that is replaced there.
    fn step_back(&self, problem: &Problem, exposure: f64, length: f64) -> (Self, Option<u64>) {
        let count_at = |log_odds: f64| {
            let moved = (log_odds - problem.prior_log_odds()) / problem.log_ratio();
            (moved + problem.neutral_rate() * exposure).max(0.0)
        };
        let (first, last) = (count_at(-CERTAIN).floor() as u64, count_at(CERTAIN).ceil() as u64);
        let fewest = self.first.saturating_sub(last);
        let most = (self.first + self.values.len() as u64).saturating_sub(first);
        let [normal, lemon] =
            [problem.normal, problem.lemon].map(|rate| Jumps::new(rate * length, fewest, most));
        let mut replaced_from = None;
        let values = (first..=last).map(|failures| {
            let posterior = problem.posterior(failures as f64, exposure);
            let now = problem.repairs_left(posterior, exposure) - problem.price;
            let waiting = posterior * lemon.mean_value(self, failures)
                + (1.0 - posterior) * normal.mean_value(self, failures);
            if failures > 0 && now > waiting {
                replaced_from.get_or_insert(failures);
                now
            } else {
                waiting
            }
        });
        let beyond = problem.repairs_left(1.0, exposure) - problem.price;
        (Self { first, values: values.collect(), beyond }, replaced_from)
    }
}

/// The Poisson law of a step's failures, over those that can land on the next row.
struct Jumps {
    fewest: u64,
    weights: Vec<f64>,
    /// The probability of more than `weights` holds.
    more: f64,
}

impl Jumps {
    fn new(mean: f64, fewest: u64, most: u64) -> Self {
        let fewest = fewest.max((mean - reach(mean)).max(0.0) as u64);
        let most = most.min((mean + reach(mean)) as u64);
        let weight = |jump: u64| (jump as f64 * mean.ln() - mean - ln_factorial(jump)).exp();
        let weights = (fewest..=most).map(weight).collect();
        Self { fewest, weights, more: poisson_tails(mean, most + 1).upper }
    }

    fn mean_value(&self, row: &Row, failures: u64) -> f64 {
        let landings = self.weights.iter().zip(failures + self.fewest..);
        landings.map(|(weight, count)| weight * row.value(count)).sum::<f64>()
            + self.more * row.beyond
    }
}
