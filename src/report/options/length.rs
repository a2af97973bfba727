//! A period or a mission as people write it: an age, or a time such as `90d`.

use std::str::FromStr;

use crate::event::Clock;
use crate::event::limits::quoted;

/// A year and a month are their means, since units of many ages share one period.
const YEAR: f64 = 365.25;
/// Each unit's spellings, and its days as a fraction. `m` is left out: it may be minutes or metres.
const UNITS: [(&[&str], f64, f64); 5] = [
    (&["h", "hour", "hours"], 1.0, 24.0),
    (&["d", "day", "days"], 1.0, 1.0),
    (&["w", "week", "weeks"], 7.0, 1.0),
    (&["mo", "month", "months"], YEAR, 12.0),
    (&["y", "year", "years"], YEAR, 1.0),
];

#[derive(Debug, Clone, PartialEq)]
pub enum Length {
    /// In whatever the fleet's ages count.
    Age(f64),
    Time {
        days: f64,
        written: String,
    },
}

impl FromStr for Length {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str =
            "expected a number or, on a calendar clock, a time such as 36h, 90d, 12w, 6mo or 1y";
        if let Ok(age) = text.parse() {
            return Ok(Self::Age(age));
        }
        let number = text.trim_end_matches(char::is_alphabetic);
        let name = text[number.len()..].to_ascii_lowercase();
        let (_, days, parts) =
            UNITS.into_iter().find(|unit| unit.0.contains(&name.as_str())).ok_or(EXPECTED)?;
        let number: f64 = number.trim().parse().map_err(|_| EXPECTED)?;
        Ok(Self::Time { days: number * days / parts, written: text.into() })
    }
}

impl Length {
    /// The age, where the clock [suits](Self::suit).
    pub fn age(&self) -> f64 {
        match *self {
            Self::Age(age) | Self::Time { days: age, .. } => age,
        }
    }

    /// Checks that a time is asked only of a fleet that ages by it. The error starts with `field`.
    pub fn suit(&self, field: &str, fleet: &str, clock: Clock) -> Result<(), String> {
        match (self, clock) {
            (Self::Time { written, .. }, Clock::Usage) => Err(format!(
                "{field} {written} is a time, but fleet {} is on a usage clock; give a bare \
                 number, in the unit of its ages",
                quoted(fleet)
            )),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_in_days_and_a_bare_number_stays() {
        let days = [("90d", 90.0), ("36h", 1.5), ("12w", 84.0), ("6mo", 182.625), ("1y", 365.25)];
        for (text, days) in days.into_iter().chain([("1.5 Days", 1.5), ("1e2d", 100.0)]) {
            assert_eq!(text.parse(), Ok(Length::Time { days, written: text.into() }));
        }
        assert_eq!("5e3".parse(), Ok(Length::Age(5_000.0)));
        for text in ["6m", "d", "", "5 km", "1y6mo", "3日"] {
            assert!(text.parse::<Length>().is_err(), "{text}");
        }
    }
}
