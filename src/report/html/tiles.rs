//! The main figures of a fleet or a unit, and the warnings that go with them.

use askama::Template;

use super::words::{self, ABSENT, Terms};
use crate::policy::replacement::ReplacementModel;
use crate::report::fleet::FleetReport;
use crate::report::unit::{Fit, Shape, UnitReport};
use crate::warning::{Surface, Warning};
use crate::wording::{age, counted, figure, percent};

struct Tile {
    label: String,
    value: String,
    notes: Vec<String>,
}

#[derive(Template)]
#[template(path = "report/html/tiles.html")]
pub struct Tiles {
    tiles: Vec<Tile>,
}

fn tile(label: &str, value: &str, notes: impl IntoIterator<Item = String>) -> Tile {
    let notes = notes.into_iter().filter(|note| !note.is_empty()).collect();
    Tile { label: label.into(), value: value.into(), notes }
}

fn trend(fit: Option<Fit>, shape: Option<&Shape>, terms: Terms) -> Tile {
    // An exact interval belongs to the conditional estimate.
    let words = |beta: f64| format!("beta {}", figure(beta, 3));
    let fitted = fit.map(|fit| words(fit.beta)).unwrap_or_default();
    let own = shape.and_then(|shape| shape.conditional).map_or_else(|| fitted.clone(), words);
    let fitted = if own == fitted { String::new() } else { format!("the fit has {fitted}") };
    let interval = terms.interval(shape.map(|shape| shape.interval));
    tile("Trend", terms.trend(shape), [own, interval, fitted])
}

fn lambda(fit: Option<Fit>, interval: String) -> Tile {
    let theta = fit.and_then(|fit| fit.theta).map(|theta| format!("theta {}", figure(theta, 3)));
    let lambda = words::number(fit.and_then(|fit| fit.lambda));
    tile("Scale (lambda)", &lambda, [interval, theta.unwrap_or_default()])
}

impl Tiles {
    pub fn of_fleet(report: &FleetReport, terms: Terms) -> Self {
        let (lemons, bounds) = (&report.lemons, report.bounds);
        let class = lemons.share.zip(lemons.rate_ratio).map(|(share, ratio)| {
            format!("{}% fail {} times as often", figure(100.0 * share, 2), figure(ratio, 2))
        });
        let at = report.current.map(|now| format!("at a mean age of {}", figure(now.age, 3)));
        let mut tiles = vec![
            tile("Evidence of lemons", words::verdict(lemons.verdict), class),
            trend(report.fit, report.trend().as_ref(), terms),
            tile(
                "A unit fails once every",
                &terms.length(report.current.map(|now| now.mtbf)),
                [terms.interval(bounds.and_then(|bounds| bounds.mtbf)), at.unwrap_or_default()],
            ),
            lambda(report.fit, terms.interval(bounds.and_then(|bounds| bounds.lambda))),
        ];
        let outages = words::count(report.outage_count);
        tiles.extend(report.outage_sentence().map(|note| tile("Outages", &outages, [note])));
        let incidents = report.incidents;
        tiles.extend((incidents.comeback_count > 0).then(|| {
            let count = counted(incidents.incident_count as f64, "incident");
            let notes = [
                format!("of failures follow another {}", incidents.within(terms.age_unit)),
                format!("flags count {count}"),
            ];
            tile("Comebacks", &percent(incidents.comeback_rate), notes)
        }));
        tiles.extend(report.warranty.as_ref().map(|warranty| {
            let cost = warranty.expected_cost;
            let others = [
                match warranty.model {
                    ReplacementModel::Spread => format!("going by {}", warranty.model.in_words()),
                    _ => format!("{} under the fixed-k rule", figure(cost.fixed_k, 3)),
                },
                format!("{} with no replacement", figure(cost.never, 3)),
            ];
            tile("Warranty cost of a unit", &format!("{} at best", figure(cost.optimal, 3)), others)
        }));
        Self { tiles }
    }

    pub fn of_unit(unit: &UnitReport, terms: Terms) -> Self {
        let normal = unit.expected_failures.map(|n| format!("a normal unit has {}", figure(n, 2)));
        let incidents = (unit.incident_count != unit.life_failures())
            .then(|| format!("in {}", counted(unit.incident_count as f64, "incident")));
        let last = match unit.last_failure_time {
            Some(time) => Some(format!("the last on {}", time.strftime("%Y-%m-%d"))),
            None => {
                unit.last_failure_age.map(|at| format!("the last at {}", age(at, terms.age_unit)))
            }
        };
        let present =
            unit.present_rate_ratio.map(|now| format!("now {}× the others'", figure(now, 2)));
        let ratio = unit.rate_ratio;
        let failures = if unit.renewal_count > 0 { "Failures since renewal" } else { "Failures" };
        let mut tiles = vec![
            tile(
                failures,
                &words::count(unit.life_failures()),
                [incidents, normal, last].into_iter().flatten(),
            ),
            tile(
                "Likely rate against normal",
                &ratio.map_or_else(|| ABSENT.into(), |r| format!("{}×", figure(r.estimate, 2))),
                [terms.interval(ratio.map(|ratio| ratio.interval))]
                    .into_iter()
                    .chain(present)
                    .chain(unit.chances()),
            ),
            trend(unit.fit, unit.shape.as_ref(), terms),
            tile(
                "Now fails once every",
                &terms.length(unit.mtbf.map(|mtbf| mtbf.estimate)),
                [terms.interval(unit.mtbf.and_then(|mtbf| mtbf.interval))],
            ),
            lambda(unit.fit, terms.interval(unit.lambda_interval)),
        ];
        let is_doubted = unit.warning_details.iter().any(Warning::leads);
        tiles.extend(unit.outlook.map(|outlook| {
            let any = format!("{} likely to fail", percent(outlook.probability));
            let notes = [
                terms.interval(Some(outlook.interval)),
                any,
                outlook.group_in_words().unwrap_or_default(),
                if is_doubted { "in doubt: failures only".into() } else { String::new() },
            ];
            tile("Outlook for the period", &counted(outlook.expected, "failure"), notes)
        }));
        Self { tiles }
    }
}

/// What may spoil the results, in plain sight, and why a figure is absent, folded away.
#[derive(Template)]
#[template(path = "report/html/warnings.html")]
pub struct WarningsPanel {
    /// What puts the whole report in doubt. A page shows it at its top.
    pub lead: Option<String>,
    cautions: Vec<String>,
    others: Vec<String>,
}

impl WarningsPanel {
    pub fn new(warnings: &[Warning]) -> Self {
        let in_words = |warning: &Warning| {
            let problem = sentence(&warning.to_string());
            match warning.concern.remedy(Surface::Page) {
                Some(remedy) => format!("{problem} {remedy}"),
                None => problem,
            }
        };
        let part = |caution| {
            warnings
                .iter()
                .filter(|warning| warning.is_caution() == caution && !warning.leads())
                .map(in_words)
                .collect()
        };
        let lead = warnings.iter().find(|warning| warning.leads()).map(in_words);
        Self { lead, cautions: part(true), others: part(false) }
    }
}

fn sentence(clause: &str) -> String {
    let mut letters = clause.trim_end_matches('.').chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
}
