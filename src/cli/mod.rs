//! The command line: one file a subcommand, with wiring and settings only.

mod analyze;
mod backtest;
mod check_config;
mod import;
mod input;
mod logging;
mod settings;
mod simulate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Finds the lemons in a fleet of repairable machines.
#[derive(Parser)]
#[command(name = "lemonwatch", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Report on a file of events, with no services
    Analyze(analyze::Args),
    /// Replay a file and total what each replacement policy would have cost
    Backtest(backtest::Args),
    /// Load a file into a running daemon; safe to repeat
    Import(import::Args),
    /// Write seeded fleets with known lemons to a file or to Kafka
    Simulate(simulate::Args),
    /// Validate a settings file
    CheckConfig(check_config::Args),
}

/// Runs the `lemonwatch` command. It serves the binary and is not part of the library's surface.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Analyze(args) => analyze::run(&args),
        Command::Backtest(args) => backtest::run(&args),
        Command::Import(args) => import::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::CheckConfig(args) => check_config::run(&args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// A reader such as `head` has had enough, which is no failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io = error.downcast_ref::<std::io::Error>();
    io.is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe)
}
