//! Finds the lemons in a fleet of repairable machines.
//!
//! The default features, `files` and `daemon`, build the `lemonwatch` command. The library is the
//! same without them.

#![cfg_attr(
    not(feature = "daemon"),
    allow(dead_code, reason = "the whole build finds what nothing uses")
)]
#![cfg_attr(feature = "internals", allow(missing_docs, reason = "it exports the private items"))]

mod event;
mod library;
mod policy;
mod report;
mod stats;
mod warning;
mod wording;

#[cfg(feature = "files")]
mod cli;
#[cfg(feature = "files")]
mod files;

#[cfg(feature = "daemon")]
mod allocator;
#[cfg(feature = "daemon")]
mod embedded;
#[cfg(feature = "daemon")]
mod ingest;
#[cfg(feature = "daemon")]
mod kafka;
#[cfg(feature = "daemon")]
mod monitor;
#[cfg(feature = "daemon")]
mod mutex;
#[cfg(feature = "daemon")]
mod secret;
#[cfg(feature = "daemon")]
mod store;
#[cfg(feature = "daemon")]
mod telemetry;
#[cfg(feature = "daemon")]
mod time_source;
#[cfg(feature = "daemon")]
mod web;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
#[cfg(any(test, feature = "internals"))]
#[cfg_attr(not(feature = "internals"), allow(dead_code, reason = "the tests run only a part"))]
mod study;
#[cfg(test)]
mod testing;

#[cfg(feature = "files")]
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use library::*;
