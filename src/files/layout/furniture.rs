//! The words with which reports label totals, footers and units of measure.

use super::cells::{has_digit, is_among, words};
use crate::files::options::Field;
use crate::files::vocabulary;

const SUMS: &str = "total totals subtotal subtotals sum count average mean summe gesamt result";
const COUNTED: &str = "record records row rows item items entries results lines order orders";
const DEEDS: &str = "exported printed generated created prepared approved checked reviewed signed \
    authorised authorized verified downloaded extracted produced run";
const MEASURES: &str = "h hr hrs hour hours min mins minute minutes s sec secs seconds d day days \
    weeks months years km mi miles kilometres kilometers cycles usd eur gbp";

/// Whether a cell is a unit of measure, such as `km`, `(hours)` or `$`.
pub fn is_measure(text: &str) -> bool {
    (text.starts_with(['(', '[']) && text.ends_with([')', ']']) && !is_bracketed_number(text))
        || matches!(text, "$" | "€" | "£" | "%")
        || is_among(text.trim_end_matches('.'), MEASURES)
}

fn is_bracketed_number(text: &str) -> bool {
    has_digit(text) && !text.contains(char::is_alphabetic)
}

pub fn may_be_measure(text: &str) -> bool {
    text.starts_with(['(', '[', '$', '€', '£'])
        || vocabulary::field(text).is_some_and(|field| field.0 == Field::Age)
}

pub fn is_rule(text: &str) -> bool {
    text.len() >= 3 && text.chars().all(|c| "-=_+|* ─═".contains(c))
}

/// SAP marks a subtotal with `*`, and each level above it with one more.
pub fn is_starred(text: &str) -> bool {
    text.split(' ').next().is_some_and(|stars| stars.bytes().all(|byte| byte == b'*'))
}

/// Whether a label begins or ends as a total's does. So may a name, or the account of a failure.
pub fn hints_at_total(text: &str) -> bool {
    let mut words = words(text);
    let first = words.next().unwrap_or_default();
    is_among(first, SUMS) || words.last().is_some_and(|last| is_among(last, SUMS))
}

/// Whether a label can only be a total's, given a test for the names of the group above it.
pub fn names_total(text: &str, is_group: impl Fn(&str) -> bool) -> bool {
    let trim = |text| str::trim_matches(text, [' ', ':', '-', '(', ')']);
    let is_whole = |rest: &str| is_among(rest, "grand sub report overall page") || is_group(rest);
    let (first, rest) = text.split_once([' ', ':']).unwrap_or((text, ""));
    let leads = is_among(first, SUMS) && {
        let next = words(rest).next().unwrap_or_default();
        rest.is_empty()
            || text.ends_with(':')
            || text[first.len()..].starts_with(':')
            || is_among(next, "for of all cost costs")
            || words(rest).any(|word| is_among(word, COUNTED))
            || is_group(trim(rest))
    };
    let closing = text.trim_end_matches(':').rsplit_once([' ', '-']);
    leads || closing.is_some_and(|(rest, last)| is_among(last, SUMS) && is_whole(trim(rest)))
}

/// Whether a label has the word "total", which no grade or outcome has, as "average" may be.
pub fn says_total(text: &str) -> bool {
    words(text).any(|word| is_among(word, "total totals subtotal subtotals sum"))
}

/// Whether a label is made of the words of a summary, as "Total repairs (17)" and "All units" are.
pub fn sums_up(text: &str) -> bool {
    let figures = [SUMS, COUNTED, "all overall min minimum max maximum median avg"];
    let is_figure = |word| figures.into_iter().any(|figures| is_among(word, figures));
    let subjects = "fleet units vehicles assets machines repairs failures events";
    let mut words = words(text.split('(').next().unwrap_or(text));
    words.clone().any(is_figure) && words.all(|word| is_figure(word) || is_among(word, subjects))
}

/// The words of a footer that tell it, past a leading "Report".
fn opening(text: &str) -> [&str; 3] {
    let mut words = words(text).skip_while(|word| is_among(word, "report data"));
    [(); 3].map(|()| words.next().unwrap_or_default())
}

fn is_count(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a cell begins as a footer does, and as no name of a unit would.
pub fn labels_footer(text: &str) -> bool {
    let [first, second, third] = opening(text);
    let are = |a, b| is_among(first, a) && is_among(second, b);
    let is_labelled = || text.split_once(':').is_some_and(|(label, _)| label.ends_with(first));
    let labels = ["page source note notes filter filters signature", DEEDS, COUNTED];
    (is_among(first, "page seite") && is_count(second) && is_among(third, "of von"))
        || (is_labelled() && labels.into_iter().any(|labels| is_among(first, labels)))
        || are(DEEDS, "by on at from date")
        || are("applied no", "filters")
        || are("filters", "applied")
        || are("record row", "count")
        || are("print export", "date time")
        || (are("number no", "of") && is_among(third, COUNTED))
        || (are("end", "of") && is_among(third, "report list data file"))
}

/// Whether a cell with no values beside it is a footer. "12 Row Planter" is a machine.
pub fn is_footer(text: &str) -> bool {
    let [first, second, third] = opening(text);
    let is_last = |word| is_among(word, COUNTED) && words(text).last() == Some(word);
    let is_counted = is_last(second)
        || (is_among(second, COUNTED) && (second.ends_with('s') || third == "s"))
        || (is_last(third) && (third.ends_with('s') || first == "1"));
    labels_footer(text)
        || (is_among(first, "page seite") && is_count(second))
        || (is_count(first) && is_counted)
        || is_among(first, "signature confidential copyright")
        || text.starts_with('©')
}
