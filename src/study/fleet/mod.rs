//! How often each fleet interval misses, and each test rejects a true hypothesis.

mod fleets;
#[cfg(test)]
mod tests;

use rand::RngExt;
use rand_distr::Exp1;

use self::ErrorRate::{AtTheLevel, DownToAQuarterAsOften, DownToHalfAsOften, UpToTwiceAsOften};
use self::fleets::{Design, Fleet, Watching};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::fleet::lambda::Total;
use crate::stats::fleet::mcf::Timeline;
use crate::stats::fleet::profile::Profile;
use crate::stats::fleet::shape::Pivot;
use crate::stats::fleet::{Count, common_rate, common_shape, compare, laplace};
use crate::stats::planning::fleet::Forecast;
use crate::stats::planning::forecast::Forecaster;
use crate::stats::planning::prediction::RepairCost;
use crate::stats::planning::replay;
use crate::stats::simulate::poisson;
use crate::stats::{Rng, power_law, rng};

/// The usual level, and one at which even a short run shows a method that errs too seldom.
pub const LEVELS: [f64; 2] = [0.05, 0.5];
const PERIOD: f64 = 1.0;

/// The size of a test, and the share that an interval should miss.
type Level = f64;

/// Whether the method erred on this fleet, or `None` where it gives no result.
type Trial = fn(&Design, &Fleet, Level, &mut Rng) -> Option<bool>;

/// How often a method claims to err.
#[derive(Clone, Copy)]
enum ErrorRate {
    AtTheLevel,
    /// On a count, whose steps take a part of each tail, or by a bound. Of simultaneous bounds, that
    /// on beta alone misses with over half the level.
    DownToHalfAsOften,
    /// On a count that is often 0, so that it cannot miss below and has only its upper tail.
    DownToAQuarterAsOften,
    /// A robust variance from few units is too small, as the manual and the report both warn.
    UpToTwiceAsOften,
}

pub struct Case {
    pub method: &'static str,
    pub design: Design,
    claim: ErrorRate,
    trial: Trial,
}

impl Case {
    /// Whether an error `rate` over this many `fleets` bears out the method's claim on both sides,
    /// within three standard errors of the simulation and a fifth for approximation.
    pub fn holds(&self, level: Level, rate: f64, fleets: f64) -> bool {
        let margin = |share: f64| share / 5.0 + 3.0 * (share * (1.0 - share) / fleets).sqrt();
        let (least, most) = match self.claim {
            AtTheLevel => (level, level),
            DownToHalfAsOften => (level / 2.0, level),
            DownToAQuarterAsOften => (level / 4.0, level),
            UpToTwiceAsOften => (level, 2.0 * level),
        };
        (least - margin(least)..=most + margin(level)).contains(&rate)
    }

    /// At each of the [`LEVELS`], the share of errors and the number of fleets that gave a result.
    pub fn run(&self, fleets: u64) -> [(f64, f64); LEVELS.len()] {
        let trial = |index| {
            let mut rng = rng(1975, index);
            let fleet = self.design.draw(&mut rng);
            LEVELS.map(|level| (self.trial)(&self.design, &fleet, level, &mut rng.clone()))
        };
        let outcomes: Vec<_> = (0..fleets).map(trial).collect();
        std::array::from_fn(|level| {
            let given = outcomes.iter().filter_map(|outcome| outcome[level]);
            let results = given.clone().count() as f64;
            (given.filter(|&erred| erred).count() as f64 / results, results)
        })
    }
}

