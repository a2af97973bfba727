//! The history of flags. Its unsent entries are the outbox.

use jiff::Timestamp;
use serde::Serialize;
use sqlx::types::Json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::flags::read_flag;
use super::transaction::{microseconds, timestamp};
use super::{FleetId, Result, Tx};
use crate::policy::flag::{Evidence, Flag};

/// One step in a flag's life.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct FlagChange {
    /// The same however often the change is sent.
    #[schema(value_type = String)]
    pub id: Uuid,
    /// Grows with each change to a fleet's flags.
    pub sequence: i64,
    /// The flag's own id.
    pub flag_id: i64,
    #[schema(value_type = String, format = DateTime)]
    pub time: Timestamp,
    pub fleet: String,
    pub unit: String,
    /// `raised`, `cleared`, `acknowledged` or `dismissed`.
    pub state: String,
    #[serde(flatten)]
    pub flag: Flag,
    pub note: Option<String>,
}

type Row = (
    Uuid,
    i64,
    i64,
    i64,
    String,
    String,
    String,
    String,
    String,
    String,
    Json<Evidence>,
    Option<String>,
);

macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT id, sequence, flag, ",
            microseconds!("at"),
            ", (SELECT name FROM fleets f WHERE f.id = h.fleet),
                    unit, state, kind, rule, reason, evidence, note FROM flag_history h ",
            $rest
        )
    };
}

fn read(row: Row) -> Result<FlagChange> {
    let (id, sequence, flag_id, time, fleet, unit, state, kind, rule, reason, Json(evidence), note) =
        row;
    let flag = read_flag(&kind, rule, reason, evidence)?;
    Ok(FlagChange { id, sequence, flag_id, time: timestamp(time)?, fleet, unit, state, flag, note })
}

impl Tx {
    /// The changes after a sequence number, oldest first: of all flags, a fleet's or a unit's.
    pub async fn flag_history(
        &mut self,
        fleet: Option<FleetId>,
        unit: Option<&str>,
        after: i64,
        limit: u32,
    ) -> Result<Vec<FlagChange>> {
        let query = sqlx::query_as(select!(
            "WHERE ($1::int IS NULL OR fleet = $1) AND ($2::text IS NULL OR unit = $2) AND sequence > $3
             ORDER BY sequence LIMIT $4"
        ));
        let query = query.bind(fleet).bind(unit).bind(after).bind(i64::from(limit));
        query.fetch_all(self.sql()).await?.into_iter().map(read).collect()
    }

    /// The oldest changes that Kafka has not acknowledged.
    pub async fn outbox(&mut self, limit: u32) -> Result<Vec<FlagChange>> {
        let query = sqlx::query_as(select!("WHERE unsent ORDER BY sequence LIMIT $1"))
            .bind(i64::from(limit));
        query.fetch_all(self.sql()).await?.into_iter().map(read).collect()
    }

    pub async fn outbox_size(&mut self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT count(*) FROM flag_history WHERE unsent")
            .fetch_one(self.sql())
            .await?)
    }

    pub async fn mark_sent(&mut self, sequences: &[i64]) -> Result<()> {
        let mark = sqlx::query("UPDATE flag_history SET unsent = false WHERE sequence = ANY($1)");
        mark.bind(sequences).execute(self.sql()).await?;
        Ok(())
    }
}
