//! Expected values are the papers' own, recomputed in double precision, or follow from a definition.

use proptest::prelude::*;

use super::lambda::Total;
use super::mcf::Timeline;
use super::profile::Profile;
use super::shape::Pivot;
use super::*;
use crate::event::Kind;
use crate::event::fixtures::{event, fleet, paper_events, paper_histories, paper_observations};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::observation::History;
use crate::stats::power_law::fit;
use crate::testing::{assert_close, seeded};

fn level(level: f64) -> Confidence {
    Confidence::new(level).unwrap()
}

#[track_caller]
fn assert_ends(actual: Interval, expected: Interval, tolerance: f64) {
    assert_close(actual[0], expected[0], tolerance);
    assert_close(actual[1], expected[1], tolerance);
}

fn histories(events: impl IntoIterator<Item = crate::event::Event>) -> Vec<History> {
    fleet(events).units.iter().map(|(_, unit)| unit.history(jiff::Timestamp::UNIX_EPOCH)).collect()
}

fn observations(units: &[History]) -> Vec<Observation> {
    units.iter().map(|unit| unit.observation.clone()).collect()
}

#[test]
fn crows_three_systems_have_his_shape_and_bounds() {
    let pivot = Pivot::pooled(&paper_observations("three-systems")).unwrap();
    assert_close(pivot.beta(), 0.615336, 1e-6);
    assert_close(pivot.unbiased().unwrap(), 0.598244, 1e-6);
    assert_ends(pivot.interval(level(0.9)), [0.456907, 0.793171], 2e-6);
    assert_ends(pivot.normal_interval(level(0.9)), [0.446, 0.784], 2e-3);
}

#[test]
fn failure_truncation_takes_each_last_failure_out_of_the_pivot() {
    let failures = paper_events("three-systems").into_iter().filter(|e| e.kind == Kind::Failure);
    let pivot = Pivot::pooled(&observations(&histories(failures))).unwrap();
    assert_close(pivot.beta(), 0.574675, 1e-6);
    assert_close(pivot.unbiased().unwrap(), 0.557260, 1e-6);
}

#[test]
fn one_unit_has_rigdon_and_basus_trend_test() {
    for (name, p) in [("generator", 0.009635), ("transmission-line", 0.125246)] {
        assert_close(Pivot::pooled(&paper_observations(name)).unwrap().p(1.0), p, 1e-4);
    }
}

#[test]
fn lambda_has_crows_bounds() {
    let units = paper_observations("three-systems");
    let total = Total::new(&units).unwrap();
    let known = total.interval(0.5, level(0.95)).unwrap();
    assert_ends(known, [0.594, 1.175], 1e-3);
    assert_ends(known.map(|lambda| total.p(lambda, 0.5)), [0.05, 0.05], 1e-8);
    let [lambda, beta] = total.simultaneous(Pivot::pooled(&units).unwrap(), level(0.81)).unwrap();
    assert_ends(lambda, [0.133, 1.408], 4e-3);
    assert_ends(beta, [0.456907, 0.793171], 2e-6);
}

#[test]
fn simultaneous_bounds_hold_every_known_beta_interval_at_ages_around_1() {
    for ends in [[0.01, 0.02], [0.3, 1.6]] {
        let unit = |end: f64| History::complete(&[0.2 * end, 0.5 * end, 0.9 * end], Some(end));
        let units = observations(&ends.map(unit));
        let total = Total::new(&units).unwrap();
        let pivot = Pivot::pooled(&units).unwrap();
        let [lambda, [low, high]] = total.simultaneous(pivot, level(0.81)).unwrap();
        let shapes = (0..=2000).map(|step| low + (high - low) * f64::from(step) / 2000.0);
        let each = shapes.map(|beta| total.interval(beta, level(0.9)).unwrap());
        let hull = each.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap();
        assert_ends(lambda, hull, 1e-6);
    }
}

