//! A whole fleet read for its costly statistics, with a bound on the events that are read.

mod mode_totals;
mod reading;

use std::borrow::Cow;

use compact_str::CompactString;
use jiff::Timestamp;

use self::reading::Reading;
use super::reports::StoredReport;
use super::units::column;
use super::{Fleet, Result, Store, Tx, in_parts};
use crate::event::Kind;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::policy::fleet_state::Units;
use crate::policy::lemon::FleetModel;
use crate::policy::settings::FleetSettings;
use crate::policy::surge::Census;
use crate::policy::track_record::Past;
use crate::policy::track_record::draw::Draw;
use crate::report::detail::{Detail, FleetFacts};
use crate::report::modes::ModeReport;
use crate::report::options::Options;
use crate::stats::observation::{History, Observation};
use crate::stats::trail::Trail;
use crate::stats::unit::goodness::NullLaws;
use crate::stats::unsupported::Estimate;

/// A unit with more failures is known by its summary alone.
const MOST_UNIT_FAILURES: u64 = 150_000;

/// Whether [`Tx::failure_records`] gives this unit's events.
pub fn has_record(summary: &UnitSummary) -> bool {
    !summary.is_empty() && summary.failure_count() <= MOST_UNIT_FAILURES
}

#[derive(Default)]
pub struct Survey {
    pub in_service: Vec<Observation>,
    /// Of those in service, in their order.
    pub names: Vec<CompactString>,
    /// With the past lives of renewed units.
    pub retired: Vec<Observation>,
    past_lives: u64,
    pub histories: Vec<History>,
    modes: Vec<ModeReport>,
    census: Census,
    oldest: Option<(f64, CompactString)>,
    /// Of the units for the track record.
    pub draw: Draw,
    /// Every unit with its trail, where outlooks are wanted.
    units: Option<Units>,
}

impl Survey {
    pub fn into_detail(
        self,
        model: &FleetModel,
        past: Estimate<Past>,
        settings: &FleetSettings,
        options: &Options,
        nulls: &NullLaws,
    ) -> Detail {
        let Self { in_service, names, retired, past_lives, histories, oldest, units, .. } = self;
        drop(names);
        let surges = self.census.surges(model, settings);
        let oldest = oldest.as_ref().map(|(_, name)| name.as_str());
        let facts = FleetFacts {
            model,
            in_service,
            retired,
            past_lives,
            histories,
            past,
            oldest,
            bootstrap: true,
        };
        let mut detail = Detail::new(facts, options, nulls);
        detail.name_causes(model, surges, self.modes, options);
        units.inspect(|units| detail.share_out(units, settings, options));
        detail
    }
}

impl Store {
    pub async fn survey(
        &self,
        report: &StoredReport,
        now: Timestamp,
        options: &Options,
    ) -> Result<Survey> {
        let (fleet, overview) = (&report.fleet, &report.overview);
        let (mut survey, mut unreadable) = (Survey::default(), None);
        let mut reading = Reading::new(report, now);
        survey.in_service.reserve(overview.unit_count as usize);
        survey.units = options.period.map(|_| Units::new(fleet.clock));
        let form = &report.model.form;
        let mut tx = self.begin().await?;
        tx.all_units(&[fleet.id], |_, name, summary| match summary {
            Err(error) => unreadable = Some(error),
            Ok(summary) if summary.is_empty() => {}
            Ok(summary) => {
                survey.draw.offer(&name, &summary);
                let unit = form.observe(&summary, fleet.clock, now);
                if let Some(units) = &mut survey.units {
                    units.set(&name, &summary, now);
                }
                let reached = summary.greatest_age(&unit);
                if survey
                    .oldest
                    .as_ref()
                    .is_none_or(|(age, other)| (reached, other) > (*age, &name))
                {
                    survey.oldest = Some((reached, name.clone()));
                }
                for mut life in summary.past_lives(fleet.clock) {
                    form.mark(
                        &mut life.observation,
                        life.trail.unwrap_or(&Trail::default()),
                        life.day_zero,
                        form.effects.peers_of(summary.attributes()),
                    );
                    survey.retired.push(life.observation);
                    survey.past_lives += 1;
                }
                let is_out = summary.is_retired() || summary.is_ageless(fleet.clock);
                reading.offer(&name, summary);
                if is_out {
                    survey.retired.push(unit);
                } else {
                    survey.in_service.push(unit);
                    survey.names.push(name);
                }
            }
        })
        .await?;
        tx.commit().await?;
        unreadable.map_or(Ok(()), Err)?;
        (survey.histories, survey.modes, survey.census) = reading.finish(self, options).await?;
        Ok(survey)
    }

    /// All the events of the units that a survey drew, or why the fleet is not worth replaying.
    pub async fn past<'a>(
        &self,
        fleet: &Fleet,
        draw: &Draw,
        settings: &'a FleetSettings,
        as_of: Timestamp,
    ) -> Result<Estimate<Past<'a>>> {
        let drawn = match draw.drawn() {
            Ok(drawn) => drawn,
            Err(why) => return Ok(Err(why)),
        };
        let mut past = Past { settings, as_of, units: Vec::new(), is_sample: drawn.is_sample };
        for units in in_parts(&drawn.units, |unit| unit.1) {
            let mut tx = self.snapshot().await?;
            let names = column(units, |unit| (fleet.id, unit.0.as_str()));
            let events = tx.events_of(&names, &Kind::ALL).await?;
            tx.commit().await?;
            let records = events.into_iter().map(|events| UnitRecord::new(fleet.clock, events));
            past.units.extend(units.iter().map(|unit| unit.0.clone()).zip(records.map(Cow::Owned)));
        }
        Ok(Ok(past))
    }
}

impl Tx {
    /// Each unit's summary with its failure events alone, which is all that histories and warranty
    /// rules read. It is `None` for a unit that is unknown or has too many.
    ///
    /// The transaction must be a [`Store::snapshot`], so that the two agree.
    pub async fn failure_records(
        &mut self,
        fleet: &Fleet,
        units: &[&str],
    ) -> Result<Vec<Option<UnitRecord>>> {
        let names = column(units, |&name| (fleet.id, name));
        let summaries = self.summaries(&names).await?;
        let wanted = names.iter().zip(&summaries).filter(|(_, summary)| has_record(summary));
        let wanted: Vec<_> = wanted.map(|(&name, _)| name).collect();
        let mut events = self.events_of(&wanted, &[Kind::Failure]).await?.into_iter();
        let record = |summary: UnitSummary| {
            let events = has_record(&summary).then(|| events.next())??;
            Some(UnitRecord { clock: fleet.clock, summary, events })
        };
        Ok(summaries.into_iter().map(record).collect())
    }
}
