//! The refit loop, the ownership of fleets, the background statistics and the outbox.

mod detail_queue;
mod details;
pub mod gauges;
mod heartbeat;
mod hold;
mod lease;
mod outbox;
mod owned_fleet;
mod refit;
mod schedule;
mod settings;
mod ticks;

use std::sync::{Arc, Mutex};

use tokio::sync::{Notify, watch};
use tokio_util::sync::CancellationToken;

use self::detail_queue::DetailQueue;
use self::gauges::FleetGauges;
use self::lease::Lease;
pub use self::settings::MonitorSettings;
use crate::kafka::producer::Producer;
use crate::policy::catalog::Catalog;
use crate::store::Store;
use crate::telemetry::{Telemetry, Throttle};
use crate::time_source::TimeSource;

/// Where flag changes go.
pub struct FlagsTopic {
    pub producer: Producer,
    pub name: String,
}

pub struct Monitor {
    store: Arc<Store>,
    catalog: Arc<Catalog>,
    settings: MonitorSettings,
    telemetry: Arc<Telemetry>,
    time: Arc<dyn TimeSource>,
    pub gauges: Arc<FleetGauges>,
    /// `None` while this copy has no lease.
    lease: watch::Sender<Option<Lease>>,
    details: Mutex<DetailQueue>,
    /// Woken when a fleet joins `details`.
    detail_requested: Notify,
    /// Woken when this copy has added to the outbox.
    outbox: Notify,
    failures: Throttle,
}

impl Monitor {
    pub fn new(
        store: Arc<Store>,
        catalog: Arc<Catalog>,
        settings: MonitorSettings,
        telemetry: Arc<Telemetry>,
        time: Arc<dyn TimeSource>,
    ) -> Self {
        Self {
            store,
            catalog,
            settings,
            telemetry,
            gauges: Arc::new(FleetGauges::new(time.clone())),
            time,
            lease: watch::Sender::new(None),
            details: Mutex::default(),
            detail_requested: Notify::new(),
            outbox: Notify::new(),
            failures: Throttle::default(),
        }
    }

    /// Runs until `stop`, and then frees this copy's fleets for the others.
    pub async fn run(
        self: Arc<Self>,
        flags: Option<FlagsTopic>,
        stop: CancellationToken,
    ) -> anyhow::Result<()> {
        let publishes = flags.is_some();
        let publish = async {
            match &flags {
                Some(topic) => self.publish(topic).await,
                None => std::future::pending().await,
            }
        };
        let result = tokio::select! {
            () = stop.cancelled() => Ok(()),
            unusable = self.keep_lease(publishes) => Err(unusable.into()),
            result = self.clone().run_ticks() => result,
            result = self.clone().compute_details() => result,
            () = publish => Ok(()),
        };
        // Dropping a producer waits for its threads.
        tokio::task::spawn_blocking(move || drop(flags));
        self.leave().await;
        result
    }
}
