//! The window within which a failure belongs to the one before, learned from a fleet's gaps.
//!
//! Each window on the grid is tried: the gaps within it are counted, beside those that chance
//! would give at each unit's own rate of incidents. Bad units, which have short gaps of every
//! length, therefore show no excess. Bursts and comebacks do.

use rayon::prelude::*;

use super::{Scale, Track};
use crate::stats::trail::gap_class;
use crate::stats::unit::quantile::poisson_tails;

/// The windows tried: a million to one, as from a week to under a second.
const WINDOWS: usize = 21;
/// A longer window would blur the changes in a unit's rate,
const GREATEST_PART_OF_RECORD: f64 = 1.0 / 50.0;
/// or join many failures by chance.
const GREATEST_PART_OF_GAP: f64 = 1.0 / 4.0;
/// The gaps within a window must be this many times what chance gives. A rate that wanders, wears
/// or is mended gives up to about twice.
const EXCESS: f64 = 3.0;
/// And that surely, since the window is learned again at every look.
const LEVEL: f64 = 1e-3;
/// The longer half of the window must have an excess of its own, or the window would grow on the
/// strength of much shorter gaps.
const OUTER_EXCESS: f64 = 1.5;
/// That need only be likely.
const OUTER_LEVEL: f64 = 0.2;
/// No unit adds more gaps than this many times its own chance gives, and this many more. One that
/// has gone very bad would otherwise set the window, and pass for a few long incidents.
const MOST_SAY: [f64; 2] = [10.0, 3.0];
/// One unit's burst is lost among a large fleet's gaps, and sets the window alone where it has this
/// excess, which a unit that ran hot for a twentieth of its life stays under,
const BURST_EXCESS: f64 = 20.0;
/// over at least this many gaps,
const BURST_GAPS: f64 = 4.0;
/// that fill at most this part of its record, since a unit that has always failed so has no burst,
const BURST_FILLS: f64 = 1.0 / 3.0;
/// and last at most this part of the usual gap, since one that goes on for longer has gone bad,
const BURST_LASTS: f64 = 1.0 / 10.0;
/// at a level that allows for a million units,
const BURST_LEVEL: f64 = 1e-8;
/// and at a window within these parts of the usual record and of the usual gap.
const BURST_PARTS: [f64; 2] = [1.0 / 100.0, 1.0 / 50.0];
/// Added to what chance gives, so that one or two close pairs in a quiet fleet prove nothing.
const LEAST_EXPECTED: f64 = 0.05;
const CHUNK: usize = 4096;

/// For one window: the gaps within it, and those within its longer half.
#[derive(Debug, Clone, Copy, Default)]
struct Gaps {
    seen: f64,
    expected: f64,
    outer_seen: f64,
    outer_expected: f64,
    /// Of one unit: the time that those gaps fill, and its part of the record.
    time: f64,
    filled: f64,
}

impl Gaps {
    fn exceed(&self, excess: f64, level: f64) -> bool {
        let beyond = |seen: f64, mean: f64, level: f64| {
            seen > mean && poisson_tails(mean + LEAST_EXPECTED, seen as u64).upper < level
        };
        beyond(self.seen, excess * self.expected, level)
            && beyond(self.outer_seen, OUTER_EXCESS * self.outer_expected, OUTER_LEVEL)
    }

    fn capped(self) -> Self {
        let cap = |seen: f64, expected: f64| seen.min(MOST_SAY[0] * expected + MOST_SAY[1]);
        let outer_seen = cap(self.outer_seen, self.outer_expected);
        Self { seen: cap(self.seen, self.expected), outer_seen, ..self }
    }

    fn add(&mut self, other: &Self) {
        self.seen += other.seen;
        self.expected += other.expected;
        self.outer_seen += other.outer_seen;
        self.outer_expected += other.outer_expected;
    }
}

/// The windows that a fleet may have, from the least.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    first_class: i16,
    windows: [f64; WINDOWS],
    greatest_for_burst: f64,
    longest_burst: f64,
}

