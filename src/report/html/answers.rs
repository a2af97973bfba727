//! What the options asked for: forecasts, tests and a comparison, in the words of the text report.

use askama::Template;

use super::axis::Axis;
use super::plot::{Plot, Role, steps};
use super::words::Terms;
use crate::report::comparison::Comparison;
use crate::report::fleet::FleetReport;
use crate::report::options::Options;
use crate::report::text::sentences::Voice;
use crate::report::unit::UnitReport;
use crate::stats::fleet::compare::McfDifference;
use crate::wording::{age, figure};

/// Empty where nothing was asked.
#[derive(Template)]
#[template(path = "report/html/answers.html")]
pub struct AnswersPanel {
    title: &'static str,
    lines: Vec<String>,
}

impl AnswersPanel {
    const TITLE: &str = "Forecasts and tests";

    /// `alone` is the fleet's unit, where it has only one.
    pub fn of_fleet(report: &FleetReport, alone: Option<&UnitReport>, options: &Options) -> Self {
        let options = &options.or_period(report.period);
        let voice = Voice { options, age_unit: report.age_unit.as_deref() };
        Self { title: Self::TITLE, lines: voice.fleet_answers(report, alone) }
    }

    pub fn of_unit(report: &FleetReport, unit: &UnitReport, options: &Options) -> Self {
        let options = &options.or_period(report.period);
        let voice = Voice { options, age_unit: report.age_unit.as_deref() };
        Self { title: Self::TITLE, lines: voice.unit_answers(unit) }
    }
}

#[derive(Template)]
#[template(path = "report/html/comparison.html")]
pub struct ComparisonSection<'a> {
    first: &'a str,
    second: &'a str,
    answers: AnswersPanel,
    warnings: &'a [String],
    plot: Option<Plot>,
}

impl<'a> ComparisonSection<'a> {
    pub fn new(comparison: &'a Comparison, options: &Options, age_unit: Option<&str>) -> Self {
        let lines = Voice { options, age_unit }.comparison(comparison);
        Self {
            first: &comparison.first,
            second: &comparison.second,
            answers: AnswersPanel { title: "Do they differ?", lines },
            warnings: &comparison.warnings,
            plot: difference(comparison, Terms { age_unit, confidence: options.confidence }),
        }
    }
}

fn difference(comparison: &Comparison, terms: Terms) -> Option<Plot> {
    let points = &comparison.mcf_difference;
    let last = points.last()?;
    let line = |height: fn(&McfDifference) -> f64| {
        let heights = points.iter().map(|point| [point.age, height(point)]);
        steps(&Vec::from_iter([[0.0, 0.0]].into_iter().chain(heights)))
    };
    let x = Axis::from_zero(&terms.label("Age"), [last.age]);
    let ends = points.iter().flat_map(|point| point.interval);
    let y = Axis::linear("More failures per unit", ends.chain([0.0]));
    let mut plot = Plot::new("Difference in mean cumulative failures", x, y);
    let (lower, upper) = (line(|point| point.interval[0]), line(|point| point.interval[1]));
    plot.band(Role::Observed, &format!("{} bounds", terms.level()), &lower, &upper);
    plot.line(Role::Observed, "Observed", &line(|point| point.difference));
    plot.curve(Role::Model, "No difference", |_| Some(0.0));
    let (reached, by) = (figure(last.difference, 3), age(last.age, terms.age_unit));
    let caption = format!(
        "Above the line, a unit of {} has failed more by that age than one of {}. The bounds hold \
         for each age alone.",
        comparison.second, comparison.first
    );
    Some(plot.described(&format!("It reaches {reached} by {by}."), &caption))
}
