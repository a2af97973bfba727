//! Seeded fleets with known lemons, as a stream of events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use compact_str::{CompactString, format_compact};
use rand::RngExt;
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};

use crate::event::{Event, Kind, limits};
use crate::stats::{Rng, rng};

/// A stream holds about 100 bytes for each unit.
const MAX_UNITS: u32 = 100_000_000;
/// Expected of one unit, so that a slip in a parameter cannot ask for an endless stream.
const MAX_FAILURES: f64 = 1e8;
const MAX_SIGMA: f64 = 3.0;

/// The law of a factor, of mean 1, on each unit's rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Spread {
    None,
    Gamma { shape: f64 },
    Lognormal { sigma: f64 },
}

/// A fleet on a usage clock, with units named from "1" and observed from age 0.
#[derive(Debug, Clone, PartialEq)]
pub struct Scenario {
    pub fleet: CompactString,
    pub units: u32,
    pub beta: f64,
    /// A normal unit's.
    pub lambda: f64,
    /// Each unit's chance of being a lemon.
    pub share: f64,
    /// A lemon's rate over a normal unit's.
    pub ratio: f64,
    pub spread: Spread,
    /// The bounds of the uniform law of end ages.
    pub end_ages: [f64; 2],
    /// How many times, evenly spaced before the greatest end age, every unit reports its `usage`.
    pub readings: u32,
    pub seed: u64,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            fleet: CompactString::const_new("simulated"),
            units: 1000,
            beta: 1.5,
            lambda: 1.0,
            share: 0.05,
            ratio: 5.0,
            spread: Spread::None,
            end_ages: [1.0, 4.0],
            readings: 10,
            seed: 1,
        }
    }
}

impl Scenario {
    /// The events in order of age, as the units age side by side, or the parameter that is wrong.
    pub fn events(&self) -> Result<Events, String> {
        self.validate()?;
        let mut units: Vec<Unit> = (0..self.units).map(|index| self.unit(index)).collect();
        let due = units.iter_mut().zip(0..).map(|(unit, index)| {
            unit.draw_failure(self.beta);
            Reverse((unit.next_event(self).0.to_bits(), index))
        });
        Ok(Events { due: due.collect(), units, scenario: self.clone() })
    }

    /// The names of the true lemons.
    pub fn lemons(&self) -> impl Iterator<Item = CompactString> + '_ {
        (0..self.units).filter(|&index| self.unit(index).is_lemon).map(name)
    }

    fn validate(&self) -> Result<(), String> {
        let positive = |value: f64| value.is_finite() && value > 0.0;
        let [least, most] = self.end_ages;
        let fleet = self.fleet.trim();
        let checks = [
            (
                !fleet.is_empty() && fleet.len() <= limits::NAME_BYTES,
                "the fleet's name must have 1 to 256 bytes",
            ),
            ((1..=MAX_UNITS).contains(&self.units), "units must be 1 to 100,000,000"),
            (positive(self.beta), "beta must be above 0"),
            (positive(self.lambda), "lambda must be above 0"),
            ((0.0..=1.0).contains(&self.share), "share must be 0 to 1"),
            (positive(self.ratio) && self.ratio >= 1.0, "ratio must be at least 1"),
            (positive(least) && positive(most), "end ages must be above 0"),
            (least <= most, "the least end age is over the greatest"),
            match self.spread {
                Spread::None => (true, ""),
                Spread::Gamma { shape } => {
                    (positive(shape) && shape >= 0.01, "the gamma shape must be at least 0.01")
                }
                Spread::Lognormal { sigma } => {
                    ((0.0..=MAX_SIGMA).contains(&sigma), "the lognormal sigma must be 0 to 3")
                }
            },
            (
                self.lambda * self.ratio * most.powf(self.beta) <= MAX_FAILURES,
                "a lemon would fail over 100,000,000 times; lower lambda, beta or the end ages",
            ),
        ];
        checks.iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, cause)| Err((*cause).into()))
    }

    /// Each unit has its own generator, so a larger fleet begins with the same units.
    fn unit(&self, index: u32) -> Unit {
        let mut rng = rng(self.seed, index.into());
        let is_lemon = rng.random::<f64>() < self.share;
        let [least, most] = self.end_ages;
        let end = least + (most - least) * rng.random::<f64>();
        let factor = match self.spread {
            Spread::None => 1.0,
            Spread::Gamma { shape } => {
                Gamma::new(shape, shape.recip()).map_or(1.0, |law| law.sample(&mut rng))
            }
            Spread::Lognormal { sigma } => {
                (sigma * (rng.sample::<f64, _>(StandardNormal) - sigma / 2.0)).exp()
            }
        };
        let lambda = self.lambda * factor * if is_lemon { self.ratio } else { 1.0 };
        Unit { rng, is_lemon, lambda, end, arrival: 0.0, failure: 0.0, failures: 0, readings: 0 }
    }
}

