//! The database's URL, read without ever repeating it.

use anyhow::{anyhow, ensure};
use sqlx::postgres::PgConnectOptions;

use crate::secret::Secret;

const PARAMETERS: [&str; 13] = [
    "sslmode",
    "ssl-mode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "options",
    "application_name",
];

/// sqlx ignores an unknown parameter, so a misspelt `sslmode` would silently drop verification.
pub fn parse(url: &Secret) -> anyhow::Result<PgConnectOptions> {
    let url = url.expose();
    let malformed = || {
        anyhow!(
            "the database URL is not of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE?sslmode=MODE \
             (percent-encode any of @ / ? # in the password)"
        )
    };
    let rest = ["postgres://", "postgresql://"].iter().find_map(|scheme| url.strip_prefix(scheme));
    let rest = rest.ok_or_else(malformed)?;
    // An unencoded password would be read as a host, a database or a parameter, and then shown.
    let after_host = rest.find(['/', '?', '#']).map_or("", |at| &rest[at..]);
    let (path, query) = after_host.split_once('?').unwrap_or((after_host, ""));
    ensure!(!path.contains(['@', '#']), malformed());
    for name in
        query.split('&').filter_map(|pair| pair.split('=').next()).filter(|name| !name.is_empty())
    {
        ensure!(!name.contains('@'), malformed());
        ensure!(
            PARAMETERS.contains(&name),
            "the database URL has the unknown parameter {name:?}; the known ones are {}",
            PARAMETERS.join(", ")
        );
    }
    url.parse().map_err(|_| malformed())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_url_is_refused_without_its_password() {
        for url in [
            "mysql://u:hunter2@localhost/db",
            "postgres://u:12/hunter2@localhost/db",
            "postgres://u:12?hunter2@localhost/db",
            "postgres://u:hunter2@localhost/db?sslmod=verify-full",
            "postgres://u:hunter2@localhost/db?sslmode=yes",
        ] {
            let refusal = parse(&url.to_owned().into()).unwrap_err().to_string();
            assert!(!refusal.contains("hunter2"), "{refusal}");
        }
        let good = "postgresql://u:a%2Fb@localhost:6432/db?sslmode=verify-full&user=me@corp";
        assert_eq!(parse(&good.to_owned().into()).unwrap().get_port(), 6432);
    }
}
