//! Finds the machine's Postgres binaries.

use std::path::{Path, PathBuf};

use anyhow::bail;

use super::account::Account;

const OLDEST_MAJOR: u32 = 14;

/// Where packagers keep Postgres off `PATH`: a parent folder, and how the names in it begin.
const INSTALLATIONS: [(&str, &str); 9] = [
    ("/usr/lib/postgresql", ""),                          // Debian, Ubuntu
    ("/usr", "pgsql-"),                                   // postgresql.org's RPMs
    ("/usr/lib", "postgresql"),                           // SUSE
    ("/usr/lib64", "postgresql"),                         // Gentoo
    ("/usr/libexec", "postgresql"),                       // Alpine
    ("/usr/local", "pgsql"),                              // built from source
    ("/opt/homebrew/opt", "postgresql"),                  // Homebrew on Arm
    ("/usr/local/opt", "postgresql"),                     // Homebrew on Intel
    ("/Applications/Postgres.app/Contents/Versions", ""), // Postgres.app
];

/// The folder that holds `initdb` and `postgres`: of the major version that made the data, or the
/// newest when there is no data yet.
pub async fn find(account: Account, data_major: Option<u32>) -> anyhow::Result<PathBuf> {
    let mut installed = Vec::new();
    for folder in candidates().filter(|folder| folder.join("initdb").is_file()) {
        // Asking as the account also passes over binaries that it may not run.
        let answer = account.command(folder.join("postgres")).arg("--version").output().await;
        let major =
            answer.ok().and_then(|answer| major_in(&String::from_utf8_lossy(&answer.stdout)));
        installed.extend(major.map(|major| (major, folder)));
    }
    choose(installed, data_major)
}

fn candidates() -> impl Iterator<Item = PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path: Vec<_> = std::env::split_paths(&path).filter(|dir| dir.is_absolute()).collect();
    let packaged = INSTALLATIONS.into_iter().flat_map(|(parent, prefix)| {
        let entries = Path::new(parent).read_dir().into_iter().flatten().flatten();
        entries
            .filter(move |entry| entry.file_name().to_string_lossy().starts_with(prefix))
            .flat_map(|entry| [entry.path().join("bin"), entry.path()])
    });
    on_path.into_iter().chain(packaged)
}

/// Reads 15 from `postgres (PostgreSQL) 15.4 (Debian 15.4-1)`, and from a `PG_VERSION` file.
pub fn major_in(text: &str) -> Option<u32> {
    text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

fn choose(installed: Vec<(u32, PathBuf)>, data_major: Option<u32>) -> anyhow::Result<PathBuf> {
    let suits = |major: u32| data_major.map_or(major >= OLDEST_MAJOR, |wanted| major == wanted);
    let usable = installed.into_iter().filter(|(major, _)| suits(*major));
    // Among equals the first wins, so that `PATH` comes before the usual places.
    match (usable.min_by_key(|(major, _)| std::cmp::Reverse(*major)), data_major) {
        (Some((_, folder)), _) => Ok(folder),
        (None, Some(major)) => bail!(
            "its data was made by Postgres {major}, which is not installed; install that version \
             (`sudo apt-get install postgresql-{major}` on Debian or Ubuntu) or put its bin \
             folder on PATH"
        ),
        (None, None) => bail!(
            "Postgres {OLDEST_MAJOR} or later is not installed; run `sudo apt-get install \
             postgresql` (Debian, Ubuntu), `sudo dnf install postgresql-server` (Fedora) or \
             `brew install postgresql@17` (macOS), or name a database with --database-url"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn installed() -> Vec<(u32, PathBuf)> {
        vec![(15, "old".into()), (17, "on-path".into()), (17, "packaged".into())]
    }

    #[test]
    fn reads_the_major_version() {
        assert_eq!(major_in("postgres (PostgreSQL) 15.18 (Debian 15.18-0+deb12u1)\n"), Some(15));
        assert_eq!(major_in("postgres (PostgreSQL) 19beta1"), Some(19));
        assert_eq!(major_in("16\n"), Some(16));
        assert_eq!(major_in(""), None);
    }

    #[test]
    fn new_data_gets_the_newest_version_and_old_data_its_own() {
        assert_eq!(choose(installed(), None).unwrap(), Path::new("on-path"));
        assert_eq!(choose(installed(), Some(15)).unwrap(), Path::new("old"));
    }

    #[test]
    fn a_missing_version_gets_the_install_command() {
        let error = choose(installed(), Some(16)).unwrap_err().to_string();
        assert!(error.contains("apt-get install postgresql-16"), "{error}");
        let error = choose(vec![(11, "ancient".into())], None).unwrap_err().to_string();
        assert!(error.contains("apt-get install postgresql`"), "{error}");
    }
}
