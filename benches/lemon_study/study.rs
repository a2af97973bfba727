//! Seeded fleets with known lemons, watched as they age.

use rand::RngExt;
use rand_distr::{Distribution, Gamma, LogNormal, Weibull};
use rayon::prelude::*;

use crate::policy::lemon::{Fitter, LemonSettings, Verdict};
use crate::stats::observation::{History, Observation};
use crate::stats::power_law::PowerLaw;
use crate::stats::{Rng, rng, simulate};

/// How rates vary among the units of one class.
#[derive(Debug, Clone, Copy)]
pub enum Spread {
    None,
    Gamma(f64),
    Lognormal(f64),
    InverseGamma(f64),
    Weibull(f64),
    /// Even on the log scale, over this factor.
    LogUniform(f64),
}

impl Spread {
    fn draw(self, rng: &mut Rng) -> f64 {
        const VALID: &str = "the scenario's parameters are positive";
        match self {
            Self::None => 1.0,
            Self::Gamma(shape) => Gamma::new(shape, 1.0 / shape).expect(VALID).sample(rng),
            Self::Lognormal(sigma) => LogNormal::new(0.0, sigma).expect(VALID).sample(rng),
            Self::InverseGamma(shape) => Self::Gamma(shape).draw(rng).recip(),
            Self::Weibull(shape) => Weibull::new(1.0, shape).expect(VALID).sample(rng),
            Self::LogUniform(factor) => factor.powf(rng.random::<f64>() - 0.5),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Scenario {
    pub units: usize,
    pub lambda: f64,
    pub beta: f64,
    pub spread: Spread,
    /// The lemons' share and rate ratio.
    pub lemons: (f64, f64),
    /// The share of units that never fail.
    pub idle: f64,
    /// The failures that each event reports.
    pub batch: u32,
    /// The part of each unit's life that passes before observation starts.
    pub unseen: f64,
    /// Refits, at even steps of every unit's age.
    pub looks: u32,
}

/// End ages are uniform on 1 to 4 in every scenario.
pub const CLEAN: Scenario = Scenario {
    units: 2000,
    lambda: 1.0,
    beta: 1.5,
    spread: Spread::None,
    lemons: (0.0, 1.0),
    idle: 0.0,
    batch: 1,
    unseen: 0.0,
    looks: 1,
};
pub const WATCHED: Scenario = Scenario { units: 200, looks: 50, ..CLEAN };
pub const LEMONS: Scenario = Scenario { lemons: (0.05, 5.0), ..CLEAN };
pub const LEMONS_IN_SPREAD: Scenario =
    Scenario { spread: Spread::Gamma(10.0), lemons: (0.03, 6.0), ..CLEAN };
pub const RARE_LEMONS: Scenario =
    Scenario { units: 10_000, lambda: 0.1, lemons: (0.005, 10.0), ..CLEAN };

pub struct Unit {
    pub lemon: bool,
    pub end: f64,
    pub ages: Vec<f64>,
}

/// Flags on units, and how many of those units are lemons.
#[derive(Debug, Clone, Copy, Default)]
pub struct Flags {
    pub all: usize,
    pub right: usize,
}

impl Flags {
    fn on(units: &[Unit], flagged: &[bool]) -> Self {
        let flagged = || units.iter().zip(flagged).filter(|(_, flagged)| **flagged);
        Self { all: flagged().count(), right: flagged().filter(|(unit, _)| unit.lemon).count() }
    }
}

/// One fleet's results.
#[derive(Debug, Clone, Copy)]
pub struct Run {
    units: usize,
    lemons: usize,
    /// Up at the last look.
    pub last: Flags,
    /// Raised at any look.
    pub ever: Flags,
    pub verdict: Verdict,
    /// The calibrated bad class's, where there is one.
    pub share: Option<f64>,
    pub mixture_share: Option<f64>,
}

impl Scenario {
    pub fn draw(&self, rng: &mut Rng) -> Vec<Unit> {
        let law = PowerLaw::new(self.lambda, self.beta);
        let unit = |_| {
            let active = !rng.random_bool(self.idle);
            let lemon = active && rng.random_bool(self.lemons.0);
            let rate = self.spread.draw(rng) * if lemon { self.lemons.1 } else { 1.0 };
            let end = rng.random_range(1.0..4.0);
            let rate = rate * f64::from(active);
            Unit {
                lemon,
                end,
                ages: simulate::failure_ages(&law, rate, self.unseen * end, end, rng),
            }
        };
        (0..self.units).map(unit).collect()
    }

    /// A unit when `part` of its observed life has passed.
    pub fn observe(&self, unit: &Unit, part: f64) -> Observation {
        let start = self.unseen * unit.end;
        let end = start + part * (unit.end - start);
        let ages = &unit.ages[..unit.ages.partition_point(|&age| age <= end)];
        let events = History::complete(ages, Some(end)).observation;
        Observation {
            timed: events.timed * u64::from(self.batch),
            tied: ages.len() as u32 * (self.batch - 1),
            sum_log_ages: events.sum_log_ages * f64::from(self.batch),
            start,
            ..events
        }
    }

    fn watch(&self, settings: &LemonSettings, rng: &mut Rng) -> Run {
        let units = self.draw(rng);
        let (mut fitter, mut model) = (Fitter::default(), Default::default());
        let (mut flagged, mut ever) = (vec![false; units.len()], vec![false; units.len()]);
        for look in 1..=self.looks {
            for (index, unit) in units.iter().enumerate() {
                fitter.set(index, self.observe(unit, f64::from(look) / f64::from(self.looks)));
            }
            model = fitter.refit(settings, None);
            let above = |cutoff: Option<f64>| {
                cutoff
                    .map_or_else(Vec::new, |level| model.units_above(fitter.observations(), level))
            };
            let kept: Vec<_> =
                above(model.keep_cutoff).into_iter().filter(|&i| flagged[i]).collect();
            flagged.fill(false);
            for index in above(model.cutoff).into_iter().chain(kept) {
                (flagged[index], ever[index]) = (true, true);
            }
        }
        Run {
            units: units.len(),
            lemons: units.iter().filter(|unit| unit.lemon).count(),
            last: Flags::on(&units, &flagged),
            ever: Flags::on(&units, &ever),
            verdict: model.verdict,
            share: model.two_classes().map(|classes| classes.share),
            mixture_share: model.mixture.map(|mixture| mixture.share),
        }
    }

    pub fn run(&self, settings: &LemonSettings, fleets: u64, seed: u64) -> Outcome {
        let watch = |stream| self.watch(settings, &mut rng(seed, stream));
        Outcome((0..fleets).into_par_iter().map(watch).collect())
    }
}

/// The results of many fleets. Shares are pooled over them.
pub struct Outcome(pub Vec<Run>);

impl Outcome {
    fn share(&self, part: impl Fn(&Run) -> usize, whole: impl Fn(&Run) -> usize) -> f64 {
        let whole = self.0.iter().map(whole).sum::<usize>().max(1);
        self.0.iter().map(part).sum::<usize>() as f64 / whole as f64
    }

    pub fn fleets_ever_flagging(&self) -> f64 {
        self.share(|run| usize::from(run.ever.all > 0), |_| 1)
    }

    pub fn units_ever_flagged(&self) -> f64 {
        self.share(|run| run.ever.all, |run| run.units)
    }

    pub fn found(&self) -> f64 {
        self.share(|run| run.last.right, |run| run.lemons)
    }

    pub fn false_share(&self, flags: impl Fn(&Run) -> Flags) -> f64 {
        self.share(|run| flags(run).all - flags(run).right, |run| flags(run).all)
    }

    pub fn median(&self, value: impl Fn(&Run) -> Option<f64>) -> Option<f64> {
        let mut values: Vec<f64> = self.0.iter().filter_map(value).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    }

    pub fn with_verdict(&self, verdict: Verdict) -> f64 {
        self.share(|run| usize::from(run.verdict == verdict), |_| 1)
    }
}
