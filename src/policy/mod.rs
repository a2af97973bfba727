//! Lemon, replacement and warranty decisions, and the transitions of flags. All pure.

pub mod backtest;
pub mod catalog;
pub mod deteriorating;
pub mod flag;
pub mod lemon;
pub mod replacement;
pub mod settings;
pub mod simulation;
mod warranty_rule;
pub mod watch;
pub mod wording;

#[cfg(test)]
#[allow(dead_code, reason = "the quick form uses a part of the study")]
#[path = "../../benches/policy_study/study.rs"]
pub mod study;
#[cfg(test)]
mod study_tests;
