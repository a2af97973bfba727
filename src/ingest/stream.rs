//! From Kafka to the store. One batch is read and decoded while the one before is being written.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::Ingest;
use crate::kafka::consumer::{Checkpoint, Consumer, Record};
use crate::store::batch::{Entry, Message, Origin};

/// These two bound the memory: there are never more than two batches.
const BATCH_EVENTS: usize = 40_000;
const BATCH_BYTES: usize = 8 << 20;
/// How long a batch waits for more events, so that a steady trickle is not a commit an event.
const LINGER: Duration = Duration::from_millis(25);
const IDLE_POLL: Duration = Duration::from_millis(250);
/// A write that takes longer pauses the consumer, which can then poll and so stay in its group.
const PAUSE_AFTER: Duration = Duration::from_secs(3);
/// How long a stop waits for the write in progress. What is unconfirmed is read again later.
const LAST_WRITE: Duration = Duration::from_secs(3);

#[derive(Default)]
struct Batch {
    entries: Vec<Entry>,
    bytes: usize,
}

impl Batch {
    fn is_full(&self) -> bool {
        self.entries.len() >= BATCH_EVENTS || self.bytes >= BATCH_BYTES
    }
}

struct Write {
    done: Receiver<()>,
    checkpoint: Checkpoint,
    started: Instant,
}

pub struct Stream {
    ingest: Arc<Ingest>,
    consumer: Consumer,
    runtime: Handle,
    batch: Batch,
    write: Option<Write>,
}

impl Stream {
    pub fn new(ingest: Arc<Ingest>) -> anyhow::Result<Self> {
        let consumer = Consumer::start(ingest.kafka.clone(), ingest.telemetry.clone())?;
        Ok(Self {
            ingest,
            consumer,
            runtime: Handle::current(),
            batch: Batch::default(),
            write: None,
        })
    }

    /// Blocks its thread until `stop`, and then commits its position and leaves the group.
    pub fn run(mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        while !stop.is_cancelled() {
            self.step()?;
        }
        self.settle(LAST_WRITE)
    }

    fn step(&mut self) -> anyhow::Result<()> {
        if !self.batch.is_full() {
            self.fill();
        }
        let stalled =
            self.write.as_ref().is_some_and(|write| write.started.elapsed() > PAUSE_AFTER);
        let must_wait = self.batch.is_full();
        self.consumer.set_paused(stalled && must_wait);
        if stalled && must_wait {
            // Also takes what was fetched before the pause took hold.
            self.poll(Duration::from_millis(10));
        }
        self.settle(if must_wait { IDLE_POLL } else { Duration::ZERO })?;
        if self.write.is_none() {
            self.start_write();
        }
        Ok(())
    }

    /// Reads until the batch is full, or the messages have stopped coming or have waited enough.
    fn fill(&mut self) {
        let busy = self.write.is_some() || !self.batch.entries.is_empty();
        if !self.poll(if busy { LINGER } else { IDLE_POLL }) {
            return;
        }
        let deadline = Instant::now() + LINGER;
        while !self.batch.is_full() {
            match deadline.checked_duration_since(Instant::now()) {
                Some(left) if self.poll(left.max(Duration::from_millis(1))) => {}
                _ => break,
            }
        }
    }

    fn poll(&mut self, timeout: Duration) -> bool {
        let (ingest, batch) = (&self.ingest, &mut self.batch);
        self.consumer.poll(
            timeout,
            |Record { topic, partition, offset, timestamp, key, payload }| {
                let Some(payload) = payload else {
                    return ingest.telemetry.counters.tombstones.inc();
                };
                batch.bytes += payload.len() + key.map_or(0, <[u8]>::len);
                let origin = Origin::Kafka { topic: topic.into(), partition, offset, timestamp };
                batch.entries.push(ingest.decode(Message {
                    origin,
                    key: key.map(Into::into),
                    payload: payload.into(),
                }));
            },
        )
    }

    /// Confirms the write in progress if it commits within `wait`.
    fn settle(&mut self, wait: Duration) -> anyhow::Result<()> {
        let Some(write) = &self.write else { return Ok(()) };
        match write.done.recv_timeout(wait) {
            Ok(()) => {
                self.consumer.confirm(&write.checkpoint);
                self.write = None;
                Ok(())
            }
            Err(RecvTimeoutError::Timeout) => Ok(()),
            Err(RecvTimeoutError::Disconnected) => {
                anyhow::bail!("the task that stores events has stopped")
            }
        }
    }

    fn start_write(&mut self) {
        let checkpoint = self.consumer.checkpoint();
        let entries = std::mem::take(&mut self.batch).entries;
        if entries.is_empty() {
            // Tombstones and transaction markers move the position too.
            return self.consumer.confirm(&checkpoint);
        }
        let (report, done) = mpsc::channel();
        let (ingest, runtime) = (self.ingest.clone(), self.runtime.clone());
        self.runtime.spawn_blocking(move || {
            runtime.block_on(ingest.store.retry(|| ingest.write(&entries)));
            let _ = report.send(());
        });
        self.write = Some(Write { done, checkpoint, started: Instant::now() });
    }
}
