use super::forecast::{Forecaster, intensity_and_mtbf};
use super::overhaul;
use super::prediction::{ComingCount, RepairCost};
use crate::event::fixtures::paper_observations;
use crate::stats::confidence::Confidence;
use crate::stats::power_law::{PowerLaw, fit};
use crate::testing::assert_close;

#[test]
fn the_generator_has_rigdon_and_basus_current_intensity() {
    let units = paper_observations("generator");
    let (intensity, mtbf) = intensity_and_mtbf(&fit(&units).unwrap(), units[0].end).unwrap();
    assert_close(intensity, 0.00160946, 1e-5);
    assert_close(mtbf, 1.0 / 0.00160946, 1e-5);
}

#[test]
fn missions_and_forecasts_follow_crows_formula() {
    let units = paper_observations("three-systems");
    let forecaster = Forecaster::new(&units, fit(&units).unwrap(), 0.0).unwrap();
    let each = 0.460547 * (220_f64.powf(0.615336) - 200_f64.powf(0.615336));
    let mission = forecaster.mission(&units, 20.0, Confidence::default()).unwrap();
    assert_close(mission.estimate, (-each).exp(), 1e-5);
    assert!(mission.interval[0] < mission.estimate && mission.estimate < mission.interval[1]);
    assert_close(forecaster.mean_and_doubts(&units, 20.0).unwrap().0, 3.0 * each, 1e-5);
}

/// The log intensity at a common end age has the variance 2 / failures.
#[test]
fn a_short_forecast_carries_the_error_of_the_current_intensity() {
    let units = paper_observations("three-systems");
    let forecaster = Forecaster::new(&units, fit(&units).unwrap(), 0.0).unwrap();
    assert_close(forecaster.mean_and_doubts(&units, 0.001).unwrap().1, 2.0 / 36.0, 1e-3);
}

#[test]
fn with_spread_a_units_record_moves_its_forecast() {
    let units = paper_observations("three-systems");
    let law = fit(&units).unwrap();
    let forecaster = Forecaster::new(&units, law, 0.25).unwrap();
    // The second system had 15 failures where 12 were expected, and the prior has shape 4.
    let expected = law.between(200.0, 300.0) * (4.0 + 15.0) / (4.0 + 12.0);
    assert_close(forecaster.mean_and_doubts(&units[1..2], 100.0).unwrap().0, expected, 1e-6);
}

#[test]
fn counts_have_poisson_and_geometric_quantiles_at_the_extremes() {
    let interval = |mean, dispersion| {
        ComingCount { mean, dispersion }.failures(Confidence::default()).interval
    };
    assert_eq!(interval(10.0, 0.0), [4.0, 17.0]);
    // P(N > k) = 0.9^(k + 1) first falls below 0.025 at k = 35.
    assert_eq!(interval(9.0, 1.0), [0.0, 35.0]);
    assert_close(interval(1e6, 0.0)[1], 1e6 + 1960.0, 3e-6);
}

#[test]
fn a_fixed_cost_scales_the_count_and_a_varying_one_widens_it() {
    let (count, confidence) = (ComingCount { mean: 10.0, dispersion: 0.0 }, Confidence::default());
    assert_eq!(count.cost(RepairCost::fixed(3.0), confidence).interval, [12.0, 51.0]);
    let varying = RepairCost::of_records([(1, 0.5), (2, 3.0), (1, 8.5)].into_iter()).unwrap();
    let cost = count.cost(varying, confidence);
    assert_close(cost.expected, 30.0, 1e-12);
    assert!(cost.interval[0] < 12.0 && cost.interval[1] > 51.0);
}

#[test]
fn the_overhaul_age_has_the_least_cost_rate() {
    let law = PowerLaw::new(0.002, 1.7);
    let rate = |age: f64| (5.0 * law.mean_count(age) + 80.0) / age;
    let best = overhaul::optimum(&law, 5.0, 80.0).unwrap();
    assert_close(best.cost_rate, rate(best.age), 1e-12);
    assert!(rate(best.age * 0.999) > best.cost_rate && rate(best.age * 1.001) > best.cost_rate);
    assert!(overhaul::optimum(&PowerLaw::new(0.002, 1.0), 5.0, 80.0).is_err());
}
