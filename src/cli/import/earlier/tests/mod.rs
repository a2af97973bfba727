//! Each case gives a file, what is read from it now, and what earlier requests stored.

mod misread;
mod sound;

use jiff::Timestamp;

use super::{Requested, Search, Stored, StoredUnit};
use crate::cli::import::sending::Sending;
use crate::event::{DEFAULT_FLEET, Event, Kind};
use crate::files::Table;
use crate::files::traces::Traces;
use crate::store::identity::Key;

/// As in `north/A end 120 2024-01-05 $80 mode=seal`. All but the unit may be left out.
fn event(text: &str) -> Event {
    let mut words = text.split_whitespace();
    let name = words.next().unwrap();
    let (fleet, unit) = name.split_once('/').unwrap_or((DEFAULT_FLEET, name));
    let mut event = Event { fleet: fleet.into(), unit: unit.into(), ..Event::default() };
    for word in words {
        match (word.split_once(['=', '$']), Kind::named(word), word.parse()) {
            (Some(("", cost)), ..) => event.cost = cost.parse().ok(),
            (Some(("mode", mode)), ..) => event.mode = Some(mode.into()),
            (Some(("id", id)), ..) => event.id = Some(id.into()),
            (Some((_, hours)), ..) => event.downtime_hours = hours.parse().ok(),
            (_, Some(kind), _) => event.kind = kind,
            (.., Ok(age)) => event.age = Some(age),
            _ if word.contains('T') => event.time = Some(format!("{word}Z").parse().unwrap()),
            _ => event.time = Some(format!("{word}T00Z").parse().unwrap()),
        }
    }
    event
}

fn split(events: &str) -> impl Iterator<Item = &str> {
    events.split(';').map(str::trim).filter(|event| !event.is_empty())
}

/// Each event's text, batch and rank. Its place is its key.
struct Daemon<'a>(Vec<(&'a str, Event, i64, u32)>);

impl Stored for Daemon<'_> {
    fn unit_names(&self, fleet: &str) -> anyhow::Result<Vec<String>> {
        let own = self.0.iter().filter(|one| one.1.fleet == fleet);
        let names = std::collections::BTreeSet::from_iter(own.map(|one| one.1.unit.to_string()));
        Ok(names.into_iter().collect())
    }

    fn read(
        &self,
        fleet: &str,
        units: &[&str],
        take: &mut dyn FnMut(usize, StoredUnit),
    ) -> anyhow::Result<()> {
        for (place, &unit) in units.iter().enumerate() {
            let own =
                (0..).zip(&self.0).filter(|(_, one)| one.1.fleet == fleet && one.1.unit == unit);
            let events = own.map(|(key, (_, event, batch, rank))| Requested {
                key: Key::from_u128(key),
                rank: *rank,
                received_at: Timestamp::from_second(*batch).unwrap(),
                event: event.clone(),
            });
            take(place, StoredUnit { events: events.collect(), is_streamed: false });
        }
        Ok(())
    }
}

/// The stored events that are taken for an earlier reading, as they were written.
fn found(grids: &[&str], read: &str, requests: &[&str]) -> Vec<String> {
    let mut daemon = Daemon(Vec::new());
    for (batch, request) in (0..).zip(requests) {
        for (place, text) in split(request).enumerate() {
            let rank = split(request).take(place).filter(|&other| other == text).count() as u32;
            if !daemon.0.iter().any(|one| (one.0, one.3) == (text, rank)) {
                daemon.0.push((text, event(text), batch, rank));
            }
        }
    }
    let fleets = daemon.0.iter().map(|one| one.1.fleet.to_string());
    let fleets = Vec::from_iter(std::collections::BTreeSet::from_iter(fleets));
    let (table, events) = (Table::of_cells(grids), Vec::from_iter(split(read).map(event)));
    let sending = &Sending::new(&events, (0..events.len()).collect());
    let traces = Traces::new(&table, None);
    let search = Search { sending, traces, fallback: DEFAULT_FLEET, fleets: &fleets };
    let mut keys = Vec::from_iter(search.run(&daemon).unwrap().iter().map(|one| one.key.as_u128()));
    keys.sort_unstable();
    keys.into_iter().map(|key| daemon.0[key as usize].0.into()).collect()
}

#[track_caller]
fn assert_found(grids: &[&str], read: &str, requests: &[&str], expected: &str) {
    assert_eq!(found(grids, read, requests), Vec::from_iter(split(expected)), "{requests:?}");
}
