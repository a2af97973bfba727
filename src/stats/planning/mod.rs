//! What a fleet's models and its own past say of the time ahead.

mod check;
pub mod fleet;
#[cfg(test)]
mod fleet_tests;
pub mod forecast;
mod leavers;
pub mod overhaul;
mod past;
pub mod prediction;
mod recent;
pub mod replay;
#[cfg(test)]
mod tests;
