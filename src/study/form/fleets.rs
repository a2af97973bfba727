//! The study's fleets. Ages are in days on either clock.

use rand::RngExt;
use rand_distr::Exp1;

use crate::event::Clock;
use crate::stats::power_law::PowerLaw;
use crate::stats::{Rng, simulate};
use crate::study::lemon::Spread;

/// The length of a calendar fleet's record. On a usage clock, units end at 1 to 4 years.
pub const DAYS: f64 = 1000.0;
const YEAR: f64 = 365.0;

#[derive(Debug, Clone, Copy)]
pub struct Scenario {
    pub clock: Clock,
    pub units: usize,
    /// An ordinary unit's faults in its first year.
    pub lambda: f64,
    pub beta: f64,
    pub spread: Spread,
    /// How many units are planted, and their rate over the ordinary mean while they are bad.
    pub bad: (usize, f64),
    /// The parts of their lives between which they are.
    pub bad_between: [f64; 2],
    /// The share of faults that are logged 10 to 40 times, five minutes apart on average.
    pub bursts: f64,
    /// The share of repairs that come back, after three days on average.
    pub comebacks: f64,
    /// The share of units that a power cut fails, three times late in a calendar fleet's record.
    pub outages: f64,
    /// The whole fleet's rate is this many times higher in its record's last fifth.
    pub surge: f64,
    /// Refits, at even steps of every unit's life.
    pub looks: u32,
}

/// The lemon study's fleet.
pub const PLAIN: Scenario = Scenario {
    clock: Clock::Usage,
    units: 200,
    lambda: 1.0,
    beta: 1.5,
    spread: Spread::None,
    bad: (0, 1.0),
    bad_between: [0.0, 1.0],
    bursts: 0.0,
    comebacks: 0.0,
    outages: 0.0,
    surge: 1.0,
    looks: 1,
};
/// A steady rate, and about eight faults a unit.
pub const DATED: Scenario = Scenario { clock: Clock::Calendar, lambda: 3.0, beta: 1.0, ..PLAIN };
pub const LEMONS: Scenario = Scenario { units: 1000, bad: (50, 5.0), ..PLAIN };
pub const ONE_IN_TWENTY: Scenario = Scenario { units: 20, bad: (1, 10.0), ..PLAIN };
pub const THREE_IN_A_SPREAD: Scenario =
    Scenario { units: 400, bad: (3, 10.0), spread: Spread::Lognormal(0.5), ..PLAIN };
pub const GONE_BAD: Scenario =
    Scenario { units: 400, bad: (12, 15.0), bad_between: [0.9, 1.0], ..DATED };
pub const MENDED: Scenario =
    Scenario { units: 400, bad: (12, 10.0), bad_between: [0.0, 1.0 / 3.0], ..DATED };

pub struct SimulatedUnit {
    pub is_planted: bool,
    /// Its ordinary rate, over the ordinary mean.
    pub rate: f64,
    pub end: f64,
    /// In order.
    pub ages: Vec<f64>,
}

impl Scenario {
    /// The unit's true rate at a part of its life, over the ordinary mean.
    pub fn rate(&self, unit: &SimulatedUnit, part: f64) -> f64 {
        let [from, to] = self.bad_between;
        if unit.is_planted && from < part && part <= to { self.bad.1 } else { unit.rate }
    }

    pub fn draw(&self, rng: &mut Rng) -> Vec<SimulatedUnit> {
        let rates: Vec<f64> = (0..self.units).map(|_| self.spread.draw(rng)).collect();
        let mean = rates.iter().sum::<f64>() / self.units as f64;
        let unit = |(index, rate): (usize, &f64)| {
            let end = match self.clock {
                Clock::Usage => YEAR * rng.random_range(1.0..4.0),
                Clock::Calendar => DAYS,
            };
            let is_planted = index < self.bad.0;
            let mut unit = SimulatedUnit { is_planted, rate: rate / mean, end, ages: Vec::new() };
            unit.ages = self.failures(&unit, rng);
            unit
        };
        rates.iter().enumerate().map(unit).collect()
    }

    fn failures(&self, unit: &SimulatedUnit, rng: &mut Rng) -> Vec<f64> {
        let law = PowerLaw::through(YEAR.ln(), self.lambda.ln(), self.beta);
        let mut parts = vec![0.0, self.bad_between[0], self.bad_between[1], 0.8, 1.0];
        parts.sort_by(f64::total_cmp);
        parts.dedup();
        let mut ages = Vec::new();
        for &[from, to] in parts.array_windows() {
            let rate = self.rate(unit, to) * if from >= 0.8 { self.surge } else { 1.0 };
            for fault in simulate::failure_ages(&law, rate, from * unit.end, to * unit.end, rng) {
                self.log(fault, &mut ages, rng);
            }
        }
        for cut in [0.85, 0.9, 0.97] {
            if rng.random_bool(self.outages) {
                ages.push(cut * DAYS + rng.random_range(0.0..0.01));
            }
        }
        ages.retain(|&age| age <= unit.end);
        ages.sort_by(f64::total_cmp);
        ages
    }

    fn log(&self, mut age: f64, ages: &mut Vec<f64>, rng: &mut Rng) {
        let rows = if rng.random_bool(self.bursts) { rng.random_range(10..=40) } else { 1 };
        for _ in 0..rows {
            ages.push(age);
            age += rng.sample::<f64, _>(Exp1) * 5.0 / 1440.0;
        }
        while rng.random_bool(self.comebacks) {
            age += rng.sample::<f64, _>(Exp1) * 3.0;
            ages.push(age);
        }
    }
}
