//! The columns with an event's details, such as its cost and its count.

use super::candidates::Chooser;
use crate::event::draft::Invalid;
use crate::event::limits::{self, quoted};
use crate::files::options::Field;
use crate::files::remarks::argument;
use crate::files::survey::Ruler;
use crate::files::vocabulary::Words;
use crate::files::{number, plausibility};

impl Chooser<'_, '_> {
    pub fn choose_details(&mut self) -> Result<(), Invalid> {
        use Field::{Cost, Count, DowntimeHours, Id, Mode, PriorFailures, Target};
        let is_count_open = self.is_open(Count);
        for field in [Id, Count, Mode, Cost, DowntimeHours, PriorFailures, Target] {
            self.take_first(field, &self.named_rivals(field))?;
        }
        if self.is_open(Count) {
            self.choose_frequency();
        }
        if let Some(counts) =
            self.mapping.of(Count).filter(|c| is_count_open && !["count", "n"].contains(&c.name))
        {
            plausibility::check_counts(counts, self.mapping.of(Field::Unit), self.rows)
                .or_else(|doubt| self.remarks.ask(doubt.0))?;
        }
        self.check_no_lists()?;
        if self.is_open(Field::Order) && self.mapping.of(Target).is_none() {
            self.choose_order();
        }
        Ok(())
    }

    /// A row for each unit, with its failures listed in one cell, would pass for one failure each.
    fn check_no_lists(&mut self) -> Result<(), Invalid> {
        if self.mapping.is_native || self.survey.units.iter().any(|rows| rows.len() > 1) {
            return Ok(());
        }
        let is_list = |text: &str| {
            let mut items = text.trim_matches(['[', ']', '{', '}']).split([';', '|', ' ']);
            let is_item =
                |item: &str| item.bytes().all(|b| b.is_ascii_digit() || b",./-".contains(&b));
            items.clone().filter(|item| !item.is_empty()).count() > 1 && items.all(is_item)
        };
        let lists = self.mapping.unread().find(|column| {
            Words::of(column.name).mentions("fail repair event breakdown")
                && column.first_values(self.rows).any(|cell| {
                    (is_list(cell.text) && !number::is_number(cell)) || cell.text == "[...]"
                })
        });
        lists.map_or(Ok(()), |column| {
            self.remarks.ask(format!(
                "the cells of {} seem to list each unit's failures; give each a row or a numbered \
                 column of its own, or add --ignore {} if they are something else",
                quoted(column.name),
                argument(column.name)
            ))
        })
    }

    fn choose_frequency(&mut self) {
        // "n" is a count in surpyval's i, x, c and n, and may be a row's number anywhere else.
        let is_surpyval = self.mapping.of(Field::Age).is_some_and(|ages| ages.name == "x");
        if let Some(&counts) = self.mapping.spare.iter().find(|c| c.name == "n" && is_surpyval) {
            return self.mapping.take(Field::Count, counts);
        }
        let names = "frequency freq numberingroup numberinstate numberofevents occurrences nevents \
            nooffailures nfailures numfailures anzahl qty";
        let is_count = |text: &str| {
            number::code(text)
                .is_some_and(|n| n.fract() == 0.0 && (0.0..=limits::COUNT.into()).contains(&n))
        };
        let found = self.mapping.unread().find(|column| {
            Words::of(column.name).is(names) && column.holds(self.rows, |cell| is_count(cell.text))
        });
        let Some(column) = found else { return };
        // A plan's frequency in months, or a motor's in hertz, is seldom 1 and belongs to the unit.
        let ones =
            self.rows.iter().filter(|&&row| number::code(column.text(row)) == Some(1.0)).count();
        let has_types =
            self.mapping.of(Field::Type).is_some() || !self.rivals(Field::Type).is_empty();
        let has_ones = (2 * ones >= self.rows.len() || (ones > 0 && has_types))
            && !self.survey.constancy(column, Ruler::Lines).is_shown_by(8);
        let is_dated = self.mapping.of(Field::Time).or(self.mapping.witness).is_some();
        let may_be_parts = Words::of(column.name).is("anzahl qty");
        if has_ones && !is_dated && !may_be_parts && !self.mapping.is_native {
            self.mapping.take(Field::Count, column);
        } else if !(may_be_parts && is_dated) {
            self.warn_unread(column, Field::Count);
        }
    }
}
