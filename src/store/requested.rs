//! The events that came by request, which an import may look through and withdraw.

use foldhash::HashMap;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::Row;
use utoipa::ToSchema;

use super::events::{EXTRA_COLUMN, columns, read};
use super::identity::{self, Key};
use super::origin::Origin;
use super::transaction::{Lock, microseconds, timestamp};
use super::units::column;
use super::{FleetId, Result, Tx};
use crate::event::Event;

/// The ranks tried beyond the number of alike events, since withdrawals leave holes.
const SPARE_RANKS: u32 = 4;

/// An event that came by request, and is not retracted.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Requested<E> {
    /// By which it is withdrawn.
    #[schema(value_type = String)]
    pub key: Key,
    /// How many identical events came before it in its request.
    pub rank: u32,
    /// The same for events that were stored together.
    #[schema(value_type = String, format = DateTime)]
    pub received_at: Timestamp,
    pub event: E,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct RequestedPage<E> {
    /// In the order of the units asked for.
    pub events: Vec<Requested<E>>,
    /// The places, from 0, of the units that also have events from Kafka or a change of a row.
    pub streamed: Vec<usize>,
    /// Null on the last page.
    pub next: Option<Resumption>,
}

/// To go on, ask for the units from the place `unit` on, with this `after`.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Resumption {
    pub unit: usize,
    #[schema(value_type = String)]
    pub after: Key,
}

/// Finds the rank in a key. No origin was stored at first, but only a request's gives such a key.
#[derive(Default)]
struct Ranks(HashMap<Key, HashMap<Key, u32>>);

impl Ranks {
    fn of(&mut self, event: &Event, key: Key, alike: u32) -> Option<u32> {
        let key_at = |rank| identity::of_event(event, &Origin::Http { rank });
        let first = key_at(0);
        if first == key {
            return Some(0);
        }
        let later = || (1..alike + SPARE_RANKS).map(|rank| (key_at(rank), rank)).collect();
        self.0.entry(first).or_insert_with(later).get(&key).copied()
    }
}

impl Tx {
    /// A page of the names of the units that have events.
    pub async fn unit_names(
        &mut self,
        fleet: FleetId,
        after: &str,
        limit: u32,
    ) -> Result<Vec<String>> {
        let names = sqlx::query_scalar(
            "SELECT name FROM units WHERE fleet = $1 AND name > $2 AND last_age IS NOT NULL
             ORDER BY name LIMIT $3",
        );
        Ok(names.bind(fleet).bind(after).bind(i64::from(limit)).fetch_all(self.sql()).await?)
    }

    /// Looks through at most `limit` of these units' events. `after` applies to the first unit.
    pub async fn requested(
        &mut self,
        fleet: FleetId,
        units: &[String],
        after: Option<Key>,
        limit: u32,
    ) -> Result<RequestedPage<Event>> {
        // The inner LIMIT bounds the rows that are sorted and widened for each unit.
        let query = sqlx::query(concat!(
            "SELECT ", columns!(), ", e.place, e.key, e.alike, ", microseconds!("e.received_at"), ",
                e.from_kafka IS TRUE OR EXISTS (SELECT FROM source_rows WHERE event = e.key OFFSET 0),
                EXISTS (SELECT FROM events WHERE target_key = e.key OFFSET 0)
             FROM (SELECT n.place, own.*
                   FROM unnest($1::bigint[], $2::text[]) WITH ORDINALITY n (key, unit, place),
                   LATERAL (SELECT * FROM (
                                SELECT *, count(*) OVER (PARTITION BY age, time, cost, downtime_hours, mode) AS alike
                                FROM events WHERE unit_key = n.key AND fleet = $3 AND unit = n.unit) whole
                            WHERE n.place > 1 OR $4::uuid IS NULL OR key > $4
                            ORDER BY key LIMIT $5) own
                   ORDER BY n.place, own.key LIMIT $5) e
             ORDER BY e.place, e.key"
        ))
        .bind(column(units, |unit| identity::of_unit(fleet, unit)))
        .bind(units)
        .bind(fleet)
        .bind(after)
        .bind(i64::from(limit));
        let rows = query.fetch_all(self.sql()).await?;
        let mut page = RequestedPage { events: Vec::new(), streamed: Vec::new(), next: None };
        let mut ranks = Ranks::default();
        for row in &rows {
            let number = |at| row.try_get::<i64, _>(EXTRA_COLUMN + at);
            let holds = |at| row.try_get::<bool, _>(EXTRA_COLUMN + at);
            let (unit, key) = (number(0)? as usize - 1, row.try_get(EXTRA_COLUMN + 1)?);
            let (alike, received_at) = (number(2)? as u32, timestamp(number(3)?)?);
            let (is_streamed, is_retracted) = (holds(4)?, holds(5)?);
            page.next = (rows.len() == limit as usize).then_some(Resumption { unit, after: key });
            if is_retracted {
                continue;
            }
            let event = read(row)?;
            match if is_streamed { None } else { ranks.of(&event, key, alike) } {
                Some(rank) => page.events.push(Requested { key, rank, received_at, event }),
                None => page.streamed.push(unit),
            }
        }
        page.streamed.dedup();
        Ok(page)
    }

    /// Deletes the events with these keys, but no retraction and none that a stream supplies.
    pub(super) async fn withdraw(&mut self, keys: &[Key]) -> Result<Vec<(FleetId, Event)>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        // So that no row of a source takes up an event meanwhile.
        Lock::SourceRows.take(self.sql()).await?;
        let query = sqlx::query(concat!(
            "DELETE FROM events e
             WHERE key = ANY($1) AND target_key IS NULL AND from_kafka IS NULL
               AND NOT EXISTS (SELECT FROM source_rows WHERE event = e.key OFFSET 0)
             RETURNING ",
            columns!(),
            ", e.fleet"
        ));
        let rows = query.bind(keys).fetch_all(self.sql()).await?;
        rows.iter().map(|row| Ok((row.try_get(EXTRA_COLUMN)?, read(row)?))).collect()
    }
}
