//! The power-law process and its maximum-likelihood fit to many units: Crow (1975), (3.2) and
//! (3.3), with the lost early failures of Chumnaul (2019).

use serde::{Deserialize, Serialize};

use super::jet::Jet;
use super::newton::maximize;
use super::observation::Observation;
use super::sample::{Sample, log_span, share_seen};
use super::unsupported::{Estimate, Unsupported};

/// The range searched for `ln(beta)`: shapes from about 0.0001 to 1,000,000.
pub const LOG_SHAPE_BOUNDS: [f64; 2] = [-9.0, 14.0];

/// Failures whose mean count by age `t` is `lambda t^beta`.
///
/// It holds `ln(lambda)`, because a steep shape puts lambda itself beyond a double's range when
/// ages are very large or very small.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PowerLaw {
    pub ln_lambda: f64,
    pub beta: f64,
}

impl PowerLaw {
    /// Both parameters must be positive and finite.
    pub fn new(lambda: f64, beta: f64) -> Self {
        Self { ln_lambda: lambda.ln(), beta }
    }

    /// The law that expects `exp(log_rate)` failures by the age `exp(log_age)`.
    pub fn through(log_age: f64, log_rate: f64, beta: f64) -> Self {
        Self { ln_lambda: log_rate - beta * log_age, beta }
    }

    pub fn lambda(&self) -> Estimate<f64> {
        exp_in_range(self.ln_lambda, "lambda")
    }

    /// The age by which one failure is expected.
    pub fn theta(&self) -> Estimate<f64> {
        exp_in_range(-self.ln_lambda / self.beta, "theta")
    }

    /// The same shape at `multiplier` times the rate.
    pub fn scaled(&self, multiplier: f64) -> Self {
        Self { ln_lambda: self.ln_lambda + multiplier.ln(), ..*self }
    }

    /// The log of the mean count by the age `exp(log_age)`.
    pub fn log_mean_count(&self, log_age: f64) -> f64 {
        self.ln_lambda + self.beta * log_age
    }

    pub fn mean_count(&self, age: f64) -> f64 {
        self.log_mean_count(age.ln()).exp()
    }

    /// The age by which `count` failures are expected.
    pub fn age_at_count(&self, count: f64) -> f64 {
        ((count.ln() - self.ln_lambda) / self.beta).exp()
    }

    /// Failures per unit of age. Infinite at age 0 when beta is below 1.
    pub fn intensity(&self, age: f64) -> f64 {
        let growth = if self.beta == 1.0 { 0.0 } else { (self.beta - 1.0) * age.ln() };
        self.beta * (self.ln_lambda + growth).exp()
    }

    /// The failures expected between two ages.
    pub fn between(&self, from: f64, to: f64) -> f64 {
        if to <= from {
            0.0
        } else if from == 0.0 {
            self.mean_count(to)
        } else {
            self.mean_count(to) * share_seen(self.beta * log_span(from, to))
        }
    }

    /// The failures expected while a unit was observed.
    pub fn expected(&self, unit: &Observation) -> f64 {
        unit.windows().fold(0.0, |sum, (from, to)| sum + self.between(from, to))
    }

    /// The same over the exposure that counts for incidents.
    pub fn expected_incidents(&self, unit: &Observation) -> f64 {
        self.expected(unit) * (self.beta * f64::from(unit.log_stretch)).exp()
    }

    /// The log-likelihood, without the factorials of the lost counts, written out to check fits.
    #[cfg(test)]
    pub fn log_likelihood(&self, units: &[Observation]) -> f64 {
        let of_unit = |unit: &Observation| {
            unit.failures() as f64 * self.ln_lambda
                + unit.timed as f64 * self.beta.ln()
                + self.beta * unit.log_age_total()
                - unit.sum_log_ages
                - self.expected(unit)
        };
        units.iter().map(of_unit).sum()
    }

    /// The likelihood-ratio statistic of a wider model over this fit to `sample`, given its
    /// log-likelihood in centred ages. `None` when the gain is no more than rounding.
    pub fn statistic_for(&self, sample: &Sample, wider: f64) -> Option<f64> {
        let own = sample.sums.timed * self.beta.ln()
            + sample.sums.failures * (self.log_mean_count(sample.centre()) - 1.0);
        Some(2.0 * (wider - own)).filter(|&gain| gain > 1e-6 + 1e-9 * sample.sums.failures)
    }
}

/// `exp(log)`, unless a double cannot hold the named quantity.
pub fn exp_in_range(log: f64, name: &'static str) -> Estimate<f64> {
    Some(log.exp()).filter(|value| value.is_normal()).ok_or(Unsupported::OutOfRange(name))
}

/// The maximum-likelihood fit of one law to all the units.
pub fn fit(units: &[Observation]) -> Estimate<PowerLaw> {
    fit_sample(&Sample::exact(units), 1.0)
}

/// As [`fit`], searching from the shape `guess`.
pub fn fit_sample(sample: &Sample, guess: f64) -> Estimate<PowerLaw> {
    let sums = sample.sums;
    if sums.failures == 0.0 {
        return Err(Unsupported::NoFailures);
    }
    let last = sample.last_log_age();
    if !last.is_finite() {
        return Err(Unsupported::NoExposure);
    }
    let headroom = last - sample.centre();
    if headroom <= 1e-12 * (1.0 + last.abs()) {
        return Err(if sums.timed == 0.0 { AGES_LOST } else { Unsupported::FailuresAtEnd });
    }
    // Measured against the last age, no power overflows however steep the trial shape.
    let exposure = |beta: f64| {
        sample.sum(beta, last, Jet::<1>::constant(0.0), |sum, term| {
            sum.value += term.weight * term.exposure;
            sum.gradient[0] += term.weight * term.slope;
            sum.hessian[0][0] += term.weight * term.curvature;
        })
    };
    // At a given shape the best lambda is failures over exposure, which leaves this profile.
    let profile = |point: &[f64; 1]| {
        let log_beta = Jet::parameter(point, 0);
        let total = exposure(point[0].exp());
        let log_total = total.chain(total.value.ln(), total.value.recip(), -total.value.powi(-2));
        log_beta * sums.timed - (log_total + log_beta.exp() * headroom) * sums.failures
    };
    let peak = maximize(profile, [guess.ln()], &[LOG_SHAPE_BOUNDS]);
    let [log_beta] = peak.ok_or(Unsupported::NoConvergence("the shape"))?.point;
    if log_beta >= LOG_SHAPE_BOUNDS[1] {
        return Err(Unsupported::OutOfRange("the shape"));
    }
    if log_beta <= LOG_SHAPE_BOUNDS[0] + 1.0 {
        return Err(if sums.timed == 0.0 { AGES_LOST } else { FALLS_TOO_FAST });
    }
    let beta = log_beta.exp();
    Ok(PowerLaw::through(last, (sums.failures / exposure(beta).value).ln(), beta))
}

const AGES_LOST: Unsupported =
    Unsupported::Assumption("no failure's age is known, and the counts alone do not fix the shape");
const FALLS_TOO_FAST: Unsupported = Unsupported::Assumption(
    "failures thin out with age faster than any power law, so the shape has no positive estimate",
);

#[cfg(test)]
mod tests;
