//! The options that say where the settings and the data are, and the database that they lead to.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, ensure};
use sqlx::postgres::PgConnectOptions;

use super::settings::{DatabaseSettings, Settings};
use crate::embedded::postgres::PrivatePostgres;
use crate::store::{self, Store};
use crate::telemetry::Telemetry;

#[derive(clap::Args)]
pub struct Location {
    /// The settings file
    #[arg(long, value_name = "FILE", env = "LEMONWATCH_CONFIG", global = true)]
    pub config: Option<PathBuf>,
    /// Postgres, as postgres://USER:PASSWORD@HOST/DATABASE. DATABASE_URL keeps it out of `ps`
    #[arg(long, value_name = "URL", global = true)]
    database_url: Option<String>,
    /// Use a private Postgres with its data here, whatever URL the settings have [default: lemonwatch
    /// under $XDG_DATA_HOME or ~/.local/share]
    #[arg(long, value_name = "DIR", global = true)]
    data_dir: Option<PathBuf>,
}

impl Location {
    /// The settings with these flags over them. They are not validated, since more flags may follow.
    pub fn settings(&self) -> anyhow::Result<Settings> {
        let mut settings = Settings::read(self.config.as_deref())?;
        let database = &mut settings.database;
        // A flag outranks the environment, so a stray DATABASE_URL does not get the events.
        if let Some(folder) = &self.data_dir {
            *database = DatabaseSettings { url: None, data_dir: Some(folder.clone()) };
        }
        database.url = self.database_url.clone().map(Into::into).or(database.url.take());
        Ok(settings)
    }

    /// Runs a command on the daemon's database, whether or not the daemon is running.
    pub fn with_store<T>(
        &self,
        command: impl AsyncFnOnce(Settings, Arc<Store>, Arc<Telemetry>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let settings = self.settings()?;
        settings.validate()?;
        tokio::runtime::Runtime::new()?.block_on(async {
            let running = match &settings.database.url {
                Some(_) => None,
                None => {
                    let folder = data_dir(&settings.database)?;
                    ensure!(
                        PrivatePostgres::may_exist(&folder),
                        "there is no data in {}; give --data-dir or --database-url",
                        folder.display()
                    );
                    PrivatePostgres::running(&folder)
                }
            };
            let database = match running {
                Some(options) => Database { options, private: None },
                None => Database::open(&settings.database).await?,
            };
            let telemetry = Arc::new(Telemetry::new(false)?);
            let store = Arc::new(Store::new(
                database.options.clone(),
                settings.limits.max_fleets as usize,
                telemetry.clone(),
            ));
            let result = match store.open().await {
                Ok(()) => command(settings, store, telemetry).await,
                Err(error) => Err(error).context("postgres"),
            };
            database.close().await;
            result
        })
    }
}

/// The user's Postgres, or a private one that this process runs.
pub struct Database {
    pub options: PgConnectOptions,
    private: Option<PrivatePostgres>,
}

impl Database {
    pub async fn open(settings: &DatabaseSettings) -> anyhow::Result<Self> {
        if let Some(url) = &settings.url {
            return Ok(Self { options: store::url::parse(url)?, private: None });
        }
        let folder = data_dir(settings)?;
        tracing::info!(data_dir = %folder.display(), "starting a private postgres");
        let private = PrivatePostgres::start(&folder).await?;
        Ok(Self { options: private.connect_options(), private: Some(private) })
    }

    pub fn is_private(&self) -> bool {
        self.private.is_some()
    }

    pub async fn close(self) {
        if let Some(private) = self.private {
            private.stop().await;
        }
    }
}

fn data_dir(settings: &DatabaseSettings) -> anyhow::Result<PathBuf> {
    let xdg =
        std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let shared = xdg.or_else(|| Some(std::env::home_dir()?.join(".local/share")));
    let folder = settings.data_dir.clone().or_else(|| Some(shared?.join("lemonwatch")));
    folder.context("there is no home folder to keep data in; give --data-dir or --database-url")
}
