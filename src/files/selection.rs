//! `--where`, over the events and the roster together, and what it costs in exposure.

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};

use super::filter::Condition;
use super::grid::Row;
use super::names::loosely;
use super::remarks::{Remarks, listed};
use super::row::RowReader;
use super::stack::Heading;
use super::vocabulary::fold;

/// The conditions on the events, and those on the roster. "Status" may head a column of each, so
/// its values tell which is meant.
pub fn split(
    conditions: &[Condition],
    events: (&Heading, &[Row]),
    roster: Option<(&Heading, &[Row])>,
) -> (Vec<Condition>, Vec<Condition>) {
    // Whether the table has the column, and then whether it has one of the values named for it.
    let fit = |condition: &Condition, (heading, rows): (&Heading, &[Row])| {
        let column = heading.named(&condition.header).ok()?;
        let mut own = conditions.iter().filter(|c| fold(&c.header) == fold(&condition.header));
        Some(own.any(|own| rows.iter().any(|&row| own.names(column.text(row)))))
    };
    let (mut of_events, mut of_roster) = (Vec::new(), Vec::new());
    for condition in conditions {
        let in_roster = roster.and_then(|roster| fit(condition, roster));
        let in_events = if in_roster.is_some() { fit(condition, events) } else { Some(true) };
        of_events.extend((in_events >= in_roster).then(|| condition.clone()));
        of_roster
            .extend((in_roster > in_events || in_roster == Some(true)).then(|| condition.clone()));
    }
    (of_events, of_roster)
}

/// The loose names of the units that `--where` is about, where it picks whole units. Where it
/// picks among a unit's rows, warns of the exposure that goes with them.
pub fn removed_units(
    reader: &RowReader,
    (kept, removed): (&[Row], &[Row]),
    has_exposure: bool,
    remarks: &mut Remarks,
) -> HashSet<CompactString> {
    if removed.is_empty() {
        return HashSet::default();
    }
    let greatest_ages = |rows: &[Row]| {
        let mut ages: HashMap<CompactString, Option<f64>> = HashMap::default();
        for (unit, age) in
            rows.iter().filter_map(|&row| Some((reader.unit_of(row)?, reader.age_of(row))))
        {
            let greatest = ages.entry(unit).or_default();
            *greatest = greatest.or(age).map(|greatest| greatest.max(age.unwrap_or(0.0)));
        }
        ages
    };
    let (kept_ages, removed_ages) = (greatest_ages(kept), greatest_ages(removed));
    if removed_ages.keys().all(|unit| !kept_ages.contains_key(unit)) {
        let repeats = kept.len() + removed.len() - kept_ages.len() - removed_ages.len();
        // With few rows to a unit, a choice among rows takes whole units by chance.
        let is_shown = repeats >= 3 && removed.len() > removed_ages.len();
        return removed_ages.keys().filter(|_| is_shown).map(|unit| loosely(unit)).collect();
    }
    let is_cut = |(unit, age): &(&CompactString, &Option<f64>)| {
        kept_ages.get(*unit).is_none_or(|own| own < *age)
    };
    let mut cut: Vec<_> = removed_ages.iter().filter(is_cut).map(|(unit, _)| unit).collect();
    cut.sort_unstable();
    if !cut.is_empty() && !has_exposure {
        remarks.warnings.push(format!(
            "units that lose their latest reading or their only rows to --where, and with them \
             time without failures: {}, such as {}; if those rows are planned work, name them with \
             --planned instead",
            cut.len(),
            listed(cut.iter().take(3))
        ));
    }
    HashSet::default()
}
