//! Batches from any source into the store.

mod decoder;
pub mod intake;
mod pipeline;
pub mod replay;
pub mod request;
pub mod stream;

use std::sync::Arc;

use self::decoder::Decoder;
use crate::kafka::settings::KafkaSettings;
use crate::policy::catalog::Catalog;
use crate::store::batch::{Arrival, Outcome};
use crate::store::identity::Key;
use crate::store::{self, Store};
use crate::telemetry::{Telemetry, Throttle};
use crate::time_source::TimeSource;

/// What every source shares: how messages are read, and where they go.
pub struct Ingest {
    store: Arc<Store>,
    decoder: Arc<Decoder>,
    telemetry: Arc<Telemetry>,
    time: Arc<dyn TimeSource>,
    rejections: Throttle,
    unusable_attributes: Throttle,
}

impl Ingest {
    pub fn new(
        store: Arc<Store>,
        catalog: Arc<Catalog>,
        kafka: KafkaSettings,
        telemetry: Arc<Telemetry>,
        time: Arc<dyn TimeSource>,
    ) -> Self {
        let decoder = Arc::new(Decoder { catalog, kafka, time: time.clone() });
        Self {
            store,
            decoder,
            telemetry,
            time,
            rejections: Throttle::default(),
            unusable_attributes: Throttle::default(),
        }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.decoder.catalog
    }

    /// One attempt to store a batch.
    async fn write(
        &self,
        arrivals: &[Arrival],
        withdrawn: &[Key],
        inserted: impl Fn(),
    ) -> store::Result<Vec<Outcome>> {
        let started = self.time.instant();
        let clock_of = |fleet: &str| self.catalog().of(fleet).clock;
        let outcomes = self.store.write(arrivals, withdrawn, clock_of, inserted).await?;
        let counters = &self.telemetry.counters;
        counters.batch_duration.observe(self.time.since(started).as_secs_f64());
        counters.last_commit.set(self.time.wall().as_duration().as_secs_f64());
        let mut counts = OutcomeCounts::default();
        counts.add(&outcomes);
        counters.stored.inc_by(counts.stored);
        counters.duplicates.inc_by(counts.duplicates);
        counters.rejected.inc_by(counts.rejected);
        let first_rejected =
            outcomes.iter().find(|outcome| matches!(outcome, Outcome::Rejected(_)));
        if let Some(Outcome::Rejected(reason)) = first_rejected.filter(|_| self.rejections.allows())
        {
            tracing::warn!(
                reason = reason.0,
                "a message was rejected; /v1/rejected lists them all"
            );
        }
        let first_left_out = arrivals.iter().zip(&outcomes).find_map(|(a, o)| left_out(a, o));
        if let Some(reason) = first_left_out.filter(|_| self.unusable_attributes.allows()) {
            tracing::warn!(
                reason,
                "an event was kept without some of its attributes; the column attributes_left_out \
                 of the view lemonwatch.events marks them all"
            );
        }
        Ok(outcomes)
    }
}

/// Why an event that was accepted lacks some of the attributes that its message had.
fn left_out<'a>(arrival: &'a Arrival, outcome: &Outcome) -> Option<&'a str> {
    arrival.event()?.attributes.left_out().filter(|_| !matches!(outcome, Outcome::Rejected(_)))
}

/// How many messages met each outcome.
#[derive(Debug, Default, serde::Serialize, utoipa::ToSchema)]
#[schema(as = Totals)]
pub struct OutcomeCounts {
    pub stored: u64,
    pub duplicates: u64,
    pub rejected: u64,
}

impl OutcomeCounts {
    fn add(&mut self, outcomes: &[Outcome]) {
        for outcome in outcomes {
            match outcome {
                Outcome::Stored => self.stored += 1,
                Outcome::Duplicate => self.duplicates += 1,
                Outcome::Rejected(_) => self.rejected += 1,
            }
        }
    }
}
