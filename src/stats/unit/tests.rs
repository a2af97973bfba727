//! The papers' examples, recomputed in double precision from their data.

use std::slice;

use proptest::prelude::*;

use super::pivots::Pivots;
use super::*;
use crate::event::fixtures::{paper_histories, paper_observations};
use crate::stats::confidence::Confidence;
use crate::stats::fleet::lambda::Total;
use crate::stats::fleet::profile::Profile;
use crate::stats::fleet::shape::Pivot;
use crate::stats::observation::{Gap, History, Observation};
use crate::stats::power_law;
use crate::stats::unsupported::Unsupported;
use crate::testing::{assert_close, seeded};

fn paper(name: &str) -> Pivots {
    Pivots::of(&paper_observations(name)[0]).unwrap()
}

fn level(level: f64) -> Confidence {
    Confidence::new(level).unwrap()
}

#[track_caller]
fn assert_interval(actual: Interval, expected: Interval) {
    assert_close(actual[0], expected[0], 1e-5);
    assert_close(actual[1], expected[1], 1e-5);
}

fn copier_6() -> Pivots {
    let ages = [452.0, 472.0, 2467.0, 2517.0, 3727.0, 4537.0, 8079.0, 19694.0];
    Pivots::of(&History::complete(&ages, None).observation).unwrap()
}

#[test]
fn beta_theta_and_the_exact_interval_and_test_for_beta() {
    for (name, beta, theta, interval, p) in [
        ("generator", 0.569007, 50.6622, [0.271398, 0.861479], 0.009635),
        ("transmission-line", 0.677878, 0.216534, [0.350270, 1.111836], 0.125246),
    ] {
        let unit = paper(name);
        assert_close(unit.beta(), beta, 1e-6);
        assert_close((-unit.ln_lambda() / unit.beta()).exp(), theta, 3e-6);
        let pivot = Pivot::pooled(&paper_observations(name)).unwrap();
        assert_interval(pivot.interval(level(0.95)), interval);
        assert_close(pivot.p(1.0), p, 6e-5);
    }
}

#[test]
fn intervals_for_theta() {
    let interval = |name| theta::interval(&paper(name), level(0.96)).unwrap();
    assert_interval(interval("generator"), [0.229581, 313.283]);
    assert_close(interval("transmission-line")[0], 0.003932, 2e-4);
    assert_close(interval("transmission-line")[1], 1.056171, 1e-6);
}

#[test]
fn the_test_for_theta_meets_finkelsteins_points_at_the_limits() {
    for (theta0, w) in [(0.229581, 21.558), (313.283, 0.354627)] {
        let test = theta::test(&paper("generator"), theta0);
        assert_close(test.statistic.exp(), w, 3e-5);
        assert_close(test.p, 0.04, 1e-4);
    }
    assert_close(theta::test(&paper("transmission-line"), 1.056171).p, 0.04, 1e-4);
}

#[test]
fn current_intensity_and_crows_factors() {
    for (name, intensity, limits, factors) in [
        ("generator", 0.00160946, [0.00059153, 0.00293255], [0.548828, 2.720864]),
        ("transmission-line", 0.961189, [0.356108, 2.119741], [0.453446, 2.699148]),
    ] {
        let unit = paper(name);
        assert_close(unit.failures * unit.beta() / unit.log_end.exp(), intensity, 4e-6);
        let [lower, upper] = mtbf::interval(&unit, level(0.95)).unwrap();
        assert_interval([upper.recip(), lower.recip()], limits);
        assert_interval([lower * intensity, upper * intensity], factors);
    }
}

#[test]
fn the_engine_with_three_lost_failures() {
    let (units, unit) = (paper_observations("engine"), paper("engine"));
    assert_close(unit.ln_lambda().exp(), 0.0913988, 1e-6);
    assert_close(unit.beta(), 0.676084, 1e-6);
    assert_interval(generalized::interval(&unit, level(0.95)).unwrap(), [0.0129578, 0.644891]);
    assert_interval(yu::interval(&unit, level(0.95)).unwrap(), [0.0360295, 0.527884]);
    let profile = Profile::new(&units, &power_law::fit(&units).unwrap()).unwrap();
    assert_close(profile.test(1.0).statistic, 6.48745, 1e-6);
    // (3.20), and Theorem 2 with SciPy's chi-square points.
    let pivot = Pivot::pooled(&units).unwrap();
    assert_close(pivot.unbiased().unwrap(), 0.676084 * 35.0 / 37.0, 1e-6);
    assert_interval(pivot.interval(level(0.95)), [0.460723, 0.889444]);
}

#[test]
fn the_generator_whole_and_with_three_lost_failures() {
    let whole = generalized::interval(&paper("generator"), level(0.95)).unwrap();
    assert_interval(whole, [0.00833208, 1.372614]);
    let ages: Vec<_> = paper_histories("generator")[0].ages().skip(3).collect();
    let timed = History::complete(&ages, None).observation;
    let unit = Observation { lost: 3, lost_before: ages[0], lost_before_failure: true, ..timed };
    let unit = Pivots::of(&unit).unwrap();
    assert_close(unit.ln_lambda().exp(), 0.183505, 3e-6);
    assert_close(unit.beta(), 0.505217, 1e-6);
    assert_interval(generalized::interval(&unit, level(0.95)).unwrap(), [0.0144494, 2.354748]);
}

