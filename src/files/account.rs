//! What became of each column and row, for `inspect` and for a saved reading.

use std::fmt::Display;

use indexmap::IndexMap;

use super::date::DateOrder;
use super::number::Decimal;
use super::options::{Field, OrderCost};
use crate::event::Kind;

#[derive(Debug, Default)]
pub struct Account {
    pub columns: Vec<Role>,
    pub roster_columns: Vec<Role>,
    /// Those below the headers of the tables of events.
    pub rows: usize,
    /// By cause, how many rows gave no event of their own, and where the first is.
    pub left_out: IndexMap<String, (usize, String)>,
    pub settled: Settled,
}

#[derive(Debug)]
pub struct Role {
    pub header: String,
    pub role: String,
    pub why: String,
    pub first_values: Vec<String>,
}

/// What this file's values showed, and a shorter file of its kind might not.
#[derive(Debug, Default)]
pub struct Settled {
    pub columns: Vec<(Field, String)>,
    pub roster_columns: Vec<(Field, String)>,
    pub type_values: Vec<(String, Kind)>,
    pub date_order: Option<DateOrder>,
    pub order_cost: Option<OrderCost>,
    /// The columns that showed rows to be no failures.
    pub required: Vec<String>,
    pub fill_down: Vec<String>,
    pub decimal: Option<Decimal>,
}

impl Account {
    pub fn leave_out(&mut self, cause: &str, place: impl Display) {
        match self.left_out.get_mut(cause) {
            Some((count, _)) => *count += 1,
            None => drop(self.left_out.insert(cause.into(), (1, place.to_string()))),
        }
    }

    pub fn count(&self, cause: &str) -> usize {
        self.left_out.get(cause).map_or(0, |(count, _)| *count)
    }
}
