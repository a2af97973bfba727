//! The study's cases and measurements, shared by its full form and its quick form in the tests.

pub mod spread;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, HashMap};

use compact_str::{CompactString, format_compact};
use jiff::Timestamp;
use rayon::prelude::*;

use crate::event::fixtures::{event, fleet};
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};
use crate::policy::backtest::backtest;
use crate::policy::flag::{Change, FlagKind};
use crate::policy::fleet_state::FleetState;
use crate::policy::lemon::KnownModel;
use crate::policy::settings::{FleetSettings, WarrantySettings};
use crate::policy::simulation::{Scenario, Spread};
use crate::policy::unit::Unit;

const HORIZON: f64 = 4.0;
const LOOKS: u32 = 50;
const NOW: Timestamp = Timestamp::UNIX_EPOCH;

/// Savings on one unit against never replacing, in repairs.
#[derive(Debug, Clone, Copy)]
pub struct Savings {
    pub known: f64,
    pub learned: f64,
    pub learned_fixed_k: f64,
}

/// Backtests 5,000 units in the setting of Wang, Kvam and Lu's second simulation example.
pub fn savings(ratio: f64, beta: f64, seed: u64) -> Savings {
    let (units, lambda, share, end_ages) = (5000, 2.0, 0.05, [HORIZON; 2]);
    let scenario = Scenario { units, lambda, beta, share, ratio, end_ages, seed, ..plain(0) };
    let record = fleet(scenario.events().expect("the scenario is valid"));
    let price = lambda * (1.0 + ratio) * HORIZON.powf(beta) / 2.0;
    let saved = |model| {
        let warranty = Some(WarrantySettings::new(HORIZON, 1.0, price));
        let settings = FleetSettings { warranty, model, ..FleetSettings::default() };
        let costs = backtest(&record, &settings, NOW).policies.expect("there is a warranty");
        [costs.optimal, costs.fixed_k].map(|with| (costs.never.cost - with.cost) / f64::from(units))
    };
    let (lambda_conforming, lambda_nonconforming) = (lambda, lambda * ratio);
    let [known, _] =
        saved(Some(KnownModel { lambda_conforming, lambda_nonconforming, beta, share }));
    let [learned, learned_fixed_k] = saved(None);
    Savings { known, learned, learned_fixed_k }
}

/// A fleet that is looked at 50 times as it ages, under the default settings.
pub struct Case {
    pub name: &'static str,
    kind: FlagKind,
    scenario: Scenario,
    /// A twentieth as many units again have this beta and expect this many failures by age 4.
    planted: Option<(f64, f64)>,
    /// Late entry, a gap, and every tenth event with a `count` of 8.
    is_ragged: bool,
}

fn plain(readings: u32) -> Scenario {
    Scenario { readings, ..Scenario::default() }
}

pub fn trend_cases() -> [Case; 8] {
    let case = |name, beta: f64, planted| {
        let (lambda, end_ages) = (20.0 / HORIZON.powf(beta), [2.5, HORIZON]);
        let scenario = Scenario { units: 200, beta, lambda, share: 0.0, end_ages, ..plain(9) };
        Case { name, kind: FlagKind::Deteriorating, scenario, planted, is_ragged: false }
    };
    let mut uneven = case("Beta 1, gamma spread of shape 4, 5% lemons", 1.0, None);
    (uneven.scenario.spread, uneven.scenario.share) = (Spread::Gamma { shape: 4.0 }, 0.05);
    [
        case("Beta 1", 1.0, None),
        case("Beta 1.5", 1.5, None),
        case("Beta 3", 3.0, None),
        uneven,
        Case { is_ragged: true, ..case("Beta 1.5, late entry, gaps and counts", 1.5, None) },
        case("Beta 1; 10 more at beta 3 with 20 failures by age 4", 1.0, Some((3.0, 20.0))),
        case("Beta 1; 10 more at beta 3 with 80 failures by age 4", 1.0, Some((3.0, 80.0))),
        case("Beta 1.5; 10 more at beta 4 with 80 failures by age 4", 1.5, Some((4.0, 80.0))),
    ]
}

pub fn lemon_cases() -> [Case; 3] {
    let case = |name, scenario| Case {
        name,
        kind: FlagKind::Lemon,
        scenario: Scenario { units: 2000, ..scenario },
        planted: None,
        is_ragged: false,
    };
    let spread = Spread::Gamma { shape: 10.0 };
    [
        case("5% lemons at 5 times the rate", plain(LOOKS - 1)),
        case("The same, with ages read at every fifth look", plain(9)),
        case(
            "Gamma spread of shape 10, 3% lemons at 6 times the rate",
            Scenario { spread, share: 0.03, ratio: 6.0, ..plain(LOOKS - 1) },
        ),
    ]
}

