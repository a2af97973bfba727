//! Signs of data that give a fit without complaint, and a wrong one.

mod thresholds;

use self::thresholds::*;
use crate::policy::deteriorating::starts_late;
use crate::policy::lemon::counting::ends_at_failures;
use crate::report::unit::Shape;
use crate::stats::observation::{History, Observation};
use crate::stats::power_law::PowerLaw;
use crate::stats::sums::UnitSums;
use crate::stats::unit::goodness::GoodnessOfFit;
use crate::warning::Concern;

/// `oldest` names the unit of the greatest age.
pub fn of(
    units: &[Observation],
    histories: &[History],
    fit: Option<&PowerLaw>,
    oldest: Option<&str>,
) -> Vec<Concern> {
    let late = fit.and_then(|law| distant_origin(histories, law));
    let late = late.or_else(|| late_records(histories, fit?));
    let low = fit.and_then(|law| low_readings(units, law));
    let all = [never_past_a_failure(units), late, wild_reading(units, oldest), low];
    all.into_iter().flatten().collect()
}

/// The fit also compares the counts of young and old units, and the interval reads only the failure
/// ages within each. They part when the counts mislead.
pub fn shapes_disagree(law: &PowerLaw, shape: &Shape) -> Option<Concern> {
    let (within, [lower, upper]) = (shape.conditional?, shape.interval);
    let is_outside = (lower - law.beta).max(law.beta - upper) > WIDTHS_OUTSIDE * (upper - lower);
    (is_outside && (law.beta - within).abs() > SLIGHT * within)
        .then_some(Concern::ShapesDisagree { beta: law.beta, beta_within_units: within })
}

pub fn poor_fit(tests: &GoodnessOfFit) -> Option<Concern> {
    let p = tests.cramer_von_mises.p;
    (p < POOR_FIT).then_some(Concern::PoorFit { p })
}

fn never_past_a_failure(units: &[Observation]) -> Option<Concern> {
    let observed = || units.iter().filter(|unit| unit.end > unit.start);
    let mut sums = UnitSums::default();
    units.iter().for_each(|unit| sums.add(unit, 1.0));
    let every_unit = observed().count() > 1 && observed().all(|unit| unit.failure_truncated);
    (every_unit || ends_at_failures(&sums)).then_some(Concern::EndsAtFailures { every_unit })
}

/// Units that were quiet for implausibly long, and then failed too often to be merely good ones.
fn late_records(units: &[History], law: &PowerLaw) -> Option<Concern> {
    let is_late = |history: &&History| {
        let (unit, Some(first)) = (&history.observation, history.failures.first()) else {
            return false;
        };
        // Whatever a unit's rate, each later failure falls after the first with this chance.
        let after = || law.between(first.age, unit.end) / law.mean_count(unit.end);
        let later = (history.failures.len() - 1) as f64;
        (unit.is_complete() && unit.lost == 0 && later > 0.0 && starts_late(law, first.age))
            && after().powf(later) * (units.len() as f64) < FALSE_ALARMS
    };
    let unit_count = units.iter().filter(is_late).count() as u64;
    (unit_count > 0).then_some(Concern::RecordsBeginLate { unit_count })
}

fn low_readings(units: &[Observation], law: &PowerLaw) -> Option<Concern> {
    let mean_age: f64 = units.iter().map(|unit| unit.end / units.len() as f64).sum();
    let limit = (LOW_PART_OF_MEAN_AGE * mean_age).min(law.age_at_count(LOW_EXPECTED_FAILURES));
    let low = units.iter().filter(|unit| unit.failures() > 1 && unit.end < limit);
    let greatest_age = low.clone().map(|unit| unit.end).reduce(f64::max)?;
    Some(Concern::LowAges { unit_count: low.count() as u64, greatest_age, mean_age })
}

fn distant_origin(units: &[History], law: &PowerLaw) -> Option<Concern> {
    let failed = units.iter().filter(|unit| unit.observation.start == 0.0);
    let first = failed.clone().filter_map(|unit| unit.failures.first()).map(|failure| failure.age);
    let first_failure = first.reduce(f64::min)?;
    let greatest_age = failed.clone().map(|unit| unit.observation.end).fold(0.0, f64::max);
    let failures: u64 = failed.map(|unit| unit.observation.timed).sum();
    let is_date = DATES.iter().any(|&(from, to)| from <= first_failure && greatest_age <= to);
    if is_date && failures >= FAILURES_FOR_DATES && law.beta > STEEP {
        Some(Concern::AgesLookLikeDates { first_failure, greatest_age })
    } else {
        (failures >= FAILURES_FOR_STEEP_ALONE && law.beta > STEEP_ALONE)
            .then_some(Concern::ShapeTooSteep { first_failure, greatest_age })
    }
}

fn wild_reading(units: &[Observation], oldest: Option<&str>) -> Option<Concern> {
    let mut ends: Vec<f64> = units.iter().map(|unit| unit.end).filter(|&end| end > 0.0).collect();
    if ends.len() < AGES_TO_COMPARE {
        return None;
    }
    let rank = 1 + ends.len() / UNITS_PER_WILD_AGE;
    let (above, &mut usual_age, _) = ends.select_nth_unstable_by(rank, |a, b| b.total_cmp(a));
    let age = above.iter().copied().fold(0.0, f64::max);
    let exposure_share = ends.iter().map(|end| end / age).sum::<f64>().recip();
    let is_wild =
        age > WILD * usual_age && (exposure_share > WILD_SHARE || age > WILD_ANYWAY * usual_age);
    is_wild.then(|| Concern::WildAge {
        unit: oldest.map(Into::into),
        age,
        usual_age,
        exposure_share,
    })
}
