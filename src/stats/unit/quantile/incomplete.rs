//! The regularised incomplete gamma and beta functions. Numbers in brackets are the NIST DLMF's.

use std::f64::consts::TAU;

use statrs::function::gamma::ln_gamma;

use super::{Tails, normal_sf};

/// From this shape, two terms of Temme's expansion give ten digits.
const LARGE_SHAPE: f64 = 2000.0;
/// The beta fraction needs about the cube root of its shapes in terms; the others need far fewer.
const MAX_TERMS: u32 = 200_000;

/// The tails at `x` of the gamma law of rate 1.
pub fn gamma_tails(shape: f64, x: f64) -> Tails {
    if x.is_nan() || shape.is_nan() {
        return Tails::from_lower(f64::NAN);
    }
    if x <= 0.0 || x == f64::INFINITY {
        return Tails::from_lower(if x <= 0.0 { 0.0 } else { 1.0 });
    }
    if shape >= LARGE_SHAPE {
        return temme(shape, x);
    }
    let front = kernel(shape, x);
    if x < shape + 1.0 {
        // (8.7.1)
        let (mut term, mut sum) = (1.0, 1.0);
        for k in 1..MAX_TERMS {
            term *= x / (shape + f64::from(k));
            sum += term;
            if term < sum * f64::EPSILON {
                break;
            }
        }
        Tails::from_lower(front * sum / shape)
    } else {
        // The even part of (8.9.2).
        let first = x + 1.0 - shape;
        let fraction = continued_fraction(first, |k| (k * (shape - k), first + 2.0 * k));
        Tails::from_lower(front / fraction).reversed()
    }
}

/// The tails of the beta law at the x with these `odds`, x / (1 - x), which keep 1 - x precise.
pub fn beta_tails(a: f64, b: f64, odds: f64) -> Tails {
    if odds.is_nan() || (a + b).is_nan() {
        Tails::from_lower(f64::NAN)
    } else if odds <= 0.0 {
        Tails::from_lower(0.0)
    } else if odds <= (a + 1.0) / (b + 1.0) {
        Tails::from_lower(beta_lower(a, b, odds))
    } else {
        Tails::from_lower(beta_lower(b, a, 1.0 / odds)).reversed()
    }
}

/// (8.17.22), which converges quickly below the mean.
fn beta_lower(a: f64, b: f64, odds: f64) -> f64 {
    let (x, total) = (odds / (1.0 + odds), a + b);
    let front = kernel(a, total * x) * kernel(b, total / (1.0 + odds)) / kernel(total, total);
    let fraction = continued_fraction(1.0, |k| {
        let m = (k / 2.0).floor();
        let factor = if k == 2.0 * m { m * (b - m) } else { -(a + m) * (total + m) };
        (factor * x / ((a + k - 1.0) * (a + k)), 1.0)
    });
    front / (a * fraction)
}

/// `first + a1 / (b1 + a2 / (b2 + ...))` by Lentz's method, where `term(k)` is `(ak, bk)`.
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    let (mut value, mut above, mut below) = (first, first, 0.0);
    let mut was_settled = false;
    for k in 1..MAX_TERMS {
        let (a, b) = term(f64::from(k));
        above = nonzero(b + a / above);
        below = 1.0 / nonzero(b + a * below);
        value *= above * below;
        // Odd and even terms can differ greatly in size, so both must be negligible.
        let settled = (above * below - 1.0).abs() <= 2.0 * f64::EPSILON;
        if settled && was_settled {
            break;
        }
        was_settled = settled;
    }
    value
}

/// x^shape e^-x / Gamma(shape), in Loader's (2000) form, where no large terms cancel.
fn kernel(shape: f64, x: f64) -> f64 {
    if shape < 20.0 {
        return (shape * x.ln() - x - ln_gamma(shape)).exp();
    }
    let s = shape.powi(-2);
    let stirling = (1.0 / 12.0 - s * (1.0 / 360.0 - s * (1.0 / 1260.0 - s / 1680.0))) / shape;
    (shape / TAU).sqrt() * (-deviance(shape, x) - stirling).exp()
}

/// x - shape - shape ln(x / shape).
fn deviance(shape: f64, x: f64) -> f64 {
    let v = (x - shape) / (x + shape);
    if v.abs() > 0.1 {
        return x - shape - shape * (x / shape).ln();
    }
    let series = (1..=8).rev().fold(0.0, |sum, k| (sum + 1.0 / f64::from(2 * k + 1)) * v * v);
    v * (x - shape - 2.0 * shape * series)
}

/// Temme's uniform expansion (8.12.3) to (8.12.9).
fn temme(shape: f64, x: f64) -> Tails {
    let (mu, deviance) = ((x - shape) / shape, deviance(shape, x));
    let eta = (2.0 * deviance / shape).sqrt().copysign(mu);
    let (c0, c1) = if eta.abs() < 0.01 {
        let c0 = -1.0 / 3.0 + eta * (1.0 / 12.0 - eta * (2.0 / 135.0 - eta / 864.0));
        (c0, -1.0 / 540.0 - eta * (1.0 / 288.0 - eta / 378.0))
    } else {
        (1.0 / mu - 1.0 / eta, eta.powi(-3) - mu.powi(-3) - mu.powi(-2) - 1.0 / (12.0 * mu))
    };
    let rest = (-deviance).exp() / (TAU * shape).sqrt() * (c0 + c1 / shape);
    let normal = normal_sf((2.0 * deviance).sqrt());
    if mu < 0.0 {
        Tails::from_lower(normal - rest)
    } else {
        Tails::from_lower(normal + rest).reversed()
    }
}
