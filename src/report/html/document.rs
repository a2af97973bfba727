//! The report of `analyze --html`: one file that needs no other, and runs no script.

use std::cmp::Reverse;
use std::io::{self, Write};

use askama::Template;
use jiff::Timestamp;

use super::fleet_plots::{FleetPlots, PLOTTED_FLAGGED, PLOTTED_UNITS, PlottedUnit};
use super::plot::Plot;
use super::tables::{
    Badge, FlaggedList, FlaggedRow, FleetFigures, FleetRow, FleetTable, Name, UnitTable,
};
use super::tiles::{Tiles, WarningsPanel};
use super::track_record::TrackRecordPanel;
use super::words::{self, Terms};
use super::{STYLE, unit_plots};
use crate::event::ledger::FleetRecord;
use crate::policy::flag::FlagKind;
use crate::policy::fleet_state::FleetState;
use crate::report::fleet::FleetReport;
use crate::report::unit::UnitReport;
use crate::stats::confidence::Confidence;

/// These keep the file to a size that a browser opens and a mail carries.
const DRAWN_FLEETS: usize = 30;
const DRAWN_FLAGGED_UNITS: usize = 6;
const LISTED_FLAGGED_UNITS: usize = 100;
const LISTED_UNITS: usize = 200;

/// A fleet with its report, and the decision that the report describes.
pub struct Analysed<'a> {
    pub record: &'a FleetRecord,
    pub report: &'a FleetReport,
    pub state: FleetState,
}

/// How the reports were made.
pub struct Source<'a> {
    pub file_name: &'a str,
    pub as_of: Timestamp,
    pub confidence: Confidence,
    /// Units that are drawn whether or not they are flagged.
    pub named: &'a [String],
}

#[derive(Template)]
#[template(path = "report/html/document.html")]
struct Document<'a> {
    style: &'static str,
    file_name: &'a str,
    contents: FleetTable,
    sections: Vec<FleetSection<'a>>,
}

struct FleetSection<'a> {
    name: &'a str,
    size: String,
    headline: String,
    conclusion: String,
    flagged: FlaggedList,
    unlisted: usize,
    track_record: TrackRecordPanel,
    warnings: WarningsPanel,
    tiles: Tiles,
    plots: Vec<Plot>,
    drawn: Vec<UnitSection<'a>>,
    table: UnitTable,
    table_title: String,
}

struct UnitSection<'a> {
    name: &'a str,
    record: String,
    badges: Vec<Badge>,
    why_not_flagged: Option<&'a str>,
    tiles: Tiles,
    plots: Vec<Plot>,
}

pub fn write(fleets: &[Analysed], source: &Source, out: &mut dyn Write) -> io::Result<()> {
    let mut fleets = Vec::from_iter(fleets);
    fleets.sort_by_cached_key(|fleet| Reverse(fleet.state.all_flags().count()));
    let row = |(place, fleet): (usize, &&Analysed)| {
        let (report, trend) = (fleet.report, fleet.report.trend());
        let link = (place < DRAWN_FLEETS).then(|| format!("#fleet-{place}"));
        let figures = FleetFigures {
            unit_count: report.unit_count,
            failure_count: report.failure_count,
            verdict: report.lemons.verdict,
            shape: trend.as_ref(),
            confidence: source.confidence,
        };
        let flags = Badge::counts(|kind| fleet.state.flag_count(kind));
        FleetRow::new(Name { text: report.fleet.clone(), link }, flags, Some(&figures))
    };
    let document = Document {
        style: STYLE,
        file_name: source.file_name,
        contents: FleetTable { rows: fleets.iter().enumerate().map(row).collect() },
        sections: fleets.iter().take(DRAWN_FLEETS).map(|fleet| fleet.section(source)).collect(),
    };
    document.write_into(out)
}

fn plain(name: &str) -> Name {
    Name { text: name.into(), link: None }
}

