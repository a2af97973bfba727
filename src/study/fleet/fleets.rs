//! Simulated fleets with beta 1.5 and end ages uniform on 1 to 4.

use rand::RngExt;
use rand_distr::Gamma;

use crate::stats::Rng;
use crate::stats::observation::{Gap, History, Observation};
use crate::stats::power_law::PowerLaw;
use crate::stats::simulate::{failure_ages, next_failure};

#[derive(Clone, Copy, PartialEq)]
pub enum Watching {
    ToAnAge,
    ToTheFifthFailure,
    /// From up to 40% of the end age, with a gap from 60% to 70% of it.
    LateWithAGap,
    /// To an age uniform on 0 to 4, so that some units are nearly new.
    StillDelivering,
}

#[derive(Clone, Copy)]
pub struct Design {
    pub units: usize,
    pub lambda: f64,
    pub beta: f64,
    /// The variance of the units' gamma multipliers.
    pub spread: f64,
    pub watching: Watching,
}

pub struct Fleet {
    pub histories: Vec<History>,
    pub observations: Vec<Observation>,
    pub multipliers: Vec<f64>,
}

impl Design {
    pub const fn new(units: usize, lambda: f64) -> Self {
        Self { units, lambda, beta: 1.5, spread: 0.0, watching: Watching::ToAnAge }
    }

    pub const fn watched(self, watching: Watching) -> Self {
        Self { watching, ..self }
    }

    pub const fn spread(self) -> Self {
        Self { spread: 0.5, ..self }
    }

    pub const fn steady(self) -> Self {
        Self { beta: 1.0, ..self }
    }

    pub fn law(&self) -> PowerLaw {
        PowerLaw::new(self.lambda, self.beta)
    }

    pub fn describe(&self) -> String {
        let watching = match self.watching {
            Watching::ToAnAge => "",
            Watching::ToTheFifthFailure => ", to the 5th failure",
            Watching::LateWithAGap => ", late entry and gaps",
            Watching::StillDelivering => ", some nearly new",
        };
        let spread = if self.spread > 0.0 { ", spread" } else { "" };
        let plural = if self.units == 1 { "" } else { "s" };
        format!("{} unit{plural}, lambda {}{spread}{watching}", self.units, self.lambda)
    }

    pub fn draw(&self, rng: &mut Rng) -> Fleet {
        let gamma = Gamma::new(self.spread.recip(), self.spread).ok();
        let multipliers: Vec<f64> =
            (0..self.units).map(|_| gamma.map_or(1.0, |gamma| rng.sample(gamma))).collect();
        let histories: Vec<_> = multipliers.iter().map(|&own| self.unit(own, rng)).collect();
        let observations = histories.iter().map(|unit| unit.observation.clone()).collect();
        Fleet { histories, observations, multipliers }
    }

    fn unit(&self, multiplier: f64, rng: &mut Rng) -> History {
        let law = self.law();
        if self.watching == Watching::ToTheFifthFailure {
            let next = |&age: &f64| Some(next_failure(&law, multiplier, age, rng));
            let ages: Vec<f64> = std::iter::successors(Some(0.0), next).skip(1).take(5).collect();
            return History::complete(&ages, None);
        }
        let youngest = if self.watching == Watching::StillDelivering { 0.0 } else { 1.0 };
        let end = rng.random_range(youngest..4.0);
        let mut ages = failure_ages(&law, multiplier, 0.0, end, rng);
        if self.watching != Watching::LateWithAGap {
            return History::complete(&ages, Some(end));
        }
        let (start, gap) =
            (rng.random_range(0.0..0.4) * end, Gap { from: 0.6 * end, to: 0.7 * end });
        ages.retain(|&age| age > start && !(gap.from..gap.to).contains(&age));
        let mut unit = History::complete(&ages, Some(end));
        (unit.observation.start, unit.observation.gaps) = (start, [gap].into());
        unit
    }
}
