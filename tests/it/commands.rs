//! The command line as a whole: help, completions, the demo, and what all commands share.

use std::collections::BTreeSet;
use std::process::Command;

use crate::support::daemon::{Daemon, lemonwatch};
use crate::support::process::{run, run_with_input};
use crate::support::project_file;
use crate::support::wait::wait_eq;

const COMMANDS: &str =
    "serve demo analyze backtest import simulate check-config rejected rebuild completions";

#[track_caller]
fn refusal(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

fn analyze_copiers() -> Command {
    let mut command = lemonwatch();
    command.arg("analyze").arg(project_file("examples/data/copiers.csv"));
    command
}

#[test]
fn each_command_has_an_example_and_completes() {
    let completions = run(lemonwatch().args(["completions", "bash"]));
    run_with_input(Command::new("bash").arg("-n"), &completions);
    for name in COMMANDS.split(' ') {
        let help = run(lemonwatch().args([name, "--help"]));
        let examples = help.split_once("\nExample").map_or("", |parts| parts.1);
        assert!(examples.contains(&format!("lemonwatch {name}")), "{help}");
        assert!(completions.contains(&format!("lemonwatch,{name})")), "{name}");
    }
}

#[test]
fn the_demo_flags_the_papers_three_copiers() {
    let mut demo = Daemon::from_command(lemonwatch().args(["demo", "--listen", "127.0.0.1:0"]));
    demo.wait_ready();
    let flagged = || {
        let page = demo.http.get_json("/v1/flags?limit=1000");
        let copiers = page["flags"].as_array().unwrap().iter().filter(|f| f["fleet"] == "copiers");
        copiers.map(|flag| flag["unit"].as_str().unwrap().to_owned()).collect::<BTreeSet<_>>()
    };
    wait_eq(flagged, ["6", "16", "20"].map(String::from).into());
    assert!(demo.terminate().success());
}

#[test]
fn analyze_ignores_the_daemons_settings_and_a_closed_standard_error() {
    let expected = run(&mut analyze_copiers());
    let daemons = [("DATABASE_URL", "mysql://x/y"), ("LEMONWATCH_HTTP_LISTEN", "0.0.0.0:9477")];
    assert_eq!(run(analyze_copiers().envs(daemons)), expected);
    let (_, closed) = std::io::pipe().unwrap();
    assert_eq!(run(analyze_copiers().stderr(closed)), expected);
}

#[test]
fn commands_on_stored_data_guess_neither_the_data_nor_the_settings() {
    let empty = tempfile::tempdir().unwrap();
    let rejected =
        |action| refusal(lemonwatch().args(["rejected", action, "--data-dir"]).arg(empty.path()));
    assert!(rejected("list").contains("there is no data"));
    assert!(rejected("replay").contains("--config"));
    assert_eq!(empty.path().read_dir().unwrap().count(), 0);
}
