//! Inference on one unit.

pub mod quantile;
