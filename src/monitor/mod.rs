//! The refit loop, the ownership of fleets, the background statistics and the outbox.

mod details;
pub mod gauges;
mod lease;
mod outbox;
mod refit;
mod schedule;
mod settings;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::{Notify, watch};
use tokio_util::sync::CancellationToken;

use self::details::DetailQueue;
use self::gauges::FleetGauges;
use self::lease::Lease;
pub use self::settings::MonitorSettings;
use crate::kafka::producer::Producer;
use crate::policy::catalog::Catalog;
use crate::store::Store;
use crate::telemetry::{Telemetry, Throttle};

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
    pub gauges: Arc<FleetGauges>,
    /// `None` while this copy has no lease.
    lease: watch::Sender<Option<Lease>>,
    details: DetailQueue,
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
    ) -> Self {
        Self {
            store,
            catalog,
            settings,
            telemetry,
            gauges: Arc::default(),
            lease: watch::Sender::new(None),
            details: DetailQueue::default(),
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
            result = self.clone().schedule() => result,
            result = self.clone().compute_details() => result,
            () = publish => Ok(()),
        };
        // Dropping a producer waits for its threads.
        tokio::task::spawn_blocking(move || drop(flags));
        self.leave().await;
        result
    }

    /// Whether this copy is working through a backlog, as opposed to waiting for Kafka to return.
    fn is_catching_up(&self) -> bool {
        let reachable = self.telemetry.kafka.as_ref().is_some_and(|kafka| !kafka.is_down());
        reachable && self.telemetry.behind.load(Ordering::Relaxed)
    }
}
