//! Asks a daemon, and asks again while it is busy.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use indicatif::ProgressBar;
use serde::de::DeserializeOwned;
use ureq::RequestBuilder;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

use crate::cli::output::tell;

/// With waits that double from a quarter of a second, about half a minute in all.
const ATTEMPTS: u32 = 8;
const FIRST_WAIT: Duration = Duration::from_millis(250);
const ANSWER_BYTES: u64 = 256 << 20;

/// A request, which is safe to repeat.
#[derive(Clone, Copy)]
pub enum Ask<'a> {
    /// A path and a query.
    Get(&'a str, &'a [(&'a str, &'a str)]),
    /// A path, and a body after its type.
    Post(&'a str, &'a str, &'a [u8]),
}

pub struct Client {
    agent: ureq::Agent,
    /// The URL, to which paths are added.
    origin: String,
    /// The daemon's address for messages, without any password that the URL holds.
    address: String,
    authorization: Option<String>,
    /// It makes way for messages.
    pub progress: ProgressBar,
}

impl Client {
    pub fn new(url: &str, token: Option<&str>) -> anyhow::Result<Self> {
        let scheme = if url.contains("://") { "" } else { "http://" };
        let origin = format!("{scheme}{}", url.trim_end_matches('/'));
        let route = format!("{origin}/v1/events").parse::<Uri>().ok();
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
        let (agent, progress) = (config.build().into(), ProgressBar::hidden());
        Ok(Self { agent, origin, address, authorization, progress })
    }

    pub fn ask<T: DeserializeOwned>(&self, ask: Ask) -> anyhow::Result<T> {
        self.understand(self.settle(ask)?)
    }

    /// `None` where the daemon has no such route.
    pub fn ask_if_known<T: DeserializeOwned>(&self, ask: Ask) -> anyhow::Result<Option<T>> {
        match self.settle(ask)? {
            (404, _) => Ok(None),
            answer => self.understand(answer).map(Some),
        }
    }

    fn understand<T: DeserializeOwned>(&self, (status, text): (u16, String)) -> anyhow::Result<T> {
        let address = &self.address;
        ensure!((200..300).contains(&status), "{address} {}", refusal(status, &text));
        serde_json::from_str(&text)
            .map_err(|_| anyhow!("{address} does not answer as lemonwatch does"))
    }

    /// The status and text of a final answer. A request whose fate is unknown is sent again.
    fn settle(&self, ask: Ask) -> anyhow::Result<(u16, String)> {
        let address = &self.address;
        let mut attempt = 1;
        loop {
            let trouble = match self.exchange(ask) {
                Ok((status @ (408 | 429 | 502..=504), text)) => refusal(status, &text),
                Ok(answer) => return Ok(answer),
                Err(ureq::Error::Io(error)) if is_cut_off(&error) => {
                    // A server that refuses a request by its headers hangs up on a long body.
                    if let Ask::Post(path, content_type, _) = ask
                        && let Ok(answer @ (401 | 403 | 404, _)) =
                            self.exchange(Ask::Post(path, content_type, b""))
                    {
                        return Ok(answer);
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
            self.progress
                .suspend(|| tell(format_args!("{address} {trouble}; trying again in {wait:?}")));
            std::thread::sleep(wait);
            attempt += 1;
        }
    }

    fn exchange(&self, ask: Ask) -> Result<(u16, String), ureq::Error> {
        let mut response = match ask {
            Ask::Get(path, query) => {
                let request = self.agent.get(format!("{}{path}", self.origin));
                self.authorized(request).query_pairs(query.iter().copied()).call()
            }
            Ask::Post(path, content_type, body) => {
                let request = self.agent.post(format!("{}{path}", self.origin));
                self.authorized(request).content_type(content_type).send(body)
            }
        }?;
        let reader = response.body_mut().with_config().limit(ANSWER_BYTES).lossy_utf8(true);
        let text = reader.read_to_string()?;
        Ok((response.status().as_u16(), text))
    }

    fn authorized<B>(&self, request: RequestBuilder<B>) -> RequestBuilder<B> {
        match &self.authorization {
            Some(authorization) => request.header("authorization", authorization),
            None => request,
        }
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