impl Grid {
    pub fn new(scale: Scale) -> Self {
        let most = (GREATEST_PART_OF_RECORD * scale.record).min(GREATEST_PART_OF_GAP * scale.gap);
        let first_class = gap_class(most).saturating_sub(WINDOWS as i16);
        let window = |step: usize| (f64::from(first_class) + step as f64).exp2();
        let greatest_for_burst = (BURST_PARTS[0] * scale.record).min(BURST_PARTS[1] * scale.gap);
        let (windows, longest_burst) = (std::array::from_fn(window), BURST_LASTS * scale.gap);
        Self { first_class, windows, greatest_for_burst, longest_burst }
    }

    /// The fleet's window, or 0 where its failures come singly.
    pub fn learn(&self, tracks: &[Track]) -> f64 {
        let part = |tracks: &[Track]| {
            let (mut sums, mut burst) = ([Gaps::default(); WINDOWS], 0.0f64);
            for gaps in tracks.iter().filter_map(|track| self.gaps(track)) {
                sums.iter_mut().zip(&gaps).for_each(|(sum, own)| sum.add(&own.capped()));
                burst = burst.max(self.of_burst(&gaps));
            }
            (sums, burst)
        };
        let parts: Vec<_> = tracks.par_chunks(CHUNK).map(part).collect();
        let (mut sums, mut burst) = ([Gaps::default(); WINDOWS], 0.0f64);
        for (part, its_burst) in parts {
            sums.iter_mut().zip(&part).for_each(|(sum, part)| sum.add(part));
            burst = burst.max(its_burst);
        }
        self.greatest(&sums, |gaps| gaps.exceed(EXCESS, LEVEL)).max(burst)
    }

    pub fn could_burst(track: &Track) -> bool {
        track.trail.latest().len() as f64 > BURST_GAPS
    }

    /// The window that this unit's bursts would set alone.
    pub fn of_unit(&self, track: &Track) -> f64 {
        self.gaps(track).map_or(0.0, |gaps| self.of_burst(&gaps))
    }

    fn of_burst(&self, gaps: &[Gaps; WINDOWS]) -> f64 {
        let narrow = &gaps[..self.windows.partition_point(|&w| w <= self.greatest_for_burst)];
        let is_burst = |gaps: &Gaps| {
            gaps.seen >= BURST_GAPS
                && gaps.filled <= BURST_FILLS
                && gaps.time <= self.longest_burst
                && gaps.seen > BURST_EXCESS * gaps.expected
                && gaps.outer_seen > BURST_EXCESS * gaps.outer_expected
                && poisson_tails(gaps.expected + LEAST_EXPECTED, gaps.seen as u64).upper
                    < BURST_LEVEL
        };
        self.greatest(narrow, is_burst)
    }

    fn greatest(&self, gaps: &[Gaps], holds: impl Fn(&Gaps) -> bool) -> f64 {
        gaps.iter().rposition(holds).map_or(0.0, |step| self.windows[step])
    }

    /// `None` for a unit with no gap.
    fn gaps(&self, track: &Track) -> Option<[Gaps; WINDOWS]> {
        if track.trail.latest().len() < 2 {
            return None;
        }
        // The count and the length of the gaps that each window is the first to hold.
        let (mut classes, mut incidents) = ([(0.0, 0.0); WINDOWS], 0.0);
        for mark in track.trail.marks() {
            let (count, step) = (f64::from(mark.count), gap_class(mark.gap));
            incidents += count;
            let step = step.saturating_sub(self.first_class).max(0) as usize;
            if let Some(class) = classes.get_mut(step) {
                *class = (class.0 + count, class.1 + count * mark.gap);
            }
        }
        let (length, mut seen, mut merged_time) = (track.length(), 0.0, 0.0);
        (length > 0.0).then(|| {
            std::array::from_fn(|step| {
                let ((outer_seen, time), window) = (classes[step], self.windows[step]);
                (seen, merged_time) = (seen + outer_seen, merged_time + time);
                incidents -= outer_seen;
                let live = (length - merged_time - incidents * window).max(length / 5.0);
                // The rate of the incidents other than a given one.
                let load = ((incidents - 1.0).max(0.0) * (window / live)).min(20.0);
                let half = (load / 2.0).exp_m1();
                let expected = incidents * half * (half + 2.0);
                Gaps {
                    seen,
                    expected,
                    outer_seen,
                    outer_expected: incidents * half,
                    time: merged_time,
                    filled: merged_time / length,
                }
            })
        })
    }
}
