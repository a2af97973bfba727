//! Prints the tables of docs/reference/flags.md, and the time of a look for
//! docs/reference/performance.md: `cargo bench -F internals --bench policy_study [-- PART]`.

use std::time::Instant;

use compact_str::format_compact;
use jiff::Timestamp;

use lemonwatch::internals::event::summary::UnitSummary;
use lemonwatch::internals::event::{Clock, Kind, fixtures};
use lemonwatch::internals::policy::fleet_state::FleetState;
use lemonwatch::internals::policy::settings::{FleetSettings, WarrantySettings};
use lemonwatch::internals::policy::simulation::Scenario;
use lemonwatch::internals::policy::unit::Unit;
use lemonwatch::internals::study::policy::spread::{clean_cases, spread_cases};
use lemonwatch::internals::study::policy::{
    Case, Savings, lemon_cases, savings, share, trend_cases,
};

fn main() {
    let parts: [(&str, fn()); 5] = [
        ("replacement", replacement),
        ("spread", spread),
        ("deteriorating", || watched(&trend_cases(), 40)),
        ("lemon", || watched(&lemon_cases(), 5)),
        ("speed", speed),
    ];
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    for (name, print) in parts {
        if wanted.as_deref().is_none_or(|wanted| wanted == name) {
            println!("\n{name}\n");
            print();
        }
    }
}

fn replacement() {
    const FLEETS: u64 = 8;
    println!(
        "| Rate ratio, beta | Optimal, known | Optimal, learned | Gained (worst fleet) | Fixed k, learned |"
    );
    for (ratio, beta) in [(3.0, 1.0), (5.0, 1.0), (10.0, 1.0), (5.0, 1.5)] {
        let fleets: Vec<_> = (1..=FLEETS).map(|seed| savings(ratio, beta, seed)).collect();
        let mean = |of: fn(&Savings) -> f64| fleets.iter().map(of).sum::<f64>() / FLEETS as f64;
        let (known, learned) = (mean(|fleet| fleet.known), mean(|fleet| fleet.learned));
        let worst = fleets.iter().map(|fleet| fleet.learned / fleet.known).fold(f64::MAX, f64::min);
        println!(
            "| {ratio}, {beta} | {known:.3} | {learned:.3} | {:.0}% ({:.0}%) | {:.3} |",
            100.0 * learned / known,
            100.0 * worst,
            mean(|fleet| fleet.learned_fixed_k),
        );
    }
}

fn spread() {
    println!("| Fleet | Units | Fleets | Saving on a unit | Fleets that lost money |");
    for case in spread_cases().into_iter().chain(clean_cases()) {
        for (units, fleets) in [(5000, 4), (500, 8)] {
            let savings = case.savings(units, 0..fleets);
            let mean = savings.iter().sum::<f64>() / fleets as f64;
            let lost = savings.iter().filter(|&&saving| saving < 0.0).count();
            println!("| {} | {units} | {fleets} | {mean:.3} | {lost} |", case.name);
        }
    }
}

fn watched(cases: &[Case], fleets: u64) {
    println!(
        "| Fleet | Fleets ever wrong | Found | False at the end | False over all looks | Raised again |"
    );
    for case in cases {
        let tally = case.tally(0..fleets);
        let counts = [
            (tally.fleets_with_a_false_flag, tally.fleets),
            (tally.found, tally.deserving),
            (tally.last.wrong, tally.last.all),
            (tally.throughout.wrong, tally.throughout.all),
            (tally.raised_again, tally.ever_flagged),
        ];
        let cells = counts.map(|(part, whole)| match whole {
            0 => "-".into(),
            1..100 => format!("{part} of {whole}"),
            _ => format!("{:.1}%", 100.0 * share(part, whole)),
        });
        println!("| {} | {} |", case.name, cells.join(" | "));
    }
}

/// A look at a fleet with lemons and a warranty, after 1% of its units have failed again.
fn speed() {
    let now = Timestamp::UNIX_EPOCH;
    println!("| Units | Flags | First look | Later look |");
    for units in [100_000, 1_000_000] {
        let mut summaries = vec![UnitSummary::default(); units];
        for (part, seed) in summaries.chunks_mut(1000).zip(0..) {
            let scenario = Scenario { units: 1000, readings: 0, seed, ..Scenario::default() };
            for event in scenario.events().expect("the scenario is valid") {
                let index = event.unit.parse::<usize>().expect("units are numbered") - 1;
                part[index].apply(Clock::Usage, &event).expect("events are in order");
            }
        }
        let warranty = Some(WarrantySettings::new(4.0, 1.0, 24.0));
        let mut state = FleetState::new(FleetSettings { warranty, ..FleetSettings::default() });
        let mut look = |first: usize, step: usize, fails: bool| {
            let started = Instant::now();
            for (index, unit) in summaries.iter_mut().enumerate().skip(first).step_by(step) {
                if fails {
                    let failure = fixtures::event("", Kind::Failure, unit.last_age() + 0.1);
                    unit.apply(Clock::Usage, &failure).expect("events are in order");
                }
                state.put(Unit::summarised(&format_compact!("{index}"), unit), now);
            }
            state.decide(now, true);
            started.elapsed()
        };
        let first = look(0, 1, false);
        let mut later: Vec<_> = (0..9).map(|round| look(round, 100, true)).collect();
        later.sort_unstable();
        println!("| {units} | {} | {first:.0?} | {:.0?} |", state.all_flags().count(), later[4]);
    }
}
