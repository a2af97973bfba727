//! The costly part of a fleet's report: whatever reads every unit or every failure.

use std::cmp::Ordering;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bounds::Bounds;
use super::data_warnings;
use super::models::MixtureUncertainty;
use super::modes::{self, ModeReport};
use super::options::Options;
use super::outages::{self, OutageReport};
use super::planning::{Basis, Planning};
use super::track_record::TrackRecord;
use super::unit::{KnownShape, Shape};
use super::wear::Wear;
use crate::event::record::UnitRecord;
use crate::policy::effects::Effect;
use crate::policy::finding::Finding;
use crate::policy::fleet_state::Units;
use crate::policy::form::outlook::Outlooks;
use crate::policy::lemon::FleetModel;
use crate::policy::settings::FleetSettings;
use crate::policy::surge;
use crate::policy::track_record::Past;
use crate::stats::confidence::{Confidence, Test};
use crate::stats::fleet::mcf::{ENOUGH_UNITS, McfPoint, Step, Timeline};
use crate::stats::fleet::normal_plot::{self, NormalPoint};
use crate::stats::fleet::{Count, NamedTest, common_rate, common_shape, laplace, thin};
use crate::stats::observation::{History, Observation};
use crate::stats::outage;
use crate::stats::planning::fleet::Forecast;
use crate::stats::unit::duane::DuanePoint;
use crate::stats::unit::goodness::{GoodnessOfFit, NullLaws, goodness_of_fit};
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::warning::{Concern, Figure, Warnings};

pub const MOST_CURVE_POINTS: usize = 500;
/// How many of a fleet's worst units are ranked.
pub const RANKED_UNITS: usize = 1_000;
const MOST_PLOT_POINTS: usize = 200;

/// The data from which a report's tests, intervals and plots were computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Coverage {
    /// The units that the fleet had then.
    pub unit_count: u64,
    /// The failures in its fit then.
    pub failure_count: u64,
    /// Where only a sample of units gave the MCF, Laplace test and goodness of fit: its size.
    pub sampled_units: Option<u64>,
}

/// A fleet as the detail reads it. No list need be in any order.
pub struct FleetFacts<'a> {
    /// Fitted to all the units.
    pub model: &'a FleetModel,
    pub in_service: Vec<Observation>,
    /// With the past lives of renewed units, and the units that have no age.
    pub retired: Vec<Observation>,
    /// How many of those are past lives.
    pub past_lives: u64,
    /// Of all the units, or of a sample chosen without regard to their failures.
    pub histories: Vec<History>,
    /// The units to replay for the track record.
    pub past: Estimate<Past<'a>>,
    /// The name of the unit of the greatest age, for the warning of a wild meter reading.
    pub oldest: Option<&'a str>,
    /// Whether to run the mixture's bootstraps, which take most of a small fleet's time.
    pub bootstrap: bool,
}

/// The daemon stores this as JSON. The fields are described in the report that they end up in.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Detail {
    /// The digest of the settings that a stored one was made under.
    pub settings: u32,
    pub coverage: Option<Coverage>,
    pub shape: Option<Shape>,
    pub wear: Option<Wear>,
    pub outages: Vec<OutageReport>,
    pub outage_count: u64,
    pub bounds: Option<Bounds>,
    pub known_shape: Option<KnownShape>,
    pub laplace: Option<Test>,
    pub goodness_of_fit: Option<GoodnessOfFit>,
    pub common_shape: Option<NamedTest>,
    pub common_rate: Option<NamedTest>,
    pub mixture: MixtureUncertainty,
    /// For planning on request, for the fleet or for one of its units.
    pub basis: Option<Basis>,
    pub planning: Option<Planning>,
    /// What `planning.failures` comes from.
    pub forecast: Option<Forecast>,
    pub track_record: TrackRecord,
    /// The further age that the forecast is for.
    pub period: Option<f64>,
    /// For each unit's share of that forecast.
    pub outlooks: Option<Outlooks>,
    /// The names of the units with the greatest shares, the greatest first.
    pub outlook_ranking: Vec<String>,
    pub effects: Vec<Effect>,
    pub findings: Vec<Finding>,
    pub modes: Vec<ModeReport>,
    pub mcf: Vec<McfPoint>,
    pub cost_mcf: Vec<McfPoint>,
    pub duane: Vec<DuanePoint>,
    pub normal_plot: Vec<NormalPoint>,
    /// The cautions are what may spoil the results, and why one that was asked for is null.
    #[serde(flatten)]
    pub warnings: Warnings,
}

