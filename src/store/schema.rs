//! Migrations, and the refusal of a database that this version cannot use.

use std::sync::atomic::Ordering;

use sqlx::Connection;
use sqlx::migrate::{MigrateError, Migrator};

use super::transaction::Lock;
use super::{Error, Result, Store, Tx};

/// For `extract` as an exact number, and `gen_random_uuid`.
const OLDEST_POSTGRES: i32 = 14;

fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!();
    // Its own lock belongs to a session, which PgBouncer does not keep.
    migrator.set_locking(false);
    migrator
}

fn newer(version: i64) -> Error {
    Error::Unusable(format!(
        "the database has schema version {version}, written by a newer lemonwatch than this one \
         ({}); upgrade this copy, or restore a backup from before the upgrade",
        env!("CARGO_PKG_VERSION")
    ))
}

impl Store {
    /// Brings the schema up to date in one transaction.
    pub async fn migrate(&self) -> Result<()> {
        let mut connection = self.connect().await?;
        let mut tx = connection.begin().await?;
        let (encoding, version): (String, i32) = sqlx::query_as(
            "SELECT current_setting('server_encoding'), current_setting('server_version_num')::int / 10000",
        )
        .fetch_one(&mut *tx)
        .await?;
        if encoding != "UTF8" || version < OLDEST_POSTGRES {
            return Err(Error::Unusable(format!(
                "the database is Postgres {version} with encoding {encoding}; lemonwatch needs \
                 Postgres {OLDEST_POSTGRES} or later, and a database created with ENCODING 'UTF8'"
            )));
        }
        Lock::Schema.take(&mut tx).await?;
        // Even CREATE SCHEMA IF NOT EXISTS needs a privilege that the daily role may lack.
        let prepare = "SET LOCAL idle_in_transaction_session_timeout = '15s';
            DO $$ BEGIN
                IF to_regnamespace('lemonwatch_data') IS NULL THEN CREATE SCHEMA lemonwatch_data; END IF;
            END $$;
            SET LOCAL search_path = lemonwatch_data";
        sqlx::raw_sql(prepare).execute(&mut *tx).await?;
        migrator().run_direct(None, &mut *tx, false).await.map_err(|error| match error {
            MigrateError::VersionMissing(version) => newer(version),
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
            other => Error::Unusable(format!("cannot migrate the database: {other}")),
        })?;
        tx.commit().await?;
        connection.close().await?;
        self.migrated.store(true, Ordering::Relaxed);
        Ok(())
    }
}

impl Tx {
    /// Fails when a newer copy has migrated the database since this one started.
    pub(super) async fn check_schema(&mut self) -> Result<()> {
        let latest = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations");
        let latest: i64 = latest.fetch_one(self.sql()).await?;
        if migrator().version_exists(latest) { Ok(()) } else { Err(newer(latest)) }
    }
}
