//! How a fleet's past flags and forecasts did.

use askama::Template;

use super::words::Terms;
use crate::report::fleet::FleetReport;

/// Empty where there is no track record. The warnings then say why.
#[derive(Template)]
#[template(path = "report/html/track_record.html")]
pub struct TrackRecordPanel {
    lines: Vec<String>,
}

impl TrackRecordPanel {
    pub fn new(report: &FleetReport, terms: Terms) -> Self {
        Self { lines: report.track_record.in_words(terms.age_unit, terms.confidence) }
    }
}
