//! A lemon is not also a bad actor. A unit that passes from one to the other keeps its flag, with
//! whatever people have said of it.

use compact_str::CompactString;
use foldhash::HashSet;

use super::standing::StandingFlags;
use crate::policy::flag::FlagKind::{BadActor, Lemon};
use crate::policy::flag::{Change, Flag, Transition};

/// The units that were lemons before this look, or that it has made lemons.
pub fn lemons(transitions: &[Transition], standing: &StandingFlags) -> HashSet<CompactString> {
    let is_new = |t: &&Transition| (t.flag.kind, t.change) == (Lemon, Change::Raised);
    let old = standing.iter().filter(|(_, flag)| flag.kind == Lemon).map(|(unit, _)| unit.into());
    old.chain(transitions.iter().filter(is_new).map(|new| new.unit.clone())).collect()
}

/// Turns each change between the two kinds into a move. `as_bad_actor` gives the flag of a unit
/// that is no longer a lemon, where it could stand as a bad actor.
pub fn settle(
    transitions: &mut Vec<Transition>,
    standing: &StandingFlags,
    as_bad_actor: impl Fn(&str) -> Option<Flag>,
) {
    let mut promoted = HashSet::default();
    for Transition { unit, flag, change } in transitions.iter_mut() {
        let old = |kind| standing.of(unit).iter().find(|flag| flag.kind == kind);
        let moved = match (flag.kind, *change) {
            (Lemon, Change::Raised) => old(BadActor).map(|old| (old, flag.clone())),
            (Lemon, Change::Cleared) => old(Lemon).zip(as_bad_actor(unit)),
            _ => None,
        };
        if let Some((old, mut new)) = moved {
            new.evidence.probability_when_raised = old.evidence.first_probability();
            (*flag, *change) = (new, Change::Moved(old.kind));
            promoted.extend((old.kind == BadActor).then(|| unit.clone()));
        }
    }
    transitions.retain(|t| t.flag.kind != BadActor || !promoted.contains(&t.unit));
}
