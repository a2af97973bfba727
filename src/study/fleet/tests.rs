//! The quick form of the study.

use super::{Case, LEVELS, cases};

fn fleets(case: &Case) -> u64 {
    if case.design.units > 1000 { 100 } else { 500 }
}

#[test]
fn every_interval_covers_and_every_test_holds_its_size() {
    let mut missed = Vec::new();
    for case in cases() {
        for (level, (rate, fleets)) in LEVELS.into_iter().zip(case.run(fleets(&case))) {
            if !case.holds(level, rate, fleets) {
                let design = case.design.describe();
                missed.push(format!("{}, {design}: {rate} of {fleets} at {level}", case.method));
            }
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn a_method_that_never_errs_or_always_does_would_fail() {
    for (case, rate) in cases().iter().flat_map(|case| [(case, 0.0), (case, 1.0)]) {
        let holds = |level| case.holds(level, rate, fleets(case) as f64);
        assert!(!LEVELS.into_iter().all(holds), "{} at a rate of {rate}", case.method);
    }
}
