//! The services that let the daemon start with nothing set up.

pub mod broker;
pub mod postgres;
