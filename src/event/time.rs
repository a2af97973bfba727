//! Times in messages: ISO 8601 text, or a count since 1970 in a stated unit.

use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{Timestamp, civil};
use serde::Deserialize;

/// An ISO 8601 date, or date and time. Without an offset it is in UTC.
pub fn parse(text: &str) -> Option<Timestamp> {
    parse_with_offset(text).map(|(time, _)| time)
}

/// The same, with its offset in minutes.
pub fn parse_with_offset(text: &str) -> Option<(Timestamp, i16)> {
    let pieces = Pieces::parse(text.trim()).ok()?;
    if pieces.offset().is_none() && pieces.time_zone_annotation().is_some() {
        return None;
    }
    let moment = pieces.date().to_datetime(pieces.time().unwrap_or(civil::Time::midnight()));
    let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
    Some((offset.to_timestamp(moment).ok()?, super::stamp::minutes(offset)))
}

/// What a numeric time counts since 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeUnit {
    Days,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl TimeUnit {
    pub fn since_1970(self, count: f64) -> Option<Timestamp> {
        let microseconds = match self {
            Self::Days => count * 86_400e6,
            Self::Seconds => count * 1e6,
            Self::Milliseconds => count * 1e3,
            Self::Microseconds => count,
            Self::Nanoseconds => count / 1e3,
        };
        // The cast saturates, and the extremes are out of range.
        Timestamp::from_microsecond(microseconds.round() as i64).ok()
    }
}
