//! The product, tested from outside against real servers.
#![allow(clippy::unwrap_used, dead_code)]

mod analyze;
mod backtest;
mod files;
mod library;
mod pages;
mod private_postgres;
mod support;
