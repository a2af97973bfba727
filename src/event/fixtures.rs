//! Events for tests and studies, the papers' tables among them.
#![allow(clippy::unwrap_used, reason = "a bad fixture should stop its test")]

use jiff::Timestamp;

use super::ledger::{FleetRecord, Ledger};
use super::{Clock, DEFAULT_FLEET, Event, Kind};
use crate::stats::observation::{History, Observation};

pub fn event(unit: &str, kind: Kind, age: f64) -> Event {
    Event {
        fleet: DEFAULT_FLEET.into(),
        unit: unit.into(),
        kind,
        age: Some(age),
        ..Event::default()
    }
}

/// The events of `examples/data/NAME.csv`.
pub fn paper_events(name: &str) -> Vec<Event> {
    let text = std::fs::read_to_string(format!("examples/data/{name}.csv")).unwrap();
    let row = |line: &str| {
        let cells: Vec<_> = line.split(',').collect();
        Event {
            prior_failures: cells.get(3).and_then(|cell| cell.parse().ok()),
            ..event(cells[0], Kind::named(cells[1]).unwrap(), cells[2].parse().unwrap())
        }
    };
    text.lines().skip(1).map(row).collect()
}

/// One fleet's events, folded on a usage clock.
pub fn fleet(events: impl IntoIterator<Item = Event>) -> FleetRecord {
    let mut ledger = Ledger::default();
    for event in events {
        ledger.add(event).unwrap();
    }
    ledger.into_fleets(|_| Clock::Usage).remove(0)
}

/// The units of a paper's table, in order of name as text: "1", "10", "11" and so on.
pub fn paper_histories(name: &str) -> Vec<History> {
    let units = fleet(paper_events(name)).units;
    units.iter().map(|(_, unit)| unit.history(Timestamp::UNIX_EPOCH)).collect()
}

pub fn paper_observations(name: &str) -> Vec<Observation> {
    paper_histories(name).into_iter().map(|history| history.observation).collect()
}
