//! A report's conclusions in plain words.

#[cfg(feature = "files")]
mod answers;

use crate::event::limits::quoted;
use crate::policy::flag::Flag;
use crate::policy::form::outlook::Outlook;
use crate::policy::replacement::{ReplacementModel, Warranty};
use crate::report::before_after::named;
use crate::report::comparison::Comparison;
use crate::report::fleet::FleetReport;
use crate::report::options::Options;
use crate::report::planning::Planning;
use crate::report::unit::{Fit, KnownShape, Shape, UnitReport};
use crate::stats::confidence::Interval;
use crate::stats::planning::fleet::ForecastMethod;
use crate::wording::{age, counted, figure, percent};

const THRESHOLDS_SHOWN: usize = 3;

pub struct Voice<'a> {
    pub options: &'a Options,
    pub age_unit: Option<&'a str>,
}

impl Voice<'_> {
    pub fn fleet(&self, report: &FleetReport) -> Vec<String> {
        let mut lines = Vec::new();
        let is_alone = report.unit_count == 1;
        if !is_alone {
            lines.push(report.lemons.conclusion.clone());
        }
        if report.has_counts_for_spans() {
            lines
                .push("No trend can be judged, since the failures' own ages are not known.".into());
        } else {
            lines.extend(report.fit.iter().flat_map(|fit| self.fit(fit, report.trend().as_ref())));
        }
        lines.extend(report.outage_sentence());
        // A lone unit's own section has the exact interval.
        if let Some(current) = report.current.filter(|_| !is_alone) {
            lines.push(format!(
                "At the fleet's mean age of {}, a unit fails once every {}{}.",
                self.span(current.age),
                self.span(current.mtbf),
                self.bounds(report.bounds.and_then(|bounds| bounds.mtbf)),
            ));
        }
        lines.extend(report.incidents.in_words(self.age_unit));
        lines.extend(report.known_shape.iter().flat_map(|known| self.known_shape(known)));
        let options = self.options;
        let per_unit = options.theta0.or(options.lambda0.filter(|_| options.known_beta.is_none()));
        if per_unit.is_some() && !is_alone {
            lines.push("Theta and lambda are tested unit by unit; name a unit with --unit.".into());
        }
        lines.extend(report.warranty.iter().flat_map(|warranty| self.warranty(warranty)));
        lines.extend(report.planning.iter().flat_map(|planning| self.planning(planning)));
        lines
    }

    /// The section of a fleet's only unit leaves out what the fleet's has said.
    pub fn unit(&self, unit: &UnitReport, is_alone: bool) -> Vec<String> {
        let mut lines = Vec::new();
        let Some(detail) = &unit.detail else { return lines };
        let attributes =
            unit.attributes.iter().map(|(name, value)| format!("{name} {}", quoted(value)));
        let attributes = Vec::from_iter(attributes).join(", ");
        lines.extend((!attributes.is_empty()).then(|| format!("It has {attributes}.")));
        if !is_alone {
            lines.extend(unit.flags.iter().map(|f| format!("Flag {}", flag(f))));
            lines.extend(
                unit.why_not_flagged
                    .iter()
                    .map(|why| format!("It is {}. {why}", unit.chances().join(", and "))),
            );
            lines.extend(unit.rate_ratio.map(|ratio| {
                let (times, bounds) =
                    (figure(ratio.estimate, 2), self.bounds(Some(ratio.interval)));
                format!(
                    "Over its life, it has failed {times} times as often as a normal unit{bounds}."
                )
            }));
            lines.extend(unit.fit.iter().flat_map(|fit| self.fit(fit, unit.shape.as_ref())));
            lines.extend(detail.known_shape.iter().flat_map(|known| self.known_shape(known)));
            lines.extend(detail.planning.iter().flat_map(|planning| self.planning(planning)));
        }
        if let Some(mtbf) = unit.mtbf {
            let (span, bounds) = (self.span(mtbf.estimate), self.bounds(mtbf.interval));
            lines.push(format!("By its own record, it now fails once every {span}{bounds}."));
        }
        let theta_p = detail.theta.and_then(|theta| Some(theta.test?.p));
        lines.extend(self.hypothesis("theta", self.options.theta0, theta_p));
        let lambda_p = detail.lambda.modified_signed_root.map(|test| test.p);
        lines.extend(self.hypothesis("lambda", self.options.lambda0, lambda_p));
        if unit.mtbf.is_none() {
            lines.extend(unit.warnings.iter().map(|warning| format!("Warning: {warning}")));
        }
        lines
    }

    pub fn record(&self, unit: &UnitReport) -> String {
        unit.record(self.age_unit)
    }

    pub fn rank(&self, unit: &UnitReport) -> Option<String> {
        let ratio = unit.rate_ratio?;
        let (times, bounds) = (figure(ratio.estimate, 2), self.bounds(Some(ratio.interval)));
        Some(format!("  unit {}: {times} times{bounds}, {}", quoted(&unit.unit), self.record(unit)))
    }

    pub fn outlook(&self, unit: &UnitReport) -> Option<String> {
        let outlook @ Outlook { expected, interval, probability, .. } = unit.outlook?;
        let group = outlook.group_in_words().map(|words| format!("; {words}")).unwrap_or_default();
        let (failures, bounds) = (counted(expected, "failure"), self.bounds(Some(interval)));
        Some(format!("{failures}{bounds}; {} likely to fail{group}", percent(probability)))
    }

    pub fn comparison(&self, comparison: &Comparison) -> Vec<String> {
        let differ = |what: &str, p: f64| match self.rejects(p) {
            true => format!("Their {what} differ ({}).", p_value(p)),
            false => format!("Their {what} do not clearly differ ({}).", p_value(p)),
        };
        let mut lines = Vec::new();
        if let Some(ratio) = comparison.rate_ratio {
            lines.push(format!(
                "{} {} fails {} times as often as {}{}.",
                differ("failure rates", ratio.p),
                quoted(&comparison.second),
                figure(ratio.estimate, 3),
                quoted(&comparison.first),
                self.bounds(Some(ratio.interval)),
            ));
        }
        lines.extend(comparison.common_rate.map(|test| differ("failure rates", test.p)));
        lines.extend(comparison.common_shape.map(|test| differ("trends with age", test.p)));
        lines
    }

    fn fit(&self, fit: &Fit, shape: Option<&Shape>) -> Vec<String> {
        let trend = match shape {
            Some(shape) if self.rejects(shape.trend_p) => {
                let way = if shape.interval[1] > 1.0 { "speed up" } else { "slow down" };
                format!("Failures {way} with age ({})", p_value(shape.trend_p))
            }
            Some(shape) => format!("No clear trend with age ({})", p_value(shape.trend_p)),
            None => "Too few failures to judge a trend".into(),
        };
        let bounds = self.bounds(shape.map(|shape| shape.interval));
        let others = [("lambda", fit.lambda), ("theta", fit.theta)].into_iter();
        let others =
            others.filter_map(|(name, value)| Some(format!(", {name} {}", figure(value?, 4))));
        let others: String = others.collect();
        // An exact interval belongs to the conditional estimate, and lambda to the fitted beta.
        let (fitted, own) = (figure(fit.beta, 3), shape.and_then(|shape| shape.conditional));
        let mut lines = vec![match own.map(|own| figure(own, 3)).filter(|own| *own != fitted) {
            Some(own) => format!("{trend}: beta {own}{bounds}. The fit has beta {fitted}{others}."),
            None => format!("{trend}: beta {fitted}{bounds}{others}."),
        }];
        lines.extend(self.hypothesis("beta", self.options.beta0, shape.and_then(|s| s.beta0_p)));
        lines
    }

    fn known_shape(&self, known: &KnownShape) -> Vec<String> {
        let (beta, lambda) = (figure(known.beta, 6), figure(known.lambda, 3));
        let bounds = self.bounds(Some(known.interval));
        let mut lines = vec![format!("With beta known to be {beta}, lambda is {lambda}{bounds}.")];
        lines.extend(self.hypothesis(
            "at that beta, lambda",
            self.options.lambda0,
            known.lambda0_p,
        ));
        lines
    }

    fn hypothesis(&self, name: &str, value: Option<f64>, p: Option<f64>) -> Option<String> {
        let claim = format!("The hypothesis that {name} is {}", figure(value?, 6));
        Some(match p {
            Some(p) if self.rejects(p) => format!("{claim} is rejected ({}).", p_value(p)),
            Some(p) => format!("{claim} is not rejected ({}).", p_value(p)),
            None => format!("{claim} cannot be tested; --detail says why."),
        })
    }

    fn warranty(&self, warranty: &Warranty) -> Vec<String> {
        let cost = warranty.expected_cost;
        let [never, fixed_k, optimal] =
            [cost.never, cost.fixed_k, cost.optimal].map(|c| figure(c, 4));
        let fixed_k = match warranty.model {
            ReplacementModel::Spread => String::new(),
            _ => format!(", {fixed_k} under the fixed-k rule"),
        };
        let mut lines = vec![format!(
            "A unit's warranty is expected to cost {never} with no replacement{fixed_k} and \
             {optimal} under the optimal policy, going by {}.",
            warranty.model.in_words()
        )];
        let rows = warranty.thresholds.iter().take(THRESHOLDS_SHOWN).map(|row| {
            let failures = counted(row.failures as f64, "failure");
            format!("{failures} before {}", age(row.before_age, self.age_unit))
        });
        let rows = rows.collect::<Vec<_>>().join(", or ");
        let more = if warranty.thresholds.len() > THRESHOLDS_SHOWN { ", and so on" } else { "" };
        if !rows.is_empty() {
            lines.push(format!("That policy replaces a unit with {rows}{more}."));
        }
        lines
    }

    fn planning(&self, planning: &Planning) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some((period, failures)) = self.options.period.zip(planning.failures) {
            let cost = planning.cost.map(|cost| {
                let bounds = self.bounds(Some(cost.interval));
                format!(", at a cost of {}{bounds}", figure(cost.expected, 3))
            });
            lines.push(format!(
                "Over a further {} of use, expect {}{}{}.",
                self.span(period),
                counted(failures.expected, "failure"),
                self.bounds(Some(failures.interval)),
                cost.unwrap_or_default(),
            ));
            lines.extend(planning.method.map(|method| basis(method).into()));
        }
        if let Some((length, mission)) = self.options.mission.zip(planning.mission_reliability) {
            lines.push(format!(
                "The chance of a mission of {} without a failure is {}{}.",
                self.span(length),
                chance(mission.estimate),
                self.bounds_in(mission.interval, chance),
            ));
        }
        lines.extend(planning.overhaul.map(|overhaul| {
            format!("Overhauling a unit every {} costs least.", self.span(overhaul.age))
        }));
        if planning.failures_only && !lines.is_empty() {
            lines.push("That is in doubt: the records seem to list only units that failed.".into());
        }
        lines
    }

    fn rejects(&self, p: f64) -> bool {
        p < 1.0 - self.options.confidence.level()
    }

    /// A length of use: "1,200 km", or the bare number.
    fn span(&self, value: f64) -> String {
        self.age_unit.map_or_else(|| figure(value, 3), |unit| age(value, Some(unit)))
    }

    /// " (95% interval 1.2 to 3.4)", or nothing.
    fn bounds(&self, interval: Option<Interval>) -> String {
        interval.map(|interval| self.bounds_in(interval, |end| figure(end, 3))).unwrap_or_default()
    }

    fn bounds_in(&self, [lower, upper]: Interval, show: impl Fn(f64) -> String) -> String {
        let level = figure(100.0 * self.options.confidence.level(), 8);
        format!(" ({level}% interval {} to {})", show(lower), show(upper))
    }
}

/// Its kind, any group that explains it, and its reason.
pub fn flag(flag: &Flag) -> String {
    let cause = flag.explained_by.as_ref().map(|group| format!(", explained by {}", named(group)));
    format!("{}{}: {}", flag.kind.name(), cause.unwrap_or_default(), flag.reason)
}

fn basis(method: ForecastMethod) -> &'static str {
    match method {
        ForecastMethod::PowerLaw => "That forecast follows the power law.",
        ForecastMethod::RecentRate => {
            "That forecast follows the recent rate, since the power law failed on this fleet's past."
        }
    }
}

fn p_value(p: f64) -> String {
    if p < 0.001 { "p < 0.001".into() } else { format!("p = {}", figure(p, 2)) }
}

/// A percentage that keeps two digits of a reliability's distance from 1.
fn chance(probability: f64) -> String {
    let nines = -(1.0 - probability).max(1e-9).log10();
    format!("{}%", figure(100.0 * probability, 2 + nines as usize))
}
