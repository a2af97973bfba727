//! Reports as text for a terminal: the conclusions in plain words, then on request every figure.

mod causes;
mod figures;
pub(super) mod sentences;

use std::io::{self, Write};

use self::sentences::Voice;
use super::comparison::Comparison;
use super::fleet::FleetReport;
use super::options::Options;
use super::unit::UnitReport;
use crate::event::limits::quoted;
use crate::policy::lemon::Verdict;
use crate::warning::Warning;
use crate::wording::counted;

const FLAGGED_SHOWN: usize = 10;
const WORST_SHOWN: usize = 3;
const NEXT_SHOWN: usize = 5;

pub struct Text<'a> {
    /// Those that the reports were made with.
    pub options: &'a Options,
    /// Whether every figure follows the conclusions.
    pub detail: bool,
}

impl Text<'_> {
    pub fn fleet(&self, report: &FleetReport, out: &mut impl Write) -> io::Result<()> {
        let options = &self.options.or_period(report.period);
        let voice = Voice { options, age_unit: report.age_unit.as_deref() };
        let units = report.units.as_deref().unwrap_or_default();
        let doubt = report.warning_details.first().and_then(Warning::lead);
        let mut lines = Vec::from_iter(doubt.clone());
        lines.extend(causes::lead(report, self.detail));
        lines.extend(voice.fleet(report));
        lines.extend(self.flagged_or_worst(report, units, &voice));
        lines.extend(next_to_fail(units, &voice, doubt.is_some()));
        lines.extend(causes::effects(report));
        lines.extend(causes::modes(report));
        let past = report.track_record.in_words(voice.age_unit, self.options.confidence);
        lines.extend((!past.is_empty()).then(|| "Track record:".into()));
        lines.extend(past.iter().map(|line| format!("  {line}")));
        let cautions = report.cautions.iter().skip(doubt.iter().len());
        lines.extend(cautions.map(|caution| format!("Warning: {caution}")));
        let heading = format!(
            "Fleet {}: {}, {}{}",
            quoted(&report.fleet),
            counted(report.unit_count as f64, "unit"),
            counted(report.failure_count as f64, "failure"),
            if doubt.is_some() { " (failures only, it seems)" } else { "" }
        );
        section(&heading, &lines, out)?;
        if self.detail {
            figures::fleet(report, out)?;
        }
        for unit in units.iter().filter(|unit| unit.detail.is_some()) {
            writeln!(out)?;
            let heading = format!("Unit {}: {}", quoted(&unit.unit), voice.record(unit));
            section(&heading, &voice.unit(unit, report.unit_count == 1), out)?;
            if self.detail {
                figures::all(unit, out)?;
            }
        }
        Ok(())
    }

    pub fn comparison(&self, comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
        let (first, second) = (quoted(&comparison.first), quoted(&comparison.second));
        let mut lines = Voice { options: self.options, age_unit: None }.comparison(comparison);
        lines.extend(comparison.warnings.iter().map(|warning| format!("Warning: {warning}")));
        section(&format!("{second} against {first}"), &lines, out)?;
        if self.detail { figures::all(comparison, out) } else { Ok(()) }
    }

    fn flagged_or_worst(
        &self,
        report: &FleetReport,
        units: &[UnitReport],
        voice: &Voice,
    ) -> Vec<String> {
        let mut ranked: Vec<_> = units.iter().filter(|unit| !unit.retired).collect();
        ranked.sort_by(|a, b| a.worst_first(b));
        let mut flagged: Vec<_> =
            ranked.iter().copied().filter(|unit| !unit.flags.is_empty()).collect();
        let mut lines = Vec::new();
        if flagged.is_empty() {
            let differ = report.frailty.is_some_and(|frailty| frailty.variance > 0.0);
            if differ && report.lemons.verdict != Verdict::OneRate {
                lines.push("No unit is flagged. The worst, against a normal unit's rate:".into());
                let ratio = |unit: &UnitReport| unit.rate_ratio.map_or(0.0, |ratio| ratio.estimate);
                ranked.sort_by(|a, b| ratio(b).total_cmp(&ratio(a)));
                lines.extend(ranked.iter().take(WORST_SHOWN).filter_map(|unit| voice.rank(unit)));
            } else {
                lines.push("No unit is flagged.".into());
            }
            return lines;
        }
        lines.push(format!("{} flagged, worst first:", counted(flagged.len() as f64, "unit")));
        let explained =
            if self.detail { Vec::new() } else { causes::sum_up_explained(&mut flagged) };
        let shown = if self.detail { flagged.len() } else { FLAGGED_SHOWN.min(flagged.len()) };
        for unit in &flagged[..shown] {
            lines.extend(
                unit.flags.iter().map(|flag| {
                    format!("  unit {}, {}", quoted(&unit.unit), sentences::flag(flag))
                }),
            );
        }
        if shown < flagged.len() {
            let rest = counted((flagged.len() - shown) as f64, "more unit");
            lines.push(format!("  and {rest}; --detail lists them"));
        }
        [lines, explained].concat()
    }
}

fn next_to_fail(units: &[UnitReport], voice: &Voice, is_doubted: bool) -> Vec<String> {
    let mut ranked: Vec<_> = units.iter().filter(|unit| unit.outlook.is_some()).collect();
    ranked.sort_by(|a, b| a.worst_first(b));
    let line = |unit: &&UnitReport| {
        Some(format!("  unit {}: {}", quoted(&unit.unit), voice.outlook(unit)?))
    };
    let doubt = if is_doubted { " (in doubt)" } else { "" };
    let heading =
        (ranked.len() > 1).then(|| format!("Expected to fail most in that period{doubt}:"));
    let lines = ranked.iter().take(NEXT_SHOWN).filter_map(line);
    heading.map(|heading| [heading].into_iter().chain(lines).collect()).unwrap_or_default()
}

fn section(heading: &str, lines: &[String], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    lines.iter().try_for_each(|line| writeln!(out, "  {}", escaped(line)))
}

/// Text in which nothing can move a terminal's cursor or reorder what it shows.
fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        let steers = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || steers {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}
