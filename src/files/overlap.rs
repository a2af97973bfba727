//! Exports overlap, so a row counts as often as the one table that has it most often.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use crate::event::Event;

/// Rows are compared by what is read from them, since formats spell it in different ways.
#[derive(Default)]
pub struct Overlap<'r> {
    /// By a row's content: the last table that had it, how often, and how often it has counted.
    seen: HashMap<[u64; 2], (&'r str, u32, u32)>,
}

impl<'r> Overlap<'r> {
    /// Whether an earlier table than the one of this label has given the row.
    pub fn repeats(
        &mut self,
        label: &'r str,
        event: &Event,
        order: Option<&str>,
        day: Option<f64>,
    ) -> bool {
        let Event { fleet, unit, kind, time, id, count, mode, target, .. } = event;
        let amounts =
            [event.age, event.cost, event.downtime_hours, day].map(|n| n.map(f64::to_bits));
        let content = (fleet, unit, kind, time, id, count, mode, target, amounts, order);
        let key = [1, 2].map(|seed| FixedState::with_seed(seed).hash_one(content));
        let (latest, here, most) = self.seen.entry(key).or_insert((label, 0, 0));
        *here = if *latest == label { *here + 1 } else { 1 };
        *latest = label;
        let is_repeat = *here <= *most;
        *most = (*most).max(*here);
        is_repeat
    }
}
