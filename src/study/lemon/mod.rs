//! Seeded fleets with known lemons, watched as they age by the code that the daemon runs.

#[cfg(test)]
mod tests;

use jiff::Timestamp;
use rand::RngExt;
use rand_distr::{Distribution, Gamma, LogNormal, Weibull};
use rayon::prelude::*;

use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};
use crate::policy::flag::{Change, FlagKind};
use crate::policy::fleet_state::FleetState;
use crate::policy::lemon::{LemonSettings, Verdict};
use crate::policy::settings::FleetSettings;
use crate::policy::unit::Unit;
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::{Rng, rng, simulate};

/// A usage clock never reads it.
const NOW: Timestamp = Timestamp::UNIX_EPOCH;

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
    pub(super) fn draw(self, rng: &mut Rng) -> f64 {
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
    /// Each event reports from 1 to this many failures.
    pub batch: u32,
    /// The part of each unit's life that passes before observation starts.
    pub unseen: f64,
    /// Whether a unit's age is known only at its failures.
    pub unmetered: bool,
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
    unmetered: false,
    looks: 1,
};
pub const WATCHED: Scenario = Scenario { units: 200, looks: 50, ..CLEAN };
pub const LEMONS: Scenario = Scenario { lemons: (0.05, 5.0), ..CLEAN };
pub const LEMONS_IN_SPREAD: Scenario =
    Scenario { spread: Spread::Gamma(10.0), lemons: (0.03, 6.0), ..CLEAN };
pub const RARE_LEMONS: Scenario =
    Scenario { units: 10_000, lambda: 0.1, lemons: (0.005, 10.0), ..CLEAN };

pub struct SimulatedUnit {
    pub lemon: bool,
    pub rate: f64,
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
    fn on(units: &[SimulatedUnit], flagged: &[bool]) -> Self {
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
    pub fn draw(&self, rng: &mut Rng) -> impl Iterator<Item = SimulatedUnit> {
        let law = PowerLaw::new(self.lambda, self.beta);
        let unit = move |_| {
            let active = !rng.random_bool(self.idle);
            let lemon = active && rng.random_bool(self.lemons.0);
            let rate = self.spread.draw(rng) * if lemon { self.lemons.1 } else { 1.0 };
            let end = rng.random_range(1.0..4.0);
            let rate = rate * f64::from(active);
            SimulatedUnit {
                lemon,
                rate,
                end,
                ages: simulate::failure_ages(&law, rate, self.unseen * end, end, rng),
            }
        };
        (0..self.units).map(unit)
    }

    /// One fleet at the end of its life.
    pub fn observations(&self, seed: u64) -> Vec<Observation> {
        let observe = |unit: SimulatedUnit| {
            let mut summary = self.entered(&unit);
            self.live(&unit, &mut summary, 1.0);
            summary.observation(Clock::Usage, NOW)
        };
        self.draw(&mut rng(seed, 0)).map(observe).collect()
    }

    fn entered(&self, unit: &SimulatedUnit) -> UnitSummary {
        UnitSummary::fold(Clock::Usage, [event(Kind::Start, self.unseen * unit.end)].iter())
    }

    /// Adds the events up to `part` of the unit's observed life.
    fn live(&self, unit: &SimulatedUnit, summary: &mut UnitSummary, part: f64) {
        let (from, to) =
            (summary.last_age(), unit.end * (self.unseen + part * (1.0 - self.unseen)));
        let failure = |&age: &f64| {
            // An age's last bits are as good as a fresh draw.
            let count = 1 + (age.to_bits() >> 8) as u32 % self.batch;
            Event { count: Some(count), ..event(Kind::Failure, age) }
        };
        let failures = unit.ages.iter().filter(|&&age| from < age && age <= to).map(failure);
        for event in failures.chain((!self.unmetered).then(|| event(Kind::Usage, to))) {
            summary.apply(Clock::Usage, &event).expect("the events come in order");
        }
    }

    fn follow(&self, lemon: LemonSettings, rng: &mut Rng) -> Run {
        let units: Vec<_> = self.draw(rng).collect();
        let names: Vec<_> = (0..units.len()).map(|index| index.to_string()).collect();
        let mut summaries: Vec<_> = units.iter().map(|unit| self.entered(unit)).collect();
        let settings = FleetSettings { lemon, deteriorating: None, ..FleetSettings::default() };
        let mut state = FleetState::new(settings);
        let (mut flagged, mut ever) = (vec![false; units.len()], vec![false; units.len()]);
        // A unit far out in a spread is no lemon, and is rightly flagged as a bad actor.
        let total: f64 = units.iter().map(|unit| unit.rate).sum();
        let stands_out = |unit: &SimulatedUnit| {
            !unit.lemon && unit.rate * (units.len() - 1) as f64 >= 3.0 * (total - unit.rate)
        };
        for look in 1..=self.looks {
            for ((unit, summary), name) in units.iter().zip(&mut summaries).zip(&names) {
                self.live(unit, summary, f64::from(look) / f64::from(self.looks));
                state.put(Unit::summarised(name, summary), NOW);
            }
            for transition in state.decide(NOW, true) {
                let index = state.index(&transition.unit).expect("no unit is removed");
                if transition.flag.kind == FlagKind::BadActor && stands_out(&units[index]) {
                    flagged[index] = false;
                    continue;
                }
                flagged[index] = transition.change != Change::Cleared;
                ever[index] = true;
            }
        }
        let model = state.model();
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

    pub fn run(&self, settings: LemonSettings, fleets: u64, seed: u64) -> Outcome {
        let run = |stream| self.follow(settings, &mut rng(seed, stream));
        Outcome((0..fleets).into_par_iter().map(run).collect())
    }
}

fn event(kind: Kind, age: f64) -> Event {
    Event { kind, age: Some(age), ..Event::default() }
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
