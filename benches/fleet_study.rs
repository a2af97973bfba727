//! Prints the fleet table of docs/reference/methods.md:
//! `cargo bench -F internals --bench fleet_study -- [METHOD]`.

use std::process::ExitCode;

use lemonwatch::internals::study::fleet as study;

const FLEETS: u64 = 4_000;

fn main() -> ExitCode {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    println!("| Method | Fleet | Errors at the 5% level | At the 50% level |\n|---|---|---|---|");
    let mut status = ExitCode::SUCCESS;
    for case in study::cases().iter().filter(|case| case.method.contains(&wanted)) {
        let rates = case.run(FLEETS);
        let [usual, wide] = std::array::from_fn(|at| {
            let (level, (rate, fleets)) = (study::LEVELS[at], rates[at]);
            let holds = case.holds(level, rate, fleets);
            if !holds {
                status = ExitCode::FAILURE;
            }
            format!("{:.1}% of {fleets}{}", 100.0 * rate, if holds { "" } else { " (off)" })
        });
        println!("| {} | {} | {usual} | {wide} |", case.method, case.design.describe());
    }
    status
}
