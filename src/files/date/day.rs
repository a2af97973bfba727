//! A day of the calendar, in numbers or with its month's name.

use std::borrow::Cow;

use jiff::civil::Date;
use unicode_normalization::UnicodeNormalization;

use super::DateOrder;

/// In English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
const MONTHS: [&[&str]; 12] = [
    &["january", "januari", "janner", "janvier", "enero", "janeiro", "gennaio"],
    &["february", "februari", "fevrier", "febrero", "fevereiro", "febbraio"],
    &["march", "marz", "maerz", "mrz", "mars", "marzo", "marco", "maart", "mrt"],
    &["april", "avril", "abril", "aprile"],
    &["may", "mai", "mayo", "maio", "maggio", "mei"],
    &["june", "juni", "juin", "junio", "junho", "giugno"],
    &["july", "juli", "juillet", "julio", "julho", "luglio"],
    &["august", "aout", "agosto", "augustus"],
    &["september", "septembre", "septiembre", "setiembre", "setembro", "settembre"],
    &["october", "oktober", "octobre", "octubre", "outubro", "ottobre"],
    &["november", "novembre", "noviembre", "novembro"],
    &["december", "dezember", "decembre", "diciembre", "dezembro", "dicembre"],
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
    montag dienstag mittwoch donnerstag freitag samstag sonntag \
    lundi mardi mercredi jeudi vendredi samedi dimanche \
    lunes martes miercoles jueves viernes sabado domingo segunda terca quarta quinta sexta \
    lunedi martedi mercoledi giovedi venerdi sabato domenica \
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag";
const FILLERS: [&str; 22] = [
    "st", "nd", "rd", "th", "of", "at", "t", "年", "月", "日", "년", "월", "일", "de", "del", "er",
    "o", "um", "om", "à", "às", "feira",
];

/// Reads text that is in lower case.
pub fn parse(text: &str, order: DateOrder) -> Option<Date> {
    let mut named_month = None;
    let words = text.split(|c: char| !c.is_alphabetic());
    for word in words.filter(|word| !word.is_empty() && !FILLERS.contains(word)) {
        let word: Cow<str> = match word.is_ascii() {
            true => word.into(),
            false => word.nfd().filter(|c| c.is_alphabetic()).collect(),
        };
        let begins = |name: &str| word.len() >= 3 && name.starts_with(&*word);
        let mut months = (1..).zip(MONTHS).filter(|(_, names)| names.iter().any(|n| begins(n)));
        match (months.next(), months.next()) {
            (Some((month, _)), None) if named_month.is_none() => named_month = Some(month),
            (None, _) if WEEKDAYS.split(' ').any(begins) => {}
            _ => return None,
        }
    }
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|number| !number.is_empty());
    let numbers: Vec<_> = numbers.collect();
    let month = |digits: &str| digits.parse::<i8>().ok();
    let (year, month, day) = match (named_month, &numbers[..], order) {
        (Some(month), &[year, day], _) if year.len() == 4 => (year, month, day),
        (Some(month), &[day, year], _) => (year, month, day),
        (None, &[all], _) if all.len() == 8 && text.trim_end_matches([' ', 't']) == all => {
            (&all[..4], month(&all[4..6])?, &all[6..])
        }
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
