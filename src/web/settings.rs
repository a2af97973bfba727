//! `[http]`.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::ensure;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::secret::Secret;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    #[serde(deserialize_with = "address")]
    pub listen: SocketAddr,
    pub read_token: Option<Secret>,
    /// It may also read.
    pub write_token: Option<Secret>,
    /// For a network, or a proxy in front, that already decides who may connect.
    pub allow_unauthenticated: bool,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 9477).into(),
            read_token: None,
            write_token: None,
            allow_unauthenticated: false,
        }
    }
}

impl HttpSettings {
    pub fn has_tokens(&self) -> bool {
        self.read_token.is_some() || self.write_token.is_some()
    }

    pub fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.listen.ip().is_loopback() || self.has_tokens() || self.allow_unauthenticated,
            "http.listen {} is not a loopback address: set http.read_token and http.write_token, \
             or opt out with http.allow_unauthenticated = true",
            self.listen
        );
        for (key, token) in [("read_token", &self.read_token), ("write_token", &self.write_token)] {
            let is_usable = |token: &str| {
                !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic())
            };
            ensure!(
                token.as_ref().is_none_or(|token| is_usable(token.expose())),
                "http.{key} must be one or more printable ASCII characters, without spaces"
            );
        }
        ensure!(
            self.read_token.is_none() || self.read_token != self.write_token,
            "http.read_token and http.write_token must differ, or every reader could write"
        );
        Ok(())
    }
}

pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let numeric =
        text.strip_prefix("localhost:").map_or(text.into(), |port| format!("127.0.0.1:{port}"));
    numeric
        .parse()
        .map_err(|_| format!("{text:?} is not an IP address and port, such as 127.0.0.1:9477"))
}

fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    parse_address(&String::deserialize(deserializer)?).map_err(D::Error::custom)
}
