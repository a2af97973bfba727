//! This copy's lease: what it makes of each heartbeat's answer, and its fair share of the fleets.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::store::Fleet;
use crate::store::leases::{Census, CopyId, Ownership};

/// Kafka's default session timeout, after which a silent copy's partitions have a new reader.
const PARTITIONS_MOVE: Duration = Duration::from_secs(45);

/// Replaced, never changed, so that a new list shows by its address.
pub type Owned = Arc<Vec<(Fleet, Ownership)>>;

#[derive(Clone)]
pub struct Lease {
    pub copy: CopyId,
    pub census: Census,
    pub owned: Owned,
}

/// What the heartbeat remembers between beats.
#[derive(Default)]
pub struct Standing {
    copy: Option<CopyId>,
    silence_seen: Option<Instant>,
    /// `None` when a change of it may or may not have committed.
    pub owned: Option<Owned>,
}

impl Standing {
    /// `None` when this copy has to join first.
    pub fn copy(&self) -> Option<CopyId> {
        self.copy
    }

    /// Takes the answer to a heartbeat, and gives the census to act on. No census means that the
    /// lease is lost.
    pub fn hear(
        &mut self,
        copy: CopyId,
        answer: Option<Census>,
        began: Instant,
        now: Instant,
    ) -> Option<Census> {
        let Some(mut census) = answer else {
            *self = Self::default();
            return None;
        };
        self.copy = Some(copy);
        self.silence_seen = census.silent.then_some(began).or(self.silence_seen);
        census.behind |= self.silence_seen.is_some_and(|seen| now - seen < PARTITIONS_MOVE);
        Some(census)
    }
}

/// How many fleets a copy that owns this many should claim, or if negative release.
pub fn room(census: Census, owned: usize) -> i64 {
    let share = (i64::from(census.fleets) + census.copies - 1) / census.copies;
    share - owned as i64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time_source::{ManualTime, TimeSource};

    const CALM: Census =
        Census { copies: 2, behind: false, silent: false, publisher: None, fleets: 5 };
    const SILENT: Census = Census { silent: true, ..CALM };

    /// Whether the copies count as behind after each of these answers, given at these seconds.
    fn behind<const N: usize>(answers: [(u64, Census); N]) -> [bool; N] {
        let (mut standing, start) = (Standing::default(), ManualTime::new().instant());
        answers.map(|(second, census)| {
            let now = start + Duration::from_secs(second);
            standing.hear(7, Some(census), now, now).unwrap().behind
        })
    }

    #[test]
    fn a_silent_copy_counts_as_behind_until_45_s_after_it_was_last_seen_so() {
        let answers = [(0, CALM), (1, SILENT), (6, SILENT), (7, CALM), (50, CALM), (51, CALM)];
        assert_eq!(behind(answers), [false, true, true, true, true, false]);
    }

    #[test]
    fn a_copy_that_says_it_is_behind_counts_so_only_while_it_says_it() {
        assert_eq!(behind([(0, Census { behind: true, ..CALM }), (1, CALM)]), [true, false]);
    }

    #[test]
    fn a_copy_that_lost_its_lease_forgets_its_fleets_and_joins_anew() {
        let (mut standing, now) = (Standing::default(), ManualTime::new().instant());
        standing.hear(7, Some(CALM), now, now);
        standing.owned = Some(Owned::default());
        assert_eq!(standing.copy(), Some(7));
        assert!(standing.hear(7, None, now, now).is_none());
        assert_eq!((standing.copy(), standing.owned.is_some()), (None, false));
    }

    #[test]
    fn fleets_are_shared_evenly_with_none_left_over() {
        assert_eq!([0, 3, 5].map(|owned| room(CALM, owned)), [3, 0, -2]);
        assert_eq!(room(Census { fleets: 4, ..CALM }, 0), 2);
        assert_eq!(room(Census { copies: 1, ..CALM }, 3), 2);
    }
}
