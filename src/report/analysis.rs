//! The whole report of a fleet that is held in memory, as `analyze` and the library make it.

use compact_str::CompactString;
use jiff::Timestamp;
use rayon::prelude::*;

use super::detail::{Detail, FleetFacts};
use super::fleet::FleetReport;
use super::options::Options;
use super::overview::Overview;
use super::planning::Basis;
use super::unit::{UnitFacts, UnitReport};
use crate::event::ledger::FleetRecord;
use crate::event::record::UnitRecord;
use crate::policy::fleet_state::FleetState;
use crate::policy::settings::FleetSettings;
use crate::policy::track_record::Past;
use crate::stats::observation::History;
use crate::stats::unit::goodness::NullLaws;
use crate::warning::Surface;

/// Up to this many units, every one gets the costly intervals.
const SMALL_FLEET: usize = 200;
/// The worst units that a large fleet lists beside those that are flagged.
const WORST_LISTED: usize = 20;

/// Which units a report holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// All. Those of a small fleet, and the flagged or named ones of any, get the costly intervals.
    Every,
    /// What text shows: in a large fleet only the flagged, the worst and the named. Only a named
    /// unit, or a fleet's only one, gets the costly intervals.
    Notable,
}

/// What to compute, for any number of fleets.
pub struct Analysis<'a> {
    pub options: &'a Options,
    /// The moment to which units on a calendar clock have aged.
    pub as_of: Timestamp,
    pub listing: Listing,
    /// Units that get the costly intervals in any case.
    pub named: &'a [String],
    /// Whether to run the mixture's bootstraps.
    pub bootstrap: bool,
    /// Made with the seed in `options`.
    pub nulls: &'a NullLaws,
    /// For which the remedies are worded.
    pub surface: Surface,
}

/// Of every life, past and current.
pub fn histories(fleet: &FleetRecord, as_of: Timestamp) -> Vec<History> {
    fleet.units.par_iter().flat_map_iter(|(_, unit)| unit.histories(as_of)).collect()
}

impl Analysis<'_> {
    pub fn report(&self, fleet: &FleetRecord, settings: &FleetSettings) -> FleetReport {
        let (state, histories) = rayon::join(
            || FleetState::of(fleet, settings.clone(), self.as_of),
            || histories(fleet, self.as_of),
        );
        let observations = |in_service: bool| {
            let lives = state.observations().iter().enumerate();
            let chosen = lives.filter(|&(index, _)| state.is_in_service(index) == in_service);
            chosen.map(|(_, observation)| observation.clone()).collect()
        };
        let ages = fleet.units.iter().filter_map(|(name, unit)| {
            Some((name, unit.summary.greatest_age(state.observation(name)?)))
        });
        let oldest = ages.max_by(|a, b| a.1.total_cmp(&b.1));
        let facts = FleetFacts {
            model: state.model(),
            in_service: observations(true),
            retired: observations(false),
            past_lives: state.observations().len() as u64 - state.counts().units,
            histories,
            past: Past::of(fleet, settings, self.as_of),
            oldest: oldest.map(|(name, _)| name.as_str()),
            bootstrap: self.bootstrap,
        };
        let detail = Detail::new(facts, self.options, self.nulls);
        let units = Some(self.units(fleet, &state, detail.basis.as_ref()));
        FleetReport {
            units,
            ..FleetReport::merge(Overview::new(&fleet.name, &state), Some(detail), self.surface)
        }
    }

    fn units(
        &self,
        fleet: &FleetRecord,
        state: &FleetState,
        basis: Option<&Basis>,
    ) -> Vec<UnitReport> {
        let (is_small, is_every) =
            (fleet.units.len() <= SMALL_FLEET, self.listing == Listing::Every);
        let worst = if is_small || is_every { Vec::new() } else { state.worst_units(WORST_LISTED) };
        let report = |(name, unit): &(CompactString, UnitRecord)| {
            let (flags, index) = (state.flags(name), state.index(name)?);
            let is_named = fleet.units.len() == 1 || self.named.iter().any(|named| named == name);
            let is_prominent = is_small || is_named || !flags.is_empty();
            if !(is_every || is_prominent || worst.iter().any(|worst| worst.0 == index)) {
                return None;
            }
            let facts = UnitFacts {
                name,
                summary: &unit.summary,
                observation: &state.observations()[index],
                model: state.model(),
                flags: flags.to_vec(),
            };
            let report = UnitReport::new(facts, self.options, self.surface);
            Some(if is_named || (is_every && is_prominent) {
                report.with_detail(
                    &unit.history(self.as_of),
                    basis,
                    self.options,
                    self.nulls,
                    self.surface,
                )
            } else {
                report
            })
        };
        fleet.units.par_iter().filter_map(report).collect()
    }
}
