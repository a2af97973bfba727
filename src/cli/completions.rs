//! `lemonwatch completions`.

use std::io::Write;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(lemonwatch completions bash)")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> anyhow::Result<()> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "lemonwatch", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
