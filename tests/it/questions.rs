//! What `analyze` is asked: times as periods, and the answers in the HTML report.

use std::fmt::Write;
use std::fs;
use std::process::Output;

use crate::support::daemon::{Daemon, lemonwatch};
use crate::support::database::Database;
use crate::support::process::run_with_input;
use crate::support::settings::Settings;
use crate::support::wait::wait_for;

/// Fleets `north` and `south` of eight units each, by date. The second fails twice as often.
fn dated() -> String {
    let mut text = String::from("fleet,unit,type,age,time\n");
    for (fleet, step) in [("north", 4), ("south", 2)] {
        for unit in 1..=8 {
            writeln!(text, "{fleet},{fleet}{unit},start,,2020-01-01").unwrap();
            for month in (1 + unit % 2..=12).step_by(step) {
                writeln!(text, "{fleet},{fleet}{unit},failure,,2020-{month:02}-1{unit}").unwrap();
            }
        }
    }
    text
}

/// Gives the output and the HTML report, which is empty after a refusal.
fn analyze(events: &str, arguments: &str) -> (Output, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("events.csv"), events).unwrap();
    let mut command = lemonwatch();
    command.current_dir(&folder).args(["analyze", "events.csv", "--html", "report.html"]);
    let output = command.args(arguments.split(' ')).output().unwrap();
    (output, fs::read_to_string(folder.path().join("report.html")).unwrap_or_default())
}

fn printed(events: &str, arguments: &str) -> (String, String) {
    let (output, page) = analyze(events, arguments);
    assert!(output.status.success(), "{output:?}");
    (String::from_utf8(output.stdout).unwrap(), page.replace("&#34;", "\""))
}

#[test]
fn a_time_is_its_days_on_a_calendar_clock() {
    let (text, _) = printed(&dated(), "--period 12w --mission 36h");
    assert!(text.contains("a further 84 days") && text.contains("mission of 1.5 days"), "{text}");
    assert_eq!(text, printed(&dated(), "--period 84 --mission 1.5").0);
}

#[test]
fn a_time_is_refused_where_a_fleet_ages_by_usage() {
    let mixed = dated() + "vans,v1,failure,500,\nvans,v1,failure,900,\n";
    for (option, cause) in [("--period 90d", "--period 90d"), ("--mission 6mo", "--mission 6mo")] {
        let (refusal, page) = analyze(&mixed, option);
        let said = String::from_utf8_lossy(&refusal.stderr);
        let cause = format!("{cause} is a time, but fleet \"vans\" is on a usage clock");
        assert!(said.contains(&cause) && said.contains("--only"), "{said}");
        assert!(!refusal.status.success() && page.is_empty());
    }
    printed(&mixed, "--period 90d --only north");
    assert_eq!(analyze(&mixed, "--period 6m").0.status.code(), Some(2));
    assert_eq!(analyze(&mixed, "--period 0d").0.status.code(), Some(2));
}

#[test]
fn the_html_report_has_every_answer_that_the_text_has() {
    let asked = "--period 30d --mission 10 --repair-cost 100 --beta0 2 --known-beta 1 \
                 --lambda0 0.01 --theta0 50 --unit south2";
    let openings = ["Over a further", "The chance of", "The hypothesis", "With beta", "Their "];
    for (comparison, heading) in [
        ("--compare north south", "<bdi>south</bdi> against <bdi>north</bdi>"),
        ("--compare-units north2 south2", "<bdi>south2</bdi> against <bdi>north2</bdi>"),
    ] {
        let (text, page) = printed(&dated(), &format!("{asked} {comparison}"));
        let page = page.replace("&#60;", "<");
        assert!(page.contains(heading));
        assert_eq!(page.contains("Difference in mean"), !comparison.contains("units"));
        for opening in openings {
            let lines = text.lines().map(str::trim).filter(|line| line.starts_with(opening));
            let found = lines.inspect(|line| assert!(page.contains(line), "{line}"));
            assert!(found.count() > 0, "{opening}\n{text}");
        }
    }
    assert!(!printed(&dated(), "--seed 1").1.contains("Forecasts and tests"));
}

#[test]
fn the_api_takes_a_time_on_a_calendar_clock_alone() {
    let database = Database::fresh();
    let settings = Settings::on(&database).set("defaults.clock", "calendar");
    let daemon = Daemon::start(&settings.set("fleets.vans.clock", "usage"));
    let events = dated() + "vans,v1,failure,500,\n";
    run_with_input(lemonwatch().args(["import", "-", "--url", daemon.http.origin()]), events);
    let get = |path: &str| daemon.http.get(&format!("/v1/fleets/{path}"));
    wait_for("the fits", || {
        (get("south").status == 200 && get("vans").status == 200).then_some(())
    });
    assert_eq!(get("south?period=12w&seed=1").ok().json()["period"], 84.0);
    assert_eq!(get("south?period=84").ok().json()["period"], 84.0);
    assert!(get("south/units/south2?mission=36h").ok().body.contains("mission_reliability\":{"));
    for (path, cause) in [
        ("vans?period=90d", "period 90d is a time"),
        ("vans/units/v1?mission=1y", "mission 1y is a time"),
        ("south?period=6m", "period: expected a number"),
        ("south?period=0d", "period must be above 0"),
        ("south?period=1&periods=2", "unknown field"),
    ] {
        let reply = get(path);
        assert!(reply.status == 400 && reply.body.contains(cause), "{path}: {}", reply.body);
    }
}
