//! How a fleet's flags and forecasts did in its own past, as data and in plain words.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::forecast_record::ForecastRecord;
use super::options::Options;
use crate::policy::track_record::{FlagOutcome, FlagReplay, Past};
use crate::stats::confidence::Confidence;
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::warning::{Figure, Warnings};
use crate::wording::{age, counted, figure};

/// Where no period is asked for, past forecasts are for this part of the record.
const USUAL_PERIOD: f64 = 0.1;

/// What the fleet's own past says of its flags and forecasts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct TrackRecord {
    /// For each kind of flag, how the units that would have had it fared afterwards.
    pub flags: Option<Vec<FlagOutcome>>,
    /// The replay behind `flags`.
    pub replay: Option<FlagReplay>,
    /// For the `period` asked for, or else a tenth of the record. It is of the same units.
    pub forecasts: Option<ForecastRecord>,
}

impl TrackRecord {
    pub(crate) fn new(past: Estimate<Past>, options: &Options, warnings: &mut Warnings) -> Self {
        let Some(past) = warnings.note(Figure::TrackRecord, past) else { return Self::default() };
        let (replayed, forecasts) =
            rayon::join(|| past.replay(options.confidence), || forecasts(&past, options));
        let (replay, flags) = warnings.note(Figure::FlagTrackRecord, replayed).unzip();
        Self { flags, replay, forecasts: warnings.note(Figure::ForecastTrackRecord, forecasts) }
    }

    /// One sentence or two for each part that is not null.
    pub(crate) fn in_words(&self, age_unit: Option<&str>, confidence: Confidence) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some((replay, flags)) = self.replay.as_ref().zip(self.flags.as_ref()) {
            let raised = flags.iter().filter(|outcome| outcome.flag_count > 0);
            lines.extend(raised.map(|outcome| fared(outcome, confidence)));
            let closing = method(replay, age_unit, !lines.is_empty());
            lines.push(closing);
        }
        let is_sample = self.replay.as_ref().is_some_and(|replay| replay.sampled_units.is_some());
        lines.extend(self.forecasts.iter().map(|past| held(past, is_sample, age_unit, confidence)));
        lines
    }
}

fn forecasts(past: &Past, options: &Options) -> Estimate<ForecastRecord> {
    let period = options.period.map_or_else(|| past.length().map(|all| USUAL_PERIOD * all), Ok)?;
    let mut lives: Vec<_> =
        past.units.iter().flat_map(|unit| unit.1.histories(past.as_of)).collect();
    // A forecast is quicker where like units are neighbours.
    lives.sort_by(|a, b| a.observation.end.total_cmp(&b.observation.end));
    let too_short = Unsupported::Assumption("too little history precedes the last period");
    ForecastRecord::new(&lives, period, options.confidence).ok_or(too_short)
}

fn held(
    record: &ForecastRecord,
    is_sample: bool,
    age_unit: Option<&str>,
    confidence: Confidence,
) -> String {
    let latest = record.cuts.last().map(|cut| {
        let (expected, came) = (cut.expected * cut.observed_share, cut.failure_count as f64);
        format!(
            " The latest expected {}, and {} came.",
            counted(expected, "failure"),
            figure(came, 3)
        )
    });
    format!(
        "The {}% interval held the real count in {} of {}{}, each for {}.{}",
        figure(100.0 * confidence.level(), 8),
        record.held_count,
        counted(record.cuts.len() as f64, "past forecast"),
        if is_sample { " for that sample" } else { "" },
        span(record.period, age_unit),
        latest.unwrap_or_default(),
    )
}

/// "1,200 km", or "a span of 0.5".
fn span(length: f64, age_unit: Option<&str>) -> String {
    age_unit.map_or_else(|| format!("a span of {}", figure(length, 3)), |_| age(length, age_unit))
}

fn fared(outcome: &FlagOutcome, confidence: Confidence) -> String {
    let whole = |count: u64| figure(count as f64, 3);
    let comparison = match outcome.rate_ratio.zip(outcome.interval) {
        Some((ratio, interval)) => {
            let [lower, upper] = interval.map(|end| figure(end, 2));
            format!(
                "{} times as often as unflagged units of like age ({}% interval {lower} to {upper}){}",
                figure(ratio, 2),
                figure(100.0 * confidence.level(), 8),
                if interval[0] <= 1.0 {
                    ", which does not show that the flag was right"
                } else {
                    ""
                },
            )
        }
        None => format!(
            "{}, with no failure of an unflagged unit of like age to compare",
            counted(outcome.failure_count as f64, "time")
        ),
    };
    format!(
        "Units flagged {} then failed {comparison}; {} of {} failed again.",
        outcome.kind.name(),
        whole(outcome.failed_again),
        whole(outcome.unit_count),
    )
}

fn method(replay: &FlagReplay, age_unit: Option<&str>, has_flags: bool) -> String {
    let is_dated = replay.cuts.iter().any(|cut| cut.date.is_some());
    let cuts = counted(replay.cuts.len() as f64, if is_dated { "past date" } else { "past age" });
    let sample = replay.sampled_units.map(|units| counted(units as f64, "unit"));
    let sample = sample.map(|units| format!(", in a sample of {units}")).unwrap_or_default();
    if !has_flags {
        return format!("No unit would have been flagged at any of {cuts}{sample}.");
    }
    let length = |value: f64| if is_dated { counted(value, "day") } else { span(value, age_unit) };
    format!(
        "Those flags were decided at {cuts} on what was known then{sample}. Units were followed for \
         {}, counting at most one failure of each in {}.",
        length(replay.period),
        length(replay.one_failure_per),
    )
}
