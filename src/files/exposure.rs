//! The starts, ends and quiet units that a file implies or its options add.

use foldhash::HashSet;
use indexmap::IndexMap;
use jiff::{SignedDuration, Timestamp};

use super::gather::{InService, UnitKey};
use super::options::{FleetRules, Options};
use super::remarks::Remarks;
use super::table::Table;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};

/// Each unit's events that are not retracted, with their lines.
type Units<'a> =
    IndexMap<(&'a str, &'a str), Vec<(&'a Event, Option<usize>)>, foldhash::fast::RandomState>;

fn units(table: &Table) -> Units<'_> {
    let events = table.ledger.events().iter().zip(&table.lines);
    let mut units = Units::default();
    for ((event, &line), stands) in events.zip(table.ledger.standing()) {
        if stands {
            units.entry((&event.fleet, &event.unit)).or_default().push((event, line));
        }
    }
    units
}

fn mark(
    (fleet, unit): (&str, &str),
    kind: Kind,
    age: Option<f64>,
    time: Option<Timestamp>,
) -> Event {
    Event { fleet: fleet.into(), unit: unit.into(), kind, age, time, ..Event::default() }
}

pub fn complete(
    table: &mut Table,
    in_service: &InService,
    options: &Options,
    rules: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<(), Invalid> {
    let add = |table: &mut Table, events: Vec<Event>| {
        events.into_iter().try_for_each(|event| table.add(event, None, rules).map(drop))
    };
    if !in_service.is_empty() || options.in_service.is_some() {
        add(table, starts(table, in_service, options))?;
    }
    if !options.partial {
        check_calendars_start(table)?;
    }
    if let Some(age) = options.end_age {
        add(table, ends(table, age, remarks)?)?;
    }
    if let Some(size) = options.fleet_size {
        add(table, quiet_units(table, size, options, remarks)?)?;
    }
    Ok(())
}

/// A `start` on its in-service date for each unit that has none of its own.
fn starts(table: &Table, in_service: &InService, options: &Options) -> Vec<Event> {
    let units = units(table);
    let listed = in_service.iter().map(|((fleet, unit), date)| ((&**fleet, &**unit), date.0));
    let is_listed =
        |key: &(&str, &str)| in_service.contains_key::<UnitKey>(&(key.0.into(), key.1.into()));
    let others = units.keys().filter(|key| !is_listed(key));
    let dated = listed.chain(others.filter_map(|&key| Some((key, options.in_service?))));
    // A return from retirement is not the start of the unit's record.
    let has_start = |key| {
        let of_kind =
            |kind| units.get(&key).into_iter().flatten().filter(move |e| e.0.kind == kind);
        let is_return = |start: &Event| {
            of_kind(Kind::Retire)
                .any(|retire| retire.0.time.is_some() && retire.0.time < start.time)
        };
        of_kind(Kind::Start).any(|start| !is_return(start.0))
    };
    dated
        .filter(|&(key, date)| !has_start(key) && options.as_of.is_none_or(|as_of| date <= as_of))
        .map(|(key, date)| mark(key, Kind::Start, None, Some(date)))
        .collect()
}

fn check_calendars_start(table: &Table) -> Result<(), Invalid> {
    let starts = table.ledger.events().iter().filter(|event| event.kind == Kind::Start);
    let started: HashSet<_> = starts.map(|event| &event.fleet).collect();
    let mut calendars = table.clocks.iter().filter(|(_, clock)| **clock == Clock::Calendar);
    match calendars.find(|(fleet, _)| !started.contains(fleet)) {
        None => Ok(()),
        Some((fleet, _)) => Err(Invalid(format!(
            "fleet {} has dates, but nothing says when its units entered service; add `start` \
             rows, name a column with --column in_service=HEADER, or give one date for all with \
             --in-service DATE",
            quoted(fleet)
        ))),
    }
}

/// An `end` at `age` for each unit that does not end by itself.
fn ends(table: &Table, age: f64, remarks: &mut Remarks) -> Result<Vec<Event>, Invalid> {
    let (mut ends, mut own_ends) = (Vec::new(), 0);
    for (&key, events) in &units(table) {
        let clock = table.clocks[key.0];
        let summary = UnitSummary::fold(clock, events.iter().map(|(event, _)| *event));
        let last_age = summary.last_age();
        let mut last = events.iter().filter(|e| summary.observed_age(clock, e.0) == Some(last_age));
        if summary.is_retired()
            || summary.has_ended()
            || last.clone().any(|(event, _)| event.kind == Kind::End)
        {
            own_ends += usize::from(last_age != age);
        } else if last_age > age {
            let place =
                last.find_map(|e| e.1).map(|line| format!("line {line}: ")).unwrap_or_default();
            let unit = quoted(key.1);
            return Err(Invalid(format!(
                "{place}unit {unit} is at age {last_age}, past --end-age {age}"
            )));
        } else if clock == Clock::Usage {
            ends.push(mark(key, Kind::End, Some(age), None));
        } else if let Some(since) = summary.in_service_since() {
            let time = days_after(since, age - summary.entry_age())?;
            ends.push(mark(key, Kind::End, None, Some(time)));
        }
    }
    if own_ends > 0 {
        remarks.warnings.push(format!(
            "units that keep an end of their own instead of --end-age: {own_ends}; if those rows \
             do not end observation, add --type-value VALUE=usage"
        ));
    }
    Ok(ends)
}

fn days_after(time: Timestamp, days: f64) -> Result<Timestamp, Invalid> {
    let span = SignedDuration::from_micros((days * 86_400e6).round() as i64);
    time.checked_add(span).map_err(|_| Invalid("--end-age, in days, is past the year 9999".into()))
}

/// The events of the units that bring the fleet up to `size`.
fn quiet_units(
    table: &Table,
    size: usize,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Event>, Invalid> {
    let (Some((fleet, &clock)), 1) = (table.clocks.first_key_value(), table.clocks.len()) else {
        let count = table.clocks.len();
        return Err(Invalid(format!(
            "--fleet-size needs a file of one fleet, and this has {count}"
        )));
    };
    let units = units(table);
    let Some(missing) = size.checked_sub(units.len()) else {
        let count = units.len();
        return Err(Invalid(format!("the file has {count} units, more than --fleet-size {size}")));
    };
    let summaries = units.values().map(|all| UnitSummary::fold(clock, all.iter().map(|e| e.0)));
    let unknown =
        |what| Invalid(format!("--fleet-size needs {what} for the units that have no row"));
    let marks = match clock {
        _ if missing == 0 => Vec::new(),
        Clock::Usage => {
            let mut last_rows = units.values().map(|all| all.iter().any(|e| e.0.kind == Kind::End));
            let shared =
                common(summaries.map(|unit| unit.last_age())).filter(|_| last_rows.all(|e| e));
            let age = options.end_age.or(shared).ok_or_else(|| unknown("--end-age"))?;
            vec![(Kind::End, Some(age), None)]
        }
        Clock::Calendar => {
            let shared = common(summaries.map(|unit| unit.in_service_since())).flatten();
            let since = options.in_service.or(shared).ok_or_else(|| unknown("--in-service"))?;
            let until = options.end_age.map(|age| days_after(since, age)).transpose()?;
            let end = until.map(|until| (Kind::End, None, Some(until)));
            [(Kind::Start, None, Some(since))].into_iter().chain(end).collect()
        }
    };
    remarks.notes.push(format!("units added without failures, named \"unlisted-N\": {missing}"));
    let names = (1..).map(|number: usize| format!("unlisted-{number}"));
    let names = names.filter(|name| !units.contains_key(&(&**fleet, &**name))).take(missing);
    let marks = &marks;
    let events = |name: String| {
        marks.iter().map(move |&(kind, age, time)| mark((fleet, &name), kind, age, time))
    };
    Ok(names.flat_map(events).collect())
}

/// The value, when all are the same.
fn common<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    values.next().filter(|first| values.all(|value| value == *first))
}
