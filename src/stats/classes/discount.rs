//! How much a count of failures really says of a unit's rate.

/// A count beyond this is scaled down to it, with its exposure. That leaves a rate uncertain by a
/// tenth, which the grid resolves, and no real machine holds its rate more exactly.
pub const GREATEST_COUNT: f64 = 100.0;

/// The Poisson count and mean that stand for these failures and their expected number.
pub fn discounted(failures: f64, expected: f64) -> (f64, f64) {
    let divisor = (failures / GREATEST_COUNT).max(1.0);
    (failures / divisor, expected / divisor)
}
