//! The findings on a fleet's page, the form that asks about a date, and the page for one mode.

use std::sync::Arc;

use askama::Template;
use axum::Form;
use axum::extract::State;
use axum::extract::rejection::FormRejection;
use axum::response::Redirect;

use super::links::{self, address};
use super::unit::Judgement;
use super::{Page, Section, page};
use crate::policy::effects::{Effect, Group};
use crate::policy::fleet_state::FleetState;
use crate::report::fleet::FleetReport;
use crate::report::focus::{self, Focus};
use crate::report::html::causes::{Docket, FindingsPanel};
use crate::report::html::section::{Analysed, FleetSection, Source};
use crate::report::html::tables::Name;
use crate::report::html::words::{self, Terms};
use crate::report::options::Options;
use crate::store::findings::StoredFinding;
use crate::store::flags::Status;
use crate::store::reports::StoredReport;
use crate::warning::Surface;
use crate::web::App;
use crate::web::error::ApiError;

/// Any other group can be typed.
const SUGGESTED_GROUPS: usize = 200;

/// The active ones, with first those that nobody has acknowledged.
pub fn findings(fleet: &str, stored: &[StoredFinding], terms: Terms) -> FindingsPanel {
    let mut active = Vec::from_iter(stored.iter().filter(|one| one.status != Status::Dismissed));
    active.sort_by_key(|one| one.status != Status::Open);
    let docket = |one: &StoredFinding| Docket {
        id: one.id,
        raised_at: words::time(one.raised_at),
        is_acknowledged: one.status == Status::Acknowledged,
        note: one.note.clone(),
    };
    let findings = active.into_iter().map(|one| (&one.finding, Some(docket(one))));
    FindingsPanel::new(findings.collect(), terms, &links::within(fleet))
}

pub async fn judge(
    State(app): State<Arc<App>>,
    form: Result<Form<Judgement>, FormRejection>,
) -> Result<Redirect, ApiError> {
    let Judgement { id, status, note } = Judgement::read(form)?;
    let finding = app.judge_finding(id, status, note.as_deref()).await?;
    Ok(Redirect::to(&address("fleet", &[("name", &finding.fleet)])))
}

#[derive(Template)]
#[template(path = "web/pages/date_form.html")]
pub struct DateForm<'a> {
    fleet: &'a str,
    date: &'a str,
    mode: &'a str,
    group: &'a str,
    modes: Vec<&'a str>,
    groups: Vec<String>,
}

impl<'a> DateForm<'a> {
    pub fn new(report: &'a FleetReport, focus: &'a Focus) -> Self {
        let [date, mode, group] = [&focus.before_after, &focus.mode, &focus.group]
            .map(|given| given.as_deref().unwrap_or_default());
        let group_of = |effect: &Effect| {
            focus::address(&Group {
                attribute: effect.attribute.clone(),
                value: effect.value.clone(),
            })
        };
        Self {
            fleet: &report.fleet,
            date,
            mode,
            group,
            modes: report.modes.iter().filter_map(|row| row.mode.as_deref()).collect(),
            groups: report.effects.iter().take(SUGGESTED_GROUPS).map(group_of).collect(),
        }
    }
}

#[derive(Template)]
#[template(path = "web/pages/mode.html")]
struct ModePage<'a> {
    fleet: Name,
    mode: &'a str,
    section: FleetSection<'a>,
    form: DateForm<'a>,
}

pub async fn mode(app: &Arc<App>, stored: StoredReport, focus: Focus) -> Page {
    app.offload(&app.costly, async move |app| {
        let (options, name, as_of) = (Options::default(), &stored.fleet.name, app.time.as_of());
        let (report, record) = &app.mode_report(&stored, &focus, &options, Surface::Page).await?;
        let state = FleetState::of(record, app.ingest.catalog().of(name).clone(), as_of);
        let (analysed, links) = (Analysed { record, report, state }, &links::within(name));
        let source = Source { as_of, options: &options, named: &[], links };
        let (mode, form) =
            (report.mode.as_deref().unwrap_or_default(), DateForm::new(report, &focus));
        let content =
            ModePage { fleet: links::fleet(name), mode, section: analysed.section(&source), form };
        page(&format!("{mode} in {name}"), Section::Fleets, &content)
    })
    .await
}
