//! The shape that best fits the failure ages given each unit's count, over any observed spans.
//!
//! The fleet's own fit will not do for a test: it also reads the counts, so it is biased where
//! units that fail more often are observed at other ages than the rest.

use crate::stats::fleet::timed;
use crate::stats::observation::History;
use crate::stats::solve::root;

/// Short spans can favour a shape of 0 or less. A limit is then nearer the truth, so it serves.
const LOG_SHAPE_LIMITS: [f64; 2] = [-5.0, 14.0];

/// A unit's part of the likelihood. Logs are of ages over its end age.
struct Term {
    count: f64,
    sum_logs: f64,
    spans: Vec<[f64; 2]>,
}

impl Term {
    fn of(unit: &History) -> Option<Self> {
        let log = |age: f64| (age / unit.observation.end).ln();
        let (mut count, mut sum_logs) = (-f64::from(unit.observation.failure_truncated), 0.0);
        for failure in timed::failures(unit) {
            count += f64::from(failure.count);
            sum_logs += f64::from(failure.count) * log(failure.age);
        }
        let spans: Vec<_> = timed::windows(unit).map(|(from, to)| [log(from), log(to)]).collect();
        (count > 0.0 && !spans.is_empty()).then_some(Self { count, sum_logs, spans })
    }

    /// The sum of the logs, less its expected value at this shape.
    fn score(&self, beta: f64) -> f64 {
        let last = self.spans.last().map_or(0.0, |span| span[1]);
        let (mut mass, mut moment) = (0.0, 0.0);
        for &[from, to] in &self.spans {
            let (width, top) = (to - from, (beta * (to - last)).exp());
            let share = -(-beta * width).exp_m1();
            let cut_off = if share < 1.0 { width * (1.0 - share) } else { 0.0 };
            mass += top * share;
            moment += top * (share * (to - 1.0 / beta) + cut_off);
        }
        if mass > 0.0 { self.sum_logs - self.count * moment / mass } else { 0.0 }
    }
}

pub fn beta(units: &[History]) -> f64 {
    let terms: Vec<_> = units.iter().filter_map(Term::of).collect();
    let count: f64 = terms.iter().map(|term| term.count).sum();
    let score = |log_beta: f64| {
        let beta = log_beta.exp();
        let score = beta * terms.iter().map(|term| term.score(beta)).sum::<f64>();
        if score.abs() < 1e-12 * count { 0.0 } else { score }
    };
    let [low, high] = LOG_SHAPE_LIMITS;
    root(score, low, high).unwrap_or_else(|| if score(low) < 0.0 { low } else { high }).exp()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::fixtures::paper_histories;
    use crate::stats::observation::Gap;
    use crate::stats::power_law;
    use crate::testing::assert_close;

    #[test]
    fn from_age_zero_it_is_crows_conditional_estimate() {
        assert_close(beta(&paper_histories("three-systems")), 0.615336, 1e-6);
        assert_close(beta(&paper_histories("generator")), 0.569007 * 12.0 / 13.0, 1e-6);
    }

    /// One unit's count says nothing of beta, since lambda is free to match it.
    #[test]
    fn for_one_unit_it_is_the_maximum_likelihood_estimate() {
        let mut unit = History::complete(&[3.0, 4.5, 7.0, 8.0, 8.5], Some(9.0));
        unit.observation.start = 2.0;
        unit.observation.gaps = [Gap { from: 5.0, to: 6.0 }].into();
        let fit = power_law::fit(std::slice::from_ref(&unit.observation)).unwrap();
        assert_close(beta(&[unit]), fit.beta, 1e-6);
    }
}
