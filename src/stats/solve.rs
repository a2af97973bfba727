//! Bounded root finding.

/// Enough for bisection alone to exhaust a double's precision.
const MAX_STEPS: usize = 200;
const RELATIVE_TOLERANCE: f64 = 4.0 * f64::EPSILON;

/// A root of `f` between `a` and `b`, or `None` when `f` does not change sign there or gives NaN.
///
/// Chandrupatla's (1997) method: inverse quadratic steps where they are safe, else bisection.
pub fn root(mut f: impl FnMut(f64) -> f64, mut a: f64, mut b: f64) -> Option<f64> {
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 {
        return Some(if fa == 0.0 { a } else { b });
    }
    if fa.is_nan() || fb.is_nan() || fa.signum() == fb.signum() {
        return None;
    }
    let floor = (b - a).abs() * 1e-30;
    let mut share = 0.5;
    for _ in 0..MAX_STEPS {
        let x = a + share * (b - a);
        let fx = f(x);
        if fx.is_nan() {
            return None;
        }
        let (c, fc) = if fx.signum() == fa.signum() { (a, fa) } else { (b, fb) };
        if fx.signum() != fa.signum() {
            (b, fb) = (a, fa);
        }
        (a, fa) = (x, fx);
        let (best, f_best) = if fa.abs() < fb.abs() { (a, fa) } else { (b, fb) };
        let least = (RELATIVE_TOLERANCE * best.abs() + floor) / (b - a).abs();
        if f_best == 0.0 || least > 0.5 {
            return Some(best);
        }
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
        share = if share.is_finite() { share.clamp(least, 1.0 - least) } else { 0.5 };
    }
    None
}

/// The root of a monotone `f`, found by widening a bracket about `guess` in doubling steps.
pub fn root_near(mut f: impl FnMut(f64) -> f64, guess: f64, mut step: f64) -> Option<f64> {
    let at_guess = f(guess);
    if at_guess == 0.0 {
        return Some(guess);
    }
    for _ in 0..64 {
        for end in [guess + step, guess - step] {
            if f(end) * at_guess.signum() <= 0.0 {
                return root(f, guess, end);
            }
        }
        step *= 2.0;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_roots_to_full_precision() {
        let found = root(|x| x * x - 2.0, 0.0, 2.0).unwrap();
        assert!((found - std::f64::consts::SQRT_2).abs() < 1e-14);
        let found = root_near(|x| x.exp() - 1e100, 0.0, 1.0).unwrap();
        assert!((found - 100.0 * std::f64::consts::LN_10).abs() < 1e-11);
    }

    #[test]
    fn gives_up_without_a_change_of_sign() {
        assert_eq!(root(|x| x * x + 1.0, -1.0, 1.0), None);
        assert_eq!(root_near(|_| f64::NAN, 0.0, 1.0), None);
    }
}
