//! The quick form of `benches/fleet_study`.

#[allow(clippy::duplicate_mod)]
#[path = "../../../benches/fleet_study/study.rs"]
mod study;

#[test]
fn every_interval_covers_and_every_test_holds_its_size() {
    for case in study::cases() {
        let (rate, fleets) = case.run(if case.design.units > 1000 { 100 } else { 500 });
        let design = case.design.describe();
        assert!(case.holds(rate, fleets), "{}, {design}: {rate} of {fleets}", case.method);
    }
}
