//! Who may ask what: tokens, and the defences against other sites' pages in a user's browser.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::error::ApiError;
use super::{App, HttpSettings};
use crate::secret::Secret;

pub async fn guard(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let Err(refusal) = check(&app.settings, request.headers(), !request.method().is_safe()) else {
        return next.run(request).await;
    };
    let mut response = refusal.into_response();
    if response.status() == StatusCode::UNAUTHORIZED {
        // The second makes a browser ask for the token, as a password with any user name.
        for scheme in ["Bearer", "Basic realm=\"lemonwatch\""] {
            response
                .headers_mut()
                .append(header::WWW_AUTHENTICATE, HeaderValue::from_static(scheme));
        }
    }
    response
}

fn check(settings: &HttpSettings, headers: &HeaderMap, writes: bool) -> Result<(), ApiError> {
    let forbidden = |cause| Err(ApiError::new(StatusCode::FORBIDDEN, cause));
    if writes && is_cross_origin(headers) {
        return forbidden("a page from another origin may not change anything");
    }
    if !settings.has_tokens() {
        // Another site can point its own name at 127.0.0.1, and its pages then count as ours.
        return if settings.allow_unauthenticated || text(headers, "host").is_none_or(is_local) {
            Ok(())
        } else {
            forbidden(
                "without tokens, the host must be localhost or an IP address; behind a proxy, set tokens or http.allow_unauthenticated",
            )
        };
    }
    let offered = offered_token(headers);
    let is = |token: &Option<Secret>| {
        token.as_ref().zip(offered.as_ref()).is_some_and(|(token, offered)| matches(token, offered))
    };
    match (is(&settings.write_token), is(&settings.read_token)) {
        (true, _) => Ok(()),
        (_, true) if writes => forbidden("the read token may not write"),
        (_, true) => Ok(()),
        _ => Err(ApiError::new(
            StatusCode::UNAUTHORIZED,
            "send a valid token as `Authorization: Bearer TOKEN`",
        )),
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Programs send neither header. Browsers send the first over HTTPS and loopback, and the second always.
fn is_cross_origin(headers: &HeaderMap) -> bool {
    match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            origin.split_once("://").is_none_or(|(_, host)| Some(host) != text(headers, "host"))
        }
        (None, None) => false,
    }
}

fn is_local(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok()
    })
}

fn offered_token(headers: &HeaderMap) -> Option<String> {
    let (scheme, credentials) = text(headers, "authorization")?.split_once(' ')?;
    match scheme.to_ascii_lowercase().as_str() {
        "bearer" => Some(credentials.trim().into()),
        "basic" => {
            let pair = String::from_utf8(STANDARD.decode(credentials.trim()).ok()?).ok()?;
            Some(pair.split_once(':')?.1.into())
        }
        _ => None,
    }
}

/// Digests have one length, so the time taken says nothing of the token.
fn matches(token: &Secret, offered: &str) -> bool {
    Sha256::digest(token.expose())[..].ct_eq(&Sha256::digest(offered)[..]).into()
}
