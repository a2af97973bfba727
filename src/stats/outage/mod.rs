//! Outages: many units failing at once, far beyond the fleet's rate around that date.
//!
//! A scan statistic. A window of each width opens at every date with a failure, and the distinct
//! units in it are held against what the dates around it lead one to expect.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::observation::History;
use super::unit::quantile::beta_tails;

/// Dates are taken to the second, so that rounding in a sum of days cannot move a failure.
const DAY: i64 = 86_400;
const HOUR: i64 = 3_600;
/// From a power cut to a storm. Each is about five times the last, so one of them fits closely.
const WIDTHS: [i64; 5] = [HOUR / 6, HOUR, 4 * HOUR, DAY, 4 * DAY];
/// An ordinary busy spell may run at this multiple of the usual rate.
const BUSY: f64 = 2.0;
/// A bound on the chance that a whole record of busy spells shows an outage at one width.
const LEVEL: f64 = 0.01;
/// "Many" is a tenth of the units that ever failed, within these limits.
const FEWEST_UNITS: [usize; 2] = [3, 10];
/// The usual rate comes from this many weeks on each side, or this many dates if that is more.
const WEEKS_AROUND: i64 = 4;
const DATES_AROUND: usize = 20;
/// A surge shows in one of these numbers of days, just before the window or just after it.
const SURGE_DAYS: [i64; 3] = [2, 7, 28];
/// With fewer dates, a wide least gap between them is chance and not a habit of the record.
const DATES_FOR_RESOLUTION: usize = 4;

/// The dates of an outage's first and last failure, in days since 1970.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Outage {
    pub from: f64,
    pub to: f64,
    /// The distinct units that failed in it.
    pub unit_count: u32,
}

/// The position of the outage in which `date` lies, among those that [`outages`] gave.
pub fn outage_at(outages: &[Outage], date: f64) -> Option<usize> {
    let at = outages.partition_point(|outage| seconds(outage.to) < seconds(date));
    outages.get(at).filter(|outage| seconds(outage.from) <= seconds(date)).map(|_| at)
}

/// The outages among `(date, unit)` pairs, in order and disjoint. `span` is the first and last date
/// on which any unit was observed, and is widened to hold every failure.
pub fn outages(failures: Vec<(f64, u32)>, span: [f64; 2]) -> Vec<Outage> {
    let mut failures: Vec<_> = failures.into_iter().map(|(at, unit)| (seconds(at), unit)).collect();
    failures.sort_unstable();
    failures.dedup();
    let Some(record) = Record::new(&failures, span.map(seconds)) else { return Vec::new() };
    let mut crowds: Vec<_> =
        WIDTHS.iter().flat_map(|&width| record.crowds(&failures, width)).collect();
    // The sharpest first, so that a wide window does not claim the ordinary failures around a cut.
    crowds.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut chosen = BTreeMap::<i64, Crowd>::new();
    for crowd in crowds {
        if chosen.range(..=crowd.to).next_back().is_none_or(|(_, other)| other.to < crowd.from) {
            chosen.insert(crowd.from, crowd);
        }
    }
    let mut joined: Vec<Crowd> = Vec::new();
    for crowd in chosen.into_values() {
        match joined.last_mut() {
            Some(last) if crowd.from - last.to <= last.width.max(crowd.width) => last.to = crowd.to,
            _ => joined.push(crowd),
        }
    }
    let outage = |Crowd { from, to, .. }| {
        let [first, end] = [from, to + 1].map(|at| failures.partition_point(|f| f.0 < at));
        let units: HashSet<u32> = failures[first..end].iter().map(|failure| failure.1).collect();
        let [from, to] = [from, to].map(|at| at as f64 / DAY as f64);
        Outage { from, to, unit_count: units.len() as u32 }
    };
    joined.into_iter().map(outage).collect()
}

/// Each failure's date, unit and count. A usage clock gives none.
pub fn dated(units: &[History]) -> impl Iterator<Item = (f64, u32, u32)> {
    let dated = units.iter().zip(0..).filter_map(|(unit, at)| Some((unit, at, unit.day_zero?)));
    dated
        .flat_map(|(unit, at, zero)| unit.failures.iter().map(move |f| (zero + f.age, at, f.count)))
}

/// The outages of units on a calendar clock.
pub fn of_histories(units: &[History]) -> Vec<Outage> {
    let span = |[first, last]: [f64; 2], unit: &History| match unit.day_zero {
        Some(zero) => {
            [first.min(zero + unit.observation.start), last.max(zero + unit.observation.end)]
        }
        None => [first, last],
    };
    let span = units.iter().fold([f64::INFINITY, f64::NEG_INFINITY], span);
    outages(dated(units).map(|(date, unit, _)| (date, unit)).collect(), span)
}

/// The limit is far beyond any calendar, and keeps sums of dates in range.
fn seconds(date: f64) -> i64 {
    (date.clamp(-1e12, 1e12) * DAY as f64).round() as i64
}

/// A window that holds too many units.
struct Crowd {
    from: i64,
    to: i64,
    width: i64,
    /// The Poisson log likelihood ratio.
    score: f64,
}

/// What a window is held against.
struct Record {
    /// The failures' dates, with at most one a day for each unit, so that a burst is one.
    spaced: Vec<i64>,
    /// The distinct ones among them.
    dates: Vec<i64>,
    span: [i64; 2],
    /// Where dates are rounded, as to days or months, their least gap. No window is narrower.
    resolution: i64,
    fewest_units: usize,
}

