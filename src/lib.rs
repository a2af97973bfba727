//! Finds the lemons in a fleet of repairable machines.

mod allocator;
mod cli;
mod embedded;
mod event;
mod ingest;
mod kafka;
mod library;
mod monitor;
mod policy;
mod report;
mod secret;
mod stats;
mod store;
mod telemetry;
mod web;

#[cfg(test)]
mod testing;

pub use library::*;

#[doc(hidden)]
pub use cli::main as run_command_line;

/// Locks a mutex even after a panic elsewhere: what ours guard is valid between any two statements.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
