//! The starts, ends and quiet units that a file implies or its options add.

mod listed;

use foldhash::HashSet;
use indexmap::IndexMap;
use jiff::{SignedDuration, Timestamp};

use super::facts;
use super::options::{FleetRules, Options};
use super::remarks::Remarks;
use super::room;
use super::table::Table;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};

/// The most units that options and counts may add.
pub const MOST_UNITS: usize = 10_000_000;

/// How the names of the units that `--fleet-size` adds begin.
pub const UNLISTED: &str = "unlisted-";

/// A unit's events that are not retracted, with their positions in the ledger.
type History<'a> = [(&'a Event, usize)];
type Units<'a> = IndexMap<(&'a str, &'a str), Vec<(&'a Event, usize)>, foldhash::fast::RandomState>;
/// The kinds, ages and times of events to add.
type Marks = Vec<(Kind, Option<f64>, Option<Timestamp>)>;

fn units(table: &Table) -> Units<'_> {
    let events = table.ledger.events().iter().zip(0..);
    let mut units = Units::default();
    for ((event, position), stands) in events.zip(table.ledger.standing()) {
        if stands {
            units.entry((&event.fleet, &event.unit)).or_default().push((event, position));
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

/// `counted_ends` are the positions of the ends that have a count, with it.
pub fn complete(
    table: &mut Table,
    listed: &facts::Units,
    counted_ends: &[(usize, f64)],
    options: &Options,
    rules: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<(), Invalid> {
    let add = |table: &mut Table, events: Vec<Event>| {
        events.into_iter().try_for_each(|event| {
            let unit = event.unit.clone();
            let added = table.add(event, None, rules);
            added.map(drop).map_err(|cause| Invalid(format!("unit {}: {cause}", quoted(&unit))))
        })
    };
    if !counted_ends.is_empty() {
        add(table, grouped_units(table, counted_ends, remarks)?)?;
    }
    if !listed.0.is_empty() || options.in_service.is_some() {
        add(table, listed::events(table, listed, options, rules, remarks)?)?;
    }
    if !options.partial {
        check_calendars_start(table).or_else(|doubt| remarks.ask(doubt.0))?;
    }
    if let Some(age) = options.end_age {
        add(table, ends(table, age, remarks)?)?;
    }
    if let Some(size) = options.fleet_size {
        add(table, quiet_units(table, size, options, remarks)?)?;
    }
    listed::describe(table, listed);
    Ok(())
}

/// A row that ends 40 units without failures stands for 39 more.
fn grouped_units(
    table: &Table,
    counted_ends: &[(usize, f64)],
    remarks: &mut Remarks,
) -> Result<Vec<Event>, Invalid> {
    let (units, events) = (units(table), table.ledger.events());
    let history = |position: usize| units.get(&(&*events[position].fleet, &*events[position].unit));
    let is_group = |(position, count): &&(usize, f64)| {
        let is_quiet = |own: &Vec<(&Event, usize)>| {
            own.iter().all(|(event, other)| other == position || event.kind == Kind::Start)
        };
        count.fract() == 0.0 && history(*position).is_some_and(is_quiet)
    };
    let groups: Vec<_> = counted_ends.iter().filter(is_group).collect();
    let Some(&&(first, count)) = groups.first() else { return Ok(Vec::new()) };
    let place = table.place(first).unwrap_or_default();
    let total: f64 = groups.iter().map(|group| group.1).sum();
    if total > MOST_UNITS as f64 {
        return Err(Invalid(format!(
            "{place}: the ends count {total} units, over the limit of {MOST_UNITS}"
        )));
    }
    room::check(total as usize, room::UNIT)?;
    remarks.warnings.push(format!(
        "{place}: an end with a count of {count} is read as that many units without failures, \
         {total} in all; if the count means something else, clear it on such rows"
    ));
    let mut added = Vec::new();
    for &&(position, count) in &groups {
        let Event { fleet, unit, .. } = &events[position];
        let names = (2..).map(|number: usize| format!("{unit}-{number}"));
        let names = names.filter(|name| !units.contains_key(&(&**fleet, &**name)));
        for name in names.take(count as usize - 1) {
            let own = history(position).into_iter().flatten();
            added.extend(own.map(|e| Event {
                unit: name.as_str().into(),
                id: None,
                ..e.0.clone()
            }));
        }
    }
    Ok(added)
}

fn check_calendars_start(table: &Table) -> Result<(), Invalid> {
    let starts = table.ledger.events().iter().filter(|event| event.kind == Kind::Start);
    let started: HashSet<_> = starts.map(|event| &event.fleet).collect();
    let mut calendars = table.clocks.iter().filter(|(_, clock)| **clock == Clock::Calendar);
    match calendars.find(|(fleet, _)| !started.contains(fleet)) {
        None => Ok(()),
        Some((fleet, _)) => Err(Invalid(format!(
            "fleet {} has dates, but nothing says when its units entered service; add a list of \
             them with --roster FILE, add `start` rows, name a column with --column \
             in_service=HEADER, or give one date for all with --in-service DATE",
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
            let place = last
                .find_map(|e| table.place(e.1))
                .map(|place| format!("{place}: "))
                .unwrap_or_default();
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
    let is_wanted = |(fleet, _): &(&compact_str::CompactString, _)| {
        options.only.is_empty() || options.only.iter().any(|name| name == *fleet)
    };
    let wanted: Vec<_> = table.clocks.iter().filter(is_wanted).collect();
    let [(fleet, &clock)] = wanted[..] else {
        // The command says which fleets there are.
        if wanted.is_empty() && !options.only.is_empty() {
            return Ok(Vec::new());
        }
        return Err(Invalid(format!(
            "--fleet-size is for one fleet, and there are {}; choose one with --only, or with --where",
            wanted.len()
        )));
    };
    let mut units = units(table);
    units.retain(|key, _| key.0 == fleet);
    let Some(missing) = size.checked_sub(units.len()) else {
        let count = units.len();
        return Err(Invalid(format!("the file has {count} units, more than --fleet-size {size}")));
    };
    room::check(missing, room::UNIT).map_err(|cause| Invalid(format!("--fleet-size: {cause}")))?;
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
    let names = (1..).map(|number: usize| format!("{UNLISTED}{number}"));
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
