//! Finds the lemons in a fleet of repairable machines.
#![allow(dead_code)]

mod cli;
mod embedded;
mod event;
mod library;
mod policy;
mod report;
mod stats;

#[cfg(test)]
mod testing;

#[allow(unused_imports)]
pub use library::*;

#[doc(hidden)]
pub use cli::main as run_command_line;
