//! The report of `analyze --html`: one file that needs no other, and runs no script.

use std::cmp::Reverse;
use std::io::{self, Write};

use askama::Template;

use super::STYLE;
use super::answers::ComparisonSection;
use super::section::{Analysed, FleetSection, Source};
use super::tables::{Badge, FleetFigures, FleetRow, FleetTable, Name};
use crate::report::comparison::Comparison;

/// This keeps the file to a size that a browser opens and a mail carries.
const DRAWN_FLEETS: usize = 30;

#[derive(Template)]
#[template(path = "report/html/document.html")]
struct Document<'a> {
    style: &'static str,
    file_name: &'a str,
    comparison: Option<ComparisonSection<'a>>,
    contents: FleetTable,
    sections: Vec<FleetSection<'a>>,
}

pub fn write(
    fleets: &[Analysed],
    comparison: Option<&Comparison>,
    file_name: &str,
    source: &Source,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut fleets = Vec::from_iter(fleets);
    fleets.sort_by_cached_key(|fleet| {
        Reverse((!fleet.report.findings.is_empty(), fleet.state.all_flags().count()))
    });
    let row = |(place, fleet): (usize, &&Analysed)| {
        let (report, trend) = (fleet.report, fleet.report.trend());
        let link = (place < DRAWN_FLEETS).then(|| format!("#fleet-{place}"));
        let figures = FleetFigures {
            unit_count: report.unit_count,
            failure_count: report.failure_count,
            verdict: report.lemons.verdict,
            shape: trend.as_ref(),
            confidence: source.options.confidence,
        };
        let mut flags = Badge::finding_counts(&Vec::from_iter(
            report.findings.iter().map(|one| one.kind.name()),
        ));
        flags.extend(Badge::counts(|kind| fleet.state.flag_count(kind)));
        FleetRow::new(Name { text: report.fleet.clone(), link }, flags, Some(&figures))
    };
    let age_unit = fleets.first().and_then(|fleet| fleet.report.age_unit.as_deref());
    let age_unit = age_unit
        .filter(|_| fleets.iter().all(|fleet| fleet.report.age_unit.as_deref() == age_unit));
    let document = Document {
        style: STYLE,
        file_name,
        comparison: comparison.map(|one| ComparisonSection::new(one, source.options, age_unit)),
        contents: FleetTable { rows: fleets.iter().enumerate().map(row).collect() },
        sections: fleets.iter().take(DRAWN_FLEETS).map(|fleet| fleet.section(source)).collect(),
    };
    document.write_into(out)
}
