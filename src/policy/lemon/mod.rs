//! A fleet's models, and the rules that call a unit a lemon.

mod age_explained;
pub mod counting;
mod estimates;
mod evidence;
mod fitter;
mod model;
mod ranking;
mod settings;
pub mod thresholds;

pub use self::evidence::{Verdict, required};
pub use self::fitter::{ColdFit, Fitter};
pub use self::model::FleetModel;
pub use self::settings::{KnownModel, LemonRule, LemonSettings};

#[cfg(test)]
mod tests;
