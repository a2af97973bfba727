//! `serve` without a database URL: the private Postgres, from outside.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::{Pid, kill_process, kill_process_group};
use tempfile::TempDir;

use crate::support::daemon::{BINARY, Daemon, without_settings};
use crate::support::is_root;
use crate::support::process::{Process, Signal, run};
use crate::support::wait::{wait_for, wait_until};

const EVENT: &str = r#"{"unit":"7","age":10,"id":"only"}"#;
const NOBODY: u32 = 65534;

/// A home folder closed to other users, as `/root` is, and the user who runs lemonwatch in it.
struct Home {
    dir: TempDir,
    binary: PathBuf,
    user: Option<u32>,
}

impl Home {
    /// The home of whoever runs the tests, which in CI is root.
    fn own() -> Self {
        let dir = tempfile::tempdir().unwrap();
        fs::set_permissions(&dir, Permissions::from_mode(0o700)).unwrap();
        Self { dir, binary: BINARY.into(), user: None }
    }

    fn of_an_ordinary_user() -> Self {
        let mut home = Self::own();
        if is_root() {
            // The build folder may be closed to that user. A copy made by this process could be
            // held open by another test's child, and then would not run.
            home.binary = home.dir.path().join("lemonwatch");
            run(Command::new("install").args(["-m", "755", BINARY]).arg(&home.binary));
            chown(&home.dir, Some(NOBODY), Some(NOBODY)).unwrap();
            home.user = Some(NOBODY);
        }
        home
    }

    fn data(&self, path: &str) -> PathBuf {
        self.dir.path().join("data").join(path)
    }

