//! A fresh database for one test.

use std::fmt::Debug;
use std::str::FromStr;

use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};

use super::{block_on, servers, unique_name};

/// An empty database, dropped with this handle.
pub struct Database {
    server_url: String,
    name: String,
}

impl Database {
    /// A database on the shared Postgres.
    pub fn fresh() -> Self {
        Self::on(&servers::shared("TEST_POSTGRES_URL"))
    }

    pub(super) fn on(server_url: &str) -> Self {
        let name = unique_name("test");
        query(server_url, &format!("CREATE DATABASE {name}")).unwrap();
        Self { server_url: server_url.to_owned(), name }
    }

    /// `postgres://lemonwatch:PASSWORD@127.0.0.1:PORT/NAME`, with no query part.
    pub fn url(&self) -> String {
        format!("{}/{}", self.server_url.rsplit_once('/').unwrap().0, self.name)
    }

    pub fn options(&self) -> PgConnectOptions {
        self.url().parse().unwrap()
    }

    pub fn password(&self) -> &str {
        self.server_url.split_once('@').unwrap().0.rsplit_once(':').unwrap().1
    }

    /// Runs one statement or several.
    #[track_caller]
    pub fn execute(&self, sql: &str) {
        self.rows(sql);
    }

    /// Every value as Postgres writes it, and `NULL` for a null.
    #[track_caller]
    pub fn rows(&self, sql: &str) -> Vec<Vec<String>> {
        query(&self.url(), sql).unwrap_or_else(|error| panic!("{sql}: {error}"))
    }

    /// The first column.
    #[track_caller]
    pub fn column(&self, sql: &str) -> Vec<String> {
        self.rows(sql).into_iter().map(|mut row| row.swap_remove(0)).collect()
    }

    /// The one value of a query such as `SELECT count(*)`.
    #[track_caller]
    pub fn value<T: FromStr<Err: Debug>>(&self, sql: &str) -> T {
        let column = self.column(sql);
        assert_eq!(column.len(), 1, "rows of {sql}");
        column[0].parse().unwrap()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // A test's own server may be down by now.
        let _ = query(&self.server_url, &format!("DROP DATABASE {} WITH (FORCE)", self.name));
    }
}

/// Each query has its own connection, so that none is broken by a restart of the server.
fn query(url: &str, sql: &str) -> sqlx::Result<Vec<Vec<String>>> {
    block_on(async {
        let mut connection = PgConnection::connect(url).await?;
        let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&mut connection).await?;
        connection.close().await?;
        let text = |row: &sqlx::postgres::PgRow, index| {
            row.get_unchecked::<Option<String>, usize>(index).unwrap_or_else(|| "NULL".into())
        };
        Ok(rows.iter().map(|row| (0..row.len()).map(|index| text(row, index)).collect()).collect())
    })
}
