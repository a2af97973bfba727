//! From Kafka to the store. It is a pipeline: one batch is decoded while the events of the one
//! before are inserted, and while the summaries of the one before that are updated.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::bail;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::Ingest;
use crate::kafka::consumer::{Checkpoint, Consumer, Record};
use crate::store::batch::{Arrival, Message, Origin};

/// These two bound the memory: there are never more than three batches.
const BATCH_EVENTS: usize = 30_000;
const BATCH_BYTES: usize = 8 << 20;
/// How long a batch waits for more events, so that a steady trickle is not a commit an event.
const LINGER: Duration = Duration::from_millis(25);
const IDLE_POLL: Duration = Duration::from_millis(250);
/// A write that takes longer pauses the consumer, which can then poll and so stay in its group.
const PAUSE_AFTER: Duration = Duration::from_secs(3);
/// How long a stop waits for the writes in progress. What is unconfirmed is read again later.
const LAST_WRITE: Duration = Duration::from_secs(3);

#[derive(Default)]
struct Batch {
    entries: Vec<Arrival>,
    bytes: usize,
}

impl Batch {
    fn is_full(&self) -> bool {
        self.entries.len() >= BATCH_EVENTS || self.bytes >= BATCH_BYTES
    }
}

/// How far a batch's write has come.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Begun,
    Inserted,
    Committed,
}

struct Write {
    stage: Stage,
    reports: Receiver<Stage>,
    checkpoint: Checkpoint,
    started: Instant,
}

impl Write {
    /// Takes in the writer's reports, waiting up to `wait` for the first.
    fn follow(&mut self, mut wait: Duration) -> anyhow::Result<()> {
        while self.stage != Stage::Committed {
            match self.reports.recv_timeout(std::mem::take(&mut wait)) {
                Ok(stage) => self.stage = stage,
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => {
                    bail!("the task that stores events has stopped")
                }
            }
        }
        Ok(())
    }
}

pub struct Stream {
    ingest: Arc<Ingest>,
    consumer: Consumer,
    runtime: Handle,
    batch: Batch,
    /// At most two, oldest first. They are confirmed in that order, however they commit.
    writes: VecDeque<Write>,
}

impl Stream {
    pub fn new(ingest: Arc<Ingest>) -> anyhow::Result<Self> {
        let consumer = Consumer::start(ingest.kafka.clone(), ingest.telemetry.clone())?;
        Ok(Self {
            ingest,
            consumer,
            runtime: Handle::current(),
            batch: Batch::default(),
            writes: VecDeque::new(),
        })
    }

    /// Blocks its thread until `stop`, and then commits its position and leaves the group.
    pub fn run(mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        while !stop.is_cancelled() {
            self.step()?;
        }
        let stopped = Instant::now();
        while !self.writes.is_empty() && stopped.elapsed() < LAST_WRITE {
            self.settle(IDLE_POLL)?;
        }
        Ok(())
    }

    fn step(&mut self) -> anyhow::Result<()> {
        if !self.batch.is_full() {
            self.fill();
        }
        let must_wait = self.batch.is_full() && !self.may_write();
        let is_stalled = must_wait
            && self.writes.front().is_some_and(|write| write.started.elapsed() > PAUSE_AFTER);
        self.consumer.set_paused(is_stalled);
        if is_stalled {
            // Also takes what was fetched before the pause took hold.
            self.poll(Duration::from_millis(10));
        }
        self.settle(if must_wait { IDLE_POLL } else { Duration::ZERO })?;
        if self.may_write() {
            self.start_write();
        }
        Ok(())
    }

    /// Only a backlog is worth a second write. It waits for the first one's keys, so that of two
    /// events with one id the earlier is kept.
    fn may_write(&self) -> bool {
        match self.writes.front() {
            None => true,
            Some(first) => {
                self.writes.len() == 1 && first.stage == Stage::Inserted && self.batch.is_full()
            }
        }
    }

    /// Reads until the batch is full, or the messages have stopped coming or have waited enough.
    fn fill(&mut self) {
        let busy = !self.writes.is_empty() || !self.batch.entries.is_empty();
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

    /// Confirms the writes that have committed, waiting up to `wait` for news of the oldest.
    fn settle(&mut self, mut wait: Duration) -> anyhow::Result<()> {
        while let Some(write) = self.writes.front_mut() {
            write.follow(std::mem::take(&mut wait))?;
            if write.stage != Stage::Committed {
                break;
            }
            self.consumer.confirm(&write.checkpoint);
            self.writes.pop_front();
        }
        Ok(())
    }

    fn start_write(&mut self) {
        let checkpoint = self.consumer.checkpoint();
        if self.batch.entries.is_empty() && self.writes.is_empty() {
            // Tombstones and transaction markers move the position too.
            return self.consumer.confirm(&checkpoint);
        }
        let next = Batch { entries: Vec::with_capacity(self.batch.entries.len()), bytes: 0 };
        let entries = std::mem::replace(&mut self.batch, next).entries;
        let (report, reports) = mpsc::channel();
        let (ingest, runtime) = (self.ingest.clone(), self.runtime.clone());
        self.runtime.spawn_blocking(move || {
            // Nobody listens after a stop.
            let report = |stage| _ = report.send(stage);
            runtime.block_on(
                ingest.store.retry(|| ingest.write(&entries, || report(Stage::Inserted))),
            );
            drop(entries);
            report(Stage::Committed);
        });
        self.writes.push_back(Write {
            stage: Stage::Begun,
            reports,
            checkpoint,
            started: Instant::now(),
        });
    }
}
