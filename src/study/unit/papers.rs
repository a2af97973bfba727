//! A sample of the simulations that Chumnaul (2019) and Crow (1975) print.

use super::design::Design::{self, ToFailure};
use super::{Row, Target, misses, rejects, simulate};
use crate::stats::confidence::Confidence;
use crate::stats::power_law::PowerLaw;
use crate::stats::unit::goodness::{NullLaws, goodness_of_fit};
use crate::stats::unit::pivots::Pivots;
use crate::stats::unit::{generalized, signed_root, theta, yu};

pub fn rows(replications: u64) -> Vec<Row> {
    [intervals, signed_roots, critical_values].iter().flat_map(|part| part(replications)).collect()
}

/// Table 3.1, of 1,000 samples a cell. The coverage printed for Yu's interval is that of theta.
fn intervals(replications: u64) -> Vec<Row> {
    let of_cell = |(beta, lambda, lost, [covered, width, yu_covered]): (_, _, usize, [f64; 3])| {
        let (law, level) = (PowerLaw::new(lambda, beta), Confidence::default());
        let case = format!("Chumnaul, Table 3.1: beta {beta}, lambda {lambda}, {lost} lost of 10");
        simulate(&case, replications, |rng| {
            let unit = Pivots::of(&ToFailure(10, lost).draw(&law, rng).observation).ok();
            let covers = |interval, truth| misses(interval, truth).map(|missed| 1.0 - missed);
            let ours = unit.and_then(|unit| generalized::interval(&unit, level).ok());
            let covering = ours.filter(|_| covers(ours, lambda) == Some(1.0));
            let for_theta = unit.and_then(|unit| theta::interval(&unit, level).ok());
            let for_lambda = unit.and_then(|unit| yu::interval(&unit, level).ok());
            let printed = |value| Target::Near(value, 1000.0);
            vec![
                ("generalized, coverage", printed(covered), covers(ours, lambda)),
                ("generalized, width", printed(width), covering.map(|[low, high]| high - low)),
                ("Yu, of theta", printed(yu_covered), covers(for_theta, law.age_at_count(1.0))),
                ("Yu, of lambda", Target::Nothing, covers(for_lambda, lambda)),
            ]
        })
    };
    let cells = [
        (0.5, 0.05, 0, [0.949, 0.9678, 0.958]),
        (1.0, 0.1, 1, [0.952, 1.4541, 0.952]),
        (1.5, 0.5, 0, [0.958, 2.6891, 0.957]),
    ];
    cells.into_iter().flat_map(of_cell).collect()
}

/// The sizes of Tables 4.1 and 4.5 and a power of Table 4.2. The last two are printed in whole
/// thousandths, so they are taken to rest on 1,000 samples.
fn signed_roots(replications: u64) -> Vec<Row> {
    type Cell = (&'static str, Design, f64, [f64; 2], [f64; 2], f64);
    let of_cell = |(table, design, beta, [lambda, lambda0], printed, draws): Cell| {
        let law = PowerLaw::new(lambda, beta);
        let case =
            format!("Chumnaul, Table {table}, beta {beta}, lambda {lambda} against {lambda0}");
        simulate(&case, replications, |rng| {
            let unit = Pivots::of(&design.draw(&law, rng).observation).ok();
            let [plain, modified] = [signed_root::test, signed_root::modified_test]
                .map(|test| rejects(unit.and_then(|unit| Some(test(&unit, lambda0).ok()?.p))));
            vec![
                ("signed root", Target::Near(printed[0], draws), plain),
                ("modified signed root", Target::Near(printed[1], draws), modified),
            ]
        })
    };
    let cells = [
        ("4.1: 10 failures", ToFailure(10, 0), 1.0, [0.1, 0.1], [0.0718, 0.0520], 5000.0),
        ("4.1: 20 failures", ToFailure(20, 0), 0.8, [0.05, 0.05], [0.0638, 0.0526], 5000.0),
        ("4.1: 50 failures", ToFailure(50, 0), 1.2, [0.5, 0.5], [0.0534, 0.0510], 5000.0),
        ("4.5: 4 lost of 20", ToFailure(20, 4), 0.8, [0.1, 0.1], [0.069, 0.054], 1000.0),
        ("4.2: 10 failures", ToFailure(10, 0), 0.8, [0.5, 0.05], [0.357, 0.475], 1000.0),
    ];
    cells.into_iter().flat_map(of_cell).collect()
}

/// How often the Cramér-von Mises statistic exceeds the points of Table 2, of 15,000 samples a row.
fn critical_values(replications: u64) -> Vec<Row> {
    const LEVELS: [(&str, f64); 3] = [("20% point", 0.2), ("5% point", 0.05), ("1% point", 0.01)];
    let (law, nulls) = (PowerLaw::new(1.0, 1.0), NullLaws::new(0));
    let of_row = |(size, points): (usize, [f64; 3])| {
        simulate(&format!("Crow, Table 2: M = {size}"), 5 * replications, |rng| {
            let fit = goodness_of_fit(&[ToFailure(size + 1, 0).draw(&law, rng)], None, &nulls).ok();
            let exceeds = |point| fit.map(|fit| f64::from(fit.cramer_von_mises.statistic > point));
            (LEVELS.into_iter().zip(points))
                .map(|((name, level), point)| (name, Target::Near(level, 15_000.0), exceeds(point)))
                .collect()
        })
    };
    let rows =
        [(10, [0.124, 0.213, 0.321]), (20, [0.127, 0.217, 0.342]), (60, [0.127, 0.219, 0.352])];
    rows.into_iter().flat_map(of_row).collect()
}
