//! All SQL.
//!
//! Every statement is unnamed and runs inside a transaction, and no setting or lock outlives one,
//! so the store works behind PgBouncer in transaction mode.

mod address;
mod attributes;
pub mod batch;
mod binary_copy;
pub mod browse;
mod changes;
mod columns;
mod corrections;
mod error;
mod events;
pub mod findings;
pub mod flags;
mod fleets;
pub mod history;
pub mod identity;
pub mod leases;
mod origin;
pub mod rebuild;
pub mod rejected;
pub mod reports;
pub mod requested;
mod schema;
pub mod selection;
mod summarise;
pub mod survey;
mod transaction;
pub mod units;
mod upgrade;
pub mod url;
mod verdicts;
mod write;

use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use compact_str::CompactString;
use foldhash::HashMap;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgPool, PgPoolOptions};
use tokio::sync::Notify;

pub use self::changes::Backlog;
pub use self::error::{Error, Result};
pub use self::events::in_parts;
pub use self::fleets::{Fleet, FleetId};
pub use self::transaction::Tx;
use crate::telemetry::{Stage, Telemetry, Throttle};

/// Enough for every task that can run at once, so that none waits behind another.
const CONNECTIONS: u32 = 20;
/// Past the server's own statement timeout: this one is for a server that has gone silent.
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(90);
const FIRST_RETRY: Duration = Duration::from_millis(20);
const SLOWEST_RETRY: Duration = Duration::from_secs(2);

pub struct Store {
    pool: PgPool,

    telemetry: Arc<Telemetry>,
    max_fleets: usize,
    /// Set once the schema is this version's.
    migrated: AtomicBool,
    /// Fleets are never deleted, so their ids are kept until a write finds one wrong.
    fleet_ids: Mutex<HashMap<CompactString, FleetId>>,
    /// For how many more batches to look for duplicates before inserting.
    wary_batches: AtomicU32,
    failures: Throttle,
    /// Woken when this copy may have created a fleet, which then needs an owner.
    pub new_fleets: Notify,
}

impl Store {
    /// Connects to nothing yet. Transactions fail until [`Store::migrate`] has succeeded.
    pub fn new(options: PgConnectOptions, max_fleets: usize, telemetry: Arc<Telemetry>) -> Self {
        let instance = format!("{}-{:016x}", transaction::APPLICATION, rand::random::<u64>());
        let options = options
            .application_name(&instance)
            .statement_cache_capacity(0)
            // PgBouncer refuses this start-up parameter.
            .extra_float_digits(None)
            .disable_statement_logging();
        let pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(Duration::from_secs(2))
            .connect_lazy_with(options);
        Self {
            pool,
            telemetry,
            max_fleets,
            migrated: AtomicBool::new(false),
            fleet_ids: Mutex::default(),
            wary_batches: AtomicU32::new(1),
            failures: Throttle::default(),
            new_fleets: Notify::new(),
        }
    }

    /// Runs `work` within a time limit, and counts and logs its failure.
    pub async fn attempt<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let result =
            tokio::time::timeout(ATTEMPT_TIMEOUT, work).await.unwrap_or(Err(Error::Silent));
        if let Err(error) = &result {
            self.telemetry.counters.error(Stage::Store);
            if error.is_outage() {
                self.telemetry.postgres.down(&error.to_string());
            } else if error.is_contention() {
                tracing::debug!(%error, "a transaction lost a race");
            } else if !matches!(error, Error::NotReady | Error::Unusable(_))
                && self.failures.allows()
            {
                tracing::error!(cause = error.to_string(), "a transaction failed");
            }
        }
        result
    }

    /// Repeats `work` until it succeeds, or until the future is dropped. It must be idempotent,
    /// because a commit whose answer was lost counts as a failure.
    pub async fn retry<T, F: Future<Output = Result<T>>>(&self, mut work: impl FnMut() -> F) -> T {
        let mut pause = FIRST_RETRY;
        loop {
            if let Ok(done) = self.attempt(work()).await {
                return done;
            }
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(SLOWEST_RETRY);
        }
    }
}
