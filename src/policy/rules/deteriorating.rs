//! `deteriorating`: the unit's failures are speeding up, and faster than its fleet's.
//!
//! The test, and its thresholds, are in `policy/deteriorating`.

use compact_str::CompactString;
use foldhash::HashMap;

use super::evidence::{Beside, in_words};
use super::rule::{StatisticalRule, Support};
use crate::policy::deteriorating::{NEARLY_STEADY, RequiredEvidence, Trend, starts_late};
use crate::policy::flag::Evidence;
use crate::policy::fleet_fit::FleetFit;
use crate::policy::unit::Unit;
use crate::wording::figure;

const NOT_SPEEDING_UP: &str = "Its failures no longer speed up clearly beyond its fleet's";

#[derive(Debug, Default)]
pub struct Deteriorating {
    suspects: HashMap<CompactString, Suspect>,
    /// `None` while the flag is switched off.
    required: Option<RequiredEvidence>,
}

/// A unit whose failures speed up.
#[derive(Debug, Clone, Copy)]
struct Suspect {
    /// [`crate::event::summary::UnitSummary::first_failure_without_start`].
    first_failure: Option<f64>,
    /// [`Trend::suspicion`].
    bound: f64,
}

/// The trend of the unit's incidents.
fn own_trend(fleet: &FleetFit, index: usize) -> Trend {
    let track = fleet.units().track(index);
    let (tally, unit) = (fleet.model().form.merging.tally(&track), track.unit);
    let others = (unit.timed.saturating_sub(tally.incidents), unit.sum_log_ages - tally.log_ages);
    Trend::new(unit, others)
}

impl Deteriorating {
    /// The log evidence on a suspect, and the shape that it is measured against. Where the whole
    /// fleet has its ups and downs, the unit's rise must show beside those too.
    fn evidence(&self, fleet: &FleetFit, index: usize) -> Option<(f64, f64)> {
        let (trend, reference) = self.trend(fleet, index)?;
        let (form, units) = (&fleet.model().form, fleet.units());
        let mut evidence =
            trend.log_evidence(reference).min(self.suspects[units.name(index)].bound);
        if form.has_weather() {
            let rise = form.slices(&units.track(index)).and_then(|slices| slices.turn(true));
            evidence = evidence.min(rise.map_or(0.0, |turn| turn.evidence));
        }
        Some((evidence, reference))
    }

    /// A suspect's trend, and the shape that it is measured against.
    fn trend(&self, fleet: &FleetFit, index: usize) -> Option<(Trend, f64)> {
        let (model, units) = (fleet.model(), fleet.units());
        let Suspect { first_failure, .. } = *self.suspects.get(units.name(index))?;
        let trend = own_trend(fleet, index);
        // Fitted with a spread of rates, so that early retirement of bad units does not bend it.
        let law = model.frailty.map(|frailty| frailty.law).or(model.fit);
        let shape = model.form.shape().filter(|_| !model.form.merging.is_plain());
        let reference = trend.reference(shape.or(law.map(|law| law.beta)), units.counts.incidents);
        let late = law.zip(first_failure).filter(|(law, age)| starts_late(law, *age));
        Some((late.map(|(_, age)| trend.after(age)).unwrap_or(trend), reference))
    }

    fn suspects_reaching(
        &self,
        fleet: &FleetFit,
        required: RequiredEvidence,
    ) -> impl Iterator<Item = usize> {
        let passing = self.suspects.iter().filter(move |(_, unit)| required.raises(unit.bound));
        passing.filter_map(|(name, _)| fleet.units().index(name))
    }
}

impl StatisticalRule for Deteriorating {
    fn candidates(&self, fleet: &FleetFit) -> Vec<usize> {
        self.required.iter().flat_map(|&required| self.suspects_reaching(fleet, required)).collect()
    }

    fn weigh(&self, fleet: &FleetFit, index: usize) -> Result<Support, &'static str> {
        let required = self.required.ok_or("The settings have switched this flag off")?;
        if fleet.model().counts_for_spans {
            return Err("Its fleet's failures look like counts for a span, which show no trend");
        }
        let (log_evidence, reference) = self.evidence(fleet, index).ok_or(NOT_SPEEDING_UP)?;
        let unit = fleet.units().observation(index);
        Ok(Support {
            raises: required.raises(log_evidence),
            holds: required.holds(log_evidence),
            evidence: Evidence {
                failure_count: unit.failures(),
                age: unit.end,
                reference_shape: Some(reference),
                p: Some((-log_evidence).exp().min(1.0)),
                ..Evidence::default()
            },
        })
    }

    fn explain(&self, fleet: &FleetFit, index: usize, evidence: &mut Evidence) -> String {
        evidence.shape = self.trend(fleet, index).and_then(|(trend, _)| trend.shape());
        let own = evidence.shape.map_or("is far".into(), |b| format!("of {} is", figure(b, 2)));
        let reference = match evidence.reference_shape {
            Some(shape) if shape >= NEARLY_STEADY => {
                format!("{} of its fleet's wear", figure(shape, 2))
            }
            _ => "1 of a steady rate".into(),
        };
        let record = in_words(fleet, index, evidence, Beside::Fleet);
        format!("{record}, and speeding up: its shape (beta) {own} above the {reference}")
    }

    fn explain_clearing(&self, _: &FleetFit, _: usize, _: &Evidence) -> String {
        NOT_SPEEDING_UP.into()
    }

    fn note(&mut self, fleet: &FleetFit, Unit { name, summary, .. }: Unit, index: Option<usize>) {
        self.suspects.remove(name);
        let settings = fleet.settings().deteriorating.filter(|_| !summary.is_retired());
        let Some((index, settings)) = index.zip(settings) else { return };
        let repeats = summary.repeats();
        let trend = Trend::new(fleet.units().observation(index), repeats);
        if let Some(bound) = trend.suspicion(settings.false_discovery_rate) {
            let first_failure = summary.first_failure_without_start();
            self.suspects.insert(name.into(), Suspect { first_failure, bound });
        }
    }

    fn refit(&mut self, fleet: &FleetFit) {
        self.required = fleet.settings().deteriorating.map(|settings| {
            let (units, rate) = (fleet.units().observations().len(), settings.false_discovery_rate);
            // The bounds require no more, so only the few that reach that need be weighed.
            let low = RequiredEvidence::new(self.suspects.values().map(|s| s.bound), units, rate);
            let weighed =
                self.suspects_reaching(fleet, low).filter_map(|at| self.evidence(fleet, at));
            RequiredEvidence::new(weighed.map(|(evidence, _)| evidence), units, rate)
        });
    }
}
