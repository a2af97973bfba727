//! The power law, tested on the fleet's own past.
//!
//! At each of several cuts the law is refitted to what came before, by one Newton step, and
//! forecasts the failures up to the next cut. If the law holds, these errors are independent: the
//! recursive residuals of a regression. F tests hold them against the scatter between
//! neighbouring bins, so that bursts alone do not reject the law.

use std::ops::Add;

use super::past::{Bins, Past};
use crate::stats::power_law::PowerLaw;
use crate::stats::unit::quantile::{chi_square_sf, f_tails};

/// Enough to know the scatter to a fifth. The cost is one power for each unit and bin.
const BINS: f64 = 48.0;
/// Bins are joined until each expects this many failures, as a chi-square needs.
const LEAST_EXPECTED: f64 = 2.0;
/// With fewer bins there is no scatter to speak of, and the law stands untested.
const FEWEST_BINS: usize = 4;
/// As shares of the bins. They close up toward the present, where a change matters most.
const CUTS: [f64; 7] = [0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96];
/// The drifts since neighbouring cuts share most of their failures, and count as this many tests.
const DRIFT_LOOKS: f64 = 3.0;
/// A true power law loses its narrow interval at most about this often.
const LEVEL: f64 = 0.05;
/// Counts that are plainly not Poisson about the law take away its benefit of the doubt. Their
/// scatter hides a drift, so the law then stays only where its errors were quite ordinary.
const OVERDISPERSED_BELOW: f64 = 0.01;
const STRICT_LEVEL: f64 = 0.4;
/// Lax, since a false finding of clusters widens the interval by only about a sixth.
const CLUSTERED_BELOW: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Check {
    pub holds: bool,
    /// The variance of counts about the law, over a Poisson count's. At least 1.
    pub scatter: f64,
}

/// A span of the past. `u` is beta times the log of age, the factor of an error in `ln(beta)`.
#[derive(Clone, Copy, Default)]
struct Span {
    /// The sums of 1 and `u` over its failures.
    seen: [f64; 2],
    /// What the law expects of those sums, and of `u` squared.
    due: [f64; 3],
}

impl Add for Span {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            seen: [0, 1].map(|at| self.seen[at] + other.seen[at]),
            due: [0, 1, 2].map(|at| self.due[at] + other.due[at]),
        }
    }
}

/// `law` and `spread` are the frailty fit to the fleet.
pub fn check(past: &Past, law: &PowerLaw, spread: f64) -> Check {
    let spans = even_spans(past, law, spread);
    if spans.len() < FEWEST_BINS {
        return Check { holds: true, scatter: 1.0 };
    }
    let residual = |span: &Span| (span.seen[0] - span.due[0]) / span.due[0].sqrt();
    let residuals: Vec<f64> = spans.iter().map(residual).collect();
    let (squares, freedom) = (residuals.iter().map(|r| r * r).sum(), spans.len() as f64 - 2.0);
    let poisson_p = chi_square_sf(freedom, squares);
    let level = if poisson_p < OVERDISPERSED_BELOW { STRICT_LEVEL } else { LEVEL };
    let p = past_forecasts_p(&spans, &residuals);
    Check {
        holds: p >= level || p.is_nan(),
        scatter: if poisson_p < CLUSTERED_BELOW { squares / freedom } else { 1.0 },
    }
}

/// The lesser p-value of two tests: for errors of any pattern, and for a drift since some cut.
fn past_forecasts_p(spans: &[Span], residuals: &[f64]) -> f64 {
    let residuals = &residuals[(CUTS[0] * spans.len() as f64) as usize..];
    let steps = residuals.windows(2).map(|pair| (pair[1] - pair[0]).powi(2) / 2.0);
    let step_count = steps.len() as f64;
    let noise = (steps.sum::<f64>() / step_count).max(1.0);
    // Successive differences overlap, which leaves them two thirds of their degrees of freedom.
    let freedom = step_count * 2.0 / 3.0;
    let mut cuts = CUTS.map(|share| (share * spans.len() as f64) as usize).to_vec();
    cuts.push(spans.len());
    cuts.dedup();
    let total = |spans: &[Span]| spans.iter().copied().fold(Span::default(), Span::add);
    let error = |from, to| squared_error(total(&spans[..from]), total(&spans[from..to])) / noise;
    let count = cuts.len() as f64 - 1.0;
    let each: f64 = cuts.windows(2).map(|cut| error(cut[0], cut[1])).sum();
    let worst = cuts.windows(2).map(|cut| error(cut[0], spans.len())).fold(0.0, f64::max);
    let drift_p = f_tails(1.0, freedom, worst).upper * DRIFT_LOOKS;
    f_tails(count, freedom, each / count).upper.min(drift_p)
}

