//! `lemonwatch check-config`.

use std::io::Write;
use std::path::PathBuf;

use super::settings::Settings;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  lemonwatch check-config config/lemonwatch.toml")]
pub struct Args {
    /// The settings file. LEMONWATCH_* variables are checked with it
    file: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    Settings::load(Some(&args.file))?;
    Ok(writeln!(std::io::stdout(), "{} is valid", args.file.display())?)
}
