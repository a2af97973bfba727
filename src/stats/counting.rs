//! Which of a unit's failures a fit counts.

use std::borrow::Cow;

use super::observation::Observation;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Counting {
    #[default]
    Failures,
    /// The failures at one age are one, as are those that the fleet's form has merged.
    Incidents,
    /// Incidents, less one that ends a unit's record. The quiet time after it is missing, so one
    /// early failure would look like a huge rate. Given its age, the earlier ones are still a
    /// Poisson count.
    EarlierIncidents,
    /// The same, without the units that never failed. Where only they have a present age, their
    /// quiet time would count and no other unit's, which makes a bad class of those that failed.
    EarlierIncidentsOfFailed,
}

impl Counting {
    pub fn drops_last(self) -> bool {
        matches!(self, Self::EarlierIncidents | Self::EarlierIncidentsOfFailed)
    }

    /// The unit with only the failures that count.
    #[inline]
    pub fn view(self, unit: &Observation) -> Cow<'_, Observation> {
        match self {
            Self::Failures => Cow::Borrowed(unit),
            Self::EarlierIncidentsOfFailed if unit.failures() == 0 => Cow::default(),
            _ if self.drops_last() && unit.failure_truncated => {
                let mut unit = unit.untied().into_owned();
                unit.timed = unit.timed.saturating_sub(1);
                unit.sum_log_ages =
                    if unit.timed > 0 { unit.sum_log_ages - unit.end.ln() } else { 0.0 };
                unit.failure_truncated = false;
                Cow::Owned(unit)
            }
            _ => unit.untied(),
        }
    }
}
