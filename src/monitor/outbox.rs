//! Flag changes, from the history's unsent entries to Kafka. One copy sends them at a time.

use std::time::Duration;

use foldhash::HashSet;
use serde_json::json;

use super::{FlagsTopic, Monitor};
use crate::store::history::FlagChange;
use crate::telemetry::{Stage, Throttle};

const ROUND: u32 = 2_000;
/// For changes that other copies write. This copy's own wake the sender at once.
const POLL: Duration = Duration::from_millis(250);
const POLL_ALONE: Duration = Duration::from_secs(1);
const AFTER_FAILURE: Duration = Duration::from_secs(1);

impl Monitor {
    pub(super) async fn publish(&self, topic: &FlagsTopic) {
        let (failures, mut has_asked) = (Throttle::default(), false);
        loop {
            let is_publisher = self
                .lease
                .borrow()
                .as_ref()
                .is_some_and(|lease| lease.census.publisher == Some(lease.copy));
            let kafka_is_up =
                self.telemetry.kafka.as_ref().is_some_and(|kafka| kafka.trouble().is_none());
            if kafka_is_up && !std::mem::replace(&mut has_asked, true) {
                topic.producer.ensure_topic(&topic.name).await;
            }
            let changes = self.unsent(is_publisher).await;
            // After a freeze, another copy may have sent these and their successors already.
            let has_lease = self.gauges.current().is_some();
            if changes.is_empty() || !kafka_is_up || !has_lease {
                let is_alone =
                    self.lease.borrow().as_ref().is_some_and(|lease| lease.census.copies == 1);
                let _ = tokio::time::timeout(
                    if is_alone { POLL_ALONE } else { POLL },
                    self.outbox.notified(),
                )
                .await;
            } else if let Err(error) = self.send(topic, changes).await {
                self.telemetry.counters.error(Stage::Publish);
                if !self.telemetry.kafka.as_ref().is_some_and(|kafka| kafka.is_down())
                    && failures.allows()
                {
                    tracing::error!(
                        cause = error.to_string(),
                        "flag changes are waiting in the outbox"
                    );
                }
                has_asked = false;
                tokio::time::sleep(AFTER_FAILURE).await;
            }
        }
    }

    /// The oldest unsent changes. It also sets the outbox's gauges, which only the publisher fills.
    async fn unsent(&self, is_publisher: bool) -> Vec<FlagChange> {
        let read = async {
            if !is_publisher {
                return Ok((Vec::new(), 0));
            }
            let mut tx = self.store.begin().await?;
            let changes = tx.outbox(ROUND).await?;
            let size = if changes.len() < ROUND as usize {
                changes.len() as i64
            } else {
                tx.outbox_size().await?
            };
            tx.finish((changes, size)).await
        };
        let Ok((changes, size)) = self.store.attempt(read).await else { return Vec::new() };
        let counters = &self.telemetry.counters;
        counters.outbox_messages.set(size);
        match changes.first() {
            Some(oldest) => counters
                .outbox_oldest
                .with_label_values::<&str>(&[])
                .set(oldest.time.as_duration().as_secs_f64()),
            None => counters.outbox_oldest.reset(),
        }
        changes
    }

    /// Sends at most one change for each unit. Its next goes only after this one is acknowledged,
    /// so no failure or change of publisher can let a later change arrive first.
    async fn send(&self, topic: &FlagsTopic, mut changes: Vec<FlagChange>) -> anyhow::Result<()> {
        let mut units = HashSet::default();
        changes.retain(|change| units.insert((change.fleet.clone(), change.unit.clone())));
        let sequences: Vec<_> = changes.iter().map(|change| change.sequence).collect();
        topic.producer.send(&topic.name, changes.into_iter().map(message)).await?;
        let mark = || async {
            let mut tx = self.store.begin().await?;
            tx.mark_sent(&sequences).await?;
            tx.commit().await
        };
        self.store.retry(mark).await;
        Ok(())
    }
}

/// To the topic's readers a dismissal is a clearing.
fn message(mut change: FlagChange) -> (String, String) {
    if change.state == "dismissed" {
        change.state = "cleared".into();
        change.flag.reason = "dismissed".into();
    }
    (json!({"fleet": change.fleet, "unit": change.unit}).to_string(), json!(change).to_string())
}