#[test]
fn without_failures_lambda_still_has_an_upper_bound() {
    let total = Total::new(&[History::complete(&[], Some(100.0)).observation]).unwrap();
    let [lower, upper] = total.interval(1.0, level(0.9)).unwrap();
    assert_eq!(lower, 0.0);
    assert_close(upper, -(0.05_f64.ln()) / 100.0, 1e-9);
}

#[test]
fn the_engines_likelihood_ratio_refits_lambda() {
    let units = paper_observations("engine");
    let profile = Profile::new(&units, &fit(&units).unwrap()).unwrap();
    assert_close(profile.test(1.0).statistic, 6.48745, 1e-5);
}

#[test]
fn likelihood_bounds_lie_where_the_likelihood_has_fallen_by_the_critical_value() {
    let mut events = paper_events("three-systems");
    events.push(event("3", Kind::Start, 40.0));
    let units = observations(&histories(events));
    assert!(Pivot::pooled(&units).is_err());
    let law = fit(&units).unwrap();
    let profile = Profile::new(&units, &law).unwrap();
    let fall = |laws: &mut dyn Iterator<Item = PowerLaw>| {
        let best = laws.map(|law| law.log_likelihood(&units)).fold(f64::MIN, f64::max);
        2.0 * (law.log_likelihood(&units) - best)
    };
    let grid = || (1..30_000).map(|step| f64::from(step) * 1e-4);
    for beta in profile.shape_interval(level(0.95)).unwrap() {
        assert_close(fall(&mut grid().map(|lambda| PowerLaw::new(lambda, beta))), 3.841459, 1e-4);
    }
    for lambda in profile.lambda_interval(level(0.95)).unwrap() {
        assert_close(fall(&mut grid().map(|beta| PowerLaw::new(lambda, beta))), 3.841459, 1e-4);
    }
    for intensity in profile.intensity_interval(200.0, level(0.95)).unwrap() {
        let law = |beta: f64| PowerLaw::new(intensity / beta / 200_f64.powf(beta - 1.0), beta);
        assert_close(fall(&mut grid().map(law)), 3.841459, 1e-4);
    }
}

#[test]
fn common_shape_has_the_papers_values() {
    let systems = paper_observations("three-systems");
    let two = common_shape::test(&systems[..2]).unwrap();
    assert_eq!(two.method, TestMethod::F);
    assert_close(two.statistic, 1.116, 5e-4);
    for (name, statistic, p) in
        [("three-systems", 1.762104, 0.414347), ("copiers", 16.99813, 0.589995)]
    {
        let test = common_shape::test(&paper_observations(name)).unwrap();
        assert_ends([test.statistic, test.p], [statistic, p], 2e-6);
    }
}

#[test]
fn the_copiers_fail_lees_test() {
    let units = paper_observations("copiers");
    let test = common_rate::test(&Count::of_each(&units, &fit(&units).unwrap()), 0).unwrap();
    assert_ends([test.statistic, test.p], [33.84225, 0.019181], 3e-5);
}

/// Two failures among ten like units fall on one unit with probability 1/10.
#[test]
fn a_sparse_fleet_gets_the_exact_multinomial_p() {
    let mut counts = vec![Count { observed: 0.0, expected: 0.2 }; 10];
    counts[3].observed = 2.0;
    let test = common_rate::test(&counts, 1).unwrap();
    assert_eq!(test.method, TestMethod::Simulation);
    assert_close(test.p, 0.1, 0.3);
}

#[test]
fn the_normal_plot_is_bounded_and_keeps_its_extremes() {
    let count = |observed: u32| Count { observed: observed.into(), expected: 4.0 };
    let points = normal_plot::points(&(0..1000).map(count).collect::<Vec<_>>(), 40);
    assert_eq!((points.len(), points[0].score, points[38].score), (40, -2.0, 497.0));
    assert_close(points[39].quantile, -points[0].quantile, 1e-9);
}

