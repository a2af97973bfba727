//! Flags: the owner's transitions, people's verdicts, and reading.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::columns::{FlagColumns, Microseconds, kind_named};
use super::transaction::{microseconds, timestamp};
use super::units::column;
use super::{FleetId, Result, Tx};
use crate::policy::flag::{Change, Flag, FlagKind, Transition};

/// What people have said of a flag.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr, sqlx::Type,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[sqlx(type_name = "text", rename_all = "snake_case")]
pub enum Status {
    Open,
    Acknowledged,
    Dismissed,
}

impl Status {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// A flag as it stands.
#[derive(Debug, Clone, Serialize, ToSchema, sqlx::FromRow)]
pub struct StoredFlag {
    pub id: i64,
    pub fleet: String,
    pub unit: String,
    #[serde(flatten)]
    #[sqlx(flatten, try_from = "FlagColumns")]
    pub flag: Flag,
    #[schema(value_type = String, format = DateTime)]
    #[sqlx(try_from = "Microseconds")]
    pub raised_at: Timestamp,
    pub status: Status,
    /// Left with the acknowledgement or dismissal.
    pub note: Option<String>,
}

/// Which flags to read, in the order in which they were raised.
#[derive(Debug, Clone, Default)]
pub struct FlagFilter<'a> {
    pub id: Option<i64>,
    pub fleets: Option<&'a [FleetId]>,
    pub units: Option<&'a [&'a str]>,
    pub kind: Option<FlagKind>,
    /// Empty for all.
    pub statuses: &'a [Status],
    pub after: i64,
    pub limit: Option<u32>,
}

/// The active flags of one kind in one fleet.
#[derive(Debug, Clone)]
pub struct Tally {
    pub fleet: FleetId,
    pub kind: FlagKind,
    pub count: i64,
    /// When the newest that nobody has acknowledged was raised as this kind. A flag that has moved
    /// stays with its first kind here, so that its alert is neither repeated nor lost.
    pub last_raised: Option<Timestamp>,
}

macro_rules! with_transitions {
    ($rest:literal) => {
        concat!(
            "WITH t AS (SELECT * FROM unnest($1::int[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[]::json[], $7::text[])
                 t (fleet, unit, kind, rule, reason, evidence, previous_kind)) ",
            $rest
        )
    };
}

type Selects = fn(Change) -> bool;

/// Each leaves no trace when it is repeated.
const TRANSITIONS: [(Selects, &str); 4] = [
    (
        |change| change == Change::Cleared,
        // The topic has already heard that a dismissed flag is gone.
        with_transitions!(
            ", gone AS (
                DELETE FROM flags g USING t
                WHERE (g.fleet, g.unit, g.kind, g.rule) = (t.fleet, t.unit, t.kind, t.rule)
                RETURNING g.id, t.*, g.note, g.status)
             INSERT INTO flag_history (flag, fleet, unit, kind, rule, reason, evidence, note, state, unsent)
             SELECT id, fleet, unit, kind, rule, reason, evidence, note, 'cleared', status <> 'dismissed' FROM gone"
        ),
    ),
    (|change| matches!(change, Change::Moved(_)), include_str!("move_flags.sql")),
    (
        |change| change == Change::Raised,
        with_transitions!(
            ", raised AS (
                INSERT INTO flags (fleet, unit, kind, rule, reason, evidence)
                SELECT fleet, unit, kind, rule, reason, evidence FROM t
                ON CONFLICT DO NOTHING RETURNING *)
             INSERT INTO flag_history (flag, fleet, unit, kind, rule, reason, evidence, state, unsent)
             SELECT id, fleet, unit, kind, rule, reason, evidence, 'raised', true FROM raised"
        ),
    ),
    (
        |change| change == Change::Revised,
        with_transitions!(
            "UPDATE flags g SET reason = t.reason, evidence = t.evidence FROM t
             WHERE (g.fleet, g.unit, g.kind, g.rule) = (t.fleet, t.unit, t.kind, t.rule)"
        ),
    ),
];

impl Tx {
    /// Applies one decision's transitions, at most one for each flag. The fleets must be fenced.
    pub async fn apply_transitions(
        &mut self,
        transitions: &[(FleetId, &Transition)],
    ) -> Result<()> {
        for (selects, statement) in TRANSITIONS {
            let these: Vec<_> = transitions.iter().filter(|(_, t)| selects(t.change)).collect();
            for these in these.chunks(10_000) {
                sqlx::query(statement)
                    .bind(column(these, |(fleet, _)| *fleet))
                    .bind(column(these, |(_, t)| t.unit.as_str()))
                    .bind(column(these, |(_, t)| t.flag.kind.name()))
                    .bind(column(these, |(_, t)| t.flag.rule.as_deref().unwrap_or_default()))
                    .bind(column(these, |(_, t)| t.flag.reason.as_str()))
                    .bind(column(these, |(_, t)| serde_json::json!(t.flag.evidence).to_string()))
                    .bind(column(these, |(_, t)| match t.change {
                        Change::Moved(from) => Some(from.name()),
                        _ => None,
                    }))
                    .execute(self.sql())
                    .await?;
            }
        }
        Ok(())
    }

