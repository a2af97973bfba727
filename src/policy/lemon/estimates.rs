//! Every model of one fleet, fitted in turn, each starting from those before it.

use crate::stats::classes::fit::{Comparison, compare};
use crate::stats::frailty::{self, Frailty};
use crate::stats::mixture::{self, MixtureFit};
use crate::stats::newton::Search;
use crate::stats::observation::Observation;
use crate::stats::packing::{Packing, SMALL_FLEET};
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::Estimate;

/// Where neither two rates nor a spread of them beats one rate by this likelihood-ratio statistic,
/// two spread classes cannot beat one by the far greater amount that a flag needs.
const WORTH_COMPARING: f64 = 5.0;

#[derive(Debug, Clone)]
pub struct Estimates {
    pub law: Estimate<PowerLaw>,
    pub mixture: Estimate<MixtureFit>,
    pub frailty: Estimate<Frailty>,
    /// `None` where there is no sign that rates differ.
    pub comparison: Option<Estimate<Comparison>>,
    pub failures: u64,
    /// The events that reported them.
    pub batches: f64,
}

impl Estimates {
    /// `packing` has followed every change to `units`, or is new.
    pub fn of(units: &[Observation], packing: &mut Packing, mut search: Search<Self>) -> Self {
        // A small fleet's results depend on its units alone, whatever came before.
        if units.len() <= SMALL_FLEET {
            search = Search::cold();
        }
        let last = search.earlier.first();
        let guess = last.and_then(|last| last.law.as_ref().ok()).map_or(1.0, |law| law.beta);
        let (sample, law) = packing.fit(units, guess);
        let mixture = law.clone().and_then(|law| {
            mixture::fit(&sample, &law, &search.of(|earlier| earlier.mixture.clone().ok()))
        });
        let frailty = law.clone().and_then(|law| {
            frailty::fit(&sample, &law, last.and_then(|last| last.frailty.as_ref().ok()))
        });
        let two_rates = mixture.as_ref().ok();
        let comparison = frailty.as_ref().ok().and_then(|frailty| {
            let statistic = two_rates.map_or(0.0, |fit| fit.statistic).max(frailty.statistic);
            (statistic > WORTH_COMPARING).then(|| {
                let search = search.of(|earlier| earlier.comparison.clone()?.ok());
                compare(&sample, frailty, two_rates.and_then(|fit| fit.mixture.as_ref()), &search)
            })
        });
        let failures = sample.totals.failures;
        let batches = failures / sample.totals.batch_size();
        Self { law, mixture, frailty, comparison, failures: failures as u64, batches }
    }

    pub fn cold(units: &[Observation]) -> Self {
        Self::of(units, &mut Packing::default(), Search::cold())
    }
}