/// (2.23) and (2.25), with SciPy's chi-square law of 26 degrees.
#[test]
fn lambda_with_beta_known() {
    let total = Total::new(&paper_observations("generator")).unwrap();
    assert_interval(total.interval(0.5, level(0.95)).unwrap(), [0.102103, 0.309196]);
    assert_close(total.p(0.1, 0.5), 2.0 * 0.0216317972, 1e-8);
}

#[test]
fn the_asymptotic_intervals_follow_the_papers_formulas() {
    let (unit, z, n) = (paper("generator"), 1.959964, 13.0_f64);
    let lambda = n / 4596_f64.powf(0.5690072);
    let about = |reach: f64| [lambda * (-reach).exp(), lambda * reach.exp()];
    let finkelstein = asymptotic::finkelstein(&unit, level(0.95)).unwrap();
    assert_interval(finkelstein, about(z * n.ln() / n.sqrt()));
    let fisher = asymptotic::fisher(&unit, level(0.95)).unwrap();
    assert_interval(fisher, about(z / n.sqrt() * (1.0 + (n / lambda).ln().powi(2)).sqrt()));
}

#[test]
fn the_signed_roots_of_copier_6() {
    let fit = signed_root::constrained(&copier_6(), 0.05).unwrap();
    assert_close(fit.beta, 0.513167227559253, 1e-13);
    assert_close(fit.root, 0.0137335, 5e-6);
    assert_close(signed_root::test(&copier_6(), 0.05).unwrap().p, 0.9890, 1e-4);
    // Each is within three standard errors of a bootstrap of 100,000 draws.
    let (mean, variance) = signed_root::null_moments(&copier_6(), 0.05).unwrap();
    assert_close(mean, -0.449, 0.022);
    assert_close(variance, 1.073, 0.014);
    assert_close(signed_root::modified_test(&copier_6(), 0.05).unwrap().statistic, 0.447, 0.022);
}

#[test]
fn duane_points_count_lost_failures_and_merge_ties() {
    let engine = &paper_histories("engine")[0];
    let points = duane::duane(engine, 100).unwrap();
    assert_eq!(points.len(), 33);
    assert_eq!((points[0].age, points[0].cumulative_mtbf), (171.0, 171.0 / 4.0));
    assert_eq!((points[11].age, points[11].cumulative_mtbf), (2347.0, 2347.0 / 16.0));
    assert_eq!(duane::duane(engine, 2).unwrap(), [points[0], points[32]]);
}

#[test]
fn the_exact_methods_name_the_assumption_that_fails() {
    let plain = History::complete(&[2.0, 3.0, 7.0], Some(9.0)).observation;
    let reason = |unit: Observation| Pivots::of(&unit).unwrap_err().to_string();
    assert!(reason(Observation { start: 1.0, ..plain.clone() }).contains("entered late"));
    let gaps = slice::from_ref(&Gap { from: 4.0, to: 5.0 }).into();
    assert!(reason(Observation { gaps, ..plain.clone() }).contains("gaps"));
    assert!(reason(Observation { lost: 2, lost_before: 1.0, ..plain }).contains("fixed age"));
    let at_end = History::complete(&[0.7; 3], None).observation;
    assert_eq!(Pivots::of(&at_end), Err(Unsupported::FailuresAtEnd));
    let single = Pivots::of(&History::complete(&[2.0], Some(9.0)).observation).unwrap();
    assert_eq!(mtbf::interval(&single, level(0.95)), Err(Unsupported::TooFewFailures(2)));
}

#[test]
fn with_a_hundred_million_failures_every_interval_is_the_normal_one() {
    for failure_truncated in [true, false] {
        let unit = Pivots { failures: 1e8, timed: 1e8, log_end: 9.0, tau: 5e7, failure_truncated };
        let fisher = asymptotic::fisher(&unit, level(0.95)).unwrap();
        assert_interval(generalized::interval(&unit, level(0.95)).unwrap(), fisher);
        let (estimate, reach) = (9_f64.exp() / 2e8, 1.959964 * 2e-8_f64.sqrt());
        let limits = mtbf::interval(&unit, level(0.95)).unwrap();
        assert_close((limits[1] / estimate).ln(), reach, 1e-3);
        assert_close((estimate / limits[0]).ln(), reach, 1e-3);
        let test = signed_root::modified_test(&unit, fisher[0]).unwrap();
        assert_close(test.p, 0.05, 2e-3);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn limits_in_units_of_age_scale_with_the_ages(
        mut ages in prop::collection::vec(0.01..1.0, 4..30),
        failure_truncated: bool,
        power in -6..12,
    ) {
        ages.sort_by(f64::total_cmp);
        let limits = |scale: f64| {
            let ages: Vec<_> = ages.iter().map(|age| age * scale).collect();
            let history = History::complete(&ages, (!failure_truncated).then_some(scale));
            let unit = Pivots::of(&history.observation).unwrap();
            [theta::interval, mtbf::interval]
                .map(|method| method(&unit, level(0.9)).unwrap().map(|limit| limit / scale))
        };
        for (scaled, plain) in limits(10_f64.powi(power)).into_iter().zip(limits(1.0)) {
            assert_interval(scaled, plain);
        }
    }
}
