//! The product, tested from outside against real servers.
#![allow(clippy::unwrap_used)]

mod analyze;
mod backtest;
mod commands;
mod daemon;
mod files;
mod form;
mod library;
mod monitoring;
mod pages;
mod private_postgres;
mod support;
mod warnings;
