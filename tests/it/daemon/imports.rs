//! `import` of a file whose rows are already stored in another reading.

use std::fmt::Write as _;
use std::process::Command;

use serde_json::json;
use tempfile::NamedTempFile;

use super::{Flags, Rig, active_flags, assert_alike, flag_set, http_daemon, lines, settled};
use crate::support::daemon::{Daemon, lemonwatch};
use crate::support::database::Database;
use crate::support::process::{Process, run};
use crate::support::wait::wait_eq;

struct File(NamedTempFile);

impl File {
    fn of(text: impl AsRef<[u8]>) -> Self {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Self(file)
    }

    fn command(&self, daemon: &Daemon, options: &str) -> Command {
        let mut command = lemonwatch();
        command.args(["import", "--url", daemon.http.origin()]).arg(self.0.path());
        command.args(options.split_whitespace());
        command
    }

    #[track_caller]
    fn import(&self, daemon: &Daemon, options: &str) -> String {
        run(&mut self.command(daemon, options))
    }

    #[track_caller]
    fn refusal(&self, daemon: &Daemon, options: &str) -> String {
        let output = self.command(daemon, options).output().unwrap();
        assert!(output.status.code() == Some(1) && output.stdout.is_empty(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }
}

fn events(database: &Database) -> Vec<Vec<String>> {
    database.rows(
        "SELECT fleet, unit, type, age, time, id, mode, cost, downtime_hours FROM lemonwatch.events
         ORDER BY 1, 2, 3, 4, 5, 6, 7, 8, 9",
    )
}

/// Twenty units fail three times each. `u1` fails 25 times, and `u2` is serviced as often.
fn orders() -> File {
    let mut text = String::from("unit,kind,meter,spare,cost,site\n");
    for unit in 1..=20 {
        let failures = if unit == 1 { 25 } else { 3 };
        let services = if unit == 2 { 25 } else { 1 };
        for (kind, count) in [("CM", failures), ("PM", services)] {
            for step in 1..=count {
                let age = 990 * step / count - unit - i32::from(kind == "PM");
                writeln!(text, "u{unit},{kind},{age},{},{},s{}", age + 3, 50 + step, unit % 2)
                    .unwrap();
            }
        }
    }
    File::of(text)
}

const COLUMNS: &str = "--column type=kind --type-value CM=failure --end-age 1000";
const RIGHTLY: &str = "--column age=meter --type-value PM=usage";

#[test]
fn replacing_a_reading_ends_as_a_fresh_import_does() {
    let (file, rightly) = (orders(), &format!("{COLUMNS} {RIGHTLY}"));
    let others = File::of("unit,age\nu1,3\nu3,7\nu3,7\nu99,500\n");
    let (fresh_database, _, fresh) = http_daemon("");
    others.import(&fresh, "");
    assert!(file.import(&fresh, rightly).starts_with("146 stored"));
    let expected = settled(&fresh, &fresh_database, "default");
    let units = |flags: Flags| Flags::from_iter(flags.iter().map(|f| f[..10].trim().to_owned()));
    wait_eq(|| units(active_flags(&fresh)), flag_set(["default u1"]));

    // The first is a misreading that flags the unit that was serviced.
    for (wrongly, withdrawn) in [
        ("--column age=meter --type-value PM=failure", 44),
        ("--column age=meter --type-value PM=end", 44),
        ("--column age=spare --type-value PM=failure", 126),
        ("--column age=meter --type-value PM=usage --column cost=", 82),
        ("--column age=meter --type-value PM=usage --column unit=site", 128),
    ] {
        let (database, _, daemon) = http_daemon("");
        others.import(&daemon, "");
        file.import(&daemon, &format!("{COLUMNS} {wrongly}"));
        if wrongly.ends_with("meter --type-value PM=failure") {
            wait_eq(|| units(active_flags(&daemon)), flag_set(["default u1", "default u2"]));
        }
        let before = events(&database);
        let said = file.refusal(&daemon, rightly);
        let count = format!("nothing was sent, as the daemon holds {withdrawn} events");
        assert!(said.contains(&count) && said.contains("Add --replace"), "{wrongly}: {said}");
        assert_eq!(events(&database), before);

        let totals = file.import(&daemon, &format!("{rightly} --replace"));
        assert!(totals.ends_with(&format!("0 rejected, {withdrawn} withdrawn\n")), "{totals}");
        assert_eq!(events(&database), events(&fresh_database), "{wrongly}");
        let again = file.import(&daemon, &format!("{rightly} --replace"));
        assert_eq!(again, "0 stored, 146 duplicates, 0 rejected, 0 withdrawn\n");
        file.import(&daemon, rightly);
        let report = settled(&daemon, &database, "default");
        for key in ["unit_count", "failure_count", "fit", "lemons", "frailty"] {
            assert_alike(&report[key], &expected[key], key);
        }
        wait_eq(|| units(active_flags(&daemon)), flag_set(["default u1"]));
    }
}

#[test]
fn stored_events_can_be_kept_and_an_id_can_take_new_content() {
    let (database, _, daemon) = http_daemon("");
    let file = File::of("id,unit,age,cost,lot\nW1,a,10,5,x\nW2,a,20,6,x\n");
    file.import(&daemon, "--column cost= --attribute lot");
    let said = file.refusal(&daemon, "");
    assert!(
        said.contains("line 2: failure of unit \"a\"") && said.contains("\"lot\" go with"),
        "{said}"
    );
    assert_eq!(
        file.import(&daemon, "--replace"),
        "2 stored, 0 duplicates, 0 rejected, 2 withdrawn\n"
    );
    assert_eq!(database.column("SELECT cost FROM lemonwatch.events ORDER BY id"), ["5", "6"]);

    // Identical events differ only in their rank.
    File::of("unit,age\nc,1\nc,1\nc,1\n").import(&daemon, "");
    let file = File::of("unit,age,cost\nc,1,5\nc,1,6\nc,1,7\n");
    assert!(file.import(&daemon, "--replace").ends_with("3 withdrawn\n"));

    let file = File::of("unit,age,cost\nb,10,5\n");
    file.import(&daemon, "");
    file.refusal(&daemon, "--column cost=");
    assert!(file.import(&daemon, "--column cost= --keep-stored").starts_with("1 stored"));
    assert_eq!(events(&database).len(), 7);
}

#[test]
fn events_from_kafka_are_neither_a_conflict_nor_withdrawn() {
    let rig = Rig::new();
    let daemon = Daemon::start(&rig.settings);
    let event = |age: u32| json!({"unit": "a", "age": age, "cost": 5});
    let named = json!({"unit": "a", "age": 40, "cost": 5, "id": "W4"});
    rig.events.produce([event(10), event(20), event(30), named].map(|event| event.to_string()));
    rig.wait_for_events(4);
    let keys = rig.database.column("SELECT key FROM lemonwatch_data.events");
    let body = json!({"withdraw": keys, "events": []}).to_string();
    daemon.http.post("/v1/import/replace", body).ok();
    // As the first release stored them, which kept no source.
    rig.database.execute("UPDATE lemonwatch_data.events SET from_kafka = NULL WHERE id IS NULL");
    let file = File::of("unit,age,cost,order\na,10,5,W1\na,20,5,W2\na,30,5,W3\na,40,5,W4\n");
    let totals = file.import(&daemon, "--column cost= --column id= --replace");
    assert_eq!(totals, "4 stored, 0 duplicates, 0 rejected, 0 withdrawn\n");
    rig.wait_for_events(8);
}

/// The one large unit takes two pages of the search, and the others a second list of units.
#[test]
fn an_interrupted_replacement_leaves_whole_units_and_is_finished_by_a_repeat() {
    const UNITS: usize = 1_100;
    let (database, _, daemon) = http_daemon("");
    let mut text = String::from("unit,meter,spare\n");
    for (unit, rows) in (0..UNITS).map(|unit| (unit, if unit == 0 { 51_000 } else { 2 })) {
        let name = if unit == 0 { "a".into() } else { format!("u{unit}") };
        (1..=rows).for_each(|row| writeln!(text, "{name},{row},{row}.5").unwrap());
    }
    let file = File::of(text);
    file.import(&daemon, "--column age=spare");
    database.execute(
        "ALTER TABLE lemonwatch_data.events ADD CONSTRAINT no CHECK (unit <> 'u999') NOT VALID",
    );
    let mut import = Process::spawn(&mut file.command(&daemon, "--column age=meter --replace"));
    import.wait_for_log("trying again");
    import.kill();
    let old = "SELECT count(*) FROM lemonwatch.events WHERE age <> floor(age)";
    let all = "SELECT count(*) FROM lemonwatch.events";
    let (left, total) = (2 * (UNITS - 1), 51_000 + 2 * (UNITS - 1));
    assert_eq!([old, all].map(|count| database.value::<usize>(count)), [left, total]);

    database.execute("ALTER TABLE lemonwatch_data.events DROP CONSTRAINT no");
    let totals = file.import(&daemon, "--column age=meter --replace");
    assert_eq!(totals, format!("{left} stored, 51000 duplicates, 0 rejected, {left} withdrawn\n"));
    assert_eq!([old, all].map(|count| database.value::<usize>(count)), [0, total]);
    let summed = "SELECT sum(failure_count) FROM lemonwatch.units";
    assert_eq!(database.value::<usize>(summed), total);
}

#[test]
fn a_file_that_the_daemon_would_take_in_part_is_not_sent() {
    let toml = "[defaults]\nmax_age = 100\n[fleets.dated]\nclock = \"calendar\"";
    let (database, _, daemon) = http_daemon(toml);
    let dates = File::of("unit,type,time\na,start,2020-01-01\na,failure,2021-01-01\n");
    for options in ["", "--skip-invalid"] {
        let said = dates.refusal(&daemon, options);
        assert!(said.contains("Set clock = \"calendar\" under [fleets.\"default\"]"), "{said}");
    }
    let ages = File::of("unit,age\na,50\na,500\n");
    assert!(
        ages.refusal(&daemon, "--fleet dated").contains("ages and no dates for fleet \"dated\"")
    );
    let said = ages.refusal(&daemon, "");
    assert!(
        said.contains("line 3: age 500.0 is over") && said.contains("--skip-invalid"),
        "{said}"
    );
    let ahead = File::of("unit,type,time\na,start,2020-01-01\na,failure,2990-01-01\n");
    assert!(ahead.refusal(&daemon, "--fleet dated --as-of 2999-01-01").contains("in the future"));
    assert_eq!(database.value::<u32>("SELECT count(*) FROM lemonwatch.fleets"), 0);

    assert_eq!(ages.import(&daemon, "--skip-invalid"), "1 stored, 0 duplicates, 0 rejected\n");
    assert!(dates.import(&daemon, "--fleet dated").starts_with("2 stored"));
}

#[test]
fn the_routes_for_an_import_mind_tokens_and_bad_requests() {
    let (database, _, daemon) =
        http_daemon("[http]\nread_token = \"reads\"\nwrite_token = \"writes\"");
    let (reader, writer) = (daemon.http.with_token("reads"), daemon.http.with_token("writes"));
    let retraction = json!({"type": "retract", "target": "gone"});
    let [kept, gone] = ["kept", "gone"].map(|id| json!({"unit": "a", "age": 1, "id": id}));
    writer.post("/v1/events", lines(&[kept, gone, retraction])).ok();
    assert_eq!(daemon.http.get("/v1/import/fleets").status, 401);
    assert_eq!(reader.get_json("/v1/import/fleets")["stored"], json!(["default"]));
    let search = json!({"fleet": "default", "units": ["a"]}).to_string();
    let page = writer.post("/v1/import/search", &search).ok().json();
    assert_eq!(page["events"].as_array().unwrap().len(), 1);
    assert_eq!(page["events"][0]["event"]["id"], "kept");

    let withdrawal = json!({"withdraw": [page["events"][0]["key"]], "events": []}).to_string();
    assert_eq!(reader.post("/v1/import/search", &search).status, 403);
    assert_eq!(reader.post("/v1/import/replace", &withdrawal).status, 403);
    let token = File::of("reads");
    let with_token = format!("--token-file {}", token.0.path().display());
    let said = File::of("unit,age\na,1\n").refusal(&daemon, &with_token);
    assert!(said.contains("give its write token"), "{said}");
    for (route, body) in [
        ("search", json!({"fleet": "default", "units": ["a\0"]})),
        ("search", json!({"fleet": "default", "units": vec!["a"; 1_001]})),
        ("replace", json!({"withdraw": ["no key"], "events": []})),
        ("replace", json!({"withdraw": [], "events": 5})),
    ] {
        assert_eq!(writer.post(&format!("/v1/import/{route}"), body.to_string()).status, 400);
    }
    assert_eq!(events(&database).len(), 3);
    writer.post("/v1/import/replace", &withdrawal).ok();
    assert_eq!(database.value::<u32>("SELECT count(*) FROM lemonwatch.units"), 0);
}
