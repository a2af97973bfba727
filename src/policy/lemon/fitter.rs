//! A fleet's units, kept ready to refit at a cost that follows the changes.

use super::estimates::{Estimates, Packings};
use super::model::FleetModel;
use super::settings::{KnownModel, LemonSettings};
use crate::stats::newton::Search;
use crate::stats::observation::Observation;
use crate::stats::packing::SMALL_FLEET;

/// Every start is tried again once one unit in this many has changed.
const UNITS_PER_CHANGE: usize = 20;

#[derive(Debug, Clone, Default)]
pub struct Fitter {
    units: Vec<Observation>,
    packings: Packings,
    /// The last estimates, then any adopted since.
    earlier: Vec<Estimates>,
    /// Since the last thorough search.
    changes: usize,
}

/// A fit from scratch, made away from the [`Fitter`] on a copy of its units.
#[derive(Debug, Clone)]
pub struct ColdFit(Estimates);

impl ColdFit {
    pub fn of(units: &[Observation]) -> Self {
        Self(Estimates::cold(units))
    }
}

impl Fitter {
    #[cfg(any(test, feature = "internals"))]
    pub fn new(units: Vec<Observation>) -> Self {
        Self { units, ..Self::default() }
    }

    pub fn observations(&self) -> &[Observation] {
        &self.units
    }

    /// Replaces the unit at `index`, or adds one when `index` is the number of units.
    pub fn set(&mut self, index: usize, unit: Observation) {
        if self.units.get(index) == Some(&unit) {
            return;
        }
        self.changes += 1;
        self.packings.add(&unit, 1.0);
        if index < self.units.len() {
            self.packings.add(&std::mem::replace(&mut self.units[index], unit), -1.0);
            return;
        }
        debug_assert_eq!(index, self.units.len(), "units are added in order");
        // Doubling would leave up to half of a large fleet's memory unused.
        if self.units.len() == self.units.capacity() {
            self.units.reserve_exact(self.units.len() / 4 + 4);
        }
        self.units.push(unit);
    }

    /// Removes the unit at `index`; the last unit takes its place.
    pub fn swap_remove(&mut self, index: usize) {
        self.changes += 1;
        self.packings.add(&self.units.swap_remove(index), -1.0);
    }

    /// Fits every model again, from the last estimates.
    pub fn refit(&mut self, settings: &LemonSettings, known: Option<&KnownModel>) -> FleetModel {
        let thorough = self.changes * UNITS_PER_CHANGE >= self.units.len();
        if thorough {
            self.changes = 0;
        }
        let search = Search { earlier: std::mem::take(&mut self.earlier), thorough };
        let estimates = Estimates::of(&self.units, &mut self.packings, search);
        let model = FleetModel::from_estimates(&estimates, &self.units, settings, known);
        if self.needs_cold_fits() {
            self.earlier = vec![estimates];
        }
        model
    }

    /// Whether a [`ColdFit`] can add anything. Each refit of a small fleet is already cold.
    pub fn needs_cold_fits(&self) -> bool {
        self.units.len() > SMALL_FLEET
    }

    /// Has the next refit climb from a cold fit's estimates too, and keep whichever ends higher.
    /// The units may have changed since that fit.
    pub fn adopt(&mut self, cold: ColdFit) {
        self.earlier.truncate(1);
        self.earlier.push(cold.0);
    }
}
