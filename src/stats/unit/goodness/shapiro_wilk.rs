//! Shapiro and Wilk's (1972) test of exponentiality and Stephens's (1978) form for a known origin,
//! as listed by Rigdon and Basu (1989). Both are functions of Greenwood's statistic.

use super::depths::Depths;
use crate::stats::unit::quantile::normal_tails;

/// W, which takes the least depth as the origin. It has the law of W* in a sample of one fewer.
pub fn shapiro_wilk(sample: &Depths) -> f64 {
    let least = sample.ties.first().map_or(0.0, |tie| tie.depth);
    from_origin(sample, least, sample.size - 1.0)
}

/// W*.
pub fn stephens(sample: &Depths) -> f64 {
    from_origin(sample, 0.0, sample.size)
}

fn from_origin(sample: &Depths, origin: f64, size: f64) -> f64 {
    let (sum, squares) = sample.ties.iter().fold((0.0, 0.0), |(sum, squares), tie| {
        let excess = tie.depth - origin;
        (sum + tie.count * excess, squares + tie.count * excess * excess)
    });
    1.0 / (size * ((size + 1.0) * squares / (sum * sum) - 1.0))
}

/// The two-sided p-value of W* in a large sample. Greenwood's statistic stays skewed for thousands
/// of failures, so it is read from the shifted lognormal law with its first three exact moments.
pub fn large_sample_p(statistic: f64, size: f64) -> f64 {
    let plus = |k: f64| size + k;
    let greenwood = (1.0 / (size * statistic) + 1.0) / plus(1.0);
    let variance = 4.0 * plus(-1.0) / (plus(1.0).powi(2) * plus(2.0) * plus(3.0));
    let third = variance * (20.0 * size - 28.0) / (plus(1.0) * plus(4.0) * plus(5.0));
    // A lognormal variable with this coefficient of variation has the same skewness.
    let variation = 2.0 * ((third / variance.powf(1.5) / 2.0).asinh() / 3.0).sinh();
    let log_variance = variation.powi(2).ln_1p();
    let excess = variation * (greenwood - 2.0 / plus(1.0)) / variance.sqrt();
    normal_tails((excess.max(-1.0).ln_1p() + log_variance / 2.0) / log_variance.sqrt()).two_sided()
}
