//! What columns say of a unit as a whole.

use compact_str::CompactString;
use indexmap::IndexMap;
use jiff::Timestamp;

use super::grid::Place;
use crate::event::attributes::Attributes;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// A fleet and a unit.
pub type UnitKey = (CompactString, CompactString);

/// What one row says.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Facts {
    pub in_service: Option<Timestamp>,
    pub retired: Option<Timestamp>,
    /// Those that the two dates state, in minutes.
    pub offsets: [i16; 2],
    pub entry_age: Option<f64>,
    pub end_age: Option<f64>,
    /// Its status is that of a unit that has left the fleet.
    pub is_gone: bool,
}

impl Facts {
    pub fn bounds_exposure(&self) -> bool {
        self.in_service.or(self.retired).is_some() || self.entry_age.or(self.end_age).is_some()
    }

    fn check(&self) -> Result<(), Invalid> {
        for (name, age) in [("entry_age", self.entry_age), ("end_age", self.end_age)] {
            if let Some(age) = age.filter(|age| !age.is_finite() || *age < 0.0) {
                return Err(Invalid(format!("{name} {age:?} is no age")));
            }
        }
        match self.in_service.zip(self.retired).filter(|(start, end)| end < start) {
            Some((start, end)) => {
                Err(Invalid(format!("retired {end} is before in_service {start}")))
            }
            None => Ok(()),
        }
    }
}

/// What all of a unit's rows say.
#[derive(Debug, Clone, Default)]
pub struct Unit {
    pub facts: Facts,
    /// From the rows that only list the unit.
    pub attributes: Attributes,
    /// The ages from which and to which its rows observed it, where each gives both.
    pub spans: Vec<(f64, f64)>,
    /// Its `end_age` is a reading of a unit that runs on, and not the end of its record.
    pub runs_on: bool,
    /// The line of a row that only lists it.
    pub listed_on: Option<usize>,
    /// Some row has both its facts and an event.
    pub has_dated_rows: bool,
    /// The row that first named it.
    pub place: CompactString,
}

#[derive(Debug, Default)]
pub struct Units(pub IndexMap<UnitKey, Unit, foldhash::fast::RandomState>);

impl Units {
    pub fn add(&mut self, key: UnitKey, facts: Facts, place: Place) -> Result<&mut Unit, Invalid> {
        facts.check()?;
        let first = || Unit { place: compact_str::format_compact!("{place}"), ..Unit::default() };
        let name = key.1.clone();
        let unit = self.0.entry(key).or_insert_with(first);
        let known = &mut unit.facts;
        let dates = [
            ("in_service", known.in_service, facts.in_service),
            ("retired", known.retired, facts.retired),
        ];
        if let Some((field, ..)) = dates.iter().find(|d| d.1.zip(d.2).is_some_and(|(a, b)| a != b))
        {
            let (name, place) = (quoted(&name), &unit.place);
            return Err(Invalid(format!("unit {name} has another {field} on {place}")));
        }
        *known = Facts {
            in_service: known.in_service.or(facts.in_service),
            retired: known.retired.or(facts.retired),
            offsets: [0, 1]
                .map(|i| if known.offsets[i] == 0 { facts.offsets[i] } else { known.offsets[i] }),
            entry_age: known.entry_age.into_iter().chain(facts.entry_age).reduce(f64::min),
            end_age: known.end_age.into_iter().chain(facts.end_age).reduce(f64::max),
            is_gone: known.is_gone || facts.is_gone,
        };
        Ok(unit)
    }
}
