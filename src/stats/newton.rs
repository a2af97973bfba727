//! Maximising a smooth function of a few bounded parameters by damped Newton steps.

use std::array::from_fn;

use super::jet::{Jet, solve};

const MAX_STEPS: usize = 300;
/// Parameters are logarithms or the like, so this is a factor of about seven.
const LONGEST_STEP: f64 = 2.0;
/// A gain in log-likelihood below which one more step reaches the maximum.
const NEGLIGIBLE_GAIN: f64 = 1e-9;
/// A Newton step this short leaves an error of about its square.
const FINAL_STEP: f64 = 2e-5;
const LEAST_DAMPING: f64 = 1e-6;

/// A local maximum.
#[derive(Debug, Clone, Copy)]
pub struct Peak<const N: usize> {
    pub point: [f64; N],
    pub value: f64,
}

/// Where to look for the highest of several local maxima.
#[derive(Debug, Clone)]
pub struct Search<T> {
    /// Earlier results, which are probably close.
    pub earlier: Vec<T>,
    /// Whether to climb from every fresh start, or only from one that already beats the others.
    pub thorough: bool,
}

impl<T> Search<T> {
    pub fn cold() -> Self {
        Self { earlier: Vec::new(), thorough: true }
    }

    /// The same search from whatever `part` takes of each earlier result.
    pub fn of<U>(&self, part: impl Fn(&T) -> Option<U>) -> Search<U> {
        Search { earlier: self.earlier.iter().filter_map(part).collect(), thorough: self.thorough }
    }
}

impl<const N: usize> Search<[f64; N]> {
    /// The highest peak reached from the earlier results and the fresh starts. A search that is
    /// not thorough looks only at `alarm`, the one of them that sudden news would favour.
    pub fn highest<Fresh: IntoIterator<Item = [f64; N]>>(
        &self,
        f: impl Fn(&[f64; N]) -> Jet<N>,
        bounds: &[[f64; 2]; N],
        alarm: Option<[f64; N]>,
        fresh: impl FnOnce() -> Fresh,
    ) -> Option<Peak<N>> {
        let climb = |start: [f64; N]| maximize(&f, start, bounds);
        let height = |a: &Peak<N>, b: &Peak<N>| a.value.total_cmp(&b.value);
        let warm = self.earlier.iter().copied().filter_map(climb).max_by(height);
        let starts: Vec<_> = match warm.filter(|_| !self.thorough) {
            Some(peak) => alarm.into_iter().filter(|start| f(start).value > peak.value).collect(),
            None => fresh().into_iter().collect(),
        };
        starts.into_iter().filter_map(climb).chain(warm).max_by(height)
    }
}

/// Climbs from `start` within `bounds` by Levenberg and Marquardt's damping of Newton's method.
/// `None` when the function is not finite at the start or the steps run out.
pub fn maximize<const N: usize>(
    f: impl Fn(&[f64; N]) -> Jet<N>,
    start: [f64; N],
    bounds: &[[f64; 2]; N],
) -> Option<Peak<N>> {
    let confine = |point: [f64; N]| from_fn(|i| point[i].clamp(bounds[i][0], bounds[i][1]));
    let mut point: [f64; N] = confine(start);
    let mut here = Some(f(&point)).filter(Jet::is_finite)?;
    let mut damping = 0.0;
    for _ in 0..MAX_STEPS {
        let held: [bool; N] = from_fn(|i| match here.gradient[i] > 0.0 {
            true => point[i] >= bounds[i][1],
            false => point[i] <= bounds[i][0],
        });
        let gain = |step: &[f64; N]| (0..N).map(|i| step[i] * here.gradient[i]).sum::<f64>() / 2.0;
        // A sum over many units is only as exact as its size allows.
        let negligible = NEGLIGIBLE_GAIN + 1e-14 * here.value.abs();
        let last = |step: &[f64; N]| {
            longest(step) < if gain(step) < negligible { 0.01 } else { FINAL_STEP }
        };
        if let Some(step) = newton_step(&here, &held, 0.0).filter(last) {
            let point = confine(from_fn(|i| point[i] + step[i]));
            return Some(Peak { point, value: here.value + gain(&step) });
        }
        let step = loop {
            match newton_step(&here, &held, damping) {
                Some(step) => break step,
                None if damping > 1e12 => return None,
                None => damping = (damping * 4.0).max(LEAST_DAMPING),
            }
        };
        if gain(&step) < negligible / 10.0 {
            return Some(Peak { point, value: here.value });
        }
        let length = (LONGEST_STEP / longest(&step)).min(1.0);
        let trial = confine(from_fn(|i| point[i] + length * step[i]));
        let there = f(&trial);
        if there.is_finite() && there.value > here.value {
            (point, here) = (trial, there);
            damping = if damping > LEAST_DAMPING { damping / 8.0 } else { 0.0 };
        } else {
            damping = (damping * 8.0).max(1e-2);
        }
    }
    None
}

fn longest(step: &[f64]) -> f64 {
    step.iter().fold(0.0, |most, part| part.abs().max(most))
}

fn newton_step<const N: usize>(at: &Jet<N>, held: &[bool; N], damping: f64) -> Option<[f64; N]> {
    let entry = |i: usize, j: usize| match (held[i] || held[j], i == j) {
        (true, diagonal) => f64::from(diagonal),
        (false, false) => -at.hessian[i][j],
        (false, true) => {
            let scale = at.hessian[i][i].abs() + at.gradient[i].abs() + 1e-9;
            damping * scale - at.hessian[i][i]
        }
    };
    let slope = from_fn(|i| if held[i] { 0.0 } else { at.gradient[i] });
    solve(from_fn(|i| from_fn(|j| entry(i, j))), slope)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// Rosenbrock's valley, upside down: its peak is at (1, 1).
    fn ridge(point: &[f64; 2]) -> Jet<2> {
        let (x, y) = (Jet::parameter(point, 0), Jet::parameter(point, 1));
        let (along, across) = (Jet::constant(1.0) - x, y - x * x);
        (along * along + across * across * 100.0) * -1.0
    }

    #[test]
    fn follows_a_curved_ridge_to_its_peak() {
        let peak = maximize(ridge, [-1.2, 1.0], &[[-5.0, 5.0]; 2]).unwrap();
        peak.point.iter().for_each(|&part| assert_close(part, 1.0, 1e-6));
    }

    #[test]
    fn stops_at_a_bound() {
        let peak = maximize(ridge, [-1.2, 1.0], &[[-5.0, 0.5], [-5.0, 5.0]]).unwrap();
        assert_eq!(peak.point[0], 0.5);
        assert_close(peak.point[1], 0.25, 1e-8);
    }
}
