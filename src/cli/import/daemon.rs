//! The daemon's routes for an import.

use anyhow::Context;
use foldhash::HashMap;
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::client::{Ask, Client};
use super::earlier::{Requested, Stored, StoredUnit};
use super::requests::Request;
use crate::event::json::{Decoded, Mapping, decode};
use crate::ingest::intake::Intake;
use crate::store::batch::Origin;
use crate::store::identity::{self, Key};
use crate::store::requested::{RequestedPage, StoredEvent};

const UNITS_AT_ONCE: usize = 1_000;
/// The ranks tried beyond the number of identical events, since withdrawals leave holes.
const SPARE_RANKS: u32 = 4;

#[derive(Debug, Deserialize)]
pub struct Answer {
    pub stored: u64,
    pub duplicates: u64,
    pub rejected: Vec<Rejection>,
}

#[derive(Debug, Deserialize)]
pub struct Rejection {
    /// Among the request's events, from 0.
    pub index: usize,
    pub reason: String,
}

#[derive(Deserialize)]
struct NamePage {
    units: Vec<String>,
    next: Option<String>,
}

impl Client {
    /// `None` from a daemon that is too old to say.
    pub fn intake(&self) -> anyhow::Result<Option<Intake>> {
        self.ask_if_known(Ask::Get("/v1/import/fleets", &[]))
    }

    pub fn send(&self, Request { body, withdraw, .. }: &Request) -> anyhow::Result<Answer> {
        if withdraw.is_empty() {
            return self.ask(Ask::Post("/v1/events", "application/x-ndjson", body));
        }
        let mut whole = format!("{{\"withdraw\":{},\"events\":[", json!(withdraw)).into_bytes();
        whole.extend(
            body.trim_ascii_end().iter().map(|&byte| if byte == b'\n' { b',' } else { byte }),
        );
        whole.extend(b"]}");
        self.ask(Ask::Post("/v1/import/replace", "application/json", &whole))
    }
}

impl Stored for Client {
    fn unit_names(&self, fleet: &str) -> anyhow::Result<Vec<String>> {
        let (mut names, mut next) = (Vec::new(), Some(String::new()));
        while let Some(after) = next {
            let page: NamePage =
                self.ask(Ask::Get("/v1/import/units", &[("fleet", fleet), ("after", &after)]))?;
            names.extend(page.units);
            next = page.next.filter(|next| *next > after);
        }
        Ok(names)
    }

    fn read(
        &self,
        fleet: &str,
        units: &[&str],
        take: &mut dyn FnMut(usize, StoredUnit),
    ) -> anyhow::Result<()> {
        let (mut first, mut after, mut begun) = (0, None, StoredUnit::default());
        while first < units.len() {
            let asked = &units[first..units.len().min(first + UNITS_AT_ONCE)];
            let body = json!({"fleet": fleet, "units": asked, "after": after}).to_string();
            let page: RequestedPage<Box<RawValue>> =
                self.ask(Ask::Post("/v1/import/search", "application/json", body.as_bytes()))?;
            let mut found = Vec::from_iter(asked.iter().map(|_| StoredUnit::default()));
            found[0] = std::mem::take(&mut begun);
            let mut place = 0;
            self.progress.inc(page.events.len() as u64);
            for StoredEvent { key, received_at, event } in page.events {
                let Ok(Decoded::Event(event)) =
                    decode(event.get().as_bytes(), None, &Mapping::default())
                else {
                    anyhow::bail!("the daemon holds an event that this version cannot read");
                };
                let ahead = asked[place..].iter().position(|&unit| unit == event.unit);
                place += ahead.context("the daemon answered with a unit that was not asked for")?;
                found[place].events.push(Requested { key, rank: 0, received_at, event });
            }
            for place in page.streamed {
                found.get_mut(place).into_iter().for_each(|unit| unit.is_streamed = true);
            }
            let whole = page.next.as_ref().map_or(asked.len(), |next| next.unit.min(asked.len()));
            let mut found = found.into_iter();
            (first..first + whole)
                .zip(&mut found)
                .for_each(|(place, unit)| take(place, ranked(unit)));
            begun = found.next().unwrap_or_default();
            (first, after) = (first + whole, page.next.map(|next| next.after));
        }
        Ok(())
    }
}

/// Finds each event's rank in its key. One whose key has no rank came from Kafka.
fn ranked(mut unit: StoredUnit) -> StoredUnit {
    let key_at = |one: &Requested, rank| identity::of_event(&one.event, &Origin::Http { rank });
    let firsts = Vec::from_iter(unit.events.iter().map(|one| key_at(one, 0)));
    let mut alike: HashMap<Key, u32> = HashMap::default();
    firsts.iter().for_each(|&first| *alike.entry(first).or_default() += 1);
    let (mut ranks, mut firsts) = (HashMap::<Key, u32>::default(), firsts.into_iter());
    unit.events.retain_mut(|one| {
        let Some(first) = firsts.next().filter(|&first| first != one.key) else { return true };
        if let Some(count) = alike.remove(&first) {
            ranks.extend((1..count + SPARE_RANKS).map(|rank| (key_at(one, rank), rank)));
        }
        let rank = ranks.get(&one.key).inspect(|&&rank| one.rank = rank);
        unit.is_streamed |= rank.is_none();
        rank.is_some()
    });
    unit
}
