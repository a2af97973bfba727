//! A unit's plots.

use super::axis::Axis;
use super::fleet_plots::duane;
use super::plot::{Plot, Point, Role, across, steps};
use super::words::Terms;
use crate::policy::lemon::FleetModel;
use crate::report::unit::UnitReport;
use crate::stats::confidence::Confidence;
use crate::stats::fleet::thin;
use crate::stats::observation::{Gap, History, Observation};
use crate::stats::planning::prediction::{ComingCount, Prediction};
use crate::stats::power_law::PowerLaw;
use crate::wording::figure;

const TIMELINE: &str = "Timeline against a normal unit";
const MOST_STEPS: usize = 400;
const MOST_DOTTED: usize = 100;
/// No unit has such a count, and the quantiles of one need not be sought.
const ABSURD_COUNT: f64 = 1e12;

/// `history` is `None` where the failures are too many to read.
pub fn all(
    unit: &UnitReport,
    history: Option<&History>,
    model: &FleetModel,
    terms: Terms,
) -> Vec<Plot> {
    let timeline = match history {
        Some(history) => timeline(history, unit.renewal_count > 0, model, terms),
        None => Plot::absent(TIMELINE, "The unit has too many failures to draw."),
    };
    let points = unit.detail.as_ref().and_then(|detail| detail.duane.as_deref());
    let law = unit.fit.and_then(|fit| Some(PowerLaw::new(fit.lambda?, fit.beta)));
    let duane = points.filter(|points| points.len() > 1).map(|points| duane(points, law, terms));
    [timeline].into_iter().chain(duane).collect()
}

fn timeline(history: &History, is_renewed: bool, model: &FleetModel, terms: Terms) -> Plot {
    let unit = &history.observation;
    if unit.end <= unit.start {
        let since = if is_renewed { " since its renewal" } else { "" };
        return Plot::absent(
            TIMELINE,
            &format!("The unit has not yet been observed in use{since}."),
        );
    }
    let band = normal_band(unit, model, terms.confidence);
    let line = |height: fn(&Prediction) -> f64| -> Vec<Point> {
        band.iter().map(|(age, count)| [*age, height(count)]).collect()
    };
    let (failures, upper) = (unit.failures() as f64, line(|count| count.interval[1]));
    let x = Axis::from_zero(&terms.label("Age"), [unit.end]);
    let y = Axis::of_counts("Failures so far", upper.iter().map(|p| p[1]).chain([failures + 1.0]));
    let mut plot = Plot::new(TIMELINE, x, y);
    let name = format!("{} of normal units", terms.level());
    plot.band(Role::Model, &name, &steps(&line(|count| count.interval[0])), &steps(&upper));
    plot.line(Role::Model, "Their mean", &line(|count| count.expected));
    let counts = cumulative_counts(history);
    let whole = [&[[unit.start, 0.0]], counts.as_slice(), &[[unit.end, failures]]].concat();
    plot.line(Role::Observed, "This unit", &steps(&whole));
    if counts.len() <= MOST_DOTTED {
        plot.dots(Role::Observed, "", &counts);
    }

    let mut summary = terms.record(unit.failures(), unit.end) + ".";
    let mut caption = "Each step is a failure.".to_owned();
    if let Some((_, last)) = band.last() {
        let [lower, upper] = last.interval.map(|count| figure(count, 3));
        summary += &format!(" A normal unit has {lower} to {upper}.");
        caption += " The band is where chance alone puts a unit that fails at exactly the normal \
                    rate. Sound units differ too, so leaving it does not by itself make a lemon.";
    }
    if is_renewed {
        caption += " Ages and failures count from its last renewal.";
    }
    if !unit.is_complete() {
        caption += " Only the ages at which the unit was observed count.";
    }
    if unit.lost > 0 {
        caption += " Failures whose ages are lost are drawn at the latest age they can have had.";
    }
    plot.described(&summary, &caption)
}

/// The Poisson law of a normal unit's count at each age, had it been observed as this unit was.
pub(super) fn normal_band(
    unit: &Observation,
    model: &FleetModel,
    confidence: Confidence,
) -> Vec<(f64, Prediction)> {
    let at = |age: f64| {
        let begun = unit.gaps.iter().filter(|gap| gap.from < age);
        let gaps = begun.map(|gap| Gap { to: gap.to.min(age), ..*gap }).collect();
        let so_far = Observation { start: unit.start, end: age, gaps, ..Observation::default() };
        let mean = model.assess(&so_far).normal_failures?;
        let count = ComingCount { mean, dispersion: 0.0 };
        (mean < ABSURD_COUNT).then(|| (age, count.failures(confidence)))
    };
    across([unit.start, unit.end]).map_while(at).collect()
}

pub(super) fn cumulative_counts(history: &History) -> Vec<Point> {
    let unit = &history.observation;
    let lost = (unit.lost > 0).then_some((unit.lost_before, unit.lost));
    let timed = history.failures.iter().map(|failure| (failure.age, failure.count));
    let running = lost.into_iter().chain(timed).scan(0.0, |total, (age, count)| {
        *total += f64::from(count);
        Some([age, *total])
    });
    let all: Vec<_> = running.collect();
    thin(all.len(), MOST_STEPS).map(|index| all[index]).collect()
}
