//! Every model of one fleet, fitted in turn, each starting from those before it.

use super::counting::for_rates;
use super::thresholds::{BURST_CAP, WORTH_COMPARING};
use crate::stats::classes::fit::{Comparison, compare};
use crate::stats::counting::Counting;
use crate::stats::frailty::{self, Frailty};
use crate::stats::mixture::{self, MixtureFit};
use crate::stats::newton::Search;
use crate::stats::observation::Observation;
use crate::stats::packing::{Packing, SMALL_FLEET};
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::sample::Sample;
use crate::stats::sums::UnitSums;
use crate::stats::unsupported::Estimate;

/// A fleet packed under each way of counting that it has needed.
#[derive(Debug, Clone, Default)]
pub struct Packings(Vec<(Counting, Packing)>);

impl Packings {
    pub fn add(&mut self, unit: &Observation, weight: f64) {
        self.0.iter_mut().for_each(|(_, packing)| packing.add(unit, weight));
    }

    fn of(&mut self, counting: Counting) -> &mut Packing {
        let at = self.0.iter().position(|known| known.0 == counting).unwrap_or(self.0.len());
        if at == self.0.len() {
            self.0.reserve_exact(1);
            self.0.push((counting, Packing::of(counting)));
        }
        &mut self.0[at].1
    }
}

/// The papers' models.
#[derive(Debug, Clone)]
pub struct Fits {
    pub sums: UnitSums,
    pub law: Estimate<PowerLaw>,
    pub mixture: Estimate<MixtureFit>,
    pub frailty: Estimate<Frailty>,
}

impl Fits {
    pub fn of(
        units: &[Observation],
        packing: &mut Packing,
        search: &Search<Self>,
    ) -> (Self, Sample) {
        let last = search.earlier.first();
        let guess = last.and_then(|last| last.law.as_ref().ok()).map_or(1.0, |law| law.beta);
        let (sample, law) = packing.fit(units, guess);
        let mixture = law.clone().and_then(|law| {
            mixture::fit(&sample, &law, &search.of(|earlier| earlier.mixture.clone().ok()))
        });
        let frailty = law.clone().and_then(|law| {
            frailty::fit(&sample, &law, last.and_then(|last| last.frailty.as_ref().ok()))
        });
        (Self { sums: sample.sums, law, mixture, frailty }, sample)
    }
}

#[derive(Debug, Clone)]
pub struct Estimates {
    pub failures: Fits,
    /// The same fits under [`for_rates`]. The classes rest on these.
    pub incidents: Fits,
    /// `None` where there is no sign that rates differ.
    pub comparison: Option<Estimate<Comparison>>,
}

impl Estimates {
    /// `packings` have followed every change to `units`, or are new.
    pub fn of(units: &[Observation], packings: &mut Packings, search: Search<Self>) -> Self {
        // A small fleet's results depend on its units alone, whatever came before.
        let search = if units.len() <= SMALL_FLEET { Search::cold() } else { search };
        let earlier = search.of(|earlier| Some(earlier.failures.clone()));
        let (failures, sample) = Fits::of(units, packings.of(Counting::Failures), &earlier);
        let counting = for_rates(&failures.sums);
        let (incidents, sample) = if counting == Counting::Failures {
            (failures.clone(), sample)
        } else {
            let earlier = search.of(|earlier| Some(earlier.incidents.clone()));
            Fits::of(units, packings.of(counting), &earlier)
        };
        let two_rates = incidents.mixture.as_ref().ok();
        let differ = |frailty: &&Frailty| {
            two_rates.map_or(0.0, |fit| fit.statistic).max(frailty.statistic) > WORTH_COMPARING
        };
        let comparison = incidents.frailty.as_ref().ok().filter(differ).map(|frailty| {
            let frailty = steady_frailty(&sample, units, counting).unwrap_or(*frailty);
            let search = search.of(|earlier| earlier.comparison.clone()?.ok());
            let mixture = two_rates.and_then(|fit| fit.mixture.as_ref());
            let mut comparison = compare(&sample, &frailty, mixture, &search)?;
            comparison.classes.batch_size = failures.sums.batch_size();
            comparison.classes.drops_last = counting.drops_last();
            Ok(comparison)
        });
        Self { failures, incidents, comparison }
    }

    pub fn cold(units: &[Observation]) -> Self {
        Self::of(units, &mut Packings::default(), Search::cold())
    }
}

/// The classes take their shape from a fit that no one unit's burst of events can set.
fn steady_frailty(sample: &Sample, units: &[Observation], counting: Counting) -> Option<Frailty> {
    let capped = sample.with_bursts_capped(units, counting, BURST_CAP)?;
    frailty::fit(&capped, &power_law::fit_sample(&capped, 1.0).ok()?, None).ok()
}
