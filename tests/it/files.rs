//! Files as the commands read them.

mod exports;
mod import;
mod workbooks;

use std::process::{Command, Output};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::daemon::lemonwatch;
use crate::support::process::{run, run_with_input};
use crate::support::project_file;

fn file_of(content: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    file
}

/// A command's exit status, standard output and standard error.
fn outcome(command: &mut Command) -> (Option<i32>, String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

fn analyze(content: &str, options: &str) -> (Option<i32>, String, String) {
    let file = file_of(content);
    outcome(
        lemonwatch().args(["analyze", "--json"]).arg(file.path()).args(options.split_whitespace()),
    )
}

/// The report's only fleet, and what was said on standard error.
#[track_caller]
fn fleet(content: &str, options: &str) -> (Value, String) {
    let (status, report, said) = analyze(content, options);
    assert_eq!(status, Some(0), "{said}");
    (serde_json::from_str::<Value>(&report).unwrap()["fleets"][0].take(), said)
}

/// For units that are all observed from 0 to `end`, Crow's estimates have a closed form.
#[track_caller]
fn assert_fit(fleet: &Value, failure_ages: &[f64], units: u32, end: f64) {
    let count = failure_ages.len() as f64;
    let beta = count / failure_ages.iter().map(|age| (end / age).ln()).sum::<f64>();
    let lambda = count / (f64::from(units) * end.powf(beta));
    assert_eq!(fleet["unit_count"], units);
    for (key, expected) in [("beta", beta), ("lambda", lambda)] {
        let found = fleet["fit"][key].as_f64().unwrap();
        assert!((found / expected - 1.0).abs() < 1e-7, "{key} is {found}, not {expected}");
    }
}

#[test]
fn a_european_export_on_standard_input_gives_the_clean_files_report() {
    let path = project_file("examples/data/three-systems.csv");
    let clean = run(lemonwatch().args(["analyze", "--json"]).arg(&path));
    let rows = std::fs::read_to_string(path).unwrap().replace(',', ";").replace('.', ",");
    let rows = rows.replace("unit;type;age", "System;Event;Hours").replace("failure", "Repair");
    let export = format!("\u{feff}Störungen\n\n{rows};;\n").replace('\n', "\r\n");
    let bytes: Vec<u8> = export.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(run_with_input(lemonwatch().args(["analyze", "--json", "-"]), bytes), clean);
}

#[test]
fn coded_gaps_and_missing_units_are_read_with_options() {
    let file = "Rig,Run,Code\nA,10,7\nB,45,7\nA,20,7\nA,50,7\nB,55,9\n";
    let options = "--column unit=Rig --column age=Run --column type=Code --failure-value 7 \
                   --between --end-age 100 --fleet-size 5 --fleet rigs";
    let (fleet, said) = fleet(file, options);
    assert_fit(&fleet, &[10.0, 30.0, 80.0, 45.0], 5, 100.0);
    assert_eq!(fleet["fleet"], "rigs");
    assert!(said.contains(r#"unit="Rig", type="Code", age="Run""#), "{said}");
}

#[test]
fn dates_alone_need_no_settings() {
    let file = "Asset,Installed,Failure date\nA,01/01/2023,11/01/2023\nA,01/01/2023,31/01/2023\n\
                B,01/01/2023,20/02/2023\nC,01/01/2023,\n";
    let (latest, said) = fleet(file, "");
    assert_fit(&latest, &[10.0, 30.0, 50.0], 3, 50.0);
    assert!(said.contains("2023-02-20") && said.contains("--as-of"), "{said}");
    assert_fit(&fleet(file, "--as-of 2024-01-01").0, &[10.0, 30.0, 50.0], 3, 365.0);
    assert_fit(&fleet(file, "--as-of 2023-02-10").0, &[10.0, 30.0], 3, 40.0);
}

#[test]
fn a_bad_row_fails_the_command_unless_it_is_skipped() {
    let file = "unit,type,age\nA,failure,10\nA,failure,12 km\nA,failure,30\nA,end,50\n";
    let (status, report, said) = analyze(file, "");
    assert_eq!((status, &*report), (Some(1), ""));
    assert!(said.contains("line 3: age \"12 km\" is not a number"), "{said}");
    let (fleet, said) = fleet(file, "--skip-invalid");
    assert_fit(&fleet, &[10.0, 30.0], 1, 50.0);
    assert!(said.contains("skipped 1 of 4 rows"), "{said}");
}

#[test]
fn a_bad_option_is_wrong_usage() {
    for option in ["--column=colour=Paint", "--as-of=01/02/2024", "--end-age=nan", "--fleet-size=0"]
    {
        let (status, _, said) = analyze("unit,age\nA,1\n", option);
        assert_eq!(status, Some(2), "{option}: {said}");
    }
}
