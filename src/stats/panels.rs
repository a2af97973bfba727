//! Many units reduced to a few weighted nodes.
//!
//! A sum of one smooth function over many positions equals a weighted sum over the nodes of the
//! polynomials that interpolate it. Units of one count are filed into short panels of position,
//! and a panel keeps only its Chebyshev moments, so a unit is added or removed in constant time.

use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::LazyLock;

const NODES: usize = 8;

/// Row `j` holds the Chebyshev polynomials at node `j`; its second entry is the node itself.
static AT_NODES: LazyLock<[[f64; NODES]; NODES]> =
    LazyLock::new(|| from_fn(|j| chebyshev((PI * (j as f64 + 0.5) / NODES as f64).cos())));

#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub count: f64,
    pub position: f64,
    pub weight: f64,
}

#[derive(Debug, Clone)]
pub struct Panels {
    steepness: f64,
    /// Panels to a unit of log mean, for a count.
    fineness: fn(f64) -> f64,
    moments: HashMap<(u32, i64), [f64; NODES], foldhash::fast::FixedState>,
}

impl Panels {
    /// For likelihoods whose log mean grows with position at up to this `steepness`. It resolves a
    /// mixture's turn from one class to the other, which sharpens in step with the count.
    pub fn fine(steepness: f64) -> Self {
        Self { steepness, fineness: |count| 1.0 + count / 4.0, moments: HashMap::default() }
    }

    /// For positions that are log means. It resolves the Poisson likelihood, which narrows with
    /// the count's square root, and gives estimates to three or four digits.
    pub fn coarse() -> Self {
        Self { fineness: |count| (count + 2.0).sqrt() / 2.0, ..Self::fine(1.0) }
    }

    pub fn node_count(&self) -> usize {
        self.moments.len() * NODES
    }

    pub fn steepness(&self) -> f64 {
        self.steepness
    }

    /// Panels to a unit of position.
    fn density(&self, count: u32) -> f64 {
        self.steepness * (self.fineness)(count.into())
    }

    /// Files `weight` units at a finite position; a negative weight takes them out again.
    #[inline]
    pub fn add(&mut self, count: u32, position: f64, weight: f64) {
        let place = position * self.density(count);
        let panel = place.floor();
        let key = (count, panel as i64);
        let moments = self.moments.entry(key).or_default();
        for (moment, term) in moments.iter_mut().zip(chebyshev(2.0 * (place - panel) - 1.0)) {
            *moment += weight * term;
        }
        if moments[0] == 0.0 {
            self.moments.remove(&key);
        }
    }

    /// In order of count and panel, whatever the order of filing.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        let mut panels: Vec<_> = self.moments.iter().collect();
        panels.sort_unstable_by_key(|&(key, _)| key);
        panels.into_iter().flat_map(|(&(count, panel), moments)| {
            let density = self.density(count);
            AT_NODES.iter().map(move |terms| {
                let series: f64 = terms.iter().zip(moments).map(|(term, sum)| term * sum).sum();
                Node {
                    count: count.into(),
                    position: (panel as f64 + (terms[1] + 1.0) / 2.0) / density,
                    weight: (2.0 * series - moments[0]) / NODES as f64,
                }
            })
        })
    }
}

#[inline]
fn chebyshev(x: f64) -> [f64; NODES] {
    let mut terms = [1.0; NODES];
    terms[1] = x;
    for degree in 2..NODES {
        terms[degree] = 2.0 * x * terms[degree - 1] - terms[degree - 2];
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn nodes_give_the_sum_over_the_units_that_remain() {
        let mut panels = Panels::fine(2.0);
        let unit = |index: u32| (index % 7, f64::from(index).sin() * 3.0);
        (0..5000).map(unit).for_each(|(count, position)| panels.add(count, position, 1.0));
        (0..2000).map(unit).for_each(|(count, position)| panels.add(count, position, -1.0));
        let f = |count: f64, position: f64| (count + 1.0) * (1.5 * position).exp();
        let exact = (2000..5000).map(unit).map(|(count, position)| f(count.into(), position));
        let packed = panels.nodes().map(|node| node.weight * f(node.count, node.position));
        assert_close(packed.sum(), exact.sum(), 1e-9);
        (2000..5000).map(unit).for_each(|(count, position)| panels.add(count, position, -1.0));
        assert_eq!(panels.nodes().count(), 0);
    }
}
