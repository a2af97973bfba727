//! The user that Postgres runs as. It refuses to run as root.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::fs::{MetadataExt, fchown};

use anyhow::{Context, bail};
use tokio::process::Command;

/// Users that root may lend to Postgres, best first.
const UNPRIVILEGED_USERS: [&str; 2] = ["postgres", "nobody"];

/// Postgres sees no other variable: neither the daemon's secrets nor a stray `PGDATA`.
const INHERITED_VARIABLES: [&str; 2] = ["PATH", "LD_LIBRARY_PATH"];

#[derive(Clone, Copy)]
pub enum Account {
    Own,
    Other { uid: u32, gid: u32 },
}

impl Account {
    /// The account for the database in `folder`. Root gives a new folder to an unprivileged user.
    pub async fn owning(folder: &File) -> anyhow::Result<Self> {
        if !rustix::process::geteuid().is_root() {
            return Ok(Self::Own);
        }
        let metadata = folder.metadata()?;
        if metadata.uid() != 0 {
            return Ok(Self::Other { uid: metadata.uid(), gid: metadata.gid() });
        }
        for user in UNPRIVILEGED_USERS {
            if let (Some(uid), Some(gid)) = (id("-u", user).await, id("-g", user).await) {
                fchown(folder, Some(uid), Some(gid))
                    .with_context(|| format!("cannot give its folder to the user {user}"))?;
                return Ok(Self::Other { uid, gid });
            }
        }
        bail!(
            "Postgres does not run as root, and there is no user named postgres or nobody; \
             run lemonwatch as an ordinary user"
        )
    }

    /// A command that runs as this account, in a clean environment.
    pub fn command(self, program: impl AsRef<OsStr>) -> Command {
        let inherited = INHERITED_VARIABLES.map(|name| Some((name, std::env::var_os(name)?)));
        let mut command = Command::new(program);
        command.env_clear().envs(inherited.into_iter().flatten()).env("LC_ALL", "C");
        command.current_dir("/");
        if let Self::Other { uid, gid } = self {
            command.uid(uid).gid(gid);
        }
        command
    }
}

async fn id(which: &str, user: &str) -> Option<u32> {
    let output = Command::new("id").args([which, user]).output().await.ok()?;
    String::from_utf8(output.stdout).ok()?.trim().parse().ok()
}