fn name(index: u32) -> CompactString {
    format_compact!("{}", index + 1)
}

struct Unit {
    rng: Rng,
    is_lemon: bool,
    lambda: f64,
    end: f64,
    /// The next failure, as an arrival of a Poisson process of rate 1 and as an age.
    arrival: f64,
    failure: f64,
    failures: u64,
    readings: u32,
}

impl Unit {
    fn draw_failure(&mut self, beta: f64) {
        self.arrival += self.rng.sample::<f64, _>(Exp1);
        self.failure = (self.arrival / self.lambda).powf(beta.recip());
    }

    fn next_event(&self, scenario: &Scenario) -> (f64, Kind) {
        let progress = (f64::from(self.readings) + 1.0) / (f64::from(scenario.readings) + 1.0);
        let reading = scenario.end_ages[1] * progress;
        if self.failure < reading.min(self.end) {
            (self.failure, Kind::Failure)
        } else if reading < self.end {
            (reading, Kind::Usage)
        } else {
            (self.end, Kind::End)
        }
    }
}

/// A scenario's events, each with an id. Its memory does not grow with their number.
pub struct Events {
    scenario: Scenario,
    units: Vec<Unit>,
    /// The age of each unit's next event. Ages are not negative, so their bits sort as they do.
    due: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Iterator for Events {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        let Reverse((_, index)) = self.due.pop()?;
        let (unit, name) = (&mut self.units[index as usize], name(index));
        let (age, kind) = unit.next_event(&self.scenario);
        let id = match kind {
            Kind::Failure => {
                unit.failures += 1;
                unit.draw_failure(self.scenario.beta);
                format_compact!("{name}-f{}", unit.failures)
            }
            Kind::Usage => {
                unit.readings += 1;
                format_compact!("{name}-u{}", unit.readings)
            }
            _ => format_compact!("{name}-end"),
        };
        if kind != Kind::End {
            self.due.push(Reverse((unit.next_event(&self.scenario).0.to_bits(), index)));
        }
        let fleet = self.scenario.fleet.clone();
        Some(Event { fleet, unit: name, kind, age: Some(age), id: Some(id), ..Event::default() })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn events_come_in_order_of_age_with_distinct_ids_and_repeat_for_a_seed() {
        let scenario = Scenario { units: 50, ..Scenario::default() };
        let events: Vec<_> = scenario.events().unwrap().collect();
        assert!(events.is_sorted_by(|a, b| a.age <= b.age));
        assert_eq!(events.iter().map(|e| &e.id).collect::<HashSet<_>>().len(), events.len());
        assert_eq!(events.iter().filter(|e| e.kind == Kind::End).count(), 50);
        assert!(scenario.events().unwrap().eq(events.iter().cloned()));
        assert!(!Scenario { seed: 2, ..scenario }.events().unwrap().eq(events));
    }

    #[test]
    fn counts_have_the_moments_of_their_mixed_poisson_laws() {
        let lognormal = (Spread::Lognormal { sigma: 0.5 }, 0.25f64.exp_m1());
        for (spread, variance) in
            [(Spread::None, 0.0), (Spread::Gamma { shape: 4.0 }, 0.25), lognormal]
        {
            let base = Scenario { units: 10_000, share: 0.0, readings: 0, ..Scenario::default() };
            let mut counts = vec![0.0f64; 10_000];
            for event in (Scenario { spread, end_ages: [4.0, 4.0], ..base }).events().unwrap() {
                counts[event.unit.parse::<usize>().unwrap() - 1] += f64::from(event.failures());
            }
            assert_close(counts.iter().sum::<f64>() / 1e4, 8.0, 0.02);
            let squares = counts.iter().map(|count| (count - 8.0).powi(2));
            assert_close(squares.sum::<f64>() / 1e4, 8.0 + 64.0 * variance, 0.08);
        }
    }

    #[test]
    fn the_named_lemons_fail_at_their_ratio() {
        let scenario = Scenario { units: 4000, end_ages: [4.0, 4.0], ..Scenario::default() };
        let lemons: HashSet<_> = scenario.lemons().collect();
        let theirs = scenario.events().unwrap().filter(|event| lemons.contains(&event.unit));
        let failures: u32 = theirs.map(|event| event.failures()).sum();
        assert_close(lemons.len() as f64, 200.0, 0.2);
        assert_close(f64::from(failures) / lemons.len() as f64, 40.0, 0.04);
    }

    #[test]
    fn refuses_an_endless_stream() {
        let error = Scenario { beta: 400.0, ..Scenario::default() }.events().err().unwrap();
        assert!(error.contains("100,000,000 times"), "{error}");
    }
}
