//! Rows to a ledger of events, with all that spans rows: clocks, running ages and bad rows.

use std::collections::BTreeMap;

use compact_str::CompactString;
use foldhash::HashMap;
use jiff::Timestamp;

use super::facts::{Facts, UnitKey, Units};
use super::grid::{Place, Row};
use super::meters::Reading;
use super::options::{FleetRules, Options};
use super::orders::Orders;
use super::overlap::Overlap;
use super::remarks::Remarks;
use super::row::{RowMeaning, RowReader};
use super::table::Table;
use crate::event::attributes::Attributes;
use crate::event::draft::{Invalid, check_not_ahead};
use crate::event::{Clock, DEFAULT_FLEET, Event, Kind};

/// How many skipped rows are shown.
const SHOWN_SKIPS: usize = 5;
const INVALID: &str = "a bad row";
const REPEATED: &str = "a repeat of an id";
const TOO_LATE: &str = "after --as-of";
const OVERLAP: &str = "also in an earlier file or sheet";
const TOO_EARLY: &str = "before --records-from";
const UNPLACED: &str = "planned work with no unit, or with no age or past date";

/// Each fleet, and whether it has dates and no ages, which only a calendar clock can read.
pub fn dated_fleets(reader: &RowReader, rows: &[Row]) -> BTreeMap<CompactString, bool> {
    let mut seen: BTreeMap<CompactString, (bool, bool)> = BTreeMap::new();
    for (fleet, has_date, has_age) in rows.iter().filter_map(|&row| reader.glance(row)) {
        let (dates, ages) = seen.entry(fleet.unwrap_or(DEFAULT_FLEET.into())).or_default();
        *dates |= has_date;
        *ages |= has_age;
    }
    seen.into_iter().map(|(fleet, seen)| (fleet, seen == (true, false))).collect()
}

/// What the rows came to.
#[derive(Default)]
pub struct Gathered<'r> {
    pub table: Table,
    pub units: Units,
    pub orders: Orders<'r>,
    pub readings: Vec<Reading>,
    /// The positions of ends that have a count, with it.
    pub counted_ends: Vec<(usize, f64)>,
    /// Some failures lie after `--as-of`.
    pub has_later_failures: bool,
}

pub struct Gatherer<'a, 'r> {
    pub rules: &'a dyn Fn(&str) -> FleetRules,
    pub options: &'a Options,
    pub between: bool,
    /// The rows mean what the daemon would take them to.
    pub is_native: bool,
    pub has_orders: bool,
    /// An `end_age` is a present reading.
    pub runs_on: bool,
    pub gathered: Gathered<'r>,
    pub memory: Memory<'r>,
}

/// What one row leaves for the next.
#[derive(Default)]
pub struct Memory<'r> {
    overlap: Overlap<'r>,
    /// The position of the event that the last row gave or joined, where a further line may follow.
    above: Option<usize>,
    /// Under `between`, each unit's age and time at its last row.
    running: HashMap<UnitKey, (f64, Option<Timestamp>)>,
    /// The last row's attributes, whose memory the next row shares if it has the same.
    last_attributes: Attributes,
    /// The rows with attributes that cannot be used, and what is wrong with the first.
    unusable: Option<(usize, String)>,
}

