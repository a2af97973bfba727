//! Signs of data that give a fit without complaint, and a wrong one.

use crate::event::limits::quoted;
use crate::policy::deteriorating::starts_late;
use crate::policy::lemon::counting::ends_at_failures;
use crate::policy::wording::{counted, figure};
use crate::report::unit::Shape;
use crate::stats::observation::{History, Observation};
use crate::stats::power_law::PowerLaw;
use crate::stats::sums::UnitSums;

/// Days in a spreadsheet, dates as digits, and Unix seconds to nanoseconds, from about 1980 to 2060.
const DATES: [(f64, f64); 7] = [
    (1_980.0, 2_060.0),
    (29_000.0, 59_000.0),
    (1.98e7, 2.06e7),
    (3e8, 3e9),
    (3e11, 3e12),
    (3e14, 3e15),
    (3e17, 3e18),
];
/// Wear-out seldom gives a shape above this, and ages counted from a distant origin always do.
const STEEP: f64 = 8.0;
/// An age this many times the others' is suspect if it holds most of the exposure, and its square
/// is suspect anyway.
const WILD: f64 = 10.0;
/// Repeated failures are suspect below this part of the mean age, where as little of one is expected.
const LOW: f64 = 0.01;
/// The share of sound fleets in which some first failure seems too late.
const FALSE_ALARMS: f64 = 0.01;
/// Two estimates of beta that differ by less than this share tell the same story.
const SLIGHT: f64 = 0.05;

/// `oldest` names the unit of the greatest age.
pub fn of(
    units: &[Observation],
    histories: &[History],
    fit: Option<&PowerLaw>,
    oldest: Option<&str>,
) -> Vec<String> {
    let late = fit.and_then(|law| distant_origin(histories, law));
    let late = late.or_else(|| late_records(histories, fit?));
    let low = fit.and_then(|law| low_readings(units, law));
    let all = [never_past_a_failure(units), late, wild_reading(units, oldest), low];
    all.into_iter().flatten().collect()
}

/// The fit also compares the counts of young and old units, and the interval reads only the failure
/// ages within each. They part when the counts mislead.
pub fn shapes_disagree(law: &PowerLaw, shape: &Shape) -> Option<String> {
    let (within, [lower, upper]) = (shape.conditional?, shape.interval);
    let is_outside = (lower - law.beta).max(law.beta - upper) > (upper - lower) / 2.0;
    (is_outside && (law.beta - within).abs() > SLIGHT * within).then(|| {
        format!(
            "the fit has beta {}, but the failure ages within units give {}; look for missing \
             present ages, records that begin late, or old units that differ from young ones",
            figure(law.beta, 3),
            figure(within, 3)
        )
    })
}

fn never_past_a_failure(units: &[Observation]) -> Option<String> {
    let observed = || units.iter().filter(|unit| unit.end > unit.start);
    let mut sums = UnitSums::default();
    units.iter().for_each(|unit| sums.add(unit, 1.0));
    let which = if observed().count() > 1 && observed().all(|unit| unit.failure_truncated) {
        "no unit"
    } else {
        ends_at_failures(&sums).then_some("hardly any unit that has failed")?
    };
    Some(format!(
        "{which} is observed past its last failure; unless observation really stopped there, the \
         fleet looks worse than it is: add each unit's present age (`usage` or `end` events, or \
         --end-age) and any missing units that never failed (--fleet-size)"
    ))
}

/// Units that were quiet for implausibly long, and then failed too often to be merely good ones.
fn late_records(units: &[History], law: &PowerLaw) -> Option<String> {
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
    let late = units.iter().filter(is_late).count();
    (late > 0).then(|| {
        format!(
            "{} failed often, but only after an implausibly long quiet time; if records begin \
             after age 0, give each unit a `start` at that age",
            counted(late as f64, "unit")
        )
    })
}

fn low_readings(units: &[Observation], law: &PowerLaw) -> Option<String> {
    let mean_age: f64 = units.iter().map(|unit| unit.end / units.len() as f64).sum();
    let limit = (LOW * mean_age).min(law.age_at_count(LOW));
    let low = units.iter().filter(|unit| unit.failures() > 1 && unit.end < limit);
    let greatest = low.clone().map(|unit| unit.end).reduce(f64::max)?;
    Some(format!(
        "{} failed repeatedly by an implausibly low age, {} or less where the mean is {}; check \
         for placeholder meter readings",
        counted(low.count() as f64, "unit"),
        figure(greatest, 4),
        figure(mean_age, 4),
    ))
}

fn distant_origin(units: &[History], law: &PowerLaw) -> Option<String> {
    let failed = units.iter().filter(|unit| unit.observation.start == 0.0);
    let first = failed.clone().filter_map(|unit| unit.failures.first()).map(|failure| failure.age);
    let first = first.reduce(f64::min)?;
    let last = failed.clone().map(|unit| unit.observation.end).fold(0.0, f64::max);
    let failures: u64 = failed.map(|unit| unit.observation.timed).sum();
    let span = format!("every failure lies between {} and {}", figure(first, 4), figure(last, 4));
    let is_date = DATES.iter().any(|&(from, to)| from <= first && last <= to);
    if is_date && failures >= 3 && law.beta > STEEP {
        Some(format!(
            "the ages look like dates or timestamps ({span}); an age is a unit's use since new: \
             give dates as `time`, on a calendar clock"
        ))
    } else {
        (failures >= 5 && law.beta > 2.0 * STEEP).then(|| {
            format!(
                "{span}, which makes the shape implausibly steep; if records begin after age 0, \
                 give each unit a `start` at that age"
            )
        })
    }
}

fn wild_reading(units: &[Observation], oldest: Option<&str>) -> Option<String> {
    let mut ends: Vec<f64> = units.iter().map(|unit| unit.end).filter(|&end| end > 0.0).collect();
    if ends.len() < 3 {
        return None;
    }
    // A few wild readings must not hide each other.
    let rank = 1 + ends.len() / 100;
    let (above, &mut usual, _) = ends.select_nth_unstable_by(rank, |a, b| b.total_cmp(a));
    let greatest = above.iter().copied().fold(0.0, f64::max);
    let share = ends.iter().map(|end| end / greatest).sum::<f64>().recip();
    let is_wild = greatest > WILD * usual && (share > 0.5 || greatest > WILD * WILD * usual);
    is_wild.then(|| {
        format!(
            "{} has an age of {} where nearly all others are at most {}, and holds {:.0}% of the \
             exposure; if that meter reading is wrong, so is the fit (max_age rejects such events)",
            oldest.map_or("one unit".into(), |name| format!("unit {}", quoted(name))),
            figure(greatest, 4),
            figure(usual, 4),
            100.0 * share,
        )
    })
}
