//! A fixed-point sum. Floating-point addition would make the result depend on the order of events.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct ExactSum<const FRACTION_BITS: i32>(i128);

impl<const FRACTION_BITS: i32> ExactSum<FRACTION_BITS> {
    pub fn add(&mut self, value: f64, times: u32) {
        let scaled = (value * 2f64.powi(FRACTION_BITS)).round() as i128;
        self.0 = self.0.saturating_add(scaled.saturating_mul(times.into()));
    }

    pub fn value(self) -> f64 {
        self.0 as f64 / 2f64.powi(FRACTION_BITS)
    }
}
