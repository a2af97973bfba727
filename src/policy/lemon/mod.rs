//! A fleet's models, and the rules that call a unit a lemon.

mod doubts;
mod estimates;
mod evidence;
mod fitter;
mod model;
mod ranking;
mod settings;

pub use self::evidence::Verdict;
pub use self::fitter::{ColdFit, Fitter};
pub use self::model::FleetModel;
pub use self::settings::{KnownModel, LemonRule, LemonSettings};

#[cfg(test)]
#[allow(dead_code, reason = "the quick form uses a part of the study")]
#[path = "../../../benches/lemon_study/study.rs"]
pub mod study;
#[cfg(test)]
mod study_tests;
#[cfg(test)]
mod tests;
