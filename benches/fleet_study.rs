//! Prints the fleet table of docs/methods.md: `cargo bench -F internals --bench fleet_study -- [METHOD]`.

use std::process::ExitCode;

use lemonwatch::internals::study::fleet as study;

const FLEETS: u64 = 4_000;

fn main() -> ExitCode {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    println!(
        "| Method | Fleet | Fleets with a result | Errors at the 5% level |\n|---|---|---|---|"
    );
    let mut status = ExitCode::SUCCESS;
    for case in study::cases().iter().filter(|case| case.method.contains(&wanted)) {
        let (rate, fleets) = case.run(FLEETS);
        let (method, design, percent) = (case.method, case.design.describe(), 100.0 * rate);
        let holds = case.holds(rate, fleets);
        let verdict = if holds { "" } else { " (off)" };
        println!("| {method} | {design} | {fleets} | {percent:.1}%{verdict} |");
        if !holds {
            status = ExitCode::FAILURE;
        }
    }
    status
}
