//! `bad_actor`: the unit now fails several times as often as the average of the others.

use super::budget::Budget;
use super::evidence::{mended, record, since};
use super::rule::{StatisticalRule, Support};
use crate::policy::flag::Evidence;
use crate::policy::fleet_fit::FleetFit;
use crate::policy::form::Form;
use crate::policy::lemon::thresholds::LEAST_CUTOFF;
use crate::wording::{counted, figure, percent};

/// Standing flags have the allowance of this many more, so that at a rate of 5% a lone one is held
/// down to a probability of a half. A present rate falls with each quiet day, and a narrower band
/// would alert people again at each failure.
const HELD_SLACK: f64 = 9.0;
/// From this share on, a reason says that the others' average leaves that time out.
const MUCH_DEAD_TIME: f64 = 0.2;

#[derive(Debug)]
pub struct BadActor;

fn could_raise(form: &Form) -> bool {
    form.probability >= LEAST_CUTOFF && form.is_habit && !form.may_be_misread
}

/// The part of the time since an age in which the unit's failures could begin no new incident.
fn dead_share(fleet: &FleetFit, index: usize, from: f64) -> f64 {
    let track = fleet.units().track(index);
    let pieces = fleet.model().form.merging.pieces(&track);
    let dead = pieces.iter().filter(|piece| piece.to > from).map(|piece| piece.dead);
    dead.sum::<f64>() / (track.unit.end - from)
}

impl StatisticalRule for BadActor {
    fn candidates(&self, fleet: &FleetFit) -> Vec<usize> {
        let suspects = fleet.units().suspects();
        suspects.filter(|(_, form)| could_raise(form)).map(|(index, _)| index).collect()
    }

    fn weigh(&self, fleet: &FleetFit, index: usize) -> Result<Support, &'static str> {
        fleet.settings().bad_actor.ok_or("The settings have switched this flag off")?;
        let (form, unit) = (fleet.form(index), fleet.units().observation(index));
        Ok(Support {
            raises: form.as_ref().is_some_and(could_raise),
            holds: form.is_some_and(|form| form.probability >= LEAST_CUTOFF),
            evidence: Evidence {
                failure_count: unit.failures(),
                age: unit.end,
                expected_failures: form.map(|form| form.whole.expected),
                probability: form.map(|form| form.probability),
                rate_ratio: form.map(|form| form.rate_ratio),
                ..Evidence::default()
            },
        })
    }

    fn explain(&self, fleet: &FleetFit, index: usize, evidence: &mut Evidence) -> String {
        let record = record(fleet, index, evidence, true);
        let (Some(form), Some(flag)) = (fleet.form(index), fleet.settings().bad_actor) else {
            return record;
        };
        let Form { lately, whole, probability, .. } = form;
        let mut usual = figure(lately.expected, 2);
        if dead_share(fleet, index, lately.from) >= MUCH_DEAD_TIME {
            usual += " in as long as it ran clear of its incidents";
        }
        let comparison = if lately.from == whole.from {
            format!(", where the others average {usual}")
        } else {
            let incidents = counted(lately.incidents.round(), "incident");
            let since = since(fleet, index, lately.from);
            format!(", with {incidents} {since}, where the others average {usual}")
        };
        format!(
            "{record}{comparison}; {} likely to be failing at least {} times as often as they do",
            percent(probability),
            figure(flag.ratio, 3)
        )
    }

    fn explain_clearing(&self, fleet: &FleetFit, index: usize, evidence: &Evidence) -> String {
        mended(fleet, index).unwrap_or_else(|| match evidence.probability {
            Some(_) => {
                let now = self.explain(fleet, index, &mut evidence.clone());
                format!("The evidence has faded: {now}")
            }
            None => "The evidence has faded: it no longer stands out from the others".into(),
        })
    }

    fn budget(&self, fleet: &FleetFit) -> Option<Budget> {
        let rate = fleet.settings().bad_actor?.false_discovery_rate;
        Some(Budget::new(rate, 1.0, HELD_SLACK))
    }
}
