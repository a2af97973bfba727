//! Failures and missions ahead (Crow 1975, 4.1 and 4.2), allowing for spread and estimation error.
//!
//! Rates spread as a gamma frailty, so a unit's own record moves its forecast. The error in lambda
//! and beta comes from the observed information; the error in the spread itself is left out.

use serde::{Deserialize, Serialize};

use super::prediction::ComingCount;
use crate::stats::confidence::{Confidence, Interval, holding};
use crate::stats::observation::Observation;
use crate::stats::power_law::{PowerLaw, exp_in_range};
use crate::stats::sample::Sample;
use crate::stats::unit::quantile::normal_critical;
use crate::stats::unsupported::{Estimate, Unsupported};

/// Past this, a double no longer holds every whole number, and no forecast means anything.
pub const MOST_FAILURES: f64 = 1e15;

/// A standard error of more than this factor leaves an expected count without meaning.
const WIDEST_ERROR: f64 = 10.0;
const TOO_VAGUE: Unsupported = Unsupported::Assumption(
    "the failures so far leave the count over this period uncertain more than tenfold",
);

/// `log_variance` is that of the log of an expected count.
pub fn check_error(log_variance: f64) -> Estimate<()> {
    if log_variance.sqrt() > WIDEST_ERROR.ln() { Err(TOO_VAGUE) } else { Ok(()) }
}

/// An estimate with its confidence interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Bounded {
    /// The estimate.
    pub estimate: f64,
    /// Its confidence interval.
    #[schema(value_type = Vec<f64>)]
    pub interval: Interval,
}

impl Bounded {
    pub(crate) fn new(estimate: f64, interval: Interval) -> Self {
        Self { estimate, interval: holding(interval, estimate) }
    }
}

/// The failures for each unit of age at `age`, (3.4), and their reciprocal, the MTBF of (4.1).
pub fn intensity_and_mtbf(law: &PowerLaw, age: f64) -> Estimate<(f64, f64)> {
    let intensity = exp_in_range(law.intensity(age).ln(), "the intensity")?;
    Ok((intensity, intensity.recip()))
}

/// A fitted model with its uncertainty: all that a forecast needs beside the units themselves.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Forecaster {
    law: PowerLaw,
    /// The variance of the units' rates, over their squared mean.
    spread: f64,
    /// Two independent errors in the law, each of one standard deviation.
    errors: [Direction; 2],
    /// The log of the central age.
    centre: f64,
}

/// A change in the log of the mean count by the central age, and in ln(beta).
type Direction = [f64; 2];

impl Forecaster {
    /// `law` and `spread` are the maximum-likelihood fit to `units`; one rate has a spread of 0.
    pub fn new(units: &[Observation], law: PowerLaw, spread: f64) -> Estimate<Self> {
        let sample = Sample::exact(units);
        let centre = sample.centre();
        let rate = law.log_mean_count(centre).exp();
        let (mut level, mut cross, mut shape) = (0.0, 0.0, 0.0);
        for term in sample.terms(law.beta) {
            let shrink = (1.0 + spread * rate * term.exposure).recip();
            let own_rate = rate * (1.0 + spread * term.count) * shrink;
            level += own_rate * term.exposure * shrink;
            cross += own_rate * term.slope * shrink;
            shape += own_rate * (term.curvature - spread * rate * shrink * term.slope.powi(2));
        }
        // The inverse of the information's Cholesky factor.
        let shape_error = (shape - cross * cross / level).sqrt().recip();
        let errors = [[level.sqrt().recip(), 0.0], [-shape_error * cross / level, shape_error]];
        if errors.as_flattened().iter().all(|error| error.is_finite()) {
            Ok(Self { law, spread, errors, centre })
        } else {
            Err(Unsupported::Assumption("the data say too little of the shape to look ahead"))
        }
    }

    pub fn law(&self) -> &PowerLaw {
        &self.law
    }

    pub fn spread(&self) -> f64 {
        self.spread
    }

    /// The failures expected of `units` together while each ages by a further `period`, with the
    /// variance of its log from error in the law, and its relative variance from their own rates.
    pub fn mean_and_doubts(&self, units: &[Observation], period: f64) -> Estimate<(f64, f64, f64)> {
        let total =
            |law: &PowerLaw| units.iter().map(|unit| self.ahead(law, unit, period).mean).sum();
        let (mean, log_variance) = self.with_error(total, units)?;
        Ok((mean, log_variance, self.doubt_of_own_rates(units, period)))
    }

    /// The share of `units` that will get through a mission of this `length` without a failure.
    pub fn mission(
        &self,
        units: &[Observation],
        length: f64,
        confidence: Confidence,
    ) -> Estimate<Bounded> {
        // Bounds on the log of the hazard stay between 0 and 1 as reliabilities.
        let hazard = |law: &PowerLaw| {
            let logs = units.iter().map(|unit| self.ahead(law, unit, length).log_chance_of_none());
            -log_mean_exp(&logs.collect::<Vec<_>>())
        };
        let (hazard, log_variance) = self.with_error(hazard, units)?;
        check_error(log_variance)?;
        let log_variance = log_variance + self.doubt_of_own_rates(units, length);
        if !log_variance.is_finite() {
            return Err(Unsupported::OutOfRange("the expected number of failures"));
        }
        let factor = (normal_critical(confidence) * log_variance.sqrt()).exp();
        let interval = [hazard * factor, hazard / factor].map(|hazard| (-hazard).exp());
        Ok(Bounded { estimate: (-hazard).exp(), interval })
    }

    /// The relative variance of the units' total mean that comes from not knowing their own rates.
    fn doubt_of_own_rates(&self, units: &[Observation], period: f64) -> f64 {
        let each: Vec<_> = units.iter().map(|unit| self.ahead(&self.law, unit, period)).collect();
        let total: f64 = each.iter().map(|own| own.mean).sum();
        each.iter().map(|own| own.dispersion * (own.mean / total).powi(2)).sum()
    }

    fn ahead(&self, law: &PowerLaw, unit: &Observation, period: f64) -> ComingCount {
        let evidence = 1.0 + self.spread * unit.failures() as f64;
        let exposure = if self.spread > 0.0 { self.spread * law.expected(unit) } else { 0.0 };
        let mean = law.between(unit.end, unit.end + period) * evidence / (1.0 + exposure);
        ComingCount { mean, dispersion: self.spread / evidence }
    }

    /// A positive function of the law, and the variance of its log by the delta method.
    fn with_error(
        &self,
        f: impl Fn(&PowerLaw) -> f64,
        units: &[Observation],
    ) -> Estimate<(f64, f64)> {
        const STEP: f64 = 1e-3;
        if units.is_empty() {
            return Err(Unsupported::Assumption("no unit is in service"));
        }
        let value = f(&self.law);
        let slope = |[level, shape]: Direction| {
            let log_rate = self.law.log_mean_count(self.centre) + STEP * level;
            let beta = self.law.beta * (STEP * shape).exp();
            (f(&PowerLaw::through(self.centre, log_rate, beta)) / value).ln() / STEP
        };
        let log_variance: f64 = self.errors.map(|error| slope(error).powi(2)).iter().sum();
        if value.is_normal() && value < MOST_FAILURES && log_variance.is_finite() {
            Ok((value, log_variance))
        } else {
            Err(Unsupported::OutOfRange("the expected number of failures"))
        }
    }
}

/// The log of the mean of the exponentials, exact both near 0 and far below it.
fn log_mean_exp(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    top + (logs.iter().map(|log| (log - top).exp_m1()).sum::<f64>() / logs.len() as f64).ln_1p()
}
