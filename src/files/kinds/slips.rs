//! Meanings that follow from the options or the words, and are probably not meant.

use foldhash::HashMap;

use super::{OTHERS, chosen, of_work};
use crate::event::Kind;
use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::options::Options;
use crate::files::remarks::{Remarks, argument};
use crate::files::tally::{MOST_TYPES, Tally};
use crate::files::vocabulary::hints::{self, Sorting};
use crate::files::vocabulary::{Words, fold};

pub fn warn(
    column: Column,
    tally: &Tally,
    meanings: &HashMap<&str, Kind>,
    options: &Options,
    remarks: &mut Remarks,
) {
    let name = quoted(column.name);
    let alone =
        |value: &String| Options { failure_values: vec![value.clone()], ..Options::default() };
    let is_absent =
        |own: &&String| !own.is_empty() && !tally.any(|v| chosen(v, &alone(own)).is_some());
    // A short export need not have every code that its reading knows.
    let is_checked = !options.is_saved && tally.len() <= MOST_TYPES;
    if let Some(absent) = options.failure_values.iter().filter(|_| is_checked).find(is_absent) {
        let absent = quoted(absent);
        remarks.warnings.push(format!(
            "no row has the --failure-value {absent}; the column {name} holds {tally}"
        ));
    }
    let unchosen = |kind: Kind| {
        let values = tally
            .values()
            .take(MOST_TYPES)
            .filter(|v| *v != OTHERS && chosen(v, options).is_none());
        values.filter(move |value| meanings.get(value) == Some(&kind))
    };
    let resembles_failure = |value: &&str| {
        let words = Words::of(value);
        of_work(value) == Some(Kind::Failure)
            || options
                .failure_values
                .iter()
                .any(|own| words.iter().any(|word| word.len() > 1 && word == fold(own)))
    };
    if let Some(value) = unchosen(Kind::Usage).find(resembles_failure) {
        remarks.warnings.push(format!(
            "the {} rows of type {} count as no failures; if they are, add --type-value {}=failure",
            tally.count(value),
            quoted(value),
            argument(value)
        ));
    }
    let sorts_work = hints::sorts_work(column.name) == Some(Sorting::Surely);
    if let Some(value) = unchosen(Kind::Start).find(|_| sorts_work) {
        remarks.warnings.push(format!(
            "orders of type {} are read as the start of a unit's service; if they are work on it, \
             add --type-value {}=usage",
            quoted(value),
            argument(value)
        ));
    }
}
