//! `lemonwatch serve`.

use std::net::SocketAddr;

use super::daemon;
use super::database::Location;
use crate::kafka::settings::split;
use crate::web::parse_address;

const EXAMPLES: &str = "\
Examples:
  lemonwatch serve                                 a private Postgres, and events over HTTP
  lemonwatch serve --brokers localhost:9092        events from Kafka too
  DATABASE_URL=postgres://localhost/lemonwatch lemonwatch serve --config lemonwatch.toml";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    location: Location,
    /// Kafka's brokers, separated by commas. Without any, events come over HTTP alone
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,
    /// A topic of events; may be repeated [default: lemonwatch.events]
    #[arg(long, value_name = "TOPIC", value_delimiter = ',')]
    topic: Vec<String>,
    /// The HTTP address [default: 127.0.0.1:9477]
    #[arg(long, value_name = "IP:PORT", value_parser = parse_address)]
    listen: Option<SocketAddr>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut settings = args.location.settings()?;
    if let Some(brokers) = &args.brokers {
        settings.kafka.brokers = split(brokers);
    }
    if !args.topic.is_empty() {
        settings.kafka.topics.clone_from(&args.topic);
    }
    settings.http.listen = args.listen.unwrap_or(settings.http.listen);
    daemon::run(settings, async |_| Ok(()))
}
