//! Simulated fleets, forecast from their first 700 days and judged on the next 100.

use rand::RngExt;
use rand_distr::Exp1;

use super::fleet::{Forecast, ForecastMethod};
use super::forecast::Forecaster;
use super::prediction::RepairCost;
use super::replay::{fitted, replay};
use crate::stats::confidence::Confidence;
use crate::stats::observation::{History, Observation};
use crate::stats::power_law::PowerLaw;
use crate::stats::simulate::failure_ages;
use crate::stats::unsupported::Estimate;
use crate::stats::{Rng, rng};
use crate::testing::assert_close;

const TODAY: f64 = 700.0;
const PERIOD: f64 = 100.0;
const RUNS: u32 = 100;

#[derive(Clone, Copy)]
struct Design {
    units: u32,
    /// A unit's failures in 700 days, before thinning.
    each: f64,
    beta: f64,
    has_spread: bool,
    is_staggered: bool,
    is_dated: bool,
    /// The share of failures kept on a day.
    level: fn(f64) -> f64,
    /// How many times a failure is logged.
    copies: fn(&mut Rng) -> usize,
}

const PLAIN: Design = Design {
    units: 100,
    each: 10.0,
    beta: 1.0,
    has_spread: false,
    is_staggered: false,
    is_dated: true,
    level: |_| 1.0,
    copies: |_| 1,
};

impl Design {
    /// The fleet as it was known on each of these days.
    fn draw<const N: usize>(&self, seed: u32, days: [f64; N]) -> [Vec<History>; N] {
        let (rng, mut fleets) = (&mut rng(seed.into(), 0), days.map(|_| Vec::new()));
        let law = PowerLaw::through(TODAY.ln(), self.each.ln(), self.beta);
        for _ in 0..self.units {
            let zero = if self.is_staggered { rng.random_range(0.0..600.0) } else { 0.0 };
            let rate = if self.has_spread { rng.sample(Exp1) } else { 1.0 };
            let mut ages = Vec::new();
            for age in failure_ages(&law, rate, 0.0, TODAY + PERIOD - zero, rng) {
                if rng.random_bool((self.level)(zero + age)) {
                    ages.extend(vec![age; (self.copies)(rng)]);
                }
            }
            for (fleet, day) in fleets.iter_mut().zip(days).filter(|(_, day)| *day > zero) {
                let known = &ages[..ages.partition_point(|&age| age <= day - zero)];
                let day_zero = self.is_dated.then_some(zero);
                fleet.push(History { day_zero, ..History::complete(known, Some(day - zero)) });
            }
        }
        fleets
    }

    /// The shares held by the forecast and by the bare power law, the share by the recent rate,
    /// and the geometric mean of the one's width over the other's.
    fn judge(&self) -> [f64; 4] {
        let mut sums = [0.0; 4];
        for seed in 0..RUNS {
            let [past, later] = self.draw(seed, [TODAY, TODAY + PERIOD]);
            let (forecaster, units) = (fit(&past), observations(&past));
            let made = forecast(&past, PERIOD).unwrap();
            let [own, bare] = [made, Forecast::by_law(&forecaster, &units, PERIOD, 1.0).unwrap()]
                .map(|forecast| forecast.failures(Confidence::default()).interval);
            let real = count(&later) - count(&past);
            sums[0] += f64::from((own[0]..=own[1]).contains(&real));
            sums[1] += f64::from((bare[0]..=bare[1]).contains(&real));
            sums[2] += f64::from(made.method == ForecastMethod::RecentRate);
            sums[3] += ((own[1] - own[0]) / (bare[1] - bare[0])).ln();
        }
        let [held, bare, recent, width] = sums.map(|sum| sum / f64::from(RUNS));
        [held, bare, recent, width.exp()]
    }
}

fn observations(fleet: &[History]) -> Vec<Observation> {
    fleet.iter().map(|unit| unit.observation.clone()).collect()
}

fn count(fleet: &[History]) -> f64 {
    fleet.iter().map(|unit| unit.observation.timed as f64).sum()
}

fn fit(fleet: &[History]) -> Forecaster {
    fitted(&observations(fleet)).unwrap()
}

fn forecast(fleet: &[History], period: f64) -> Estimate<Forecast> {
    Forecast::of_fleet(&fit(fleet), fleet, &observations(fleet), period)
}

const HALVED: Design =
    Design { each: 30.0, level: |day| [1.0, 0.4][usize::from(day > 500.0)], ..PLAIN };

/// Of 100 runs, 95% intervals hold fewer than 88 about once in 700 times.
#[test]
fn a_true_power_law_keeps_its_narrow_interval() {
    for (at, design) in [
        PLAIN,
        Design { units: 5, beta: 0.6, ..PLAIN },
        Design { beta: 2.5, has_spread: true, is_staggered: true, ..PLAIN },
        Design { beta: 0.6, has_spread: true, is_staggered: true, is_dated: false, ..PLAIN },
        Design { units: 500, each: 0.5, beta: 1.5, is_dated: false, ..PLAIN },
    ]
    .into_iter()
    .enumerate()
    {
        let [held, _, recent, width] = design.judge();
        assert!(held >= 0.88 && recent <= 0.1 && width <= 1.12, "{at}: {held} {recent} {width}");
    }
}

#[test]
fn shifts_seasons_and_bursts_are_covered_where_the_bare_law_fails() {
    let bursts = |rng: &mut Rng| if rng.random_bool(0.01) { rng.random_range(10..=40) } else { 1 };
    for (at, design) in [
        HALVED,
        Design { is_staggered: true, ..HALVED },
        Design { is_dated: false, ..HALVED },
        Design { each: 30.0, level: |day| 0.6 + 0.4 * (day / 50.0).sin(), ..PLAIN },
        Design { copies: bursts, ..PLAIN },
        Design { copies: bursts, beta: 2.0, ..PLAIN },
    ]
    .into_iter()
    .enumerate()
    {
        let [held, bare, ..] = design.judge();
        assert!(held >= 0.88 && bare <= 0.8, "{at}: {held} against {bare}");
    }
}

