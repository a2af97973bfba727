//! A fleet's outages, as the report shows them.

use std::cmp::Reverse;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::stats::observation::History;
use crate::stats::outage::{Outage, dated, outage_at};
use crate::wording::counted;

const MOST_LISTED: usize = 100;

/// Many units failing at once, far beyond the fleet's rate around that date.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct OutageReport {
    /// Its first failure, to the second.
    #[schema(value_type = String, format = DateTime)]
    pub from: Timestamp,
    /// Its last.
    #[schema(value_type = String, format = DateTime)]
    pub to: Timestamp,
    /// The units that failed in it.
    pub unit_count: u64,
    /// Their failures in it.
    pub failure_count: u64,
}

/// A date in days since 1970, to the second.
pub(super) fn timestamp(date: f64) -> Option<Timestamp> {
    Timestamp::from_second((date * 86_400.0).round() as i64).ok()
}

/// Those that hit the most units, in order of date.
pub(super) fn list(outages: &[Outage], units: &[History]) -> Vec<OutageReport> {
    let mut counts = vec![0; outages.len()];
    for (date, _, count) in dated(units) {
        if let Some(at) = outage_at(outages, date) {
            counts[at] += u64::from(count);
        }
    }
    let report = |(outage, failure_count): (&Outage, u64)| {
        let (from, to) = timestamp(outage.from).zip(timestamp(outage.to))?;
        Some(OutageReport { from, to, unit_count: outage.unit_count.into(), failure_count })
    };
    let mut listed: Vec<_> = outages.iter().zip(counts).filter_map(report).collect();
    listed.sort_by_key(|outage| Reverse((outage.unit_count, outage.from)));
    listed.truncate(MOST_LISTED);
    listed.sort_by_key(|outage| outage.from);
    listed
}

/// Of the `count` outages that `listed` was drawn from.
pub(super) fn sentence(listed: &[OutageReport], count: u64) -> Option<String> {
    let largest = listed.iter().max_by_key(|outage| outage.unit_count)?;
    let (date, units) = (largest.from.strftime("%Y-%m-%d"), largest.unit_count as f64);
    let event = format!("{} failed together on {date} (UTC)", counted(units, "unit"));
    Some(match count {
        1 => format!("There was an outage: {event}. It is not counted as wear."),
        _ => format!(
            "There were {}. In the largest, {event}. They are not counted as wear.",
            counted(count as f64, "outage")
        ),
    })
}
