//! A list of units beside the list of repairs.

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};

use super::facts::{Facts, UnitKey, Units};
use super::grid::{Place, Row};
use super::mapping::Mapping;
use super::names::loosely;
use super::options::{Field, Options};
use super::remarks::{Remarks, listed};
use super::row::RowReader;
use super::table::Table;
use super::vocabulary::hints;
use crate::event::attributes::Attributes;
use crate::event::draft::{Invalid, check_not_ahead};
use crate::event::limits::quoted;
use crate::event::{DEFAULT_FLEET, Kind};

struct Entry<'a> {
    fleet: Option<CompactString>,
    unit: CompactString,
    facts: Facts,
    attributes: Attributes,
    place: Place<'a>,
}

pub struct Roster<'a> {
    entries: Vec<Entry<'a>>,
    runs_on: bool,
}

impl<'a> Roster<'a> {
    pub fn read(
        mapping: &Mapping,
        reader: &RowReader,
        rows: &[Row<'a>],
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let (mut entries, mut skipped) = (Vec::with_capacity(rows.len()), Vec::new());
        for &row in rows {
            let entry = reader.read(row).and_then(|mut meaning| {
                meaning.draft.kind = Some(Kind::Start);
                let (event, facts) = (meaning.draft.validate()?, meaning.facts);
                let fleet = mapping.of(Field::Fleet).map(|_| event.fleet);
                let (unit, attributes) = (event.unit, event.attributes);
                Ok(Entry { fleet, unit, facts, attributes, place: row.place() })
            });
            // A unit that is on order has not begun to age.
            let is_ahead = |entry: &Entry| {
                let ahead = |now| check_not_ahead("", entry.facts.in_service, now).is_err();
                options.present().is_some_and(ahead)
            };
            // "Depot: North" and "12 vehicles" head and close a report.
            let is_remark = |entry: &Entry| {
                let is_count = entry.unit.split_once(' ').is_some_and(|(count, noun)| {
                    count.parse::<u32>().is_ok() && noun.ends_with('s')
                });
                row.cells().count() == 1
                    && mapping.has_several_columns()
                    && (is_count || entry.unit.contains(": "))
            };
            match entry {
                Ok(entry) if is_remark(&entry) => {
                    skipped.push((row, format!("{} names no unit", quoted(&entry.unit))))
                }
                Ok(entry) if is_ahead(&entry) => {
                    skipped.push((row, "in service in the future".into()))
                }
                Ok(entry) => entries.push(entry),
                Err(cause)
                    if options.skip_invalid
                        || !skipped.is_empty() && remarks.questions.is_some() =>
                {
                    skipped.push((row, cause.0));
                }
                Err(cause) => {
                    remarks.ask(format!("{}: {cause}", row.place()))?;
                    skipped.push((row, cause.0));
                }
            }
        }
        if let Some((row, cause)) = skipped.first() {
            let (count, place) = (skipped.len(), row.place());
            remarks
                .warnings
                .push(format!("rows of the roster left out: {count}; {place}: {cause}"));
        }
        let runs_on = mapping.of(Field::EndAge).is_some_and(|ages| hints::names_present(ages.name));
        Ok(Self { entries, runs_on })
    }

    /// By a unit's loose name, its fleet.
    pub fn fleets(&self) -> HashMap<CompactString, CompactString> {
        self.entries.iter().filter_map(|e| Some((loosely(&e.unit), e.fleet.clone()?))).collect()
    }

    /// Leaves out the units of these loose names.
    pub fn leave_out(&mut self, names: &HashSet<CompactString>) {
        self.entries.retain(|entry| !names.contains(&loosely(&entry.unit)));
    }

    /// Adds what the roster says to `units`, under the names that the events use.
    pub fn join(
        self,
        table: &Table,
        units: &mut Units,
        offsets: &HashMap<UnitKey, f64>,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        // Each unit with events, its failures, and whether the roster has it.
        let mut known: indexmap::IndexMap<UnitKey, (u64, bool), foldhash::fast::RandomState> =
            units.0.keys().map(|key| (key.clone(), (0, false))).collect();
        for event in table.ledger.events().iter().filter(|event| event.kind != Kind::Retract) {
            let own = known.entry((event.fleet.clone(), event.unit.clone())).or_default();
            own.0 += u64::from(event.failures());
        }
        let mut by_name: HashMap<CompactString, Vec<usize>> = HashMap::default();
        known
            .keys()
            .enumerate()
            .for_each(|(i, key)| by_name.entry(loosely(&key.1)).or_default().push(i));
        let spelled: HashSet<_> = self.entries.iter().map(|entry| entry.unit.clone()).collect();
        let fleets: HashSet<_> = known.keys().map(|key| key.0.clone()).collect();
        let sole = match fleets.len() {
            0 => Some(options.fleet.as_deref().map_or(DEFAULT_FLEET, str::trim).into()),
            count => fleets.iter().next().filter(|_| count == 1).cloned(),
        };
        let (mut respelled, mut quiet, mut homeless) = (None, 0, Vec::new());
        for mut entry in self.entries {
            let alike = by_name.get(&loosely(&entry.unit)).map_or(&[][..], Vec::as_slice);
            let alike = alike.iter().filter_map(|&index| Some((index, known.get_index(index)?.0)));
            let alike = alike.filter(|(_, key)| entry.fleet.as_ref().is_none_or(|f| *f == key.0));
            let exact = alike.clone().filter(|(_, key)| key.1 == entry.unit);
            let loose = alike.filter(|(_, key)| !spelled.contains(&key.1));
            let found = match exact.collect::<Vec<_>>()[..] {
                [] => loose.take(1).next(),
                [own] => Some(own),
                _ => {
                    return Err(Invalid(format!(
                        "{}: several fleets have a unit {}; name the roster's fleets with \
                         --roster-column fleet=HEADER",
                        entry.place,
                        quoted(&entry.unit)
                    )));
                }
            };
            let key = match (
                found.map(|(index, key)| (index, key.clone())),
                entry.fleet.or(sole.clone()),
            ) {
                (Some((index, key)), _) => {
                    known[index].1 = true;
                    respelled =
                        respelled.or((key.1 != entry.unit).then(|| (entry.unit, key.1.clone())));
                    key
                }
                (None, Some(fleet)) => {
                    quiet += 1;
                    (fleet, entry.unit)
                }
                (None, None) => {
                    homeless.push(entry.unit);
                    continue;
                }
            };
            let offset = offsets.get(&key).copied().unwrap_or(0.0);
            entry.facts.end_age = entry.facts.end_age.map(|age| age + offset);
            let place = entry.place;
            match units.add(key, entry.facts, place) {
                Ok(unit) => {
                    unit.runs_on |= self.runs_on;
                    unit.attributes = unit.attributes.merged(&entry.attributes);
                }
                Err(cause) if options.skip_invalid => {
                    remarks.warnings.push(format!("skipped {place}: {cause}"))
                }
                Err(cause) => remarks.ask(format!("{place}: {cause}"))?,
            }
        }
        remarks.notes.push(format!("units that the roster adds, without events: {quiet}"));
        if let Some((listed, used)) = respelled {
            let (listed, used) = (quoted(&listed), quoted(&used));
            remarks
                .notes
                .push(format!("names such as the roster's {listed} and {used} are matched"));
        }
        if !homeless.is_empty() {
            remarks.ask(format!(
                "the events are of several fleets, and nothing says to which the roster's units \
                 without events belong, such as {}; name its column with --roster-column fleet=HEADER",
                listed(homeless.iter().take(3))
            ))?;
        }
        let lacking: Vec<_> = known.iter().filter(|(_, own)| !own.1).collect();
        if !lacking.is_empty() {
            remarks.warnings.push(format!(
                "units that have rows and are not in the roster: {}, with {} failures: {}",
                lacking.len(),
                lacking.iter().map(|(_, own)| own.0).sum::<u64>(),
                listed(lacking.iter().map(|(key, _)| &key.1))
            ));
        }
        Ok(())
    }
}
