//! What the units that had one kind of flag went on to do, beside those that had none.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::course::Sequel;
use crate::policy::flag::FlagKind;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::stratified_ratio::{self, Stint};

/// Units are compared within bands of age that each span this factor. A rate that grows as the
/// square of the age then at most doubles within one.
const BAND_FACTOR: f64 = std::f64::consts::SQRT_2;
/// The last band holds every age under about a hundredth of the greatest.
const BANDS: usize = 14;

/// How a fleet's past was replayed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FlagReplay {
    /// Where flags were decided, on what was known by then.
    pub cuts: Vec<Cut>,
    /// How far units were followed after each cut: in days where cuts have dates, else in age.
    pub period: f64,
    /// At most one failure of a unit counts in a span of this length, in the same measure.
    pub one_failure_per: f64,
    /// Where only a sample of units was replayed: its size.
    pub sampled_units: Option<u64>,
}

/// A place in a fleet's past. It has a date or an age.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Cut {
    /// On a calendar clock, or where every failure is dated.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub date: Option<Timestamp>,
    /// Otherwise.
    pub age: Option<f64>,
}

/// The periods that followed flags of one kind, over the cuts at which there were any.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FlagOutcome {
    /// The kind of flag.
    pub kind: FlagKind,
    /// The flags on units that were observed afterwards. A unit counts once for each cut.
    pub flag_count: u64,
    /// The units that had them.
    pub unit_count: u64,
    /// Those units that failed again in a period that followed their flag.
    pub failed_again: u64,
    /// The flagged units' failures in those periods.
    pub failure_count: u64,
    /// The age that they gained in them, together.
    pub exposure: f64,
    /// The failures of the units with no flag. Another kind's warranty rule does not count as one.
    pub rest_failure_count: u64,
    /// The age that those gained.
    pub rest_exposure: f64,
    /// The flagged units' rate over the rest's, in the same period and at like ages. Null without
    /// flags, or where none of the rest of like age failed.
    pub rate_ratio: Option<f64>,
    /// Its interval.
    #[schema(value_type = Option<Vec<f64>>)]
    pub interval: Option<Interval>,
}

/// One unit after one cut.
pub(super) struct Followed {
    pub unit: usize,
    /// Of its flags at the cut.
    pub kinds: Vec<FlagKind>,
    pub sequel: Sequel,
}

impl FlagOutcome {
    pub(super) fn new(
        kind: FlagKind,
        cuts: &[Vec<Followed>],
        greatest_age: f64,
        confidence: Confidence,
    ) -> Self {
        let is_flagged = |unit: &Followed| unit.kinds.contains(&kind);
        // A warranty rule says nothing of a unit's rate, and most units may come to meet one.
        let is_rest = |unit: &Followed| unit.kinds.iter().all(|&k| k == FlagKind::WarrantyRule);
        let (mut stints, mut failed, mut flag_count) = (Vec::new(), BTreeMap::new(), 0);
        for (cut, units) in cuts.iter().enumerate().filter(|cut| cut.1.iter().any(is_flagged)) {
            for unit in units.iter().filter(|unit| is_flagged(unit) || is_rest(unit)) {
                let is_chosen = is_flagged(unit);
                if is_chosen {
                    flag_count += 1;
                    *failed.entry(unit.unit).or_insert(false) |= !unit.sequel.failures.is_empty();
                }
                stints.extend(by_band(&unit.sequel, greatest_age).map(
                    |(band, failures, exposure)| {
                        let stratum = cut * BANDS + band;
                        Stint { unit: unit.unit, stratum, is_chosen, failures, exposure }
                    },
                ));
            }
        }
        let [(failure_count, exposure), (rest_failure_count, rest_exposure)] =
            [true, false].map(|is_chosen| {
                let group = stints.iter().filter(|stint| stint.is_chosen == is_chosen);
                group.fold((0, 0.0), |(count, sum): (u64, f64), stint| {
                    (count + stint.failures as u64, (sum + stint.exposure).min(f64::MAX))
                })
            });
        let (rate_ratio, interval) = stratified_ratio::estimate(&stints, confidence).unzip();
        Self {
            kind,
            flag_count,
            unit_count: failed.len() as u64,
            failed_again: failed.values().filter(|&&failed| failed).count() as u64,
            failure_count,
            exposure,
            rest_failure_count,
            rest_exposure,
            rate_ratio,
            interval,
        }
    }
}

/// The failures and the exposure in each band in which the unit was observed.
fn by_band(sequel: &Sequel, greatest_age: f64) -> impl Iterator<Item = (usize, f64, f64)> {
    let band_of = |age: f64| ((greatest_age / age).log(BAND_FACTOR) as usize).min(BANDS - 1);
    let top = |band: usize| greatest_age / BAND_FACTOR.powi(band as i32);
    let (mut failures, mut exposures) = ([0.0; BANDS], [0.0; BANDS]);
    for &(from, mut to) in &sequel.windows {
        let (oldest, youngest) = (band_of(to), band_of(from));
        for (band, exposure) in exposures.iter_mut().enumerate().take(youngest + 1).skip(oldest) {
            let bottom = if band == youngest { from } else { top(band + 1).clamp(from, to) };
            *exposure += to - bottom;
            to = bottom;
        }
    }
    let observed = move || (0..BANDS).filter(move |&band| exposures[band] > 0.0);
    for &age in &sequel.failures {
        // One at the very edge of a window may fall in a band that the unit was not observed in.
        let own = band_of(age);
        if let Some(band) = observed().min_by_key(|band| band.abs_diff(own)) {
            failures[band] += 1.0;
        }
    }
    observed().map(move |band| (band, failures[band], exposures[band]))
}
