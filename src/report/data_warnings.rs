//! Signs of data that give a fit without complaint, and a wrong one.

use crate::event::limits::quoted;
use crate::policy::wording::figure;
use crate::stats::observation::{History, Observation};
use crate::stats::power_law::PowerLaw;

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

/// `oldest` names the unit of the greatest age.
pub fn of(
    units: &[Observation],
    histories: &[History],
    fit: Option<&PowerLaw>,
    oldest: Option<&str>,
) -> Vec<String> {
    let late = fit.and_then(|law| distant_origin(histories, law));
    [never_past_a_failure(units), late, wild_reading(units, oldest)].into_iter().flatten().collect()
}

fn never_past_a_failure(units: &[Observation]) -> Option<String> {
    let observed = || units.iter().filter(|unit| unit.end > unit.start);
    (observed().count() > 1 && observed().all(|unit| unit.failure_truncated)).then(|| {
        "no unit is observed past its last failure; unless observation really stopped there, the \
         fleet looks worse than it is: add each unit's present age (`usage` or `end` events, or \
         --end-age) and the units that never failed (--fleet-size)"
            .into()
    })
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
