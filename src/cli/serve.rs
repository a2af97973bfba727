//! `lemonwatch serve`.

use std::net::SocketAddr;

use jiff::Timestamp;

use super::daemon;
use super::database::Location;
use crate::kafka::settings::split;
use crate::monitor::MonitorSettings;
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
    /// Age units on a calendar clock to this moment, as for an old record [default: the present]
    #[arg(long, value_name = "DATE", value_parser = MonitorSettings::parse_as_of)]
    as_of: Option<Timestamp>,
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
    settings.monitor.as_of = args.as_of.or(settings.monitor.as_of);
    daemon::run(settings, async |_| Ok(()))
}
