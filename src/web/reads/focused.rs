//! Reports on one mode, and comparisons about a date. They compute between their waits.

use std::sync::Arc;

use super::FleetView;
use crate::event::ledger::FleetRecord;
use crate::report::analysis::{Analysis, Listing};
use crate::report::fleet::FleetReport;
use crate::report::focus::{Alternatives, Focus, Members};
use crate::report::options::Options;
use crate::stats::unit::goodness::NullLaws;
use crate::store::reports::StoredReport;
use crate::store::selection::Selection;
use crate::warning::{Concern, Surface};
use crate::web::App;
use crate::web::error::ApiError;

impl App {
    /// As [`App::fleet`], with whatever `focus` asks for.
    pub(in crate::web) async fn focused_fleet(
        self: &Arc<Self>,
        name: &str,
        focus: Focus,
        options: Options,
    ) -> Result<FleetView, ApiError> {
        options.validate().and(focus.date()).map_err(ApiError::bad_request)?;
        if focus == Focus::default() {
            return self.fleet(name, options).await;
        }
        let whole = match focus.mode {
            Some(_) => None,
            None => Some(self.fleet(name, options).await?),
        };
        let stored = self.stored_report(name).await?;
        self.offload(&self.costly, async move |app| match whole {
            Some(mut view) => {
                app.compare(&mut view.report, &stored, &focus, &options, Surface::Api).await?;
                Ok(view)
            }
            None => {
                let (report, _) = app.mode_report(&stored, &focus, &options, Surface::Api).await?;
                Ok(FleetView { report, refitted_at: app.time.wall() })
            }
        })
        .await
    }

    /// The report that `analyze` would make of the stored events, and the record behind it.
    pub(in crate::web) async fn mode_report(
        &self,
        stored: &StoredReport,
        focus: &Focus,
        options: &Options,
        surface: Surface,
    ) -> Result<(FleetReport, FleetRecord), ApiError> {
        let read = self.store.selection(&stored.fleet, |_| true);
        let Selection { record, is_sample } = self.store.attempt(read).await?;
        let sample = is_sample.then(|| sampled(&record));
        let refusal = |cause: String| match is_sample {
            true => ApiError::bad_request(format!("{cause}, in the sample of this large fleet")),
            false => ApiError::bad_request(cause),
        };
        let (mut records, settings) = (vec![record], self.ingest.catalog().of(&stored.fleet.name));
        focus.narrow(&mut records).map_err(refusal)?;
        let analysis = Analysis {
            options,
            as_of: self.time.as_of(),
            listing: Listing::Notable,
            named: &[],
            bootstrap: true,
            nulls: &NullLaws::new(options.seed),
            surface,
        };
        let mut report = analysis.report(&records[0], settings);
        let reports = std::slice::from_mut(&mut report);
        focus.answer(&analysis, &records, reports, |_| settings).map_err(refusal)?;
        sample.into_iter().for_each(|concern| report.caution(concern, surface));
        Ok((report, records.swap_remove(0)))
    }

    /// Adds to the whole fleet's report the comparison about a date, where `focus` has one.
    pub(in crate::web) async fn compare(
        &self,
        report: &mut FleetReport,
        stored: &StoredReport,
        focus: &Focus,
        options: &Options,
        surface: Surface,
    ) -> Result<(), ApiError> {
        let Some(date) = focus.date().map_err(ApiError::bad_request)? else { return Ok(()) };
        let members =
            focus.group.as_deref().map(|text| Members::new(text, &stored.model.form.effects));
        let members = members.transpose().map_err(ApiError::bad_request)?;
        let mut others = Alternatives::default();
        let read = self.store.selection(&stored.fleet, |unit| {
            members.as_ref().is_none_or(|members| {
                others.note(&members.group, unit.attributes());
                members.include(unit.attributes())
            })
        });
        let Selection { record, is_sample } = self.store.attempt(read).await?;
        let group = members.map(|members| members.group);
        if let Some(group) = group.as_ref().filter(|_| record.units.is_empty() && !is_sample) {
            return Err(ApiError::bad_request(others.refusal(group)));
        }
        let units = Vec::from_iter(record.units.iter().map(|(_, unit)| unit));
        let times = [date, self.time.as_of()];
        report.compare_about(times, (&units, group), options.confidence, surface);
        if is_sample {
            report.caution(sampled(&record), surface);
        }
        Ok(())
    }
}

fn sampled(FleetRecord { name, units, .. }: &FleetRecord) -> Concern {
    Concern::ComparedBySample { fleet: name.as_str().into(), unit_count: units.len() as u64 }
}
