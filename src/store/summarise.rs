//! Summaries brought up to date with a batch.

use foldhash::{HashMap, HashSet};

use super::events::{NewEvent, target_key};
use super::identity::Key;
use super::units::{UnitName, UnitRow, column, decode};
use super::{Fleet, FleetId, Result, Tx};
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};

/// Units whose events are in memory at once while they are folded again.
pub(super) const REFOLD_UNITS: usize = 500;

/// A unit's share of a batch.
struct Touched<'a> {
    unit: (FleetId, &'a str),
    events: &'a [NewEvent<'a>],
    /// One of its stored events has been withdrawn or restored.
    rewritten: bool,
}

impl Touched<'_> {
    /// The new summary, or `None` when it takes all the unit's events to find it.
    fn advance(&self, clock: Clock, stored: Option<&[u8]>) -> Option<UnitSummary> {
        let events = self.events.iter().map(|new| new.event);
        match stored {
            _ if self.rewritten => None,
            None => Some(UnitSummary::fold(clock, events)),
            Some(bytes) => {
                let mut summary = decode(self.unit.1, bytes).ok()?;
                events.into_iter().try_for_each(|event| summary.apply(clock, event)).ok()?;
                Some(summary)
            }
        }
    }
}

impl Tx {
    /// Brings summaries up to date with the events that this transaction inserted and deleted.
    ///
    /// The fleets are locked only now, so that copies insert events in parallel. Of a retraction
    /// and its target, whichever gets the lock second sees the other.
    pub(super) async fn summarise(
        &mut self,
        mut new: Vec<NewEvent<'_>>,
        deleted: &[(FleetId, Event)],
    ) -> Result<()> {
        let involved = || {
            new.iter()
                .map(|new| (new.fleet, new.event))
                .chain(deleted.iter().map(|(fleet, event)| (*fleet, event)))
        };
        let ids: HashSet<FleetId> = involved().map(|(fleet, _)| fleet).collect();
        if ids.is_empty() {
            return Ok(());
        }
        let fleets = self.lock_fleets(&Vec::from_iter(ids)).await?;
        let clock_of = |fleet| fleets.get(&fleet).map_or(Clock::Usage, |fleet: &Fleet| fleet.clock);

        let targets: Vec<Key> = involved().filter_map(|(_, event)| target_key(event)).collect();
        let mut rewritten: HashSet<UnitName> =
            deleted.iter().map(|(fleet, event)| (*fleet, event.unit.clone())).collect();
        self.events_by_key(&targets, |_, fleet, event| _ = rewritten.insert((fleet, event.unit)))
            .await?;
        rewritten.retain(|(_, unit)| !unit.is_empty());
        let retracted = self
            .retracted(new.iter().filter(|new| new.event.id.is_some()).map(|new| new.key).collect())
            .await?;
        new.retain(|new| new.event.kind != Kind::Retract && !retracted.contains(&new.key));

        // In order of age, fewer events rewrite the past.
        new.sort_by_cached_key(|new| {
            let Event { unit, time, age, .. } = new.event;
            let time = time.filter(|_| clock_of(new.fleet) == Clock::Calendar);
            (new.fleet, unit.clone(), time.map(|time| time.as_microsecond()), age.map(f64::to_bits))
        });
        let mut only_rewritten: HashSet<(FleetId, &str)> =
            rewritten.iter().map(|(fleet, unit)| (*fleet, unit.as_str())).collect();
        let mut touched = Vec::new();
        for events in new.chunk_by(|a, b| a.fleet == b.fleet && a.event.unit == b.event.unit) {
            let unit = (events[0].fleet, events[0].event.unit.as_str());
            touched.push(Touched { unit, events, rewritten: only_rewritten.remove(&unit) });
        }
        touched.extend(only_rewritten.into_iter().map(|unit| Touched {
            unit,
            events: &[],
            rewritten: true,
        }));
        touched.sort_by_key(|touched| touched.unit.0);

        let row =
            |unit: &Touched<'_>, stored: Option<&[u8]>| unit.advance(clock_of(unit.unit.0), stored);
        let mut rows: Vec<Option<UnitRow<'_>>> = touched.iter().map(|_| None).collect();
        let mut exists = vec![false; touched.len()];
        self.stored_summaries(&column(&touched, |touched| touched.unit), |place, bytes| {
            let (fleet, name) = touched[place].unit;
            exists[place] = true;
            rows[place] = row(&touched[place], Some(bytes))
                .map(|summary| UnitRow::new(fleet, name, &summary, true));
        })
        .await?;
        for (place, unit) in touched.iter().enumerate().filter(|&(place, _)| !exists[place]) {
            rows[place] = row(unit, None)
                .map(|summary| UnitRow::new(unit.unit.0, unit.unit.1, &summary, false));
        }

        let unsettled: Vec<usize> =
            (0..rows.len()).filter(|&place| rows[place].is_none()).collect();
        for places in unsettled.chunks(REFOLD_UNITS) {
            let names =
                column(places, |&place| (touched[place].unit.0, touched[place].unit.1.into()));
            let events: HashMap<UnitName, Vec<Event>> = self.events_of(&names, None).await?;
            for (&place, name) in places.iter().zip(&names) {
                let summary = UnitSummary::fold(clock_of(name.0), events[name].iter());
                rows[place] =
                    Some(UnitRow::new(name.0, touched[place].unit.1, &summary, exists[place]));
            }
        }
        self.write_units(&Vec::from_iter(rows.into_iter().flatten())).await
    }
}
