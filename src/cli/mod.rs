//! The command line: one file a subcommand, with wiring and settings only.

mod analyze;
mod backtest;
mod check_config;
mod completions;
mod daemon;
mod database;
mod demo;
mod import;
mod input;
mod logging;
mod output;
mod rebuild;
mod rejected;
mod serve;
mod settings;
mod simulate;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  lemonwatch demo                   see it work, with nothing set up
  lemonwatch analyze repairs.csv    a report on your own file
  lemonwatch serve                  the daemon; then `lemonwatch import repairs.csv`";

/// Finds the lemons in a fleet of repairable machines.
#[derive(Parser)]
#[command(name = "lemonwatch", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the daemon
    Serve(serve::Args),
    /// Run the daemon on embedded services, fed real copiers and a live simulated fleet
    Demo(demo::Args),
    /// Report on a file of events, with no services
    Analyze(Box<analyze::Args>),
    /// Replay a file and total what each replacement policy would have cost
    Backtest(backtest::Args),
    /// Load a file into a running daemon; safe to repeat
    Import(import::Args),
    /// Write seeded fleets with known lemons to a file or to Kafka
    Simulate(simulate::Args),
    /// Validate a settings file
    CheckConfig(check_config::Args),
    /// List, replay or prune rejected messages
    Rejected(rejected::Args),
    /// Rebuild the units' summaries from the stored events, and report any difference
    Rebuild(rebuild::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the `lemonwatch` command. It serves the binary and is not part of the library's surface.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Serve(args) => serve::run(&args),
        Command::Demo(args) => demo::run(&args),
        Command::Rejected(args) => rejected::run(&args),
        Command::Rebuild(args) => rebuild::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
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
            output::tell(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

/// A reader such as `head` has had enough, which is no failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io = error.downcast_ref::<std::io::Error>();
    io.is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe)
}
