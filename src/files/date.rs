//! Dates and times as people write them.

use compact_str::CompactString;
use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use unicode_normalization::UnicodeNormalization;

/// The order of a date that is all numbers and does not begin with a year of four digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];
}

/// A moment as it was written, which may leave its time zone unsaid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Written {
    pub date: Date,
    pub time: Time,
    pub offset: Option<Offset>,
}

impl Written {
    pub fn in_zone(self, zone: Option<&TimeZone>) -> Option<Timestamp> {
        let civil = self.date.to_datetime(self.time);
        match (self.offset, zone) {
            (None, Some(zone)) => zone.to_timestamp(civil).ok(),
            (offset, _) => offset.unwrap_or(Offset::UTC).to_timestamp(civil).ok(),
        }
    }
}

/// The text's meaning in each of [`DateOrder::ALL`], as evidence of which is in use.
pub fn readings(text: &str) -> [Option<Written>; 3] {
    if let Some(written) = iso(text) {
        return [Some(written); 3];
    }
    let [day_first, month_first, year_first] = DateOrder::ALL.map(|order| parse(text, order));
    // Nearly every 31/01/24 is a date in 2031 too, but few write a short year first with slashes.
    let is_unusual = text.contains(['/', '.']) && year_first != day_first;
    let has_rival = day_first.or(month_first).is_some();
    [day_first, month_first, year_first.filter(|_| !(is_unusual && has_rival))]
}

pub fn parse(text: &str, order: DateOrder) -> Option<Written> {
    // No date is this long.
    if text.len() > 100 {
        return None;
    }
    if is_compact(text) {
        return iso(&format!("{}T{}", &text[..8], &text[8..]));
    }
    if let Some(written) = iso(text).or_else(|| counted(text)) {
        return Some(written);
    }
    let mut text: CompactString = if text.is_ascii() { text.into() } else { text.nfkc().collect() };
    text.make_ascii_lowercase();
    let (day, (time, offset)) = match text.split_once(':') {
        Some((before, _)) => {
            let day = before.trim_end_matches(|c: char| c.is_ascii_digit());
            (day, time_of_day(&text[day.len()..])?)
        }
        None => (&*text, (Time::midnight(), None)),
    };
    Some(Written { date: date(day, order)?, time, offset })
}

fn iso(text: &str) -> Option<Written> {
    // jiff would take the first eight digits of a longer number for a date.
    if text.len() > 8 && !text.contains(['-', 'T']) {
        return None;
    }
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    let time = pieces.time().unwrap_or(Time::midnight());
    let has_zone_alone = offset.is_none() && pieces.time_zone_annotation().is_some();
    (!has_zone_alone).then_some(Written { date: pieces.date(), time, offset })
}

/// 202401311430, with or without seconds. As Unix milliseconds, it would lie in 1976.
fn is_compact(text: &str) -> bool {
    matches!(text.len(), 12 | 14)
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && ["19", "20"].contains(&&text[..2])
}

/// A spreadsheet's count of days, or Unix time in seconds or its thousandths. From 1973 to 2099
/// no two of these overlap.
fn counted(text: &str) -> Option<Written> {
    const SPREADSHEET_1970: f64 = 25_569.0;
    let number: f64 = text.replace(',', ".").parse().ok()?;
    let in_range = |seconds: &f64| (1e8..4.1e9).contains(seconds);
    let from_days = ((number - SPREADSHEET_1970) * 86_400.0).round();
    let from_unix = [1.0, 1e3, 1e6, 1e9].into_iter().map(|scale| number / scale).find(in_range);
    let seconds = from_unix.or(Some(from_days).filter(in_range))?;
    let moment = Timestamp::from_microsecond((seconds * 1e6).round() as i64).ok()?;
    let civil = Offset::UTC.to_datetime(moment);
    Some(Written { date: civil.date(), time: civil.time(), offset: from_unix.map(|_| Offset::UTC) })
}

/// Whether a number would be a date from 1990 to 2049.
pub fn is_recent_number(text: &str) -> bool {
    parse(text, DateOrder::Ymd).is_some_and(|written| (1990..2050).contains(&written.date.year()))
}

/// Reads "14:30", "2:30:05 PM" or "14:30:05.25 +02:00".
pub fn time_of_day(text: &str) -> Option<(Time, Option<Offset>)> {
    let text = text.to_lowercase();
    let digits = text.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c)));
    let (clock, rest) = text.split_at(digits.unwrap_or(text.len()));
    let (hour, minutes) = clock.split_once(':')?;
    let (hour, rest) = (hour.parse::<u8>().ok()?, rest.replace([' ', '.'], ""));
    let (hour, zone) = match rest.split_at_checked(2) {
        Some(("am", zone)) if hour <= 12 => (hour % 12, zone),
        Some(("pm", zone)) if hour <= 12 => (hour % 12 + 12, zone),
        _ => (hour, &*rest),
    };
    let offset = match zone.trim_start_matches("utc").trim_start_matches("gmt") {
        "" if !zone.is_empty() => "z",
        offset => offset,
    };
    let written = iso(&format!("2000-01-01T{hour:02}:{minutes}{offset}"))?;
    Some((written.time, written.offset))
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 13] =
    ["st", "nd", "rd", "th", "of", "at", "t", "年", "月", "日", "년", "월", "일"];

fn date(text: &str, order: DateOrder) -> Option<Date> {
    let mut named_month = None;
    for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
        let begins = |name: &&str| word.len() >= 3 && name.starts_with(word);
        match MONTHS.iter().position(begins) {
            Some(index) if named_month.is_none() => named_month = Some(index as i8 + 1),
            None if WEEKDAYS.iter().any(begins) || FILLERS.contains(&word) => {}
            _ => return None,
        }
    }
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|number| !number.is_empty());
    let numbers: Vec<_> = numbers.collect();
    let month = |digits: &str| digits.parse::<i8>().ok();
    let (year, month, day) = match (named_month, &numbers[..], order) {
        (Some(month), &[year, day], _) if year.len() == 4 => (year, month, day),
        (Some(month), &[day, year], _) => (year, month, day),
        (None, &[year, m, day], _) if year.len() == 4 => (year, month(m)?, day),
        (None, &[day, m, year], DateOrder::Dmy)
        | (None, &[m, day, year], DateOrder::Mdy)
        | (None, &[year, m, day], DateOrder::Ymd) => (year, month(m)?, day),
        _ => return None,
    };
    // A short year is read as POSIX reads it.
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        (2, year @ 69..) => 1900 + year,
        (2, year) => 2000 + year,
        _ => return None,
    };
    Date::new(year, month, day.parse().ok()?).ok()
}
