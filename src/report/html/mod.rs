//! Reports as HTML with inline SVG: the parts that the daemon's pages and `analyze --html` share.
//!
//! Only a part that has a template of its own is ever marked `safe` in another.

mod answers;
mod axis;
pub mod causes;
pub mod document;
pub mod fleet_plots;
pub mod plot;
pub mod section;
pub mod tables;
#[cfg(test)]
mod tests;
pub mod tiles;
pub mod track_record;
pub mod unit_plots;
pub mod words;

/// Every page carries it, so that a saved page and a refusal need nothing else.
pub const STYLE: &str = include_str!("style.css");
