//! What one copy knows of its own work: counters, and the state of its dependencies.

mod counters;
mod dependency;
mod throttle;

use std::sync::atomic::AtomicBool;

pub use self::counters::{Counters, Stage};
pub use self::dependency::Dependency;
pub use self::throttle::Throttle;

pub struct Telemetry {
    pub counters: Counters,
    pub postgres: Dependency,
    /// `None` without brokers.
    pub kafka: Option<Dependency>,
    /// Whether events that reached Kafka some seconds ago are still to be stored by this copy.
    pub behind: AtomicBool,
}

impl Telemetry {
    pub fn new(has_kafka: bool) -> prometheus::Result<Self> {
        Ok(Self {
            counters: Counters::new()?,
            postgres: Dependency::new("postgres"),
            kafka: has_kafka.then(|| Dependency::new("kafka")),
            behind: AtomicBool::new(has_kafka),
        })
    }

    pub fn dependencies(&self) -> impl Iterator<Item = &Dependency> {
        std::iter::once(&self.postgres).chain(&self.kafka)
    }
}
