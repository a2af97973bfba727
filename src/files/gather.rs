//! Rows to a ledger of events, with all that spans rows: clocks, running ages and bad rows.

use std::collections::BTreeMap;

use compact_str::CompactString;
use foldhash::HashMap;
use indexmap::IndexMap;
use jiff::Timestamp;

use super::grid::Row;
use super::options::{FleetRules, Options};
use super::remarks::Remarks;
use super::row::{RowMeaning, RowReader};
use super::table::Table;
use crate::event::draft::{Invalid, check_not_ahead};
use crate::event::limits::quoted;
use crate::event::{Clock, DEFAULT_FLEET, Event};

/// How many skipped rows are shown.
const SHOWN_SKIPS: usize = 5;

/// A fleet and a unit.
pub type UnitKey = (CompactString, CompactString);
/// Each unit's date from the in-service column, with the line that first gave it.
pub type InService = IndexMap<UnitKey, (Timestamp, usize), foldhash::fast::RandomState>;

/// The fleets that have dates and no ages, which only a calendar clock can read.
pub fn dated_fleets(reader: &RowReader, rows: &[Row]) -> Vec<CompactString> {
    let mut seen: BTreeMap<CompactString, (bool, bool)> = BTreeMap::new();
    for (fleet, has_date, has_age) in rows.iter().filter_map(|&row| reader.glance(row)) {
        let (dates, ages) = seen.entry(fleet.unwrap_or(DEFAULT_FLEET.into())).or_default();
        *dates |= has_date;
        *ages |= has_age;
    }
    seen.into_iter().filter(|(_, seen)| *seen == (true, false)).map(|(fleet, _)| fleet).collect()
}

pub struct Gatherer<'a> {
    pub rules: &'a dyn Fn(&str) -> FleetRules,
    pub options: &'a Options,
    pub between: bool,
    pub table: Table,
    pub in_service: InService,
    /// Under `between`, each unit's age and time at its last row.
    running: HashMap<UnitKey, (f64, Option<Timestamp>)>,
    repeated: usize,
    too_late: usize,
}

impl<'a> Gatherer<'a> {
    pub fn new(rules: &'a dyn Fn(&str) -> FleetRules, options: &'a Options, between: bool) -> Self {
        let (table, in_service, running) = Default::default();
        Self { rules, options, between, table, in_service, running, repeated: 0, too_late: 0 }
    }

    pub fn add_rows(
        &mut self,
        reader: &RowReader,
        rows: &[Row],
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let (mut skipped, mut shown) = (0, String::new());
        for &row in rows {
            let line = row.line();
            let Err(cause) = reader.read(row).and_then(|entry| self.add(entry, line)) else {
                continue;
            };
            if !self.options.skip_invalid {
                return Err(Invalid(format!("line {line}: {cause}")));
            }
            if self.between {
                return Err(Invalid(format!(
                    "line {line}: {cause}; a time between failures cannot be skipped, as the \
                     unit's later ages rest on it"
                )));
            }
            skipped += 1;
            if skipped <= SHOWN_SKIPS {
                shown.push_str(&format!("\n  line {line}: {cause}"));
            }
        }
        if skipped > 0 {
            remarks
                .warnings
                .push(format!("skipped {skipped} of {} rows as invalid:{shown}", rows.len()));
        }
        if self.repeated > 0 {
            remarks.notes.push(format!("rows that repeat an id, counted once: {}", self.repeated));
        }
        if self.too_late > 0 {
            remarks.notes.push(format!("rows after --as-of, left out: {}", self.too_late));
        }
        Ok(())
    }

    fn add(&mut self, entry: RowMeaning, line: usize) -> Result<(), Invalid> {
        let mut event = entry.draft.validate()?;
        if let Some(now) = self.options.present()
            && (self.rules)(&event.fleet).clock == Clock::Calendar
        {
            check_not_ahead("time", event.time, now)
                .and_then(|()| check_not_ahead("in_service", entry.in_service, now))
                .map_err(|cause| Invalid(format!("{cause}; correct it, or give --as-of")))?;
        }
        if let Some(date) = entry.in_service {
            let key = (event.fleet.clone(), event.unit.clone());
            let &mut (known, known_line) = self.in_service.entry(key).or_insert((date, line));
            if known != date {
                let unit = quoted(&event.unit);
                return Err(Invalid(format!(
                    "unit {unit} has another in_service on line {known_line}"
                )));
            }
        }
        if entry.is_listing {
            return Ok(());
        }
        if self.between {
            self.accumulate(&mut event)?;
        }
        if event.time.zip(self.options.as_of).is_some_and(|(time, as_of)| time > as_of) {
            self.too_late += 1;
            return Ok(());
        }
        let is_new = self.table.add(event, Some(line), self.rules)?;
        self.repeated += usize::from(!is_new);
        Ok(())
    }

    /// Turns the time since the unit's previous row into an age.
    fn accumulate(&mut self, event: &mut Event) -> Result<(), Invalid> {
        let Some(gap) = event.age else { return Ok(()) };
        let (age, time) =
            self.running.entry((event.fleet.clone(), event.unit.clone())).or_default();
        if event.time.is_some() && event.time < *time {
            return Err(Invalid("times between failures must be listed oldest first".into()));
        }
        (*age, *time) = (*age + gap, event.time.or(*time));
        event.age = Some(*age);
        if age.is_finite() { Ok(()) } else { Err(Invalid("the ages add up to infinity".into())) }
    }
}

impl Table {
    /// Adds an event that its fleet's clock can read, and says whether it is new.
    pub(super) fn add(
        &mut self,
        event: Event,
        line: Option<usize>,
        rules: &dyn Fn(&str) -> FleetRules,
    ) -> Result<bool, Invalid> {
        let FleetRules { clock, max_age } = rules(&event.fleet);
        if clock == Clock::Usage && event.age.is_none() && event.time.is_some() {
            let hint = "age is missing; to age every unit by its dates, add --clock calendar";
            event.check_clock(clock, max_age).map_err(|_| Invalid(hint.into()))?;
        }
        event.check_clock(clock, max_age)?;
        if !self.clocks.contains_key(&event.fleet) {
            self.clocks.insert(event.fleet.clone(), clock);
        }
        let is_new = self.ledger.add(event).map_err(|conflict| {
            Invalid(format!("{conflict}; if the column does not identify events, add --column id="))
        })?;
        if is_new {
            self.lines.push(line);
        }
        Ok(is_new)
    }
}
