//! An HTTP client for a server that the test started.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use ureq::http::{HeaderMap, Request};

use super::wait::PATIENCE;

/// Makes any text safe as one segment of a path or one value of a query.
pub fn escape(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

#[derive(Clone)]
pub struct Http {
    origin: String,
    headers: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
}

impl Http {
    /// A client for `origin`, such as `http://127.0.0.1:9477`.
    pub fn new(origin: &str) -> Self {
        Self { origin: origin.to_owned(), headers: Vec::new() }
    }

    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// A client that also sends this header, in place of any other of its name.
    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.retain(|(other, _)| !other.eq_ignore_ascii_case(name));
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    pub fn with_token(&self, token: &str) -> Self {
        self.with_header("authorization", &format!("Bearer {token}"))
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.try_send("GET", path, None).unwrap()
    }

    /// The JSON at `path`, which must answer 200.
    #[track_caller]
    pub fn get_json(&self, path: &str) -> Value {
        self.get(path).ok().json()
    }

    /// Posts `body`, as JSON unless the client has another content type.
    #[track_caller]
    pub fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.try_send("POST", path, Some(body.as_ref())).unwrap()
    }

    /// Any request. Only a failure to get an answer is an error.
    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        body: Option<&[u8]>,
    ) -> Result<Reply, ureq::Error> {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = config.max_redirects(0).timeout_global(Some(PATIENCE)).build().new_agent();
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.origin));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let typed = request.headers_ref().is_some_and(|set| set.contains_key("content-type"));
        let mut response = match body {
            Some(body) if typed => agent.run(request.body(body)?),
            Some(body) => agent.run(request.header("content-type", "application/json").body(body)?),
            None => agent.run(request.body(())?),
        }?;
        let body = response.body_mut().with_config().lossy_utf8(true).read_to_string()?;
        Ok(Reply { status: response.status().as_u16(), headers: response.headers().clone(), body })
    }
}

impl Reply {
    /// Insists on status 200.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 200, "{}", self.body);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {}", self.body))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}
