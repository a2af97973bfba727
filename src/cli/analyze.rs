//! `lemonwatch analyze`.

mod exports;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::slice;

use anyhow::{Error, anyhow, bail};
use jiff::Timestamp;
use rayon::prelude::*;
use serde::Serialize;

use self::exports::Exports;
use super::input::Input;
use super::settings::Settings;
use crate::event::Clock;
use crate::event::ledger::FleetRecord;
use crate::event::limits::quoted;
use crate::event::record::UnitRecord;
use crate::policy::catalog::Catalog;
use crate::report::analysis::{Analysis, Listing, histories};
use crate::report::comparison::Comparison;
use crate::report::fleet::FleetReport;
use crate::report::focus::Focus;
use crate::report::options::Options;
use crate::report::options::length::Length;
use crate::report::text::Text;
use crate::stats::confidence::Confidence;
use crate::stats::unit::goodness::NullLaws;
use crate::warning::Surface;

/// A fleet's bootstraps take some tenths of a second, which many fleets would add up to minutes.
const MOST_BOOTSTRAPPED_FLEETS: usize = 20;
const HYPOTHESES: &str = "Hypotheses";
const CAUSES: &str = "Modes and fixes";
const PLANNING: &str = "Planning";
const EXAMPLES: &str = "\
Examples:
  lemonwatch analyze repairs.csv
  lemonwatch analyze repairs.csv --unit 16 --detail
  lemonwatch analyze repairs.csv --html report.html --flags-csv flags.csv
  lemonwatch analyze repairs.csv --config warranty.toml --json
  lemonwatch analyze repairs.csv --mode brakes
  lemonwatch analyze repairs.csv --attribute site --before-after 2024-03-01 --group site=quarry
  lemonwatch analyze generator.csv --beta0 0.5 --lambda0 0.1 --confidence 0.9
  lemonwatch analyze repairs.csv --period 5000 --mission 100 --repair-cost 120 --overhaul-cost 4000
  lemonwatch analyze repairs.csv --column fleet=Depot --compare North South";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Print every figure as JSON
    #[arg(long)]
    json: bool,
    /// Print every figure after the conclusions, and bootstrap however many fleets there are
    #[arg(long)]
    detail: bool,
    /// Settings: the lemon rule, the warranty and the clock
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The level of every interval
    #[arg(long, value_name = "C", default_value = "0.95", value_parser = confidence)]
    confidence: Confidence,
    /// The seed of every random method
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Report on this unit in full; may be repeated
    #[arg(long, value_name = "NAME")]
    unit: Vec<String>,
    /// Report on this fleet and no other; may be repeated
    #[arg(long, value_name = "FLEET")]
    only: Vec<String>,
    /// Compare two fleets
    #[arg(long, num_args = 2, value_names = ["FIRST", "SECOND"], action = clap::ArgAction::Set)]
    compare: Vec<String>,
    /// Compare two units
    #[arg(long, num_args = 2, value_names = ["FIRST", "SECOND"], action = clap::ArgAction::Set)]
    #[arg(conflicts_with = "compare")]
    compare_units: Vec<String>,
    #[command(flatten)]
    exports: Exports,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Args)]
struct Questions {
    /// Count only the failures of this mode, in the whole report
    #[arg(long, value_name = "NAME", help_heading = CAUSES)]
    mode: Option<String>,
    /// Compare the failure rate from this date on with that before it, allowing for age
    #[arg(long, value_name = "DATE", help_heading = CAUSES)]
    before_after: Option<String>,
    /// Compare before and after among the units with this value of an attribute
    #[arg(long, value_name = "ATTRIBUTE=VALUE", requires = "before_after", help_heading = CAUSES)]
    group: Option<String>,
    /// Test whether beta has this value
    #[arg(long, value_name = "BETA", help_heading = HYPOTHESES)]
    beta0: Option<f64>,
    /// Test whether a unit's theta has this value
    #[arg(long, value_name = "THETA", help_heading = HYPOTHESES)]
    theta0: Option<f64>,
    /// Test whether a unit's lambda has this value; with --known-beta, the fleet's too
    #[arg(long, value_name = "LAMBDA", help_heading = HYPOTHESES)]
    lambda0: Option<f64>,
    /// Take beta as known, for exact bounds on lambda and for the goodness of fit
    #[arg(long, value_name = "BETA", help_heading = HYPOTHESES)]
    known_beta: Option<f64>,
    /// Forecast failures and cost while every unit in service ages by this much more; on a calendar
    /// clock also a time, as in 36h, 90d, 12w, 6mo or 1y
    #[arg(long, value_name = "AGE", help_heading = PLANNING)]
    period: Option<Length>,
    /// Give the chance of a mission of this length without a failure; an age or a time, as above
    #[arg(long, value_name = "AGE", help_heading = PLANNING)]
    mission: Option<Length>,
    /// The cost of one repair [default: from the costs in the file]
    #[arg(long, value_name = "COST", help_heading = PLANNING)]
    repair_cost: Option<f64>,
    /// Find the best age for an overhaul of this cost, which makes a unit as good as new
    #[arg(long, value_name = "COST", help_heading = PLANNING)]
    overhaul_cost: Option<f64>,
}

