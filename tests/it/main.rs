//! The product, tested from outside against real servers.
#![allow(clippy::unwrap_used)]

mod analyze;
mod attributes;
mod backtest;
mod causes;
mod commands;
mod daemon;
mod edges;
mod files;
mod form;
mod library;
mod modes;
mod monitoring;
mod pages;
mod private_postgres;
mod questions;
mod support;
mod surges;
mod warnings;
