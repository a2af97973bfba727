//! `lemonwatch simulate`.

#[cfg(feature = "daemon")]
mod to_kafka;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;

use super::output::{buffered, write_file};
use crate::event::Event;
use crate::policy::simulation::{Scenario, Spread};

const EXAMPLES: &str = "\
Examples:
  lemonwatch simulate --units 2000 --output fleet.csv --lemons lemons.txt
  lemonwatch simulate --share 0 --gamma-shape 4 | lemonwatch analyze -";
const TO_KAFKA: &str = if cfg!(feature = "daemon") {
    "\n  lemonwatch simulate --units 100000 --brokers localhost:9092"
} else {
    ""
};

#[derive(clap::Args)]
#[command(after_help = [EXAMPLES, TO_KAFKA].concat())]
pub struct Args {
    /// The fleet's name
    #[arg(long, value_name = "NAME", default_value_t = Scenario::default().fleet.into())]
    fleet: String,
    /// How many units
    #[arg(long, value_name = "N", default_value_t = Scenario::default().units)]
    units: u32,
    /// The shape: a unit's mean failure count is lambda times age to the power beta
    #[arg(long, default_value_t = Scenario::default().beta)]
    beta: f64,
    /// A normal unit's lambda
    #[arg(long, default_value_t = Scenario::default().lambda)]
    lambda: f64,
    /// Each unit's chance of being a lemon
    #[arg(long, default_value_t = Scenario::default().share)]
    share: f64,
    /// A lemon's failure rate over a normal unit's
    #[arg(long, default_value_t = Scenario::default().ratio)]
    ratio: f64,
    /// Spread the units' rates by a gamma law of this shape and mean 1
    #[arg(long, value_name = "SHAPE")]
    gamma_shape: Option<f64>,
    /// Spread the units' rates by a lognormal law of this sigma and mean 1
    #[arg(long, value_name = "SIGMA", conflicts_with = "gamma_shape")]
    lognormal_sigma: Option<f64>,
    /// The least age at which a unit's observation ends
    #[arg(long, value_name = "AGE", default_value_t = Scenario::default().end_ages[0])]
    min_end_age: f64,
    /// The greatest such age; end ages are uniform between the two
    #[arg(long, value_name = "AGE", default_value_t = Scenario::default().end_ages[1])]
    max_end_age: f64,
    /// How many times every unit reports its age, so that quiet units count while the stream runs
    #[arg(long, value_name = "N", default_value_t = Scenario::default().readings)]
    readings: u32,
    /// The same seed gives the same events
    #[arg(long, value_name = "N", default_value_t = Scenario::default().seed)]
    seed: u64,
    /// Write the events to this file instead of stdout
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How to write them [default: csv for a .csv file, else jsonl]
    #[arg(long)]
    format: Option<Format>,
    /// Write the names of the true lemons to this file, one a line
    #[arg(long, value_name = "FILE")]
    lemons: Option<PathBuf>,
    #[cfg(feature = "daemon")]
    #[command(flatten)]
    kafka: to_kafka::KafkaArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Jsonl,
    Csv,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let scenario = args.scenario();
    let events = scenario
        .events()
        .unwrap_or_else(|cause| clap::Error::raw(ErrorKind::InvalidValue, cause + "\n").exit());
    if let Some(path) = &args.lemons {
        write_file(path, |out| scenario.lemons().try_for_each(|unit| writeln!(out, "{unit}")))?;
    }
    #[cfg(feature = "daemon")]
    if args.kafka.are_given() {
        return args.kafka.send(events);
    }
    let extension = args.output.as_deref().and_then(Path::extension);
    let is_csv = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    let write = match args.format.unwrap_or(if is_csv { Format::Csv } else { Format::Jsonl }) {
        Format::Jsonl => write_json_lines,
        Format::Csv => write_csv,
    };
    match &args.output {
        Some(path) => write_file(path, |out| write(events, out)),
        None => Ok(buffered(io::stdout().lock(), |out| write(events, out))?),
    }
}

impl Args {
    fn scenario(&self) -> Scenario {
        let gamma = self.gamma_shape.map(|shape| Spread::Gamma { shape });
        let lognormal = self.lognormal_sigma.map(|sigma| Spread::Lognormal { sigma });
        Scenario {
            fleet: self.fleet.as_str().into(),
            units: self.units,
            beta: self.beta,
            lambda: self.lambda,
            share: self.share,
            ratio: self.ratio,
            spread: gamma.or(lognormal).unwrap_or(Spread::None),
            end_ages: [self.min_end_age, self.max_end_age],
            readings: self.readings,
            seed: self.seed,
        }
    }
}

fn write_json_lines(events: impl Iterator<Item = Event>, out: &mut dyn Write) -> io::Result<()> {
    let mut line = Vec::new();
    for event in events {
        line.clear();
        serde_json::to_writer(&mut line, &event)?;
        line.push(b'\n');
        out.write_all(&line)?;
    }
    Ok(())
}

fn write_csv(events: impl Iterator<Item = Event>, out: &mut dyn Write) -> io::Result<()> {
    // The csv crate's own conversion hides the kind of error, and with it a closed pipe.
    let cause = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["fleet", "unit", "type", "age", "id"]).map_err(cause)?;
    for event in events {
        let row = (&event.fleet, &event.unit, event.kind, event.age, &event.id);
        table.serialize(row).map_err(cause)?;
    }
    table.flush()
}
