//! Replacement in fleets that have no bad class, with the model learned from the stream.

use rand::RngExt;
use rand_distr::Exp1;
use rayon::prelude::*;

use super::{HORIZON, NOW};
use crate::event::fixtures::{event, fleet};
use crate::event::{Event, Kind};
use crate::policy::backtest::backtest;
use crate::policy::settings::{FleetSettings, WarrantySettings};
use crate::policy::simulation::{Scenario, Spread};
use crate::stats::{Rng, rng};

/// Ages are taken as years.
const MINUTE: f64 = DAY / 1440.0;
const DAY: f64 = 1.0 / 365.0;

/// Units that average 8 faults under warranty, at a steady rate.
#[derive(Debug, Clone, Copy)]
pub struct SpreadCase {
    pub name: &'static str,
    spread: Spread,
    /// Of a replacement, in repairs.
    price: f64,
    records: Records,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Records {
    Plain,
    /// One fault in a hundred is logged 10 to 40 times, a minute apart.
    Bursts,
    /// Three repairs in ten come back, after 5 days on average.
    Comebacks,
    /// Every other unit is watched only from an age of up to 1.
    LateEntry,
}

pub fn spread_cases() -> [SpreadCase; 6] {
    let case = |name, spread, price, records| SpreadCase { name, spread, price, records };
    let gamma = |shape| Spread::Gamma { shape };
    [
        case("Gamma of shape 1, cost 16", gamma(1.0), 16.0, Records::Plain),
        case("Gamma of shape 0.5, cost 20", gamma(0.5), 20.0, Records::Plain),
        case("Gamma of shape 4, cost 16", gamma(4.0), 16.0, Records::Plain),
        case(
            "Lognormal of sigma 0.8, cost 16",
            Spread::Lognormal { sigma: 0.8 },
            16.0,
            Records::Plain,
        ),
        case("Gamma of shape 1, cost 16, late entry", gamma(1.0), 16.0, Records::LateEntry),
        case("Gamma of shape 1, cost 23, comebacks", gamma(1.0), 23.0, Records::Comebacks),
    ]
}

/// The cost is not far above a unit's repairs, so that a slight false spread would replace units.
pub fn clean_cases() -> [SpreadCase; 3] {
    let case = |name, price, records| SpreadCase { name, spread: Spread::None, price, records };
    [
        case("One rate, cost 12", 12.0, Records::Plain),
        case("One rate, cost 16, bursts", 16.0, Records::Bursts),
        case("One rate, cost 16, comebacks", 16.0, Records::Comebacks),
    ]
}

impl SpreadCase {
    /// For each seed, the backtest's saving on one unit against never replacing, in repairs.
    pub fn savings(&self, units: u32, seeds: std::ops::Range<u64>) -> Vec<f64> {
        let warranty = Some(WarrantySettings::new(HORIZON, 1.0, self.price));
        let settings = FleetSettings { warranty, ..FleetSettings::default() };
        let saving = |seed| {
            let costs = backtest(&fleet(self.events(units, seed)), &settings, NOW).policies;
            let costs = costs.expect("there is a warranty");
            (costs.never.cost - costs.optimal.cost) / f64::from(units)
        };
        seeds.into_par_iter().map(saving).collect()
    }

    fn events(&self, units: u32, seed: u64) -> Vec<Event> {
        let (spread, end_ages) = (self.spread, [HORIZON; 2]);
        let steady = Scenario { lambda: 2.0, beta: 1.0, share: 0.0, ..super::plain(0) };
        let scenario = Scenario { units, spread, end_ages, seed, ..steady };
        let (mut rng, mut events) = (rng(!seed, 0), Vec::new());
        for fault in scenario.events().expect("the scenario is valid") {
            let (unit, age) = (fault.unit.as_str(), fault.age.unwrap_or(0.0));
            let is_late = self.records == Records::LateEntry;
            let entry = unit.parse::<u32>().ok().filter(|number| is_late && number % 2 == 0);
            let entry = entry.map(|number| f64::from(number) / f64::from(units));
            if fault.kind != Kind::Failure {
                events.extend(entry.map(|entry| event(unit, Kind::Start, entry)));
                events.push(fault);
            } else if entry.is_none_or(|entry| age > entry) {
                let rows = self.records.rows(age, &mut rng).into_iter();
                let rows = rows.filter(|&age| age < HORIZON);
                events.extend(rows.map(|age| event(unit, Kind::Failure, age)));
            }
        }
        events
    }
}

impl Records {
    /// The ages at which a fault at `age` is logged.
    fn rows(self, age: f64, rng: &mut Rng) -> Vec<f64> {
        match self {
            Self::Bursts if rng.random_bool(0.01) => {
                (0..rng.random_range(10..=40)).map(|row| age + f64::from(row) * MINUTE).collect()
            }
            Self::Comebacks => {
                let back = |age: &f64| {
                    rng.random_bool(0.3).then(|| age + 5.0 * DAY * rng.sample::<f64, _>(Exp1))
                };
                std::iter::successors(Some(age), back).collect()
            }
            _ => vec![age],
        }
    }
}
