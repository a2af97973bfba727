//! The simulations, and the judging of each figure against what is claimed for it.

pub mod coverage;
mod design;
pub mod goodness;
pub mod papers;

use std::fmt;

use rayon::prelude::*;

use crate::stats::confidence::Interval;
use crate::stats::{Rng, rng};

/// The size of every test, and the share that every interval should miss.
const LEVEL: f64 = 0.05;
/// Among some 200 figures, chance alone should not take one further than this from its target.
const STANDARD_ERRORS: f64 = 3.5;

#[derive(Debug, Clone, Copy)]
pub enum Target {
    /// The mean is this, as found from that many draws.
    Near(f64, f64),
    AtMost(f64),
    /// The method is known not to hold its level, and the figure says by how much.
    Nothing,
}

const EXACT: Target = Target::Near(LEVEL, f64::INFINITY);
const CONSERVATIVE: Target = Target::AtMost(LEVEL);
const APPROXIMATE: Target = Target::AtMost(2.0 * LEVEL);

/// A method's name, the claim, and its outcome on one sample unless it declined to give one.
type Outcome = (&'static str, Target, Option<f64>);

/// One method's mean outcome in one case.
pub struct Row {
    pub case: String,
    method: &'static str,
    claim: Target,
    values: Vec<f64>,
}

impl Row {
    fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.values.len() as f64
    }

    /// The allowance about a target that was itself found from `draws`.
    fn allowance(&self, target: f64, draws: f64) -> f64 {
        let count = self.values.len() as f64;
        let variance = if self.values.iter().all(|&value| value == 0.0 || value == 1.0) {
            target * (1.0 - target)
        } else {
            self.values.iter().map(|value| (value - target).powi(2)).sum::<f64>() / count
        };
        STANDARD_ERRORS * (variance * (1.0 / count + 1.0 / draws)).sqrt()
    }

    pub fn holds(&self) -> bool {
        match self.claim {
            Target::Near(to, draws) => (self.mean() - to).abs() <= self.allowance(to, draws),
            Target::AtMost(most) => self.mean() <= most + self.allowance(most, f64::INFINITY),
            Target::Nothing => !self.values.is_empty(),
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:<36}{:>8.4} of {:<7}", self.method, self.mean(), self.values.len())?;
        match self.claim {
            Target::Near(to, draws) => write!(f, "{to} ± {:.4}", self.allowance(to, draws))?,
            Target::AtMost(most) => write!(f, "at most {most}")?,
            Target::Nothing => write!(f, "no claim")?,
        }
        f.write_str(if self.holds() { "" } else { "  MISSED" })
    }
}

/// Runs `trial`, which must list the same methods each time, on independent streams.
fn simulate(
    case: &str,
    replications: u64,
    trial: impl Fn(&mut Rng) -> Vec<Outcome> + Sync,
) -> Vec<Row> {
    let seed = case.bytes().fold(0_u64, |seed, byte| seed.rotate_left(7) ^ u64::from(byte));
    let trials: Vec<_> =
        (0..replications).into_par_iter().map(|stream| trial(&mut rng(seed, stream))).collect();
    let row = |(index, &(method, claim, _)): (usize, &Outcome)| {
        let values = trials.iter().filter_map(|outcomes| outcomes[index].2).collect();
        Row { case: case.into(), method, claim, values }
    };
    trials.iter().take(1).flatten().enumerate().map(row).collect()
}

fn misses(interval: Option<Interval>, truth: f64) -> Option<f64> {
    interval.map(|[lower, upper]| f64::from(truth < lower || truth > upper))
}

fn rejects(p: Option<f64>) -> Option<f64> {
    p.map(|p| f64::from(p <= LEVEL))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_all_hold(rows: &[Row]) {
        let missed = rows.iter().filter(|row| !row.holds());
        let missed: Vec<_> = missed.map(|row| format!("{}: {row}", row.case)).collect();
        assert!(!rows.is_empty() && missed.is_empty(), "{missed:#?}");
    }

    #[test]
    fn intervals_cover_and_tests_hold_their_size() {
        assert_all_hold(&coverage::rows(200));
    }

    #[test]
    fn the_papers_simulations_are_reproduced() {
        assert_all_hold(&papers::rows(200));
    }

    #[test]
    fn goodness_of_fit_tests_hold_their_size() {
        assert_all_hold(&goodness::rows(400));
    }
}
