//! The expected values are from mpmath at 40 digits (gamma) and SciPy (the rest).

use super::*;
use crate::testing::assert_close;

#[test]
fn the_smaller_gamma_tail_keeps_its_digits() {
    for (shape, x, expected) in [
        (0.05, 1e-9, 3.64470297428e-1),
        (0.5, 30.0, 9.48573757107e-15),
        (12.0, 3.0, 7.13866289742e-5),
        (12.0, 200.0, 7.51127737451e-70),
        (150.0, 149.0, 4.78230257137e-1),
        (1999.0, 2400.0, 1.61173240696e-17),
        (2000.0, 1500.0, 6.60148811562e-35),
        (2000.0, 2001.0, 4.88109174813e-1),
        (1e6, 1_003_000.0, 1.36174064622e-3),
        (1e8, 99_900_000.0, 7.3699310669e-24),
        (1e8, 1e8, 4.99986701924e-1),
    ] {
        assert_close(gamma_tails(shape, x).two_sided() / 2.0, expected, 1e-9);
    }
}

#[test]
fn beta_tails_hold_at_huge_and_unequal_shapes() {
    for (a, b, odds, lower, upper) in [
        (10.0, 15.0, 0.2, 0.003339053116, 0.9966609469),
        (0.5, 0.5, 3.0, 2.0 / 3.0, 1.0 / 3.0),
        (1.0, 7.5e6, 4e-7, 0.9502129018, 0.04978709823),
        (1e6, 1e6, 0.997, 0.01681384235, 0.9831861577),
        (1e8, 3e8, 0.3335, 0.9999925189, 7.481090311e-6),
        (7.5e6, 3.0, 1e5, 7.739993126e-30, 1.0),
    ] {
        let tails = beta_tails(a, b, odds);
        assert_close(tails.lower, lower, 1e-8);
        assert_close(tails.upper, upper, 1e-8);
    }
    assert_close(f_tails(20.0, 30.0, 1.93).upper, 0.0502182836866, 1e-10);
}

#[test]
fn quantiles_invert_the_tails() {
    for shape in [0.1, 0.5, 1.0, 7.0, 150.0, 2000.0, 1e5, 1e8] {
        for p in [1e-15, 1e-6, 0.025, 0.5, 0.9] {
            assert_close(gamma_tails(shape, gamma_quantile(shape, p)).lower, p, 1e-8);
            assert_close(gamma_tails(shape, gamma_upper_quantile(shape, p)).upper, p, 1e-8);
            let x = beta_quantile(shape, 7.5e6, p);
            assert_close(beta_tails(shape, 7.5e6, x / (1.0 - x)).lower, p, 1e-7);
        }
    }
}

#[test]
fn normal_and_poisson_values() {
    assert_close(normal_sf(10.0), 7.61985302416e-24, 1e-9);
    assert_close(normal_critical(Confidence::default()), 1.959963984540054, 1e-12);
    assert_close(poisson_tails(3.5, 2).lower, 0.320847198862134, 1e-12);
    assert_close(poisson_tails(3.5, 2).upper, 0.864111774599567, 1e-12);
}

#[test]
fn the_ends_of_each_range_have_their_limits() {
    assert_eq!(chi_square_sf(3.0, 0.0), 1.0);
    assert_eq!(chi_square_sf(3.0, f64::INFINITY), 0.0);
    assert_eq!([0.0, 1.0].map(|p| gamma_quantile(3.0, p)), [0.0, f64::INFINITY]);
    assert_eq!([0.0, f64::INFINITY].map(|x| f_tails(2.0, 50.0, x).lower), [0.0, 1.0]);
    assert!(gamma_quantile(3.0, f64::NAN).is_nan());
}
