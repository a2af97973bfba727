//! Everything that talks to Kafka.

pub mod consumer;
mod context;
pub mod producer;
mod progress;
pub mod settings;
mod topic_id;
