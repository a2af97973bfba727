//! The events that came by request, which an import may look through and withdraw.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::Row;
use utoipa::ToSchema;

use super::events::{EXTRA_COLUMN, columns, read};
use super::identity::{self, Key};
use super::transaction::{Lock, microseconds, timestamp};
use super::units::column;
use super::{FleetId, Result, Tx};
use crate::event::Event;

/// An event that is not retracted, and not known to come from a stream. The first release kept no
/// source, but without an id only a request gives an event the key of its content and rank.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct StoredEvent<E> {
    /// By which it is withdrawn.
    #[schema(value_type = String)]
    pub key: Key,
    /// The same for events that were stored together.
    #[schema(value_type = String, format = DateTime)]
    pub received_at: Timestamp,
    pub event: E,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct RequestedPage<E> {
    /// In the order of the units asked for.
    pub events: Vec<StoredEvent<E>>,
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

/// What [`Tx::requested`] reads of each event, from `events e` with a `place`.
macro_rules! selected {
    () => {
        concat!(
            "SELECT ", columns!(), ", e.place, e.key, ", microseconds!("e.received_at"), ",
             e.from_kafka IS TRUE OR EXISTS (SELECT FROM source_rows WHERE event = e.key OFFSET 0),
             EXISTS (SELECT FROM events WHERE target_key = e.key OFFSET 0) "
        )
    };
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
        let (mut rows, mut begun) = (Vec::new(), 0);
        if let Some((unit, after)) = units.first().zip(after) {
            // Asked alone, a unit that fills many pages can be read along the primary key.
            let rest = sqlx::query(concat!(
                selected!(),
                "FROM (SELECT 0::bigint AS place, * FROM events
                       WHERE unit_key = $1 AND fleet = $2 AND unit = $3 AND key > $4
                       ORDER BY key LIMIT $5) e"
            ));
            let rest = rest.bind(identity::of_unit(fleet, unit)).bind(fleet).bind(unit).bind(after);
            (rows, begun) = (rest.bind(i64::from(limit)).fetch_all(self.sql()).await?, 1);
        }
        // The nested loop keeps the units' order, and stops at the limit. A sort would read them all.
        let whole = sqlx::query(concat!(
            selected!(),
            "FROM (SELECT n.place - 1 + $4 AS place, own.*
                   FROM unnest($1::bigint[], $2::text[]) WITH ORDINALITY n (key, unit, place),
                   LATERAL (SELECT * FROM (SELECT * FROM events WHERE unit_key = n.key
                                           AND fleet = $3 AND unit = n.unit OFFSET 0) unsorted
                            ORDER BY key LIMIT $5) own
                   LIMIT $5) e"
        ))
        .bind(column(&units[begun..], |unit| identity::of_unit(fleet, unit)))
        .bind(&units[begun..])
        .bind(fleet)
        .bind(begun as i64)
        .bind(i64::from(limit) - rows.len() as i64);
        rows.extend(whole.fetch_all(self.sql()).await?);

        let mut page = RequestedPage { events: Vec::new(), streamed: Vec::new(), next: None };
        for row in &rows {
            let number = |at| row.try_get::<i64, _>(EXTRA_COLUMN + at);
            let holds = |at| row.try_get::<bool, _>(EXTRA_COLUMN + at);
            let (unit, key) = (number(0)? as usize, row.try_get(EXTRA_COLUMN + 1)?);
            let (received_at, is_streamed, is_retracted) =
                (timestamp(number(2)?)?, holds(3)?, holds(4)?);
            page.next = (rows.len() == limit as usize).then_some(Resumption { unit, after: key });
            match (is_retracted, is_streamed) {
                (true, _) => {}
                (false, true) => page.streamed.push(unit),
                (false, false) => {
                    page.events.push(StoredEvent { key, received_at, event: read(row)? })
                }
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
