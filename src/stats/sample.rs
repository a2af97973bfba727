//! A fleet laid out for evaluating likelihoods.
//!
//! In every model here a unit's failures follow a power law with a rate of its own. Beyond two
//! fleet-wide totals, the likelihood then depends only on each unit's count and its exposure, the
//! sum of `to^beta - from^beta` over its windows. Ages are measured against the geometric mean
//! failure age, which keeps the powers in range and makes every fit blind to the unit of age.

use std::borrow::Borrow;
use std::ops::{Add, Range};

use rayon::prelude::*;

use super::counting::Counting;
use super::observation::Observation;
use super::panels::Panels;
use super::sums::UnitSums;

/// Rows summed on one thread. Fixed, so that a sum does not depend on the number of cores.
const CHUNK: usize = 8192;

/// One unit, or an interpolation node that stands for many.
#[derive(Debug, Clone)]
struct Row {
    count: f64,
    weight: f64,
    log_end: f64,
    /// Empty for a row observed from 0 without gaps.
    windows: Range<u32>,
}

#[derive(Debug, Clone, Copy)]
struct Window {
    log_to: f64,
    /// `ln(to / from)`, which is infinite from age 0.
    log_span: f64,
}

/// A row at some shape.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub count: f64,
    /// How many units the row stands for. A node's weight may be fractional or negative.
    pub weight: f64,
    pub exposure: f64,
    /// The exposure's first derivative in `ln(beta)`.
    pub slope: f64,
    /// Its second.
    pub curvature: f64,
}

/// How much say one unit may have in a fit.
#[derive(Debug, Clone, Copy)]
pub struct BurstCap {
    /// Of the fleet's total count.
    pub part: f64,
    /// A unit always has its say up to this count.
    pub least_count: f64,
    /// No unit adds more than this to that total.
    pub most_in_total: f64,
}

/// A fleet's sums and rows.
#[derive(Debug, Clone, Default)]
pub struct Sample {
    pub sums: UnitSums,
    rows: Vec<Row>,
    windows: Vec<Window>,
}

impl Sample {
    /// One row for each unit.
    pub fn exact(units: impl IntoIterator<Item = impl Borrow<Observation>>) -> Self {
        let mut sample = Self::default();
        for unit in units {
            sample.sums.add(unit.borrow(), 1.0);
            sample.push_unit(unit.borrow(), 1.0);
        }
        sample
    }

    /// This sample of `units` under `counting`, with each unit that holds a large part of the count
    /// weighted down to a small part. `None` when there is no such unit.
    pub fn with_bursts_capped(
        &self,
        units: &[Observation],
        counting: Counting,
        cap: BurstCap,
    ) -> Option<Self> {
        let total: f64 =
            self.counts().map(|(count, weight)| weight * count.min(cap.most_in_total)).sum();
        let most = (cap.part * total.round()).max(cap.least_count);
        self.counts().any(|(count, _)| count > most).then(|| {
            let mut capped = self.clone();
            for unit in units.iter().filter(|unit| unit.incidents() as f64 > most) {
                let unit = &*counting.view(unit);
                let excess = (1.0 - most / unit.failures() as f64).max(0.0);
                capped.sums.add(unit, -excess);
                capped.push_unit(unit, -excess);
            }
            capped.sums.units = self.sums.units;
            capped
        })
    }

    /// The sample with its shape fixed at `beta`, reduced to few nodes, to be read at shape 1.
    /// A count above `cap` is scaled down to it, with its exposure.
    pub fn at_fixed_shape(&self, beta: f64, cap: f64) -> Self {
        let mut panels = Panels::coarse();
        for term in self.terms(beta).filter(|term| term.exposure > 0.0) {
            let exposure = term.exposure * (cap / term.count).min(1.0);
            panels.add(term.count.min(cap) as u32, exposure.ln(), term.weight);
        }
        let mut fixed = Self { sums: self.sums, ..Self::default() };
        fixed.sums.log_ages = 0.0;
        panels.nodes().for_each(|node| fixed.push_node(node.count, node.position, node.weight));
        fixed
    }

