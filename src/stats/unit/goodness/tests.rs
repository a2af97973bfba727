use super::*;
use crate::event::fixtures::paper_histories;
use crate::stats::observation::{Failure, Gap};
use crate::testing::assert_close;

fn test(units: &[History], known_beta: Option<f64>) -> GoodnessOfFit {
    goodness_of_fit(units, known_beta, &NullLaws::new(0)).unwrap()
}

fn unbinned(fit: &GoodnessOfFit) -> [Test; 7] {
    [
        fit.cramer_von_mises,
        fit.lilliefors,
        fit.kuiper,
        fit.watson,
        fit.anderson_darling.unwrap(),
        fit.shapiro_wilk,
        fit.stephens,
    ]
}

fn assert_same_statistics(a: &GoodnessOfFit, b: &GoodnessOfFit) {
    assert_eq!(a.sample_size, b.sample_size);
    for (a, b) in unbinned(a).into_iter().zip(unbinned(b)) {
        assert_close(a.statistic, b.statistic, 1e-9);
    }
}

/// The first two statistics are the paper's. The rest are the textbook formulas in NumPy, and the
/// p-values come from 200,000 draws there.
#[test]
fn rigdon_and_basus_two_systems() {
    for (name, statistics, p_values) in [
        (
            "generator",
            [0.058148, 0.202603, 0.300436, 0.0524868, 0.458543, 0.178440, 0.148823],
            [0.639, 0.415, 0.571, 0.609, 0.542, 0.173, 0.239],
        ),
        (
            "transmission-line",
            [0.057965, 0.154682, 0.297775, 0.0528832, 0.523843, 0.104749, 0.0818149],
            [0.640, 0.782, 0.587, 0.604, 0.448, 0.931, 0.777],
        ),
    ] {
        let fit = test(&paper_histories(name), None);
        assert_eq!((fit.sample_size, fit.method), (12, GoodnessMethod::Simulation));
        assert_eq!((fit.chi_square, fit.omissions().count()), (None, 1));
        for ((test, statistic), p) in unbinned(&fit).into_iter().zip(statistics).zip(p_values) {
            assert_close(test.statistic, statistic, 1e-5);
            assert!((test.p - p).abs() < 0.04, "{test:?} against {p}");
        }
    }
}

#[test]
fn lilliefors_critical_value_at_twelve() {
    let sample = Depths::pooled(&paper_histories("generator"), None).unwrap();
    let p = NullLaws::new(0).of(&sample).p_value(Statistic::Lilliefors, 0.2981);
    assert!((p - 0.05).abs() < 0.01, "{p}");
}

#[test]
fn crows_three_systems_fit_with_beta_estimated_or_given() {
    let units = paper_histories("three-systems");
    let (estimated, given) = (test(&units, None), test(&units, Some(0.598244)));
    assert_close(estimated.cramer_von_mises.statistic, 0.069531, 1e-5);
    assert_close(given.cramer_von_mises.statistic, 0.069531, 1e-5);
    assert!(0.2 < estimated.cramer_von_mises.p);
    assert!(estimated.cramer_von_mises.p < given.cramer_von_mises.p);
    // The seven bins hold 5, 3, 4, 6, 7, 6 and 5 failures.
    assert_close(estimated.chi_square.unwrap().statistic, 19.0 / 9.0, 1e-12);
}

#[test]
fn the_copiers_do_not_fit() {
    let fit = test(&paper_histories("copiers"), None).cramer_von_mises;
    assert_close(fit.statistic, 0.697114, 1e-6);
    assert!(fit.p < 0.002);
}

/// SciPy's `cramervonmises` gives 0.717906 and a p-value of 0.0101.
#[test]
fn a_constant_rate_does_not_fit_the_generator() {
    let fit = test(&paper_histories("generator"), Some(1.0)).cramer_von_mises;
    assert_close(fit.statistic, 0.717906, 1e-6);
    assert!((fit.p - 0.0101).abs() < 0.005, "{fit:?}");
}

#[test]
fn a_count_is_that_many_failures_at_one_age() {
    let apart = History::complete(&[1.0, 2.0, 2.0, 2.0, 5.0, 7.0, 7.0], Some(9.0));
    let failures = [(1.0, 1), (2.0, 3), (5.0, 1), (7.0, 2)];
    let failures = failures.map(|(age, count)| Failure { age, count, cost: None }).into();
    let together = History { failures, ..apart.clone() };
    assert_same_statistics(&test(&[together], None), &test(&[apart], None));
}

#[test]
fn at_a_constant_rate_late_entry_and_gaps_only_shift_the_ages() {
    let mut broken = History::complete(&[11.0, 12.5, 21.0, 24.0, 26.0], None);
    broken.observation.start = 10.0;
    broken.observation.gaps = [Gap { from: 13.0, to: 20.0 }].into();
    let whole = History::complete(&[1.0, 2.5, 4.0, 7.0, 9.0], None);
    assert_same_statistics(&test(&[broken.clone()], Some(1.0)), &test(&[whole], Some(1.0)));
    assert_eq!(test(&[broken], None).method, GoodnessMethod::Conservative);
}

#[test]
fn lost_failures_keep_their_part_of_the_total_depth() {
    let sample = Depths::pooled(&paper_histories("engine"), None).unwrap();
    assert_eq!(sample.size, 36.0);
    assert_close(sample.total, 37.0 / 0.676084, 1e-6);
}

#[test]
fn ties_and_tiny_samples_get_a_reason() {
    let nulls = NullLaws::new(0);
    let of = |ages: &[f64], end| goodness_of_fit(&[History::complete(ages, end)], None, &nulls);
    assert!(of(&[1.0, 2.0, 3.0], None).unwrap_err().to_string().contains("at least 3"));
    assert!(of(&[2.0; 5], Some(3.0)).unwrap_err().to_string().contains("more than one age"));
    let tied_at_end = of(&[1.0, 2.0, 3.0, 3.0], None).unwrap();
    assert_eq!((tied_at_end.anderson_darling, tied_at_end.omissions().count()), (None, 2));
}
