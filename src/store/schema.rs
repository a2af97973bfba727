//! Migrations, and the refusal of a database that this version cannot use.

use std::sync::atomic::Ordering;

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{Connection, Row};

use super::transaction::Lock;
use super::{Error, Result, Store, Tx};

/// For `extract` as an exact number, and `gen_random_uuid`.
const OLDEST_POSTGRES: i32 = 14;

/// The folder `migrations`, as it was when this file was last compiled.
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
    /// Opens a database that has this version's schema, without ever changing it.
    pub async fn open(&self) -> Result<()> {
        let mut connection = self.connect().await?;
        let latest = sqlx::raw_sql("SELECT max(version) FROM lemonwatch_data._sqlx_migrations");
        let latest: i64 = match latest.fetch_one(&mut connection).await.map_err(Error::from) {
            Err(error) if error.is_missing_table() => 0,
            row => row?.try_get(0)?,
        };
        match latest.cmp(&migrator().iter().map(|migration| migration.version).max().unwrap_or(0)) {
            std::cmp::Ordering::Greater => Err(newer(latest)),
            std::cmp::Ordering::Less => Err(Error::Unusable("the database is empty or has an older schema; `lemonwatch serve` brings it up to date".into())),
            std::cmp::Ordering::Equal => {
                self.migrated.store(true, Ordering::Relaxed);
                Ok(connection.close().await?)
            }
        }
    }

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
