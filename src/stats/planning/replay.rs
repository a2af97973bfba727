//! The forecasts that a fleet's past would have given, each from nothing later than its cut.

use super::fleet::{Forecast, Support};
use super::forecast::Forecaster;
use super::past::Past;
use crate::stats::observation::{History, Observation};
use crate::stats::sample::Sample;
use crate::stats::unsupported::Estimate;
use crate::stats::{frailty, power_law};

/// Each costs a fit of the fleet.
const MOST_CUTS: u32 = 6;

/// A forecast for the period after a cut, and what came.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Replayed {
    pub periods_ago: u32,
    /// Of the cut, in days since 1970, where units are dated.
    pub date: Option<f64>,
    pub forecast: Forecast,
    /// Of the units in service at the cut.
    pub failures: f64,
    /// The share of the period for which they were observed. A forecast takes it to be 1.
    pub observed_share: f64,
}

/// Oldest first, one period apart. A cut at which no forecast could be made is left out.
pub fn replay(histories: &[History], period: f64) -> Vec<Replayed> {
    let past = Past::new(histories);
    (1..=MOST_CUTS).rev().filter_map(|periods| at_cut(&past, period, periods).ok()).collect()
}

/// The frailty fit where there is one, else one rate, as a report has it.
pub fn fitted(units: &[Observation]) -> Estimate<Forecaster> {
    let sample = Sample::exact(units);
    let law = power_law::fit_sample(&sample, 1.0)?;
    let fit = frailty::fit(&sample, &law, None);
    let (law, spread) = fit.map_or((law, 0.0), |fit| (fit.law, fit.variance));
    Forecaster::new(units, law, spread)
}

fn at_cut(past: &Past, period: f64, periods_ago: u32) -> Estimate<Replayed> {
    let ago = f64::from(periods_ago) * period;
    let (mut known, mut in_service, mut failures, mut exposure) =
        (Vec::new(), Vec::new(), 0.0, 0.0);
    for unit in &past.units {
        let (cut, next) = (unit.present - ago, unit.present - (ago - period));
        let Some(then) = unit.until(cut) else { continue };
        if cut < unit.history.observation.end {
            in_service.push(then.observation.clone());
            failures += unit.failures_between(cut, next);
            let within = |(from, to): (f64, f64)| (to.min(next) - from.max(cut)).max(0.0);
            exposure += unit.windows().map(within).sum::<f64>();
        }
        known.push(then);
    }
    let units: Vec<_> = known.iter().map(|unit| unit.observation.clone()).collect();
    Support::of(&units).allows(period)?;
    let forecast = Forecast::of_fleet(&fitted(&units)?, &known, &in_service, period)?;
    let share = exposure / period / in_service.len() as f64;
    // Rounding must not pass for a unit that left.
    let observed_share = if share > 1.0 - 1e-9 { 1.0 } else { share };
    let date = past.today.map(|today| today - ago);
    Ok(Replayed { periods_ago, date, forecast, failures, observed_share })
}
