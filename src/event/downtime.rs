//! One unit's time out of service, in which repairs that overlap count once.
//!
//! `store/survey/mode_totals.rs` does the same in SQL.

use std::collections::BTreeMap;

use super::Event;
use super::stamp::{DAY, HOUR};

/// A repair's downtime.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spell {
    /// In microseconds. Without a time, a repair overlaps no other.
    from: Option<i64>,
    hours: f64,
}

impl Spell {
    /// One that overlaps no other, so that a [`Tally`] of such is a plain sum.
    pub fn apart(hours: f64) -> Self {
        Self { from: None, hours }
    }

    /// An order that does not depend on that of arrival.
    pub fn key(&self) -> (Option<i64>, u64) {
        (self.from, self.hours.to_bits())
    }

    fn length(self) -> i64 {
        (self.hours * HOUR as f64).round() as i64
    }
}

/// The spell of each of a unit's repairs, which begins at its time. A bare date leaves the hour
/// open, so that date's repairs follow one another for as long as they fit into it.
pub fn spells(repairs: &[&Event]) -> Vec<Spell> {
    let hours = |at: usize| repairs[at].downtime_hours.unwrap_or(0.0);
    let mut spells = Vec::from_iter((0..repairs.len()).map(|at| Spell::apart(hours(at))));
    let mut dated: Vec<_> =
        (0..repairs.len()).filter_map(|at| Some((repairs[at].stamp()?, at))).collect();
    dated.sort_unstable_by(|a, b| {
        let rest = |at: usize| (hours(at).to_bits(), repairs[at].age.map(f64::to_bits));
        (a.0, rest(a.1)).cmp(&(b.0, rest(b.1)))
    });
    let mut before = None;
    let mut clock_changes = 0;
    for together in dated.chunk_by(|a, b| a.0 == b.0) {
        let (stamp, mut taken) = (together[0].0, 0_i64);
        // A day of 23 hours must not make whole days overlap.
        if let Some(before) = before.replace(stamp).filter(|b| b.is_date() && stamp.is_date()) {
            clock_changes += stamp.clock_change_since(before);
        }
        for &(_, at) in together {
            let length = spells[at].length();
            let wait = if stamp.is_date() { taken.min((DAY - length).max(0)) } else { 0 };
            spells[at].from = Some(stamp.microsecond + clock_changes + wait);
            taken = taken.saturating_add(length);
        }
    }
    spells
}

/// The hours that a unit was out of service for these repairs. `None` where none states any.
pub fn hours(repairs: &[&Event]) -> Option<f64> {
    if let [only] = repairs {
        return only.downtime_hours;
    }
    repairs.iter().find_map(|event| event.downtime_hours)?;
    let mut spells = spells(repairs);
    spells.sort_unstable_by_key(Spell::key);
    let mut tally = Tally::default();
    spells.into_iter().for_each(|spell| tally.add(spell));
    Some(tally.total())
}

/// The total of a run of spells that grows at one end and shrinks at the other. Each moment belongs
/// to the last spell added that covers it, so the oldest takes away only what no other has.
#[derive(Debug, Default)]
pub struct Tally {
    /// Disjoint, by beginning: the end, and the spell that has it.
    pieces: BTreeMap<i64, (i64, usize)>,
    /// The hours that each spell has.
    shares: Vec<f64>,
    dropped: usize,
    hours: f64,
}

impl Tally {
    pub fn add(&mut self, spell: Spell) {
        if let Some(from) = spell.from.filter(|_| spell.length() > 0) {
            let to = from.saturating_add(spell.length());
            self.take_over(from, to);
            self.pieces.insert(from, (to, self.shares.len()));
        }
        self.shares.push(spell.hours);
        self.hours += spell.hours;
    }

    fn take_over(&mut self, from: i64, to: i64) {
        while let Some((&begin, &(end, owner))) =
            self.pieces.range(..to).next_back().filter(|(_, piece)| piece.0 > from)
        {
            self.pieces.remove(&begin);
            self.pieces.extend((begin < from).then_some((begin, (from, owner))));
            self.pieces.extend((end > to).then_some((to, (end, owner))));
            if owner >= self.dropped {
                let shared = end.min(to).abs_diff(begin.max(from)) as f64 / HOUR as f64;
                self.shares[owner] -= shared;
                self.hours -= shared;
            }
        }
    }

    pub fn drop_oldest(&mut self) {
        self.hours -= self.shares[self.dropped];
        self.dropped += 1;
    }

    pub fn total(&self) -> f64 {
        self.hours
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::event::Kind;
    use crate::event::stamp::tests::at;
    use crate::testing::seeded;

    #[test]
    fn repairs_overlap_only_where_their_times_say_so() {
        let cases: [(&[(&str, f64)], f64); 7] = [
            (&[("2024-03-01", 384.0), ("2024-03-02", 360.0)], 384.0),
            (&[("2024-03-01T10:00", 4.0), ("2024-03-01T12:00", 4.0)], 6.0),
            (&[("2024-03-01", 4.0), ("2024-03-01", 4.0)], 8.0),
            (&[("2024-03-01", 20.0), ("2024-03-01", 20.0)], 24.0),
            (&[("2024-03-01", 48.0), ("2024-03-01", 4.0)], 48.0),
            (&[("2024-03-31T00:00+01:00", 24.0), ("2024-04-01T00:00+02:00", 24.0)], 48.0),
            (&[("", 48.0), ("", 4.0), ("2024-03-01", 1.0)], 53.0),
        ];
        for (repairs, expected) in cases {
            let events = Vec::from_iter(repairs.iter().map(|&(time, hours)| Event {
                downtime_hours: Some(hours),
                ..if time.is_empty() { Event::default() } else { at(Kind::Failure, time) }
            }));
            assert_eq!(hours(&Vec::from_iter(&events)), Some(expected), "{repairs:?}");
            assert_eq!(hours(&Vec::from_iter(events.iter().rev())), Some(expected));
        }
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_moving_tally_is_the_count_of_the_hours_covered(
            spans in prop::collection::vec((0..40i64, 0..12i64), 1..20),
            width in 1..6usize,
        ) {
            let mut tally = Tally::default();
            for (last, &(from, length)) in spans.iter().enumerate() {
                tally.add(Spell { from: Some(from * HOUR), hours: length as f64 });
                if last >= width {
                    tally.drop_oldest();
                }
                let kept = &spans[(last + 1).saturating_sub(width)..=last];
                let covered = (0..60).filter(|h| kept.iter().any(|&(f, l)| (f..f + l).contains(h)));
                prop_assert_eq!(tally.total(), covered.count() as f64);
            }
        }
    }
}