    /// A unit with neither failures nor exposure says nothing, and gets no row.
    pub fn has_row(unit: &Observation) -> bool {
        unit.failures() > 0 || unit.windows().next().is_some()
    }

    /// Adds a unit's row, and leaves the sums to the caller.
    pub fn push_unit(&mut self, unit: &Observation, weight: f64) {
        if !Self::has_row(unit) {
            return;
        }
        let first = self.windows.len() as u32;
        let log_end = if unit.is_complete() {
            unit.end.ln()
        } else {
            let window = |(from, to)| Window { log_to: f64::ln(to), log_span: log_span(from, to) };
            self.windows.extend(unit.windows().map(window));
            self.windows[first as usize..].last().map_or(f64::NEG_INFINITY, |last| last.log_to)
        };
        let windows = first..self.windows.len() as u32;
        self.rows.push(Row { count: unit.failures() as f64, weight, log_end, windows });
    }

    /// Adds a row for `weight` units observed from 0, and leaves the sums to the caller.
    pub fn push_node(&mut self, count: f64, log_end: f64, weight: f64) {
        self.rows.push(Row { count, weight, log_end, windows: 0..0 });
    }

    /// The log of the age against which exposures are measured.
    pub fn centre(&self) -> f64 {
        self.sums.log_ages / self.sums.failures.max(1.0)
    }

    /// The log of the greatest age observed, or negative infinity without exposure.
    pub fn last_log_age(&self) -> f64 {
        self.rows.iter().map(|row| row.log_end).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// Each row's count and weight.
    pub fn counts(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.rows.iter().map(|row| (row.count, row.weight))
    }

    /// Every row at a shape.
    pub fn terms(&self, beta: f64) -> impl Iterator<Item = Term> + '_ {
        let centre = self.centre();
        self.rows.iter().map(move |row| self.term(row, beta, centre))
    }

    /// Sums over the rows at a shape, with ages measured against `exp(origin)`.
    pub fn sum<T: Add<Output = T> + Copy + Send + Sync>(
        &self,
        beta: f64,
        origin: f64,
        zero: T,
        add: impl Fn(&mut T, Term) + Sync,
    ) -> T {
        let part = |rows: &[Row]| {
            let mut sum = zero;
            rows.iter().for_each(|row| add(&mut sum, self.term(row, beta, origin)));
            sum
        };
        if self.rows.len() <= CHUNK {
            return part(&self.rows);
        }
        let parts: Vec<T> = self.rows.par_chunks(CHUNK).map(part).collect();
        parts.into_iter().fold(zero, T::add)
    }

    #[inline]
    fn term(&self, row: &Row, beta: f64, origin: f64) -> Term {
        let (mut exposure, mut slope, mut square) = (0.0, 0.0, 0.0);
        let mut add = |log_to: f64, log_span: f64| {
            let (top, span) = (beta * (log_to - origin), beta * log_span);
            let power = top.exp();
            // Written in the share of `to^beta` that is observed, so a short window loses no digits.
            let (seen, edge, far_edge) = if span.is_finite() {
                let seen = share_seen(span);
                (seen, (1.0 - seen) * span, (1.0 - seen) * span * (2.0 * top - span))
            } else {
                (1.0, 0.0, 0.0)
            };
            exposure += power * seen;
            slope += power * (seen * top + edge);
            square += power * (seen * top * top + far_edge);
        };
        if !row.windows.is_empty() {
            let windows = &self.windows[row.windows.start as usize..row.windows.end as usize];
            windows.iter().for_each(|window| add(window.log_to, window.log_span));
        } else if row.log_end.is_finite() {
            add(row.log_end, f64::INFINITY);
        }
        Term { count: row.count, weight: row.weight, exposure, slope, curvature: slope + square }
    }
}

/// `ln(to / from)`, exact for close ages and infinite from age 0.
pub fn log_span(from: f64, to: f64) -> f64 {
    if from > to / 2.0 { ((to - from) / from).ln_1p() } else { to.ln() - from.ln() }
}

/// `1 - exp(-span)`. Only a short span needs `exp_m1`, which costs about three times as much.
#[inline]
pub fn share_seen(span: f64) -> f64 {
    if span < 0.125 { -(-span).exp_m1() } else { 1.0 - (-span).exp() }
}