#[derive(Serialize)]
struct Output {
    fleets: Vec<FleetReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    comparison: Option<Comparison>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let options = &args.options().unwrap_or_else(|error| error.exit());
    let focus = args.focus().unwrap_or_else(|error| error.exit());
    args.exports.check(&args.input.paths()?)?;
    let loaded = args.input.load(&Settings::read(args.config.as_deref())?.fleets, &args.only)?;
    let (catalog, as_of) = (&loaded.catalog, loaded.as_of);
    let mut fleets = loaded.ledger.into_fleets(|fleet| catalog.of(fleet).clock);
    args.select(&mut fleets, &focus)?;
    args.questions.suit(&fleets, catalog)?;
    let comparison = args.comparison(&fleets, as_of, options)?;
    let analysis = Analysis {
        options,
        as_of,
        listing: if args.json { Listing::Every } else { Listing::Notable },
        named: &args.unit,
        bootstrap: args.detail || (args.json && fleets.len() <= MOST_BOOTSTRAPPED_FLEETS),
        nulls: &NullLaws::new(options.seed),
        surface: Surface::CommandLine,
    };
    let report = |fleet: &FleetRecord| analysis.with_outlooks(fleet, catalog.of(&fleet.name));
    let (mut reports, outlooks): (Vec<_>, Vec<_>) = fleets.par_iter().map(report).unzip();
    focus
        .answer(&analysis, &fleets, &mut reports, |fleet| catalog.of(fleet))
        .map_err(Error::msg)?;
    let output = Output { fleets: reports, comparison };
    args.exports.write(&args.input.title(), &analysis, catalog, &fleets, &output, &outlooks)?;
    Ok(args.print(&output, options)?)
}

impl Questions {
    /// Checks that every fleet ages by the calendar, where a time is asked for.
    fn suit(&self, fleets: &[FleetRecord], catalog: &Catalog) -> anyhow::Result<()> {
        let clock = |fleet: &FleetRecord| catalog.of(&fleet.name).clock;
        let is_mixed = fleets.iter().any(|fleet| clock(fleet) == Clock::Calendar);
        let other_way = if is_mixed { ", or choose calendar fleets with --only" } else { "" };
        for (option, length) in [("--period", &self.period), ("--mission", &self.mission)] {
            let Some(length) = length else { continue };
            let suits = |fleet: &FleetRecord| length.suit(option, &fleet.name, clock(fleet));
            fleets.iter().try_for_each(suits).map_err(|cause| anyhow!("{cause}{other_way}"))?;
        }
        Ok(())
    }
}

impl Args {
    fn options(&self) -> Result<Options, clap::Error> {
        let asked = &self.questions;
        let options = Options {
            confidence: self.confidence,
            seed: self.seed,
            beta0: asked.beta0,
            theta0: asked.theta0,
            lambda0: asked.lambda0,
            known_beta: asked.known_beta,
            period: asked.period.as_ref().map(Length::age),
            mission: asked.mission.as_ref().map(Length::age),
            repair_cost: asked.repair_cost,
            overhaul_cost: asked.overhaul_cost,
        };
        options.validate().map(|()| options).map_err(misuse)
    }

    fn focus(&self) -> Result<Focus, clap::Error> {
        let Questions { mode, before_after, group, .. } = &self.questions;
        let focus =
            Focus { mode: mode.clone(), before_after: before_after.clone(), group: group.clone() };
        focus.date().map(|_| focus).map_err(misuse)
    }

