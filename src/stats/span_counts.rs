//! Whether a fleet's failures are counts for a span, each entered at the age where its span ends.
//!
//! Every failure then seems later than it was, and a steady rate passes for wear-out.

use super::observation::Observation;
use super::trail::{Mark, Trail};

/// Bursts also share an age, so this share of the failures must be ties, and the ages must show
/// a schedule too.
const TIED: f64 = 0.2;
/// The schedule may be the fleet's: few ages, each of which this many units have on average,
const MOST_SHARED_AGES: usize = 64;
const UNITS_AN_AGE: usize = 2;
/// or each unit's own: a gap lies within this factor of the one before. A ninth do so by chance,
const REGULAR: f64 = 1.25;
/// and this share must,
const REGULAR_SHARE: f64 = 0.6;
/// or there is one span: this share of the units that failed have one age, their last.
const TOTALLED_SHARE: f64 = 0.9;
/// Fewer gaps or totals prove nothing.
const FEWEST: usize = 3;
/// Spans are too long once they shift the test for a trend by this many standard errors.
const SHIFT: f64 = 0.5;

/// Each life comes with its trail.
pub fn hide_the_trend<'a>(
    lives: impl Iterator<Item = (&'a Observation, &'a Trail)> + Clone,
) -> bool {
    let failed = lives.filter(|(life, _)| life.timed > 0);
    let (timed, tied) = failed.clone().fold((0.0, 0.0), |(timed, tied), (life, _)| {
        (timed + life.timed as f64, tied + f64::from(life.tied))
    });
    if tied < (TIED * timed).max(FEWEST as f64) {
        return false;
    }
    let shared = shared_ages(failed.clone().map(|(_, trail)| trail));
    if shared.is_none() && !are_regular(failed.clone()) && !are_totals(failed.clone()) {
        return false;
    }
    let shared = shared.unwrap_or_default();
    let shift = |(life, trail): (&Observation, &Trail)| {
        let of_mark = |mark: Mark| {
            let before = shared[..shared.partition_point(|&age| age < mark.to)].last();
            let from = (mark.to - mark.gap).max(life.start).max(before.copied().unwrap_or(0.0));
            f64::from(mark.count) * lateness(from / mark.to)
        };
        let distinct = life.timed.saturating_sub(life.tied.into()).max(1);
        trail.marks().map(of_mark).sum::<f64>() * life.timed as f64 / distinct as f64
    };
    // At a steady rate, each failure's log age has a variance of 1.
    failed.map(shift).sum::<f64>() > SHIFT * timed.sqrt()
}

/// The mean of -ln(u) for u uniform between `from` and 1.
fn lateness(from: f64) -> f64 {
    match from {
        ..=0.0 => 1.0,
        1.0.. => 0.0,
        _ => 1.0 + from * from.ln() / (1.0 - from),
    }
}

/// In order.
fn shared_ages<'a>(trails: impl Iterator<Item = &'a Trail>) -> Option<Vec<f64>> {
    let (mut ages, mut entries) = (Vec::<f64>::new(), 0);
    for age in trails.flat_map(Trail::latest) {
        entries += 1;
        if let Err(at) = ages.binary_search_by(|known| known.total_cmp(age)) {
            ages.insert(at, *age);
        }
        if ages.len() > MOST_SHARED_AGES {
            return None;
        }
    }
    (entries >= UNITS_AN_AGE * ages.len()).then_some(ages)
}

fn are_regular<'a>(failed: impl Iterator<Item = (&'a Observation, &'a Trail)>) -> bool {
    let (mut pairs, mut regular) = (0, 0);
    for (life, trail) in failed {
        let exact = trail.marks().filter(|mark| mark.from >= trail.latest()[0]);
        let gaps = exact.map(|mark| mark.gap.min(mark.to - life.start));
        for (gap, next) in gaps.clone().zip(gaps.skip(1)) {
            pairs += 1;
            regular += usize::from(gap.max(next) <= REGULAR * gap.min(next));
        }
    }
    regular >= FEWEST && regular as f64 >= REGULAR_SHARE * f64::from(pairs)
}

fn are_totals<'a>(failed: impl Iterator<Item = (&'a Observation, &'a Trail)> + Clone) -> bool {
    let totals = failed.clone().filter(|(life, trail)| trail.latest() == [life.end]).count();
    totals >= FEWEST && totals as f64 >= TOTALLED_SHARE * failed.count() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each unit has `count` failures at each of its ages, and ends at the last.
    fn judge(units: &[&[f64]], count: u32) -> bool {
        let life = |ages: &&[f64]| {
            let distinct = ages.len() as u32;
            let (timed, tied) = ((count * distinct).into(), (count - 1) * distinct);
            let end = ages[ages.len() - 1];
            (Observation { timed, tied, end, ..Observation::default() }, Trail::of(ages.to_vec()))
        };
        let lives = Vec::from_iter(units.iter().map(life));
        hide_the_trend(lives.iter().map(|(life, trail)| (life, trail)))
    }

    #[test]
    fn counts_on_a_shared_schedule_on_each_units_own_or_in_total_are_found() {
        let shared: &[f64] = &[100.0, 500.0, 2000.0];
        assert!(judge(&[shared; 3], 3));
        assert!(judge(&[&[510.0, 990.0, 1520.0], &[480.0, 1010.0, 1490.0]], 2));
        assert!(judge(&[&[700.0], &[1200.0], &[950.0]], 4));
        assert!(!judge(&[shared; 3], 1));
    }

    #[test]
    fn bursts_and_short_spans_are_not() {
        assert!(!judge(&[&[130.0, 170.0, 900.0, 1200.0], &[40.0, 610.0, 700.0, 1900.0]], 3));
        // By Stirling's formula the shift is about 2 * ln(2 pi 400) / 2 = 7.8, beside sqrt(800) = 28.
        assert!(!judge(&[&Vec::from_iter((1..=400).map(f64::from))], 2));
    }
}
