//! A fleet's plots.

use jiff::Timestamp;

use super::axis::Axis;
use super::plot::{Mark, Plot, Point, Role, steps};
use super::tables::Name;
use super::words::{self, Terms};
use crate::policy::flag::FlagKind;
use crate::policy::lemon::FleetModel;
use crate::policy::replacement::{Threshold, Warranty};
use crate::policy::settings::ReplacementPolicy;
use crate::report::fleet::FleetReport;
use crate::stats::fleet::mcf::McfPoint;
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::unit::duane::DuanePoint;
use crate::wording::{age, counted, figure};

/// How many of a fleet's flagged units are plotted, and how many of all its units beside them.
pub const PLOTTED_FLAGGED: u32 = 300;
pub const PLOTTED_UNITS: u32 = 600;

const PENDING: &str = "This plot is being computed.";
const UNSUPPORTED: &str = "The data cannot support this plot; the notes on the figures say why.";

/// A unit in the plot of failures against age.
pub struct PlottedUnit {
    pub name: Name,
    pub age: f64,
    pub failure_count: u64,
    /// Of its active flags.
    pub kinds: Vec<FlagKind>,
}

pub struct FleetPlots<'a> {
    pub report: &'a FleetReport,
    pub model: &'a FleetModel,
    /// The policy in force, where the fleet has a warranty.
    pub policy: Option<ReplacementPolicy>,
    pub terms: Terms<'a>,
}

