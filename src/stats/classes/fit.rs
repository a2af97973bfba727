//! One smooth class of rates against two, by maximum likelihood.

use super::Classes;
use super::assumptions::{IDLE_PENALTY, MOST_IDLE, SKEW_PENALTY};
use super::grid::{Class, REACH, STEP, Spread};
use super::table::{Prior, Table};
use crate::stats::frailty::Frailty;
use crate::stats::jet::{Jet, log_odds, logistic};
use crate::stats::mixture::Mixture;
use crate::stats::newton::Search;
use crate::stats::sample::Sample;
use crate::stats::unsupported::{Estimate, Unsupported};

/// `[peak log rate, ln deviation, skew, idle share]`.
type OneClass = [f64; 4];
/// The same, then the other class's peak log rate and the log odds of its share.
type TwoClasses = [f64; 6];

const PEAKS: [f64; 2] = [0.25 - REACH, REACH - 0.25];

/// The grid cannot hold a class narrower than its step.
fn bounds() -> [[f64; 2]; 6] {
    [PEAKS, [STEP.ln(), 1.1], [-1.0, 1.0], [0.0, MOST_IDLE], PEAKS, [-20.0, 20.0]]
}

#[derive(Debug, Clone, PartialEq)]
pub struct Comparison {
    /// The best two classes. Whether they are really apart is for the caller to judge.
    pub classes: Classes,
    /// The likelihood-ratio statistic of two classes over one.
    pub class_statistic: f64,
    /// That of one class over one rate.
    pub spread_statistic: f64,
    one: OneClass,
    two: TwoClasses,
}

/// `frailty` and `mixture` are the sample's fits; they set the shape and some starts.
pub fn compare(
    sample: &Sample,
    frailty: &Frailty,
    mixture: Option<&Mixture>,
    search: &Search<Comparison>,
) -> Estimate<Comparison> {
    const STUCK: Unsupported = Unsupported::NoConvergence("the classes of rate");
    let (law, centre) = (frailty.law, sample.centre());
    let table = Table::new(sample, &law);
    let two_point = mixture.map(|mixture| {
        let peak = mixture.normal.log_mean_count(centre) - law.log_mean_count(centre);
        [peak, 0.2f64.ln(), 0.0, 0.0, peak + mixture.ratio.ln(), log_odds(mixture.share)]
    });

    let with_one = |point: &OneClass| table.log_likelihood(&one_class(point)) - penalty(point);
    let broad = [0.0, frailty.variance.clamp(0.04, 1.0).ln() / 2.0, 0.0, 0.0];
    let fresh = || [broad].into_iter().chain(two_point.map(first_four));
    let one = search.of(|earlier| Some(earlier.one));
    let one = one.highest(with_one, &first_four(bounds()), None, fresh).ok_or(STUCK)?;

    let [peak, log_deviation, skew, idle] = one.point;
    let lone = table
        .least_explained(&one_class(&one.point), peak)
        .map(|rate| [peak, log_deviation, skew, idle, rate.min(PEAKS[1]), -sample.sums.units.ln()]);
    let far = peak + (3.0 * log_deviation.exp()).max(1.5);
    let few = [peak, log_deviation - 0.5, 0.0, idle, far, log_odds(0.02)];
    let with_two = |point: &TwoClasses| table.log_likelihood(&two_classes(point)) - penalty(point);
    let two = search.of(|earlier| Some(earlier.two));
    let two = two
        .highest(with_two, &bounds(), lone, || [Some(few), two_point, lone].into_iter().flatten());
    let two = two.ok_or(STUCK)?;

    let one_rate = with_one(&[0.0, STEP.ln(), 1.0, 0.0]).value + SKEW_PENALTY;
    let [first, log_deviation, skew, idle_of_two, second, odds] = two.point;
    // A second class may stand in for idle units, and escaping their penalty is no evidence for it.
    let (of_one, of_two) =
        (one.value + IDLE_PENALTY * idle, two.value + IDLE_PENALTY * idle_of_two);
    let classes = Classes::new(
        law,
        Spread { deviation: log_deviation.exp(), skew },
        [first.min(second), first.max(second)],
        logistic(if second > first { odds } else { -odds }),
    );
    Ok(Comparison {
        classes,
        class_statistic: (2.0 * (of_two - of_one)).max(0.0),
        spread_statistic: (2.0 * (of_one - one_rate)).max(0.0),
        one: one.point,
        two: two.point,
    })
}

fn first_four<T: Copy>(six: [T; 6]) -> [T; 4] {
    std::array::from_fn(|i| six[i])
}

fn penalty<const N: usize>(point: &[f64; N]) -> Jet<N> {
    let skew = Jet::parameter(point, 2);
    skew * skew * SKEW_PENALTY + Jet::parameter(point, 3) * IDLE_PENALTY
}

fn one_class(point: &OneClass) -> Prior<4> {
    let idle = Jet::parameter(point, 3);
    Prior { classes: vec![Class::new(Jet::constant(1.0) - idle, point, [0, 1, 2])], idle }
}

fn two_classes(point: &TwoClasses) -> Prior<6> {
    let (idle, odds) = (Jet::parameter(point, 3), Jet::parameter(point, 5));
    let active = Jet::constant(1.0) - idle;
    let first = Class::new(active * (odds * -1.0).logistic(), point, [0, 1, 2]);
    Prior { classes: vec![first, Class::new(active * odds.logistic(), point, [4, 1, 2])], idle }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::fixtures::paper_observations;
    use crate::stats::jet::assert_derivatives;
    use crate::stats::power_law;

    #[test]
    fn derivatives_match_differences() {
        let mut units = paper_observations("copiers");
        units.push(crate::stats::observation::History::complete(&[], Some(9000.0)).observation);
        let table = Table::new(&Sample::exact(&units), &power_law::fit(&units).unwrap());
        for skew in [-0.6, 0.002, 0.9] {
            let point = [-0.2, -1.1, skew, 0.1, 0.9, -1.5];
            assert_derivatives(|point| table.log_likelihood(&two_classes(point)), point);
        }
    }
}
