//! Which columns give an event's age and its date.

use super::candidates::{Chooser, MOST_JUDGED};
use super::{Candidate, Setting};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::event::{Clock, Kind};
use crate::files::column::{Column, SAMPLE_ROWS};
use crate::files::options::Field;
use crate::files::survey::Ruler;
use crate::files::vocabulary::{self, Rank, Words, hints};
use crate::files::{date, number};

/// No one job takes more hours than this, and few machines run as little in two months.
const MOST_LABOUR_HOURS: f64 = 100.0;
const TWO_MONTHS: f64 = 60.0;

impl<'a> Chooser<'a, '_> {
    pub fn choose_clock(&mut self, setting: Setting) -> Result<(), Invalid> {
        let wants_dates = self.options.clock.unwrap_or(setting.clock) == Clock::Calendar;
        let has_entries = self.options.in_service.is_some()
            || self.mapping.of(Field::InService).is_some()
            || !self.named_rivals(Field::InService).is_empty()
            || (setting.has_roster && !setting.roster_has_meters);
        self.sort_times(wants_dates || has_entries)?;
        self.take_first(Field::TimeOfDay, &self.named_rivals(Field::TimeOfDay))?;
        if self.mapping.is_native {
            self.take_first(Field::Time, &self.rivals(Field::Time))?;
            self.take_first(Field::Age, &self.rivals(Field::Age))?;
            self.set_ruler();
            return Ok(());
        }
        let hinted = self.hinted_dates();
        self.choose_named_time(&hinted)?;
        let has_named_time = self.mapping.of(Field::Time).is_some();
        let dates = self.mapping.of(Field::Time).or(hinted.first().map(|c| c.column));
        let along = dates.and_then(|dates| Ruler::dates(dates, &self.survey.rows, self.options));
        self.judge_hinted_ages();
        if self.is_open(Field::Age) {
            if !wants_dates && !self.options.between {
                self.judge_ages(dates.is_some(), along)?;
            }
            // A file that its dates suffice for keeps its clock, whatever else it holds.
            let is_dated = wants_dates
                || (dates.is_some() && has_entries && !setting.roster_has_meters)
                || (has_named_time && (self.options.partial || self.has_start_rows()));
            let rivals =
                if is_dated { self.named_rivals(Field::Age) } else { self.rivals(Field::Age) };
            self.take_first(Field::Age, &rivals)?;
        }
        if self.is_open(Field::Time) && (wants_dates || self.mapping.of(Field::Age).is_none()) {
            self.take_first(Field::Time, &hinted)?;
            self.choose_hour();
        } else if let Some(dates) = dates.filter(|_| self.is_open(Field::Time) && along.is_some()) {
            self.mapping.witness = Some(dates);
            self.mapping
                .explain(dates, "the ages are read, and these dates only check their order");
        }
        self.set_ruler();
        Ok(())
    }

    fn set_ruler(&mut self) {
        let (sample, options) = (&self.survey.rows, self.options);
        let ages = self.mapping.of(Field::Age);
        let is_gaps = options.between || ages.is_some_and(|ages| vocabulary::names_gaps(ages.name));
        let by_date = || Ruler::dates(self.mapping.of(Field::Time)?, sample, options);
        self.ruler = match ages {
            _ if is_gaps => Ruler::Lines,
            Some(ages) if ages.fills_most(sample) => Ruler::numbers(ages, sample, options),
            _ => by_date().unwrap_or(Ruler::Lines),
        };
    }

    /// A column named "time" may hold dates, ages or hours of the day.
    fn sort_times(&mut self, wants_dates: bool) -> Result<(), Invalid> {
        let has_ages = !self.is_open(Field::Age) || !self.named_rivals(Field::Age).is_empty();
        let times = self.named_rivals(Field::Time);
        for time in times.iter().filter(|c| vocabulary::names_age_or_date(c.column.name)) {
            let is_other_date = |c: &Column| *c != time.column && c.holds_dates(self.rows);
            let has_date = self.mapping.of(Field::Time).is_some()
                || self.rivals(Field::Time).iter().any(|c| is_other_date(&c.column));
            let field = self.meaning_of_time(time.column, wants_dates, has_ages, has_date)?;
            let Some(field) = field else {
                self.candidates.retain(|c| c.column != time.column);
                continue;
            };
            for own in self.candidates.iter_mut().filter(|c| c.column == time.column) {
                own.field = field;
                own.rank = if field == Field::Age { Rank::Usual } else { own.rank };
            }
        }
        Ok(())
    }

    fn meaning_of_time(
        &mut self,
        column: Column,
        wants_dates: bool,
        has_ages: bool,
        has_date: bool,
    ) -> Result<Option<Field>, Invalid> {
        let rows = self.rows;
        if column.holds(rows, |cell| date::time_of_day(cell.text).is_some()) {
            return Ok(Some(Field::TimeOfDay));
        } else if has_date
            && column.holds(rows, |cell| date::compact_time(cell.text).is_some())
            && column.first_values(rows).any(|cell| cell.text.starts_with('0'))
        {
            let (name, option) = (quoted(column.name), self.option(Field::TimeOfDay, column));
            self.mapping.explain(column, "its six digits look like hours of the day, and not ages");
            self.remarks
                .notes
                .push(format!("{name} looks like hours of the day; {option} reads them"));
            return Ok(None);
        }
        // By the majority, so that one bad cell is reported as such.
        let sample = column.cells(rows).take(SAMPLE_ROWS);
        let numbers = sample.clone().filter(|(_, cell)| number::is_number(*cell)).count();
        if 2 * numbers <= sample.clone().count() {
            return Ok(Some(Field::Time));
        }
        if !column.cells(rows).all(|(_, cell)| date::is_recent_number(cell.text)) {
            return Ok(Some(Field::Age));
        }
        if let Some((place, cell)) = sample.clone().next().filter(|_| !wants_dates && !has_ages) {
            self.remarks.ask(format!(
                "{place}: {} holds numbers such as {}, which could be dates or ages; say which \
                 with {} or {}",
                quoted(column.name),
                quoted(cell.text),
                self.option(Field::Time, column),
                self.option(Field::Age, column)
            ))?;
        }
        Ok(Some(Field::Time))
    }

    /// The columns that hold dates which differ within units, the likeliest first.
    fn hinted_dates(&self) -> Vec<Candidate<'a>> {
        let sample = &self.survey.rows;
        let is_claimed = |column: Column| {
            let claims = |c: &&Candidate| c.column == column && c.rank < Rank::Possible;
            self.candidates.iter().any(|c| claims(&c))
        };
        let hinted = self.mapping.unread().take(MOST_JUDGED).filter_map(|column| {
            let rank = hints::event_date(column.name)?;
            let constancy = self.survey.constancy(column, Ruler::Lines);
            let is_fact = |c: &Candidate| {
                c.column == column && matches!(c.field, Field::InService | Field::Retired)
            };
            let describes_unit = constancy.changes == 0 && self.candidates.iter().any(is_fact);
            let is_sparse = !column.fills_most(sample) || constancy.is_shown_by(8);
            let rank = Rank::Hint(rank + if is_sparse { 10 } else { 0 });
            (column.holds_dates(sample) && !is_claimed(column) && !describes_unit)
                .then_some(Candidate { field: Field::Time, rank, column })
        });
        let mut hinted: Vec<_> = hinted.collect();
        hinted.sort_by_key(|c| c.rank);
        hinted
    }

    /// A date that is the same in all of a unit's rows is that of the export or of the unit.
    fn choose_named_time(&mut self, hinted: &[Candidate<'a>]) -> Result<(), Invalid> {
        let varies = |c: &&Candidate| self.survey.constancy(c.column, Ruler::Lines).changes > 0;
        let varying = hinted.iter().find(varies).copied();
        for named in self.named_rivals(Field::Time) {
            let is_constant = self.survey.constancy(named.column, Ruler::Lines).is_shown_by(3);
            let has_ages = !self.rivals(Field::Age).is_empty() || !self.is_open(Field::Age);
            if let Some(other) =
                varying.filter(|_| is_constant && !has_ages && self.is_open(Field::Time))
            {
                self.ask_which(Field::Time, &[other.column, named.column])?;
                self.pass_over(named, "it is the same in all of a unit's rows");
            }
        }
        let is_open = self.is_open(Field::Time);
        self.take_first(Field::Time, &self.named_rivals(Field::Time))?;
        let is_bare = |dates: &Column| hints::event_date(dates.name) > Some(2);
        let nearer = hinted.first().filter(|c| c.rank == Rank::Hint(0) && is_open);
        if let Some((nearer, _)) = nearer.zip(self.mapping.of(Field::Time).filter(is_bare)) {
            self.warn_unread(nearer.column, Field::Time);
        }
        Ok(())
    }

    /// SAP follows each date with its hour, under a header of the same words.
    fn choose_hour(&mut self) {
        let Some(dates) = self.mapping.of(Field::Time).filter(|_| self.is_open(Field::TimeOfDay))
        else {
            return;
        };
        let next = self.mapping.unread().find(|column| column.index == dates.index.wrapping_add(1));
        let has_hours = |column: &Column| {
            let words = Words::of(column.name);
            words.mentions("time zeit heure hora")
                && !words.mentions("down labo travel total spent")
                && column.holds(self.rows, |cell| date::time_of_day(cell.text).is_some())
        };
        if let Some(hours) = next.filter(has_hours) {
            self.mapping.take(Field::TimeOfDay, hours);
        }
    }

    pub fn has_start_rows(&self) -> bool {
        let types = self.rivals(Field::Type).into_iter().map(|c| c.column);
        types.chain(self.mapping.of(Field::Type)).any(|column| {
            let mut values = column.first_values(self.rows);
            values.any(|cell| vocabulary::kind(cell.text) == Some(Kind::Start))
        })
    }

    /// A hint needs numbers below it. A "current" meter that rises from row to row is the age.
    fn judge_hinted_ages(&mut self) {
        let (sample, survey) = (&self.survey.rows, &self.survey);
        for column in self.mapping.unread().take(MOST_JUDGED) {
            if let Some(field) = hints::bound(column.name).filter(|_| !column.holds_dates(sample)) {
                self.candidates.push(Candidate { field, rank: Rank::Hint(1), column });
            }
        }
        let is_reading =
            |c: &Candidate| matches!(c.field, Field::Age | Field::EntryAge | Field::EndAge);
        self.candidates
            .retain(|c| !(c.rank.is_hint() && is_reading(c)) || c.column.holds_numbers(sample));
        for c in self.candidates.iter_mut().filter(|c| c.field == Field::EndAge) {
            if survey.constancy(c.column, Ruler::Lines).changes > 0 {
                (c.field, c.rank) = (Field::Age, Rank::Hint(2));
            }
        }
    }

    /// An age rises with the date.
    fn judge_ages(&mut self, is_dated: bool, along: Option<Ruler>) -> Result<(), Invalid> {
        let rivals = self.rivals(Field::Age);
        let varies = |c: &Candidate| {
            let constancy = self.survey.constancy(c.column, Ruler::Lines);
            constancy.changes > 0 && !constancy.is_nearly_shown()
        };
        let has_varying = rivals.iter().any(varies);
        for c in rivals.into_iter().take(MOST_JUDGED) {
            let name = quoted(c.column.name);
            let constancy = self.survey.constancy(c.column, along.unwrap_or(Ruler::Lines));
            if vocabulary::names_gaps(c.column.name) || !c.column.holds_numbers(&self.survey.rows) {
                continue;
            } else if (constancy.is_shown_by(2) && (is_dated || has_varying))
                || (has_varying && constancy.is_nearly_shown())
            {
                let why = "is the same in all of a unit's rows, so it describes the unit";
                self.pass_over(c, format!("it {why}"));
                self.remarks.notes.push(format!("{name} {why}, and is not the age of its events"));
            } else if let Some(along) = along.filter(|_| !hints::names_meter(c.column.name)) {
                self.judge_amounts(c, along)?;
            }
        }
        Ok(())
    }

    /// Hours of labour rise and fall at random, and times between failures with the waits.
    fn judge_amounts(&mut self, candidate: Candidate, along: Ruler) -> Result<(), Invalid> {
        let (column, sample) = (candidate.column, &self.survey.rows);
        let amounts = Ruler::numbers(column, sample, self.options);
        let steps = self.survey.steps(along, amounts);
        let falls = steps.iter().filter(|(_, before, after)| after < before).count();
        let rises = steps.iter().filter(|(_, before, after)| after > before).count();
        let span = |ruler: Ruler| {
            let points = sample.iter().filter_map(|&row| ruler.at(row));
            points.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)))
        };
        let is_small = Words::of(column.name).is("hours hrs timehours timehrs")
            && span(amounts).1 <= MOST_LABOUR_HOURS
            && span(along).1 - span(along).0 > TWO_MONTHS;
        let is_erratic = falls >= if is_small { 1 } else { 3 } && 4 * falls >= falls + rises;
        let (name, as_age) = (quoted(column.name), self.option(Field::Age, column));
        if is_erratic && follows_waits(&steps) {
            return self.remarks.ask(format!(
                "{name} rises and falls with the wait since a unit's last row; if it holds times \
                 between failures, add --between, and to read the dates instead, --column age="
            ));
        } else if is_erratic {
            let why = format!("falls {falls} times and rises {rises} times from date to date");
            self.pass_over(candidate, format!("it {why}, and an age only rises"));
            self.remarks.warnings.push(format!(
                "within units {name} {why}, so it is not read as the age; if it is, add {as_age}"
            ));
        } else if steps.is_empty() && self.options.in_service.is_some() {
            self.remarks.warnings.push(format!(
                "{name} is read as the age at each event, and the dates are not; if it describes the \
                 unit or a person, add --column age="
            ));
        } else if is_small {
            self.remarks.warnings.push(format!(
                "{name} is read as the units' age, but is as small as hours of labour; if that is \
                 what it holds, add --column age="
            ));
        }
        Ok(())
    }
}

/// Whether a longer wait nearly always goes with a greater amount.
fn follows_waits(steps: &[(f64, f64, f64)]) -> bool {
    let steps = &steps[..steps.len().min(200)];
    let pairs = steps.iter().enumerate().flat_map(|(i, a)| steps[..i].iter().map(move |b| (a, b)));
    let products = pairs.map(|(a, b)| (a.0 - b.0) * (a.2 - b.2));
    let (with, against) =
        products.fold((0, 0), |(w, a), p| (w + usize::from(p > 0.0), a + usize::from(p < 0.0)));
    with >= 10 && with >= 4 * against
}
