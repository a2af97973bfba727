//! How often a fleet's repairs come back, and how soon.

use serde::{Deserialize, Serialize};

use super::Track;
use super::incidents::Merging;
use super::slices::LEAST_LIVE;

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
    /// A new fault that falls within the window by chance is no comeback.
    pub fn of(tracks: &[Track], merging: &Merging) -> Self {
        let (mut failures, mut faults, mut repairs) = (0.0, 0.0, 0.0);
        let (mut later_than, window) = ([0.0; HALVINGS + 1], merging.window);
        for track in tracks.iter().filter(|track| track.unit.timed > 0) {
            let (mut own_repairs, mut dead) = (0.0, 0.0);
            for mark in track.trail.marks() {
                let count = f64::from(mark.count);
                (own_repairs, dead) = (own_repairs + count, dead + count * mark.gap.min(window));
                if mark.follows_within(window) {
                    let halvings = (window / mark.gap).log2().max(0.0) as usize;
                    let longer = later_than.iter_mut().skip(halvings.saturating_add(1));
                    longer.for_each(|later| *later += count);
                }
            }
            let tally = merging.tally(track);
            let (incidents, comebacks) = (tally.incidents as f64, tally.comebacks as f64);
            let live = (track.length() - dead).max(LEAST_LIVE * track.length());
            let rate = if live > 0.0 { (incidents - 1.0).max(0.0) / live } else { 0.0 };
            for (later, halvings) in later_than.iter_mut().zip(0..) {
                *later -= rate * dead * (1.0 - 0.5f64.powi(halvings));
            }
            (failures, faults) = (failures + incidents + comebacks, faults + incidents);
            (faults, repairs) = (faults + (rate * dead).min(comebacks), repairs + own_repairs);
        }
        let mut most = 0.0;
        Self {
            failures_per_incident: (failures / f64::max(faults, 1.0)).max(1.0),
            window,
            later_than: later_than.map(|count| {
                most = f64::max(most, count / f64::max(repairs, 1.0));
                most
            }),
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
