//! The cheap part of a fleet's report, whose cost does not grow with the fleet.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::incidents::Incidents;
use super::models::{FrailtyReport, Lemons, MixtureReport};
use super::unit::Fit;
use crate::policy::flag::FlagKind;
use crate::policy::fleet_state::{FleetCounts, FleetState};
use crate::policy::replacement::Warranty;
use crate::stats::planning::forecast::intensity_and_mtbf;
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::warning::{Concern, Figure, Warnings};

/// The daemon stores this as JSON. The fields are described in the report that they end up in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Overview {
    pub fleet: String,
    pub age_unit: Option<String>,
    pub unit_count: u64,
    pub failure_count: u64,
    pub flag_counts: FlagCounts,
    pub lemons: Lemons,
    #[serde(default)]
    pub incidents: Incidents,
    pub fit: Option<Fit>,
    pub current: Option<Present>,
    pub mixture: Option<MixtureReport>,
    pub frailty: Option<FrailtyReport>,
    pub warranty: Option<Warranty>,
    /// The cautions are what may spoil the results, and why the fit or the warranty is null.
    #[serde(flatten)]
    pub warnings: Warnings,
}

/// A fleet's active flags.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FlagCounts {
    /// Units in a class that fails more often than the rest.
    pub lemon: u64,
    /// Units that the replacement policy says to replace.
    pub replace: u64,
    /// Units whose failures are speeding up.
    pub deteriorating: u64,
    /// Warranty rules met; a unit may meet several.
    pub warranty_rule: u64,
    /// Units that are no lemons, and now fail several times as often as the others.
    #[serde(default)]
    pub bad_actor: u64,
}

impl FlagCounts {
    pub(crate) fn of(count: impl Fn(FlagKind) -> u64) -> Self {
        let [lemon, replace, deteriorating, warranty_rule, bad_actor] = FlagKind::ALL.map(count);
        Self { lemon, replace, deteriorating, warranty_rule, bad_actor }
    }
}

/// The failure rate of a unit at the mean age of those in service.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Present {
    /// That mean age.
    pub age: f64,
    /// Its failures for each unit of age.
    pub intensity: f64,
    /// Its instantaneous mean time between failures: the reciprocal of the intensity.
    pub mtbf: f64,
}

impl Overview {
    /// The fleet as of the state's last decision.
    pub fn new(fleet: &str, state: &FleetState) -> Self {
        let (model, counts) = (state.model(), state.counts());
        let (mut cautions, mut warnings) = (Warnings::default(), Warnings::default());
        model.failures_only.into_iter().for_each(|doubt| cautions.push(doubt.concern()));
        if counts.ageless > 0 {
            cautions.push(Concern::UnitsWithoutStart { unit_count: counts.ageless });
        }
        if counts.left_out > 0 {
            cautions.push(Concern::FailuresLeftOut { failure_count: counts.left_out });
        }
        model.cautions().for_each(|caution| cautions.push(caution));
        let causes = if model.fit.is_some() { &mut warnings } else { &mut cautions };
        model.concerns.iter().for_each(|cause| causes.push(cause.clone()));
        let current = model
            .fit
            .map(|law| model.knows_failure_ages().and_then(|()| Present::new(&law, counts)));
        Self {
            fleet: fleet.into(),
            age_unit: state.settings().age_label().map(Into::into),
            unit_count: counts.units,
            failure_count: counts.failures,
            flag_counts: FlagCounts::of(|kind| state.flag_count(kind)),
            lemons: Lemons::new(model),
            incidents: Incidents::new(&model.form, counts),
            fit: model.fit.map(|law| Fit::new(&law, &mut warnings)),
            current: current.and_then(|current| warnings.note(Figure::CurrentMtbf, current)),
            mixture: MixtureReport::new(model, &mut warnings),
            frailty: model.frailty.map(|frailty| FrailtyReport::new(&frailty, &mut warnings)),
            warranty: state.warranty().and_then(|plan| cautions.note(Figure::Warranty, plan)),
            warnings: warnings.with_cautions(cautions),
        }
    }
}

impl Present {
    fn new(law: &PowerLaw, counts: FleetCounts) -> Estimate<Self> {
        if counts.in_service() == 0 || counts.age_in_service == 0.0 {
            return Err(Unsupported::Assumption("no unit in service has any age"));
        }
        let age = counts.age_in_service / counts.in_service() as f64;
        if !age.is_finite() {
            return Err(Unsupported::OutOfRange("the mean age"));
        }
        let (intensity, mtbf) = intensity_and_mtbf(law, age)?;
        Ok(Self { age, intensity, mtbf })
    }
}
