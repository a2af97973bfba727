//! How often each goodness-of-fit test rejects a true power law at 5%.

use rand::RngExt;

use super::design::Design::{self, Broken, ToAge, ToFailure};
use super::{CONSERVATIVE, LEVEL, Row, Target, rejects, simulate};
use crate::stats::power_law::PowerLaw;
use crate::stats::unit::goodness::{NullLaws, goodness_of_fit};

const BETA: f64 = 0.7;
/// The p-values are themselves simulated, from this many draws.
const HOLDS: Target = Target::Near(LEVEL, 4999.0);

/// A name, each unit's design, the number of units, and any known beta.
const CASES: [(&str, Design, usize, Option<f64>); 8] = [
    ("Fit: one unit to failure 16", ToFailure(16, 0), 1, None),
    ("Fit: one unit to failure 40, 10 lost", ToFailure(40, 10), 1, None),
    ("Fit: one unit to failure 102", ToFailure(102, 0), 1, None),
    ("Fit: 100 units, 5 expected each", ToAge(5.0, 0), 100, None),
    ("Fit: 100 units, 50 expected each", ToAge(50.0, 0), 100, None),
    ("Fit: 100 units, 5 expected each, beta known", ToAge(5.0, 0), 100, Some(BETA)),
    ("Fit: 10 units, late entry and gaps, beta known", Broken(5.0), 10, Some(BETA)),
    ("Fit: 100 units, late entry and gaps", Broken(5.0), 100, None),
];

pub fn rows(replications: u64) -> Vec<Row> {
    let (law, nulls) = (PowerLaw::new(1.0, BETA), NullLaws::new(0));
    let of_case = |(case, design, units, known_beta): (&str, Design, usize, Option<f64>)| {
        let taken_as_known = matches!(design, Broken(_)) && known_beta.is_none();
        let claim = if taken_as_known { CONSERVATIVE } else { HOLDS };
        simulate(case, replications, |rng| {
            // Rates differ, and so do the spans of age that hold the same expected count.
            let draw = |_| design.draw(&law.scaled(rng.random_range(0.5..2.0)), rng);
            let fleet: Vec<_> = (0..units).map(draw).collect();
            let fit = goodness_of_fit(&fleet, known_beta, &nulls).ok();
            let tests = [
                ("Cramér-von Mises", claim, fit.map(|fit| fit.cramer_von_mises)),
                ("Lilliefors", claim, fit.map(|fit| fit.lilliefors)),
                ("Kuiper", claim, fit.map(|fit| fit.kuiper)),
                ("Watson", claim, fit.map(|fit| fit.watson)),
                ("Anderson-Darling", claim, fit.and_then(|fit| fit.anderson_darling)),
                ("Shapiro-Wilk", claim, fit.map(|fit| fit.shapiro_wilk)),
                ("Stephens", claim, fit.map(|fit| fit.stephens)),
                ("chi-square", CONSERVATIVE, fit.and_then(|fit| fit.chi_square)),
            ];
            tests.map(|(name, claim, test)| (name, claim, rejects(test.map(|t| t.p)))).into()
        })
    };
    CASES.into_iter().flat_map(of_case).collect()
}
