//! A fleet's record on one axis: how long ago.
//!
//! A dated unit goes back by the calendar. Any other goes back in age from its own present age, as
//! a forecast goes forward.

use crate::stats::observation::{Gap, History, Observation};

/// Spans closer than this share of the record are one, whatever their rounding.
const ROUNDING: f64 = 1e-9;
/// Bins reach back this many times the exposure's mean distance: the whole record of a steady
/// fleet, and of any other the part that is not nearly empty.
const REACH: f64 = 3.0;
/// A day and a week, each with the width from which bins are multiples of it, so that shifts and
/// weekends fall alike in every bin.
const CYCLES: [(f64, f64); 2] = [(1.0, 0.7), (7.0, 5.0)];

pub struct Past<'a> {
    pub units: Vec<PastUnit<'a>>,
    /// The latest date observed, in days since 1970, where units are dated.
    pub today: Option<f64>,
    /// How far back the bins reach.
    pub reach: f64,
    /// The median gap between failures' distinct moments: a day, where dates are whole days.
    grain: f64,
}

pub struct PastUnit<'a> {
    pub history: &'a History,
    /// The age that it has now, or would have if it had stayed.
    pub present: f64,
}

/// Bins of one width, newest first. The last also takes all that is older.
#[derive(Clone, Copy)]
pub struct Bins {
    pub width: f64,
    pub count: usize,
}

impl Bins {
    /// A failure on an edge belongs to the older bin.
    pub fn of(self, ago: f64) -> usize {
        ((ago / self.width + ROUNDING) as usize).min(self.count - 1)
    }
}

impl<'a> Past<'a> {
    pub fn new(histories: impl IntoIterator<Item = &'a History, IntoIter: Clone>) -> Self {
        let histories = histories.into_iter();
        let last_date = |unit: &History| Some(unit.day_zero? + unit.observation.end);
        let today = histories.clone().filter_map(last_date).reduce(f64::max);
        let unit = |history: &'a History| {
            let since = today.zip(last_date(history)).map_or(0.0, |(today, last)| today - last);
            PastUnit { history, present: history.observation.end + since }
        };
        let mut units: Vec<_> = histories.map(unit).collect();
        let spans = || units.iter().flat_map(|u| u.windows().map(|(from, to)| u.ago([to, from])));
        let longest = spans().map(|[_, far]| far).fold(0.0, f64::max);
        let (mut exposure, mut distance) = (0.0, 0.0);
        for [near, far] in spans().map(|span| span.map(|ago| ago / longest)) {
            exposure += far - near;
            distance += (far - near) * (far + near) / 2.0;
        }
        let reach = longest * (REACH * distance / exposure).min(1.0);

        let mut moments: Vec<f64> =
            units.iter().flat_map(|u| u.failures().map(|(age, _)| u.present - age)).collect();
        moments.sort_unstable_by(f64::total_cmp);
        let gaps = moments.windows(2).map(|pair| pair[1] - pair[0]);
        let mut gaps: Vec<f64> = gaps.filter(|&gap| gap > ROUNDING * reach).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        let grain = gaps.get(gaps.len() / 2).copied().unwrap_or(reach);
        // Where ages are rounded, as to months, the failures left out for ending a record are all
        // of the last month's. Its exposure must go with them.
        let is_rounded = gaps.len() > 2 && gaps[0] > grain * (1.0 - 1e-6);
        if is_rounded && units.iter().any(PastUnit::ends_at_failure) {
            let undated = units.iter_mut().filter(|unit| unit.history.day_zero.is_none());
            undated.for_each(|unit| unit.present -= grain);
        }
        Self { units, today, reach, grain }
    }

    /// Bins of about this width. Rounded dates would otherwise fill some bins more than others.
    pub fn bins(&self, width: f64) -> Bins {
        let cycles = CYCLES.iter().filter(|cycle| self.today.is_some() && width >= cycle.1);
        let step = cycles.map(|cycle| cycle.0).fold(self.grain, f64::max);
        let width = (width / step + ROUNDING).round().max(1.0) * step;
        Bins { width, count: ((self.reach / width + ROUNDING).round() as usize).max(1) }
    }
}

fn is_by(age: f64, limit: f64) -> bool {
    age <= limit * (1.0 + ROUNDING)
}

impl PastUnit<'_> {
    pub fn ago(&self, ages: [f64; 2]) -> [f64; 2] {
        ages.map(|age| self.present - age)
    }

    /// The spans of age in which each failure's age was recorded.
    pub fn windows(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let first = self.first_timed_age();
        let windows = self.history.observation.windows();
        windows
            .map(move |(from, to)| (from.max(first), to.min(self.present)))
            .filter(|(from, to)| to > from)
    }

    /// The ages and counts of the failures in those spans. One that ends an undated record is left
    /// out: the record ends there because of it, so it would make every unit's last moment a bad one.
    pub fn failures(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let (unit, first) = (&self.history.observation, self.first_timed_age());
        let ends_record = self.ends_at_failure();
        let failures = self.history.failures.iter().map(|f| (f.age, f64::from(f.count)));
        failures.filter(move |&(age, _)| age > first && !(ends_record && age >= unit.end))
    }

    /// Those after one age, up to and including another.
    pub fn failures_between(&self, from: f64, to: f64) -> f64 {
        let within = self.failures().filter(|&(age, _)| !is_by(age, from) && is_by(age, to));
        within.fold(0.0, |sum, (_, count)| sum + count)
    }

    fn ends_at_failure(&self) -> bool {
        self.history.observation.failure_truncated && self.history.day_zero.is_none()
    }

    fn first_timed_age(&self) -> f64 {
        let unit = &self.history.observation;
        if unit.lost > 0 { unit.lost_before } else { 0.0 }
    }

    /// The unit as it was known at this age, or `None` if it was not yet known.
    pub fn until(&self, age: f64) -> Option<History> {
        let (whole, day_zero) = (&self.history.observation, self.history.day_zero);
        if age <= whole.start.max(self.first_timed_age()) {
            return None;
        }
        let end = age.min(whole.end);
        let known = self.history.failures.iter().filter(|f| is_by(f.age, end));
        let mut failures: Vec<_> = known.copied().collect();
        failures.iter_mut().for_each(|failure| failure.age = failure.age.min(end));
        let gaps = whole.gaps.iter().filter(|gap| gap.from < end);
        let observation = Observation {
            timed: failures.iter().map(|f| u64::from(f.count)).sum(),
            sum_log_ages: failures.iter().map(|f| f64::from(f.count) * f.age.ln()).sum(),
            tied: failures.iter().fold(0, |sum, f| sum.saturating_add(f.count.saturating_sub(1))),
            end,
            gaps: gaps.map(|gap| Gap { to: gap.to.min(end), ..*gap }).collect(),
            failure_truncated: whole.failure_truncated && end == whole.end,
            ..*whole
        };
        Some(History { observation, failures, day_zero })
    }
}