#[test]
fn laplace_has_its_textbook_form_under_both_truncations() {
    for (name, free) in [("transmission-line", 12), ("generator", 12)] {
        let units = paper_histories(name);
        let (end, n) = (units[0].observation.end, free as f64);
        let mean = units[0].ages().take(free).sum::<f64>() / n;
        let expected = (mean - end / 2.0) / (end / (12.0 * n).sqrt());
        assert_close(laplace::test(&units).unwrap().statistic, expected, 1e-10);
    }
}

#[test]
fn the_mcf_counts_a_unit_at_its_end_age_but_not_in_a_gap_or_before_entry() {
    use Kind::{End, Failure, Start};
    #[rustfmt::skip]
    let rows = [
        ("a", Failure, 2.0), ("a", Failure, 5.0), ("a", End, 5.0),
        ("b", End, 1.0), ("b", Start, 0.0), ("b", Start, 4.0), ("b", Failure, 5.0), ("b", End, 9.0),
        ("c", Start, 2.0), ("c", Failure, 7.0), ("c", End, 9.0),
    ];
    let units = histories(rows.map(|(unit, kind, age)| event(unit, kind, age)));
    let timeline = Timeline::new(&units);
    let steps = timeline.counts();
    assert_eq!(steps.iter().map(|step| step.at_risk).collect::<Vec<_>>(), [1, 3, 2]);
    assert_close(steps[2].mean, 1.0 + 2.0 / 3.0 + 0.5, 1e-12);
    assert!(!timeline.has_blind_span());
    assert!(Timeline::new(&units[1..2]).has_blind_span());
}

#[test]
fn a_fleet_that_fails_twice_at_each_age_has_twice_the_rate() {
    let first = paper_histories("three-systems");
    let mut second = first.clone();
    second.iter_mut().flat_map(|unit| &mut unit.failures).for_each(|failure| failure.count = 2);
    let (first, second) = (Timeline::new(&first), Timeline::new(&second));
    let ratio = compare::rate_ratio(&first, &second, level(0.95)).unwrap();
    // Counts of 10, 15 and 11 vary less than Poisson counts, and t has 4 degrees of freedom.
    let factor = (2.776445 * (2.0 / 36.0_f64).sqrt()).exp();
    assert_ends(ratio.interval, [2.0 / factor, 2.0 * factor], 1e-6);
    let last = *compare::mcf_difference(&first, &second, level(0.95), 5).unwrap().last().unwrap();
    assert_close(last.difference, 12.0, 1e-12);
}

/// Lawless and Nadeau's mean and variance, straight from their definition.
fn direct_mcf(units: &[History], until: u32) -> (f64, f64) {
    let (mut mean, mut residuals) = (0.0, vec![0.0; units.len()]);
    for age in (1..=until).map(f64::from) {
        let count = |unit: &History| {
            let observed = unit.observation.windows().any(|(from, to)| from < age && age <= to);
            observed.then(|| unit.ages().filter(|&failed| failed == age).count() as f64)
        };
        let at_risk = units.iter().filter_map(count).count().max(1) as f64;
        let rise = units.iter().filter_map(count).sum::<f64>() / at_risk;
        mean += rise;
        for (unit, residual) in units.iter().zip(&mut residuals) {
            *residual += count(unit).map_or(0.0, |count| (count - rise) / at_risk);
        }
    }
    (mean, residuals.iter().map(|residual| residual * residual).sum())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_sweep_equals_the_definition(
        rows in prop::collection::vec((0..5_u32, 0..5_usize, 1..12_u32), 1..60),
    ) {
        let kinds = [Kind::Start, Kind::End, Kind::Failure, Kind::Failure, Kind::Failure];
        let units = histories(rows.iter().map(|&(unit, kind, age)| {
            let early = if kinds[kind] == Kind::Start { 0.5 } else { 0.0 };
            event(&unit.to_string(), kinds[kind], f64::from(age) - early)
        }));
        for step in Timeline::new(&units).counts() {
            let (mean, variance) = direct_mcf(&units, step.age as u32);
            prop_assert!((step.mean - mean).abs() < 1e-10);
            prop_assert!((step.variance - variance).abs() < 1e-10);
        }
    }
}
