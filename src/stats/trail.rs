//! When a unit failed, in bounded space: its latest failure ages, and a histogram of the rest.
//!
//! It is a function of the set of ages alone, and a stored format. Older ages are filed by where
//! they lie and by the gap before them, both on grids of powers of 2. So the incidents at any
//! window on that grid can be counted exactly, long after the ages themselves are gone.

use serde::{Deserialize, Serialize};

/// The distinct ages that are kept as they are.
const EXACT_AGES: usize = 32;
/// Bins are widened until the older ages occupy no more than this many.
const MOST_BINS: usize = 24;
/// An age lies at most this many doublings above the width of a bin.
const FINEST: i16 = 24;
/// The class of the gap before a first failure.
const NO_GAP: i16 = i16::MAX;
/// Gaps are differences of rounded ages, and one of exactly a day must not pass for more.
const ROUNDING: f64 = 1.0 - 1e-9;

/// The distinct ages, above 0, of one life's timed failures.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Trail {
    /// In order.
    latest: Vec<f64>,
    earlier: Option<Box<Histogram>>,
}

/// The age precedes those that are kept, so the trail must be made again from all of them.
#[derive(Debug, PartialEq)]
pub struct TooEarly;

/// Failure ages that lie between `from` and `to`, which are equal where the age is known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mark {
    pub from: f64,
    pub to: f64,
    pub count: u32,
    /// From the failure before each, to within a factor of 1.42. Infinite for the first.
    pub gap: f64,
}

impl Mark {
    /// Whether each comes within `window` of the failure before it.
    pub fn follows_within(&self, window: f64) -> bool {
        is_within(self.gap, window)
    }
}

pub fn is_within(gap: f64, window: f64) -> bool {
    gap * ROUNDING <= window
}

/// The exponent of the least power of 2 that `gap` is within.
pub fn gap_class(gap: f64) -> i16 {
    (gap * ROUNDING).log2().ceil() as i16
}

fn usual_gap(class: i16) -> f64 {
    (f64::from(class) - 0.5).exp2()
}

impl Trail {
    /// From ages in any order.
    pub fn of(mut ages: Vec<f64>) -> Self {
        ages.sort_unstable_by(f64::total_cmp);
        ages.dedup();
        let (earlier, latest) = ages.split_at(ages.len().saturating_sub(EXACT_AGES));
        let mut trail = Self { latest: latest.to_vec(), earlier: None };
        earlier.iter().for_each(|&age| trail.file(age));
        trail
    }

    /// Whether [`Trail::add`] would take this age.
    #[cfg(test)]
    pub fn takes(&self, age: f64) -> bool {
        self.earlier.as_ref().is_none_or(|earlier| age >= earlier.last)
    }

    /// On `Err` the trail is unchanged.
    pub fn add(&mut self, age: f64) -> Result<(), TooEarly> {
        if let Some(earlier) = self.earlier.as_ref().filter(|earlier| age <= earlier.last) {
            return if age == earlier.last { Ok(()) } else { Err(TooEarly) };
        }
        if let Err(at) = self.latest.binary_search_by(|known| known.total_cmp(&age)) {
            self.latest.insert(at, age);
        }
        if self.latest.len() > EXACT_AGES {
            let oldest = self.latest.remove(0);
            self.file(oldest);
        }
        Ok(())
    }

    fn file(&mut self, age: f64) {
        let gap = self.earlier.as_ref().map_or(NO_GAP, |earlier| gap_class(age - earlier.last));
        self.earlier.get_or_insert_with(Box::default).push(age, gap);
    }

    pub fn last(&self) -> Option<f64> {
        self.latest.last().copied()
    }

    /// The ages that are known exactly, in order.
    pub fn latest(&self) -> &[f64] {
        &self.latest
    }

    /// Every distinct age, in order of place.
    pub fn marks(&self) -> impl Iterator<Item = Mark> + Clone + '_ {
        let filed = self.earlier.as_ref().map_or(f64::NEG_INFINITY, |earlier| earlier.last);
        let before = std::iter::once(filed).chain(self.latest.iter().copied());
        let exact = self.latest.iter().zip(before);
        let exact =
            exact.map(|(&age, last)| Mark { from: age, to: age, count: 1, gap: age - last });
        self.earlier.iter().flat_map(|earlier| earlier.marks()).chain(exact)
    }

    /// The failures that come more than `window` after the one before: their number, and the sum
    /// of their log ages. With a window of 0, those are all the distinct ages.
    pub fn openers(&self, window: f64) -> (u64, f64) {
        let opening = self.marks().filter(|mark| !mark.follows_within(window));
        let count = opening.clone().map(|mark| u64::from(mark.count)).sum();
        let filed = self.earlier.iter().flat_map(|earlier| &earlier.log_ages);
        let filed = filed.filter(|(class, _)| !is_within(usual_gap(*class), window));
        let oldest = self.latest.first().copied().unwrap_or(f64::INFINITY);
        let exact = opening.filter(|mark| mark.from >= oldest).map(|mark| mark.from.ln());
        (count, filed.map(|(_, logs)| logs).sum::<f64>() + exact.sum::<f64>())
    }
}

