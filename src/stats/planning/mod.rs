//! What a fitted model says of the time ahead.

pub mod forecast;
pub mod overhaul;
pub mod prediction;
#[cfg(test)]
mod tests;
