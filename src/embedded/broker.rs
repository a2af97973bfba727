//! The demo's in-process broker.

use std::sync::mpsc;
use std::thread;

use anyhow::Context;
use rdkafka::error::KafkaResult;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

const PARTITIONS: i32 = 3;

/// librdkafka's mock broker on a loopback port. It stops when dropped.
///
/// It keeps only the last 5 MiB of a partition, in memory, so it is fit for a demo alone.
pub struct DemoBroker {
    brokers: String,
    _keep_running: mpsc::Sender<()>,
}

impl DemoBroker {
    /// Starts a broker that holds `topics`.
    pub fn start(topics: &[impl AsRef<str>]) -> anyhow::Result<Self> {
        let topics: Vec<String> = topics.iter().map(|topic| topic.as_ref().to_owned()).collect();
        let (report, started) = mpsc::channel();
        let (keep_running, dropped) = mpsc::channel();
        // A `MockCluster` is not `Send`, so it lives and dies on a thread of its own.
        let host = move || match cluster_with(&topics) {
            Ok(cluster) => {
                let _ = report.send(Ok(cluster.bootstrap_servers()));
                let _ = dropped.recv();
            }
            Err(error) => drop(report.send(Err(error))),
        };
        thread::Builder::new().name("demo-broker".into()).spawn(host)?;
        let brokers = started.recv()?.context("cannot start the demo broker")?;
        Ok(Self { brokers, _keep_running: keep_running })
    }

    /// The value for a client's `bootstrap.servers`.
    pub fn brokers(&self) -> String {
        self.brokers.clone()
    }
}

fn cluster_with(topics: &[String]) -> KafkaResult<MockCluster<'static, DefaultProducerContext>> {
    let cluster = MockCluster::new(1)?;
    for topic in topics {
        cluster.create_topic(topic, PARTITIONS, 1)?;
    }
    Ok(cluster)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use rdkafka::ClientConfig;
    use rdkafka::consumer::{BaseConsumer, Consumer};

    use super::*;

    #[test]
    fn serves_its_topics_on_loopback_after_moving_between_threads() {
        let start = || DemoBroker::start(&["events", "flags"]).unwrap();
        let broker = thread::spawn(start).join().unwrap();
        assert!(broker.brokers().starts_with("127.0.0.1:"));

        let client: BaseConsumer =
            ClientConfig::new().set("bootstrap.servers", broker.brokers()).create().unwrap();
        let metadata = client.fetch_metadata(None, Duration::from_secs(30)).unwrap();
        let mut topics: Vec<_> = metadata.topics().iter().map(|topic| topic.name()).collect();
        topics.sort_unstable();
        assert_eq!(topics, ["events", "flags"]);
    }
}
