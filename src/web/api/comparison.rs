//! `/v1/comparison`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::Deserialize;
use utoipa::IntoParams;

use crate::report::comparison::Comparison;
use crate::report::options::Options;
use crate::stats::confidence::Confidence;
use crate::stats::observation::History;
use crate::warning::{Concern, Surface, Warnings};
use crate::web::App;
use crate::web::error::ApiError;
use crate::web::extract::Query;
use crate::web::reads::no_unit;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Sides {
    fleet: String,
    /// The same fleet by default.
    other_fleet: Option<String>,
    /// With `other_unit`, compares two units rather than two fleets.
    unit: Option<String>,
    other_unit: Option<String>,
    #[param(value_type = Option<f64>)]
    confidence: Option<Confidence>,
    seed: Option<u64>,
}

/// Compare two fleets, or two units
#[utoipa::path(get, path = "/v1/comparison", tag = "fleets", params(Sides), responses((status = 200, body = Comparison)))]
pub async fn compare(
    State(app): State<Arc<App>>,
    Query(sides): Query<Sides>,
) -> Result<Json<Comparison>, ApiError> {
    let Sides { fleet, other_fleet, unit, other_unit, confidence, seed } = sides;
    let sides = [(fleet.clone(), unit), (other_fleet.unwrap_or(fleet), other_unit)];
    if sides[0].1.is_some() != sides[1].1.is_some() || sides[0] == sides[1] {
        return Err(ApiError::bad_request(
            "name two fleets with fleet and other_fleet, or two units with unit and other_unit",
        ));
    }
    let options = Options {
        confidence: confidence.unwrap_or_default(),
        seed: seed.unwrap_or_default(),
        ..Options::default()
    };
    app.offload(&app.costly, async move |app| {
        let mut warnings = Warnings::default();
        let first = histories(&app, &sides[0], &mut warnings).await?;
        let second = histories(&app, &sides[1], &mut warnings).await?;
        let [a, b] = sides.each_ref().map(|(fleet, unit)| unit.as_ref().unwrap_or(fleet).as_str());
        let mut comparison = Comparison::new([(a, &first), (b, &second)], &options, Surface::Api);
        warnings.write_to(Surface::Api, &mut comparison.warnings, &mut comparison.warning_details);
        Ok(Json(comparison))
    })
    .await
}

async fn histories(
    app: &App,
    (fleet, unit): &(String, Option<String>),
    warnings: &mut Warnings,
) -> Result<Vec<History>, ApiError> {
    let (stored, now) = (app.stored_report(fleet).await?, app.time.as_of());
    let Some(unit) = unit else {
        let no_outlooks = Options::default();
        let survey = app.store.attempt(app.store.survey(&stored, now, &no_outlooks)).await?;
        if survey.histories.len() < survey.in_service.len() + survey.retired.len() {
            let (fleet, unit_count) = (fleet.as_str().into(), survey.histories.len() as u64);
            warnings.push(Concern::ComparedBySample { fleet, unit_count });
        }
        return Ok(survey.histories);
    };
    let read = async {
        let mut tx = app.store.snapshot().await?;
        let record = tx.failure_records(&stored.fleet, &[unit]).await?.pop().flatten();
        tx.finish(record).await
    };
    let record = app.store.attempt(read).await?.ok_or_else(|| no_unit(&stored.fleet, unit))?;
    Ok(vec![record.history(now)])
}