    /// Records a person's verdict on a flag, and returns the flag. A dismissal is final.
    pub async fn judge_flag(
        &mut self,
        id: i64,
        status: Status,
        note: Option<&str>,
    ) -> Result<Option<StoredFlag>> {
        // The owner's lock, so that the fleet's history is numbered in the order in which it commits.
        let fleet = sqlx::query_scalar(
            "SELECT fleet FROM owners WHERE fleet = (SELECT fleet FROM flags WHERE id = $1) FOR UPDATE",
        );
        let Some::<FleetId>(fleet) = fleet.bind(id).fetch_optional(self.sql()).await? else {
            return Ok(None);
        };
        sqlx::query(
            "WITH judged AS (
                UPDATE flags SET status = $2, note = coalesce($3, note)
                WHERE id = $1 AND status <> 'dismissed' AND (status, note) IS DISTINCT FROM ($2, coalesce($3, note))
                RETURNING *)
             INSERT INTO flag_history (flag, fleet, unit, kind, rule, reason, evidence, note, state, unsent)
             SELECT id, fleet, unit, kind, rule, reason, evidence, note, status, status = 'dismissed' FROM judged",
        )
        .bind(id)
        .bind(status.name())
        .bind(note)
        .execute(self.sql())
        .await?;
        let flag = self.flags(&FlagFilter { id: Some(id), ..FlagFilter::default() }).await?.pop();
        if let Some(flag) = &flag {
            // The owner then counts the fleet's flags again.
            self.note_changes(&[(fleet, &flag.unit)]).await?;
        }
        Ok(flag)
    }

    pub async fn flags(&mut self, filter: &FlagFilter<'_>) -> Result<Vec<StoredFlag>> {
        // Each execution is planned with its values, so the conditions that are absent fall away.
        let rows = sqlx::query_as(concat!(
            "SELECT g.id, (SELECT name FROM fleets WHERE id = g.fleet) AS fleet, unit, kind, rule,
                    reason, evidence, ",
            microseconds!("raised_at"),
            " AS raised_at, status, note FROM flags g
             WHERE g.id > $1 AND ($2::bigint IS NULL OR g.id = $2)
               AND ($3::int[] IS NULL OR fleet = ANY($3)) AND (cardinality($3) IS DISTINCT FROM 1 OR fleet = $3[1])
               AND ($4::text[] IS NULL OR unit = ANY($4)) AND ($5::text IS NULL OR kind = $5)
               AND (cardinality($6::text[]) = 0 OR status = ANY($6))
             ORDER BY g.id LIMIT $7"
        ))
        .bind(filter.after)
        .bind(filter.id)
        .bind(filter.fleets)
        .bind(filter.units)
        .bind(filter.kind.map(FlagKind::name))
        .bind(column(filter.statuses, |status| status.name()))
        .bind(filter.limit.map(i64::from));
        Ok(rows.fetch_all(self.sql()).await?)
    }

    pub async fn tallies(&mut self, fleets: &[FleetId]) -> Result<Vec<Tally>> {
        let rows = sqlx::query_as(concat!(
            "SELECT fleet, k.kind, sum(k.now * g.count)::bigint, ",
            microseconds!("max(g.raised_at) FILTER (WHERE k.now = 0)"),
            " FROM (SELECT fleet, kind, raised_as, count(*), max(raised_at) FILTER (WHERE status = 'open') AS raised_at
                    FROM flags WHERE fleet = ANY($1) AND status <> 'dismissed' GROUP BY fleet, kind, raised_as) g,
              LATERAL (VALUES (g.kind, 1), (coalesce(g.raised_as, g.kind), 0)) k (kind, now)
              GROUP BY fleet, k.kind"
        ));
        let rows: Vec<(FleetId, String, i64, Option<i64>)> =
            rows.bind(fleets).fetch_all(self.sql()).await?;
        let read = |(fleet, kind, count, raised): (_, String, _, Option<i64>)| {
            Ok(Tally {
                fleet,
                kind: kind_named(&kind)?,
                count,
                last_raised: raised.map(timestamp).transpose()?,
            })
        };
        rows.into_iter().map(read).collect()
    }

    /// The newest active flags of these fleets, with each unit's failure count and last known age.
    pub async fn newest_flags(
        &mut self,
        copy: super::leases::CopyId,
        limit: u32,
    ) -> Result<Vec<FlaggedUnit>> {
        let rows = sqlx::query_as(
            "SELECT f.name AS fleet, g.unit, g.kind, u.failure_count, coalesce(u.last_age, 0) AS last_age
             FROM (SELECT * FROM flags WHERE status <> 'dismissed'
                     AND (SELECT copy FROM owners o WHERE o.fleet = flags.fleet) = $1
                   ORDER BY id DESC LIMIT $2) g
             JOIN fleets f ON f.id = g.fleet JOIN units u ON u.fleet = g.fleet AND u.name = g.unit",
        );
        Ok(rows.bind(copy).bind(i64::from(limit)).fetch_all(self.sql()).await?)
    }
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct FlaggedUnit {
    pub fleet: String,
    pub unit: String,
    pub kind: String,
    pub failure_count: i64,
    pub last_age: f64,
}
