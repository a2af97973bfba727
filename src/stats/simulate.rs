//! Drawing failures from a power law. The mean count turns the process into one of rate 1.

use rand::RngExt;
use rand_distr::{Distribution, Gamma, Poisson, StandardNormal};

use super::Rng;
use super::observation::Observation;
use super::power_law::PowerLaw;
use super::sample::log_span;

/// Above this count a window's sum of log ages is drawn at once instead of age by age.
const MANY: u64 = 200;

/// The age of the first failure after `age`, for a unit at `multiplier` times the law's rate.
#[cfg(any(test, feature = "internals"))]
pub fn next_failure(law: &PowerLaw, multiplier: f64, age: f64, rng: &mut Rng) -> f64 {
    let wait: f64 = rng.sample(rand_distr::Exp1);
    law.age_at_count(law.mean_count(age) + wait / multiplier).max(age.next_up())
}

/// Such a unit's failure ages in `(from, to]`, in order.
#[cfg(any(test, feature = "internals"))]
pub fn failure_ages(
    law: &PowerLaw,
    multiplier: f64,
    from: f64,
    to: f64,
    rng: &mut Rng,
) -> Vec<f64> {
    let next = |&age: &f64| Some(next_failure(law, multiplier, age, rng));
    std::iter::successors(Some(from), next).skip(1).take_while(|&age| age <= to).collect()
}

/// A Poisson count; 0 for a mean that is not positive.
pub fn poisson(mean: f64, rng: &mut Rng) -> u64 {
    Poisson::new(mean.clamp(0.0, 1e15)).map_or(0, |law| law.sample(rng) as u64)
}

/// New failures for a unit observed over the same ages as `design`, and so time-truncated.
/// Where the design lost its early failure ages, so does the draw.
pub fn observation(
    law: &PowerLaw,
    multiplier: f64,
    design: &Observation,
    rng: &mut Rng,
) -> Observation {
    let Observation { start, end, .. } = *design;
    let mut unit = Observation { start, end, gaps: design.gaps.clone(), ..Observation::default() };
    if design.lost > 0 {
        let lost = poisson(multiplier * law.mean_count(design.lost_before), rng);
        unit.lost = u32::try_from(lost).unwrap_or(u32::MAX);
        unit.lost_before = design.lost_before;
    }
    for (from, to) in design.windows() {
        let from = from.max(unit.lost_before);
        let count = poisson(multiplier * law.between(from, to), rng);
        if count > 0 {
            let depth = total_depth(count, law.beta * log_span(from, to), rng);
            unit.timed += count;
            unit.sum_log_ages += count as f64 * to.ln() - depth / law.beta;
        }
    }
    unit
}

/// A unit observed from 0 until its `count`-th failure. The count is at least 1.
pub fn until_failure(law: &PowerLaw, count: u64, rng: &mut Rng) -> Observation {
    let end = law.age_at_count(total_depth(count, f64::INFINITY, rng));
    let depth = total_depth(count.saturating_sub(1), f64::INFINITY, rng);
    let sum_log_ages = count as f64 * end.ln() - depth / law.beta;
    Observation { timed: count, sum_log_ages, end, failure_truncated: true, ..Default::default() }
}

/// The sum of `beta ln(to / age)` over `count` failures. Each term is a standard exponential
/// variable cut off at `span`.
fn total_depth(count: u64, span: f64, rng: &mut Rng) -> f64 {
    let (n, seen) = (count as f64, -(-span).exp_m1());
    if seen == 1.0 {
        return Gamma::new(n, 1.0).map_or(n, |sum| sum.sample(rng));
    }
    if count <= MANY {
        return (0..count).map(|_| -(-seen * rng.random::<f64>()).ln_1p()).sum();
    }
    let (mean, variance) = if span < 1e-3 {
        (span / 2.0 - span * span / 12.0, span * span / 12.0)
    } else {
        (1.0 - span * (1.0 - seen) / seen, 1.0 - (span / seen).powi(2) * (1.0 - seen))
    };
    n * mean + (n * variance).sqrt() * rng.sample::<f64, _>(StandardNormal)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::observation::{Gap, History};
    use crate::stats::{power_law, rng};
    use crate::testing::assert_close;

    fn assert_recovers(units: &[Observation], lambda: f64, beta: f64) {
        let law = power_law::fit(units).unwrap();
        assert_close(law.beta, beta, 0.02);
        assert_close(law.lambda().unwrap(), lambda, 0.04);
    }

    #[test]
    fn drawn_ages_follow_the_law() {
        let (law, mut rng) = (PowerLaw::new(1.0, 1.5), rng(1, 0));
        let mut draw = |_| {
            let ages = failure_ages(&law, 3.0, 1.0, 4.0, &mut rng);
            assert!(ages.is_sorted() && ages.iter().all(|&age| age > 1.0 && age <= 4.0));
            Observation { start: 1.0, ..History::complete(&ages, Some(4.0)).observation }
        };
        assert_recovers(&(0..5000).map(&mut draw).collect::<Vec<_>>(), 3.0, 1.5);
    }

    #[test]
    fn failure_truncated_units_follow_the_law() {
        let (law, mut rng) = (PowerLaw::new(2.0, 0.7), rng(3, 0));
        let units: Vec<_> = (0..5000).map(|_| until_failure(&law, 5, &mut rng)).collect();
        assert_recovers(&units, 2.0, 0.7);
    }

    #[test]
    fn drawn_observations_follow_the_law_with_few_failures_or_many() {
        let (law, mut rng) = (PowerLaw::new(1.0, 0.7), rng(2, 0));
        let gaps = [Gap { from: 2.0, to: 3.0 }].into();
        let design = Observation { end: 9.0, gaps, ..Observation::default() };
        for (multiplier, units) in [(3.0, 5000), (3000.0, 20)] {
            let draw = |_| observation(&law, multiplier, &design, &mut rng);
            assert_recovers(&(0..units).map(draw).collect::<Vec<_>>(), multiplier, 0.7);
        }
    }
}
