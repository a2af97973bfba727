//! Whether the one-unit intervals cover and the tests hold their size, and whether they reproduce
//! the papers' simulations. `cargo bench --bench unit_study [-- REPLICATIONS]`

// The study uses only a part of the modules that it shares with the library.
#![allow(dead_code, unused_imports)]

#[path = "../../src/event/mod.rs"]
mod event;
#[path = "../../src/stats/mod.rs"]
mod stats;
mod study;
#[path = "../../src/testing.rs"]
mod testing;

use std::process::ExitCode;

const REPLICATIONS: u64 = 4000;

fn main() -> ExitCode {
    let replications = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(REPLICATIONS);
    let mut held = true;
    for part in [study::coverage::rows, study::papers::rows, study::goodness::rows] {
        for case in part(replications).chunk_by(|a, b| a.case == b.case) {
            println!("\n{}", case[0].case);
            case.iter().for_each(|row| println!("  {row}"));
            held &= case.iter().all(study::Row::holds);
        }
    }
    if held { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