impl FleetPlots<'_> {
    pub fn all(&self, units: &[PlottedUnit]) -> Vec<Plot> {
        let (report, law) = (self.report, self.model.fit);
        let has_peers = report.unit_count > 1;
        let mut plots = Vec::new();
        if has_peers || report.warranty.is_some() {
            plots.push(self.failures_against_age(units));
        }
        plots.push(self.mean_cumulative("Mean cumulative failures", "Failures", &report.mcf, law));
        plots.push(match report.duane.as_slice() {
            [] => self.absent("Duane plot"),
            points => duane(points, law, self.terms),
        });
        plots.extend(has_peers.then(|| self.normal_plot()));
        if !report.cost_mcf.is_empty() {
            plots.push(self.mean_cumulative(
                "Mean cumulative cost",
                "Cost",
                &report.cost_mcf,
                None,
            ));
        }
        plots
    }

    fn absent(&self, title: &'static str) -> Plot {
        Plot::absent(title, if self.report.coverage.is_none() { PENDING } else { UNSUPPORTED })
    }

    fn failures_against_age(&self, units: &[PlottedUnit]) -> Plot {
        let policy = self.report.warranty.as_ref().zip(self.policy);
        let corners = policy.map(|(plan, policy)| corners(plan, policy)).unwrap_or_default();
        let counts = units.iter().map(|unit| unit.failure_count);
        let counts = counts.chain(corners.first().map(|corner| corner.failures));
        let x = Axis::from_zero(&self.terms.label("Age"), units.iter().map(|unit| unit.age));
        let y = Axis::of_counts("Failures so far", counts.map(|count| count as f64 + 1.0));
        let top = y.ends()[1];
        let mut plot = Plot::new("Failures against age", x, y);

        let boundary = boundary(&corners);
        if let Some(&[last_age, last_count]) = boundary.last() {
            let top = top.max(last_count);
            plot.band(Role::Replace, "Threshold", &boundary, &[[0.0, top], [last_age, top]]);
            plot.line(Role::Replace, "", &boundary);
        }
        plot.curve(Role::Model, "A normal unit", |end| {
            self.model.assess(&Observation { end, ..Observation::default() }).normal_failures
        });
        for (role, name) in
            [(Role::Observed, "Unit"), (Role::Flagged, "Flagged"), (Role::Replace, "Replace")]
        {
            let these = units.iter().filter(|unit| unit.role() == role);
            plot.marks(role, name, these.map(|unit| unit.mark(self.terms)));
        }

        let flagged = units.iter().filter(|unit| !unit.kinds.is_empty()).count();
        let summary =
            format!("{}, of which {flagged} flagged.", counted(units.len() as f64, "unit"));
        let mut caption =
            "Each dot is a unit. The higher, the more it has failed for its age.".to_owned();
        if let Some(first) = corners.first() {
            let is_fixed = self.policy == Some(ReplacementPolicy::FixedK);
            let rule = if is_fixed { "fixed-k rule" } else { "optimal policy" };
            caption += &format!(
                " The {rule} replaces a unit in the shaded area, as with {} before {}.",
                counted(first.failures as f64, "failure"),
                age(first.before_age, self.terms.age_unit),
            );
        }
        if (units.len() as u64) < self.report.unit_count {
            caption += &format!(
                " Of {} units, it shows the first {PLOTTED_UNITS} by name and up to \
                 {PLOTTED_FLAGGED} that are flagged.",
                words::count(self.report.unit_count),
            );
        }
        plot.described(&summary, &caption)
    }

    fn mean_cumulative(
        &self,
        title: &'static str,
        quantity: &str,
        points: &[McfPoint],
        law: Option<PowerLaw>,
    ) -> Plot {
        let Some(last) = points.last() else { return self.absent(title) };
        let ends = |point: &McfPoint| point.interval.unwrap_or([point.mean; 2]);
        let line = |height: &dyn Fn(&McfPoint) -> f64| {
            let heights = points.iter().map(|point| [point.age, height(point)]);
            steps(&Vec::from_iter([[0.0, 0.0]].into_iter().chain(heights)))
        };
        let x = Axis::from_zero(&self.terms.label("Age"), [last.age]);
        let y = Axis::from_zero(&format!("{quantity} per unit"), points.iter().map(|p| ends(p)[1]));
        let mut plot = Plot::new(title, x, y);
        if points.iter().any(|point| point.interval.is_some()) {
            let (lower, upper) = (line(&|point| ends(point)[0]), line(&|point| ends(point)[1]));
            plot.band(Role::Observed, &format!("{} bounds", self.terms.level()), &lower, &upper);
        }
        plot.line(Role::Observed, "Observed", &line(&|point| point.mean));
        if let Some(law) = law {
            plot.curve(Role::Model, "Fitted power law", |age| Some(law.mean_count(age)));
        }
        let by = age(last.age, self.terms.age_unit);
        let summary = format!("It reaches {} by {by}.", figure(last.mean, 3));
        let caption = "The average over the units that were observed at each age. A curve that \
                       bends upward shows a fleet that gets worse with age.";
        plot.described(&summary, caption)
    }

    fn normal_plot(&self) -> Plot {
        const TITLE: &str = "Normal plot of counts";
        let points = self.report.normal_plot.iter().map(|point| [point.quantile, point.score]);
        let points: Vec<_> = points.collect();
        let [first, .., last] = points[..] else { return self.absent(TITLE) };
        let x = Axis::linear("Normal quantile", [first[0], last[0]]);
        let y = Axis::linear("Standardised failure count", first.into_iter().chain(last));
        let mut plot = Plot::new(TITLE, x, y);
        plot.curve(Role::Model, "One rate for all", Some);
        plot.dots(Role::Observed, "Unit", &points);
        let [highest, expected] = [last[1], last[0]].map(|score| figure(score, 2));
        plot.described(
            &format!("The highest score is {highest}, where one rate would give about {expected}."),
            "Units that share one rate lie near the line, once each has had several failures. \
             Lemons break away at the upper right.",
        )
    }
}

impl PlottedUnit {
    fn role(&self) -> Role {
        match self.kinds.as_slice() {
            [] => Role::Observed,
            kinds if kinds.contains(&FlagKind::Replace) => Role::Replace,
            _ => Role::Flagged,
        }
    }

    fn mark(&self, terms: Terms) -> Mark {
        let title = format!("{}: {}", self.name.text, terms.record(self.failure_count, self.age));
        Mark { at: [self.age, self.failure_count as f64], title, link: self.name.link.clone() }
    }
}

