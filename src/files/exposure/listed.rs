//! The starts, ends and retirements that columns or a roster give to units.

use jiff::Timestamp;

use super::{History, Marks, mark};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::event::{Clock, Event, Kind};
use crate::files::facts::{Unit, Units};
use crate::files::options::{FleetRules, Options};
use crate::files::remarks::{Remarks, listed};
use crate::files::table::Table;

const DAY: f64 = 86_400.0;
/// No failure where this many are expected shows that nothing was recorded.
const SILENT_FAILURES: f64 = 10.0;
const SILENT_DAYS: f64 = 365.0;

/// The units of which each thing is to be said.
#[derive(Default)]
struct Doubts<'a> {
    gone: Vec<&'a str>,
    unread: Vec<&'a str>,
    behind: Vec<&'a str>,
    after_retirement: Vec<&'a str>,
    unstarted: Vec<&'a str>,
}

pub fn events(
    table: &Table,
    listed: &Units,
    options: &Options,
    rules: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<Vec<Event>, Invalid> {
    let histories = super::units(table);
    let (mut added, mut doubts, unlisted) = (Vec::new(), Doubts::default(), Unit::default());
    let is_listed = |key: &(&str, &str)| listed.0.contains_key(&(key.0.into(), key.1.into()));
    let others = histories.keys().filter(|key| !is_listed(key)).map(|&key| (key, &unlisted));
    let latest =
        options.as_of.or_else(|| table.ledger.events().iter().filter_map(|e| e.time).max());
    let has_readings = listed.0.values().any(|unit| unit.facts.end_age.is_some());
    for (key, unit) in listed.0.iter().map(|(key, unit)| ((&*key.0, &*key.1), unit)).chain(others) {
        let history = histories.get(&key).map_or(&[][..], Vec::as_slice);
        let (since, clock) = (unit.facts.in_service.or(options.in_service), rules(key.0).clock);
        let is_absent = since.zip(options.as_of).is_some_and(|(since, as_of)| since > as_of)
            || unit.facts.retired.zip(options.records_from).is_some_and(|(end, from)| end <= from);
        if is_absent && history.is_empty() {
            continue;
        }
        let mut marks = Marks::new();
        let since = since.filter(|_| !is_absent);
        begin(unit, (since, latest), history, clock, options, &mut marks)?;
        if clock == Clock::Calendar && marks.is_empty() && history.is_empty() {
            doubts.unstarted.push(key.1);
            continue;
        }
        close(key.1, unit, history, clock, options, &mut marks, &mut doubts);
        let is_observed =
            |e: &(&Event, _)| matches!(e.0.kind, Kind::End | Kind::Usage | Kind::Retire);
        if clock == Clock::Usage && unit.facts.end_age.is_none() && options.end_age.is_none() {
            let is_unread =
                history.is_empty() || (has_readings && !history.iter().any(is_observed));
            doubts.unread.extend((is_unread && !options.partial).then_some(key.1));
        }
        if marks.is_empty() && history.is_empty() {
            marks.push((Kind::Start, None, None));
        }
        added.extend(marks.into_iter().map(|(kind, age, time)| {
            let offset = time.map_or(0, |_| unit.facts.offsets[usize::from(kind == Kind::Retire)]);
            Event { offset, ..mark(key, kind, age, time) }
        }));
    }
    doubts.tell(remarks);
    if options.records_from.is_none() && options.in_service.is_none() {
        remarks.warnings.extend(silence(table, &added, options));
    }
    Ok(added)
}

/// A `start` for a unit that has none of its own, and the gaps between its spans. `latest` is the
/// day of the present readings.
fn begin(
    unit: &Unit,
    (since, latest): (Option<Timestamp>, Option<Timestamp>),
    history: &History,
    clock: Clock,
    options: &Options,
    marks: &mut Marks,
) -> Result<(), Invalid> {
    // A return from retirement is not the start of the unit's record.
    let of_kind = |kind| history.iter().map(|e| e.0).filter(move |event| event.kind == kind);
    let is_return = |start: &Event| {
        of_kind(Kind::Retire).any(|retire| retire.time.is_some() && retire.time < start.time)
    };
    if of_kind(Kind::Start).any(|start| !is_return(start)) {
        return Ok(());
    }
    let mut spans = unit.spans.clone();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut gaps, mut reach) = (Marks::new(), spans.first().map_or(0.0, |span| span.1));
    for &(from, to) in &spans {
        if from > reach {
            let has_end = of_kind(Kind::End).take(100).any(|end| end.age == Some(reach));
            gaps.extend((!has_end).then_some((Kind::End, Some(reach), None)));
            gaps.push((Kind::Start, Some(from), None));
        }
        reach = reach.max(to);
    }
    let entry = unit.facts.entry_age.filter(|&age| age > 0.0 && clock == Clock::Usage);
    match since.zip(options.records_from).filter(|(since, from)| since < from) {
        Some((since, from)) if clock == Clock::Calendar => {
            let age = from.duration_since(since).as_secs_f64() / DAY;
            marks.push((Kind::Start, Some(age), Some(from)));
        }
        Some((since, from)) if unit.facts.entry_age.is_none() => {
            let readings = history.iter().filter_map(|e| e.0.time.zip(e.0.age));
            let first = readings.filter(|reading| reading.1 > 0.0).min_by_key(|reading| reading.0);
            let present = unit
                .facts
                .retired
                .filter(|&end| Some(end) < latest)
                .or(latest)
                .zip(unit.facts.end_age);
            let Some((time, age)) = first.or(present).filter(|reading| reading.0 >= from) else {
                return Err(Invalid(
                    "--records-from needs each unit's reading on that day, or a dated one to estimate \
                     it from; add --clock calendar, --column time=HEADER or --roster-column \
                     entry_age=HEADER"
                        .into(),
                ));
            };
            let share =
                from.duration_since(since).as_secs_f64() / time.duration_since(since).as_secs_f64();
            marks.push((Kind::Start, Some(age * share), Some(from)));
        }
        _ if since.is_some() || entry.is_some() || !gaps.is_empty() => {
            marks.push((Kind::Start, entry, since));
        }
        _ => {}
    }
    marks.extend(gaps);
    Ok(())
}