impl Detail {
    /// `nulls` must have been made with the seed in `options`.
    pub fn new(facts: FleetFacts, options: &Options, nulls: &NullLaws) -> Self {
        let FleetFacts { model, mut in_service, mut retired, mut histories, .. } = facts;
        // Random draws follow positions, so the order must come from the data alone.
        in_service.par_sort_unstable_by(order);
        retired.par_sort_unstable_by(order);
        let dated = |unit: &History| unit.day_zero.map(f64::to_bits);
        histories.par_sort_unstable_by(|a, b| {
            order(&a.observation, &b.observation).then_with(|| dated(a).cmp(&dated(b)))
        });
        let serving = in_service.len();
        in_service.append(&mut retired);
        let units = in_service;

        let (mut warnings, mut asked) = (Warnings::default(), Warnings::default());
        for concern in data_warnings::of(&units, &histories, model.fit.as_ref(), facts.oldest) {
            warnings.caution(concern);
        }
        let mut detail =
            Self { known_shape: KnownShape::new(&units, options, &mut asked), ..Self::default() };
        detail.note_coverage(model, units.len(), histories.len(), facts.past_lives, &mut warnings);
        detail.draw_curves(&histories, options.confidence, &mut warnings);
        if let Err(why) = &model.knows_failure_ages() {
            let withheld = [
                Figure::Shape,
                Figure::Wear,
                Figure::Laplace,
                Figure::GoodnessOfFit,
                Figure::CommonShape,
            ];
            withheld.into_iter().for_each(|figure| warnings.push(Concern::no_result(figure, why)));
        } else if model.failure_count > 0 {
            detail.test_failure_ages(&histories, options, nulls, &mut warnings);
            detail.common_shape = warnings.note(Figure::CommonShape, common_shape::test(&units));
        }
        detail.infer(model, &units, &units[..serving], options, &mut warnings);
        detail.judge_wear(model, &histories, model.form.merging.window, options, &mut warnings);
        detail.plan(model, &units, &units[..serving], &histories, options, &mut asked);
        detail.track_record = TrackRecord::new(facts.past, options, &mut warnings);
        if facts.bootstrap {
            let uncertainty = MixtureUncertainty::new(model, &units, options, &mut warnings);
            detail.mixture = uncertainty.unwrap_or_default();
        } else if model.mixture.is_some() {
            warnings.push(Concern::BootstrapSkipped {});
        }
        Self { period: options.period, warnings: warnings.with_cautions(asked), ..detail }
    }

    /// Shares the forecast, where there is one, among all the fleet's `units`.
    pub fn share_out(&mut self, units: &Units, settings: &FleetSettings, options: &Options) {
        let Some((period, coming)) = options.period.zip(self.forecast) else { return };
        if let Some((outlooks, ranking)) = units.outlooks(settings, period, coming, RANKED_UNITS) {
            (self.outlooks, self.outlook_ranking) = (Some(outlooks), ranking);
        }
    }

    /// Adds the effects, the findings and the modes. Of `units`, only the summaries and the failure
    /// events are read.
    pub fn seek_causes(
        &mut self,
        units: &[&UnitRecord],
        model: &FleetModel,
        settings: &FleetSettings,
        as_of: Timestamp,
        options: &Options,
    ) {
        let (surges, modes) = rayon::join(
            || surge::find(units, model, settings, as_of),
            || modes::table(units, as_of, options),
        );
        self.name_causes(model, surges, modes, options);
    }

    /// The same, for a reader that cannot hold every unit's events at once.
    pub fn name_causes(
        &mut self,
        model: &FleetModel,
        surges: Vec<Finding>,
        modes: Vec<ModeReport>,
        options: &Options,
    ) {
        self.effects = model.form.effects.table(options.confidence);
        self.findings = model.form.effects.findings();
        self.findings.extend(surges);
        self.modes = modes;
    }

    fn note_coverage(
        &mut self,
        model: &FleetModel,
        units: usize,
        histories: usize,
        past_lives: u64,
        warnings: &mut Warnings,
    ) {
        let sampled_units = (histories < units).then_some(histories as u64);
        let (unit_count, failure_count) = (units as u64 - past_lives, model.failure_count);
        self.coverage = Some(Coverage { unit_count, failure_count, sampled_units });
        if histories < units {
            warnings.caution(Concern::Sampled { unit_count: histories as u64 });
        }
    }

    fn draw_curves(&mut self, units: &[History], confidence: Confidence, warnings: &mut Warnings) {
        let timeline = Timeline::new(units);
        let points = |steps: Vec<Step>| -> Vec<McfPoint> {
            thin(steps.len(), MOST_CURVE_POINTS).map(|at| steps[at].point(confidence)).collect()
        };
        self.mcf = points(timeline.counts());
        if self.mcf.iter().any(|point| point.interval.is_none()) {
            warnings.push(Concern::McfWithoutBounds {});
        }
        if units.len() < ENOUGH_UNITS && self.mcf.iter().any(|point| point.interval.is_some()) {
            warnings.push(Concern::FewUnitsForBounds { needed_units: ENOUGH_UNITS as u64 });
        }
        let failures = units.iter().flat_map(|unit| &unit.failures);
        if failures.clone().any(|failure| failure.cost.is_some()) {
            self.cost_mcf = points(timeline.costs());
            let unpriced = failures.filter(|failure| failure.cost.is_none());
            let failure_count: u64 = unpriced.map(|failure| u64::from(failure.count)).sum();
            if failure_count > 0 {
                warnings.caution(Concern::FailuresWithoutCost { failure_count });
            }
        }
        if timeline.has_blind_span() {
            warnings.push(Concern::UnobservedAges {});
        } else {
            let duane = |point: &McfPoint| DuanePoint {
                age: point.age,
                cumulative_mtbf: point.age / point.mean,
            };
            let points = thin(self.mcf.len(), MOST_PLOT_POINTS).map(|at| duane(&self.mcf[at]));
            self.duane = points.filter(|point| point.cumulative_mtbf.is_finite()).collect();
        }
    }