impl Record {
    fn new(failures: &[(i64, u32)], span: [i64; 2]) -> Option<Self> {
        let span = [span[0].min(failures.first()?.0), span[1].max(failures.last()?.0) + 1];
        let (mut latest, mut spaced) = (HashMap::new(), Vec::new());
        for &(at, unit) in failures {
            if latest.get(&unit).is_none_or(|last| at - last >= DAY) {
                latest.insert(unit, at);
                spaced.push(at);
            }
        }
        let mut dates = spaced.clone();
        dates.dedup();
        let gaps = dates.windows(2).map(|pair| pair[1] - pair[0]);
        // Whole hours, since summer time moves a local midnight by one.
        let is_rounded = gaps.clone().all(|gap| gap % HOUR == 0);
        let gap = gaps.min().filter(|_| is_rounded).unwrap_or(1);
        let resolution = if dates.len() < DATES_FOR_RESOLUTION { gap.min(DAY) } else { gap };
        let fewest_units = (latest.len() / 10).clamp(FEWEST_UNITS[0], FEWEST_UNITS[1]);
        Some(Self { spaced, dates, span, resolution, fewest_units })
    }

    fn crowds(&self, failures: &[(i64, u32)], width: i64) -> Vec<Crowd> {
        let (mut inside, mut end, mut found) = (HashMap::<u32, u32>::new(), 0, Vec::new());
        for (first, &(from, unit)) in failures.iter().enumerate() {
            while let Some(next) = failures.get(end).filter(|next| next.0 < from + width) {
                *inside.entry(next.1).or_default() += 1;
                end += 1;
            }
            if inside.len() >= self.fewest_units && (first == 0 || failures[first - 1].0 < from) {
                let (to, score) = (failures[end - 1].0, self.score(from, width, inside.len()));
                found.extend(score.map(|score| Crowd { from, to, width, score }));
            }
            match inside.get_mut(&unit) {
                Some(count) if *count > 1 => *count -= 1,
                _ => drop(inside.remove(&unit)),
            }
        }
        found
    }

    /// `None` where chance explains so many units.
    fn score(&self, from: i64, width: i64, units: usize) -> Option<f64> {
        let units = units as f64;
        // The day on each side is left out, since an outage may spill into it.
        let (before, after) = (from - DAY, from + width + DAY);
        let [first, last] = [before, after].map(|at| self.dates.partition_point(|&d| d < at));
        let reach = WEEKS_AROUND * 7 * DAY;
        let early = first.checked_sub(DATES_AROUND).map_or(self.span[0], |at| self.dates[at]);
        let late = self.dates.get(last + DATES_AROUND).map_or(self.span[1], |&date| date);
        let sides = [[early.min(before - reach), before], [after, late.max(after + reach)]];
        let seen: f64 = sides.iter().map(|&side| self.count(side)).sum();
        let length: f64 = sides.iter().map(|&side| self.length(side)).sum();
        if length == 0.0 {
            return None;
        }
        // Jeffreys's prior, so that a quiet record does not promise a rate of 0.
        let evidence = seen + 0.5;
        let rate = (evidence / length).max(self.surge_rate(before, after));
        let mut usual = rate * width.max(self.resolution) as f64;
        if units <= BUSY * usual {
            return None;
        }
        let same_hours: f64 = sides.iter().map(|&side| self.at_same_hours(side, from, width)).sum();
        usual = usual.max(rate * DAY as f64 * same_hours / evidence);
        usual = usual.max(self.on_same_weekdays(from, width));
        // The negative binomial's tail, for the units beside the one that opens the window.
        let chance = beta_tails(units - 1.0, evidence, BUSY * usual / evidence).lower;
        (chance * self.dates.len() as f64 <= LEVEL)
            .then(|| units * (units / usual).ln() - units + usual)
    }

    /// The highest rate that the days on either side surely had: two standard errors below theirs.
    fn surge_rate(&self, before: i64, after: i64) -> f64 {
        let reaches = SURGE_DAYS.iter().map(|days| days * self.resolution.max(DAY));
        let sides = reaches.flat_map(|reach| [[before - reach, before], [after, after + reach]]);
        let rate = |side| {
            let count = self.count(side);
            (count - 2.0 * count.sqrt()) / self.length(side).max(DAY as f64)
        };
        sides.map(rate).fold(0.0, f64::max)
    }

    /// The failures in `side` at the window's time of day, as at the end of a shift.
    fn at_same_hours(&self, [mut at, end]: [i64; 2], from: i64, width: i64) -> f64 {
        let mut count = 0.0;
        let next = |at| self.dates.get(self.dates.partition_point(|&date| date < at));
        while let Some(&date) = next(at).filter(|&&date| date < end) {
            let opens = date - (date - from).rem_euclid(DAY);
            count += self.count([opens.max(at), (opens + width).min(end)]);
            at = opens + DAY;
        }
        count
    }

    /// The median of the same window in the weeks around, which one other outage cannot move.
    fn on_same_weekdays(&self, from: i64, width: i64) -> f64 {
        let weeks = (-WEEKS_AROUND..=WEEKS_AROUND).filter(|&week| week != 0);
        let windows = weeks.map(|week| [from, from + width].map(|at| at + week * 7 * DAY));
        let mut counts: Vec<f64> =
            windows.filter(|&window| self.length(window) > 0.0).map(|w| self.count(w)).collect();
        counts.sort_by(f64::total_cmp);
        counts.get(counts.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
    }

    fn count(&self, side: [i64; 2]) -> f64 {
        let [first, end] = side.map(|at| self.spaced.partition_point(|&date| date < at));
        end.saturating_sub(first) as f64
    }

    fn length(&self, [from, to]: [i64; 2]) -> f64 {
        (to.min(self.span[1]) - from.max(self.span[0])).max(0) as f64
    }
}

#[cfg(test)]
mod tests;
