//! A request's path, query and body, with refusals as JSON.

use std::time::Duration;

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use futures_util::StreamExt;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::App;
use super::error::ApiError;
use crate::report::focus::Focus;
use crate::report::options::Options;
use crate::report::options::length::Length;

/// A body that stalls for this long gives up its place.
const STALL: Duration = Duration::from_secs(10);

pub struct Path<T>(pub T);
pub struct Query<T>(pub T);
/// A query of which part is a focus. Serde cannot both flatten a struct and refuse unknown keys.
pub struct Focused<T>(pub Focus, pub T);
/// The options that may be times, which only a fleet's clock turns into ages.
#[derive(Deserialize)]
pub struct Lengths {
    period: Option<String>,
    mission: Option<String>,
}

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        refuse_nul(parts.uri.path())?;
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|refusal| ApiError::bad_request(refusal.body_text()))
    }
}

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        read_query(&parts.uri).map(Self)
    }
}

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Focused<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        let Focus { mode, before_after, group } = read_query(&parts.uri)?;
        // A form sends its empty fields too.
        let [mode, before_after, group] =
            [mode, before_after, group].map(|given| given.filter(|text| !text.is_empty()));
        let others = without(&parts.uri, &["mode", "before_after", "group"])?;
        Ok(Self(Focus { mode, before_after, group }, read_query(&others)?))
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Lengths {
    type Rejection = ApiError;

    /// Takes its keys out of the query, so it must come before the extractor of the rest.
    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        let lengths = read_query(&parts.uri)?;
        parts.uri = without(&parts.uri, &["period", "mission"])?;
        Ok(lengths)
    }
}

impl Lengths {
    /// `options` with these lengths as ages of this fleet.
    pub fn over(self, options: Options, fleet: &str, app: &App) -> Result<Options, ApiError> {
        let clock = app.ingest.catalog().of(fleet).clock;
        let age = |field: &str, text: Option<String>| {
            let Some(text) = text.filter(|text| !text.is_empty()) else { return Ok(None) };
            let length: Length = text.parse().map_err(|cause| format!("{field}: {cause}"))?;
            length.suit(field, fleet, clock).map(|()| Some(length.age()))
        };
        let period = age("period", self.period).map_err(ApiError::bad_request)?;
        let mission = age("mission", self.mission).map_err(ApiError::bad_request)?;
        Ok(Options { period, mission, ..options })
    }
}

fn without(uri: &Uri, keys: &[&str]) -> Result<Uri, ApiError> {
    let is_other = |pair: &&str| !keys.contains(&pair.split('=').next().unwrap_or_default());
    let others = Vec::from_iter(uri.query().unwrap_or_default().split('&').filter(is_other));
    let rest = format!("{}?{}", uri.path(), others.join("&")).parse::<Uri>();
    rest.map_err(|cause| ApiError::bad_request(cause.to_string()))
}

fn read_query<T: DeserializeOwned>(uri: &Uri) -> Result<T, ApiError> {
    refuse_nul(uri.query().unwrap_or_default())?;
    let query = axum::extract::Query::try_from_uri(uri);
    query.map(|query| query.0).map_err(|refusal| ApiError::bad_request(refusal.body_text()))
}

/// Postgres's text cannot hold one.
fn refuse_nul(encoded: &str) -> Result<(), ApiError> {
    if encoded.contains("%00") {
        Err(ApiError::bad_request("the address holds a NUL character"))
    } else {
        Ok(())
    }
}

/// The most bytes that a body may have, and that limit in words.
#[derive(Clone, Copy)]
pub struct BodyLimit(pub usize, pub &'static str);

impl BodyLimit {
    fn refusal(self) -> ApiError {
        ApiError::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the request is over the limit of {}", self.1),
        )
    }

    /// The room that the body may need. One that says it is too large is refused unread.
    pub fn room(self, headers: &HeaderMap) -> Result<usize, ApiError> {
        let declared =
            headers.get(header::CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse().ok());
        Some(declared.unwrap_or(self.0))
            .filter(|&length| length <= self.0)
            .ok_or_else(|| self.refusal())
    }

    pub async fn read(self, body: Body) -> Result<Vec<u8>, ApiError> {
        let (mut parts, mut bytes) = (body.into_data_stream(), Vec::new());
        let stalled = |_| ApiError::new(StatusCode::REQUEST_TIMEOUT, "the body stalled for 10 s");
        while let Some(part) = tokio::time::timeout(STALL, parts.next()).await.map_err(stalled)? {
            let part = part
                .map_err(|error| ApiError::bad_request(format!("cannot read the body: {error}")))?;
            if bytes.len() + part.len() > self.0 {
                return Err(self.refusal());
            }
            bytes.extend_from_slice(&part);
        }
        Ok(bytes)
    }
}

/// A page's length: 100 unless asked, and at most `most`.
pub fn page_length(asked: Option<u32>, most: u32) -> Result<u32, ApiError> {
    match asked.unwrap_or(100) {
        0 => Err(ApiError::bad_request("limit must be at least 1")),
        length => Ok(length.min(most)),
    }
}

/// Cuts a list that was read with one item too many to its page, and gives the next page's cursor.
pub fn cut_page<T, C>(items: &mut Vec<T>, length: u32, cursor: impl Fn(&T) -> C) -> Option<C> {
    let has_more = items.len() > length as usize;
    items.truncate(length as usize);
    items.last().filter(|_| has_more).map(cursor)
}
