//! From Kafka to the store: the pipeline's two ends, and the loop that steps it.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::bail;
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::Ingest;
use super::pipeline::{Pipeline, Source, Stage, Writer};
use crate::kafka::consumer::{Checkpoint, Consumer, Record};
use crate::store::batch::Arrival;

pub struct Stream(Pipeline<Consumer, StoreWriter>);

impl Stream {
    pub fn new(ingest: Arc<Ingest>) -> anyhow::Result<Self> {
        let Ingest { decoder, telemetry, time, .. } = &*ingest;
        let consumer = Consumer::start(decoder.kafka.clone(), telemetry.clone())?;
        let writer = StoreWriter { ingest: ingest.clone(), runtime: Handle::current() };
        let tombstones = telemetry.counters.tombstones.clone();
        Ok(Self(Pipeline::new(consumer, writer, decoder.clone(), tombstones, time.clone())))
    }

    /// Blocks its thread until `stop`, and then commits its position and leaves the group.
    pub fn run(mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        while !stop.is_cancelled() {
            self.0.step()?;
        }
        let finished = self.0.finish();
        self.0.into_source().close();
        finished
    }
}

impl Source for Consumer {
    type Checkpoint = Checkpoint;

    fn poll(&mut self, timeout: Duration, take: impl FnOnce(Record<'_>)) -> bool {
        Consumer::poll(self, timeout, take)
    }

    fn checkpoint(&mut self) -> Checkpoint {
        Consumer::checkpoint(self)
    }

    fn confirm(&self, checkpoint: &Checkpoint) {
        Consumer::confirm(self, checkpoint);
    }

    fn set_paused(&mut self, pause: bool) {
        Consumer::set_paused(self, pause);
    }
}

/// Gives each write a thread that may block.
struct StoreWriter {
    ingest: Arc<Ingest>,
    runtime: Handle,
}

impl Writer for StoreWriter {
    type Ticket = Receiver<Stage>;

    fn start(&mut self, arrivals: Vec<Arrival>) -> Receiver<Stage> {
        let (report, reports) = mpsc::channel();
        let (ingest, runtime) = (self.ingest.clone(), self.runtime.clone());
        self.runtime.spawn_blocking(move || {
            // Nobody listens after a stop.
            let report = |stage| _ = report.send(stage);
            runtime.block_on(
                ingest.store.retry(|| ingest.write(&arrivals, &[], || report(Stage::Inserted))),
            );
            drop(arrivals);
            report(Stage::Committed);
        });
        reports
    }

    fn news(&mut self, reports: &Receiver<Stage>, wait: Duration) -> anyhow::Result<Option<Stage>> {
        match reports.recv_timeout(wait) {
            Ok(stage) => Ok(Some(stage)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => bail!("the task that stores events has stopped"),
        }
    }
}
