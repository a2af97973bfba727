//! One unit's stored events, held against its rows and against what is about to be sent.

use std::cell::LazyCell;

use foldhash::HashMap;
use jiff::Timestamp;

use super::present::{Present, Reading};
use super::verdict::{Evidence, Ground, Suspect};
use super::{Requested, Search, StoredUnit};
use crate::event::{Event, Kind};
use crate::files::traces::{Mention, Trace};

type Moment = (Option<Timestamp>, Option<u64>);

fn moment(event: &Event) -> Moment {
    (event.time, event.age.map(f64::to_bits))
}

/// All that tells one unit's events apart.
fn content(event: &Event) -> impl std::hash::Hash + Eq + '_ {
    let amounts = [event.cost, event.downtime_hours].map(|amount| amount.map(f64::to_bits));
    (event.kind, moment(event), &event.id, &event.mode, amounts, event.count, event.prior_failures)
}

/// Whether they agree on each detail that both have.
fn is_compatible(a: &Event, b: &Event) -> bool {
    fn agree<T: PartialEq>(a: &Option<T>, b: &Option<T>) -> bool {
        a.is_none() || b.is_none() || a == b
    }
    agree(&a.id, &b.id) && agree(&a.mode, &b.mode) && agree(&a.cost, &b.cost)
}

