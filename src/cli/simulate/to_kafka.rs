//! Simulated events sent to Kafka.

use std::path::PathBuf;

use anyhow::{Context, ensure};

use crate::cli::output::tell;
use crate::cli::settings::Settings;
use crate::event::Event;
use crate::kafka::{self, producer::send_events};

/// Any of these sends the events to Kafka.
#[derive(clap::Args)]
#[group(conflicts_with_all = ["output", "format"])]
pub struct KafkaArgs {
    /// Send the events to these Kafka brokers, as HOST:PORT,HOST:PORT
    #[arg(long)]
    brokers: Option<String>,
    /// Send them to this topic [default: the first of the settings, or lemonwatch.events]
    #[arg(long)]
    topic: Option<String>,
    /// Send them with the [kafka] settings of this file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl KafkaArgs {
    pub fn are_given(&self) -> bool {
        self.brokers.is_some() || self.topic.is_some() || self.config.is_some()
    }

    pub fn send(&self, events: impl Iterator<Item = Event>) -> anyhow::Result<()> {
        let mut settings = Settings::load(self.config.as_deref())?.kafka;
        if let Some(brokers) = &self.brokers {
            settings.brokers = kafka::settings::split(brokers);
        }
        ensure!(!settings.brokers.is_empty(), "no brokers: give --brokers, or kafka.brokers");
        let topic = self.topic.as_ref().or(settings.topics.first());
        let topic = topic.context("no topic: give --topic, or kafka.topics")?;
        let sent = send_events(&settings, topic, events)?;
        tell(format_args!("Sent {sent} events to {topic}."));
        Ok(())
    }
}