/// The unit's present reading, its end or its retirement.
fn close<'a>(
    name: &'a str,
    unit: &Unit,
    history: &History,
    clock: Clock,
    options: &Options,
    marks: &mut Marks,
    doubts: &mut Doubts<'a>,
) {
    let events = || history.iter().map(|e| e.0);
    let has = |kind| events().any(|event| event.kind == kind);
    let last_age = events().filter_map(|event| event.age).fold(0.0, f64::max);
    if let Some(age) = unit.facts.end_age.filter(|_| clock == Clock::Usage) {
        let is_known = events()
            .any(|e| e.kind != Kind::Failure && e.kind != Kind::Start && e.age == Some(age));
        if age < last_age {
            doubts.behind.push(name);
        } else if !is_known {
            marks.push((if unit.runs_on { Kind::Usage } else { Kind::End }, Some(age), None));
        }
    }
    let horizon = options.as_of.or(options.now).unwrap_or(Timestamp::MAX);
    match unit.facts.retired {
        _ if has(Kind::Retire) => {}
        Some(time) if time <= horizon && time < Timestamp::MAX => {
            let is_after =
                |e: &Event| e.time.is_some_and(|own| own.duration_since(time).as_secs_f64() > DAY);
            doubts
                .after_retirement
                .extend(events().any(|e| e.failures() > 0 && is_after(e)).then_some(name));
            marks.push((Kind::Retire, None, Some(time)));
        }
        None if unit.facts.is_gone && clock == Clock::Usage => {
            marks.push((Kind::Retire, None, None))
        }
        None if unit.facts.is_gone => doubts.gone.push(name),
        _ => {}
    }
}

impl Doubts<'_> {
    fn tell(self, remarks: &mut Remarks) {
        let warnings = [
            (
                self.gone,
                "have left the fleet by their status, but no date says when, so they go on ageing; \
                 give one in a column named retired",
            ),
            (
                self.unread,
                "have no present reading, so they are observed only to their last row, if they have \
                 one; give it in a column named end_age, or for all with --end-age",
            ),
            (self.behind, "have a present reading below that of one of their rows, which holds"),
            (self.after_retirement, "have failures after the day of their retirement"),
            (
                self.unstarted,
                "have no events and no in-service date, and are left out; --in-service gives one",
            ),
        ];
        for (units, what) in warnings.into_iter().filter(|warning| !warning.0.is_empty()) {
            let (count, first) = (units.len(), listed(units.iter().take(5)));
            remarks.warnings.push(format!("units that {what}: {count}, such as {first}"));
        }
    }
}

/// A list of assets goes back further than most exports of repairs.
fn silence(table: &Table, added: &[Event], options: &Options) -> Option<String> {
    let failures = table.ledger.events().iter().filter(|event| event.kind == Kind::Failure);
    let times =
        table.ledger.events().iter().filter(|e| e.kind != Kind::Start).filter_map(|e| e.time);
    let (first, last) = (times.clone().min()?, options.as_of.or(times.max())?);
    let days =
        |from: Timestamp, to: Timestamp| (to.duration_since(from).as_secs_f64() / DAY).max(0.0);
    let starts = added.iter().filter(|e| e.kind == Kind::Start && e.age.is_none());
    let starts = starts.filter_map(|event| Some((event.time?, event)));
    let before: f64 = starts.clone().map(|(start, _)| days(start, first)).sum();
    let after: f64 = starts.clone().map(|(start, _)| days(start.max(first), last)).sum();
    let (earliest, unit) = starts.min_by_key(|start| start.0)?;
    let expected = failures.count() as f64 * before / after;
    let day = |time: Timestamp| time.strftime("%F").to_string();
    (expected > SILENT_FAILURES && expected.is_finite() && days(earliest, first) > SILENT_DAYS).then(|| {
        format!(
            "unit {} entered service on {}, but the first row is of {}, and the units count as free \
             of failures until then; if the export leaves out earlier repairs, give the day on \
             which it begins, as in --records-from {}",
            quoted(&unit.unit),
            day(earliest),
            day(first),
            day(first - jiff::SignedDuration::from_hours(24))
        )
    })
}

/// Gives the attributes of listed units to their first starts, which stand for those rows, or else
/// to another of their events.
pub fn describe(table: &mut Table, listed: &Units) {
    if listed.0.values().all(|unit| unit.attributes.is_empty()) {
        return;
    }
    let mut bearers = vec![None; listed.0.len()];
    for ((position, event), stands) in
        table.ledger.events().iter().enumerate().zip(table.ledger.standing())
    {
        let index = listed.0.get_index_of(&(event.fleet.clone(), event.unit.clone()));
        if let Some(index) = index.filter(|_| stands) {
            let own =
                (event.kind != Kind::Start, event.kind == Kind::Failure, event.time, position);
            bearers[index] = Some(bearers[index].map_or(own, |best| own.min(best)));
        }
    }
    for (unit, bearer) in listed.0.values().zip(bearers) {
        if let Some((.., position)) = bearer.filter(|_| !unit.attributes.is_empty()) {
            table.ledger.describe(position, &unit.attributes);
        }
    }
}
