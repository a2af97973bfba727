//! `lemonwatch backtest`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;

use super::input::Input;
use super::settings::Settings;
use crate::event::limits::quoted;
use crate::policy::backtest::{Backtest, Policies, backtest};
use crate::wording::{counted, figure};

const EXAMPLES: &str = "\
Examples:
  lemonwatch backtest repairs.csv --config warranty.toml
  lemonwatch simulate --min-end-age 4 | lemonwatch backtest - --config warranty.toml --json

The settings need a warranty:
  [defaults.warranty]
  horizon = 4.0
  repair_cost = 1.0
  replacement_cost = 24.0";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The settings, with the warranty's horizon and costs
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let fleets = Settings::read(Some(&args.config))?.fleets;
    ensure!(
        fleets.named.values().chain([&fleets.defaults]).any(|fleet| fleet.warranty.is_some()),
        "{} has no warranty: add [defaults.warranty] with horizon, repair_cost and replacement_cost",
        args.config.display()
    );
    let loaded = args.input.load(&fleets)?;
    let records = loaded.ledger.into_fleets(|fleet| loaded.catalog.of(fleet).clock);
    let replay = |fleet| backtest(fleet, loaded.catalog.of(&fleet.name), loaded.as_of);
    let results: Vec<_> = records.iter().map(replay).collect();
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{:#}", serde_json::json!({ "fleets": results }))?;
    } else {
        results.iter().try_for_each(|result| write_text(result, &mut out))?;
    }
    Ok(())
}

fn write_text(result: &Backtest, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        "Fleet {}, {}",
        quoted(&result.fleet),
        counted(result.unit_count as f64, "unit")
    )?;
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
    result.warnings.iter().try_for_each(|warning| writeln!(out, "  warning: {warning}"))
}
