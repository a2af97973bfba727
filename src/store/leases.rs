//! Which copy owns which fleet.
//!
//! A copy's heartbeat is its lease on all its fleets, timed by the database's clock alone. Each
//! write by an owner first locks its fleet's row in `owners`, so a copy that lost its lease cannot
//! write when it wakes.

use std::time::Duration;

use super::transaction::APPLICATION;
use super::units::column;
use super::{Fleet, FleetId, Result, Tx};

pub type CopyId = i64;

/// A copy that has been silent for this long loses its fleets.
pub const LEASE: Duration = Duration::from_secs(10);

/// A copy's hold on a fleet. The epoch grows each time that the fleet is claimed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ownership {
    pub fleet: FleetId,
    pub copy: CopyId,
    pub epoch: i64,
}

/// The copies as a whole.
#[derive(Debug, Clone, Copy, sqlx::FromRow)]
pub struct Census {
    pub copies: i64,
    /// Whether any copy is behind Kafka.
    pub behind: bool,
    /// Whether a copy that reads Kafka has gone quiet, so that its partitions may have no reader.
    pub silent: bool,
    /// The one copy that sends the outbox.
    pub publisher: Option<CopyId>,
    /// An upper bound on the number of fleets, which is found without counting them.
    pub fleets: i32,
}

impl Tx {
    pub async fn join(&mut self, publishes: bool) -> Result<CopyId> {
        let join = sqlx::query_scalar(
            "INSERT INTO copies (behind, publishes) VALUES ($1, $1) RETURNING id",
        );
        Ok(join.bind(publishes).fetch_one(self.sql()).await?)
    }

    /// Frees the fleets of one copy, or with `None` of all.
    pub async fn leave(&mut self, copy: Option<CopyId>) -> Result<()> {
        sqlx::query("DELETE FROM copies WHERE $1::bigint IS NULL OR id = $1")
            .bind(copy)
            .execute(self.sql())
            .await?;
        Ok(())
    }

    /// Renews the lease, or returns `None` when it is lost.
    pub async fn heartbeat(&mut self, copy: CopyId, behind: bool) -> Result<Option<Census>> {
        self.check_schema().await?;
        let renew = sqlx::query("UPDATE copies SET heartbeat = now(), behind = $2 WHERE id = $1");
        if renew.bind(copy).bind(behind).execute(self.sql()).await?.rows_affected() == 0 {
            return Ok(None);
        }
        let census = sqlx::query_as(
            "SELECT count(*) AS copies,
                    bool_or(behind) AS behind,
                    bool_or(publishes AND heartbeat < now() - interval '4 s') AS silent,
                    min(id) FILTER (WHERE publishes) AS publisher,
                    (SELECT coalesce(max(id), 0) FROM fleets) AS fleets
             FROM copies",
        );
        Ok(Some(census.fetch_one(self.sql()).await?))
    }

    /// Ends the transactions that a frozen copy holds open, and then its lease.
    ///
    /// Postgres's own timeouts do not fire while it waits for the rest of a `COPY` or for a client
    /// to read, and the locks of such a session would hold up every other copy. A live copy's
    /// session is ended only once that copy has given up on it.
    pub async fn expire_copies(&mut self) -> Result<()> {
        sqlx::query(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_get_activity(NULL)
             WHERE datid = (SELECT oid FROM pg_database WHERE datname = current_database())
               AND usesysid = (SELECT oid FROM pg_roles WHERE rolname = current_user)
               AND starts_with(application_name, $1)
               AND (state_change < now() - interval '100 s' OR application_name NOT IN
                    (SELECT sessions FROM copies WHERE heartbeat > now() - $2 * interval '1 s'))
               AND xact_start IS NOT NULL AND state_change < now() - $2 * interval '1 s'
               AND wait_event IN ('ClientRead', 'ClientWrite')
               AND pid IN (SELECT pid FROM pg_locks WHERE locktype IN ('transactionid', 'advisory') AND granted)"
        )
        .bind(APPLICATION)
        .bind(LEASE.as_secs_f64())
        .execute(self.sql())
        .await?;
        sqlx::raw_sql("SET LOCAL lock_timeout = '500ms'").execute(self.sql()).await?;
        let expire =
            sqlx::query("DELETE FROM copies WHERE heartbeat < now() - $1 * interval '1 s'");
        expire.bind(LEASE.as_secs_f64()).execute(self.sql()).await?;
        Ok(())
    }

    /// Takes up to `most` fleets that have no owner, and says how many.
    pub async fn claim(&mut self, copy: CopyId, most: i64) -> Result<u64> {
        let claim = sqlx::query(
            "UPDATE owners SET copy = $1, epoch = epoch + 1
             WHERE fleet = ANY(ARRAY(SELECT fleet FROM owners WHERE copy IS NULL LIMIT $2 FOR UPDATE SKIP LOCKED))",
        );
        Ok(claim.bind(copy).bind(most).execute(self.sql()).await?.rows_affected())
    }

    /// Gives up at most `most` fleets, the newest first.
    pub async fn release(&mut self, copy: CopyId, most: i64) -> Result<()> {
        let release = sqlx::query(
            "UPDATE owners SET copy = NULL
             WHERE fleet = ANY(ARRAY(SELECT fleet FROM owners WHERE copy = $1 ORDER BY fleet DESC LIMIT $2 FOR UPDATE SKIP LOCKED))",
        );
        release.bind(copy).bind(most).execute(self.sql()).await?;
        Ok(())
    }

    pub async fn owned(&mut self, copy: CopyId) -> Result<Vec<(Fleet, Ownership)>> {
        let owned = sqlx::query_as(
            "SELECT f.id, f.name, f.clock, o.epoch FROM owners o JOIN fleets f ON f.id = o.fleet WHERE o.copy = $1",
        );
        let rows: Vec<(FleetId, String, String, i64)> =
            owned.bind(copy).fetch_all(self.sql()).await?;
        let read = |(fleet, name, clock, epoch)| {
            (Fleet::from((fleet, name, clock)), Ownership { fleet, copy, epoch })
        };
        Ok(rows.into_iter().map(read).collect())
    }

    /// The fence: locks those of these ownerships that still hold, and returns their fleets.
    pub async fn fence(&mut self, ownerships: &[Ownership]) -> Result<Vec<FleetId>> {
        let held = sqlx::query_scalar(
            "SELECT o.fleet FROM unnest($1::int[], $2::bigint[], $3::bigint[]) c (fleet, copy, epoch)
             JOIN owners o ON o.fleet = c.fleet AND o.copy = c.copy AND o.epoch = c.epoch
             ORDER BY o.fleet FOR UPDATE OF o",
        )
        .bind(column(ownerships, |held| held.fleet))
        .bind(column(ownerships, |held| held.copy))
        .bind(column(ownerships, |held| held.epoch));
        Ok(held.fetch_all(self.sql()).await?)
    }
}
