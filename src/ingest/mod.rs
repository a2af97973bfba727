//! Batches from any source into the store.

pub mod replay;
pub mod request;
pub mod stream;

use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;

use crate::event::Clock;
use crate::event::draft::check_not_ahead;
use crate::event::json::{self, Mapping};
use crate::kafka::settings::KafkaSettings;
use crate::policy::catalog::Catalog;
use crate::store::batch::{Arrival, Message, Origin, Outcome};
use crate::store::{self, Store};
use crate::telemetry::{Telemetry, Throttle};

/// What every source shares: how messages are read, and where they go.
pub struct Ingest {
    store: Arc<Store>,
    catalog: Arc<Catalog>,
    kafka: KafkaSettings,
    telemetry: Arc<Telemetry>,
    rejections: Throttle,
}

impl Ingest {
    pub fn new(
        store: Arc<Store>,
        catalog: Arc<Catalog>,
        kafka: KafkaSettings,
        telemetry: Arc<Telemetry>,
    ) -> Self {
        Self { store, catalog, kafka, telemetry, rejections: Throttle::default() }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    fn decode(&self, message: Message) -> Arrival {
        let mapping = match &message.origin {
            Origin::Kafka { topic, .. } => self.kafka.mapping_of(topic),
            Origin::Http { .. } => &Mapping::default(),
        };
        let decoded =
            json::decode(&message.payload, message.key.as_deref(), mapping).and_then(|decoded| {
                if let Some(event) = decoded.event() {
                    let settings = self.catalog.of(&event.fleet);
                    event.check_clock(settings.clock, settings.max_age)?;
                    if settings.clock == Clock::Calendar {
                        check_not_ahead("time", event.time, Timestamp::now())?;
                    }
                }
                Ok(decoded)
            });
        Arrival::new(message, decoded)
    }

    /// One attempt to store a batch.
    async fn write(&self, entries: &[Arrival], inserted: impl Fn()) -> store::Result<Vec<Outcome>> {
        let started = Instant::now();
        let outcomes =
            self.store.write(entries, |fleet| self.catalog.of(fleet).clock, inserted).await?;
        let counters = &self.telemetry.counters;
        counters.batch_duration.observe(started.elapsed().as_secs_f64());
        counters.last_commit.set(Timestamp::now().as_duration().as_secs_f64());
        let mut totals = OutcomeCounts::default();
        totals.add(&outcomes);
        counters.stored.inc_by(totals.stored);
        counters.duplicates.inc_by(totals.duplicates);
        counters.rejected.inc_by(totals.rejected);
        let first_rejected =
            outcomes.iter().find(|outcome| matches!(outcome, Outcome::Rejected(_)));
        if let Some(Outcome::Rejected(reason)) = first_rejected.filter(|_| self.rejections.allows())
        {
            tracing::warn!(
                reason = reason.0,
                "a message was rejected; /v1/rejected lists them all"
            );
        }
        Ok(outcomes)
    }
}

/// How many entries met each outcome.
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
