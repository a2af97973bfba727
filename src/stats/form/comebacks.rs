//! How often a fleet's repairs come back, and how soon.

use serde::{Deserialize, Serialize};

use super::Track;
use super::incidents::Merging;

/// The window is halved this many times. Quicker comebacks are all counted with the quickest.
const HALVINGS: usize = 12;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Comebacks {
    pub failures_per_incident: f64,
    window: f64,
    /// The share of repairs that come back, but only after each part of the window: the whole,
    /// a half, a quarter and so on.
    later_than: [f64; HALVINGS + 1],
}

impl Comebacks {
    pub fn of(tracks: &[Track], merging: &Merging) -> Self {
        let (mut incidents, mut comebacks, mut repairs) = (0, 0, 0.0);
        let mut later_than = [0.0; HALVINGS + 1];
        for track in tracks {
            let tally = merging.tally(track);
            (incidents, comebacks) = (incidents + tally.incidents, comebacks + tally.comebacks);
            for mark in track.trail.marks() {
                repairs += f64::from(mark.count);
                if mark.follows_within(merging.window) {
                    let halvings = (merging.window / mark.gap).log2().max(0.0) as usize;
                    let longer = later_than.iter_mut().skip(halvings.saturating_add(1));
                    longer.for_each(|count| *count += f64::from(mark.count));
                }
            }
        }
        Self {
            failures_per_incident: 1.0 + comebacks as f64 / incidents.max(1) as f64,
            window: merging.window,
            later_than: later_than.map(|count| count / f64::max(repairs, 1.0)),
        }
    }

    /// The chance that the unit's last repair, which has held so far, comes back within `period`.
    pub fn due(&self, track: &Track, period: f64) -> f64 {
        let Some(held) = track.trail.last().map(|last| track.unit.end - last) else { return 0.0 };
        let (all, still) = (self.later_than[HALVINGS], self.after(held));
        (still - self.after(held + period)) / (1.0 - all + still)
    }

    /// The share of repairs that come back after more than this wait.
    fn after(&self, wait: f64) -> f64 {
        if wait >= self.window {
            return 0.0;
        }
        let halvings = (self.window / wait).log2().min(HALVINGS as f64);
        let below = (halvings as usize).min(HALVINGS - 1);
        let [first, second] = [below, below + 1].map(|at| self.later_than[at]);
        first + (halvings - below as f64) * (second - first)
    }
}
