//! A database and topics for one measurement, the events to send, and how the daemon is timed.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::support::daemon::Daemon;
use crate::support::database::Database;
use crate::support::kafka::{Record, Topic};
use crate::support::servers::OwnServers;
use crate::support::settings::Settings;
use crate::support::wait::wait_for_within;

const LONGEST: Duration = Duration::from_secs(600);
const BETA: f64 = 1.5;
const END_AGE: f64 = 4.0;

pub struct Failure {
    pub fleet: u32,
    pub id: u128,
    pub unit: u32,
    pub age: f64,
}

impl Failure {
    pub fn json(&self) -> String {
        let Self { fleet, id, unit, age } = self;
        format!(r#"{{"fleet":"f{fleet}","id":"{id:032x}","unit":{unit},"age":{age}}}"#)
    }
}

/// Power-law failures with random ids, in no order of unit or age. One unit in 20 fails five
/// times as often as the others.
pub fn failures(seed: u64, fleets: u32, units: u32) -> impl Iterator<Item = Failure> {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    std::iter::repeat_with(move || {
        let among = if rng.random_ratio(1, 6) { units.div_ceil(20) } else { units };
        let age = END_AGE * (1.0 - rng.random::<f64>()).powf(1.0 / BETA);
        Failure {
            fleet: rng.random_range(0..fleets),
            id: rng.random(),
            unit: rng.random_range(0..among),
            age,
        }
    })
}

/// The reading that puts a unit at the age which all reach.
pub fn usage(unit: u32) -> String {
    format!(r#"{{"fleet":"f0","unit":{unit},"type":"usage","age":{END_AGE}}}"#)
}

pub struct Bed {
    pub database: Database,
    pub events: Topic,
    pub flags: Topic,
    settings: Settings,
}

impl Bed {
    pub fn new(servers: &OwnServers) -> Self {
        let (database, kafka) = (servers.database(), servers.kafka());
        let (events, flags) = (kafka.topic(6), kafka.topic(1));
        let settings = Settings::on(&database).kafka(&events, &flags);
        Self { database, events, flags, settings }
    }

    pub fn start(&self) -> Daemon {
        Daemon::listening(&self.settings, |command| command)
    }

    /// Fills the topic, then starts a daemon. The seconds run from its start to the last commit.
    pub fn drain(&self, events: impl Iterator<Item = String>) -> (Daemon, f64) {
        let mut count = 0.0;
        self.events.produce_with(
            &[("linger.ms", "20")],
            events.inspect(|_| count += 1.0).map(Record::new),
        );
        self.database.execute("CHECKPOINT");
        let began = jiff::Timestamp::now().as_duration().as_secs_f64();
        let daemon = self.start();
        let last_commit = wait_for_within(LONGEST, "the events", || {
            // Each scrape takes the daemon's time, the more with many fleets.
            std::thread::sleep(Duration::from_millis(500));
            let metrics = daemon.metrics();
            let is_done =
                metrics.value("lemonwatch_events_total", &[("outcome", "stored")]) == Some(count);
            metrics.value("lemonwatch_last_commit_timestamp_seconds", &[]).filter(|_| is_done)
        });
        (daemon, last_commit - began)
    }

    /// The seconds until every stored event is in its fleet's fit.
    pub fn refitted(&self) -> f64 {
        let changes = || self.until_none("SELECT count(*) FROM lemonwatch_data.changes");
        let lagging = "SELECT count(*) FROM (SELECT FROM lemonwatch_data.units
            WHERE get_byte(summary, 0) > 127 LIMIT 1) lagging";
        changes() + self.until_none(lagging) + changes()
    }

    /// Waits until the background statistics and the outbox are done too.
    pub fn settle(&self) {
        self.refitted();
        self.until_none(
            "SELECT count(*) FROM lemonwatch_data.reports r LEFT JOIN lemonwatch_data.details d
             USING (fleet) WHERE d.version IS DISTINCT FROM r.version",
        );
        self.until_none("SELECT count(*) FROM lemonwatch_data.flag_history WHERE unsent");
    }

    fn until_none(&self, count: &str) -> f64 {
        seconds(|| {
            wait_for_within(LONGEST, count, || {
                (self.database.value::<u64>(count) == 0).then_some(())
            })
        })
    }
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

/// The process's resident memory now and at its peak, in MB of a million bytes.
pub fn memory(daemon: &Daemon) -> String {
    let status = std::fs::read_to_string(format!("/proc/{}/status", daemon.pid())).unwrap();
    let [now, peak] = ["VmRSS:", "VmHWM:"].map(|name| {
        let kibibytes = status.split(name).nth(1).unwrap().split_whitespace().next().unwrap();
        kibibytes.parse::<f64>().unwrap() * 1024.0 / 1e6
    });
    format!("{now:.0} MB resident, {peak:.0} MB at the peak")
}

/// The processor time that the daemon has used, in seconds.
pub fn processor_time(daemon: &Daemon) -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", daemon.pid())).unwrap();
    let user_and_system = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
    user_and_system.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_A_SECOND
}
