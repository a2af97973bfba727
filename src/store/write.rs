//! A batch's events, rejected messages and summaries, written in one transaction.

use std::sync::atomic::Ordering;

use foldhash::HashSet;

use super::batch::{Arrival, Origin, Outcome};
use super::events::NewEvent;
use super::identity::Key;
use super::units::column;
use super::{Error, FleetId, Result, Store};
use crate::event::attributes::Attributes;
use crate::event::draft::Invalid;
use crate::event::ledger::conflict;
use crate::event::limits::quoted;
use crate::event::{Clock, Event};
use crate::mutex::lock;

/// How many batches after a duplicate are looked up before they are inserted.
const WARY_BATCHES: u32 = 3;
/// Below this size the look-up costs too little to skip, and a failed insert would litter the
/// server's log.
const ALWAYS_WARY_BELOW: usize = 2_000;

impl Store {
    /// Stores a batch, and says what became of each arrival. Repeating it changes nothing.
    ///
    /// The events with the keys `withdrawn` are deleted first, in the same transaction.
    /// `inserted` is called once its events hold their keys. A later batch may then begin.
    pub async fn write(
        &self,
        arrivals: &[Arrival],
        withdrawn: &[Key],
        clock_of: impl Fn(&str) -> Clock,
        inserted: impl Fn(),
    ) -> Result<Vec<Outcome>> {
        let mut seen = HashSet::default();
        let names = arrivals.iter().filter_map(Arrival::event).map(|event| event.fleet.as_str());
        let fleets: Vec<_> =
            names.filter(|&name| seen.insert(name)).map(|name| (name, clock_of(name))).collect();
        let ids = self.fleet_ids(&fleets).await?;
        let fleet_of = |event: &Event| {
            ids.get(&event.fleet).copied().ok_or_else(|| {
                let (fleet, limit) = (quoted(&event.fleet), self.max_fleets);
                Invalid(format!(
                    "fleet {fleet} is over the limit of {limit} fleets (limits.max_fleets)"
                ))
            })
        };

        // Duplicates come in runs. Between runs, COPY's own check of the key is the only one.
        let wary = self.wary_batches.load(Ordering::Relaxed);
        let look_up = wary > 0 || arrivals.len() < ALWAYS_WARY_BELOW;
        let write = |look_up| {
            self.write_once(arrivals, withdrawn, &fleet_of, &clock_of, &inserted, look_up)
        };
        let mut result = write(look_up).await;
        if result.as_ref().is_err_and(|error| error.is_duplicate_key()) {
            result = write(true).await;
        }
        if matches!(result, Err(Error::Outdated(_))) {
            lock(&self.fleet_ids).clear();
        }
        let all_new = result.as_ref().is_ok_and(|(_, met_stored)| !met_stored);
        self.wary_batches
            .store(if all_new { wary.saturating_sub(1) } else { WARY_BATCHES }, Ordering::Relaxed);
        Ok(result?.0)
    }

    /// Also says whether any event was already stored.
    async fn write_once(
        &self,
        arrivals: &[Arrival],
        withdrawn: &[Key],
        fleet_of: &impl Fn(&Event) -> std::result::Result<FleetId, Invalid>,
        clock_of: &impl Fn(&str) -> Clock,
        inserted: &impl Fn(),
        look_up: bool,
    ) -> Result<(Vec<Outcome>, bool)> {
        let refusal = |arrival: &Arrival| match &arrival.decoded {
            Ok(decoded) => fleet_of(decoded.event()?).err(),
            Err(invalid) => Some(invalid.clone()),
        };
        let mut outcomes: Vec<_> =
            arrivals.iter().map(|arrival| refusal(arrival).map(Outcome::Rejected)).collect();
        let mut tx = self.begin().await?;
        let mut deleted = tx.withdraw(withdrawn).await?;
        let corrected = tx.correct(arrivals, &mut outcomes).await?;
        deleted.extend(corrected.deleted);

        // A correction goes first among arrivals with its key, since it is already decided.
        let undecided = (0..arrivals.len()).filter(|&at| outcomes[at].is_none());
        let mut candidates: Vec<(Key, usize)> = corrected
            .insert
            .iter()
            .copied()
            .chain(undecided)
            .map(|at| (arrivals[at].key, at))
            .collect();
        candidates.sort_by_key(|&(key, _)| key);
        let same_key: Vec<_> = candidates.chunk_by(|a, b| a.0 == b.0).collect();
        let mut judge = |group: &[(Key, usize)], holder: Option<&Event>| {
            let mut given = Attributes::default();
            for &(_, at) in group {
                let event = arrivals[at].event();
                let differs = |event: &&Event| !holder.is_some_and(|own| own.has_content_of(event));
                outcomes[at].get_or_insert_with(|| match event.filter(differs) {
                    Some(event) => {
                        Outcome::Rejected(conflict(event.id.as_deref().unwrap_or_default()))
                    }
                    None => {
                        event.inspect(|event| given = given.merged(&event.attributes));
                        Outcome::Duplicate
                    }
                });
            }
            given
        };
        let mut amendments = corrected.amendments;
        let mut note_repeats = |key, holder: &Event, given: Attributes| {
            let is_news = holder.attributes.merged(&given) != holder.attributes;
            if is_news || amendments.contains_key(&key) {
                amendments.entry(key).or_default().join(&given);
            }
        };
        let mut is_stored = vec![false; same_key.len()];
        if look_up {
            let keys = column(&same_key, |group| group[0].0);
            tx.events_by_key(&keys, |key, _, stored| {
                if let Ok(place) = keys.binary_search(&key) {
                    is_stored[place] = true;
                    note_repeats(key, &stored, judge(same_key[place], Some(&stored)));
                }
            })
            .await?;
        }
        let mut new = Vec::with_capacity(same_key.len());
        for (group, _) in same_key.iter().zip(&is_stored).filter(|(_, stored)| !**stored) {
            let (key, first) = group[0];
            let event = arrivals[first].event();
            let given = judge(&group[1..], event);
            let Some((event, Ok(fleet))) = event.map(|event| (event, fleet_of(event))) else {
                continue;
            };
            note_repeats(key, event, given);
            let is_from_kafka = matches!(arrivals[first].message.origin, Origin::Kafka { .. });
            new.push(NewEvent { key, fleet, event, is_amended: false, is_from_kafka });
        }
        let outcomes: Vec<_> =
            outcomes.into_iter().map(|outcome| outcome.unwrap_or(Outcome::Stored)).collect();

        tx.insert_events(&new).await?;
        let amended = tx.amend(&amendments).await?;
        tx.insert_rejected(arrivals, &outcomes).await?;
        inserted();
        tx.summarise(new, &amended, &deleted, clock_of).await?;
        tx.finish((outcomes, is_stored.contains(&true))).await
    }
}
