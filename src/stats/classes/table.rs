//! Each unit's likelihood at each rate of the grid, and from it the likelihood of any law of rates.

use std::ops::Range;

use super::grid::{GREATEST_COUNT, POINTS, RATES, REACH, discounted, log_rate};
use crate::stats::newton::Jet;
use crate::stats::panels::Panels;
use crate::stats::power_law::PowerLaw;
use crate::stats::sample::Sample;

/// More rows than this are reduced to nodes first.
const MOST_ROWS: usize = 6000;
/// Added to each unit's likelihood, whose peak is 1, so that one wild record cannot steer a fit.
const FLOOR: f64 = 1e-12;
/// Likelihoods this far below their peak, as a logarithm, vanish beside the floor.
const DEPTH: f64 = 36.0;

struct Row {
    weight: f64,
    /// The log rate that suits the row best; negative infinity without failures.
    best: f64,
    band: Range<usize>,
    first_cell: usize,
}

pub struct Table {
    rows: Vec<Row>,
    cells: Vec<f64>,
}

/// A law of rates: masses on the grid, and a share of units that never fail.
pub struct Prior<const N: usize> {
    pub masses: Vec<Jet<N>>,
    pub idle: Jet<N>,
}

impl Table {
    /// Rates are relative to `law`, whose shape is taken as known: the failure ages fix it far
    /// more exactly than the counts fix the rates.
    pub fn new(sample: &Sample, law: &PowerLaw) -> Self {
        let mut table = Self { rows: Vec::new(), cells: Vec::new() };
        let rate = law.log_mean_count(sample.centre()).exp();
        let rows = sample.terms(law.beta).filter(|term| term.exposure > 0.0);
        let batch_size = sample.totals.batch_size();
        let mut push = |count, expected, weight| {
            let (count, expected) = discounted(count, expected, batch_size);
            table.push(count, expected, weight);
        };
        if sample.counts().len() <= MOST_ROWS {
            rows.for_each(|term| push(term.count, rate * term.exposure, term.weight));
        } else {
            let (mut panels, cap) = (Panels::new(1.0), (GREATEST_COUNT * batch_size).ceil());
            for term in rows {
                let expected = rate * term.exposure * (cap / term.count).min(1.0);
                panels.add(term.count.min(cap) as u32, expected.ln(), term.weight);
            }
            panels.nodes().for_each(|node| push(node.count, node.position.exp(), node.weight));
        }
        table
    }

    fn push(&mut self, count: f64, expected: f64, weight: f64) {
        // A rate beyond the grid is read as its last.
        let expected = expected.max(count * (0.5 - REACH).exp());
        let best = (count / expected).ln();
        let peak = if count > 0.0 { count * (best - 1.0) } else { 0.0 };
        let rates = &*RATES;
        let log = |at: usize| count * log_rate(at) - expected * rates[at] - peak;
        let first = first_where(0..POINTS, |at| log_rate(at) > best || log(at) > -DEPTH);
        let end = first_where(first..POINTS, |at| log_rate(at) > best && log(at) <= -DEPTH);
        self.rows.push(Row { weight, best, band: first..end, first_cell: self.cells.len() });
        self.cells.extend((first..end).map(|at| log(at).exp()));
    }

    /// The part of a row's band inside `support`, and its likelihoods there.
    #[inline]
    fn within(&self, row: &Row, support: &Range<usize>) -> (Range<usize>, &[f64]) {
        let first = support.start.clamp(row.band.start, row.band.end);
        let end = support.end.clamp(first, row.band.end);
        (first..end, &self.cells[row.first_cell + first - row.band.start..][..end - first])
    }

    pub fn log_likelihood<const N: usize>(&self, prior: &Prior<N>) -> Jet<N> {
        let support = prior.support();
        let firsts: Vec<_> = prior.masses.iter().map(|mass| (mass.value, mass.gradient)).collect();
        let (mut total, mut pulls, mut idle_pull) = (Jet::constant(0.0), [0.0; POINTS], 0.0);
        for row in &self.rows {
            let (band, cells) = self.within(row, &support);
            let quiet = f64::from(row.best == f64::NEG_INFINITY);
            let mut value = FLOOR + quiet * prior.idle.value;
            let mut gradient = prior.idle.gradient.map(|part| quiet * part);
            for (cell, (mass, slopes)) in cells.iter().zip(&firsts[band.clone()]) {
                value += cell * mass;
                for i in 0..N {
                    gradient[i] += cell * slopes[i];
                }
            }
            let pull = row.weight / value;
            total.value += row.weight * value.ln();
            total.add_outer(-pull / value, &gradient);
            idle_pull += quiet * pull;
            pulls[band].iter_mut().zip(cells).for_each(|(sum, cell)| *sum += pull * cell);
        }
        // The likelihood is linear in the masses, so their own derivatives enter once, weighted.
        let weighted = support.map(|at| prior.masses[at] * pulls[at]);
        total + Jet { value: 0.0, ..weighted.fold(prior.idle * idle_pull, |sum, part| sum + part) }
    }

    /// The best log rate of the unit above `peak` that a law explains worst.
    pub fn least_explained<const N: usize>(&self, prior: &Prior<N>, peak: f64) -> Option<f64> {
        let support = prior.support();
        let chance = |row: &Row| {
            let (band, cells) = self.within(row, &support);
            let parts = cells.iter().zip(&prior.masses[band]).map(|(cell, mass)| cell * mass.value);
            (parts.sum::<f64>(), row.best)
        };
        let high = self.rows.iter().filter(|row| row.best > peak);
        Some(high.map(chance).min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    }
}

impl<const N: usize> Prior<N> {
    fn support(&self) -> Range<usize> {
        let held = |mass: &Jet<N>| mass.value != 0.0;
        let first = self.masses.iter().position(held).unwrap_or(0);
        first..self.masses.iter().rposition(held).map_or(first, |last| last + 1)
    }
}

/// The first index that passes a test which, once passed, stays passed; else the range's end.
pub fn first_where(mut range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    while range.start < range.end {
        let middle = range.start.midpoint(range.end);
        range = if passes(middle) { range.start..middle } else { middle + 1..range.end };
    }
    range.start
}
