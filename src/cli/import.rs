//! `lemonwatch import`: loads a file into a running daemon.

mod admission;
mod client;
mod conflict;
mod daemon;
mod earlier;
mod requests;
mod sending;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use self::client::Client;
use self::earlier::{Search, Suspect};
use self::sending::Sending;
use super::input::Input;
use super::output::tell;
use crate::event::Clock;
use crate::files::Table;
use crate::files::traces::Traces;

const TOKEN_VARIABLE: &str = "LEMONWATCH_TOKEN";
/// How many rejections are printed.
const SHOWN_REJECTIONS: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  lemonwatch import repairs.xlsx --fleet pumps
  lemonwatch import repairs.xlsx --fleet pumps --replace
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
    /// Withdraw the stored events that are another reading of this file's rows
    #[arg(long)]
    replace: bool,
    /// Look for no other reading of this file: keep every stored event, and add these
    #[arg(long, conflicts_with = "replace")]
    keep_stored: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let token = match &args.token_file {
        Some(file) => Some(
            std::fs::read_to_string(file)
                .with_context(|| format!("cannot read the token in {}", file.display()))?,
        ),
        None => std::env::var(TOKEN_VARIABLE).ok(),
    };
    let mut client = Client::new(&args.url, token.as_deref())?;
    let table = args.input.load_addition()?;
    let (addition, events) = (args.input.addition()?, table.ledger.events());
    let Some(intake) = client.intake()? else {
        ensure!(
            !args.replace,
            "--replace needs a newer daemon than that at --url; nothing was sent"
        );
        tell(unchecked(&table));
        return send(&mut client, &table, &Sending::new(events, (0..events.len()).collect()), None);
    };
    let sending = Sending::new(events, admission::admit(&table, &intake, addition.skip_invalid)?);
    let search = Search {
        sending: &sending,
        traces: Traces::new(&table, addition.time_zone.as_ref()),
        fallback: &addition.fleet,
        fleets: &intake.stored,
    };
    let style = ProgressStyle::with_template("{spinner} {human_pos} stored events compared")?;
    client.progress = ProgressBar::new_spinner().with_style(style);
    let earlier = if args.keep_stored { Ok(Vec::new()) } else { search.run(&client) };
    client.progress.finish_and_clear();
    let earlier = earlier?;
    if !earlier.is_empty() {
        ensure!(args.replace, conflict::refusal(&earlier, &sending));
        tell(format_args!("withdrawing {}", conflict::listed(&earlier)));
        if let Some(note) = conflict::lost_attributes(&earlier, &sending) {
            tell(format_args!("warning: {note}"));
        }
    }
    send(&mut client, &table, &sending, args.replace.then_some(&earlier))
}

fn unchecked(table: &Table) -> String {
    let is_dated = table.clocks.values().any(|&clock| clock == Clock::Calendar);
    let dates = "; the file is read by its dates, so its fleets need clock = \"calendar\" there";
    format!(
        "warning: the daemon has no /v1/import, as in its first release, so the file is not checked \
         against its settings or an earlier import{}",
        if is_dated { dates } else { "" }
    )
}

/// Where an event stands in the file, for a message.
fn place(table: &Table, position: Option<usize>) -> String {
    let place = position.and_then(|position| table.place(position));
    place.unwrap_or_else(|| "an added start or end".into())
}

/// `replaced` is there under `--replace`.
fn send(
    client: &mut Client,
    table: &Table,
    sending: &Sending,
    replaced: Option<&[Suspect]>,
) -> anyhow::Result<()> {
    let (total, template) =
        (sending.count(), "{wide_bar} {human_pos}/{human_len} events, {eta} left");
    let progress =
        ProgressBar::new(total as u64).with_style(ProgressStyle::with_template(template)?);
    client.progress = progress.clone();
    let (mut stored, mut duplicates, mut withdrawn, mut rejected) = (0, 0, 0, Vec::new());
    let keys = replaced.into_iter().flatten().map(|one| (one.anchor, one.key));
    let sent = requests::for_each(sending, keys, requests::USUAL_BYTES, |request| {
        let answer = client.send(request)?;
        stored += answer.stored;
        duplicates += answer.duplicates;
        withdrawn += request.withdraw.len();
        for rejection in answer.rejected {
            rejected.push((request.positions.get(rejection.index).copied(), rejection.reason));
        }
        progress.inc(request.positions.len() as u64);
        if progress.is_hidden() {
            tell(format_args!("sent {} of {total} events", progress.position()));
        }
        Ok(())
    });
    progress.finish_and_clear();

    rejected.sort_by_key(|(position, _)| position.unwrap_or(usize::MAX));
    for (position, reason) in rejected.iter().take(SHOWN_REJECTIONS) {
        tell(format_args!("{}: {}", place(table, *position), client::printable(reason)));
    }
    if sent.is_err() && progress.position() == 0 && withdrawn == 0 {
        return sent;
    }
    let count = rejected.len();
    let withdrawn = replaced.map(|_| format!(", {withdrawn} withdrawn")).unwrap_or_default();
    let totals = writeln!(
        std::io::stdout(),
        "{stored} stored, {duplicates} duplicates, {count} rejected{withdrawn}"
    );
    sent.context("the import stopped part way, and is safe to repeat")?;
    if count > 0 {
        bail!("the daemon rejected {count} of {total} events, and has the others");
    }
    Ok(totals?)
}
