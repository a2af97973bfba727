//! How much of a fitted spread of rates lasts, and so says anything of a unit's future.
//!
//! Failures that come in clumps make counts vary just as differing rates do. Their ages tell the two
//! apart: given its count, a unit's sum of log ages has one variance whatever its rate, and clumps
//! multiply that by the same factor as they do the variance of a count.

use std::borrow::Borrow;

use super::frailty::Frailty;
use super::observation::Observation;
use super::power_law::PowerLaw;

/// Below this variance of log exposure, a unit was watched too briefly to outweigh rounding.
const LEAST_VARIANCE: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LastingSpread {
    /// The law of an average unit.
    pub law: PowerLaw,
    /// The variance of the multiplier on a unit's rate, without what clumps explain. Above 0.
    pub variance: f64,
    /// Roughly its standard error.
    pub variance_error: f64,
    /// The count expected of a typical unit so far, as the fit weighs units.
    pub usual_count: f64,
    /// The variance of a count over its mean, at one rate. It is 1 where failures come singly.
    pub clumping: f64,
    /// Against one rate, with or without clumps, on the scale of a likelihood-ratio statistic.
    pub statistic: f64,
    /// How far the clumping falls short of explaining the whole fitted variance, in the standard
    /// errors that it would have if it did. Its own error is too small where it came out low.
    pub shortfall: f64,
    /// About how many units' worth of evidence it rests on: `n` where `n` units stand out alike.
    pub breadth: f64,
    /// The log age at which the law is best known, and the standard error of `ln(beta)`.
    centre: f64,
    shape_error: f64,
}

impl LastingSpread {
    /// From the `units` that `frailty` was fitted to. `None` where no variance is left.
    pub fn of(
        frailty: &Frailty,
        units: impl IntoIterator<Item = impl Borrow<Observation>>,
    ) -> Option<Self> {
        let mut sums = Sums::default();
        units.into_iter().for_each(|unit| sums.add(frailty, unit.borrow()));
        let (clumping, clumping_error) = sums.clumping()?;
        // What chance alone adds to the variance of a unit's observed rate.
        let noise = sums.expected / sums.expected_squares;
        let variance = frailty.variance - (clumping - 1.0) * noise;
        let fit_error = (2.0 / sums.expected_squares).sqrt();
        let error_at_one_rate = fit_error * clumping * noise / (frailty.variance + noise);
        let distance = variance / error_at_one_rate.hypot(clumping_error * noise);
        let centre = sums.places[1] / sums.places[0];
        let between_units = (sums.places[2] - centre * sums.places[1]).max(0.0);
        let spread = Self {
            law: frailty.law,
            variance,
            variance_error: fit_error.hypot(clumping_error * noise),
            usual_count: noise.recip(),
            clumping,
            statistic: frailty.statistic.min(distance * distance),
            shortfall: sums.shortfall(clumping, 1.0 + frailty.variance / noise),
            breadth: sums.breadth(clumping),
            centre: centre / frailty.law.beta,
            shape_error: (clumping / (sums.within_units + between_units)).sqrt(),
        };
        let total = spread.variance_error + spread.centre + spread.shape_error + distance;
        (variance > 0.0 && total.is_finite()).then_some(spread)
    }

    /// What the error in beta makes of the log of the failures expected by `age`.
    pub fn extrapolation_error(&self, age: f64) -> f64 {
        // The failures up to an age have a mean log exposure of 1 less than its own.
        self.shape_error * (self.law.beta * (age.ln() - self.centre) - 1.0).abs()
    }
}

/// Units are weighted as in the likelihood equation for the variance.
#[derive(Default)]
struct Sums {
    expected: f64,
    expected_squares: f64,
    /// Of each unit's count, and of its squared residual, whose mean is the count times the clumping.
    counts: f64,
    residuals: f64,
    /// Their squares and their product, for the error of the ratio.
    products: [f64; 3],
    /// The counts under squared weights.
    counts_for_error: f64,
    /// The powers 1 and 2 of each count's squared departure from the law, and its product with it.
    departures: [f64; 3],
    /// The information on `ln(beta)` in the ages of each unit's failures,
    within_units: f64,
    /// and the powers 0 to 2 of the units' mean log exposures, for that in their counts.
    places: [f64; 3],
}

