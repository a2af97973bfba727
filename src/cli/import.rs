//! `lemonwatch import`: loads a file into a running daemon.

mod client;
mod requests;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressStyle};

use self::client::Client;
use super::input::Input;
use super::output::tell;
use crate::event::Clock;

const TOKEN_VARIABLE: &str = "LEMONWATCH_TOKEN";
/// How many rejections are printed.
const SHOWN_REJECTIONS: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  lemonwatch import repairs.xlsx --fleet pumps
  lemonwatch import repairs.csv --url https://lemonwatch.example --token-file write.token")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The daemon's address
    #[arg(long, default_value = "http://127.0.0.1:9477")]
    url: String,
    /// A file that holds the daemon's write token [default: the variable LEMONWATCH_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let token = match &args.token_file {
        Some(file) => Some(
            std::fs::read_to_string(file)
                .with_context(|| format!("cannot read the token in {}", file.display()))?,
        ),
        None => std::env::var(TOKEN_VARIABLE).ok(),
    };
    let client = Client::new(&args.url, token.as_deref())?;
    let table = args.input.load_addition()?;
    if table.clocks.values().any(|&clock| clock == Clock::Calendar) {
        tell(
            "the file is read by its dates, so its fleets need clock = \"calendar\" in the daemon",
        );
    }
    let events = table.ledger.events();
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} events, {eta} left")?;
    let progress = ProgressBar::new(events.len() as u64).with_style(style);
    let (mut stored, mut duplicates, mut rejected) = (0, 0, Vec::new());
    let sent = requests::for_each(events, requests::USUAL_BYTES, |request| {
        let answer = client.post(&request.body, |wait| progress.suspend(|| tell(wait)))?;
        stored += answer.stored;
        duplicates += answer.duplicates;
        for rejection in answer.rejected {
            rejected.push((request.positions.get(rejection.index).copied(), rejection.reason));
        }
        progress.inc(request.positions.len() as u64);
        if progress.is_hidden() {
            tell(format_args!("sent {} of {} events", progress.position(), events.len()));
        }
        Ok(())
    });
    progress.finish_and_clear();

    rejected.sort_by_key(|(position, _)| position.unwrap_or(usize::MAX));
    for (position, reason) in rejected.iter().take(SHOWN_REJECTIONS) {
        let place = position.and_then(|position| table.place(position));
        let place = place.as_deref().unwrap_or("an added start or end");
        tell(format_args!("{place}: {}", client::printable(reason)));
    }
    if sent.is_err() && progress.position() == 0 {
        return sent;
    }
    let count = rejected.len();
    let totals =
        writeln!(std::io::stdout(), "{stored} stored, {duplicates} duplicates, {count} rejected");
    sent.context("the import stopped part way, and is safe to repeat")?;
    if count > 0 {
        bail!("the daemon rejected {count} of {} events, and has the others", events.len());
    }
    Ok(totals?)
}
