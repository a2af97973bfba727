//! librdkafka's callbacks for the consumer: rebalances, statistics, errors and logs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{ClientContext, Offset, Statistics, TopicPartitionList};

use super::progress::{PartitionName, Progress, Span};
use super::settings::KafkaSettings;
use crate::mutex::lock;
use crate::telemetry::{Stage, Telemetry, Throttle};

/// A connection that is back within this time is no outage.
const OUTAGE_AFTER: Duration = Duration::from_secs(2);

/// By then some copy has rewound each partition of a recreated topic.
const REWIND_WITHIN: Duration = Duration::from_secs(600);

/// A spare copy under the consumer protocol, or one whose topics are all missing, is never told
/// that it has nothing to read. This outlasts a rebalance.
const SPARE_AFTER: Duration = Duration::from_secs(15);

/// What outlives one librdkafka client.
#[derive(Default)]
pub struct Membership {
    /// Grows at each rebalance, which voids the positions noted before it.
    pub generation: u64,
    pub assigned: BTreeSet<PartitionName>,
    /// For each recreated topic: when, and the partitions since read from their start.
    pub rewound: BTreeMap<String, (Instant, BTreeSet<i32>)>,
    /// Since when the group has been reachable without telling this copy what to read.
    waiting_since: Option<Instant>,
    progress: Progress,
    unreachable_since: Option<Instant>,
    last_error: Option<String>,
    /// A refusal that a working connection does not end, and when it was last repeated.
    refusal: Option<(Instant, String)>,
}

pub struct Shared {
    pub settings: KafkaSettings,
    pub telemetry: Arc<Telemetry>,
    pub membership: Mutex<Membership>,
    pub warnings: Throttle,
    pub resets: Throttle,
}

pub struct Context(pub Arc<Shared>);

impl ClientContext for Context {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        let detail = self.0.settings.without_secrets(message);
        if facility == "OFFSET" && matches!(level, RDKafkaLogLevel::Warning) {
            self.0.telemetry.counters.offset_resets.inc();
            if self.0.resets.allows() {
                tracing::error!(
                    detail,
                    "a position in Kafka is gone, so unread events may have expired"
                );
            }
        } else {
            tracing::debug!(facility, detail, "librdkafka");
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        use RDKafkaErrorCode::*;
        let cause = self.0.settings.without_secrets(reason);
        let mut membership = lock(&self.0.membership);
        self.0.telemetry.counters.error(Stage::Consume);
        match error.rdkafka_error_code() {
            Some(AllBrokersDown) => {}
            Some(BrokerTransportFailure | Resolve | Authentication | SSL | OperationTimedOut) => {
                membership.last_error = Some(cause);
            }
            Some(
                TopicAuthorizationFailed
                | GroupAuthorizationFailed
                | InconsistentGroupProtocol
                | InvalidSessionTimeout,
            ) => {
                membership.refusal = Some((Instant::now(), cause));
            }
            code => {
                let missing = matches!(code, Some(UnknownTopicOrPartition | UnknownTopic));
                if self.0.warnings.allows() {
                    let what = if missing {
                        "waiting for a topic to appear"
                    } else {
                        "kafka reports an error"
                    };
                    tracing::warn!(cause, "{what}");
                }
            }
        }
    }

    fn stats(&self, statistics: Statistics) {
        let (now, telemetry) = (Instant::now(), &self.0.telemetry);
        let mut membership = lock(&self.0.membership);
        let span = |(topic, partition): &PartitionName| {
            let known =
                statistics.topics.get(topic).and_then(|topic| topic.partitions.get(partition));
            known.map_or(Span { stored: 0, end: None }, Span::of)
        };
        let spans: BTreeMap<_, _> =
            membership.assigned.iter().map(|name| (name.clone(), span(name))).collect();
        let lags =
            spans.iter().filter_map(|(name, span)| Some((name.0.clone(), name.1, span.lag()?)));
        *lock(&telemetry.counters.lag) = lags.collect();

        let connected = statistics.brokers.values().any(|broker| broker.state == "UP");
        // A broker that holds its connections but does not answer shows as a lost coordinator.
        let coordinated = statistics.cgrp.as_ref().is_some_and(|group| group.state == "up");
        let is_steady = statistics.cgrp.as_ref().is_some_and(|group| group.join_state == "steady");
        let is_waiting = connected && coordinated && !is_steady;
        membership.waiting_since = is_waiting.then(|| membership.waiting_since.unwrap_or(now));
        let is_spare = membership.waiting_since.is_some_and(|since| now - since > SPARE_AFTER);
        if connected && coordinated && (is_steady || is_spare) {
            membership.progress.observe(now, spans);
        }
        telemetry.behind.store(membership.progress.is_behind(now), Ordering::Relaxed);
        if let Some(kafka) = &telemetry.kafka {
            membership.refusal.take_if(|(seen, _)| now - *seen > Duration::from_secs(30));
            if let Some((_, cause)) = &membership.refusal {
                kafka.down(cause);
            } else if connected && coordinated {
                (membership.unreachable_since, membership.last_error) = (None, None);
                kafka.up();
            } else if now - *membership.unreachable_since.get_or_insert(now) >= OUTAGE_AFTER {
                kafka.down(
                    membership
                        .last_error
                        .as_deref()
                        .unwrap_or("the group's coordinator does not answer"),
                );
            }
        }
    }
}

impl ConsumerContext for Context {
    fn pre_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        let mut membership = lock(&self.0.membership);
        membership.generation += 1;
        match rebalance {
            Rebalance::Assign(partitions) => {
                membership.rewound.retain(|_, (noticed, _)| noticed.elapsed() < REWIND_WITHIN);
                let mut rewinds = TopicPartitionList::new();
                for mut partition in partitions.elements() {
                    let (topic, number) = (partition.topic().to_owned(), partition.partition());
                    if membership
                        .rewound
                        .get_mut(&topic)
                        .is_some_and(|(_, done)| done.insert(number))
                    {
                        // Neither call can fail with these offsets.
                        let _ = partition.set_offset(Offset::Beginning);
                        let _ = rewinds.add_partition_offset(&topic, number, Offset::Offset(0));
                    }
                    membership.assigned.insert((topic, number));
                }
                // Overwrites a position in the old topic that was committed after the topic went.
                if rewinds.count() > 0 && consumer.commit(&rewinds, CommitMode::Async).is_err() {
                    self.0.telemetry.counters.error(Stage::Consume);
                }

                tracing::info!(partitions = membership.assigned.len(), "reading from kafka");
            }
            Rebalance::Revoke(partitions) => {
                for partition in partitions.elements() {
                    membership.assigned.remove(&(partition.topic().into(), partition.partition()));
                }
            }
            Rebalance::Error(_) => membership.assigned.clear(),
        }
        self.0.telemetry.counters.assigned_partitions.set(membership.assigned.len() as i64);
    }
}