impl<'r> Gatherer<'_, 'r> {
    pub fn add_rows(
        &mut self,
        reader: &RowReader,
        rows: &[Row<'r>],
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let (mut skipped, mut shown) = (0, String::new());
        for &row in rows {
            let place = row.place();
            let Err(cause) = reader.read(row).and_then(|row| self.add(row, place, remarks)) else {
                continue;
            };
            if self.between && self.options.skip_invalid {
                return Err(Invalid(format!(
                    "{place}: {cause}; a time between failures cannot be skipped, as the unit's \
                     later ages rest on it"
                )));
            }
            skipped += 1;
            if skipped <= SHOWN_SKIPS && !self.options.skip_invalid {
                remarks.ask(format!("{place}: {cause}"))?;
            } else if skipped <= SHOWN_SKIPS {
                shown.push_str(&format!("\n  {place}: {cause}"));
            }
            remarks.account.leave_out(INVALID, place);
        }
        if skipped > 0 && self.options.skip_invalid {
            remarks
                .warnings
                .push(format!("skipped {skipped} of {} rows as invalid:{shown}", rows.len()));
        }
        if let Some((count, first)) = &self.memory.unusable {
            remarks
                .warnings
                .push(format!("rows with attributes that were left out: {count}; {first}"));
        }
        let notes = [
            (REPEATED, "rows that repeat an id, counted once"),
            (OVERLAP, "rows that are also in an earlier file or sheet, counted once"),
            (TOO_LATE, "rows after --as-of, left out"),
            (TOO_EARLY, "rows before --records-from, left out"),
            (UNPLACED, "rows of planned work with no unit, or with no age or past date, left out"),
        ];
        for (cause, note) in notes {
            if let count @ 1.. = remarks.account.count(cause) {
                remarks.notes.push(format!("{note}: {count}"));
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        row: RowMeaning<'r>,
        place: Place<'r>,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let RowMeaning { mut draft, facts, is_listing, order, may_continue, witnessed } = row;
        let above = self.memory.above.take().filter(|_| may_continue);
        let is_planned = draft.kind == Some(Kind::Usage) && !self.is_native;
        if is_planned && draft.unit.is_none() {
            remarks.account.leave_out(UNPLACED, place);
            return Ok(());
        } else if draft.unit.is_none() && draft.kind != Some(Kind::Retract) && !self.is_native {
            let remedy = "--skip-invalid or --where 'HEADER!=' leaves such rows out";
            return Err(Invalid(format!("unit is missing; {remedy}")));
        }
        let credit = draft.cost.filter(|cost| *cost < 0.0 && !self.is_native);
        draft.cost = credit.map(f64::abs).or(draft.cost);
        let count = draft.count;
        let mut event = draft.validate()?;
        event.cost = event.cost.map(|cost| credit.unwrap_or(cost));
        let clock = (self.rules)(&event.fleet).clock;
        let ahead = |field, time| match self.options.present().filter(|_| clock == Clock::Calendar)
        {
            Some(now) => check_not_ahead(field, time, now)
                .map_err(|cause| Invalid(format!("{cause}; correct it, or give --as-of"))),
            None => Ok(()),
        };
        let is_unplaced = is_planned
            && match clock {
                Clock::Usage => event.age.is_none() && !self.between,
                Clock::Calendar => event.time.is_none() || ahead("time", event.time).is_err(),
            };
        if !is_unplaced {
            ahead("time", event.time)?;
        }
        ahead("in_service", facts.in_service)?;
        self.note_attributes(&mut event.attributes, place);
        let when = event
            .time
            .or_else(|| Timestamp::from_second((witnessed? * 86_400.0).round() as i64).ok());
        let is_early = when.zip(self.options.records_from).is_some_and(|(time, from)| {
            time < from && matches!(event.kind, Kind::Failure | Kind::Usage)
        });
        let is_bare = is_listing || is_unplaced || is_early;
        if is_bare || facts != Facts::default() {
            let key = (event.fleet.clone(), event.unit.clone());
            let unit = self.gathered.units.add(key, facts, place)?;
            unit.spans.extend(facts.entry_age.zip(event.age));
            unit.runs_on = self.runs_on;
            unit.has_dated_rows |= !is_listing;
            unit.listed_on = unit.listed_on.or(is_listing.then_some(place.line));
            if is_bare && !event.attributes.is_empty() {
                unit.attributes = unit.attributes.merged(&event.attributes);
            }
        }
        if self.between && !is_listing {
            self.accumulate(&mut event)?;
        }
        let is_late = when.zip(self.options.as_of).is_some_and(|(time, as_of)| time > as_of);
        self.gathered.has_later_failures |= is_late && event.kind == Kind::Failure;
        let day = when.map(|time| time.as_second() as f64 / 86_400.0);
        let is_repeat = (place.label.filter(|_| !self.between && !is_listing))
            .is_some_and(|label| self.memory.overlap.repeats(label, &event, order, day));
        let causes = [
            (is_late, TOO_LATE),
            (is_early, TOO_EARLY),
            (is_unplaced, UNPLACED),
            (is_repeat, OVERLAP),
        ];
        let Gathered { table, orders, .. } = &mut self.gathered;
        if let Some((_, cause)) = causes.into_iter().find(|cause| cause.0) {
            remarks.account.leave_out(cause, place);
        } else if above.is_some_and(|above| orders.resume(above, &event, place, table, remarks)) {
            self.memory.above = above;
        } else if !is_listing {
            let is_failure = event.kind == Kind::Failure;
            let order = order.filter(|_| is_failure);
            let (key, next) = (order.map(|order| Orders::key(order, &event)), table.lines.len());
            self.keep((event, day), order, count, place, remarks)?;
            // Without numbers, a row can be continued only through merged cells.
            let own = (is_failure && !self.has_orders && self.gathered.table.lines.len() > next)
                .then_some(next);
            self.memory.above = key.and_then(|key| self.gathered.orders.position(key)).or(own);
        }
        Ok(())
    }

    fn keep(
        &mut self,
        (event, day): (Event, Option<f64>),
        order: Option<&'r str>,
        count: Option<f64>,
        place: Place,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let Gathered { table, orders, readings, counted_ends, .. } = &mut self.gathered;
        if order.is_some_and(|order| orders.join(order, (&event, day), place, table, remarks)) {
            return Ok(());
        }
        let (position, kind) = (table.lines.len(), event.kind);
        let is_metered = (self.rules)(&event.fleet).clock == Clock::Usage && !self.between;
        let reading = day.zip(event.age).filter(|_| is_metered && kind != Kind::Start);
        let key = order.map(|order| Orders::key(order, &event));
        let added = table.add(event, Some(place), self.rules);
        if added != Ok(true) {
            orders.forget(key, position);
            return added.map(|_| remarks.account.leave_out(REPEATED, place));
        }
        readings.extend(reading.map(|(day, age)| Reading { position, day, age }));
        counted_ends.extend(count.filter(|&n| kind == Kind::End && n > 1.0).map(|n| (position, n)));
        Ok(())
    }

    fn note_attributes(&mut self, attributes: &mut Attributes, place: Place) {
        let Memory { unusable, last_attributes, .. } = &mut self.memory;
        if let Some(why) = attributes.left_out() {
            unusable.get_or_insert_with(|| (0, format!("{place}: {why}"))).0 += 1;
        }
        if attributes == last_attributes {
            attributes.clone_from(last_attributes);
        } else {
            last_attributes.clone_from(attributes);
        }
    }

    /// Turns the time since the unit's previous row into an age.
    fn accumulate(&mut self, event: &mut Event) -> Result<(), Invalid> {
        let Some(gap) = event.age else { return Ok(()) };
        let (age, time) =
            self.memory.running.entry((event.fleet.clone(), event.unit.clone())).or_default();
        if event.time.is_some() && event.time < *time {
            return Err(Invalid("times between failures must be listed oldest first".into()));
        }
        (*age, *time) = (*age + gap, event.time.or(*time));
        event.age = Some(*age);
        if age.is_finite() { Ok(()) } else { Err(Invalid("the ages add up to infinity".into())) }
    }
}
