//! Averages over a gamma variable of rate 1 and shape at least 1, taken on its logarithm.

use super::quantile::Tails;

/// The seven-point Gauss-Lobatto rule on [-1, 1]. It has a node at each end, so it sees every step.
const LOBATTO: [(f64, f64); 7] = [
    (-1.0, 1.0 / 21.0),
    (-0.830_223_896_278_567, 0.276_826_047_361_566),
    (-0.468_848_793_470_714_2, 0.431_745_381_209_862_6),
    (0.0, 256.0 / 525.0),
    (0.468_848_793_470_714_2, 0.431_745_381_209_862_6),
    (0.830_223_896_278_567, 0.276_826_047_361_566),
    (1.0, 1.0 / 21.0),
];
const FIRST_PANELS: u32 = 6;
const MAX_HALVINGS: usize = 300;
/// The most that halving a panel may change a tail. The halves are far more accurate than that.
const RELATIVE_TOLERANCE: f64 = 1e-7;

/// The average of `tails(x)` over the gamma variable x. Tails down to 1e-12 keep seven digits.
pub fn mixed_tails(shape: f64, tails: impl Fn(f64) -> Tails) -> Tails {
    let panel = |from: f64, to: f64| {
        let half = (to - from) / 2.0;
        let sums = LOBATTO.iter().fold([0.0; 2], |sums, (node, weight)| {
            let (x, density) = point(shape, from + half * (1.0 + node));
            let (tails, mass) = (tails(x), half * weight * density);
            [sums[0] + mass * tails.lower, sums[1] + mass * tails.upper]
        });
        (from, to, sums)
    };
    let [low, high] = span(shape, 46.0);
    let edge = |i| low + (high - low) * f64::from(i) / f64::from(FIRST_PANELS);
    let mut open: Vec<_> = (0..FIRST_PANELS).map(|i| panel(edge(i), edge(i + 1))).collect();
    let mut total = [0, 1].map(|side| open.iter().map(|panel| panel.2[side]).sum::<f64>());
    let negligible = 1e-20 * (total[0] + total[1]);
    for _ in 0..MAX_HALVINGS {
        let Some((from, to, whole)) = open.pop() else { break };
        let halves = [panel(from, from.midpoint(to)), panel(from.midpoint(to), to)];
        let change = [0, 1].map(|side| halves[0].2[side] + halves[1].2[side] - whole[side]);
        total = [total[0] + change[0], total[1] + change[1]];
        if (0..2).any(|side| change[side].abs() > RELATIVE_TOLERANCE * total[side] + negligible) {
            open.extend(halves);
        }
    }
    let [lower, upper] = total.map(|side| (side / (total[0] + total[1])).clamp(0.0, 1.0));
    Tails { lower, upper }
}

/// Values and weights that average a smooth function to about four digits: the trapezoid rule.
pub fn gamma_nodes(shape: f64) -> Vec<(f64, f64)> {
    const STEPS: u32 = 36;
    let [low, high] = span(shape, 15.0);
    let node = |i| point(shape, low + (high - low) * f64::from(i) / f64::from(STEPS));
    let nodes: Vec<_> = (0..=STEPS).map(node).collect();
    let total: f64 = nodes.iter().map(|node| node.1).sum();
    nodes.into_iter().map(|(x, density)| (x, density / total)).collect()
}

/// The x at which `ln(x / shape)` is `log_ratio`, and the density of that log relative to its peak.
fn point(shape: f64, log_ratio: f64) -> (f64, f64) {
    let ratio = log_ratio.exp();
    (shape * ratio, (shape * (log_ratio - (ratio - 1.0))).exp())
}

/// The range of `ln(x / shape)` outside which that density is below `exp(-depth)`.
fn span(shape: f64, depth: f64) -> [f64; 2] {
    let reach = (2.0 * depth / shape).sqrt() + depth / shape;
    [-reach, reach.ln_1p()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::unit::quantile::{beta_tails, gamma_tails};
    use crate::testing::assert_close;

    /// P(G <= odds X), for independent gamma variables G and X, is a beta probability.
    #[test]
    fn mixing_gives_the_law_of_a_ratio_however_steep_the_integrand() {
        for (g, x, odds) in [
            (2.0, 1.0, 50.0),
            (13.0, 12.0, 0.05),
            (1e6, 1.0, 4e7),
            (1e6, 1.0, 5e4),
            (1.0, 1e6, 2e-5),
            (1e8, 1e8, 1.0005),
        ] {
            let (mixed, exact) =
                (mixed_tails(x, |x| gamma_tails(g, odds * x)), beta_tails(g, x, odds));
            assert_close(mixed.lower, exact.lower, 1e-7);
            assert_close(mixed.upper, exact.upper, 1e-7);
        }
    }

    #[test]
    fn the_nodes_give_the_gamma_mean() {
        for shape in [1.0, 7.0, 1e8] {
            let mean = gamma_nodes(shape).iter().map(|(x, weight)| x * weight).sum();
            assert_close(mean, shape, 1e-4);
        }
    }
}
