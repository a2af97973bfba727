//! Nelson's mean cumulative function, with the robust variance of Lawless and Nadeau (1995).
//!
//! It assumes no model: only that what ends a unit's observation says nothing of its failures.

use serde::{Deserialize, Serialize};

use super::timed;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::observation::{Failure, History};
use crate::stats::rounding::ties_of;
use crate::stats::unit::quantile::normal_critical;

/// With fewer units the robust variance runs low, and 95% bounds miss 7% of the time or more.
pub const ENOUGH_UNITS: usize = 30;
/// A variance this small beside the squared mean is rounding error.
const NO_VARIANCE: f64 = 1e-13;

/// The mean cumulative function at one age.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct McfPoint {
    /// An age at which some unit failed.
    pub age: f64,
    /// The mean number, or cost, of a unit's failures up to this age.
    pub mean: f64,
    /// Lawless and Nadeau's robust standard error. Null until two units have been observed.
    pub standard_error: Option<f64>,
    /// Bounds that are symmetric in the logarithm. Null where the units do not differ.
    #[schema(value_type = Option<Vec<f64>>)]
    pub interval: Option<Interval>,
    /// The units under observation at this age.
    pub at_risk: u64,
}

/// The curve after one failure age.
#[derive(Debug, Clone, Copy, Default)]
pub struct Step {
    pub age: f64,
    pub mean: f64,
    pub variance: f64,
    pub at_risk: u64,
    /// The units that have been under observation by this age.
    pub seen: u64,
}

impl Step {
    pub fn point(&self, confidence: Confidence) -> McfPoint {
        let varies = self.variance > NO_VARIANCE * self.mean * self.mean && self.mean > 0.0;
        let error = if varies { self.variance.sqrt() } else { 0.0 };
        let factor = (normal_critical(confidence) * error / self.mean).exp();
        McfPoint {
            age: self.age,
            mean: self.mean,
            standard_error: (self.seen > 1).then_some(error),
            interval: varies.then_some([self.mean / factor, self.mean * factor]),
            at_risk: self.at_risk,
        }
    }
}

/// A fleet's failures and observation windows, each in order of age with its unit's position.
pub struct Timeline<'a> {
    units: usize,
    failures: Vec<(&'a Failure, usize)>,
    opens: Vec<(f64, usize)>,
    closes: Vec<(f64, usize)>,
}

impl<'a> Timeline<'a> {
    pub fn new(units: &'a [History]) -> Self {
        let (mut failures, mut opens, mut closes) = (Vec::new(), Vec::new(), Vec::new());
        for (position, unit) in units.iter().enumerate() {
            failures.extend(timed::failures(unit).map(|failure| (failure, position)));
            for (from, to) in timed::windows(unit) {
                opens.push((from, position));
                closes.push((to, position));
            }
        }
        // Ages are not negative, so their bits sort as they do.
        failures.sort_by_cached_key(|(failure, _)| failure.age.to_bits());
        opens.sort_by_key(|(age, _)| age.to_bits());
        closes.sort_by_key(|(age, _)| age.to_bits());
        Self { units: units.len(), failures, opens, closes }
    }

    pub fn units(&self) -> usize {
        self.units
    }

    /// The units with a window `(from, to]` that holds `age`.
    pub fn at_risk(&self, age: f64) -> usize {
        let [least, _] = ties_of(age);
        let before = |marks: &[(f64, usize)]| marks.partition_point(|mark| mark.0 < least);
        before(&self.opens) - before(&self.closes)
    }

    /// The greatest age observed.
    pub fn end(&self) -> f64 {
        self.closes.last().map_or(0.0, |close| close.0)
    }

    /// Whether some age below the last failure was observed in no unit.
    pub fn has_blind_span(&self) -> bool {
        let last = self.failures.last().map_or(0.0, |(failure, _)| failure.age);
        let reached = std::iter::once(0.0).chain(self.closes.iter().map(|close| close.0));
        self.opens.iter().zip(reached).any(|(open, reached)| reached < open.0 && open.0 <= last)
    }

    /// The mean number of failures, at every failure age.
    pub fn counts(&self) -> Vec<Step> {
        self.sweep(|failure| f64::from(failure.count), |_, _| 1.0)
    }

