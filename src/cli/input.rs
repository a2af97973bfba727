//! The options that the file commands share, and the reading of their files.

mod answers;
mod saved;
mod values;

#[cfg(feature = "daemon")]
mod addition;

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use jiff::Timestamp;

use self::answers::Answers;
use self::values::moment;
use super::output::tell;
use crate::event::ledger::Ledger;
use crate::event::limits::quoted;
use crate::event::{Clock, Kind};
use crate::files::date::Written;
use crate::files::options::Options;
use crate::files::{self, File, Files, FleetRules, Remarks, Table};
use crate::policy::catalog::Catalog;

const HEADING: &str = "Reading the file";

#[derive(clap::Args)]
pub struct Input {
    /// Events as CSV, a workbook, Parquet or JSON, also packed; - for standard input. Several
    /// files are read as one
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Take the options for reading from this file; those given here hold over them
    #[arg(long, value_name = "TOML", help_heading = HEADING)]
    reading: Option<PathBuf>,
    /// Keep the options for reading, and what the file showed, for the next export of its kind
    #[arg(long, value_name = "TOML", help_heading = HEADING)]
    save_reading: Option<PathBuf>,
    /// Leave out later events, and age units on a calendar clock to this moment [default: the
    /// latest in the file]
    #[arg(long, value_name = "DATE", value_parser = moment, help_heading = HEADING)]
    as_of: Option<Written>,
    #[command(flatten)]
    given: Answers,
}

/// A file's events, with what is needed to fold them.
pub struct Loaded {
    pub ledger: Ledger,
    /// The settings given, with each fleet's `clock` as the file settles it.
    pub catalog: Catalog,
    /// The moment to which units on a calendar clock have aged.
    pub as_of: Timestamp,
}

impl Input {
    /// Reads the file as a fleet's whole history, and tells on stderr how it was understood.
    /// `only` names the fleets that matter, unless all do.
    pub fn load(&self, catalog: &Catalog, only: &[String]) -> anyhow::Result<Loaded> {
        let options = Options { only: only.into(), ..self.options()? };
        let Table { ledger, lines, clocks, .. } = self.read_and_tell(&options, catalog)?;
        let in_file = ledger.events().iter().zip(lines).filter_map(|(event, line)| {
            event.time.filter(|_| line.is_some() || event.kind != Kind::End)
        });
        let as_of = options.as_of.or_else(|| in_file.max()).unwrap_or(Timestamp::UNIX_EPOCH);
        if options.as_of.is_none() && clocks.values().any(|&clock| clock == Clock::Calendar) {
            tell(format_args!(
                "ages are days in service up to {as_of}, the latest time in the file; --as-of \
                 sets another"
            ));
        }
        let mut catalog = catalog.clone();
        for (fleet, clock) in clocks {
            if catalog.of(&fleet).clock != clock {
                let mut settings = catalog.of(&fleet).clone();
                settings.clock = clock;
                catalog.named.insert(fleet.as_str().into(), settings);
            }
            let unsuited = |cause| anyhow!("bad settings for fleet {}: {cause}", quoted(&fleet));
            catalog.of(&fleet).suit_clock().map_err(unsuited)?;
        }
        Ok(Loaded { ledger, catalog, as_of })
    }

    /// Reads the file as an addition to what a daemon holds, under that daemon's settings.
    pub fn load_addition(&self) -> anyhow::Result<Table> {
        self.read_and_tell(&Options { partial: true, ..self.options()? }, &Catalog::default())
    }

    /// Reads the files, and leaves what there is to say of them in `remarks`.
    pub fn read(
        &self,
        options: &Options,
        catalog: &Catalog,
        remarks: &mut Remarks,
    ) -> anyhow::Result<Table> {
        remarks.warnings.extend(self.given.clone().drop_repeats());
        let answers = self.answers()?;
        let files = Files {
            events: self.files.iter().map(|path| open(path)).collect::<Result<_, _>>()?,
            roster: answers.roster.as_deref().map(open).transpose()?,
        };
        let settings = |fleet: &str| {
            let settings = catalog.of(fleet);
            FleetRules { clock: settings.clock, max_age: settings.max_age }
        };
        let mut table = match files::read_all(files, options, &settings, remarks) {
            table if self.files.len() > 1 => table?,
            table => table.context(name(&self.files[0]))?,
        };
        options.time_zone.iter().for_each(|zone| table.ledger.place_in(zone));
        Ok(table)
    }

    fn read_and_tell(&self, options: &Options, catalog: &Catalog) -> anyhow::Result<Table> {
        let mut remarks = Remarks::default();
        let table = self.read(options, catalog, &mut remarks);
        remarks.notes.iter().for_each(tell);
        remarks.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        let table = table?;
        if let Some(path) = self.save(&remarks)? {
            tell(format_args!("saved the reading in {}", path.display()));
        }
        Ok(table)
    }

    /// Saves the reading, if that is asked for, and says where.
    pub fn save(&self, remarks: &Remarks) -> anyhow::Result<Option<&Path>> {
        let Some(path) = self.save_reading.as_deref() else { return Ok(None) };
        let answers = self.answers()?;
        let mut inputs = self.files.iter().chain(&answers.roster);
        let is_input = inputs.any(|input| real(input) == real(path));
        ensure!(!is_input && path != Path::new("-"), "--save-reading needs a file of its own");
        saved::write(path, &answers, &remarks.account.settled).map(|()| Some(path))
    }

    /// The files that the command reads or writes on this account.
    pub fn paths(&self) -> anyhow::Result<Vec<PathBuf>> {
        let own = self.files.iter().chain(&self.reading).chain(&self.save_reading);
        Ok(own.cloned().chain(self.answers()?.roster).collect())
    }

    /// What a report calls its source.
    pub fn title(&self) -> String {
        let short = |path: &PathBuf| name(path.file_name().map_or(path, Path::new));
        self.files.iter().map(short).collect::<Vec<_>>().join(", ")
    }

    pub fn options(&self) -> anyhow::Result<Options> {
        Ok(Options { is_saved: self.reading.is_some(), ..self.answers()?.options(self.as_of)? })
    }

    fn answers(&self) -> anyhow::Result<Answers> {
        let mut given = self.given.clone();
        given.drop_repeats();
        // A name that is no file, and no path to one, is that of a sheet or of a file in an archive.
        let is_archive = self.files[0].extension().is_some_and(|ending| ending == "zip");
        let is_sheet = |path: &mut PathBuf| {
            let is_bare =
                (is_archive || path.extension().is_none()) && path.components().count() == 1;
            is_bare && !path.exists() && path.as_os_str() != "-"
        };
        if let Some(sheet) = given.roster.take_if(is_sheet) {
            given.roster_sheet.get_or_insert(sheet.to_string_lossy().into());
        }
        let earlier = self.reading.as_deref().map(saved::read).transpose()?;
        Ok(given.over(earlier.unwrap_or_default()))
    }
}

/// The one name of a file, however it is reached.
pub fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn name(path: &Path) -> String {
    if path.as_os_str() == "-" { "standard input".into() } else { path.display().to_string() }
}

fn open(path: &Path) -> anyhow::Result<File> {
    let bytes = if path.as_os_str() == "-" {
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    let name = name(path);
    Ok(File { bytes: bytes.with_context(|| format!("cannot read {name}"))?, name })
}