pub fn cases() -> Vec<Case> {
    let (few, many, sparse) = (Design::new(5, 1.0), Design::new(50, 1.0), Design::new(2000, 0.05));
    let stopped = few.watched(Watching::ToTheFifthFailure);
    let (few_late, many_late) =
        (few.watched(Watching::LateWithAGap), many.watched(Watching::LateWithAGap));
    let delivering = |design: Design| design.watched(Watching::StillDelivering);
    let large = Design::new(10_000, 0.1);
    let mut cases = Vec::new();
    let mut add = |method, claim, trial, designs: &[Design]| {
        cases.extend(designs.iter().map(|&design| Case { method, design, claim, trial }));
    };
    add("Beta, exact", AtTheLevel, exact_shape, &[few, stopped, sparse.spread()]);
    add("Beta, normal", AtTheLevel, normal_shape, &[few, many]);
    add("Beta, likelihood", AtTheLevel, likelihood_shape, &[few_late, many_late]);
    add("Lambda, beta known", DownToHalfAsOften, known_lambda, &[few]);
    add("Lambda, beta known", AtTheLevel, known_lambda, &[stopped]);
    add("Lambda, likelihood", AtTheLevel, likelihood_lambda, &[few, many_late]);
    add("Simultaneous bounds", DownToHalfAsOften, simultaneous, &[few, stopped]);
    add(
        "Laplace",
        AtTheLevel,
        laplace,
        &[few.steady(), stopped.steady(), many_late.steady().spread()],
    );
    add("Common shape", AtTheLevel, common_shape, &[Design::new(2, 1.0), many.spread(), large]);
    let dense = Design::new(20, 5.0);
    let rates = [dense, Design::new(200, 0.05), delivering(many), large, delivering(large)];
    add("Common rate", DownToHalfAsOften, common_rate, &rates);
    let twenty = Design::new(20, 1.0).spread();
    add("MCF at age 2", UpToTwiceAsOften, mcf, &[twenty]);
    add("MCF at age 2", AtTheLevel, mcf, &[many.spread(), Design::new(200, 1.0).spread(), sparse]);
    add("Rate ratio of two fleets", UpToTwiceAsOften, rate_ratio, &[few.spread(), twenty]);
    add("Rate ratio of two fleets", AtTheLevel, rate_ratio, &[many_late.spread()]);
    add("Mission reliability", AtTheLevel, mission::<{ usize::MAX }>, &[few, many, many.spread()]);
    add("Unit's mission reliability", AtTheLevel, mission::<1>, &[Design::new(200, 1.0).spread()]);
    add("Fleet's coming failures", DownToHalfAsOften, fleet_failures, &[few, many, many.spread()]);
    add(
        "Unit's coming failures",
        DownToAQuarterAsOften,
        unit_failures,
        &[Design::new(1, 3.0), many.spread()],
    );
    add("Fleet's coming cost", DownToHalfAsOften, fleet_cost, &[few, many.spread()]);
    cases
}

fn misses([lower, upper]: Interval, truth: f64) -> Option<bool> {
    Some(!(lower..=upper).contains(&truth))
}

fn confidence(level: Level) -> Confidence {
    Confidence::new(1.0 - level).expect("a level lies between 0 and 1")
}

fn exact_shape(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    misses(Pivot::pooled(&fleet.observations).ok()?.interval(confidence(level)), design.beta)
}

fn normal_shape(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    misses(Pivot::pooled(&fleet.observations).ok()?.normal_interval(confidence(level)), design.beta)
}

fn profile(fleet: &Fleet) -> Option<Profile> {
    Profile::new(&fleet.observations, &power_law::fit(&fleet.observations).ok()?).ok()
}

fn likelihood_shape(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    misses(profile(fleet)?.shape_interval(confidence(level)).ok()?, design.beta)
}

fn likelihood_lambda(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    misses(profile(fleet)?.lambda_interval(confidence(level)).ok()?, design.lambda)
}

fn known_lambda(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    let total = Total::new(&fleet.observations).ok()?;
    misses(total.interval(design.beta, confidence(level)).ok()?, design.lambda)
}

fn simultaneous(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    let (total, pivot) = (Total::new(&fleet.observations), Pivot::pooled(&fleet.observations));
    let [lambda, beta] = total.ok()?.simultaneous(pivot.ok()?, confidence(level)).ok()?;
    Some(misses(lambda, design.lambda)? || misses(beta, design.beta)?)
}

