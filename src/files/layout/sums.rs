//! Totals without a label, which only their arithmetic gives away.

use foldhash::HashMap;

use crate::files::grid::{Cell, Row};
use crate::files::number::{self, Decimal};

/// Half of the last digit of a sum of money.
const ROUNDING: f64 = 0.005;

/// Each column's sum over a run of rows, under each decimal mark. Rows are added only when a
/// candidate asks, so a table without one costs nothing.
#[derive(Default)]
pub struct Sums {
    first: usize,
    next: usize,
    columns: HashMap<u32, [f64; 2]>,
}

impl Sums {
    /// The sums of the rows from this position on.
    pub fn starting_at(first: usize) -> Self {
        Self { first, next: first, columns: HashMap::default() }
    }

    pub fn first(&self) -> usize {
        self.first
    }

    /// Whether each of a row's cells is the sum of its column in the rows above.
    pub fn explain(&mut self, row: Row, above: &[Row]) -> bool {
        for (column, cell) in above[self.next..].iter().flat_map(|row| row.cells()) {
            let sums = self.columns.entry(column).or_default();
            for (sum, decimal) in sums.iter_mut().zip(Decimal::ALL) {
                *sum += amount(cell, decimal).unwrap_or(0.0);
            }
        }
        self.next = above.len();
        row.cells().all(|(column, cell)| {
            let mut sums = self.columns.get(&column).into_iter().flatten().zip(Decimal::ALL);
            sums.any(|(sum, decimal)| {
                amount(cell, decimal).is_some_and(|amount| (amount - sum).abs() < ROUNDING)
            })
        })
    }
}

pub fn is_amount(cell: Cell) -> bool {
    Decimal::ALL.into_iter().any(|decimal| amount(cell, decimal).is_some())
}

fn amount(cell: Cell, decimal: Decimal) -> Option<f64> {
    number::cost(cell, decimal)
}
