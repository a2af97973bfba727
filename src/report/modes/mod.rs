//! A fleet's failures by mode.

mod only;

use std::cmp::Reverse;

use foldhash::HashMap;
use jiff::Timestamp;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::only::{has, keep_only, unknown};
use super::options::Options;
use super::record_spans::{Pace, Traced};
use crate::event::record::UnitRecord;
use crate::event::{Event, downtime};
use crate::stats::planning::forecast::Bounded;
use crate::stats::robust_law;
use crate::wording::counted;

/// Free text in a column of modes could give a row for each failure.
const MOST_MODES: usize = 50;

/// One failure mode's share of a fleet's failures.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct ModeReport {
    /// Null in the row that gathers the rarest modes, and in that of the failures with none.
    pub mode: Option<String>,
    /// The modes in this row: 1 where it is named, more for the rarest, and 0 for failures with none.
    pub mode_count: u64,
    /// Its failures.
    pub failure_count: u64,
    /// The units that have had one.
    pub unit_count: u64,
    /// Its share of all the failures.
    pub share: f64,
    /// The total of those that have a cost. Null where none has.
    pub cost: Option<f64>,
    /// The total of those that have a downtime, in which a unit's repairs that overlap count once.
    /// Null where none has.
    pub downtime_hours: Option<f64>,
    /// Its own beta, with an interval that allows for bursts and for units that differ. Null where
    /// its failures are too few.
    pub shape: Option<Bounded>,
    /// On which side of 1 that interval lies.
    pub trend: Option<Trend>,
}

/// How a mode's rate changes with age.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Trend {
    /// It comes more often as units age.
    Rising,
    /// It comes less often.
    Falling,
    /// The data show neither.
    Unclear,
}

impl ModeReport {
    /// A table cut to about `most` named rows. The row for the rest then has no units and no shape.
    pub(crate) fn gathered(table: &[Self], most: usize) -> Vec<Self> {
        let with_modes = table.partition_point(|row| row.mode_count > 0);
        if with_modes <= most + 1 {
            return table.to_vec();
        }
        let rest = &table[most..with_modes];
        let sum = |of: fn(&Self) -> Option<f64>| total(rest.iter().filter_map(of).collect());
        let rest = Self {
            mode_count: rest.iter().map(|row| row.mode_count).sum(),
            failure_count: rest.iter().map(|row| row.failure_count).sum(),
            share: rest.iter().map(|row| row.share).sum(),
            cost: sum(|row| row.cost),
            downtime_hours: sum(|row| row.downtime_hours),
            ..Self::default()
        };
        [&table[..most], &[rest], &table[with_modes..]].concat()
    }

    /// What a row that names no mode stands for.
    pub(crate) fn stand_in(&self) -> String {
        match self.mode_count {
            0 => "no mode given".into(),
            modes => counted(modes as f64, "other mode"),
        }
    }

    pub(crate) fn trend_in_words(&self) -> &'static str {
        match self.trend {
            Some(Trend::Rising) => "Worse with age",
            Some(Trend::Falling) => "Better with age",
            Some(Trend::Unclear) => "No clear trend",
            None if self.mode_count > 1 => "Mixed",
            None => "Too few to tell",
        }
    }
}

/// The commonest modes first, then the rest in one row, then the failures with no mode. It is empty
/// where none has a mode. Only the summaries and the failure events of `units` are read.
pub fn table(units: &[&UnitRecord], as_of: Timestamp, options: &Options) -> Vec<ModeReport> {
    let mut named = commonest(units.iter().copied());
    let mode_count = named.len();
    if mode_count == 0 {
        return Vec::new();
    }
    // A row for the rest stands for at least two.
    named.truncate(if mode_count > MOST_MODES + 1 { MOST_MODES } else { mode_count });
    let rows: HashMap<&str, usize> = named.iter().copied().zip(0..).collect();
    let (rest, unnamed) = (named.len(), named.len() + 1);
    let row_of = |event: &Event| match event.mode.as_deref() {
        Some(mode) => rows.get(mode).copied().unwrap_or(rest),
        None => unnamed,
    };
    let mut tallies = vec![Tally::default(); unnamed + 1];
    let (mut down, mut of_row) = (Vec::new(), Vec::new());
    for (place, unit) in units.iter().enumerate() {
        let mut lost = unit.summary.failure_count();
        for event in unit.repairs() {
            let tally = &mut tallies[row_of(event)];
            tally.add(place, event.failures().into());
            tally.costs.extend(event.cost);
            down.extend(event.downtime_hours.map(|_| (row_of(event), event)));
            lost = lost.saturating_sub(event.failures().into());
        }
        tallies[unnamed].add(place, lost);
        down.sort_unstable_by_key(|&(row, _)| row);
        for repairs in down.chunk_by(|a, b| a.0 == b.0) {
            of_row.splice(.., repairs.iter().map(|&(_, event)| event));
            tallies[repairs[0].0].downtimes.extend(downtime::hours(&of_row));
        }
        down.clear();
    }
    let traced =
        units.par_iter().map(|unit| Traced::new(unit, &Pace::of_clock(unit), false, as_of));
    let Traced { spans, failures } = Traced::join(traced.collect());
    failures.into_iter().for_each(|(hit, event)| tallies[row_of(event)].hits.push(hit));
    let all: u64 = tallies.iter().map(|tally| tally.failure_count).sum();
    let report = |(row, tally): (usize, Tally)| {
        let shape = robust_law::shape(&spans, &tally.hits, options.confidence).ok();
        ModeReport {
            mode: named.get(row).map(|&mode| mode.into()),
            mode_count: if row == rest { mode_count - rest } else { usize::from(row < rest) }
                as u64,
            failure_count: tally.failure_count,
            unit_count: tally.unit_count,
            share: tally.failure_count as f64 / all as f64,
            cost: total(tally.costs),
            downtime_hours: total(tally.downtimes),
            shape,
            trend: shape.map(|shape| match shape.interval {
                [lower, _] if lower > 1.0 => Trend::Rising,
                [_, upper] if upper < 1.0 => Trend::Falling,
                _ => Trend::Unclear,
            }),
        }
    };
    let filled = tallies.into_par_iter().enumerate().filter(|(_, tally)| tally.failure_count > 0);
    filled.map(report).collect()
}

/// Every mode, the commonest first.
fn commonest<'a>(units: impl Iterator<Item = &'a UnitRecord>) -> Vec<&'a str> {
    let mut counts: HashMap<&str, u64> = HashMap::default();
    for event in units.flat_map(UnitRecord::repairs) {
        if let Some(mode) = &event.mode {
            *counts.entry(mode).or_default() += u64::from(event.failures());
        }
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable_by_key(|&(mode, count)| (Reverse(count), mode));
    counts.into_iter().map(|(mode, _)| mode).collect()
}

#[derive(Clone, Default)]
struct Tally {
    failure_count: u64,
    unit_count: u64,
    last_unit: Option<usize>,
    costs: Vec<f64>,
    downtimes: Vec<f64>,
    hits: Vec<robust_law::Hit>,
}

impl Tally {
    fn add(&mut self, unit: usize, failures: u64) {
        self.failure_count += failures;
        if failures > 0 && self.last_unit.replace(unit) != Some(unit) {
            self.unit_count += 1;
        }
    }
}

/// Added from the least, so that the order of the events cannot change a bit.
fn total(mut amounts: Vec<f64>) -> Option<f64> {
    amounts.sort_unstable_by(f64::total_cmp);
    amounts.into_iter().reduce(|sum, amount| sum + amount)
}
