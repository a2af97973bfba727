//! The quick form of the study.

use super::cases;

#[test]
fn every_interval_covers_and_every_test_holds_its_size() {
    for case in cases() {
        let (rate, fleets) = case.run(if case.design.units > 1000 { 100 } else { 500 });
        let design = case.design.describe();
        assert!(case.holds(rate, fleets), "{}, {design}: {rate} of {fleets}", case.method);
    }
}
