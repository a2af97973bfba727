//! A transaction with bounded waits.

use std::sync::atomic::Ordering;
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, Postgres};

use super::{Error, Result, Store};

/// The start of the name by which our sessions know each other in `pg_stat_activity`.
pub(super) const APPLICATION: &str = "lemonwatch";

/// Every query here has an index that suits it. The planner is held to those, because on tables
/// that grow faster than they are analysed it would scan them for each batch. For the same reason
/// a `LIMIT 1` or `OFFSET 0` in a lateral subquery fixes the order of a join.
const SETTINGS: &str = "SET LOCAL search_path = lemonwatch_data;
    SET LOCAL statement_timeout = '60s';
    SET LOCAL idle_in_transaction_session_timeout = '15s';
    SET LOCAL enable_seqscan = off; SET LOCAL enable_hashjoin = off;
    SET LOCAL enable_mergejoin = off; SET LOCAL jit = off; SET LOCAL work_mem = '32MB';
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off'";

/// Dropped without [`Tx::commit`], it closes its connection, which rolls it back. A connection in
/// an unknown state, or to a silent server, therefore never returns to the pool.
pub struct Tx {
    connection: PoolConnection<Postgres>,
    committed: bool,
}

impl Store {
    /// A transaction in which each statement sees all that has committed before it.
    pub async fn begin(&self) -> Result<Tx> {
        self.begin_as("READ COMMITTED").await
    }

    /// A transaction that only reads, and sees the database as of one moment.
    pub async fn snapshot(&self) -> Result<Tx> {
        self.begin_as("REPEATABLE READ READ ONLY").await
    }

    async fn begin_as(&self, isolation: &'static str) -> Result<Tx> {
        if !self.migrated.load(Ordering::Relaxed) {
            return Err(Error::NotReady);
        }
        let connection = match self.pool.acquire().await {
            Ok(connection) => connection,
            // The pool hides why it could not connect.
            Err(sqlx::Error::PoolTimedOut) => {
                return Err(self.connect().await.err().unwrap_or(sqlx::Error::PoolTimedOut.into()));
            }
            Err(error) => return Err(Error::Connect(error)),
        };
        let mut tx = Tx { connection, committed: false };
        let begin = AssertSqlSafe(format!("BEGIN ISOLATION LEVEL {isolation}; {SETTINGS}"));
        sqlx::raw_sql(begin).execute(tx.sql()).await?;
        Ok(tx)
    }

    /// A connection outside the pool.
    pub(super) async fn connect(&self) -> Result<PgConnection> {
        let options = self.pool.connect_options();
        let connecting = tokio::time::timeout(Duration::from_secs(5), options.connect());
        connecting.await.map_err(|_| Error::Silent)?.map_err(Error::Connect)
    }
}

impl Tx {
    pub(super) fn sql(&mut self) -> &mut PgConnection {
        &mut self.connection
    }

    pub async fn commit(mut self) -> Result<()> {
        sqlx::raw_sql("COMMIT").execute(self.sql()).await?;
        self.committed = true;
        // Or each connection would keep the room that its largest batch took.
        self.sql().shrink_buffers();
        Ok(())
    }

    /// Commits, and passes on what the transaction found.
    pub async fn finish<T>(self, found: T) -> Result<T> {
        self.commit().await.map(|()| found)
    }
}

impl Drop for Tx {
    fn drop(&mut self) {
        if !self.committed {
            self.connection.close_on_drop();
        }
    }
}

/// The advisory locks, each held until its transaction ends.
#[derive(Clone, Copy)]
pub(super) enum Lock {
    Schema = 1,
    NewFleets = 2,
    SourceRows = 3,
}

impl Lock {
    pub(super) async fn take(self, connection: &mut PgConnection) -> Result<()> {
        const OURS: i32 = i32::from_be_bytes(*b"lemn");
        let lock = sqlx::query("SELECT pg_advisory_xact_lock($1, $2)").bind(OURS).bind(self as i32);
        lock.execute(connection).await?;
        Ok(())
    }
}

/// A SQL expression for a `timestamptz` column as microseconds since 1970.
macro_rules! microseconds {
    ($column:literal) => {
        concat!("(extract(epoch FROM ", $column, ") * 1000000)::bigint")
    };
}
pub(super) use microseconds;

/// Reads what [`microseconds`] selected.
pub(super) fn timestamp(microseconds: i64) -> Result<jiff::Timestamp> {
    jiff::Timestamp::from_microsecond(microseconds)
        .map_err(|e| Error::Corrupt(format!("a time: {e}")))
}
