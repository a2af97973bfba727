//! What each set of features must be able to do by itself. CI runs this under every set.
#![allow(clippy::unwrap_used)]

use lemonwatch::results::FlagKind;
use lemonwatch::{Fleet, Options};
use serde_json::json;

const COPIERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/copiers.csv");
/// As Wang, Kvam and Lu find them.
const LEMONS: [&str; 3] = ["16", "20", "6"];

#[test]
fn the_library_finds_the_copiers_lemons() {
    let mut fleet = Fleet::with_settings("copiers", "lemon.rule = 'posterior'").unwrap();
    for row in std::fs::read_to_string(COPIERS).unwrap().lines().skip(1) {
        let cells: Vec<_> = row.split(',').collect();
        let event = json!({ "unit": cells[0], "type": cells[1], "age": cells[2] });
        fleet.add_event(&event.to_string()).unwrap();
    }
    let units = fleet.report(&Options::default()).unwrap().units.unwrap();
    let lemons = units.iter().filter(|unit| unit.flags.iter().any(|f| f.kind == FlagKind::Lemon));
    assert_eq!(lemons.map(|unit| &unit.unit).collect::<Vec<_>>(), LEMONS);
}

#[cfg(feature = "files")]
mod files {
    use std::process::Command;

    use serde_json::Value;

    use super::{COPIERS, LEMONS};

    /// With tables that only the daemon reads, as one file for both would have.
    const SETTINGS: &str = "
        kafka.brokers = ['localhost:9092']
        http.listen = '127.0.0.1:9477'
        [defaults]
        lemon.rule = 'posterior'
        warranty = { horizon = 4, repair_cost = 1, replacement_cost = 24 }";

    fn run(arguments: &[&str]) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lemonwatch"));
        let output = command.env_clear().args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn scratch(name: &str, text: &str) -> String {
        let path = format!("{}/{}-{name}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
        std::fs::write(&path, text).unwrap();
        path
    }

    fn fleet(command: &str, file: &str) -> Value {
        let settings = scratch(&format!("{command}.toml"), SETTINGS);
        let printed = run(&[command, file, "--json", "--config", &settings]);
        serde_json::from_str::<Value>(&printed).unwrap()["fleets"][0].take()
    }

    #[test]
    fn analyze_finds_them_too() {
        let report = fleet("analyze", COPIERS);
        let units = report["units"].as_array().unwrap().iter();
        let lemons = units.filter(|unit| unit["flags"][0]["kind"] == "lemon");
        assert_eq!(lemons.map(|unit| &unit["unit"]).collect::<Vec<_>>(), LEMONS);
    }

    #[test]
    fn backtest_counts_every_repair_of_a_simulated_fleet() {
        let events = run(&["simulate", "--units", "50", "--max-end-age", "4", "--format", "csv"]);
        let report = fleet("backtest", &scratch("simulated.csv", &events));
        assert_eq!(report["policies"]["never"]["repairs"], events.matches(",failure,").count());
    }

    #[test]
    fn the_daemons_commands_come_only_with_its_feature() {
        assert_eq!(run(&["--help"]).contains("\n  serve "), cfg!(feature = "daemon"));
    }
}
