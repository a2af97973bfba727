//! The headers and event words that are recognised.

pub mod hints;
pub mod values;
mod words;

use compact_str::CompactString;
use unicode_normalization::UnicodeNormalization;

pub use self::words::Words;
use super::options::Field;
use crate::event::Kind;

/// A word's letters and digits alone, in lower case and without accents.
pub fn fold(word: &str) -> CompactString {
    word.nfkd().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn is_among(word: &str, words: &str) -> bool {
    words.contains(word) && words.split(' ').any(|known| known == word)
}

/// Whether `word` is one of `stems`, alone or followed by one of `endings`.
fn is_built_of(word: &str, stems: &str, endings: &str) -> bool {
    let mut rests = stems.split(' ').filter_map(|stem| word.strip_prefix(stem));
    rests.any(|rest| rest.is_empty() || is_among(rest, endings))
}

/// How surely a header names a field. Of two columns, the one that sorts first is taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Exact,
    Usual,
    Possible,
    /// It counts only where the values bear it out.
    Hint(u8),
}

impl Rank {
    pub fn is_hint(self) -> bool {
        matches!(self, Self::Hint(_))
    }
}

const MACHINES: &str = "unit system asset equipment machine device vehicle engine aircraft serial \
    vin node server host truck bus car pump turbine compressor generator locomotive copier \
    printer robot sys subject";
const LABELS: &str = "id no nr num number name tag code serial serialnumber";
const MEASURES: &str = "hours hrs days weeks months years miles mileage km kilometers kilometres \
    cycles copies landings";
const METERS: &str = "age odometer odo meter hourmeter meterreading odometerreading usage runtime \
    operatinghours operatingtime runhours runninghours enginehours flighthours cumulativehours \
    cumulativetime systemage failureage ageatfailure timetofailure";
const GAPS: &str = "tbf timebetweenfailures timebetween hoursbetweenfailures daysbetweenfailures \
    interarrival interarrivaltime gaptime";
const MOMENTS: &str = "time date datetime timestamp eventtime eventdate failuretime failuredate \
    faildate dateoffailure repairdate claimdate occurredat failedat";
const ENTRIES: &str = "inservice inservicesince dateinservice install installed installation \
    dateinstalled commissioned commissioning";

/// The field that a header stands for. A remark in brackets, as in `Age (km)`, is set aside.
pub fn field(header: &str) -> Option<(Field, Rank)> {
    // Titles and rows of data are tried as headers too, and most can be passed over at once.
    if header.len() > 200 || !header.contains(char::is_alphabetic) {
        return None;
    }
    let whole = fold(header);
    let is_named = |field: &Field| field.name().bytes().filter(|&b| b != b'_').eq(whole.bytes());
    // A file may well have a column named "order" that means something else.
    let is_hinted =
        |f: &Field| matches!(f, Field::Order | Field::Retired | Field::EntryAge | Field::EndAge);
    if let Some(field) = Field::ALL.into_iter().find(is_named).filter(|field| !is_hinted(field)) {
        return Some((field, Rank::Exact));
    }
    let stem = without_remark(header);
    let among = |words| is_among(&stem, words);
    let measured = |stems| is_built_of(&stem, stems, MEASURES);
    let usual = match () {
        () if is_built_of(&stem, MACHINES, LABELS) => Field::Unit,
        () if among("event eventtype eventkind recordtype") => Field::Type,
        () if among(MEASURES) || measured(METERS) || measured(GAPS) => Field::Age,
        () if is_built_of(&stem, MOMENTS, "utc") => Field::Time,
        () if measured("time") => Field::Age,
        () if is_built_of(&stem, ENTRIES, "date on at") => Field::InService,
        () if among("fleet fleetname") => Field::Fleet,
        () if among("eventid") => Field::Id,
        () if among("count failurecount numberoffailures") => Field::Count,
        () if among("mode failuremode faultmode failurecode faultcode") => Field::Mode,
        () if is_built_of(&stem, "cost costs repaircost totalcost", "usd eur gbp") => Field::Cost,
        // The whole header, so that "Downtime (days)" is not taken for hours.
        () if is_built_of(&whole, "downtime hoursdown", "h hr hrs hours") => Field::DowntimeHours,
        () => return possible(&stem).map(|field| (field, Rank::Possible)),
    };
    Some((usual, Rank::Usual))
}

/// The same, or else the field that the header hints at.
pub fn guess(header: &str) -> Option<(Field, Rank)> {
    field(header).or_else(|| hints::field(header).map(|(field, rank)| (field, Rank::Hint(rank))))
}

fn possible(stem: &str) -> Option<Field> {
    let headers = [
        (Field::Unit, "i sn item tag tailnumber registration fleetno fleetnumber"),
        (Field::Type, "c type kind status state action censor censored censoring failure failed"),
        (Field::Age, "x t reading distance"),
        (Field::Time, "servicedate reportdate reported createdat when"),
        (Field::Count, "failures"),
        (Field::Mode, "cause failurecause failuretype faulttype"),
    ];
    headers.into_iter().find(|(_, words)| is_among(stem, words)).map(|(field, _)| field)
}

fn without_remark(header: &str) -> CompactString {
    let stem = fold(header.split(['(', '[', '（']).next().unwrap_or(header));
    if stem.is_empty() { fold(header) } else { stem }
}

/// Whether a header says that its ages are times between failures.
pub fn names_gaps(header: &str) -> bool {
    is_built_of(&without_remark(header), GAPS, MEASURES)
}

/// Whether a header such as "time" is as usual over ages as over dates.
pub fn names_age_or_date(header: &str) -> bool {
    is_among(&without_remark(header), "time eventtime failuretime")
}

/// The type of event that a word stands for.
pub fn kind(word: &str) -> Option<Kind> {
    let words = [
        (
            Kind::Failure,
            "failure failures fail failed f fault faultstart breakdown repair repaired replacement \
             replace replaced action report event recurrence claim corrective correctivemaintenance",
        ),
        (
            Kind::End,
            "end ended e censored censor censoring rightcensored suspension suspended endoftest \
             endofobservation endofstudy",
        ),
        (Kind::Start, "start started begin install installed installation commissioned"),
        // The end of a repair shows the unit's age, and is not the end of its observation.
        (
            Kind::Usage,
            "usage reading meter meterreading odometer inspection pm preventive \
             preventivemaintenance faultend repairend restored recovered",
        ),
        (Kind::Retire, "retire retired retirement scrapped sold decommissioned disposed"),
        (Kind::Retract, "retract retracted"),
    ];
    let word = fold(word);
    words.into_iter().find(|(_, words)| is_among(&word, words)).map(|(kind, _)| kind)
}

/// Apart from [`kind`], whose words also tell data from a header: "Renewal" heads many a column.
pub fn is_renewal(word: &str) -> bool {
    is_among(&fold(word), "renew renewed renewal")
}

/// Whether a value is a code such as 0, 1 or "yes", which programs use in opposite senses.
pub fn is_code(value: &str) -> bool {
    super::number::code(value).is_some() || is_among(&fold(value), "true false yes no y n")
}

/// Whether a cell says that it has no value.
pub fn is_absent(text: &str) -> bool {
    let marks = ["na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "–", "—", "."];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

pub fn is_total(text: &str) -> bool {
    let labels = ["total", "totals", "subtotal", "grand total", "sum"];
    labels.iter().any(|label| label.eq_ignore_ascii_case(text.trim_end_matches(':')))
}