    /// Keeps the fleets asked for, and checks that every name given is in them.
    fn select(&self, fleets: &mut Vec<FleetRecord>, focus: &Focus) -> anyhow::Result<()> {
        for name in &self.only {
            find_fleet(fleets, name)?;
        }
        if !self.only.is_empty() {
            fleets.retain(|fleet| self.only.iter().any(|name| *name == fleet.name));
        }
        focus.narrow(fleets).map_err(Error::msg)?;
        match self.unit.iter().find(|name| units_named(fleets, name).next().is_none()) {
            Some(name) => bail!("there is no unit {}", quoted(name)),
            None => Ok(()),
        }
    }

    fn comparison(
        &self,
        fleets: &[FleetRecord],
        as_of: Timestamp,
        options: &Options,
    ) -> anyhow::Result<Option<Comparison>> {
        if let [first, second] = &self.compare[..] {
            let (a, b) = (find_fleet(fleets, first)?, find_fleet(fleets, second)?);
            let (a, b) = (histories(a, as_of), histories(b, as_of));
            return Ok(Some(Comparison::new(
                [(first, &a), (second, &b)],
                options,
                Surface::CommandLine,
            )));
        }
        let [first, second] = &self.compare_units[..] else { return Ok(None) };
        let (a, b) = (find_unit(fleets, first)?, find_unit(fleets, second)?);
        let (a, b) = (&a.history(as_of), &b.history(as_of));
        Ok(Some(Comparison::new(
            [(first, slice::from_ref(a)), (second, slice::from_ref(b))],
            options,
            Surface::CommandLine,
        )))
    }

    fn print(&self, output: &Output, options: &Options) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        if self.json {
            match io::stdout().is_terminal() {
                true => serde_json::to_writer_pretty(&mut out, output)?,
                false => serde_json::to_writer(&mut out, output)?,
            }
            writeln!(out)?;
            return out.flush();
        }
        let text = Text { options, detail: self.detail };
        if let Some(comparison) = &output.comparison {
            text.comparison(comparison, &mut out)?;
            writeln!(out)?;
        }
        for (position, report) in output.fleets.iter().enumerate() {
            write!(out, "{}", if position > 0 { "\n" } else { "" })?;
            text.fleet(report, &mut out)?;
        }
        if !self.detail {
            writeln!(out, "\n--detail gives every figure, and --unit NAME one unit's.")?;
        }
        out.flush()
    }
}

/// `cause` starts with the name of a field, which becomes that of its option.
fn misuse(cause: String) -> clap::Error {
    let (field, rest) = cause.split_once(' ').unwrap_or((&cause, ""));
    let message = format!("--{} {rest}\n", field.replace('_', "-"));
    clap::Error::raw(clap::error::ErrorKind::ValueValidation, message)
}

fn find_fleet<'a>(fleets: &'a [FleetRecord], name: &str) -> anyhow::Result<&'a FleetRecord> {
    const SHOWN: usize = 10;
    fleets.iter().find(|fleet| fleet.name == name).ok_or_else(|| {
        let names: Vec<_> = fleets.iter().take(SHOWN).map(|fleet| quoted(&fleet.name)).collect();
        let more = if fleets.len() > SHOWN { " and more" } else { "" };
        anyhow!("there is no fleet {}, only {}{more}", quoted(name), names.join(", "))
    })
}

fn units_named<'a>(fleets: &'a [FleetRecord], name: &str) -> impl Iterator<Item = &'a UnitRecord> {
    fleets.iter().filter_map(move |fleet| {
        let position = fleet.units.binary_search_by(|unit| unit.0.as_str().cmp(name)).ok()?;
        Some(&fleet.units[position].1)
    })
}

fn find_unit<'a>(fleets: &'a [FleetRecord], name: &str) -> anyhow::Result<&'a UnitRecord> {
    match units_named(fleets, name).collect::<Vec<_>>()[..] {
        [unit] => Ok(unit),
        [] => bail!("there is no unit {}", quoted(name)),
        _ => bail!("several fleets have a unit {}; choose one with --only", quoted(name)),
    }
}

fn confidence(text: &str) -> Result<Confidence, String> {
    Confidence::new(text.parse().unwrap_or(f64::NAN)).map_err(|cause| cause.to_string())
}
