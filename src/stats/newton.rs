//! Maximising a smooth function of a few bounded parameters by damped Newton steps.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

const MAX_STEPS: usize = 300;
/// Parameters are logarithms or the like, so this is a factor of about seven.
const LONGEST_STEP: f64 = 2.0;
/// A gain in log-likelihood below which one more step reaches the maximum.
const NEGLIGIBLE_GAIN: f64 = 1e-9;
const LEAST_DAMPING: f64 = 1e-6;

/// A value with its first and second derivatives in `N` parameters.
#[derive(Debug, Clone, Copy)]
pub struct Jet<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

impl<const N: usize> Jet<N> {
    pub fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; N], hessian: [[0.0; N]; N] }
    }

    /// The parameter at `index` of `point`.
    pub fn parameter(point: &[f64; N], index: usize) -> Self {
        let mut jet = Self::constant(point[index]);
        jet.gradient[index] = 1.0;
        jet
    }

    /// A function of this one, given that function's value and two derivatives here.
    pub fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        let mut jet = self * slope;
        jet.value = value;
        jet.add_outer(curvature, &self.gradient);
        jet
    }

    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value, value)
    }

    pub fn logistic(self) -> Self {
        let (yes, no) = (logistic(self.value), logistic(-self.value));
        self.chain(yes, yes * no, yes * no * (no - yes))
    }

    pub fn recip(self) -> Self {
        let value = self.value.recip();
        self.chain(value, -value * value, 2.0 * value.powi(3))
    }

    /// Adds `weight` times the outer product of `vector` to the Hessian.
    #[inline]
    pub fn add_outer(&mut self, weight: f64, vector: &[f64; N]) {
        for (row, left) in self.hessian.iter_mut().zip(vector) {
            for (cell, right) in row.iter_mut().zip(vector) {
                *cell += weight * left * right;
            }
        }
    }

    /// Adds to one second derivative, on both sides of the diagonal.
    #[inline]
    pub fn add_symmetric(&mut self, i: usize, j: usize, amount: f64) {
        self.hessian[i][j] += amount;
        if i != j {
            self.hessian[j][i] += amount;
        }
    }

    /// The same function within `M` parameters, of which `places` are this one's.
    pub fn among<const M: usize>(&self, places: [usize; N]) -> Jet<M> {
        let mut jet = Jet::constant(self.value);
        for (i, row) in places.into_iter().enumerate() {
            jet.gradient[row] = self.gradient[i];
            for (j, column) in places.into_iter().enumerate() {
                jet.hessian[row][column] = self.hessian[i][j];
            }
        }
        jet
    }

    /// The inverse of the negated Hessian: a log-likelihood's asymptotic covariance.
    pub fn covariance(&self) -> Option<[[f64; N]; N]> {
        let information = self.hessian.map(|row| row.map(|cell| -cell));
        let mut inverse = [[0.0; N]; N];
        for (index, column) in inverse.iter_mut().enumerate() {
            *column = solve(information, from_fn(|i| f64::from(i == index)))?;
        }
        Some(inverse)
    }

    fn is_finite(&self) -> bool {
        let slopes = self.gradient.iter().chain(self.hessian.as_flattened());
        (self.value + slopes.sum::<f64>()).is_finite()
    }
}

impl<const N: usize> Add for Jet<N> {
    type Output = Self;

    #[inline]
    fn add(mut self, other: Self) -> Self {
        self.value += other.value;
        for i in 0..N {
            self.gradient[i] += other.gradient[i];
            for j in 0..N {
                self.hessian[i][j] += other.hessian[i][j];
            }
        }
        self
    }
}

impl<const N: usize> Sub for Jet<N> {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl<const N: usize> Mul<f64> for Jet<N> {
    type Output = Self;

    #[inline]
    fn mul(mut self, factor: f64) -> Self {
        self.value *= factor;
        self.gradient.iter_mut().for_each(|cell| *cell *= factor);
        self.hessian.as_flattened_mut().iter_mut().for_each(|cell| *cell *= factor);
        self
    }
}

impl<const N: usize> Mul for Jet<N> {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let mut product = self * other.value + other * self.value;
        product.value = self.value * other.value;
        for i in 0..N {
            for j in 0..N {
                product.hessian[i][j] +=
                    self.gradient[i] * other.gradient[j] + self.gradient[j] * other.gradient[i];
            }
        }
        product
    }
}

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

/// The probability with these log odds.
pub fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn log_odds(probability: f64) -> f64 {
    probability.ln() - (-probability).ln_1p()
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
        let last = |step: &[f64; N]| gain(step) < negligible && longest(step) < 0.01;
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

/// Solves a symmetric system by elimination, or gives `None` unless it is positive definite.
fn solve<const N: usize>(mut matrix: [[f64; N]; N], mut right: [f64; N]) -> Option<[f64; N]> {
    for pivot in 0..N {
        let row = matrix[pivot];
        if row[pivot].is_nan() || row[pivot] <= 0.0 {
            return None;
        }
        for below in pivot + 1..N {
            let factor = matrix[below][pivot] / row[pivot];
            matrix[below].iter_mut().zip(row).for_each(|(cell, above)| *cell -= factor * above);
            right[below] -= factor * right[pivot];
        }
    }
    for i in (0..N).rev() {
        let known: f64 = (i + 1..N).map(|j| matrix[i][j] * right[j]).sum();
        right[i] = (right[i] - known) / matrix[i][i];
    }
    right.iter().all(|part| part.is_finite()).then_some(right)
}

/// Checks a function's gradient and Hessian against central differences.
#[cfg(test)]
#[track_caller]
pub fn assert_derivatives<const N: usize>(f: impl Fn(&[f64; N]) -> Jet<N>, point: [f64; N]) {
    let here = f(&point);
    for i in 0..N {
        let [down, up] =
            [-1e-5, 1e-5].map(|step| f(&from_fn(|j| point[j] + step * f64::from(i == j))));
        let difference = (up - down) * (1.0 / 2e-5);
        let pairs = here.hessian[i].into_iter().zip(difference.gradient);
        for (exact, found) in pairs.chain([(here.gradient[i], difference.value)]) {
            assert!((exact - found).abs() < 1e-5 * (1.0 + exact.abs()), "{i}: {exact} {found}");
        }
    }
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
