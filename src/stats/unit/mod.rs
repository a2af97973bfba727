//! Inference on one unit.
