//! A fleet's whole report.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::before_after::BeforeAfter;
use super::bounds::Bounds;
use super::detail::{Coverage, Detail};
use super::incidents::Incidents;
use super::models::{FrailtyReport, Lemons, MixtureReport};
use super::modes::ModeReport;
use super::outages::{self, OutageReport};
use super::overview::{FlagCounts, Overview, Present};
use super::planning::Planning;
use super::track_record::TrackRecord;
use super::unit::{Fit, KnownShape, Shape, UnitReport};
use super::wear::{self, Wear};
use crate::policy::effects::Effect;
use crate::policy::finding::Finding;
use crate::policy::replacement::Warranty;
use crate::stats::confidence::Test;
use crate::stats::fleet::NamedTest;
use crate::stats::fleet::mcf::McfPoint;
use crate::stats::fleet::normal_plot::NormalPoint;
use crate::stats::unit::duane::DuanePoint;
use crate::stats::unit::goodness::GoodnessOfFit;
use crate::warning::{Concern, Surface, Warning};
use crate::wording::counted;

/// A fleet's results. What its data cannot support is null, with the cause in `warnings`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FleetReport {
    /// The fleet's name.
    pub fleet: String,
    /// The one mode whose failures count, where one was asked for. The flags and findings are then
    /// this report's own: a daemon neither keeps them nor alerts on them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// What an age counts, where the settings or the clock say.
    pub age_unit: Option<String>,
    /// Its units, with those that are retired.
    pub unit_count: u64,
    /// All its failures, with those whose ages are lost or left out of the fit.
    pub failure_count: u64,
    /// What may spoil the results, and why any is null.
    pub warnings: Vec<String>,
    /// Those of the warnings that a reader should not miss.
    pub cautions: Vec<String>,
    /// All the warnings in their order, each with its code, facts and remedy.
    #[serde(default)]
    pub warning_details: Vec<Warning>,
    /// Its active flags, counted by kind.
    pub flag_counts: FlagCounts,
    /// Whether it has lemons.
    pub lemons: Lemons,
    /// Its failures as flags count them, and its comeback rate.
    #[serde(default)]
    pub incidents: Incidents,
    /// Its bad groups and its surges.
    #[serde(default)]
    pub findings: Vec<Finding>,
    /// The rate of each value of each attribute, in order of attribute.
    #[serde(default)]
    pub effects: Vec<Effect>,
    /// Its failure modes, the commonest first.
    #[serde(default)]
    pub modes: Vec<ModeReport>,
    /// Its rate after a date against that before it, where a date was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before_after: Option<BeforeAfter>,
    /// The maximum-likelihood fit of one model to all its units.
    pub fit: Option<Fit>,
    /// How often a unit fails now, by that fit.
    pub current: Option<Present>,
    /// Inference on beta.
    pub shape: Option<Shape>,
    /// Whether it wears out: the same, without outages and with each incident counted once.
    #[serde(default)]
    pub wear: Option<Wear>,
    /// Its outages, on a calendar clock, in order of date: the 100 that hit the most units.
    #[serde(default)]
    pub outages: Vec<OutageReport>,
    /// All its outages.
    #[serde(default)]
    pub outage_count: u64,
    /// Further intervals for that fit.
    pub bounds: Option<Bounds>,
    /// Inference on lambda at a known beta, where one was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub known_shape: Option<KnownShape>,
    /// The Laplace test for a trend. Its statistic is positive when failures speed up.
    pub laplace: Option<Test>,
    /// Whether its failures follow a power law.
    pub goodness_of_fit: Option<GoodnessOfFit>,
    /// Whether its units share a shape: Crow's F for two, the greater over the less, and D for more.
    pub common_shape: Option<NamedTest>,
    /// Whether its units share a rate: Lee's test.
    pub common_rate: Option<NamedTest>,
    /// The two-point mixture.
    pub mixture: Option<MixtureReport>,
    /// The gamma-frailty model.
    pub frailty: Option<FrailtyReport>,
    /// The replacement policies, where the settings have a warranty.
    pub warranty: Option<Warranty>,
    /// The answers to the planning questions, where any was asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub planning: Option<Planning>,
    /// How its flags and forecasts did in its own past.
    #[serde(default)]
    pub track_record: TrackRecord,
    /// The further age that its forecast and its units' outlooks are for, where there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// The mean cumulative number of failures, at no more than 500 ages.
    pub mcf: Vec<McfPoint>,
    /// The mean cumulative cost. Empty where no failure has a cost.
    pub cost_mcf: Vec<McfPoint>,
    /// The Duane plot: age over the mean cumulative number of failures.
    pub duane: Vec<DuanePoint>,
    /// The normal plot of the units' counts, with no more than 200 points.
    pub normal_plot: Vec<NormalPoint>,
    /// The data behind the tests, intervals and plots. Null until a daemon has computed them.
    pub coverage: Option<Coverage>,
    /// Its units in order of name. The daemon lists them under a route of their own, and here only
    /// in one mode's report: all of up to 200, or else the flagged and the worst.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub units: Option<Vec<UnitReport>>,
}

impl FleetReport {
    pub(crate) fn trend(&self) -> Option<Shape> {
        wear::trend(self.shape, self.wear, self.outage_count > 0)
    }

    pub(crate) fn has_counts_for_spans(&self) -> bool {
        self.warning_details.iter().any(|warning| warning.concern == Concern::CountsForSpans {})
    }

    /// " in a sample of 9,000 units", where the modes were counted in one.
    pub(crate) fn modes_sample(&self) -> String {
        let sample = self.coverage.and_then(|coverage| coverage.sampled_units);
        sample
            .map(|units| format!(" in a sample of {}", counted(units as f64, "unit")))
            .unwrap_or_default()
    }

    pub(crate) fn outage_sentence(&self) -> Option<String> {
        outages::sentence(&self.outages, self.outage_count)
    }

    /// The detail may be older than the overview; `coverage` shows by how much.
    pub(crate) fn merge(overview: Overview, detail: Option<Detail>, surface: Surface) -> Self {
        let detail = detail.unwrap_or_else(|| Detail {
            warnings: Concern::Pending {}.into(),
            ..Detail::default()
        });
        let mut warnings = overview.warnings;
        warnings.append(detail.warnings);
        let cautions = warnings.cautions();
        let (warnings, warning_details) = warnings.into_lists(surface);
        Self {
            fleet: overview.fleet,
            mode: None,
            age_unit: overview.age_unit,
            unit_count: overview.unit_count,
            failure_count: overview.failure_count,
            warnings,
            cautions,
            warning_details,
            flag_counts: overview.flag_counts,
            lemons: overview.lemons,
            incidents: overview.incidents,
            findings: detail.findings,
            effects: detail.effects,
            modes: detail.modes,
            before_after: None,
            fit: overview.fit,
            current: overview.current,
            shape: detail.shape,
            wear: detail.wear,
            outages: detail.outages,
            outage_count: detail.outage_count,
            bounds: detail.bounds,
            known_shape: detail.known_shape,
            laplace: detail.laplace,
            goodness_of_fit: detail.goodness_of_fit,
            common_shape: detail.common_shape,
            common_rate: detail.common_rate,
            mixture: overview.mixture.map(|mixture| mixture.with(detail.mixture)),
            frailty: overview.frailty,
            warranty: overview.warranty,
            planning: detail.planning,
            track_record: detail.track_record,
            period: detail.period,
            mcf: detail.mcf,
            cost_mcf: detail.cost_mcf,
            duane: detail.duane,
            normal_plot: detail.normal_plot,
            coverage: detail.coverage,
            units: None,
        }
    }
}
