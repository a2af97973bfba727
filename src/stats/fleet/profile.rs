//! Profile-likelihood intervals and tests for one model fitted to a fleet.
//!
//! They serve any start and end ages, gaps and lost failures, and assume one rate for all units.

use crate::stats::confidence::{Confidence, Interval, Test};
use crate::stats::observation::Observation;
use crate::stats::power_law::{LOG_SHAPE_BOUNDS, PowerLaw, exp_in_range};
use crate::stats::sample::Sample;
use crate::stats::solve::root;
use crate::stats::unit::quantile::{chi_square_sf, normal_critical};
use crate::stats::unsupported::{Estimate, Unsupported};

/// The log of the sum of `to^beta - from^beta` over a fleet's windows, at any shape.
pub struct Exposure {
    sample: Sample,
    last_log_age: f64,
}

impl Exposure {
    pub fn new(units: &[Observation]) -> Estimate<Self> {
        let sample = Sample::exact(units);
        let last_log_age = sample.last_log_age();
        if last_log_age.is_finite() {
            Ok(Self { sample, last_log_age })
        } else {
            Err(Unsupported::NoExposure)
        }
    }

    pub fn log_at(&self, beta: f64) -> f64 {
        self.log_scaled(beta) + beta * self.last_log_age
    }

    /// With ages measured against the last, where no power overflows.
    fn log_scaled(&self, beta: f64) -> f64 {
        self.sample.sum(beta, self.last_log_age, 0.0, |sum, term| *sum += term.exposure).ln()
    }

    pub fn failures(&self) -> f64 {
        self.sample.sums.failures
    }
}

/// The likelihood in beta, with lambda at its best for each beta.
pub struct Profile {
    exposure: Exposure,
    beta: f64,
    log_scaled_at_peak: f64,
}

impl Profile {
    /// `fit` is the maximum-likelihood fit to these units.
    pub fn new(units: &[Observation], fit: &PowerLaw) -> Estimate<Self> {
        let exposure = Exposure::new(units)?;
        Ok(Self { log_scaled_at_peak: exposure.log_scaled(fit.beta), exposure, beta: fit.beta })
    }

    /// Twice the fall in log-likelihood from the fit to this shape.
    pub fn deviance(&self, beta: f64) -> f64 {
        self.deviance_given(beta, self.exposure.log_scaled(beta))
    }

    fn deviance_given(&self, beta: f64, log_scaled: f64) -> f64 {
        let Exposure { sample, last_log_age } = &self.exposure;
        let headroom = last_log_age - sample.centre();
        let growth = log_scaled - self.log_scaled_at_peak + (beta - self.beta) * headroom;
        let fall = sample.sums.failures * growth - sample.sums.timed * (beta / self.beta).ln();
        2.0 * fall.max(0.0)
    }

    /// The likelihood-ratio test of a hypothesised shape. A shape of 1 tests for a trend.
    pub fn test(&self, beta: f64) -> Test {
        let statistic = self.deviance(beta);
        Test { statistic, p: chi_square_sf(1.0, statistic) }
    }

    /// Late entry can leave every small shape plausible; the lower bound is then 0.
    pub fn shape_interval(&self, confidence: Confidence) -> Estimate<Interval> {
        let reach = normal_critical(confidence);
        // The root of the deviance is nearly linear in ln(beta), so the search is short.
        let miss = |log_beta: f64| match self.deviance(log_beta.exp()).sqrt() - reach {
            miss if miss.abs() < 1e-9 => 0.0,
            miss => miss,
        };
        let [lower, upper] = LOG_SHAPE_BOUNDS.map(|limit| root(miss, self.beta.ln(), limit));
        let upper = upper.ok_or(Unsupported::OutOfRange("the shape's upper bound"))?;
        Ok([lower.map_or(0.0, f64::exp), upper.exp()])
    }

    /// The least and greatest lambda in the likelihood region, with beta free.
    pub fn lambda_interval(&self, confidence: Confidence) -> Estimate<Interval> {
        let shapes = self.shape_interval(confidence)?;
        if shapes[0] == 0.0 {
            return Err(Unsupported::Assumption("the data allow any shape near 0, and any lambda"));
        }
        self.multiple_interval(|_| 0.0, shapes, confidence, "lambda")
    }

    /// Likewise for the intensity at `age`.
    pub fn intensity_interval(&self, age: f64, confidence: Confidence) -> Estimate<Interval> {
        let [lower, upper] = self.shape_interval(confidence)?;
        let shapes = [lower.max(LOG_SHAPE_BOUNDS[0].exp()), upper];
        let log_factor = |beta: f64| beta.ln() + (beta - 1.0) * age.ln();
        self.multiple_interval(log_factor, shapes, confidence, "the intensity")
    }

    /// The bounds on the named multiple of lambda, whose factor depends on beta alone.
    fn multiple_interval(
        &self,
        log_factor: impl Fn(f64) -> f64,
        shapes: Interval,
        confidence: Confidence,
        name: &'static str,
    ) -> Estimate<Interval> {
        let (failures, allowed) = (self.exposure.failures(), normal_critical(confidence).powi(2));
        let bound = |side: f64| {
            let log_value = |beta: f64| {
                let log_scaled = self.exposure.log_scaled(beta);
                let left = (allowed - self.deviance_given(beta, log_scaled)) / (2.0 * failures);
                // Moving ln(lambda) by x from its best costs e^x - 1 - x for each failure.
                let shift = root(|x| x.exp_m1() - x - left, 0.0, side * (2.0 + left.abs()));
                let best = failures.ln() - log_scaled - beta * self.exposure.last_log_age;
                best + shift.unwrap_or(0.0) + log_factor(beta)
            };
            exp_in_range(side * greatest(|beta| side * log_value(beta), shapes), name)
        };
        Ok([bound(-1.0)?, bound(1.0)?])
    }
}

/// The greatest value of a smooth `f` on a closed range: a coarse grid, then golden sections.
pub(super) fn greatest(f: impl Fn(f64) -> f64, [from, to]: Interval) -> f64 {
    const GRID: u32 = 6;
    const SECTIONS: u32 = 18;
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let step = (to - from) / f64::from(GRID);
    let grid = (0..=GRID).map(|i| from + step * f64::from(i)).map(|x| (x, f(x)));
    let (near, on_grid) = grid.fold((from, f64::MIN), |a, b| if b.1 > a.1 { b } else { a });
    // `inner` is the best point so far, and lies nearer to `b` than to `a`.
    let (mut a, mut b) = ((near - step).max(from), (near + step).min(to));
    let mut inner = a + GOLDEN * (b - a);
    let mut best = f(inner);
    for _ in 0..SECTIONS {
        let probe = a + GOLDEN * (inner - a);
        match f(probe) {
            value if value > best => (b, inner, best) = (inner, probe, value),
            _ => (a, b) = (b, probe),
        }
    }
    best.max(on_grid)
}
