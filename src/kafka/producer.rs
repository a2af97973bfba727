//! Sending messages, with an answer for each.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context as _, anyhow};
use rdkafka::ClientContext;
use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{DeliveryFuture, FutureProducer, FutureRecord};

use super::settings::KafkaSettings;
use crate::event::Event;
use crate::mutex::lock;

/// Well inside the producer's queue, so that it does not fill.
const IN_FLIGHT: usize = 20_000;

/// Keeps the last connection error, since a failed delivery says only that it timed out.
#[derive(Clone, Default)]
struct Context(Arc<Mutex<Option<String>>>);

impl ClientContext for Context {
    fn log(&self, _: RDKafkaLogLevel, _: &str, _: &str) {}

    fn error(&self, error: KafkaError, reason: &str) {
        if error.rdkafka_error_code() != Some(RDKafkaErrorCode::AllBrokersDown) {
            *lock(&self.0) = Some(reason.into());
        }
    }
}

pub struct Producer {
    client: FutureProducer<Context>,
    context: Context,
    settings: KafkaSettings,
}

impl Producer {
    pub fn new(settings: &KafkaSettings) -> anyhow::Result<Self> {
        let context = Context::default();
        let client = settings.producer().create_with_context(context.clone());
        let client = client.map_err(|error| settings.explain(error))?;
        Ok(Self { client, context, settings: settings.clone() })
    }

    /// Creates a missing topic with the broker's defaults. Where that is not allowed, sending says so.
    pub async fn ensure_topic(&self, topic: &str) {
        let admin: Result<AdminClient<Context>, _> =
            self.settings.producer().create_with_context(Context::default());
        if let Ok(admin) = admin {
            let options = AdminOptions::new().request_timeout(Some(Duration::from_secs(3)));
            let created = admin
                .create_topics(&[NewTopic::new(topic, -1, TopicReplication::Fixed(-1))], &options)
                .await;
            tracing::debug!(topic, ?created, "asked for the topic");
            // Dropping a client joins its threads.
            tokio::task::spawn_blocking(move || drop(admin));
        }
    }

    /// Sends keyed messages in order, and returns when the brokers have acknowledged them all.
    pub async fn send(
        &self,
        topic: &str,
        messages: impl Iterator<Item = (String, String)>,
    ) -> anyhow::Result<u64> {
        let (mut in_flight, mut sent) = (VecDeque::new(), 0);
        for (key, value) in messages {
            if let Some(oldest) =
                (in_flight.len() >= IN_FLIGHT).then(|| in_flight.pop_front()).flatten()
            {
                self.settle(topic, oldest).await?;
            }
            let queued = self.client.send_result(FutureRecord::to(topic).key(&key).payload(&value));
            in_flight.push_back(queued.map_err(|(error, _)| self.explain(topic, &error))?);
            sent += 1;
        }
        for delivery in in_flight {
            self.settle(topic, delivery).await?;
        }
        Ok(sent)
    }

    /// Sends events keyed by unit, so that each unit's events stay in order.
    pub async fn send_events(
        &self,
        topic: &str,
        events: impl Iterator<Item = Event>,
    ) -> anyhow::Result<u64> {
        let message = |event: Event| (event.unit.to_string(), serde_json::json!(event).to_string());
        self.send(topic, events.map(message)).await
    }

    async fn settle(&self, topic: &str, delivery: DeliveryFuture) -> anyhow::Result<()> {
        let outcome = delivery.await.context("the kafka producer stopped")?;
        outcome.map(drop).map_err(|(error, _)| self.explain(topic, &error))
    }

    fn explain(&self, topic: &str, error: &KafkaError) -> anyhow::Error {
        let cause = lock(&self.context.0).take().unwrap_or_else(|| error.to_string());
        anyhow!("cannot send to the topic {topic}: {}", self.settings.without_secrets(&cause))
    }
}

/// [`Producer::send_events`] for a command that has no runtime. Returns how many were sent.
pub fn send_events(
    settings: &KafkaSettings,
    topic: &str,
    events: impl Iterator<Item = Event>,
) -> anyhow::Result<u64> {
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        let producer = Producer::new(settings)?;
        producer.ensure_topic(topic).await;
        producer.send_events(topic, events).await
    })
}