/// Counts over all of a case's fleets.
#[derive(Debug, Default, Clone, Copy)]
pub struct Tally {
    pub fleets: usize,
    pub fleets_with_a_false_flag: usize,
    /// The units that deserve the flag, and those of them that have it at the end.
    pub deserving: usize,
    pub found: usize,
    /// The flags at the end, and at all looks together.
    pub last: Flags,
    pub throughout: Flags,
    pub ever_flagged: usize,
    /// Flags raised on a unit that had been flagged and cleared before.
    pub raised_again: usize,
}

#[derive(Debug, Default, Clone, Copy)]
pub struct Flags {
    pub all: usize,
    pub wrong: usize,
}

pub fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl Flags {
    pub fn false_share(self) -> f64 {
        share(self.wrong, self.all)
    }

    fn add(&mut self, all: usize, wrong: usize) {
        self.all += all;
        self.wrong += wrong;
    }
}

/// One fleet's raised and cleared flags at each look, and the units that deserve one.
type Run = (Vec<Vec<(CompactString, Change)>>, BTreeSet<CompactString>);

impl Case {
    pub fn tally(&self, seeds: std::ops::Range<u64>) -> Tally {
        let mut tally = Tally::default();
        for (looks, deserving) in
            seeds.into_par_iter().map(|seed| self.run(seed)).collect::<Vec<_>>()
        {
            let (mut standing, mut ever) = (BTreeSet::new(), BTreeSet::new());
            for changes in looks {
                for (unit, change) in changes {
                    if change == Change::Cleared || change == Change::Moved(self.kind) {
                        standing.remove(&unit);
                    } else {
                        let is_again = !ever.insert(unit.clone()) && change == Change::Raised;
                        tally.raised_again += usize::from(is_again);
                        standing.insert(unit);
                    }
                }
                tally.throughout.add(standing.len(), standing.difference(&deserving).count());
            }
            tally.fleets += 1;
            tally.fleets_with_a_false_flag += usize::from(!ever.is_subset(&deserving));
            tally.deserving += deserving.len();
            tally.found += standing.intersection(&deserving).count();
            tally.last.add(standing.len(), standing.difference(&deserving).count());
            tally.ever_flagged += ever.len();
        }
        tally
    }

    fn run(&self, seed: u64) -> Run {
        let (events, deserving) = self.events(seed);
        let mut state = FleetState::new(FleetSettings::default());
        let mut units: HashMap<CompactString, Vec<Event>> = HashMap::new();
        let look_of = |event: &Event| {
            (event.age.unwrap_or(0.0) / HORIZON * f64::from(LOOKS) - 1e-9).ceil().max(1.0)
        };
        let looks = events.chunk_by(|a, b| look_of(a) == look_of(b)).map(|batch| {
            for event in batch {
                units.entry(event.unit.clone()).or_default().push(event.clone());
            }
            for name in batch.iter().map(|event| &event.unit).collect::<BTreeSet<_>>() {
                state.put(
                    Unit::summarised(name, &UnitSummary::fold(Clock::Usage, units[name].iter())),
                    NOW,
                );
            }
            let changes = state.decide(NOW, true).into_iter();
            let changes = changes.filter(|t| {
                t.change == Change::Moved(self.kind)
                    || (t.flag.kind == self.kind && t.change != Change::Revised)
            });
            changes.map(|transition| (transition.unit, transition.change)).collect()
        });
        (looks.collect(), deserving)
    }

    fn events(&self, seed: u64) -> (Vec<Event>, BTreeSet<CompactString>) {
        let stream = |scenario: &Scenario| scenario.events().expect("the scenario is valid");
        let scenario = Scenario { seed, ..self.scenario.clone() };
        let mut events: Vec<_> = stream(&scenario).collect();
        let mut deserving = BTreeSet::new();
        if self.kind == FlagKind::Lemon {
            deserving.extend(scenario.lemons());
        }
        if let Some((beta, failures)) = self.planted {
            let (units, lambda) = (scenario.units / 20, failures / HORIZON.powf(beta));
            for event in stream(&Scenario { units, beta, lambda, seed: !seed, ..scenario.clone() })
            {
                let unit = format_compact!("planted-{}", event.unit);
                deserving.insert(unit.clone());
                events.push(Event { unit, ..event });
            }
        }
        if self.is_ragged {
            events.retain(|e| e.age.is_some_and(|age| age > 0.5 && !(1.3..=2.1).contains(&age)));
            let failures = events.iter_mut().filter(|event| event.kind == Kind::Failure);
            failures.step_by(10).for_each(|event| event.count = Some(8));
            let marks = [(Kind::Start, 0.5), (Kind::End, 1.3), (Kind::Start, 2.1)];
            for unit in 1..=scenario.units {
                events.extend(marks.map(|(kind, age)| event(&unit.to_string(), kind, age)));
            }
        }
        events.sort_by(|a, b| a.age.unwrap_or(0.0).total_cmp(&b.age.unwrap_or(0.0)));
        (events, deserving)
    }
}