#[test]
fn after_a_shift_the_forecast_has_the_new_level_also_from_a_sample() {
    let [fleet] = Design { units: 1_000, ..HALVED }.draw(0, [TODAY]);
    let (forecaster, units) = (fit(&fleet), observations(&fleet));
    for histories in [&fleet[..], &fleet[..400]] {
        let made = Forecast::of_fleet(&forecaster, histories, &units, PERIOD).unwrap();
        assert_eq!(made.method, ForecastMethod::RecentRate);
        assert_close(made.expected, 1_000.0 * 30.0 * 0.4 * PERIOD / TODAY, 0.12);
    }
}

#[test]
fn the_order_of_units_and_the_origin_of_dates_change_nothing() {
    let [mut fleet] = Design { is_staggered: true, ..HALVED }.draw(1, [TODAY]);
    let usual = forecast(&fleet, PERIOD).unwrap();
    fleet.reverse();
    fleet.iter_mut().for_each(|unit| unit.day_zero = unit.day_zero.map(|zero| zero + 19_000.3));
    let moved = forecast(&fleet, PERIOD).unwrap();
    assert_close(moved.expected, usual.expected, 1e-8);
    assert_close(moved.level_variance, usual.level_variance, 1e-8);
}

#[test]
fn a_recent_rates_cost_scales_with_a_fixed_price_and_widens_with_a_varying_one() {
    let [fleet] = HALVED.draw(2, [TODAY]);
    let (made, level) = (forecast(&fleet, PERIOD).unwrap(), Confidence::default());
    let scaled = made.failures(level).interval.map(|count| 3.0 * count);
    let fixed = made.cost(RepairCost::fixed(3.0), level).interval;
    (0..2).for_each(|end| assert_close(fixed[end], scaled[end], 1e-12));
    let varying = made.cost(RepairCost { mean: 3.0, variance: 9.0, error: 0.1 }, level).interval;
    assert!(varying[0] < scaled[0] && varying[1] > scaled[1]);
}

#[test]
fn a_replayed_forecast_is_the_one_made_then_and_knows_nothing_later() {
    let design = Design { is_staggered: true, has_spread: true, ..HALVED };
    let [early, then, now] = design.draw(3, [400.0, TODAY, TODAY + PERIOD]);
    let cuts = replay(&now, PERIOD);
    for (periods_ago, known) in [(4, &early), (1, &then)] {
        let cut = cuts.iter().find(|cut| cut.periods_ago == periods_ago).unwrap();
        let made = forecast(known, PERIOD).unwrap();
        assert_close(cut.forecast.expected, made.expected, 1e-6);
        assert_close(cut.forecast.level_variance, made.level_variance, 1e-5);
    }
    let last = cuts.last().unwrap();
    assert_eq!((last.failures, last.observed_share), (count(&now) - count(&then), 1.0));
}

#[test]
fn failures_that_end_a_record_do_not_move_the_recent_rate() {
    let mut recent = 0;
    for seed in 0..10 {
        let [fleet] = Design { units: 500, is_dated: false, ..PLAIN }.draw(seed, [TODAY]);
        let rounded = |unit: &History| {
            let ages: Vec<_> = unit.ages().map(|age| (age / 17.5).ceil()).collect();
            History::complete(&ages, Some(40.0))
        };
        let open = |unit: &History| History::complete(&unit.ages().collect::<Vec<_>>(), None);
        let months: Vec<_> = fleet.iter().map(rounded).collect();
        assert_close(forecast(&months, 4.0).unwrap().expected, 500.0, 0.2);
        let open: Vec<_> = fleet.iter().map(open).collect();
        let made = forecast(&open, PERIOD).unwrap();
        // Such records bias the law's own fit, as the report warns, so only a recent rate is right.
        if made.method == ForecastMethod::RecentRate {
            assert_close(made.expected, 5_000.0 / 7.0, 0.15);
            recent += 1;
        }
    }
    assert!(recent > 0);
}

#[test]
fn on_a_usage_clock_the_recent_rate_is_that_of_the_units_in_service() {
    let [mut fleet] = Design { is_dated: false, ..HALVED }.draw(4, [TODAY]);
    let in_service = observations(&fleet);
    let worn = |day| if day > 600.0 { 1.0 } else { 0.1 };
    let [retired] = Design { each: 200.0, level: worn, is_dated: false, ..PLAIN }.draw(5, [TODAY]);
    fleet.extend(retired);
    let made = Forecast::of_fleet(&fit(&fleet), &fleet, &in_service, PERIOD).unwrap();
    assert_close(made.expected, 100.0 * 30.0 * 0.4 * PERIOD / TODAY, 0.3);
}

#[test]
fn a_bad_unit_that_was_retired_takes_its_failures_with_it() {
    let [mut fleet] = PLAIN.draw(4, [TODAY]);
    let in_service = observations(&fleet);
    let level = |day| if day > 450.0 { 1.0 } else { 0.0 };
    let [retired] = Design { units: 1, each: 1500.0, level, ..PLAIN }.draw(5, [TODAY]);
    fleet.extend(retired);
    let made = Forecast::of_fleet(&fit(&fleet), &fleet, &in_service, PERIOD).unwrap();
    assert_close(made.expected, 100.0 * 10.0 * PERIOD / TODAY, 0.15);
}
