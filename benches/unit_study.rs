//! Whether the one-unit intervals cover and the tests hold their size, and whether they reproduce
//! the papers' simulations: `cargo bench -F internals --bench unit_study [-- REPLICATIONS]`

use std::process::ExitCode;

use lemonwatch::internals::study::unit as study;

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
