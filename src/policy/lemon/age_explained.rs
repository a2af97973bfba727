//! Would-be lemons that their ages explain as well as a bad class does.

use serde::{Deserialize, Serialize};

use super::ranking::Scorer;
use super::thresholds::{
    EXPLAINED_SHARE, FEWEST_MEAN_INCIDENTS, HANDFUL, HUGE_RATIO, LEAST_CUTOFF, LEAST_RATIO,
    LOW_AGE, MOST_FITTED, PEER_AGE,
};
use crate::stats::classes::Classes;
use crate::stats::observation::Observation;
use crate::stats::power_law::{self, PowerLaw};
use crate::warning::Concern;

/// The units that are not flagged, however likely the classes make them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct AgeExplained {
    /// From this age on, wear-out steeper than the power law would look the same.
    worn: Option<Group>,
    /// Up to this age, a wrong meter reading would.
    misread: Option<Group>,
    /// Whether those are so many of the would-be lemons that the class itself is not shown.
    pub withholds_class: bool,
    /// Whether the would-be lemons have failed so seldom that comebacks would look the same.
    #[serde(default)]
    pub are_sparse: bool,
}

/// Would-be lemons, and the age that bounds them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Group {
    units: usize,
    age: f64,
}

impl AgeExplained {
    pub(super) fn of(classes: &Classes, units: &[Observation]) -> Self {
        let suspects = Scorer::Classes(classes).units_above(units, LEAST_CUTOFF);
        let normal = classes.two_point().normal.scaled(classes.batch_size.recip());
        let (worn, misread) = (worn(&normal, units, &suspects), misread(&normal, units, &suspects));
        let explained: usize = worn.iter().chain(&misread).map(|group| group.units).sum();
        let withholds_class =
            explained > 0 && explained as f64 >= EXPLAINED_SHARE * suspects.len() as f64;
        let incidents: f64 = suspects.iter().map(|&index| units[index].incidents() as f64).sum();
        let are_sparse = incidents < FEWEST_MEAN_INCIDENTS * suspects.len() as f64;
        Self { worn, misread, withholds_class, are_sparse }
    }

    pub(super) fn covers(&self, unit: &Observation) -> bool {
        self.worn.is_some_and(|group| unit.end >= group.age)
            || (self.misread.is_some_and(|group| unit.end <= group.age)
                && unit.incidents() <= HANDFUL as u64)
    }

    pub(super) fn cautions(&self) -> impl Iterator<Item = Concern> {
        let worn = self.worn.map(|Group { units, age }| Concern::PassedOverAsWorn {
            unit_count: units as u64,
            least_age: age,
        });
        let misread = self.misread.map(|Group { units, age }| Concern::PassedOverAsMisread {
            unit_count: units as u64,
            greatest_age: age,
        });
        worn.into_iter().chain(misread)
    }
}

/// The oldest suspects, as far down as they outnumber their peers, unless they already failed too
/// often at the age of a usual unit. `suspects` are indices, in order.
fn worn(normal: &PowerLaw, units: &[Observation], suspects: &[usize]) -> Option<Group> {
    let others = || {
        let mut suspects = suspects.iter().copied().peekable();
        let others = (0..units.len()).filter(move |index| suspects.next_if_eq(index).is_none());
        others.map(|index| units[index].end).filter(|&end| end > 0.0)
    };
    // In most fleets, even the oldest suspect has more peers than there are suspects.
    let greatest = suspects.iter().map(|&index| units[index].end).reduce(f64::max)?;
    if others().filter(|&end| end >= PEER_AGE * greatest).nth(suspects.len() - 1).is_some() {
        return None;
    }
    let oldest_first = |a: &f64, b: &f64| b.total_cmp(a);
    let mut peers: Vec<f64> = others().collect();
    let middle = peers.len() / 2;
    let usual = (!peers.is_empty()).then(|| *peers.select_nth_unstable_by(middle, oldest_first).1);
    if peers.len() > suspects.len() {
        peers.select_nth_unstable_by(suspects.len(), oldest_first);
        peers.truncate(suspects.len());
    }
    peers.sort_unstable_by(oldest_first);
    let mut old: Vec<&Observation> = suspects.iter().map(|&index| &units[index]).collect();
    old.sort_unstable_by(|a, b| {
        oldest_first(&a.end, &b.end).then(a.sum_log_ages.total_cmp(&b.sum_log_ages))
    });
    let last = old.iter().rposition(|unit| {
        let from = PEER_AGE * unit.end;
        peers.partition_point(|&end| end >= from) < old.partition_point(|unit| unit.end >= from)
    })?;
    let fitted = old[..=last].iter().step_by(1 + last / MOST_FITTED);
    let fitted: Vec<_> = fitted.map(|unit| unit.untied().into_owned()).collect();
    let failed_young = usual
        .zip(power_law::fit(&fitted).ok())
        .is_some_and(|(age, own)| own.mean_count(age) >= LEAST_RATIO * normal.mean_count(age));
    (!failed_young).then(|| Group { units: last + 1, age: old[last].end })
}

fn misread(normal: &PowerLaw, units: &[Observation], suspects: &[usize]) -> Option<Group> {
    let limits: [f64; HANDFUL + 1] =
        std::array::from_fn(|count| normal.age_at_count(count as f64 / HUGE_RATIO));
    let is_sudden = |unit: &&Observation| {
        let limit = usize::try_from(unit.incidents()).ok().and_then(|count| limits.get(count));
        limit.is_some_and(|&limit| unit.end < limit)
    };
    let sudden = suspects.iter().map(|&index| &units[index]).filter(is_sudden);
    let mut ends: Vec<f64> = sudden.map(|unit| unit.end).collect();
    if !ends.is_empty() {
        let mean_age: f64 = units.iter().map(|unit| unit.end / units.len() as f64).sum();
        ends.retain(|&end| end < LOW_AGE * mean_age);
    }
    Some(Group { units: ends.len(), age: ends.iter().copied().reduce(f64::max)? })
}
