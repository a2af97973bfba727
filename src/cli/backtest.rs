//! `lemonwatch backtest`.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;

use super::input::Input;
use super::settings::Settings;
use crate::event::ledger::FleetRecord;
use crate::event::limits::quoted;
use crate::policy::backtest::{Backtest, Policies, backtest};
use crate::policy::track_record::Past;
use crate::report::options::Options;
use crate::report::track_record::TrackRecord;
use crate::warning::{Surface, Warning, Warnings};
use crate::wording::{counted, figure};

const EXAMPLES: &str = "\
Examples:
  lemonwatch backtest repairs.csv
  lemonwatch backtest repairs.csv --config warranty.toml
  lemonwatch simulate --min-end-age 4 | lemonwatch backtest - --config warranty.toml --json

To compare replacement policies as well, the settings need a warranty:
  [defaults.warranty]
  horizon = 4.0
  repair_cost = 1.0
  replacement_cost = 24.0";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The settings, with any warranty's horizon and costs
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

#[derive(Serialize)]
struct Replayed {
    #[serde(flatten)]
    backtest: Backtest,
    track_record: TrackRecord,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let loaded = args.input.load(&Settings::read(args.config.as_deref())?.fleets, &[])?;
    let (catalog, as_of) = (&loaded.catalog, loaded.as_of);
    let records = loaded.ledger.into_fleets(|fleet| catalog.of(fleet).clock);
    let replay = |fleet: &FleetRecord| {
        let (settings, mut warnings) = (catalog.of(&fleet.name), Warnings::default());
        let past = Past::of(fleet, settings, as_of);
        let track_record = TrackRecord::new(past, &Options::default(), &mut warnings);
        let mut backtest = backtest(fleet, settings, as_of);
        let Backtest { warnings: texts, warning_details: details, .. } = &mut backtest;
        warnings.write_to(Surface::CommandLine, texts, details);
        Replayed { backtest, track_record }
    };
    let results: Vec<_> = records.iter().map(replay).collect();
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{:#}", serde_json::json!({ "fleets": results }))?;
    } else {
        for result in &results {
            write_text(result, catalog.of(&result.backtest.fleet).age_label(), &mut out)?;
        }
    }
    Ok(())
}

fn write_text(replayed: &Replayed, age_unit: Option<&str>, out: &mut impl Write) -> io::Result<()> {
    let result = &replayed.backtest;
    writeln!(
        out,
        "Fleet {}, {}",
        quoted(&result.fleet),
        counted(result.unit_count as f64, "unit")
    )?;
    let lead = result.warning_details.first().and_then(Warning::lead);
    lead.iter().try_for_each(|lead| writeln!(out, "  {lead}"))?;
    if let Some(Policies { never, fixed_k, optimal }) = result.policies {
        let mut row = |[policy, cost, saving, repairs, replaced]: [&str; 5]| {
            writeln!(out, "  {policy:<8} {cost:>14} {saving:>14} {repairs:>11} {replaced:>9}")
        };
        row(["policy", "cost", "saving", "repairs", "replaced"])?;
        for (policy, outcome) in [("never", never), ("fixed_k", fixed_k), ("optimal", optimal)] {
            let saving = never.cost - outcome.cost;
            let figures = [outcome.cost, saving, outcome.repairs as f64, outcome.replaced as f64];
            let [cost, saving, repairs, replaced] = figures.map(|value| figure(value, 4));
            row([policy, &cost, &saving, &repairs, &replaced])?;
        }
    }
    for line in replayed.track_record.in_words(age_unit, Options::default().confidence) {
        writeln!(out, "  {line}")?;
    }
    let mut rest = result.warnings.iter().skip(lead.iter().len());
    rest.try_for_each(|warning| writeln!(out, "  warning: {warning}"))
}
