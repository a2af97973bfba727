//! What can go wrong in the store, and which kind of trouble each is.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Sql(sqlx::Error),
    #[error("cannot connect: {0}")]
    Connect(sqlx::Error),
    #[error("postgres does not answer")]
    Silent,
    #[error("the database is not ready yet")]
    NotReady,
    /// Trying again cannot help.
    #[error("{0}")]
    Unusable(String),
    /// This process's picture of a fleet is not the database's.
    #[error("{0}")]
    Outdated(String),
    #[error("cannot read {0}")]
    Corrupt(String),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        match error {
            // A stored value that one of our own conversions refused.
            sqlx::Error::ColumnDecode { index, source } => source.downcast().map_or_else(
                |source| Self::Sql(sqlx::Error::ColumnDecode { index, source }),
                |own| *own,
            ),
            error => Self::Sql(error),
        }
    }
}

impl Error {
    fn has_code(&self, prefixes: &[&str]) -> bool {
        let Self::Sql(sqlx::Error::Database(error)) = self else { return false };
        error.code().is_some_and(|code| prefixes.iter().any(|prefix| code.starts_with(prefix)))
    }

    /// The server is unreachable, shutting down, out of resources or read-only.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Connect(_) | Self::Silent | Self::Sql(sqlx::Error::Io(_)))
            || self.has_code(&["08", "53", "57P", "25006"])
    }

    /// A deadlock, a lock timeout, or a key that another transaction inserted first.
    pub fn is_contention(&self) -> bool {
        self.is_duplicate_key() || self.has_code(&["40", "55P03"])
    }

    pub(super) fn is_missing_table(&self) -> bool {
        self.has_code(&["42P01"])
    }

    pub(super) fn is_duplicate_key(&self) -> bool {
        self.has_code(&["23505"])
    }
}
