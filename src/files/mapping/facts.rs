//! The columns that bound a unit's exposure, and those with an event's details.

use super::candidates::Chooser;
use super::{Candidate, Setting};
use crate::event::draft::Invalid;
use crate::event::limits::{self, quoted};
use crate::files::column::Column;
use crate::files::options::Field;
use crate::files::remarks::argument;
use crate::files::survey::{Ruler, is_blank};
use crate::files::tally::Tally;
use crate::files::vocabulary::{Rank, Words, hints, values};
use crate::files::{number, orders, plausibility};

impl<'a> Chooser<'a, '_> {
    pub fn choose_facts(&mut self, setting: Setting) -> Result<(), Invalid> {
        // "Date in service" on an order may be the day that the unit came back from the shop.
        for c in self.named_rivals(Field::InService) {
            let constancy = self.survey.constancy(c.column, Ruler::Lines);
            if constancy.changes >= 3 && 2 * constancy.changes > constancy.repeats {
                self.pass_over(c, "it differs among a unit's rows, so it is not the unit's start");
            }
        }
        self.take_first(Field::InService, &self.named_rivals(Field::InService))?;
        let has_ages = self.mapping.of(Field::Age).is_some();
        let has_starts = setting.has_roster
            || self.options.in_service.is_some()
            || self.options.partial
            || self.has_start_rows();
        if !has_ages && !has_starts {
            self.take_first(Field::InService, &self.dated_facts(Field::InService))?;
        }
        self.take_first(Field::Retired, &self.dated_facts(Field::Retired))?;
        if has_ages && !self.options.between {
            self.choose_bounds()?;
            self.check_one_measure();
        }
        Ok(())
    }

    /// The hinted columns that hold one date for each unit.
    pub fn dated_facts(&self, field: Field) -> Vec<Candidate<'a>> {
        let mut rivals = self.rivals(field);
        rivals.retain(|c| {
            let constancy = self.survey.constancy(c.column, Ruler::Lines);
            let is_shown = constancy.repeats > 0 || !Words::of(c.column.name).mentions("outof");
            constancy.changes == 0
                && c.column.holds_dates(self.rows)
                && (is_shown || self.mapping.of(Field::Time).is_none())
        });
        rivals
    }

    fn choose_bounds(&mut self) -> Result<(), Invalid> {
        let Some(ages) = self.mapping.of(Field::Age) else { return Ok(()) };
        let (sample, options) = (&self.survey.rows, self.options);
        let ages = Ruler::numbers(ages, sample, options);
        // The share of rows in which the column is on its side of the age.
        let agrees = |column: Column, is_end: bool| {
            let bounds = Ruler::numbers(column, sample, options);
            let pairs = sample.iter().filter_map(|&row| bounds.at(row).zip(ages.at(row)));
            let (right, all) = pairs.fold((0, 0), |(right, all), (bound, age)| {
                (right + usize::from(bound == age || (bound > age) == is_end), all + 1)
            });
            10 * right >= 8 * all
        };
        let constancy = |column| self.survey.constancy(column, Ruler::Lines);
        let mut ends = self.rivals(Field::EndAge);
        ends.retain(|c| constancy(c.column).changes == 0 && agrees(c.column, true));
        let mut entries = self.rivals(Field::EntryAge);
        entries.retain(|c| {
            let is_sure = Words::of(c.column.name).is("tl tstart entryage");
            let is_fact = constancy(c.column).is_shown_by(1);
            agrees(c.column, false) && (is_sure || is_fact || self.continues(c.column, ages))
        });
        self.take_first(Field::EndAge, &ends)?;
        self.take_first(Field::EntryAge, &entries)
    }

    /// Whether most rows begin where their unit's last one ended, as a counting process has them.
    fn continues(&self, entries: Column, ages: Ruler) -> bool {
        let entries = Ruler::numbers(entries, &self.survey.rows, self.options);
        let pairs = self.survey.units.iter().flat_map(|rows| rows.windows(2).take(50));
        let joined = pairs.clone().filter(|pair| ages.at(pair[0]) == entries.at(pair[1])).count();
        2 * joined > pairs.count()
    }

    /// Kilometres and hours cannot share a model.
    fn check_one_measure(&mut self) {
        let names_measure = |c: &Column| Words::of(c.name).has("unit units uom");
        for column in self.mapping.unread().filter(names_measure).take(3).collect::<Vec<_>>() {
            let Some(tally) = Tally::of(column, self.rows, 6) else { continue };
            if tally.all(values::is_measure_of_use)
                && tally.values().count() > 1
                && self.mapping.of(Field::Fleet).is_none()
            {
                self.remarks.warnings.push(format!(
                    "the column {} has {tally}, and ages in different measures cannot be compared; \
                     to make a fleet of each, add {}",
                    quoted(column.name),
                    self.option(Field::Fleet, column)
                ));
            }
        }
    }

    pub fn choose_details(&mut self) -> Result<(), Invalid> {
        use Field::{Cost, Count, DowntimeHours, Id, Mode, PriorFailures, Target};
        let is_count_open = self.is_open(Count);
        for field in [Id, Count, Mode, Cost, DowntimeHours, PriorFailures, Target] {
            self.take_first(field, &self.named_rivals(field))?;
        }
        if let Some(counts) = self.mapping.of(Count).filter(|c| is_count_open && c.name != "count")
        {
            plausibility::check_counts(counts, self.mapping.of(Field::Unit), self.rows)
                .or_else(|doubt| self.remarks.ask(doubt.0))?;
        }
        self.check_no_lists()?;
        if self.is_open(Count) {
            self.choose_frequency();
        }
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
        let names = "frequency freq numberingroup numberinstate numberofevents occurrences nevents";
        let is_count = |text: &str| text.parse::<u32>().is_ok_and(|count| count <= limits::COUNT);
        let found = self.mapping.unread().find(|column| {
            Words::of(column.name).is(names) && column.holds(self.rows, |cell| is_count(cell.text))
        });
        let Some(column) = found else { return };
        // A plan's frequency in days, or a motor's in hertz, is seldom 1.
        let has_ones = self.rows.iter().any(|&row| column.text(row) == "1");
        let is_dated = self.mapping.of(Field::Time).or(self.mapping.witness).is_some();
        if has_ones && !is_dated && !self.mapping.is_native {
            self.mapping.take(Field::Count, column);
        } else {
            self.warn_unread(column, Field::Count);
        }
    }

    /// An order's number has digits, and seldom serves two units, where a code for a job does.
    fn choose_order(&mut self) {
        let units = self.mapping.of(Field::Unit);
        let is_order = |c: &Candidate| {
            let mut owners = foldhash::HashMap::default();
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
        let named = self.rivals(Field::Order).into_iter().find(is_order).map(|c| c.column);
        let mut numbers = self.mapping.unread().filter(|c| hints::names_number(c.name)).take(20);
        let found = named.or_else(|| numbers.find(|&column| self.joins_rows(column)));
        drop(numbers);
        if let Some(orders) = found {
            self.mapping.take(Field::Order, orders);
        }
    }

    /// Whether the column gives a number of their own to the rows of each unit and moment, and
    /// several such numbers have more than one row.
    fn joins_rows(&self, column: Column) -> bool {
        let (mut owners, mut joined) = (foldhash::HashMap::default(), foldhash::HashSet::default());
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