    fn serve(&self) -> Command {
        let mut command = without_settings(&self.binary);
        command.args(["serve", "--listen", "127.0.0.1:0", "--data-dir", "data"]);
        command.current_dir(&self.dir).process_group(0);
        // Meant for some other database.
        command.env("PGPORT", "1").env("PGUSER", "other").env("PGSSLMODE", "require");
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    fn start(&self) -> Daemon {
        let mut daemon = Daemon::from_command(&mut self.serve());
        daemon.wait_ready();
        daemon
    }

    fn start_with_the_event(&self) -> Daemon {
        let daemon = self.start();
        assert_eq!(daemon.post_events(EVENT)["stored"], 1);
        daemon
    }

    /// The error with which `serve` fails.
    fn refusal(&self) -> String {
        let mut process = Process::spawn(&mut self.serve());
        assert_eq!(process.wait_for_exit().code(), Some(1));
        process.log()
    }

    fn postmaster(&self) -> Option<Pid> {
        let text = fs::read_to_string(self.data("postgres/data/postmaster.pid")).ok()?;
        Pid::from_raw(text.lines().next()?.parse().ok()?)
    }

    fn postgres_listens(&self) -> bool {
        UnixStream::connect(self.data("postgres/.s.PGSQL.5432")).is_ok()
    }
}

/// Sending the event again finds it stored. The daemon may first have to reconnect.
fn assert_has_the_event(daemon: &Daemon) {
    let answer = wait_for("the database", || {
        Some(daemon.http.post("/v1/events", EVENT)).filter(|reply| reply.status == 200)
    });
    assert_eq!(answer.json()["duplicates"], 1);
}

fn keeps_events_through_a_stop_and_a_kill(home: &Home) {
    let mut daemon = home.start_with_the_event();
    let folder = fs::metadata(home.data("postgres")).unwrap();
    assert_ne!(folder.uid(), 0);
    assert_eq!(folder.mode() & 0o777, 0o700);
    assert_eq!(fs::metadata(&home.dir).unwrap().mode() & 0o777, 0o700);
    assert!(home.postgres_listens());

    assert!(daemon.terminate().success());
    assert!(!home.postgres_listens());

    let mut daemon = home.start();
    assert_has_the_event(&daemon);
    daemon.kill();
    wait_until("Postgres to follow the daemon", || home.postmaster().is_none());

    let mut daemon = home.start();
    assert_has_the_event(&daemon);
    assert!(daemon.terminate().success());
}

#[test]
fn works_in_a_closed_home_folder() {
    keeps_events_through_a_stop_and_a_kill(&Home::own());
}

#[test]
fn works_for_an_ordinary_user() {
    keeps_events_through_a_stop_and_a_kill(&Home::of_an_ordinary_user());
}

#[test]
fn is_restarted_when_it_dies_and_is_not_shared_with_a_second_daemon() {
    let home = Home::own();
    let mut daemon = home.start_with_the_event();
    let first = home.postmaster().unwrap();

    let refusal = home.refusal();
    let expected = format!("another lemonwatch (process {}) is using", daemon.pid());
    assert!(refusal.contains(&expected), "{refusal}");
    assert_eq!(home.postmaster(), Some(first));

    kill_process(first, Signal::KILL).unwrap();
    daemon.wait_for_log("the private Postgres is running again");
    assert_has_the_event(&daemon);
    assert!(daemon.terminate().success());
    assert!(!home.postgres_listens());
}

#[test]
fn outlasts_the_terminals_interrupt_until_the_daemon_has_finished() {
    let home = Home::own();
    let mut daemon = home.start_with_the_event();
    let foreground_group = Pid::from_raw(daemon.pid().cast_signed()).unwrap();
    assert_ne!(rustix::process::getpgid(home.postmaster()).unwrap(), foreground_group);

    kill_process_group(foreground_group, Signal::INT).unwrap();
    assert!(daemon.wait_for_exit().success());
    assert!(!daemon.log().contains("ERROR"), "{}", daemon.log());
    assert!(!home.postgres_listens());
}

#[test]
fn recovers_from_a_power_cut_although_its_process_id_is_in_use_again() {
    let home = Home::own();
    let mut daemon = home.start_with_the_event();
    let postmaster = home.postmaster().unwrap();
    daemon.signal(Signal::STOP);
    kill_process_group(postmaster, Signal::KILL).unwrap();
    daemon.kill();

    let owner = fs::metadata(home.data("postgres")).unwrap().uid();
    let mut bystander = Process::spawn(Command::new("sleep").arg("300").uid(owner));
    for file in ["postgres/data/postmaster.pid", "postgres/.s.PGSQL.5432.lock"] {
        let text = fs::read_to_string(home.data(file)).unwrap();
        let rest = text.split_once('\n').unwrap().1;
        fs::write(home.data(file), format!("{}\n{rest}", bystander.pid())).unwrap();
    }

    let mut daemon = home.start();
    assert_has_the_event(&daemon);
    assert!(bystander.is_running());
    assert!(daemon.terminate().success());
}

#[test]
fn stops_a_postgres_that_a_killed_daemon_left_running() {
    let home = Home::own();
    let mut daemon = home.start_with_the_event();
    // The one child of the postmaster that stays in its process group is what would stop it.
    let group = home.postmaster().unwrap().as_raw_nonzero().to_string();
    let processes = run(Command::new("ps").args(["-A", "-o", "pid=,ppid=,pgid="]));
    let watcher = processes.lines().find_map(|line| {
        let ids: Vec<_> = line.split_whitespace().collect();
        (ids[1..] == [&group, &group]).then(|| Pid::from_raw(ids[0].parse().unwrap()))?
    });
    daemon.signal(Signal::STOP);
    kill_process(watcher.unwrap(), Signal::KILL).unwrap();
    daemon.kill();

    let mut daemon = home.start();
    assert!(daemon.log().contains("that an earlier daemon left running"), "{}", daemon.log());
    assert_has_the_event(&daemon);
    assert!(daemon.terminate().success());
    assert!(!home.postgres_listens());
}

#[test]
fn starts_after_a_kill_during_its_creation() {
    let home = Home::own();
    let mut first = Process::spawn(&mut home.serve());
    let begun = home.data("postgres/data.new/PG_VERSION");
    first.wait_for("creating its database", |_| begun.exists().then_some(()));
    first.kill();
    assert!(!home.data("postgres/data").exists());

    assert!(home.start_with_the_event().terminate().success());
}

#[test]
fn names_the_missing_version_that_made_the_data() {
    let home = Home::own();
    fs::create_dir_all(home.data("postgres/data")).unwrap();
    fs::write(home.data("postgres/data/PG_VERSION"), "99\n").unwrap();
    let refusal = home.refusal();
    assert!(refusal.contains("apt-get install postgresql-99"), "{refusal}");
}
