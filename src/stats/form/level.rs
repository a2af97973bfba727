//! The mean rate of a fleet's ordinary units, which the search takes as given.

use statrs::function::gamma::ln_gamma;

use super::filter::weight;
use super::grid::OnGrid;
use super::search::Row;
use crate::stats::classes::MOST_IDLE;

/// The outliers allowed for while the ordinary mean is found.
const OUTLIERS_FOR_MEAN: f64 = 0.02;
const MEAN_ROUNDS: usize = 8;
/// Fewer idle units than this are within any spread.
const LEAST_IDLE: f64 = 0.1;
const IDLE_ROUNDS: usize = 30;

/// For each of these rising variances, the mean rate of the units that it does not make outliers. It solves the
/// negative binomial's equation for the mean, which holds whether or not rates change.
pub fn ordinary_means<const N: usize>(
    rows: &[Row],
    variances: [f64; N],
    least_outlier: f64,
) -> [f64; N] {
    let whole = |row: &Row| {
        let (whole, weight) = (row.slices.whole(), weight(&row.slices));
        let (count, expected) = (weight * whole.incidents, weight * whole.expected);
        (count, expected, OnGrid::likelihoods(count, expected, f64::INFINITY))
    };
    let wholes: Vec<(f64, f64, (OnGrid, f64))> = rows.iter().map(whole).collect();
    // From the widest, whose mean is the plain one, so that each starts near its answer.
    let mut mean = 1.0;
    let mut means = [mean; N];
    for (found, variance) in means.iter_mut().zip(variances).rev() {
        let shape = variance.recip();
        let rising = |count: f64| ln_gamma(count + shape) - ln_gamma(shape);
        let constants: Vec<f64> = wholes.iter().map(|whole| rising(whole.0)).collect();
        for _ in 0..MEAN_ROUNDS {
            let (outliers, mut seen, mut due) = (OnGrid::pareto(least_outlier * mean), 0.0, 0.0);
            for ((row, (count, expected, (logs, peak))), constant) in
                rows.iter().zip(&wholes).zip(&constants)
            {
                let load = variance * mean * expected;
                let ordinary =
                    constant + count * (variance * mean).ln() - (count + shape) * load.ln_1p();
                let odds = f64::from(outliers.dot(logs)) * (peak - ordinary).exp();
                let say = row.weight / (1.0 + OUTLIERS_FOR_MEAN * odds) / (1.0 + load);
                (seen, due) = (seen + say * count, due + say * expected);
            }
            let last = mean;
            mean = Some(seen / due).filter(|m| m.is_finite()).unwrap_or(mean).clamp(0.1, 10.0);
            if (mean / last - 1.0).abs() < 0.01 {
                break;
            }
        }
        *found = mean;
    }
    means
}

/// The share of idle units and the others' rate, were those all alike: the zero-inflated Poisson
/// fit. `None` where few are idle.
pub fn idle_and_active(rows: &[Row]) -> Option<[f64; 2]> {
    let wholes: Vec<_> = rows.iter().map(|row| (row.weight, row.slices.whole())).collect();
    let units: f64 = wholes.iter().map(|(weight, _)| weight).sum();
    let incidents: f64 = wholes.iter().map(|(weight, whole)| weight * whole.incidents).sum();
    let (mut idle, mut rate) = (0.5, 2.0);
    for _ in 0..IDLE_ROUNDS {
        let (mut idle_units, mut exposure) = (0.0, 0.0);
        for (weight, whole) in &wholes {
            let quiet = (1.0 - idle) * f64::exp(-rate * whole.expected);
            let chance = if whole.incidents > 0.0 { 0.0 } else { idle / (idle + quiet) };
            idle_units += weight * chance;
            exposure += weight * (1.0 - chance) * whole.expected;
        }
        (idle, rate) = (idle_units / units, incidents / exposure);
    }
    ((LEAST_IDLE..=MOST_IDLE).contains(&idle) && rate.is_normal()).then_some([idle, rate])
}
