//! The ratio of two groups' failure rates, compared only within strata: the Mantel-Haenszel
//! estimate for counts over exposure, with a score interval widened for units that differ.

use std::collections::BTreeMap;

use super::confidence::{Confidence, Interval};
use super::unit::quantile::normal_critical;

/// What one unit did in one stratum.
#[derive(Debug, Clone, Copy)]
pub struct Stint {
    pub unit: usize,
    pub stratum: usize,
    /// Whether it was in the group whose rate is the numerator.
    pub is_chosen: bool,
    pub failures: f64,
    pub exposure: f64,
}

/// Of the other group, and then of the chosen.
#[derive(Default, Clone, Copy)]
struct Stratum {
    failures: [f64; 2],
    exposures: [f64; 2],
}

impl Stratum {
    fn shares(&self) -> [f64; 2] {
        self.exposures.map(|exposure| exposure / (self.exposures[0] + self.exposures[1]))
    }
}

/// `None` where the other group has no failure in any stratum that it shares with the chosen.
/// Exposures are above 0.
pub fn estimate(stints: &[Stint], confidence: Confidence) -> Option<(f64, Interval)> {
    let mut strata = vec![Stratum::default(); stints.iter().map(|one| one.stratum).max()? + 1];
    for stint in stints {
        let (stratum, group) = (&mut strata[stint.stratum], usize::from(stint.is_chosen));
        stratum.failures[group] += stint.failures;
        stratum.exposures[group] += stint.exposure;
    }
    // At the true ratio `r`, `above - r below` has mean 0 and the Poisson variance `r scale`.
    let (mut above, mut below, mut scale) = (0.0, 0.0, 0.0);
    for stratum in strata.iter().filter(|stratum| stratum.exposures != [0.0; 2]) {
        let ([others, chosen], [other_share, chosen_share]) = (stratum.failures, stratum.shares());
        above += chosen * other_share;
        below += others * chosen_share;
        scale += (others + chosen) * other_share * chosen_share;
    }
    let ratio = above / below;
    let variance = scale.max(variance_between_units(stints, &strata, ratio) / ratio);
    let half = normal_critical(confidence).powi(2) * variance / (2.0 * below * below);
    let upper = ratio + half + (half * (half + 2.0 * ratio)).sqrt();
    (upper > 0.0 && upper.is_finite()).then(|| (ratio, [ratio * (ratio / upper), upper]))
}

/// The sandwich variance of `above - ratio below`. A unit's stints count as one draw.
fn variance_between_units(stints: &[Stint], strata: &[Stratum], ratio: f64) -> f64 {
    let mut units: BTreeMap<usize, (f64, bool)> = BTreeMap::new();
    for stint in stints {
        let stratum @ Stratum { failures, exposures } = &strata[stint.stratum];
        let rate = (failures[0] + failures[1]) / (exposures[0] + ratio * exposures[1]);
        let [other_share, chosen_share] = stratum.shares();
        let unit = units.entry(stint.unit).or_default();
        unit.1 |= stint.is_chosen;
        unit.0 += match stint.is_chosen {
            true => other_share * (stint.failures - ratio * rate * stint.exposure),
            false => ratio * chosen_share * (rate * stint.exposure - stint.failures),
        };
    }
    // The chosen units' residuals are measured from their own mean.
    let chosen = units.values().filter(|unit| unit.1).count().max(2) as f64;
    units.values().map(|unit| unit.0 * unit.0).sum::<f64>() * chosen / (chosen - 1.0)
}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, Gamma, Poisson};

    use super::*;
    use crate::stats::rng;
    use crate::testing::assert_close;

    fn of_pairs(strata: &[[(f64, f64); 2]]) -> Option<(f64, Interval)> {
        let stints = strata.iter().enumerate().flat_map(|(stratum, groups)| {
            [0, 1].map(|unit| {
                let (failures, exposure) = groups[unit];
                Stint { unit, stratum, is_chosen: unit == 1, failures, exposure }
            })
        });
        estimate(&stints.collect::<Vec<_>>(), Confidence::default())
    }

    /// Wilson's interval for 15 of 20 is 0.5313 to 0.8881, and for 0 of 10 it ends at 0.2775.
    #[test]
    fn one_stratum_gives_the_odds_of_wilsons_interval() {
        let (ratio, [lower, upper]) = of_pairs(&[[(5.0, 2.0), (15.0, 1.0)]]).unwrap();
        assert_close(ratio, 6.0, 1e-12);
        assert_close(lower, 2.0 * 0.5313 / 0.4687, 1e-3);
        assert_close(upper, 2.0 * 0.8881 / 0.1119, 1e-3);
        let (ratio, [lower, upper]) = of_pairs(&[[(10.0, 1.0), (0.0, 1.0)]]).unwrap();
        assert_eq!((ratio, lower), (0.0, 0.0));
        assert_close(upper, 0.2775 / 0.7225, 1e-3);
        assert_eq!(of_pairs(&[[(0.0, 1.0), (3.0, 1.0)]]), None);
    }

    #[test]
    fn a_group_that_is_merely_in_the_worse_stratum_is_no_worse() {
        let strata = [[(90.0, 90.0), (10.0, 10.0)], [(100.0, 10.0), (900.0, 90.0)]];
        assert_close(of_pairs(&strata).unwrap().0, 1.0, 1e-12);
    }

    #[test]
    fn the_interval_covers_where_units_differ_and_appear_in_several_strata() {
        let covers = |seed: &u64| {
            let (mut rng, mut stints) = (rng(*seed, 0), Vec::new());
            for unit in 0..200 {
                let (is_chosen, own) = (unit < 30, Gamma::new(3.0, 1.0).unwrap().sample(&mut rng));
                for stratum in 0..3 {
                    let mean = own * (1 + stratum) as f64 * if is_chosen { 4.0 } else { 1.0 };
                    let failures = Poisson::new(mean).unwrap().sample(&mut rng);
                    stints.push(Stint { unit, stratum, is_chosen, failures, exposure: 1.0 });
                }
            }
            let (_, [lower, upper]) = estimate(&stints, Confidence::default()).unwrap();
            (lower..upper).contains(&4.0)
        };
        assert_close((0..500).filter(covers).count() as f64, 475.0, 0.035);
    }
}
