//! The statistics' laws under the power law. They depend only on the sample's size and on whether
//! its rate is known, so each is simulated once and kept.

use std::sync::OnceLock;

use rand::RngExt;
use rand_distr::Exp1;

use super::depths::{Depths, Rate, Tie};
use super::{chi_square, distance, shapiro_wilk};
use crate::stats::unit::quantile::Tails;
use crate::stats::unsupported::{Estimate, Unsupported};

/// A p-value near 0.05 then has a standard error of 0.003.
const DRAWS: usize = 4999;
/// Beyond this size the rescaled distances' 5% points move by under 1%.
const LARGEST_SIMULATED: usize = 100;
const LEAST_SIZE: f64 = 3.0;

/// A position in the result of [`statistics`].
#[derive(Debug, Clone, Copy)]
pub enum Statistic {
    CramerVonMises,
    Lilliefors,
    Kuiper,
    Watson,
    AndersonDarling,
    ShapiroWilk,
    Stephens,
    ChiSquare,
}

const STATISTICS: usize = 8;

/// Every statistic. Only the Anderson-Darling and the chi-square can be other than finite.
pub fn statistics(sample: &Depths) -> Estimate<[f64; STATISTICS]> {
    if sample.size < LEAST_SIZE {
        return Err(Unsupported::Assumption(
            "it needs at least 3 failures besides those that end a unit's observation",
        ));
    }
    let shapiro_wilk = shapiro_wilk::shapiro_wilk(sample);
    if !shapiro_wilk.is_finite() {
        return Err(Unsupported::Assumption("it needs failures at more than one age"));
    }
    let distances = distance::distances(sample);
    Ok([
        distance::cramer_von_mises(sample),
        distances.lilliefors,
        distances.kuiper,
        distances.watson,
        distances.anderson_darling,
        shapiro_wilk,
        shapiro_wilk::stephens(sample),
        chi_square::chi_square(sample).unwrap_or(f64::NAN),
    ])
}

/// Each statistic's draws, in order.
type Draws = [Vec<f32>; STATISTICS];

/// The laws simulated so far: 160 kB and at most about 20 ms for each of up to 200. A law depends
/// on the seed alone, never on what was asked before it.
#[derive(Debug)]
pub struct NullLaws {
    seed: u64,
    /// By size, for an unknown rate and a known one.
    simulated: Vec<[OnceLock<Box<Draws>>; 2]>,
}

impl NullLaws {
    pub fn new(seed: u64) -> Self {
        Self { seed, simulated: (0..=LARGEST_SIMULATED).map(|_| Default::default()).collect() }
    }

    pub(super) fn of(&self, sample: &Depths) -> NullLaw<'_> {
        let size = (sample.size as usize).min(LARGEST_SIMULATED);
        let slot = &self.simulated[size][usize::from(sample.rate != Rate::Unknown)];
        let draws = slot.get_or_init(|| Box::new(self.simulate(size, sample.rate)));
        NullLaw { draws, size: sample.size, rate: sample.rate }
    }

    fn simulate(&self, size: usize, rate: Rate) -> Draws {
        let (mut rng, mut draws) = (crate::stats::rng(self.seed, size as u64), Draws::default());
        for _ in 0..DRAWS {
            // Rényi's representation gives the sample already in order.
            let mut depth = 0.0;
            let ties = (1..=size).rev().map(|left| {
                depth += rng.sample::<f64, _>(Exp1) / left as f64;
                Tie { depth, count: 1.0 }
            });
            let drawn = statistics(&Depths::new(ties.collect(), rate));
            for (column, value) in draws.iter_mut().zip(drawn.into_iter().flatten()) {
                column.push(value as f32);
            }
        }
        for column in &mut draws {
            column.sort_unstable_by(f32::total_cmp);
            column.shrink_to_fit();
        }
        draws
    }
}

/// The law of the statistics for one sample.
pub struct NullLaw<'a> {
    draws: &'a Draws,
    size: f64,
    rate: Rate,
}

impl NullLaw<'_> {
    /// Whether the sample is larger than any that is simulated.
    pub fn is_rescaled(&self) -> bool {
        self.size > LARGEST_SIMULATED as f64
    }

    pub fn p_value(&self, which: Statistic, value: f64) -> f64 {
        use Statistic::*;
        let (size, large) = (self.size, self.is_rescaled());
        match which {
            ShapiroWilk if large => shapiro_wilk::large_sample_p(value, size - 1.0),
            Stephens if large => shapiro_wilk::large_sample_p(value, size),
            ChiSquare if large => chi_square::large_sample_p(value, size, self.rate),
            Lilliefors if large => self.tails(which, self.rescaled(value, 1.0)).upper,
            Kuiper if large => self.tails(which, self.rescaled(value, 2.0)).upper,
            ShapiroWilk | Stephens => self.tails(which, value).two_sided(),
            _ => self.tails(which, value).upper,
        }
    }

    /// A sum of this many one-sided greatest distances, as it would be at the simulated size. Each
    /// falls short of its limit by `1 / (6 size)` (Bolshev 1963).
    fn rescaled(&self, value: f64, sides: f64) -> f64 {
        let simulated = LARGEST_SIMULATED as f64;
        let shortfall = |size: f64| sides / (6.0 * size);
        (value + shortfall(self.size)) * (self.size / simulated).sqrt() - shortfall(simulated)
    }

    /// The observed value counts as one more draw, so that no test exceeds its size.
    fn tails(&self, which: Statistic, value: f64) -> Tails {
        let (draws, value) = (&self.draws[which as usize], value as f32);
        let share = |count: usize| (count + 1) as f64 / (draws.len() + 1) as f64;
        Tails {
            lower: share(draws.partition_point(|&draw| draw <= value)),
            upper: share(draws.len() - draws.partition_point(|&draw| draw < value)),
        }
    }
}
