//! Helpers shared by the unit tests.

use proptest::test_runner::{Config, RngSeed};

/// Settings for a property test that runs the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1975), failure_persistence: None, ..Config::default() }
}

/// Asserts that `actual` is within `tolerance` of `expected`, relative to the latter.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs(),
        "{actual} is not within {tolerance:e} of {expected}"
    );
}
