//! `lemonwatch rejected`.

use std::io::Write;
use std::sync::Arc;

use anyhow::ensure;
use jiff::Timestamp;

use super::database::Location;
use crate::event::time;
use crate::ingest::{Ingest, OutcomeCounts};
use crate::store::Store;
use crate::store::rejected::Selection;
use crate::time_source::HostTime;
use crate::web::RejectedMessage;

const EXAMPLES: &str = "\
Examples:
  lemonwatch rejected list | jq -r .reason | sort | uniq -c
  lemonwatch rejected replay --config lemonwatch.toml
  lemonwatch rejected prune --before 2025-01-01";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    location: Location,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print them whole as JSON Lines, oldest first
    List,
    /// Read them again under the settings in --config; those that are accepted leave the list
    Replay {
        /// Only this message
        #[arg(long)]
        id: Option<i64>,
    },
    /// Delete them for good
    Prune {
        /// Those received before this ISO 8601 date or time
        #[arg(long, value_name = "TIME", value_parser = parse_time)]
        before: Timestamp,
    },
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    time::parse(text).ok_or("expected a date or time such as 2025-01-31 or 2025-01-31T09:30:00Z")
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    // The defaults would let in for good what the daemon's own settings refuse, such as a wild age.
    ensure!(
        args.location.config.is_some() || !matches!(args.action, Action::Replay { .. }),
        "a replay needs the daemon's settings: give its --config (/dev/null if it has none), or \
         have the daemon replay with POST /v1/rejected/replay"
    );
    args.location.with_store(async |settings, store, telemetry| {
        let mut out = std::io::stdout();
        match args.action {
            Action::List => list(&store).await?,
            Action::Replay { id } => {
                let (catalog, time) = (Arc::new(settings.fleets), Arc::new(HostTime::default()));
                let ingest = Ingest::new(store, catalog, settings.kafka, telemetry, time);
                let OutcomeCounts { stored, duplicates, rejected } = ingest.replay(id).await?;
                writeln!(
                    out,
                    "{stored} stored, {duplicates} duplicates, {rejected} still rejected"
                )?;
            }
            Action::Prune { before } => {
                writeln!(out, "{} pruned", store.prune_rejected(before).await?)?
            }
        }
        Ok(())
    })
}

async fn list(store: &Store) -> anyhow::Result<()> {
    let mut selection = Selection::all();
    loop {
        let mut tx = store.snapshot().await?;
        let page = tx.rejected(selection).await?;
        tx.commit().await?;
        let Some(last) = page.last() else { return Ok(()) };
        selection.ids[0] = last.id + 1;
        for message in page {
            writeln!(
                std::io::stdout(),
                "{}",
                serde_json::to_string(&RejectedMessage::from(message))?
            )?;
        }
    }
}
