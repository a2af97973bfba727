//! A unit's record beside a normal unit's, as figures and in words.

use crate::policy::flag::{Evidence, ModelEvidence};
use crate::policy::fleet_fit::FleetFit;
use crate::stats::mixture::Mixture;
use crate::stats::observation::Observation;
use crate::wording::{age, counted, figure, percent};

/// The evidence on a unit that has this `probability` of being in the worse of the `classes`.
pub fn against(classes: Option<Mixture>, unit: &Observation, probability: f64) -> Evidence {
    let expected = classes.map(|classes| classes.normal.expected(unit));
    Evidence {
        failure_count: unit.failures(),
        age: unit.end,
        expected_failures: expected.filter(|count| count.is_finite()),
        probability: Some(probability),
        model: classes.and_then(|classes| {
            Some(ModelEvidence {
                lambda_conforming: classes.normal.lambda().ok()?,
                lambda_nonconforming: classes.lemon().lambda().ok()?,
                beta: classes.normal.beta,
                share: classes.share,
            })
        }),
        ..Evidence::default()
    }
}

/// "8 failures by 10,649 copies, where a normal unit has 2.1; 92% likely a lemon".
pub fn in_words(fleet: &FleetFit, index: usize, evidence: &Evidence) -> String {
    let failures = counted(evidence.failure_count as f64, "failure");
    let mut text = format!("{failures} by {}", age(evidence.age, fleet.settings().age_label()));
    if let Some(expected) = evidence.expected_failures {
        text += &format!(", where a normal unit has {}", figure(expected, 2));
        if !fleet.units().observation(index).is_complete() {
            text += " over the ages observed";
        }
    }
    if let Some(probability) = evidence.probability {
        text += &format!("; {} likely a lemon", percent(probability));
    }
    text
}
