//! Posts events to a daemon.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

/// With waits that double from a quarter of a second, about half a minute in all.
const ATTEMPTS: u32 = 8;
const FIRST_WAIT: Duration = Duration::from_millis(250);
const ANSWER_BYTES: u64 = 256 << 20;

#[derive(Debug, Deserialize)]
pub struct Answer {
    pub stored: u64,
    pub duplicates: u64,
    pub rejected: Vec<Rejection>,
}

#[derive(Debug, Deserialize)]
pub struct Rejection {
    /// Among the request's events, from 0.
    pub index: usize,
    pub reason: String,
}

pub struct Client {
    agent: ureq::Agent,
    route: Uri,
    /// The daemon's address for messages, without any password that the URL holds.
    address: String,
    authorization: Option<String>,
}

impl Client {
    pub fn new(url: &str, token: Option<&str>) -> anyhow::Result<Self> {
        let scheme = if url.contains("://") { "" } else { "http://" };
        let route = format!("{scheme}{}/v1/events", url.trim_end_matches('/')).parse::<Uri>().ok();
        let route = route.filter(|route| matches!(route.scheme_str(), Some("http" | "https")));
        let route = route.context("--url must be an address such as http://127.0.0.1:9477")?;
        let authority = route.authority().map_or("", |authority| authority.as_str());
        let address = authority.rsplit('@').next().unwrap_or_default().to_owned();
        let token = token.map(str::trim).filter(|token| !token.is_empty());
        ensure!(
            token.is_none_or(|token| token.chars().all(|c| c == ' ' || c.is_ascii_graphic())),
            "the token must be one line of ASCII"
        );
        let tls = TlsConfig::builder()
            .provider(TlsProvider::NativeTls)
            .root_certs(RootCerts::PlatformVerifier);
        let mut config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_connect(Some(Duration::from_secs(10)))
            .timeout_global(Some(Duration::from_secs(120)));
        // A proxy from the environment would reach its own loopback, and see the token.
        if matches!(route.host(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            config = config.proxy(None);
        }
        let authorization = token.map(|token| format!("Bearer {token}"));
        Ok(Self { agent: config.build().into(), route, address, authorization })
    }

    /// Posts JSON Lines. A request is safe to repeat, so one whose fate is unknown is sent again.
    pub fn post(&self, body: &[u8], on_wait: impl Fn(&str)) -> anyhow::Result<Answer> {
        let address = &self.address;
        let mut attempt = 1;
        loop {
            let trouble = match self.exchange(body) {
                Ok((200..300, text)) => {
                    return serde_json::from_str(&text)
                        .map_err(|_| anyhow!("{address} does not answer as lemonwatch does"));
                }
                Ok((status @ (408 | 429 | 502..=504), text)) => refusal(status, &text),
                Ok((status, text)) => bail!("{address} {}", refusal(status, &text)),
                Err(ureq::Error::Io(error)) if is_cut_off(&error) => {
                    // A server that refuses a request by its headers hangs up on a long body.
                    if let Ok((status @ (401 | 403 | 404), text)) = self.exchange(b"") {
                        bail!("{address} {}", refusal(status, &text));
                    }
                    format!("broke off ({error})")
                }
                Err(error @ ureq::Error::Timeout(ureq::Timeout::Global)) => {
                    format!("did not answer ({error})")
                }
                Err(error) => bail!(
                    "cannot reach a daemon at {address} ({error}); start `lemonwatch serve`, or \
                     give its address with --url"
                ),
            };
            ensure!(attempt < ATTEMPTS, "{address} {trouble}; gave up after {ATTEMPTS} attempts");
            let wait = FIRST_WAIT * (1 << (attempt - 1));
            on_wait(&format!("{address} {trouble}; trying again in {wait:?}"));
            std::thread::sleep(wait);
            attempt += 1;
        }
    }

    fn exchange(&self, body: &[u8]) -> Result<(u16, String), ureq::Error> {
        let mut request = self.agent.post(&self.route).content_type("application/x-ndjson");
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization);
        }
        let mut response = request.send(body)?;
        let reader = response.body_mut().with_config().limit(ANSWER_BYTES).lossy_utf8(true);
        let text = reader.read_to_string()?;
        Ok((response.status().as_u16(), text))
    }
}

fn is_cut_off(error: &std::io::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
}

fn refusal(status: u16, body: &str) -> String {
    let json = serde_json::from_str::<serde_json::Value>(body).unwrap_or_default();
    let cause = printable(json["error"].as_str().unwrap_or(body));
    let hint = match status {
        401 | 403 => "; give its write token in LEMONWATCH_TOKEN or with --token-file",
        300..=399 | 404 | 405 => "; check --url",
        _ => "",
    };
    format!("answered {status}: {cause}{hint}")
}

/// The start of a server's text, without what a terminal would obey.
pub fn printable(text: &str) -> String {
    text.trim().chars().take(400).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