    fn test_failure_ages(
        &mut self,
        units: &[History],
        options: &Options,
        nulls: &NullLaws,
        warnings: &mut Warnings,
    ) {
        self.laplace = warnings.note(Figure::Laplace, laplace::test(units));
        let goodness = goodness_of_fit(units, options.known_beta, nulls);
        self.goodness_of_fit = warnings.note_goodness(goodness);
        if let Some(concern) = self.goodness_of_fit.as_ref().and_then(data_warnings::poor_fit) {
            warnings.caution(concern);
        }
    }

    /// Where there is no fit, the overview says why.
    fn infer(
        &mut self,
        model: &FleetModel,
        units: &[Observation],
        in_service: &[Observation],
        options: &Options,
        warnings: &mut Warnings,
    ) {
        let Some(law) = &model.fit else { return };
        self.shape = model
            .knows_failure_ages()
            .ok()
            .and_then(|()| Shape::new(units, law, options, warnings));
        if let Some(concern) =
            self.shape.and_then(|shape| data_warnings::shapes_disagree(law, &shape))
        {
            warnings.caution(concern);
        }
        let mean_age: f64 = in_service.iter().map(|unit| unit.end / in_service.len() as f64).sum();
        let age = (mean_age > 0.0 && !model.counts_for_spans).then_some(mean_age);
        self.bounds = Some(Bounds::new(units, law, age, options.confidence, warnings));
        let counts = Count::of_each(units, law);
        let test = common_rate::test(&counts, options.seed);
        self.common_rate = warnings.note(Figure::CommonRate, test);
        self.normal_plot = normal_plot::points(&counts, MOST_PLOT_POINTS);
    }

    fn judge_wear(
        &mut self,
        model: &FleetModel,
        histories: &[History],
        incident_window: f64,
        options: &Options,
        warnings: &mut Warnings,
    ) {
        let found = outage::of_histories(histories);
        self.outages = outages::list(&found, histories);
        self.outage_count = found.len() as u64;
        if model.counts_for_spans {
            return;
        }
        let whole = model.fit.zip(self.shape);
        self.wear = Wear::new(whole, histories, &found, incident_window, options);
        if self.wear.is_none() && whole.is_some() {
            let why = Unsupported::Assumption("too few separate failures lie outside outages");
            warnings.push(Concern::no_result(Figure::Wear, &why));
        }
    }

    fn plan(
        &mut self,
        model: &FleetModel,
        units: &[Observation],
        in_service: &[Observation],
        histories: &[History],
        options: &Options,
        warnings: &mut Warnings,
    ) {
        let frailty = model.frailty.map(|frailty| (frailty.law, frailty.variance));
        let Some((law, spread)) = frailty.or(model.fit.map(|law| (law, 0.0))) else { return };
        let basis =
            model.knows_failure_ages().and_then(|()| Basis::new(units, histories, law, spread));
        let basis = basis.map(|basis| basis.in_doubt(model.failures_only.is_some()));
        self.basis = basis.clone().ok();
        if Planning::is_asked(options) {
            let basis = warnings.note(Figure::Planning, basis);
            self.forecast = basis.zip(options.period).and_then(|(basis, period)| {
                warnings.note(Figure::Forecast, basis.forecast(histories, in_service, period))
            });
            self.planning = basis
                .map(|basis| Planning::new(&basis, in_service, self.forecast, options, warnings));
        }
        let Some(overhaul) = self.planning.and_then(|planning| planning.overhaul) else { return };
        if self.wear.is_none_or(|wear| wear.interval[0] <= 1.0) {
            warnings.push(Concern::OverhaulMayNotPay {});
        }
        if units.iter().all(|unit| unit.end < overhaul.age) {
            warnings.push(Concern::OverhaulExtrapolated { age: overhaul.age });
        }
    }
}

/// Units that tie in this order are, but for a freak, alike to every random method.
fn order(a: &Observation, b: &Observation) -> Ordering {
    let rest = |unit: &Observation| {
        let unobserved: f64 = unit.gaps.iter().map(|gap| gap.to - gap.from).sum();
        (unit.timed, unit.lost, [unit.sum_log_ages, unit.start, unobserved].map(f64::to_bits))
    };
    a.end.total_cmp(&b.end).then_with(|| rest(a).cmp(&rest(b)))
}
