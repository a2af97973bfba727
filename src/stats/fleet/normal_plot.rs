//! The normal plot of standardised counts: (7) of Wang, Kvam and Lu 2007.

use serde::{Deserialize, Serialize};

use super::{Count, thin};
use crate::stats::unit::quantile::normal_quantile;

/// One unit in the normal plot. With one rate and large counts, the points follow the diagonal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct NormalPoint {
    /// The standard normal quantile of the unit's rank.
    pub quantile: f64,
    /// Its failures less those expected, over the square root of those expected.
    pub score: f64,
}

/// At most `most` points, in order. Lemons lie at the top, so the highest units are all kept.
pub fn points(counts: &[Count], most: usize) -> Vec<NormalPoint> {
    let exposed = counts.iter().filter(|count| count.expected > 0.0);
    let mut scores: Vec<f64> =
        exposed.map(|count| (count.observed - count.expected) / count.expected.sqrt()).collect();
    scores.sort_unstable_by(f64::total_cmp);
    let units = scores.len();
    let top = (most / 4).min(units);
    let point = |rank: usize| NormalPoint {
        // Blom's plotting position.
        quantile: normal_quantile((rank as f64 + 0.625) / (units as f64 + 0.25)),
        score: scores[rank],
    };
    thin(units - top, most - top).chain(units - top..units).map(point).collect()
}
