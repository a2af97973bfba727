//! A fleet's units under the model of its form: their marks, and the suspects among them.

use rayon::prelude::*;

use super::{Role, Slot, Units};
use crate::policy::form::outlook::Outlooks;
use crate::policy::form::{Form, FormModel, Purpose};
use crate::policy::settings::FleetSettings;
use crate::stats::form::Track;
use crate::stats::observation::Observation;
use crate::stats::planning::fleet::Forecast;

/// Units marked at a time, which bounds the copies in memory.
const CHUNK: usize = 16_384;

impl Slot {
    fn track<'a>(&'a self, unit: &'a Observation) -> Track<'a> {
        Track::new(unit, &self.trail, self.day_zero, self.role == Role::InService)
    }

    pub(super) fn mark(&mut self, mut unit: Observation, form: &FormModel) -> Observation {
        let comebacks = form.mark(&mut unit, &self.trail, self.day_zero);
        self.comebacks = u32::try_from(comebacks).unwrap_or(u32::MAX);
        self.is_weighed = false;
        unit
    }
}

impl Units {
    pub fn track(&self, index: usize) -> Track<'_> {
        self.slots[index].track(self.observation(index))
    }

    fn tracks(&self) -> Vec<Track<'_>> {
        (0..self.slots.len()).map(|index| self.track(index)).collect()
    }

    pub fn form(&self) -> &FormModel {
        &self.form
    }

    /// Learns the fleet's form, and marks every unit by it.
    pub fn learn(&mut self, settings: &FleetSettings) {
        self.form = FormModel::learn(&self.tracks(), |at| self.name(at), settings, Purpose::Flags);
        let mut slots: Vec<&mut Slot> = self.slots.values_mut().collect();
        for (part, slots) in slots.chunks_mut(CHUNK).enumerate() {
            let units = &self.fitter.observations()[part * CHUNK..];
            let pairs = slots.par_iter_mut().zip(units).with_min_len(CHUNK / 8);
            let marked: Vec<_> = pairs.map(|(s, unit)| s.mark(unit.clone(), &self.form)).collect();
            for (unit, index) in marked.into_iter().zip(part * CHUNK..) {
                self.fitter.set(index, unit);
            }
        }
    }

    /// Works out the form of each unit in service that has changed.
    pub fn weigh(&mut self) {
        let units = self.slots.values_mut().zip(self.fitter.observations());
        let mut changed: Vec<_> = units.filter(|(slot, _)| !slot.is_weighed).collect();
        changed.par_iter_mut().with_min_len(512).for_each(|(slot, unit)| {
            let track = Some(slot.track(unit)).filter(|track| track.is_serving);
            slot.suspect = track.and_then(|track| self.form.suspect(&track)).map(Box::new);
            slot.is_weighed = true;
        });
    }

    /// The units in service that were not plainly far from any flag at the last refit.
    pub fn suspects(&self) -> impl Iterator<Item = (usize, &Form)> {
        let slots = self.slots.values().enumerate();
        slots.filter_map(|(index, slot)| Some((index, slot.suspect.as_deref()?)))
    }

    pub fn form_of(&self, index: usize) -> Option<Form> {
        let slot = &self.slots[index];
        let known = slot.suspect.as_deref().filter(|_| slot.is_weighed).copied();
        known.or_else(|| self.form.form(&self.track(index)))
    }

    /// The units' outlooks within the `fleet`'s forecast, and the names of at most `ranked` units
    /// in service, with first the one that is expected to fail most.
    pub fn outlooks(
        &self,
        settings: &FleetSettings,
        period: f64,
        fleet: Forecast,
        ranked: usize,
    ) -> Option<(Outlooks, Vec<String>)> {
        // In order of name, so that nothing depends on the order in which units were first seen.
        let mut order: Vec<usize> = (0..self.slots.len()).collect();
        order.par_sort_unstable_by_key(|&index| self.name(index));
        let tracks: Vec<_> = order.iter().map(|&index| self.track(index)).collect();
        let name_of = |at: usize| self.name(order[at]);
        let (outlooks, expected) = Outlooks::new(&tracks, name_of, settings, period, fleet)?;
        let mut ranking: Vec<usize> = (0..tracks.len()).filter(|&at| expected[at] > 0.0).collect();
        ranking.sort_by(|&a, &b| expected[b].total_cmp(&expected[a]));
        Some((outlooks, ranking.into_iter().take(ranked).map(|at| name_of(at).into()).collect()))
    }
}
