//! Inference on one unit. Its beta, and its lambda when beta is known, are those of a fleet of one.

pub mod asymptotic;
pub mod duane;
pub mod generalized;
pub mod goodness;
mod limits;
pub mod mtbf;
pub mod pivots;
mod quadrature;
pub mod quantile;
pub mod signed_root;
#[cfg(test)]
mod tests;
pub mod theta;
pub mod yu;

use super::confidence::Interval;
use super::power_law::exp_in_range;
use super::unsupported::Estimate;

/// An interval from its logs, unless a double cannot hold the named limit.
fn exp_interval([lower, upper]: Interval, name: &'static str) -> Estimate<Interval> {
    Ok([exp_in_range(lower, name)?, exp_in_range(upper, name)?])
}
