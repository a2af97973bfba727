//! The flags that stand in a fleet.

use compact_str::CompactString;
use foldhash::HashMap;

use crate::policy::flag::{Change, Flag, FlagKind, Transition};

#[derive(Debug, Default)]
pub struct StandingFlags {
    /// Each unit's, in order of kind and rule.
    flags: HashMap<CompactString, Vec<Flag>>,
    counts: [u64; FlagKind::ALL.len()],
}

impl StandingFlags {
    pub fn of(&self, unit: &str) -> &[Flag] {
        self.flags.get(unit).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, unit: &str, kind: FlagKind) -> bool {
        self.of(unit).iter().any(|flag| flag.kind == kind)
    }

    pub fn count(&self, kind: FlagKind) -> u64 {
        self.counts[kind as usize]
    }

    pub fn flagged_units(&self) -> usize {
        self.flags.len()
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Flag)> {
        self.flags.iter().flat_map(|(unit, flags)| flags.iter().map(|flag| (unit.as_str(), flag)))
    }

    pub fn apply(&mut self, Transition { unit, flag, change }: &Transition) {
        let flags = self.flags.entry(unit.clone()).or_default();
        let count = &mut self.counts[flag.kind as usize];
        let place = flags.binary_search_by_key(&(flag.kind, &flag.rule), |f| (f.kind, &f.rule));
        match (change, place) {
            (Change::Cleared, Ok(place)) => {
                flags.remove(place);
                *count -= 1;
            }
            (Change::Cleared, Err(_)) => {}
            (_, Ok(place)) => flags[place] = flag.clone(),
            (_, Err(place)) => {
                flags.reserve_exact(1);
                flags.insert(place, flag.clone());
                *count += 1;
            }
        }
        if flags.is_empty() {
            self.flags.remove(unit);
        }
    }
}
