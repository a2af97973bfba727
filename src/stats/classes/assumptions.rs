//! What the model of classes takes for granted, whatever the data.

/// Where more units than this never fail, that is what a normal unit does.
pub const MOST_IDLE: f64 = 0.75;
/// The fits are penalised by these amounts for the whole idle share and for a skew of 1. Both
/// settle only what the data leave open: no idle units, and lognormal tails.
pub const IDLE_PENALTY: f64 = 20.0;
pub const SKEW_PENALTY: f64 = 0.5;
/// A count beyond this is scaled down to it, with its exposure. That leaves a rate uncertain by a
/// tenth, which the grid resolves, and no real machine holds its rate more exactly.
pub const GREATEST_COUNT: f64 = 100.0;

/// The Poisson count and mean that stand for these failures and their expected number.
pub fn discounted(failures: f64, expected: f64) -> (f64, f64) {
    let divisor = (failures / GREATEST_COUNT).max(1.0);
    (failures / divisor, expected / divisor)
}
