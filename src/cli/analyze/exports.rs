//! The files that `analyze` writes beside what it prints.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::bail;
use rayon::prelude::*;

use super::Output;
use crate::cli::input::real;
use crate::cli::output::write_file;
use crate::event::ledger::FleetRecord;
use crate::policy::catalog::Catalog;
use crate::policy::fleet_state::FleetState;
use crate::policy::form::outlook::Outlooks;
use crate::report::analysis::Analysis;
use crate::report::csv::{self, AttributeColumns};
use crate::report::html::document;
use crate::report::html::section::{Analysed, Source};
use crate::report::options::Options;
use crate::report::unit::{UnitFacts, UnitReport};
use crate::warning::Surface;

const HEADING: &str = "Files to write";
/// Units whose rows are in memory at once.
const ROWS_AT_ONCE: usize = 10_000;

#[derive(clap::Args)]
pub struct Exports {
    /// Write the report with its plots, as one HTML file that needs no other
    #[arg(long, value_name = "OUT", help_heading = HEADING)]
    html: Option<PathBuf>,
    /// Write the flags as CSV
    #[arg(long, value_name = "OUT", help_heading = HEADING)]
    flags_csv: Option<PathBuf>,
    /// Write every unit as CSV
    #[arg(long, value_name = "OUT", help_heading = HEADING)]
    units_csv: Option<PathBuf>,
}

impl Exports {
    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.html, &self.flags_csv, &self.units_csv].into_iter().flatten()
    }

    /// Refuses to write over the events, or to write one file twice.
    pub fn check(&self, inputs: &[PathBuf]) -> anyhow::Result<()> {
        let mut taken: Vec<_> = inputs.iter().map(|input| real(input)).collect();
        for path in self.paths() {
            if path == Path::new("-") {
                bail!("--html, --flags-csv and --units-csv need the name of a file, not -");
            } else if taken.contains(&real(path)) {
                bail!("cannot write {}: it is the input or another output", path.display());
            }
            taken.push(real(path));
        }
        Ok(())
    }

    pub fn write(
        &self,
        name: &str,
        analysis: &Analysis,
        catalog: &Catalog,
        fleets: &[FleetRecord],
        output: &Output,
        outlooks: &[Option<Outlooks>],
    ) -> anyhow::Result<()> {
        if self.paths().next().is_none() {
            return Ok(());
        }
        // A report keeps neither its models nor all its units. Deciding again gives the same ones.
        let fleets = fleets.par_iter().zip(&output.fleets).map(|(record, report)| {
            let state = FleetState::of(record, catalog.of(&record.name).clone(), analysis.as_of);
            Analysed { record, report, state }
        });
        let fleets: Vec<_> = fleets.collect();
        if let Some(path) = &self.html {
            let source = Source {
                links: &|_| None,
                as_of: analysis.as_of,
                options: analysis.options,
                named: analysis.named,
            };
            let comparison = output.comparison.as_ref();
            write_file(path, |out| document::write(&fleets, comparison, name, &source, out))?;
        }
        if let Some(path) = &self.flags_csv {
            write_file(path, |out| write_flags(&fleets, out))?;
        }
        if let Some(path) = &self.units_csv {
            write_file(path, |out| write_units(&fleets, outlooks, analysis.options, out))?;
        }
        Ok(())
    }
}

fn write_flags(fleets: &[Analysed], out: &mut dyn Write) -> io::Result<()> {
    out.write_all(csv::FLAG_HEADER.as_bytes())?;
    for Analysed { record, state, .. } in fleets {
        for (unit, _) in &record.units {
            for flag in state.flags(unit) {
                out.write_all(csv::flag_row(&record.name, unit, flag, None).as_bytes())?;
            }
        }
    }
    Ok(())
}

fn write_units(
    fleets: &[Analysed],
    outlooks: &[Option<Outlooks>],
    options: &Options,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut names: BTreeMap<&str, u64> = BTreeMap::new();
    for (_, unit) in fleets.iter().flat_map(|fleet| &fleet.record.units) {
        unit.summary.attributes().for_each(|(name, _)| *names.entry(name).or_default() += 1);
    }
    let columns =
        AttributeColumns::new(names.into_iter().map(|(n, units)| (n.into(), units)).collect());
    out.write_all(columns.unit_header().as_bytes())?;
    for (Analysed { record, state, .. }, outlooks) in fleets.iter().zip(outlooks) {
        for units in record.units.chunks(ROWS_AT_ONCE) {
            let rows = units.par_iter().filter_map(|(name, unit)| {
                let facts = UnitFacts::of(state, name, &unit.summary, outlooks.as_ref())?;
                let report = UnitReport::new(facts, options, Surface::CommandLine);
                Some(csv::unit_row(&record.name, &report, &columns))
            });
            out.write_all(rows.collect::<String>().as_bytes())?;
        }
    }
    Ok(())
}