impl Sums {
    fn add(&mut self, frailty: &Frailty, unit: &Observation) {
        let (expected, beta) = (frailty.law.expected(unit), frailty.law.beta);
        // Lost failures hide the ages at which the timed ones could have come among them.
        let from = if unit.lost > 0 { unit.lost_before } else { 0.0 };
        let Some((mean, variance)) = log_exposure_moments(unit, from, beta) else { return };
        let damping = (1.0 + frailty.variance * expected).recip();
        let (weight, place) = (damping * damping, mean + beta * unit.end.ln());
        self.expected += weight * expected;
        self.expected_squares += weight * expected * expected;
        for (sum, power) in self.places.iter_mut().zip([1.0, place, place * place]) {
            *sum += damping * expected * power;
        }
        if variance < LEAST_VARIANCE {
            return;
        }
        let (timed, log_ages) = match unit.lost > 0 && unit.lost_before_failure && unit.timed > 0 {
            true => (unit.timed as f64 - 1.0, unit.sum_log_ages - from.ln()),
            false => (unit.timed as f64, unit.sum_log_ages),
        };
        let departure = weight * (unit.failures() as f64 - expected).powi(2);
        let residual = (beta * log_ages - timed * place).powi(2) / variance;
        let (count, residual) = (weight * timed, weight * residual);
        self.within_units += timed * variance;
        self.counts += count;
        self.counts_for_error += weight * count;
        self.residuals += residual;
        let products = [count * count, count * residual, residual * residual];
        self.products.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
        let products = [departure, departure * departure, departure * count];
        self.departures.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
    }

    /// The squared sum of `m` centred exponential variables has variance `2 m^2 + 6 m`, and a count
    /// holds `m` clumps of the size that would `explain` it. The sum is skewed, so logs are compared.
    fn shortfall(&self, clumping: f64, explain: f64) -> f64 {
        let variance = 2.0 * self.products[0] + 6.0 * explain * self.counts_for_error;
        (explain / clumping).ln() * self.counts / variance.sqrt()
    }

    /// The square of the sum of the departures that `clumping` leaves, over their sum of squares.
    fn breadth(&self, clumping: f64) -> f64 {
        let [total, squares, with_counts] = self.departures;
        let squares = squares - clumping * (2.0 * with_counts - clumping * self.products[0]);
        (total - clumping * self.counts).max(0.0).powi(2) / squares.max(f64::MIN_POSITIVE)
    }

    /// With its standard error, which assumes no law for the size of a clump.
    fn clumping(&self) -> Option<(f64, f64)> {
        let ratio = Some(self.residuals / self.counts).filter(|ratio| ratio.is_finite())?;
        let [counts, both, residuals] = self.products;
        let scatter = residuals - 2.0 * ratio * both + ratio * ratio * counts;
        Some((ratio.max(1.0), scatter.max(0.0).sqrt() / self.counts))
    }
}

/// The mean and variance of `beta ln(age / end)` for one failure of the unit after `least_age`.
fn log_exposure_moments(unit: &Observation, least_age: f64, beta: f64) -> Option<(f64, f64)> {
    if unit.is_complete() && least_age == 0.0 {
        return (unit.end > 0.0).then_some((-1.0, 1.0));
    }
    let integrals = |age: f64| {
        let log = (beta * (age.max(least_age) / unit.end).ln()).max(f64::MIN_EXP.into());
        [1.0, log - 1.0, log * log - 2.0 * log + 2.0].map(|factor| factor * log.exp())
    };
    let [mass, first, second] = unit.windows().fold([0.0; 3], |sums, (from, to)| {
        let (from, to) = (integrals(from), integrals(to));
        std::array::from_fn(|power| sums[power] + to[power] - from[power])
    });
    (mass > 0.0).then(|| (first / mass, second / mass - (first / mass).powi(2)))
}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, Gamma};

    use super::*;
    use crate::stats::observation::Gap;
    use crate::stats::sample::Sample;
    use crate::stats::{frailty, power_law, rng, simulate};
    use crate::testing::assert_close;

    /// A gamma spread, in which each fault is logged `rows` times.
    fn measured(design: &Observation, shape: f64, rows: u32) -> Option<LastingSpread> {
        let (law, mut rng) = (PowerLaw::new(1.0, 1.5), rng(5, 0));
        let draw = |_| {
            let rate = Gamma::new(shape, shape.recip()).unwrap().sample(&mut rng);
            let unit = simulate::observation(&law, rate, design, &mut rng);
            let sum_log_ages = unit.sum_log_ages * f64::from(rows);
            Observation { timed: unit.timed * u64::from(rows), sum_log_ages, ..unit }
        };
        let units: Vec<_> = (0..6000).map(draw).collect();
        let fitted = frailty::fit(&Sample::exact(&units), &power_law::fit(&units).unwrap(), None);
        LastingSpread::of(&fitted.unwrap(), &units)
    }

    /// A count of faults that are each logged `rows` times has `rows` times its mean as variance.
    #[test]
    fn clumps_are_told_from_a_spread_with_late_entry_and_gaps_too() {
        let whole = Observation { end: 6.0, ..Observation::default() };
        let gaps = [Gap { from: 2.0, to: 3.0 }].into();
        for design in [Observation { start: 1.0, gaps, ..whole.clone() }, whole] {
            for rows in [1, 3] {
                let spread = measured(&design, 4.0, rows).unwrap();
                assert_close(spread.clumping, rows.into(), 0.08);
                assert_close(spread.variance, 0.25, 0.12);
                assert!(spread.statistic > 100.0, "{spread:?}");
                let clean = measured(&design, 1e9, rows);
                assert!(clean.is_none_or(|clean| clean.statistic < 9.0), "{clean:?}");
            }
        }
    }
}