/// Of the forecast for `next` from the law refitted to `before`, over its variance.
fn squared_error(before: Span, next: Span) -> f64 {
    let mean_u = before.due[1] / before.due[0];
    let information = (before.due[2] - mean_u * before.due[1]).max(1e-9 * before.due[0]);
    let level = before.seen[0] / before.due[0] - 1.0;
    let shape = (before.seen[1] - mean_u * before.seen[0]) / information;
    let lever = next.due[1] - mean_u * next.due[0];
    let error = next.seen[0] - next.due[0] * (1.0 + level) - shape * lever;
    error.powi(2)
        / (next.due[0] * (1.0 + next.due[0] / before.due[0]) + lever.powi(2) / information)
}

/// Oldest first, joined where they expect little, and scaled to expect as many as were seen.
fn even_spans(past: &Past, law: &PowerLaw, spread: f64) -> Vec<Span> {
    let seen: f64 = past.units.iter().flat_map(|unit| unit.failures()).map(|f| f.1).sum();
    if seen < LEAST_EXPECTED * FEWEST_BINS as f64 || !past.reach.is_normal() {
        return Vec::new();
    }
    let bins = binned(past, past.bins(past.reach / BINS), law, spread);
    let scale = seen / bins.iter().map(|bin| bin.due[0]).sum::<f64>();
    let least = LEAST_EXPECTED.max(seen / BINS / 2.0);
    let (mut spans, mut open) = (Vec::new(), Span::default());
    for bin in bins {
        open = open + Span { due: bin.due.map(|due| due * scale), ..bin };
        if open.due[0] >= least {
            spans.push(std::mem::take(&mut open));
        }
    }
    if let Some(oldest) = spans.last_mut() {
        *oldest = *oldest + open;
    }
    spans.reverse();
    spans
}

fn binned(past: &Past, bins: Bins, law: &PowerLaw, spread: f64) -> Vec<Span> {
    let oldest = past.units.iter().map(|unit| unit.history.observation.end).fold(0.0, f64::max);
    let u = |age: f64| law.beta * (age / oldest).ln();
    // The integrals of 1, u and u squared over the mean count, up to a common factor.
    let due_by = |age: f64| match u(age) {
        u if u.is_finite() => [1.0, u - 1.0, u * (u - 2.0) + 2.0].map(|part| part * u.exp()),
        _ => [0.0; 3],
    };
    let mut spans = vec![Span::default(); bins.count];
    // Units that entered service together share one pass over the bins.
    for alike in past.units.chunk_by(|a, b| a.present == b.present && a.windows().eq(b.windows())) {
        let mut rate = 0.0;
        for unit in alike {
            let whole = &unit.history.observation;
            rate += (1.0 + spread * whole.failures() as f64) / (1.0 + spread * law.expected(whole));
            for (age, count) in unit.failures() {
                let seen = &mut spans[bins.of(unit.present - age)].seen;
                *seen = [seen[0] + count, seen[1] + count * u(age)];
            }
        }
        let unit = &alike[0];
        for (from, to) in unit.windows() {
            let [first, last] = unit.ago([to, from]).map(|ago| bins.of(ago));
            let mut upper = due_by(to);
            for (at, span) in spans.iter_mut().enumerate().take(last + 1).skip(first) {
                let edge = unit.present - (at + 1) as f64 * bins.width;
                let lower = due_by(if at == last { from } else { edge.clamp(from, to) });
                (0..3).for_each(|part| span.due[part] += rate * (upper[part] - lower[part]));
                upper = lower;
            }
        }
    }
    spans
}