/// Ages are always filed in rising order, so that even its rounding is the same for one set.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Histogram {
    first: f64,
    last: f64,
    /// A bin's width is 2 to this power.
    scale: i16,
    /// In order of bin and gap.
    cells: Vec<Cell>,
    /// For each class of gap, in order, the sum of the log ages.
    log_ages: Vec<(i16, f64)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Cell {
    bin: u32,
    gap: i16,
    count: u32,
}

impl Histogram {
    fn push(&mut self, age: f64, gap: i16) {
        let finest = (gap_class(age) - FINEST).max(f64::MIN_EXP as i16);
        if self.cells.is_empty() {
            (self.first, self.scale) = (age, finest);
        }
        while self.scale < finest {
            self.widen();
        }
        self.last = age;
        let bin = (age / self.width()) as u32;
        match self.cells.binary_search_by_key(&(bin, gap), |cell| (cell.bin, cell.gap)) {
            Ok(at) => self.cells[at].count = self.cells[at].count.saturating_add(1),
            Err(at) => {
                self.cells.insert(at, Cell { bin, gap, count: 1 });
                while self.cells.chunk_by(|a, b| a.bin == b.bin).count() > MOST_BINS {
                    self.widen();
                }
            }
        }
        match self.log_ages.binary_search_by_key(&gap, |class| class.0) {
            Ok(at) => self.log_ages[at].1 += age.ln(),
            Err(at) => self.log_ages.insert(at, (gap, age.ln())),
        }
    }

    fn widen(&mut self) {
        self.scale += 1;
        self.cells.iter_mut().for_each(|cell| cell.bin /= 2);
        self.cells.sort_unstable_by_key(|cell| (cell.bin, cell.gap));
        self.cells.dedup_by(|later, kept| {
            let is_same = (later.bin, later.gap) == (kept.bin, kept.gap);
            kept.count = kept.count.saturating_add(if is_same { later.count } else { 0 });
            is_same
        });
    }

    fn width(&self) -> f64 {
        f64::from(self.scale).exp2()
    }

    fn marks(&self) -> impl Iterator<Item = Mark> + Clone + '_ {
        let width = self.width();
        self.cells.iter().map(move |cell| Mark {
            from: (f64::from(cell.bin) * width).max(self.first),
            to: ((f64::from(cell.bin) + 1.0) * width).min(self.last),
            count: cell.count,
            gap: usual_gap(cell.gap),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Ages over many scales, with ties and runs.
    fn any_ages() -> impl Strategy<Value = Vec<f64>> {
        let age =
            (1..400u32, 0..6u32).prop_map(|(day, run)| f64::from(day) + f64::from(run) / 50.0);
        let scale = prop::sample::select(vec![1e-300, 1e-3, 1.0, 7e4, 1e300]);
        (prop::collection::vec(age, 0..300), scale)
            .prop_map(|(ages, scale)| ages.into_iter().map(|age| age * scale).collect())
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn one_age_at_a_time_gives_the_trail_of_the_set(ages in any_ages()) {
            let mut trail = Trail::default();
            for (seen, &age) in ages.iter().enumerate() {
                let is_taken = trail.takes(age);
                prop_assert_eq!(trail.add(age).is_ok(), is_taken);
                if !is_taken {
                    trail = Trail::of(ages[..=seen].to_vec());
                }
            }
            prop_assert_eq!(trail, Trail::of(ages));
        }

        #[test]
        fn incidents_are_exact_at_any_window_on_the_grid(mut ages in any_ages(), step in -12..4i16) {
            let trail = Trail::of(ages.clone());
            ages.sort_by(f64::total_cmp);
            let window = f64::from(ages.last().map_or(0, |&age| gap_class(age)) - 6 + step).exp2();
            let opens = |&at: &usize| at == 0 || !is_within(ages[at] - ages[at - 1], window);
            let opening: Vec<f64> = (0..ages.len()).filter(opens).map(|at| ages[at].ln()).collect();
            let (count, logs) = trail.openers(window);
            prop_assert_eq!(count, opening.len() as u64);
            prop_assert!((logs - opening.iter().sum::<f64>()).abs() < 1e-6);
        }
    }

    #[test]
    fn a_million_ages_take_a_few_dozen_marks() {
        let trail = Trail::of((1..=1_000_000).map(f64::from).collect());
        assert!(trail.marks().count() <= EXACT_AGES + MOST_BINS + 1);
        assert_eq!(trail.marks().map(|mark| mark.count).sum::<u32>(), 1_000_000);
    }
}
