//! Which column numbers the work orders.

use foldhash::{HashMap, HashSet};

use super::Candidate;
use super::candidates::Chooser;
use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::options::Field;
use crate::files::orders;
use crate::files::survey::is_blank;
use crate::files::vocabulary::{Rank, hints};

impl Chooser<'_, '_> {
    /// An order's number has digits, and seldom serves two units, where a code for a job does.
    pub fn choose_order(&mut self) {
        let units = self.mapping.of(Field::Unit);
        let is_order = |c: &Candidate| {
            let mut owners = HashMap::default();
            let rows = self.survey.units.iter().flat_map(|rows| rows.iter().take(50));
            for &row in rows.filter(|&&row| orders::is_number(c.column.text(row))) {
                let unit = units.map_or("", |units| units.text(row));
                let (first, is_shared) = owners.entry(c.column.text(row)).or_insert((unit, false));
                *is_shared |= *first != unit;
            }
            let shared = owners.values().filter(|(_, is_shared)| *is_shared).count();
            let mut filled = self.survey.rows.iter().map(|&row| c.column.text(row));
            let is_prose = filled.any(|text| !is_blank(text) && text.split(' ').count() > 3);
            !owners.is_empty()
                && !is_prose
                && (c.rank == Rank::Hint(0) || 2 * shared < owners.len())
        };
        let named = self.rivals(Field::Order).into_iter().find(is_order);
        if let Some(loose) =
            named.filter(|c| c.rank > Rank::Hint(0) && !self.keeps_together(c.column))
        {
            return self.remarks.warnings.push(format!(
                "rows of different dates or ages share a value of {}, and count as failures of their \
                 own; if such rows are one failure, add {}",
                quoted(loose.column.name),
                self.option(Field::Order, loose.column)
            ));
        }
        let named = named.map(|c| c.column);
        let mut numbers = self.mapping.unread().filter(|c| hints::names_number(c.name)).take(20);
        let found = named.or_else(|| numbers.find(|&column| self.joins_rows(column)));
        drop(numbers);
        if let Some(orders) = found {
            return self.mapping.take(Field::Order, orders);
        }
        let is_code = |text: &str| !text.contains([' ', '.', ',', ':']) && text.len() >= 3;
        let mut unnamed = self.mapping.unread().take(20).filter(|column| {
            column.holds(self.rows, |cell| is_code(cell.text)) && !column.holds_dates(self.rows)
        });
        if let Some(column) = unnamed.find(|&column| self.joins_rows(column)) {
            drop(unnamed);
            self.warn_unread(column, Field::Order);
        }
    }

    /// Whether most rows that repeat a number are of its moment, as a production order's are not.
    fn keeps_together(&self, column: Column) -> bool {
        let (mut together, mut apart) = (0, 0);
        for rows in &self.survey.units {
            let mut first = HashMap::default();
            for &row in rows.iter().take(50).filter(|&&row| orders::is_number(column.text(row))) {
                match first.insert(column.text(row), self.ruler.at(row)) {
                    Some(other) if other == self.ruler.at(row) => together += 1,
                    Some(_) => apart += 1,
                    None => {}
                }
            }
        }
        together >= 2 * apart
    }

    /// Whether the column gives a number of their own to the rows of each unit and moment, and
    /// several such numbers have more than one row.
    fn joins_rows(&self, column: Column) -> bool {
        let (mut owners, mut joined) = (HashMap::default(), HashSet::default());
        for (unit, rows) in self.survey.units.iter().enumerate() {
            for &row in rows.iter().take(50).filter(|&&row| orders::is_number(column.text(row))) {
                let (number, own) = (column.text(row), (unit, self.ruler.at(row)));
                match owners.insert(number, own) {
                    Some(other) if other != own => return false,
                    Some(_) => drop(joined.insert(number)),
                    None => {}
                }
            }
        }
        joined.len() >= 2 && owners.len() > self.survey.units.len().max(5)
    }
}