/// A unit's events to send, in order of moment, each with whether it is new to the daemon.
struct Own<'a> {
    events: Vec<(&'a Event, bool)>,
    greatest_age: Option<f64>,
    failure_ages: Option<[f64; 2]>,
    first_start: Option<(&'a Event, bool)>,
    last_end: Option<(&'a Event, bool)>,
}

impl<'a> Own<'a> {
    fn new(mut events: Vec<(&'a Event, bool)>) -> Self {
        events
            .sort_by_key(|&(event, is_new)| (moment(event), event.kind != Kind::Failure, !is_new));
        let of_kind = |kind| events.iter().copied().filter(move |own| own.0.kind == kind);
        let ages = || of_kind(Kind::Failure).filter_map(|own| own.0.age);
        Self {
            greatest_age: events.iter().filter_map(|own| own.0.age).reduce(f64::max),
            failure_ages: ages().reduce(f64::min).zip(ages().reduce(f64::max)).map(Into::into),
            first_start: of_kind(Kind::Start).next(),
            last_end: of_kind(Kind::End).next_back(),
            events,
        }
    }

    /// Failures come first, and the new ones first among them.
    fn at(&self, event: &Event) -> &[(&'a Event, bool)] {
        let first = self.events.partition_point(|own| moment(own.0) < moment(event));
        &self.events[first..self.events.partition_point(|own| moment(own.0) <= moment(event))]
    }

    /// A meter reading within the record that is sent says nothing against it.
    fn absorbs(&self, event: &Event) -> bool {
        event.kind == Kind::Usage && !self.events.is_empty() && event.age <= self.greatest_age
    }
}

pub struct Examiner<'s, 'a> {
    pub search: &'s Search<'a>,
    /// Costly, and not needed for an ordinary repeat.
    pub present: &'s dyn Fn() -> &'s Present,
}

impl<'a> Examiner<'_, 'a> {
    pub fn examine(&self, unit: &StoredUnit, rows: &[Mention<'a>], evidence: &mut Evidence) {
        let Some(Requested { event: Event { fleet, unit: name, .. }, .. }) = unit.events.first()
        else {
            return;
        };
        let sending = self.search.sending;
        let positions = sending.of_unit(fleet, name);
        let (own, is_repeated) = self.pair(positions, &unit.events);
        let (mut strays, mut repeats) = (Vec::new(), HashMap::<_, usize>::default());
        for (stored, is_repeated) in unit.events.iter().zip(is_repeated) {
            let Requested { event, received_at, .. } = stored;
            let is_within = self.is_within(event, &own);
            evidence.count(*received_at, event.kind, is_repeated, is_within);
            if is_repeated {
                *repeats.entry((*received_at, moment(event))).or_default() += 1;
            } else if !sending.retracts(event) && !own.absorbs(event) {
                strays.push((stored, is_within));
            }
        }
        strays.sort_by_key(|(stray, _)| moment(&stray.event));
        let has_dates = unit.events.iter().any(|stored| stored.event.time.is_some());
        let index = LazyCell::new(|| self.search.traces.read(rows, has_dates));
        let mut judged = Vec::new();
        for alike in strays.chunk_by(|a, b| moment(&a.0.event) == moment(&b.0.event)) {
            let traces = index.trace(alike[0].0.event.age, alike[0].0.event.time);
            for &(stray, is_within) in alike {
                let anchor = sending.with_id_of(&stray.event).or(positions.first().copied());
                let mut suspect = Suspect::new(stray, is_within, anchor);
                let taken = repeats.get(&(stray.received_at, moment(&stray.event))).copied();
                self.trace(stray, &traces, taken.unwrap_or(0), &own, &mut suspect);
                judged.push((&stray.event, suspect));
            }
        }

        // What will stand whatever the verdict: the times, and whether a failure is among it.
        let untraced = || judged.iter().filter(|one| one.1.readings.is_empty()).map(|one| one.0);
        let standing = untraced().chain(own.events.iter().map(|own| own.0));
        let mut times =
            Vec::from_iter(standing.filter(|e| e.kind != Kind::Start).filter_map(|e| e.time));
        times.sort_unstable();
        let is_emptied = positions.is_empty()
            && judged.iter().any(|one| one.0.kind == Kind::Failure)
            && untraced().all(|event| event.kind != Kind::Failure);
        let is_listed = LazyCell::new(|| {
            own.first_start.is_some_and(|(start, _)| !index.trace(None, start.time).is_empty())
        });
        let is_unlisted = positions.is_empty() && self.search.is_unlisted(fleet, name);
        for (event, mut suspect) in judged {
            let mark = match event.kind {
                _ if unit.is_streamed || event.id.is_some() => None,
                Kind::Start if is_rival(event, &own, &times) => {
                    Some(if *is_listed { Ground::Certain } else { Ground::Corrected })
                }
                Kind::Start | Kind::End if is_unlisted => Some(Ground::Surplus),
                Kind::End if overshoots(event, &own) => Some(Ground::Surplus),
                Kind::Start | Kind::End if is_emptied => Some(Ground::Orphaned),
                _ => None,
            };
            suspect.ground = suspect.ground.or(mark);
            if suspect.ground.is_some() || !suspect.readings.is_empty() {
                evidence.suspects.push(suspect);
            }
        }
    }

    /// Matches stored events with those to send as the daemon will: by content and rank.
    fn pair(&self, positions: &[usize], stored: &[Requested]) -> (Own<'a>, Vec<bool>) {
        let events = self.search.sending.events;
        let mut own = Vec::from_iter(positions.iter().map(|&position| (&events[position], true)));
        let mut places: HashMap<_, Vec<usize>> = HashMap::default();
        for (place, &position) in positions.iter().enumerate() {
            places.entry(content(&events[position])).or_default().push(place);
        }
        let is_repeated = stored.iter().map(|stored| {
            let same = places.get(&content(&stored.event));
            let place = same.and_then(|same| same.get(stored.rank as usize));
            place.inspect(|&&place| own[place].1 = false).is_some()
        });
        let is_repeated = is_repeated.collect();
        (Own::new(own), is_repeated)
    }

    /// Whether it lies among the file's failures, by date or else by age.
    fn is_within(&self, event: &Event, own: &Own) -> bool {
        match event.time.zip(self.search.sending.span) {
            Some((time, [first, last])) => (first..=last).contains(&time),
            None => {
                event.age.zip(own.failure_ages).is_some_and(|(age, [a, b])| a <= age && age <= b)
            }
        }
    }

    /// `taken` rows at its moment stand for events that were stored with it and are sent again.
    fn trace(
        &self,
        stray: &Requested,
        traces: &[Trace],
        taken: usize,
        own: &Own,
        suspect: &mut Suspect,
    ) {
        let (event, rank) = (&stray.event, stray.rank as usize);
        let is_failure = event.kind == Kind::Failure;
        let has_mark = event.id.is_some() || event.cost.is_some_and(|cost| cost > 0.0);
        for trace in traces.iter().filter(|t| t.row_count() > rank && t.holds_details(event)) {
            let reading = (self.present)().reading(trace);
            let is_certain = match reading {
                Reading::Same if trace.row_count() <= taken => continue,
                Reading::Same => has_mark,
                // A start from an earlier import stands, unless the file has a rival.
                _ if event.kind == Kind::Start && !own.events.is_empty() => continue,
                Reading::Other(columns) => is_failure && columns.is_telling(),
                Reading::Listing(..) => false,
            };
            suspect.add(reading, trace.line(), is_certain);
        }
        let sending = self.search.sending;
        let namesake = sending.with_id_of(event).map(|position| &sending.events[position]);
        let is_beside = |other: &Event| other.unit == event.unit && moment(other) == moment(event);
        if namesake.is_some_and(|other| is_beside(other) || !suspect.readings.is_empty()) {
            suspect.ground = Some(Ground::Certain);
        }
        let beside = own.at(event);
        let Some(&(first, is_new)) = beside.first() else { return };
        // A composite name, for one, is in no cell.
        if traces.is_empty() && beside.len() > rank.max(taken) && is_compatible(event, first) {
            suspect.readings.push(Reading::Same);
        } else if is_failure && is_new && first.kind == Kind::Failure && event.id.is_none() {
            suspect.ground.get_or_insert(Ground::Corrected);
        }
    }
}

/// Whether the start and a new one both claim to open the unit's record. `times` are in order.
fn is_rival(start: &Event, own: &Own, times: &[Timestamp]) -> bool {
    let Some((other, true)) = own.first_start else { return false };
    let is_unbroken = |(a, b): (Timestamp, Timestamp)| {
        let next = times.get(times.partition_point(|&time| time < a.min(b)));
        start.age == other.age && next.is_none_or(|&time| time > a.max(b))
    };
    moment(start) == moment(other) || start.time.zip(other.time).is_some_and(is_unbroken)
}

/// Whether the end lies past a new one, which it would undo.
fn overshoots(end: &Event, own: &Own) -> bool {
    own.last_end.is_some_and(|(other, is_new)| {
        is_new && end.time >= other.time && end.age >= other.age && moment(end) != moment(other)
    })
}
