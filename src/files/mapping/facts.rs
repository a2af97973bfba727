//! The columns that bound a unit's exposure.

use super::candidates::{Chooser, MOST_JUDGED};
use super::{Candidate, Setting};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::options::Field;
use crate::files::survey::Ruler;
use crate::files::tally::Tally;
use crate::files::vocabulary::hints::Measure;
use crate::files::vocabulary::{Rank, Words, values};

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
        let mut retirements = self.dated_facts(Field::Retired);
        retirements.retain(|c| self.follows_events(*c));
        self.take_first(Field::Retired, &retirements)?;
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

    /// In a log of warranty claims, the day of the sale is when service began.
    fn follows_events(&self, candidate: Candidate) -> bool {
        let ruler = |column| Ruler::dates(column, &self.survey.rows, self.options);
        let events = self.mapping.of(Field::Time).or(self.mapping.witness).and_then(ruler);
        let Some((events, own)) = events.zip(ruler(candidate.column)) else {
            return candidate.rank == Rank::Hint(0);
        };
        let pairs = self.survey.rows.iter().filter_map(|&row| events.at(row).zip(own.at(row)));
        5 * pairs.clone().filter(|(event, own)| *event > own + 1.0).count() <= pairs.count()
    }

    fn choose_bounds(&mut self) -> Result<(), Invalid> {
        let Some(ages) = self.mapping.of(Field::Age) else { return Ok(()) };
        let (sample, options) = (&self.survey.rows, self.options);
        let (header, ages) = (ages.name, Ruler::numbers(ages, sample, options));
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
        ends.retain(|c| !Measure::differ(header, c.column.name));
        let has_types =
            self.mapping.of(Field::Type).is_some() || !self.rivals(Field::Type).is_empty();
        let mut entries = self.rivals(Field::EntryAge);
        entries.retain(|c| {
            let words = Words::of(c.column.name);
            if words.is("tl entry") && !has_types {
                return false;
            }
            let is_sure = words.is("tl tstart entryage");
            // A bare "Start" may hold a year.
            let is_fact = constancy(c.column).is_shown_by(1) && c.rank == Rank::Hint(0);
            agrees(c.column, false) && (is_sure || is_fact || self.continues(c.column, ages))
        });
        // Under any header, an amount of the unit's that no age passes may be its end.
        let may_end = |column: &Column<'a>| {
            let bounds = Ruler::numbers(*column, sample, options);
            let mut pairs = sample.iter().filter_map(|&row| bounds.at(row).zip(ages.at(row)));
            let is_near = pairs.clone().any(|(bound, age)| bound <= 2.0 * age);
            let first = pairs.clone().next().map(|pair| pair.0);
            constancy(*column).is_shown_by(3)
                && is_near
                && pairs.clone().any(|pair| Some(pair.0) != first)
                && pairs.all(|(bound, age)| bound >= age)
        };
        let is_open = ends.is_empty() && !has_types && self.is_open(Field::EndAge);
        let unread =
            self.mapping.unread().take(if is_open { MOST_JUDGED } else { 0 }).find(may_end);
        if let Some(column) = unread {
            let (name, option) = (quoted(column.name), self.option(Field::EndAge, column));
            self.remarks.warnings.push(format!("{name} is not read; if it holds the age to which each unit was observed, add {option}"));
        }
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
}
