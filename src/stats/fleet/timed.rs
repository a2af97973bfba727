//! The part of a history in which every failure's age is on record.

use crate::stats::observation::{Failure, History};

/// The observed spans `(from, to)` after any lost failures.
pub fn windows(unit: &History) -> impl Iterator<Item = (f64, f64)> + Clone {
    let entry = entry(unit);
    unit.observation.windows().map(move |(from, to)| (from.max(entry), to)).filter(|w| w.1 > w.0)
}

/// The failures in those spans. The first one after lost failures only opens the record.
pub fn failures(unit: &History) -> impl Iterator<Item = &Failure> + Clone {
    let entry = entry(unit);
    unit.failures.iter().filter(move |failure| failure.age > entry)
}

fn entry(unit: &History) -> f64 {
    if unit.observation.lost > 0 { unit.observation.lost_before } else { 0.0 }
}
