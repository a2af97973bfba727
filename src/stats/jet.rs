//! Numbers that carry their first and second derivatives.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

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

    pub fn is_finite(&self) -> bool {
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

/// The probability with these log odds.
pub fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn log_odds(probability: f64) -> f64 {
    probability.ln() - (-probability).ln_1p()
}

/// Solves a symmetric system by elimination, or gives `None` unless it is positive definite.
pub fn solve<const N: usize>(mut matrix: [[f64; N]; N], mut right: [f64; N]) -> Option<[f64; N]> {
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
