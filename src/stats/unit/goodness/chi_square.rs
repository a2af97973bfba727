//! Smith and Oren's (1980) binned test, as given by Rigdon and Basu (1989).

use super::depths::{Depths, Rate};
use crate::stats::unit::quantile::chi_square_sf;

const LEAST_EXPECTED: f64 = 5.0;
const LEAST_BINS: f64 = 3.0;
pub const FEWEST_FAILURES: u64 = (LEAST_EXPECTED * LEAST_BINS) as u64;

/// Pearson's statistic on bins of equal expected count, or `None` when too few can be filled.
pub fn chi_square(sample: &Depths) -> Option<f64> {
    let (bins, rate) = (bins(sample.size), sample.fitted_rate());
    if bins < LEAST_BINS {
        return None;
    }
    let (mut rest, mut squares) = (sample.ties.as_slice(), 0.0);
    for bin in 1..=bins as u32 {
        let edge = -(1.0 - f64::from(bin) / bins).ln() / rate;
        let (inside, beyond) = rest.split_at(rest.partition_point(|tie| tie.depth < edge));
        squares += inside.iter().map(|tie| tie.count).sum::<f64>().powi(2);
        rest = beyond;
    }
    Some(squares * bins / sample.size - sample.size)
}

/// With few bins this law is too light for a rate fitted to the unbinned depths (Chernoff and
/// Lehmann 1954), so small samples are simulated instead.
pub fn large_sample_p(statistic: f64, size: f64, rate: Rate) -> f64 {
    chi_square_sf(bins(size) - 1.0 - f64::from(rate == Rate::Unknown), statistic)
}

/// Moore's (1986) `2 size^0.4`, within the paper's limit on each bin's expected count.
fn bins(size: f64) -> f64 {
    (2.0 * size.powf(0.4)).min(size / LEAST_EXPECTED).floor()
}
