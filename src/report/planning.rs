//! The answers to planning questions, for a fleet or for one unit.

use std::slice;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::options::Options;
use crate::stats::observation::{History, Observation};
use crate::stats::planning::fleet::{Forecast, ForecastMethod, Support};
use crate::stats::planning::forecast::{Bounded, Forecaster};
use crate::stats::planning::overhaul::{self, Overhaul};
use crate::stats::planning::prediction::{Prediction, RepairCost};
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::warning::{Figure, Warnings};

/// What the model says of the time ahead. What was not asked for is null.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Planning {
    /// The failures while every unit in service ages by a further `period`.
    pub failures: Option<Prediction>,
    /// Their cost, at `repair_cost` or else at the costs on record.
    pub cost: Option<Prediction>,
    /// How those two were forecast.
    #[serde(default)]
    pub method: Option<ForecastMethod>,
    /// The chance that a unit in service gets through a `mission` without a failure.
    pub mission_reliability: Option<Bounded>,
    /// The overhaul age of least cost, given an `overhaul_cost`.
    pub overhaul: Option<Overhaul>,
    /// Present, and true, where the fleet's records seem to list only the units that failed, so
    /// that these answers may be far off.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub failures_only: bool,
}

/// What planning rests on. A fleet's serves each of its units too.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Basis {
    forecaster: Forecaster,
    recorded_cost: Option<RepairCost>,
    #[serde(default)]
    support: Option<Support>,
    #[serde(default)]
    failures_only: bool,
    /// The outlook of the one unit that it is about to serve.
    #[serde(skip)]
    pub outlook: Option<Forecast>,
}

impl Basis {
    /// `law` and `spread` are the fit to `units`; `histories` may be a sample of them.
    pub fn new(
        units: &[Observation],
        histories: &[History],
        law: PowerLaw,
        spread: f64,
    ) -> Estimate<Self> {
        let failures = histories.iter().flat_map(|unit| &unit.failures);
        let records = failures.filter_map(|failure| Some((failure.count, failure.cost?)));
        let recorded_cost = RepairCost::of_records(records);
        let support = Some(Support::of(units));
        let forecaster = Forecaster::new(units, law, spread)?;
        Ok(Self { forecaster, recorded_cost, support, failures_only: false, outlook: None })
    }

    pub fn in_doubt(self, failures_only: bool) -> Self {
        Self { failures_only, ..self }
    }

    /// The failures of the fleet's units in service over a further `period`.
    pub fn forecast(
        &self,
        histories: &[History],
        in_service: &[Observation],
        period: f64,
    ) -> Estimate<Forecast> {
        self.allows(period)?;
        Forecast::of_fleet(&self.forecaster, histories, in_service, period)
    }

    fn allows(&self, period: f64) -> Estimate<()> {
        self.support.map_or(Ok(()), |support| support.allows(period))
    }
}

impl Planning {
    pub(crate) fn is_asked(options: &Options) -> bool {
        options.period.or(options.mission).or(options.overhaul_cost).is_some()
    }

    /// Plans for one unit from its fleet's basis or, without one, from its own fit.
    pub(crate) fn of_unit(
        history: &History,
        fleet: Option<&Basis>,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        if !Self::is_asked(options) {
            return None;
        }
        let alone = slice::from_ref(&history.observation);
        let own = || {
            let law = power_law::fit(alone)?;
            Basis::new(alone, slice::from_ref(history), law, 0.0)
        };
        let basis = warnings.note(Figure::Planning, fleet.copied().map_or_else(own, Ok))?;
        // The overhaul age is the fleet's policy, and is reported there.
        let overhaul_cost = options.overhaul_cost.filter(|_| fleet.is_none());
        let coming = options.period.map(|period| {
            basis.allows(period)?;
            basis
                .outlook
                .map_or_else(|| Forecast::by_law(&basis.forecaster, alone, period, 1.0), Ok)
        });
        let coming = coming.and_then(|coming| warnings.note(Figure::Forecast, coming));
        Some(Self::new(&basis, alone, coming, &Options { overhaul_cost, ..*options }, warnings))
    }

    /// `coming` is the forecast for these units over the period in `options`.
    pub(crate) fn new(
        basis: &Basis,
        in_service: &[Observation],
        coming: Option<Forecast>,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Self {
        let (forecaster, confidence) = (&basis.forecaster, options.confidence);
        let repair = options.repair_cost.map(RepairCost::fixed).or(basis.recorded_cost);
        let mission = options.mission.map(|span| {
            basis.allows(span)?;
            forecaster.mission(in_service, span, confidence)
        });
        let overhaul = options.overhaul_cost.map(|cost| {
            let missing = Unsupported::Argument("it needs a repair cost, given or on record");
            let repair = repair.filter(|repair| repair.mean > 0.0).ok_or(missing)?;
            basis.allows(0.0)?;
            overhaul::optimum(forecaster.law(), repair.mean, cost)
        });
        Self {
            failures: coming.map(|coming| coming.failures(confidence)),
            cost: coming.zip(repair).map(|(coming, repair)| coming.cost(repair, confidence)),
            method: coming.map(|coming| coming.method),
            mission_reliability: mission.and_then(|m| warnings.note(Figure::MissionReliability, m)),
            overhaul: overhaul.and_then(|overhaul| warnings.note(Figure::Overhaul, overhaul)),
            failures_only: basis.failures_only,
        }
    }
}
