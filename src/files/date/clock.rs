//! Times of day, and the zones that follow them.

use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};

use super::{Written, iso};

/// Abbreviations with one meaning, and their hours east. CST, IST and BST each have several.
const ZONES: [(&str, i8); 10] = [
    ("pst", -8),
    ("pdt mst", -7),
    ("mdt", -6),
    ("est", -5),
    ("edt", -4),
    ("wet", 0),
    ("west cet mez", 1),
    ("cest mesz eet", 2),
    ("eest", 3),
    ("jst kst", 9),
];

/// A time of day as it was written.
pub struct Clock {
    time: Time,
    /// 24:00:00, which ends its day.
    is_day_end: bool,
    offset: Option<Offset>,
    /// A zone such as Europe/Berlin, whose offset depends on the date.
    region: Option<TimeZone>,
}

/// Reads "14:30", "2:30:05 PM" or "14:30:05.25 +02:00". "24:00" gives the day's last instant;
/// [`Written::at`] gives the exact moment.
pub fn time_of_day(text: &str) -> Option<(Time, Option<Offset>)> {
    let clock = Clock::parse(text)?;
    Some((clock.within_day(), clock.offset))
}

/// Reads six digits such as "070000", as [`time_of_day`] reads "07:00:00".
pub fn compact_time(text: &str) -> Option<Time> {
    (text.len() == 6 && is_digits(text)).then(|| Some(Clock::coded(text)?.within_day()))?
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Clock {
    /// A time with colons.
    pub fn parse(text: &str) -> Option<Self> {
        if !text.contains(':') {
            return None;
        }
        let text = text.to_lowercase();
        let digits = text.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c)));
        let (clock, rest) = text.split_at(digits.unwrap_or(text.len()));
        let (hour, minutes) = clock.split_once(':')?;
        let (hour, rest) = (hour.parse::<u8>().ok()?, rest.replace([' ', '.', '\u{202f}'], ""));
        let (hour, zone) = match rest.split_at_checked(2) {
            Some(("am", zone)) if hour <= 12 && !zone.starts_with("erica") => (hour % 12, zone),
            Some(("pm", zone)) if hour <= 12 => (hour % 12 + 12, zone),
            _ => (hour, &*rest),
        };
        let is_day_end = hour == 24 && minutes.bytes().all(|byte| b"0:.,".contains(&byte));
        let hour = if is_day_end { 0 } else { hour };
        // SQL Server puts a colon before the thousandths, and DB2 has digits past nanoseconds.
        let minutes = match minutes.split_at_checked(5) {
            Some((whole, part))
                if part.len() > 10 || (part.len() == 4 && part.starts_with(':')) =>
            {
                format!("{whole}.{}", &part[1..part.len().min(10)])
            }
            _ => minutes.into(),
        };
        let read = |offset: &str| iso(&format!("2000-01-01T{hour:02}:{minutes}{offset}"));
        let named = ZONES.iter().find(|(names, _)| names.split(' ').any(|name| name == zone));
        let (written, region) = match zone.trim_start_matches("utc").trim_start_matches("gmt") {
            "" if !zone.is_empty() => (read("z")?, None),
            "uhr" => (read("")?, None),
            name if name.contains('/') => (read("")?, Some(TimeZone::get(name).ok()?)),
            _ if let Some((_, hours)) = named => (read(&format!("{hours:+03}"))?, None),
            // Go follows the offset with the zone's abbreviation.
            offset if offset.starts_with(['+', '-']) => {
                (read(offset.trim_end_matches(char::is_alphabetic))?, None)
            }
            offset => (read(offset)?, None),
        };
        Some(Self { time: written.time, is_day_end, offset: written.offset, region })
    }

    /// A time without colons, where nothing else is expected: `14.30.00`, `143000`, `PT14H30M00S`.
    pub fn coded(text: &str) -> Option<Self> {
        // A spreadsheet drops leading zeros, but three or four digits may be hours and minutes.
        if is_digits(text) && (matches!(text.len(), 5 | 6) || text == "0") {
            let text = format!("{text:0>6}");
            return Self::parse(&format!("{}:{}:{}", &text[..2], &text[2..4], &text[4..]));
        }
        if let Some(span) = text.strip_prefix("PT").and_then(|span| span.strip_suffix('S')) {
            let has_all = span.contains('H') && span.contains('M');
            return Self::parse(&span.replace(['H', 'M'], ":")).filter(|_| has_all);
        }
        let mut parts = text.splitn(3, '.');
        let (hour, minute, rest) = (parts.next()?, parts.next()?, parts.next()?);
        (is_digits(hour) && is_digits(minute))
            .then(|| Self::parse(&format!("{hour}:{minute}:{rest}")))?
    }

    pub fn on(&self, date: Date) -> Option<Written> {
        let date = if self.is_day_end { date.tomorrow().ok()? } else { date };
        let offset = match &self.region {
            Some(zone) => {
                Some(zone.to_offset(zone.to_timestamp(date.to_datetime(self.time)).ok()?))
            }
            None => self.offset,
        };
        Some(Written { date, time: self.time, offset })
    }

    fn within_day(&self) -> Time {
        if self.is_day_end { Time::MAX } else { self.time }
    }
}