    /// The mean cost, at every failure age. A failure without a cost adds nothing.
    pub fn costs(&self) -> Vec<Step> {
        self.sweep(|failure| failure.cost.unwrap_or(0.0), |_, _| 1.0)
    }

    /// Accumulates the mean `value` a unit, each age's rise times its `weight(age, at_risk)`.
    ///
    /// Tied failures make one step, and a unit whose observation ends at that age is at risk in it.
    /// Ages that differ only by rounding are tied.
    pub fn sweep(
        &self,
        value: impl Fn(&Failure) -> f64,
        weight: impl Fn(f64, f64) -> f64,
    ) -> Vec<Step> {
        let mut residuals = Residuals::new(self.units);
        let (mut opens, mut closes) = (self.opens.iter().peekable(), self.closes.iter().peekable());
        let (mut steps, mut mean) = (Vec::new(), 0.0);
        for tied in self.failures.chunk_by(|a, b| b.0.age <= ties_of(a.0.age)[1]) {
            let age = tied[0].0.age;
            let [least, most] = ties_of(age);
            while let Some(&(_, unit)) = opens.next_if(|open| open.0 < least) {
                residuals.enter(unit);
            }
            while let Some(&(_, unit)) = closes.next_if(|close| close.0 < least) {
                residuals.leave(unit);
            }
            // A failure at the very age of a start shows that units starting there were at risk.
            if tied.iter().any(|&(_, unit)| residuals.units[unit].entries == 0) {
                while let Some(&(_, unit)) = opens.next_if(|open| open.0 <= most) {
                    residuals.enter(unit);
                }
            }
            // So is a failing unit whose window has no length.
            tied.iter().for_each(|&(_, unit)| residuals.enter(unit));
            let at_risk = residuals.at_risk as f64;
            let share = weight(age, at_risk) / at_risk;
            let mut rise = 0.0;
            for &(failure, unit) in tied {
                residuals.raise(unit, share * value(failure));
                rise += share * value(failure);
            }
            residuals.lower_all(rise / at_risk);
            mean += rise;
            let Residuals { squares, at_risk, seen, .. } = residuals;
            steps.push(Step { age, mean, variance: squares.max(0.0), at_risk, seen });
            tied.iter().for_each(|&(_, unit)| residuals.leave(unit));
        }
        steps
    }
}

/// Each unit's share of the curve's error, with their sum of squares kept in constant time a step.
struct Residuals {
    units: Vec<Residual>,
    /// What has been taken from every unit at risk so far.
    drift: f64,
    /// The sum over the units at risk.
    sum: f64,
    /// The sum of squares over all units: the variance.
    squares: f64,
    at_risk: u64,
    seen: u64,
}

#[derive(Clone, Copy, Default)]
struct Residual {
    /// While the unit is at risk, this is above its residual by the drift.
    value: f64,
    entries: u32,
    seen: bool,
}

impl Residuals {
    fn new(units: usize) -> Self {
        let units = vec![Residual::default(); units];
        Self { units, drift: 0.0, sum: 0.0, squares: 0.0, at_risk: 0, seen: 0 }
    }

    fn enter(&mut self, unit: usize) {
        let unit = &mut self.units[unit];
        unit.entries += 1;
        if unit.entries == 1 {
            self.at_risk += 1;
            self.seen += u64::from(!std::mem::replace(&mut unit.seen, true));
            self.sum += unit.value;
            unit.value += self.drift;
        }
    }

    fn leave(&mut self, unit: usize) {
        let unit = &mut self.units[unit];
        unit.entries -= 1;
        if unit.entries == 0 {
            self.at_risk -= 1;
            unit.value -= self.drift;
            self.sum -= unit.value;
        }
    }

    fn raise(&mut self, unit: usize, by: f64) {
        let value = &mut self.units[unit].value;
        self.squares += by * (2.0 * (*value - self.drift) + by);
        self.sum += by;
        *value += by;
    }

    fn lower_all(&mut self, by: f64) {
        let total = by * self.at_risk as f64;
        self.squares += by * (total - 2.0 * self.sum);
        self.sum -= total;
        self.drift += by;
    }
}