fn corners(warranty: &Warranty, policy: ReplacementPolicy) -> Vec<Threshold> {
    match policy {
        ReplacementPolicy::Optimal => warranty.thresholds.clone(),
        ReplacementPolicy::FixedK => {
            let rule = warranty.k.zip(warranty.critical_age);
            Vec::from_iter(rule.map(|(k, before_age)| Threshold { failures: k.into(), before_age }))
        }
    }
}

/// The lower edge of the ages and counts at which a unit is replaced.
pub(super) fn boundary(corners: &[Threshold]) -> Vec<Point> {
    let from_ages = [0.0].into_iter().chain(corners.iter().map(|corner| corner.before_age));
    let tread = |(corner, from): (&Threshold, f64)| {
        [from, corner.before_age].map(|age| [age, corner.failures as f64])
    };
    corners.iter().zip(from_ages).flat_map(tread).collect()
}

pub(super) fn duane(points: &[DuanePoint], law: Option<PowerLaw>, terms: Terms) -> Plot {
    let points: Vec<_> = points.iter().map(|point| [point.age, point.cumulative_mtbf]).collect();
    let x = Axis::log(&format!("{}, log scale", terms.label("Age")), points.iter().map(|p| p[0]));
    let label = format!("{}, log scale", terms.label("Cumulative MTBF"));
    let y = Axis::log(&label, points.iter().map(|point| point[1]));
    let ends = x.ends();
    let mut plot = Plot::new("Duane plot", x, y);
    if let Some(law) = law {
        plot.line(Role::Model, "Fitted power law", &ends.map(|at| [at, at / law.mean_count(at)]));
    }
    plot.dots(Role::Observed, "Observed", &points);
    let [first, last] = [points.first(), points.last()].map(|p| words::number(p.map(|p| p[1])));
    plot.described(
        &format!("The cumulative MTBF goes from {first} to {last}."),
        "Age over the failures so far. Under a power law the dots follow a straight line, which \
         falls when failures speed up.",
    )
}

/// A fleet's beta and lambda as they stood at some time.
pub struct Past {
    pub time: Timestamp,
    pub beta: Option<f64>,
    pub lambda: Option<f64>,
}

/// How the estimates have moved. `record` is oldest first.
pub fn movement(record: &[Past]) -> [Plot; 2] {
    let series = |value: fn(&Past) -> Option<f64>| -> Vec<Point> {
        let point = |past: &Past| Some([past.time.as_millisecond() as f64 / 1e3, value(past)?]);
        record.iter().filter_map(point).collect()
    };
    let (beta, lambda) = (series(|past| past.beta), series(|past| past.lambda));
    let beta_axis = Axis::linear("Beta", beta.iter().map(|point| point[1]).chain([1.0]));
    let lambda_axis = Axis::log("Lambda, log scale", lambda.iter().map(|point| point[1]));
    [
        over_time(
            "How the shape has moved",
            &beta,
            beta_axis,
            "Above 1, failures speed up with age.",
        ),
        over_time(
            "How the scale has moved",
            &lambda,
            lambda_axis,
            "Lambda is the mean count by age 1.",
        ),
    ]
}

fn over_time(title: &'static str, points: &[Point], y: Axis, meaning: &str) -> Plot {
    const MOST_DOTTED: usize = 100;
    let [first, .., last] = points else {
        return Plot::absent(
            title,
            "This plot appears once the fleet has been refitted to new failures.",
        );
    };
    let mut plot = Plot::new(title, Axis::of_times([first[0], last[0]]), y);
    plot.line(Role::Observed, "", points);
    if points.len() <= MOST_DOTTED {
        plot.dots(Role::Observed, "", points);
    }
    let summary = format!("It went from {} to {}.", figure(first[1], 3), figure(last[1], 3));
    plot.described(&summary, &format!("The fleet's estimate as its events arrived. {meaning}"))
}
