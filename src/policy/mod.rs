//! Lemon, replacement and warranty decisions, and the transitions of flags. All pure.

pub mod catalog;
pub mod flag;
pub mod lemon;
pub mod settings;
pub mod simulation;
