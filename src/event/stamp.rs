//! A time as the clock on the wall showed it, for whatever goes by dates or counts whole days.

use jiff::Timestamp;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

const MINUTE: i64 = 60_000_000;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// An instant, with the offset from UTC under which it was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamp {
    pub microsecond: i64,
    /// In minutes east of UTC.
    pub offset: i16,
}

/// An offset as events keep it.
pub fn minutes(offset: Offset) -> i16 {
    (offset.seconds() / 60) as i16
}

impl Stamp {
    pub fn time(self) -> Option<Timestamp> {
        Timestamp::from_microsecond(self.microsecond).ok()
    }

    fn on_the_wall(self) -> i64 {
        self.microsecond + i64::from(self.offset) * MINUTE
    }

    /// Whether it is a midnight, which is what a date without a time becomes.
    pub fn is_date(self) -> bool {
        self.on_the_wall() % DAY == 0
    }

    /// How far clocks have been put forward since `earlier`, in microseconds. Offsets more than an
    /// hour apart are two places, and no change of clocks.
    pub fn clock_change_since(self, earlier: Self) -> i64 {
        let change = (i64::from(self.offset) - i64::from(earlier.offset)) * MINUTE;
        if change.abs() <= HOUR { change } else { 0 }
    }

    /// By the calendar, in which a day of 23 or 25 hours is one day.
    pub fn days_since(self, earlier: Self) -> f64 {
        let elapsed = self.microsecond - earlier.microsecond;
        (elapsed + self.clock_change_since(earlier)) as f64 / DAY as f64
    }

    /// Whether this is a date, and `later` falls in the course of it: by its own date, as where a
    /// bare date meets a time with an offset, or by this one's clock.
    pub fn is_date_of(self, later: Self) -> bool {
        let is_same_date = later.on_the_wall().div_euclid(DAY) == self.on_the_wall() / DAY;
        self.is_date()
            && later.microsecond > self.microsecond
            && (is_same_date || later.days_since(self) < 1.0)
    }

    /// No time in the course of a date is further than this many days from its midnight, since
    /// offsets lie within 26 hours of UTC.
    pub const REACH: f64 = 3.25;
}

#[cfg(test)]
pub mod tests {
    use crate::event::{Event, Kind, time};

    /// An event of the unit "u" at a time in ISO 8601.
    pub fn at(kind: Kind, text: &str) -> Event {
        let (time, offset) = time::parse_with_offset(text).unwrap();
        Event { unit: "u".into(), kind, time: Some(time), offset, ..Event::default() }
    }

    fn stamp(text: &str) -> super::Stamp {
        at(Kind::Usage, text).stamp().unwrap()
    }

    #[test]
    fn days_are_whole_across_a_clock_change_and_elapsed_between_places() {
        for (from, to, days) in [
            ("2024-08-15T00:00+02:00", "2024-11-13T00:00+01:00", 90.0),
            ("2024-01-15T09:00-05:00", "2024-04-14T09:00-04:00", 90.0),
            ("2024-03-01T00:00+11:00", "2024-05-01T00:00+10:30", 61.0),
            ("2024-03-01T00:00+02:00", "2024-03-02T00:00-04:00", 1.25),
        ] {
            assert_eq!(stamp(to).days_since(stamp(from)), days, "{from}");
        }
    }

    #[test]
    fn a_date_runs_to_the_next_midnight() {
        for (date, later, holds) in [
            ("2024-03-01", "2024-03-01T23:59", true),
            ("2024-03-01", "2024-03-02", false),
            ("2024-03-01", "2024-03-01T20:00-08:00", true),
            ("2024-03-01T10:00", "2024-03-01T14:00", false),
            ("2024-10-27T00:00+02:00", "2024-10-27T23:30+01:00", true),
            ("2024-03-31T00:00+01:00", "2024-04-01T00:00+02:00", false),
            ("2024-03-01T00:00-08:00", "2024-03-02T04:00Z", true),
        ] {
            assert_eq!(stamp(date).is_date_of(stamp(later)), holds, "{date} {later}");
        }
    }
}
