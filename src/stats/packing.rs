//! A large fleet packed so that a likelihood costs the same however many units there are.
//!
//! A unit observed from 0 without gaps enters every likelihood through its count and log end age
//! alone, so such units are filed into [`Panels`]. The others stay exact.

use std::borrow::Cow;

use super::counting::Counting;
use super::observation::Observation;
use super::panels::Panels;
use super::power_law::{self, PowerLaw};
use super::sample::Sample;
use super::sums::UnitSums;
use super::unsupported::Estimate;

/// Up to this many units, nodes would save nothing.
pub const SMALL_FLEET: usize = 2000;
/// Nodes replace units only where they are this many times fewer.
const LEAST_SAVING: usize = 3;
/// Units with more failures than this stay exact.
const MOST_FAILURES: u64 = 128;
/// The greatest shape that a first packing serves.
const USUAL_STEEPNESS: f64 = 2.0;
/// Rounding errors build up with each change; packing afresh after this many a unit bounds them.
const CHANGES_PER_UNIT: usize = 256;

/// The packed form of a fleet's units. It is empty while the fleet is small.
#[derive(Debug, Clone, Default)]
pub struct Packing {
    counting: Counting,
    packed: Option<Box<Packed>>,
}

#[derive(Debug, Clone)]
struct Packed {
    sums: UnitSums,
    panels: Panels,
    /// Units that need a row of their own.
    loose: f64,
    changes: usize,
}

impl Packing {
    pub fn of(counting: Counting) -> Self {
        Self { counting, packed: None }
    }

    /// Follows a change to the units: `weight` is 1 for a unit that joins and -1 for one that goes.
    pub fn add(&mut self, unit: &Observation, weight: f64) {
        if let Some(packed) = &mut self.packed {
            packed.add(&self.counting.view(unit), weight);
        }
    }

    /// The sample of `units`, and the power law fitted to it from the shape `guess`.
    pub fn fit(&mut self, units: &[Observation], guess: f64) -> (Sample, Estimate<PowerLaw>) {
        let counting = self.counting;
        let units = || units.iter().map(move |unit| counting.view(unit));
        if units().len() <= SMALL_FLEET {
            self.packed = None;
            let sample = Sample::exact(units());
            let law = power_law::fit_sample(&sample, guess);
            return (sample, law);
        }
        self.packed.take_if(|packed| packed.changes > CHANGES_PER_UNIT * units().len());
        let packed =
            self.packed.get_or_insert_with(|| Box::new(Packed::of(units(), USUAL_STEEPNESS)));
        let sample = packed.sample(units());
        let law = power_law::fit_sample(&sample, guess);
        let steepness = packed.panels.steepness();
        let suited = |law: &PowerLaw| law.beta <= steepness && law.beta > steepness / 8.0;
        if sample.sums.failures == 0.0 || law.as_ref().is_ok_and(suited) {
            return (sample, law);
        }
        // Panels of the wrong width prove nothing, so the exact fit decides and sets the width.
        let law = power_law::fit_sample(&Sample::exact(units()), guess);
        if let Ok(law) = &law {
            **packed = Packed::of(units(), (1.25 * law.beta).log2().ceil().exp2());
        }
        (packed.sample(units()), law)
    }
}

impl Packed {
    fn of<'a>(units: impl Iterator<Item = Cow<'a, Observation>>, steepness: f64) -> Self {
        let panels = Panels::fine(steepness);
        let mut packed = Self { sums: UnitSums::default(), panels, loose: 0.0, changes: 0 };
        units.for_each(|unit| packed.add(&unit, 1.0));
        packed
    }

    fn add(&mut self, unit: &Observation, weight: f64) {
        self.changes += 1;
        self.sums.add(unit, weight);
        if is_loose(unit) {
            self.loose += weight;
        } else if unit.end > 0.0 {
            self.panels.add(unit.failures() as u32, unit.end.ln(), weight);
        }
    }

    fn sample<'a>(&self, units: impl ExactSizeIterator<Item = Cow<'a, Observation>>) -> Sample {
        if LEAST_SAVING * self.panels.node_count() + self.loose as usize > units.len() {
            return Sample::exact(units);
        }
        let mut sample = Sample::default();
        sample.sums = self.sums;
        self.panels.nodes().for_each(|at| sample.push_node(at.count, at.position, at.weight));
        let loose = units.filter(|unit| is_loose(unit)).take(self.loose as usize);
        loose.for_each(|unit| sample.push_unit(&unit, 1.0));
        sample
    }
}

fn is_loose(unit: &Observation) -> bool {
    !unit.is_complete() || unit.failures() > MOST_FAILURES
}
