//! Exports in the shapes of maintenance systems, each against a clean twin of the same history.

use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use super::outcome;
use crate::support::daemon::lemonwatch;
use crate::support::project_file;

/// A row of a `cases.tsv`.
struct Case {
    folder: PathBuf,
    arguments: Vec<String>,
    twin: Vec<String>,
    /// What a question about the file must hold, where one is fair.
    or_names: String,
    /// The options that answer it, where the question does not spell them out.
    answers: Vec<String>,
}

fn cases() -> Vec<Case> {
    let of_folder = |name| {
        let folder = project_file(name);
        let text = std::fs::read_to_string(folder.join("cases.tsv")).unwrap();
        let case = |line: &str| {
            let cell = |index| line.split('\t').nth(index).unwrap_or_default();
            let [arguments, twin, answers] = [0, 1, 3].map(|index| words(cell(index)));
            Case { folder: folder.clone(), arguments, twin, or_names: cell(2).into(), answers }
        };
        text.lines().skip(1).map(case).collect::<Vec<_>>()
    };
    ["tests/fixtures/exports", "tests/fixtures/systems"].into_iter().flat_map(of_folder).collect()
}

/// As a shell parts them.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for letter in text.chars() {
        match letter {
            '"' | '\'' if quote.is_none() => quote = Some(letter),
            _ if quote == Some(letter) => quote = None,
            ' ' if quote.is_none() => words.push(String::new()),
            _ => words.last_mut().unwrap().push(letter),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The counts and the fit, or what was said against the file.
fn figures(folder: &Path, arguments: &[String]) -> Result<Vec<f64>, String> {
    let (status, report, said) =
        outcome(lemonwatch().current_dir(folder).args(["analyze", "--json"]).args(arguments));
    if status != Some(0) {
        return Err(said.lines().filter(|line| !line.starts_with("columns")).collect());
    }
    let report: Value = serde_json::from_str(&report).unwrap();
    let [fleet] = &report["fleets"].as_array().unwrap()[..] else { panic!("{arguments:?}") };
    let figures = [
        &fleet["unit_count"],
        &fleet["failure_count"],
        &fleet["fit"]["beta"],
        &fleet["fit"]["lambda"],
    ];
    Ok(figures.map(|figure| figure.as_f64().unwrap()).into())
}

impl Case {
    #[track_caller]
    fn assert_twin(&self, arguments: &[String]) {
        let found =
            figures(&self.folder, arguments).unwrap_or_else(|said| panic!("{arguments:?}: {said}"));
        let expected = figures(&self.folder, &self.twin).unwrap();
        let is_same = found.iter().zip(&expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-3);
        assert!(is_same, "{arguments:?} gives {found:?}, and its twin {expected:?}");
    }

    fn answered(&self) -> Vec<String> {
        [&self.arguments[..], &self.answers].concat()
    }
}

#[test]
fn each_export_is_read_as_its_twin_or_stops_with_an_option_that_leads_there() {
    for case in cases() {
        let Err(said) = figures(&case.folder, &case.arguments) else {
            case.assert_twin(&case.arguments);
            continue;
        };
        let name = &case.arguments[0];
        let is_named =
            said.replace(name, "").to_lowercase().contains(&case.or_names.to_lowercase());
        assert!(is_named && !case.or_names.is_empty(), "{name}: {said}");
        // Only a spreadsheet program can calculate a formula.
        if case.or_names != "formula" {
            assert!(said.contains(&case.answers[0]), "{name}: {said}");
            case.assert_twin(&case.answered());
        }
    }
}

#[test]
fn a_saved_reading_gives_each_export_its_result_again() {
    let scratch = TempDir::new().unwrap();
    let reading = scratch.path().join("reading.toml").display().to_string();
    for case in cases().iter().filter(|case| case.or_names != "formula") {
        let mut inspect = lemonwatch();
        inspect.current_dir(&case.folder).args(["inspect", "--save-reading", &reading]);
        let (status, shown, said) = outcome(inspect.args(case.answered()));
        assert!(status == Some(0) && shown.contains("No open questions"), "{shown}{said}");
        let as_of = case.arguments.iter().skip_while(|word| *word != "--as-of").take(2).cloned();
        let again = [case.arguments[0].clone(), "--reading".into(), reading.clone()];
        case.assert_twin(&again.into_iter().chain(as_of).collect::<Vec<_>>());
    }
}

#[test]
fn a_reading_settles_what_a_short_export_cannot_show() {
    let scratch = TempDir::new().unwrap();
    let run = |arguments: &str| outcome(lemonwatch().current_dir(&scratch).args(words(arguments)));
    let write = |name: &str, text: &str| std::fs::write(scratch.path().join(name), text).unwrap();
    let header = "Asset,Date,Hours,Job type\n";
    write("all.csv", &format!("{header}A,13/01/2024,5,Z1\nA,20/02/2024,2,Z2\nA,21/05/2024,1,Z1\n"));
    write("next.csv", &format!("{header}A,02/07/2024,3,Z1\nA,03/07/2024,4,Z3\n"));
    run("inspect all.csv --failure-value Z1 --in-service 2024-01-01 --save-reading r.toml");
    let (_, shown, said) = run("inspect next.csv --reading r.toml");
    assert!(shown.contains("failure  2024-07-02T00:00:00Z\n"), "{shown}{said}");
    assert!(shown.contains("1 unit and 1 failure, on a calendar clock"), "{shown}");
    assert!(shown.contains("does not name, which count as no failures: \"Z3\""), "{shown}");
    for command in ["analyze", "backtest"] {
        assert_eq!(run(&format!("{command} all.csv next.csv --reading r.toml")).0, Some(0));
    }
    let (status, _, said) = run("analyze next.csv --reading r.toml --save-reading next.csv");
    assert!(status == Some(1) && said.contains("a file of its own"), "{said}");
}

#[test]
fn inspect_shows_every_open_question_at_once() {
    let file = super::file_of(
        "WO,Asset,Reported,Work type,Status\n1,A,01/02/2024,CM,CLOSE\n1,A,01/02/2024,CM,CLOSE\n\
         2,A,02/03/2024,PM,CLOSE\n3,B,03/04/2024,CM,CAN\n",
    );
    let (status, shown, _) = outcome(lemonwatch().arg("inspect").arg(file.path()));
    assert_eq!(status, Some(0));
    let shown = shown.split_whitespace().collect::<Vec<_>>().join(" ");
    let parts = [
        "\"Work type\" type it tells planned work from repairs",
        "4 in all 1 kept as failure 1 kept as usage",
        "1 left out: a cancelled order; the first is line 5",
        "1 left out: a further line of an order; the first is line 3",
        "line 2 \"A\" failure",
        "--date-order",
        "--failure-value \"CM\"",
        "--roster FILE",
    ];
    assert_eq!(parts.iter().find(|part| !shown.contains(**part)), None, "{shown}");
}

#[test]
fn a_repeated_column_keeps_the_last_and_says_so() {
    let (fleet, said) = super::fleet("a,b,age\nX,1,5\nX,2,6\n", "--column unit=a --column unit=b");
    assert_eq!(fleet["unit_count"], 2);
    assert!(said.contains("names the unit twice") && said.contains("unit=FIRST+SECOND"), "{said}");
}

#[test]
fn a_fleet_too_large_for_memory_is_refused_and_does_not_abort() {
    let file = super::file_of("unit,age\nA,1\n");
    let script = r#"ulimit -v 2000000; exec "$0" analyze "$1" --end-age 2 --fleet-size 10000000"#;
    let mut shell = std::process::Command::new("sh");
    let (status, _, said) =
        outcome(shell.args(["-c", script, env!("CARGO_BIN_EXE_lemonwatch")]).arg(file.path()));
    assert!(
        status == Some(1) && said.contains("--fleet-size") && said.contains("GB of memory"),
        "{said}"
    );
}
