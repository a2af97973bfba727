//! Dates and times as people write them.

mod clock;
mod day;

use compact_str::CompactString;
use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use unicode_normalization::UnicodeNormalization;

use self::clock::Clock;
pub use self::clock::{compact_time, time_of_day};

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
    /// This day at the time in a column of its own. `24:00:00` is the first moment of the next.
    pub fn at(self, text: &str) -> Option<Self> {
        let clock = Clock::parse(text).or_else(|| Clock::coded(text))?;
        let written = clock.on(self.date)?;
        Some(Self { offset: written.offset.or(self.offset), ..written })
    }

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
    // JavaScript adds the zone's name, in any language, to its offset.
    let text = match text.strip_suffix(')').and_then(|text| text.split_once(" (")) {
        Some((moment, _)) if moment.contains("GMT") => moment,
        _ => text,
    };
    // No date is this long.
    if text.len() > 100 {
        return None;
    }
    if let Some(digits) = compact(text) {
        return Clock::coded(&format!("{:0<6}", &digits[8..]))?.on(iso(&digits[..8])?.date);
    }
    if let Some(written) = iso(text).or_else(|| counted(text)).or_else(|| dotnet(text)) {
        return Some(written);
    }
    let mut text: CompactString = match text.is_ascii() {
        true => text.into(),
        false => text.nfkc().flat_map(char::to_lowercase).collect(),
    };
    text.make_ascii_lowercase();
    spelled(&text, order)
}

/// A date, and a time after it or, as C and Java print them, between its day and its year.
fn spelled(text: &str, order: DateOrder) -> Option<Written> {
    let join = |day: &str, time: &str| Clock::parse(time)?.on(day::parse(day, order)?);
    let Some((before, after)) = text.split_once(':') else {
        if let Some(date) = day::parse(text, order) {
            return Some(Written { date, time: Time::midnight(), offset: None });
        }
        return without_colon(text, order);
    };
    let day = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let time = &text[day.len()..];
    let year_last = || {
        let is_year = |word: &&str| word.len() == 4 && word.bytes().all(|b| b.is_ascii_digit());
        let (year, time): (Vec<_>, Vec<_>) = time.split(' ').partition(is_year);
        join(&format!("{day} {}", year.join(" ")), &time.join(" "))
    };
    // SAS joins the two with a colon, as in 09APR21:14:30:00.
    let joined = || join(before, after).filter(|_| !before.contains(' '));
    join(day, time).or_else(year_last).or_else(joined).or_else(|| without_colon(text, order))
}

/// Oracle's `09-APR-21 02.30.00 PM`, DB2's `2021-04-09-14.30.00` and SAP's `20210409 143000`.
fn without_colon(text: &str, order: DateOrder) -> Option<Written> {
    text.match_indices([' ', '-']).take(5).find_map(|(place, _)| {
        let time = &text[place + 1..];
        // Fewer than six digits here may be a year.
        let clock = Clock::coded(time).filter(|_| time.len() >= 6)?;
        clock.on(day::parse(&text[..place], order)?)
    })
}

/// .NET's and OData's `/Date(1617978600000)/`. The count is of UTC, whatever offset follows it.
fn dotnet(text: &str) -> Option<Written> {
    let inside = text.trim_matches(['/', '\\']).strip_prefix("Date(")?.strip_suffix(')')?;
    let sign = inside.rfind(['+', '-']).filter(|&place| place > 0 && inside.len() - place == 5);
    let count = inside[..sign.unwrap_or(inside.len())].parse().ok()?;
    let civil = Offset::UTC.to_datetime(Timestamp::from_millisecond(count).ok()?);
    Some(Written { date: civil.date(), time: civil.time(), offset: Some(Offset::UTC) })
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

/// The digits of 202401311430, with or without seconds, which as Unix milliseconds would lie in
/// 1976. SAP prints such a stamp as a number, as in 20.240.131.143.000.
fn compact(text: &str) -> Option<CompactString> {
    if !(matches!(text.len(), 12 | 14 | 18) && (text.starts_with("19") || text.starts_with("20"))) {
        return None;
    }
    let is_mark = |place: usize, c| text.len() == 18 && place % 4 == 2 && matches!(c, '.' | ',');
    let digits: CompactString =
        text.char_indices().filter(|&(place, c)| !is_mark(place, c)).map(|(_, c)| c).collect();
    (digits.len() <= 14 && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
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

/// Whether the text is the zeros that SAP and MySQL write for no date, as in `00.00.0000`.
pub fn is_none(text: &str) -> bool {
    let zeros = text.bytes().filter(|&byte| byte == b'0').count();
    let has_shape = zeros >= 8 || (zeros == 6 && text.matches(['.', '/', '-']).count() == 2);
    has_shape && text.bytes().all(|byte| b"0./-: T".contains(&byte))
}
