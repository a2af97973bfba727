//! Lag, and whether the consumer keeps up, from librdkafka's statistics.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rdkafka::statistics::Partition;

/// How long a message may wait before the consumer counts as behind.
const BEHIND_AFTER: Duration = Duration::from_secs(5);

pub type PartitionName = (String, i32);

/// How far a partition is stored, and where it ends. The end is unknown until the first fetch.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub stored: i64,
    pub end: Option<i64>,
}

impl Span {
    pub fn of(partition: &Partition) -> Self {
        let stored =
            [partition.stored_offset, partition.committed_offset].into_iter().find(|&at| at >= 0);
        Self {
            stored: stored.unwrap_or(0).max(partition.lo_offset),
            end: (partition.ls_offset >= 0).then_some(partition.ls_offset),
        }
    }

    pub fn lag(self) -> Option<i64> {
        Some((self.end? - self.stored).max(0))
    }
}

/// A busy stream always has some lag, so keeping up means reaching the ends seen a moment ago.
#[derive(Default)]
pub struct Progress {
    goal: Option<(Instant, BTreeMap<PartitionName, Span>)>,
    complete_until: Option<Instant>,
}

impl Progress {
    pub fn observe(&mut self, now: Instant, spans: BTreeMap<PartitionName, Span>) {
        let reaches = |goal: &BTreeMap<PartitionName, Span>| {
            spans.iter().all(|(name, span)| {
                goal.get(name).and_then(|goal| goal.end).is_some_and(|end| span.stored >= end)
            })
        };
        match &self.goal {
            _ if reaches(&spans) => self.complete_until = Some(now),
            Some((set, goal)) if reaches(goal) => self.complete_until = Some(*set),
            Some((set, _)) if now - *set < BEHIND_AFTER => return,
            _ => {}
        }
        self.goal = Some((now, spans));
    }

    pub fn is_behind(&self, now: Instant) -> bool {
        self.complete_until.is_none_or(|until| now - until > BEHIND_AFTER)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the consumer is behind after each of these samples, taken a second apart.
    fn behind(samples: impl IntoIterator<Item = (i64, i64)>) -> Vec<bool> {
        let (mut progress, mut now) = (Progress::default(), Instant::now());
        let step = |(stored, end)| {
            now += Duration::from_secs(1);
            progress.observe(now, [(("t".into(), 0), Span { stored, end: Some(end) })].into());
            progress.is_behind(now)
        };
        samples.into_iter().map(step).collect()
    }

    #[test]
    fn a_busy_stream_with_a_short_lag_is_not_behind() {
        assert!(!behind((1..20).map(|s| (s * 100 - 30, s * 100)))[1..].contains(&true));
    }

    #[test]
    fn a_backlog_is_behind_until_it_is_stored() {
        assert_eq!(behind([(0, 900), (500, 900), (900, 900)]), [true, true, false]);
        let stalled = behind(std::iter::once((5, 5)).chain([(5, 6); 7]));
        assert_eq!((stalled[5], stalled[6]), (false, true));
    }
}
