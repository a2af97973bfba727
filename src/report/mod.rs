//! A fleet's results as plain data, and text and plots of them.

pub mod planning;
pub mod unit;