fn laplace(_: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    Some(laplace::test(&fleet.histories).ok()?.p <= level)
}

fn common_shape(_: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    Some(common_shape::test(&fleet.observations).ok()?.p <= level)
}

fn common_rate(_: &Design, fleet: &Fleet, level: Level, rng: &mut Rng) -> Option<bool> {
    let counts = Count::of_each(&fleet.observations, &power_law::fit(&fleet.observations).ok()?);
    Some(common_rate::test(&counts, rng.random()).ok()?.p <= level)
}

fn mcf(design: &Design, fleet: &Fleet, level: Level, _: &mut Rng) -> Option<bool> {
    let steps = Timeline::new(&fleet.histories).counts();
    let step = steps.iter().rfind(|step| step.age <= 2.0)?;
    misses(step.point(confidence(level)).interval?, design.law().mean_count(2.0))
}

fn rate_ratio(design: &Design, fleet: &Fleet, level: Level, rng: &mut Rng) -> Option<bool> {
    let other = Design { units: 3 * design.units, ..*design }.draw(rng);
    let (first, second) = (Timeline::new(&fleet.histories), Timeline::new(&other.histories));
    misses(compare::rate_ratio(&first, &second, confidence(level)).ok()?.interval, 1.0)
}

fn forecaster(fleet: &Fleet) -> Option<Forecaster> {
    replay::fitted(&fleet.observations).ok()
}

fn forecast(fleet: &Fleet) -> Option<Forecast> {
    Forecast::of_fleet(&forecaster(fleet)?, &fleet.histories, &fleet.observations, PERIOD).ok()
}

/// The failures that each unit truly expects over its next `period`.
fn ahead(design: &Design, fleet: &Fleet, period: f64) -> Vec<f64> {
    let units = fleet.observations.iter().zip(&fleet.multipliers);
    units.map(|(unit, own)| own * design.law().between(unit.end, unit.end + period)).collect()
}

/// Of the fleet's first units, up to `MOST` of them.
fn mission<const MOST: usize>(
    design: &Design,
    fleet: &Fleet,
    level: Level,
    _: &mut Rng,
) -> Option<bool> {
    let units = &fleet.observations[..design.units.min(MOST)];
    let means = &ahead(design, fleet, 0.1)[..units.len()];
    let survivors: f64 = means.iter().map(|mean| (-mean).exp()).sum();
    let mission = forecaster(fleet)?.mission(units, 0.1, confidence(level)).ok()?;
    misses(mission.interval, survivors / units.len() as f64)
}

fn fleet_failures(design: &Design, fleet: &Fleet, level: Level, rng: &mut Rng) -> Option<bool> {
    let coming = forecast(fleet)?;
    let outcome = poisson(ahead(design, fleet, PERIOD).iter().sum(), rng);
    misses(coming.failures(confidence(level)).interval, outcome as f64)
}

fn unit_failures(design: &Design, fleet: &Fleet, level: Level, rng: &mut Rng) -> Option<bool> {
    let coming =
        Forecast::by_law(&forecaster(fleet)?, &fleet.observations[..1], PERIOD, 1.0).ok()?;
    let outcome = poisson(ahead(design, fleet, PERIOD)[0], rng);
    misses(coming.failures(confidence(level)).interval, outcome as f64)
}

/// Repair costs are exponential.
fn fleet_cost(design: &Design, fleet: &Fleet, level: Level, rng: &mut Rng) -> Option<bool> {
    let past = fleet.histories.iter().flat_map(|unit| &unit.failures);
    let records: Vec<(u32, f64)> = past.map(|_| (1, rng.sample(Exp1))).collect();
    let repair = RepairCost::of_records(records.into_iter())?;
    let coming = forecast(fleet)?;
    let repairs = poisson(ahead(design, fleet, PERIOD).iter().sum(), rng);
    let outcome = (0..repairs).map(|_| rng.sample::<f64, _>(Exp1)).sum();
    misses(coming.cost(repair, confidence(level)).interval, outcome)
}
