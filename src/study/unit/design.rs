//! The ways in which a simulated unit is observed.

use crate::stats::Rng;
use crate::stats::observation::{Gap, History, Observation};
use crate::stats::power_law::PowerLaw;
use crate::stats::simulate::{failure_ages, next_failure};

#[derive(Debug, Clone, Copy)]
pub enum Design {
    /// To this failure, with the ages of so many first ones lost.
    ToFailure(usize, usize),
    /// To the age at which this many failures are expected, with so many first ones lost.
    ToAge(f64, usize),
    /// With this many failures expected, after late entry and around a gap.
    Broken(f64),
}

impl Design {
    pub fn draw(self, law: &PowerLaw, rng: &mut Rng) -> History {
        match self {
            Self::ToFailure(failures, lost) => {
                let next = |&age: &f64| Some(next_failure(law, 1.0, age, rng));
                let ages = std::iter::successors(Some(0.0), next).skip(1).take(failures);
                with_lost(&ages.collect::<Vec<_>>(), None, lost)
            }
            Self::ToAge(mean, lost) => {
                let end = law.age_at_count(mean);
                with_lost(&failure_ages(law, 1.0, 0.0, end, rng), Some(end), lost)
            }
            Self::Broken(mean) => {
                let [start, from, to, end] =
                    [0.1, 0.6, 0.8, 1.3].map(|share| law.age_at_count(share * mean));
                let spans = [(start, from), (to, end)];
                let ages = spans.map(|(from, to)| failure_ages(law, 1.0, from, to, rng)).concat();
                let whole = History::complete(&ages, Some(end));
                let gaps = [Gap { from, to }].into();
                History { observation: Observation { start, gaps, ..whole.observation }, ..whole }
            }
        }
    }
}

/// Where no failure would be left, the unit has none.
fn with_lost(ages: &[f64], end: Option<f64>, lost: usize) -> History {
    let timed = ages.get(lost..).unwrap_or_default();
    let mut unit = History::complete(timed, end);
    if let Some(&first) = timed.first().filter(|_| lost > 0) {
        unit.observation.lost = lost as u32;
        unit.observation.lost_before = first;
        unit.observation.lost_before_failure = true;
    }
    unit
}
