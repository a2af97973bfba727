//! Lemon, replacement and warranty decisions, and the transitions of flags. All pure.

pub mod backtest;
pub mod catalog;
pub mod deteriorating;
pub mod effects;
pub mod failures_only;
pub mod finding;
pub mod flag;
mod fleet_fit;
pub mod fleet_state;
pub mod form;
pub mod lemon;
mod life;
mod ranges;
pub mod replacement;
mod rules;
pub mod settings;
pub mod simulation;
pub mod surge;
pub mod track_record;
pub mod unit;
mod warranty_rule;
