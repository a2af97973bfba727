//! The parametric bootstrap test of one rate against two: Wang, Kvam and Lu (2007), section 3.2.

use std::collections::BTreeMap;

use rand_distr::{Binomial, Distribution, Gamma};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::stats::newton::Search;
use crate::stats::observation::Observation;
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::sample::Sample;
use crate::stats::sums::UnitSums;
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::stats::{Rng, rng, simulate};

/// Larger fleets are drawn in groups.
const MOST_UNITS: usize = 100;
const ROUND: u64 = 100;
/// Drawing stops once this many draws reach the statistic, which fixes p to within a tenth of
/// itself (Besag and Clifford 1991).
const ENOUGH_EXCEEDING: usize = 150;
/// One rate passes this with a probability near 1e-10, so no draw would.
const BEYOND_ANY_DRAW: f64 = 50.0;
/// A group's counts are close to normal from this mean on, and a greater one only costs time.
const GREATEST_MEAN: f64 = 30.0;

/// How the mixture's p-value was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MixtureTestMethod {
    /// Every unit is drawn anew, up to its own end age or, if failure-truncated, its own count.
    ParametricBootstrap,
    /// Units of like exposure are drawn as one table of counts, at a cost free of their number.
    GroupedParametricBootstrap,
}

impl MixtureTestMethod {
    fn most_draws(self) -> u64 {
        match self {
            Self::ParametricBootstrap => 2000,
            Self::GroupedParametricBootstrap => 1000,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Significance {
    /// Never below one over the number of draws plus one.
    pub p: f64,
    pub method: MixtureTestMethod,
}

/// The p-value of the mixture's `statistic`. `law` is the units' one-rate fit.
pub fn test(
    units: &[Observation],
    law: &PowerLaw,
    statistic: f64,
    seed: u64,
) -> Estimate<Significance> {
    let method = match units.len() {
        ..=MOST_UNITS => MixtureTestMethod::ParametricBootstrap,
        _ => MixtureTestMethod::GroupedParametricBootstrap,
    };
    test_by(method, units, law, statistic, seed)
}

pub(super) fn test_by(
    method: MixtureTestMethod,
    units: &[Observation],
    law: &PowerLaw,
    statistic: f64,
    seed: u64,
) -> Estimate<Significance> {
    let draws = method.most_draws();
    let p = match method {
        _ if statistic <= 0.0 => 1.0,
        _ if statistic > BEYOND_ANY_DRAW => 1.0 / (draws + 1) as f64,
        MixtureTestMethod::ParametricBootstrap => share_reaching(statistic, draws, seed, |rng| {
            Sample::exact(units.iter().map(|unit| draw_unit(law, unit, rng)))
        })?,
        MixtureTestMethod::GroupedParametricBootstrap => {
            let groups = group(units, law);
            share_reaching(statistic, draws, seed, |rng| draw_groups(&groups, rng))?
        }
    };
    Ok(Significance { p, method })
}

/// A failure-truncated unit's end age is an outcome. Holding it fixed would hide how far units
/// differ by chance, and make p too small.
fn draw_unit(law: &PowerLaw, unit: &Observation, rng: &mut Rng) -> Observation {
    if unit.failure_truncated && unit.is_complete() && unit.lost == 0 {
        simulate::until_failure(law, unit.timed, rng)
    } else {
        simulate::observation(law, 1.0, unit, rng)
    }
}

/// Draws without a fit are left out, since the data had one.
fn share_reaching(
    statistic: f64,
    draws: u64,
    seed: u64,
    draw: impl Fn(&mut Rng) -> Sample + Sync,
) -> Estimate<f64> {
    let drawn_statistic = |stream| {
        let sample = draw(&mut rng(seed, stream));
        let law = power_law::fit_sample(&sample, 1.0).ok()?;
        Some(super::fit(&sample, &law, &Search::cold()).ok()?.statistic)
    };
    let (mut fitted, mut reaching) = (0, 0);
    for first in (0..draws).step_by(ROUND as usize) {
        let streams = (first..first + ROUND).into_par_iter();
        let round: Vec<f64> = streams.filter_map(drawn_statistic).collect();
        fitted += round.len();
        reaching += round.iter().filter(|&&drawn| drawn >= statistic).count();
        if reaching >= ENOUGH_EXCEEDING {
            break;
        }
    }
    if fitted < ROUND as usize {
        return Err(Unsupported::NoConvergence("the mixture's p-value"));
    }
    Ok((reaching + 1) as f64 / (fitted + 1) as f64)
}

/// The number and mean expected count of the units in each factor of four of that count.
fn group(units: &[Observation], law: &PowerLaw) -> Vec<(u64, f64)> {
    let mut groups = BTreeMap::<i32, (u64, f64)>::new();
    for mean in units.iter().map(|unit| law.expected(unit)).filter(|&mean| mean > 0.0) {
        let mean = mean.min(GREATEST_MEAN);
        let group = groups.entry((mean.log2() / 2.0).floor().max(-10.0) as i32).or_default();
        *group = (group.0 + 1, group.1 + mean);
    }
    groups.into_values().map(|(units, total)| (units, total / units as f64)).collect()
}

/// A fleet of rate 1 and shape 1, in which each group ends at the age of its mean count.
fn draw_groups(groups: &[(u64, f64)], rng: &mut Rng) -> Sample {
    let mut sample = Sample::default();
    let (mut units, mut failures, mut log_ends) = (0.0, 0.0, 0.0);
    for &(size, mean) in groups {
        units += size as f64;
        let (mut left, mut chance, mut tail) = (size, (-mean).exp(), 1.0);
        // Each count takes a binomial share of the units that have at least that many.
        for count in (0..200).map(f64::from) {
            let share = if tail > chance { chance / tail } else { 1.0 };
            let taken = Binomial::new(left, share).map_or(left, |law| law.sample(rng));
            if taken > 0 {
                sample.push_node(count, mean.ln(), taken as f64);
                failures += count * taken as f64;
                log_ends += count * taken as f64 * mean.ln();
            }
            (left, tail, chance) = (left - taken, tail - chance, chance * mean / (count + 1.0));
            if left == 0 {
                break;
            }
        }
    }
    let depth = Gamma::new(failures, 1.0).map_or(0.0, |sum| sum.sample(rng));
    sample.sums = UnitSums::of_timed(units, failures, log_ends - depth);
    sample
}
