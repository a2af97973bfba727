//! The Duane plot: cumulative MTBF against age, which on log scales is a line of slope `1 - beta`
//! under a power law. Rigdon and Basu (1989), introduction.

use serde::{Deserialize, Serialize};

use crate::stats::fleet::thin;
use crate::stats::observation::History;
use crate::stats::unsupported::{Estimate, Unsupported};

/// A point of the Duane plot.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct DuanePoint {
    /// The age at a failure.
    pub age: f64,
    /// That age over the failures until then, lost ones included.
    pub cumulative_mtbf: f64,
}

/// One point for each age with a failure, thinned evenly to at most `most`.
pub fn duane(unit: &History, most: usize) -> Estimate<Vec<DuanePoint>> {
    if !unit.observation.is_complete() {
        return Err(Unsupported::Assumption("it needs the count of all failures from age 0"));
    }
    let mut count = f64::from(unit.observation.lost);
    let points: Vec<_> = (unit.failures.chunk_by(|a, b| a.age == b.age))
        .map(|tied| {
            count += tied.iter().map(|failure| f64::from(failure.count)).sum::<f64>();
            DuanePoint { age: tied[0].age, cumulative_mtbf: tied[0].age / count }
        })
        .collect();
    Ok(thin(points.len(), most).map(|position| points[position]).collect())
}
