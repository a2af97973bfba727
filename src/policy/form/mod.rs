//! What a fleet's past says of incidents, weather and fading, and so of each unit's present form.

mod model;
pub mod outlook;
mod present;
mod settings;
#[cfg(test)]
mod tests;

pub use self::model::{FormModel, Purpose};
pub use self::present::Form;
pub use self::settings::{BadActorSettings, IncidentWindow};
