//! Rejected messages, kept whole.

use std::collections::BTreeMap;

use jiff::Timestamp;
use sqlx::types::Json;

use super::batch::{Arrival, Message, Origin, Outcome};
use super::transaction::{microseconds, timestamp};
use super::units::column;
use super::{Result, Tx, identity};

pub struct Rejected {
    pub id: i64,
    pub received_at: Timestamp,
    pub reason: String,
    /// Its payload is cut to the length asked for.
    pub message: Message,
    pub payload_bytes: i32,
}

/// Which rejected messages to read.
#[derive(Debug, Clone, Copy)]
pub struct Selection {
    /// The least and greatest id.
    pub ids: [i64; 2],
    pub newest_first: bool,
    pub limit: u32,
    pub payload_bytes: i32,
}

impl Selection {
    /// The first page of them all, whole and oldest first.
    pub fn all() -> Self {
        Self { ids: [0, i64::MAX], limit: 2_000, ..Self::one(0) }
    }

    pub fn one(id: i64) -> Self {
        Self { ids: [id, id], newest_first: false, limit: 1, payload_bytes: i32::MAX }
    }
}

/// A selection ends early once its payloads reach this size.
const SELECTION_BYTES: i64 = 16 << 20;
const PRUNE_ROWS: i64 = 10_000;

macro_rules! select {
    ($order:literal) => {
        concat!(
            "SELECT id, ",
            microseconds!("received_at"),
            ", reason, origin, message_key,
                    substr(payload, 1, $4), length(payload)
             FROM (SELECT *, sum(least(length(payload), $4)) OVER (ORDER BY id ",
            $order,
            ") - least(length(payload), $4) AS before
                   FROM rejected WHERE id BETWEEN $1 AND $2 ORDER BY id ",
            $order,
            " LIMIT $3) r
             WHERE before < $5 ORDER BY id ",
            $order
        )
    };
}

impl Tx {
    /// A message that comes again keeps its row, and takes the latest reason.
    pub(super) async fn insert_rejected(
        &mut self,
        arrivals: &[Arrival],
        outcomes: &[Outcome],
    ) -> Result<()> {
        let mut by_key = BTreeMap::new();
        for (place, (Arrival { message, .. }, outcome)) in arrivals.iter().zip(outcomes).enumerate()
        {
            if let Outcome::Rejected(reason) = outcome {
                by_key.insert(
                    identity::of_rejected(&message.payload, &message.origin),
                    (place, message, reason),
                );
            }
        }
        if by_key.is_empty() {
            return Ok(());
        }
        let mut rows = Vec::from_iter(by_key);
        rows.sort_by_key(|(_, (place, ..))| *place);
        sqlx::query(
            "INSERT INTO rejected (key, origin, reason, message_key, payload)
             SELECT * FROM unnest($1::uuid[], $2::text[]::json[], $3::text[], $4::bytea[], $5::bytea[])
             ON CONFLICT (key) DO UPDATE SET reason = excluded.reason WHERE rejected.reason <> excluded.reason",
        )
        .bind(column(&rows, |(key, _)| *key))
        .bind(column(&rows, |(_, (_, message, _))| serde_json::json!(message.origin).to_string()))
        .bind(column(&rows, |(_, (_, _, reason))| reason.0.as_str()))
        .bind(column(&rows, |(_, (_, message, _))| message.key.as_deref()))
        .bind(column(&rows, |(_, (_, message, _))| &*message.payload))
        .execute(self.sql())
        .await?;
        Ok(())
    }

    pub async fn rejected(&mut self, selection: Selection) -> Result<Vec<Rejected>> {
        type Row = (i64, i64, String, Json<Origin>, Option<Vec<u8>>, Vec<u8>, i32);
        let query = if selection.newest_first { select!("DESC") } else { select!("ASC") };
        let rows: Vec<Row> = sqlx::query_as(query)
            .bind(selection.ids[0])
            .bind(selection.ids[1])
            .bind(i64::from(selection.limit))
            .bind(selection.payload_bytes)
            .bind(SELECTION_BYTES)
            .fetch_all(self.sql())
            .await?;
        let read = |(id, received, reason, Json(origin), key, payload, payload_bytes): Row| {
            let message = Message { origin, key: key.map(Into::into), payload: payload.into() };
            Ok(Rejected { id, received_at: timestamp(received)?, reason, message, payload_bytes })
        };
        rows.into_iter().map(read).collect()
    }

    pub async fn delete_rejected(&mut self, ids: &[i64]) -> Result<u64> {
        let delete = sqlx::query("DELETE FROM rejected WHERE id = ANY($1)").bind(ids);
        Ok(delete.execute(self.sql()).await?.rows_affected())
    }
}

impl super::Store {
    /// Deletes the messages received before `time`, a part at a time, and says how many.
    pub async fn prune_rejected(&self, time: Timestamp) -> Result<u64> {
        let (mut pruned, mut after) = (0, 0);
        loop {
            let mut tx = self.begin().await?;
            let old = sqlx::query_scalar(concat!(
                "SELECT id FROM rejected WHERE id > $1 AND ",
                microseconds!("received_at"),
                " < $2 ORDER BY id LIMIT $3"
            ));
            let old: Vec<i64> = old
                .bind(after)
                .bind(time.as_microsecond())
                .bind(PRUNE_ROWS)
                .fetch_all(tx.sql())
                .await?;
            pruned += tx.delete_rejected(&old).await?;
            tx.commit().await?;
            match old.last() {
                Some(&last) => after = last,
                None => return Ok(pruned),
            }
        }
    }
}
