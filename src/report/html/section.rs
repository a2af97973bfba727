//! One fleet's part of a report that stands alone: in the file of `analyze --html`, and on the
//! daemon's page for one mode.

use askama::Template;
use jiff::Timestamp;

use super::answers::AnswersPanel;
use super::causes::{BeforeAfterPanel, FindingsPanel, ForestPlot, Links, ParetoPlot, Target};
use super::fleet_plots::{FleetPlots, PLOTTED_FLAGGED, PLOTTED_UNITS, PlottedUnit};
use super::plot::Plot;
use super::tables::{AttributeList, Badge, FlaggedList, FlaggedRow, UnitTable};
use super::tiles::{Tiles, WarningsPanel};
use super::track_record::TrackRecordPanel;
use super::unit_plots;
use super::words::{self, Terms};
use crate::event::ledger::FleetRecord;
use crate::policy::flag::FlagKind;
use crate::policy::fleet_state::FleetState;
use crate::report::fleet::FleetReport;
use crate::report::options::Options;
use crate::report::unit::UnitReport;

/// These keep a report to a size that a browser opens and a mail carries.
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
    pub as_of: Timestamp,
    pub options: &'a Options,
    /// Units that are drawn whether or not they are flagged.
    pub named: &'a [String],
    pub links: Links<'a>,
}

#[derive(Template)]
#[template(path = "report/html/section.html")]
pub struct FleetSection<'a> {
    pub name: &'a str,
    pub size: String,
    mode: Option<&'a str>,
    before_after: BeforeAfterPanel,
    answers: AnswersPanel,
    findings: FindingsPanel,
    effects: ForestPlot,
    modes: ParetoPlot,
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
    attributes: AttributeList,
    badges: Vec<Badge>,
    why_not_flagged: Option<&'a str>,
    answers: AnswersPanel,
    tiles: Tiles,
    plots: Vec<Plot>,
}

impl Analysed<'_> {
    pub fn section(&self, source: &Source) -> FleetSection<'_> {
        let report = self.report;
        let terms =
            Terms { age_unit: report.age_unit.as_deref(), confidence: source.options.confidence };
        let (links, findings) = (source.links, report.findings.iter().map(|one| (one, None)));
        let name = |unit: &str| Target::Unit(unit).name(links);
        let mut ranked: Vec<_> = report.units.iter().flatten().collect();
        ranked.sort_by(|a, b| a.worst_first(b));
        let mut flagged: Vec<_> = ranked.iter().copied().filter(|u| !u.flags.is_empty()).collect();
        // As on the daemon's pages: the units to replace, by what that saves, and then the worst.
        // Those that a group explains come last.
        let saving = |unit: &UnitReport| {
            let due = unit.flags.iter().find(|flag| flag.kind == FlagKind::Replace);
            due.and_then(|flag| flag.evidence.expected_saving).unwrap_or(f64::NEG_INFINITY)
        };
        flagged.sort_by(|a, b| saving(b).total_cmp(&saving(a)));
        flagged.sort_by_key(|unit| unit.flags.iter().all(|flag| flag.explained_by.is_some()));

        let row = |unit: &&UnitReport| {
            FlaggedRow::new(name(&unit.unit), unit.flags.iter().collect(), false)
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
            mode: report.mode.as_deref(),
            before_after: BeforeAfterPanel::new(report.before_after.as_ref(), terms),
            answers: AnswersPanel::of_fleet(report, alone.copied(), source.options),
            findings: FindingsPanel::new(findings.collect(), terms, links),
            effects: ForestPlot::new(&report.effects, &report.findings, terms, links),
            modes: ParetoPlot::new(report, terms, links),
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
            plots: plots.all(&self.plotted(&flagged, links)),
            drawn: drawn.map(|unit| self.unit_section(unit, source, terms)).collect(),
            table: UnitTable::new(ranked.iter().copied().take(LISTED_UNITS), terms, name),
            table_title: match listed < report.unit_count {
                true => format!("{listed} of the units: the worst and the flagged"),
                false => "Units, worst first".into(),
            },
        }
    }

    fn position(&self, unit: &str) -> Option<usize> {
        self.record.units.binary_search_by(|(name, _)| name.as_str().cmp(unit)).ok()
    }

    fn plotted(&self, flagged: &[&UnitReport], links: Links) -> Vec<PlottedUnit> {
        let flagged = flagged.iter().take(PLOTTED_FLAGGED as usize);
        let later = flagged.filter_map(|unit| self.position(&unit.unit));
        let first = 0..self.record.units.len().min(PLOTTED_UNITS as usize);
        let unit = |index: usize| {
            let (name, unit) = &self.record.units[index];
            PlottedUnit {
                name: Target::Unit(name).name(links),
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
        source: &Source,
        terms: Terms,
    ) -> UnitSection<'a> {
        let index = self.position(&unit.unit);
        let history = index.map(|index| self.record.units[index].1.history(source.as_of));
        UnitSection {
            name: &unit.unit,
            record: unit.record(terms.age_unit),
            attributes: AttributeList::new(unit, source.links),
            badges: unit.flags.iter().map(Badge::of).collect(),
            why_not_flagged: unit.why_not_flagged.as_deref(),
            answers: AnswersPanel::of_unit(self.report, unit, source.options),
            tiles: Tiles::of_unit(unit, terms),
            plots: unit_plots::all(unit, history.as_ref(), self.state.model(), terms),
        }
    }
}