impl Analysed<'_> {
    fn section(&self, source: &Source) -> FleetSection<'_> {
        let report = self.report;
        let terms = Terms { age_unit: report.age_unit.as_deref(), confidence: source.confidence };
        let mut ranked: Vec<_> = report.units.iter().flatten().collect();
        ranked.sort_by(|a, b| a.worst_first(b));
        let mut flagged: Vec<_> = ranked.iter().copied().filter(|u| !u.flags.is_empty()).collect();
        // As on the daemon's pages: the units to replace, by what that saves, and then the worst.
        let saving = |unit: &UnitReport| {
            let due = unit.flags.iter().find(|flag| flag.kind == FlagKind::Replace);
            due.and_then(|flag| flag.evidence.expected_saving).unwrap_or(f64::NEG_INFINITY)
        };
        flagged.sort_by(|a, b| saving(b).total_cmp(&saving(a)));

        let row = |unit: &&UnitReport| {
            FlaggedRow::new(plain(&unit.unit), unit.flags.iter().collect(), false)
        };
        // A fleet's only unit has exact intervals, and no plot that the fleet lacks.
        let alone = ranked.first().filter(|_| report.unit_count == 1);
        let is_named = |unit: &UnitReport| source.named.contains(&unit.unit);
        let first = flagged.iter().take(DRAWN_FLAGGED_UNITS).filter(|unit| !is_named(unit));
        let drawn =
            ranked.iter().filter(|unit| is_named(unit)).chain(first).filter(|_| alone.is_none());
        let policy = self.state.settings().warranty.map(|warranty| warranty.policy);
        let plots = FleetPlots { report, model: self.state.model(), policy, terms };
        let listed = ranked.len().min(LISTED_UNITS) as u64;
        FleetSection {
            name: &report.fleet,
            size: words::size(report.unit_count, report.failure_count),
            headline: words::headline(flagged.len() as u64),
            conclusion: words::conclusion(self.state.model()),
            flagged: FlaggedList {
                rows: flagged.iter().take(LISTED_FLAGGED_UNITS).map(row).collect(),
            },
            unlisted: flagged.len().saturating_sub(LISTED_FLAGGED_UNITS),
            track_record: TrackRecordPanel::new(report, terms),
            warnings: WarningsPanel::new(&report.warning_details),
            tiles: alone
                .map_or_else(|| Tiles::of_fleet(report, terms), |unit| Tiles::of_unit(unit, terms)),
            plots: plots.all(&self.plotted(&flagged)),
            drawn: drawn.map(|unit| self.unit_section(unit, source.as_of, terms)).collect(),
            table: UnitTable::new(ranked.iter().copied().take(LISTED_UNITS), terms, plain),
            table_title: match listed < report.unit_count {
                true => format!("{listed} of the units: the worst and the flagged"),
                false => "Units, worst first".into(),
            },
        }
    }

    fn position(&self, unit: &str) -> Option<usize> {
        self.record.units.binary_search_by(|(name, _)| name.as_str().cmp(unit)).ok()
    }

    fn plotted(&self, flagged: &[&UnitReport]) -> Vec<PlottedUnit> {
        let flagged = flagged.iter().take(PLOTTED_FLAGGED as usize);
        let later = flagged.filter_map(|unit| self.position(&unit.unit));
        let first = 0..self.record.units.len().min(PLOTTED_UNITS as usize);
        let unit = |index: usize| {
            let (name, unit) = &self.record.units[index];
            PlottedUnit {
                name: plain(name),
                age: self.state.observation(name).map_or(0.0, |life| life.end),
                failure_count: unit.summary.life_failure_count(),
                kinds: self.state.flags(name).iter().map(|flag| flag.kind).collect(),
            }
        };
        first.clone().chain(later.filter(|index| !first.contains(index))).map(unit).collect()
    }

    fn unit_section<'a>(
        &self,
        unit: &'a UnitReport,
        as_of: Timestamp,
        terms: Terms,
    ) -> UnitSection<'a> {
        let index = self.position(&unit.unit);
        let history = index.map(|index| self.record.units[index].1.history(as_of));
        UnitSection {
            name: &unit.unit,
            record: unit.record(terms.age_unit),
            badges: unit.flags.iter().map(Badge::of).collect(),
            why_not_flagged: unit.why_not_flagged.as_deref(),
            tiles: Tiles::of_unit(unit, terms),
            plots: unit_plots::all(unit, history.as_ref(), self.state.model(), terms),
        }
    }
}
