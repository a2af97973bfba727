//! Each unit's likelihood at each rate of the grid, and from it the likelihood of any law of rates.

use std::ops::Range;

use super::assumptions::{GREATEST_COUNT, discounted};
use super::grid::{Class, POINTS, RATES, REACH, band, log_rate};
use crate::stats::jet::Jet;
use crate::stats::power_law::PowerLaw;
use crate::stats::sample::Sample;

/// Nodes cannot improve on this few rows.
const FEW_ROWS: usize = 500;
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

/// A law of rates: classes on the grid, and a share of units that never fail.
pub struct Prior<const N: usize> {
    pub classes: Vec<Class<N>>,
    pub idle: Jet<N>,
}

impl Table {
    /// Rates are relative to `law`, whose shape is taken as known: the failure ages fix it far
    /// more exactly than the counts fix the rates.
    pub fn new(sample: &Sample, law: &PowerLaw) -> Self {
        let mut table = Self { rows: Vec::new(), cells: Vec::new() };
        let rate = law.log_mean_count(sample.centre()).exp();
        let fixed = (sample.row_count() > FEW_ROWS)
            .then(|| sample.at_fixed_shape(law.beta, GREATEST_COUNT));
        let terms = match fixed.as_ref().filter(|nodes| nodes.row_count() < sample.row_count()) {
            Some(nodes) => nodes.terms(1.0),
            None => sample.terms(law.beta),
        };
        for term in terms.filter(|term| term.exposure > 0.0) {
            let (count, expected) = discounted(term.count, rate * term.exposure);
            table.push(count, expected, term.weight);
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
        let band = band(log, best, DEPTH);
        self.rows.push(Row { weight, best, band: band.clone(), first_cell: self.cells.len() });
        self.cells.extend(band.map(|at| log(at).exp()));
    }

    /// The part of a row's band inside `support`, and its likelihoods there.
    #[inline]
    fn within(&self, row: &Row, support: &Range<usize>) -> (Range<usize>, &[f64]) {
        let first = support.start.clamp(row.band.start, row.band.end);
        let end = support.end.clamp(first, row.band.end);
        (first..end, &self.cells[row.first_cell + first - row.band.start..][..end - first])
    }

    pub fn log_likelihood<const N: usize>(&self, prior: &Prior<N>) -> Jet<N> {
        let (support, masses) = prior.masses();
        let (mut total, mut pulls, mut idle_pull) = (Jet::constant(0.0), [0.0; POINTS], 0.0);
        for row in &self.rows {
            let (band, cells) = self.within(row, &support);
            let quiet = f64::from(row.best == f64::NEG_INFINITY);
            let mut value = FLOOR + quiet * prior.idle.value;
            let mut gradient = prior.idle.gradient.map(|part| quiet * part);
            for (cell, (mass, slopes)) in cells.iter().zip(&masses[band.clone()]) {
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
        let weighted = prior.classes.iter().map(|class| class.weighted(&pulls));
        total + Jet { value: 0.0, ..weighted.fold(prior.idle * idle_pull, |sum, part| sum + part) }
    }

    /// The best log rate of the unit above `peak` that a law explains worst.
    pub fn least_explained<const N: usize>(&self, prior: &Prior<N>, peak: f64) -> Option<f64> {
        let (support, masses) = prior.masses();
        let chance = |row: &Row| {
            let (band, cells) = self.within(row, &support);
            let parts = cells.iter().zip(&masses[band]).map(|(cell, mass)| cell * mass.0);
            (parts.sum::<f64>(), row.best)
        };
        let high = self.rows.iter().filter(|row| row.best > peak);
        Some(high.map(chance).min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    }
}

impl<const N: usize> Prior<N> {
    /// The points that hold any mass, and each point's mass with its gradient.
    fn masses(&self) -> (Range<usize>, [(f64, [f64; N]); POINTS]) {
        let (mut first, mut end, mut masses) = (POINTS, 0, [(0.0, [0.0; N]); POINTS]);
        for class in &self.classes {
            class.add_masses(&mut masses);
            (first, end) = (first.min(class.support.start), end.max(class.support.end));
        }
        (first..end, masses)
    }
}
