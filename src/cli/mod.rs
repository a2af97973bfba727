//! The command line: one file a subcommand, with wiring and settings only.

mod analyze;
mod backtest;
#[cfg(feature = "daemon")]
mod check_config;
mod completions;
#[cfg(feature = "daemon")]
mod daemon;
#[cfg(feature = "daemon")]
mod database;
#[cfg(feature = "daemon")]
mod demo;
#[cfg(feature = "daemon")]
mod import;
mod input;
mod inspect;
#[cfg(feature = "daemon")]
mod logging;
mod output;
#[cfg(feature = "daemon")]
mod rebuild;
#[cfg(feature = "daemon")]
mod rejected;
#[cfg(feature = "daemon")]
mod serve;
mod settings;
mod simulate;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

#[cfg(feature = "daemon")]
const EXAMPLES: &str = "\
Examples:
  lemonwatch demo                   see it work, with nothing set up
  lemonwatch analyze repairs.csv    a report on your own file
  lemonwatch serve                  the daemon; then `lemonwatch import repairs.csv`";
#[cfg(not(feature = "daemon"))]
const EXAMPLES: &str = "\
Example:
  lemonwatch analyze repairs.csv    a report on your own file

This build has no daemon. `serve`, `demo` and `import` come with the default features.";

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
    #[cfg(feature = "daemon")]
    Serve(serve::Args),
    /// Run the daemon on embedded services, fed real copiers and a live simulated fleet
    #[cfg(feature = "daemon")]
    Demo(demo::Args),
    /// Report on a file of events, with no services
    Analyze(Box<analyze::Args>),
    /// Show how a file is read: its columns, the rows left out, and the open questions
    Inspect(inspect::Args),
    /// Replay a file: how its flags and forecasts did, and what each replacement policy would have cost
    Backtest(backtest::Args),
    /// Load a file into a running daemon; safe to repeat
    #[cfg(feature = "daemon")]
    Import(import::Args),
    /// Write seeded fleets with known lemons to a file or to Kafka
    Simulate(simulate::Args),
    /// Validate a settings file
    #[cfg(feature = "daemon")]
    CheckConfig(check_config::Args),
    /// List, replay or prune rejected messages
    #[cfg(feature = "daemon")]
    Rejected(rejected::Args),
    /// Rebuild the units' summaries from the stored events, and report any difference
    #[cfg(feature = "daemon")]
    Rebuild(rebuild::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the `lemonwatch` command. It serves the binary and is not part of the library's surface.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        #[cfg(feature = "daemon")]
        Command::Serve(args) => serve::run(&args),
        #[cfg(feature = "daemon")]
        Command::Demo(args) => demo::run(&args),
        #[cfg(feature = "daemon")]
        Command::Rejected(args) => rejected::run(&args),
        #[cfg(feature = "daemon")]
        Command::Rebuild(args) => rebuild::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
        Command::Analyze(args) => analyze::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Backtest(args) => backtest::run(&args),
        #[cfg(feature = "daemon")]
        Command::Import(args) => import::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        #[cfg(feature = "daemon")]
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
