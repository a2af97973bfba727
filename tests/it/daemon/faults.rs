//! The fault suite: three copies, six partitions, and everything going wrong while events flow.
//!
//! The full form sends a million events: `FAULT_SUITE=full scripts/test --release --test it faults`.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rustix::process::Signal;

use super::*;
use crate::support::kafka::Record;
use crate::support::servers::{OwnServers, Server};

const FLEETS: usize = 4;
const POLL_INTERVAL: Duration = Duration::from_secs(7);

#[derive(Debug, Clone, Copy)]
enum Fault {
    KillCopy,
    /// A clean stop and start, so two rebalances.
    RestartCopy,
    FreezeCopy,
    RestartBroker,
    CrashPostgres,
    /// Longer than the consumer may go without polling, with more waiting than a batch holds.
    LongOutage,
}

/// The fleets' events, interleaved. Each fleet is cut to its share.
fn events(total: usize) -> Vec<String> {
    let (each, units) = (total / FLEETS, total / FLEETS / 8);
    let fleets: Vec<_> = (0..FLEETS)
        .map(|n| simulate(&format!("--fleet f{n} --seed {n} --units {units} --readings 5")))
        .collect();
    let mut fleets: Vec<_> = fleets.iter().map(|events| events.lines()).collect();
    (0..each * FLEETS)
        .map(|at| fleets[at % FLEETS].next().expect("too few were simulated").into())
        .collect()
}

struct Cluster {
    servers: OwnServers,
    rig: Rig,
    copies: Vec<Daemon>,
}

impl Cluster {
    fn start_copy(&self) -> Daemon {
        Daemon::listening(&self.rig.settings, |command| command)
    }

    fn send(&self, events: &[String]) {
        // Keyed without regard to the unit, so that copies meet on the same summaries.
        let records =
            events.iter().zip(0..).map(|(event, at)| Record::new(event).in_partition(at % 6));
        self.rig.events.produce_with(&[], records);
    }

    /// Sends `events`, and strikes `after` that, while they are being stored.
    fn strike(&mut self, fault: Fault, victim: usize, after: Duration, events: &[String]) {
        let (early, late) = events.split_at(events.len() / 2);
        self.send(if matches!(fault, Fault::LongOutage | Fault::FreezeCopy) {
            early
        } else {
            events
        });
        std::thread::sleep(after);
        match fault {
            Fault::KillCopy => {
                self.copies[victim].kill();
                self.copies[victim] = self.start_copy();
            }
            Fault::RestartCopy => {
                assert!(self.copies[victim].terminate().success());
                self.copies[victim] = self.start_copy();
            }
            Fault::FreezeCopy => {
                let began = Instant::now();
                self.copies[victim].signal(Signal::STOP);
                self.send(late);
                let others = || self.copies.iter().enumerate().filter(|&(at, _)| at != victim);
                let owned = |(_, copy): (usize, &Daemon)| {
                    copy.metrics().value("lemonwatch_fleets_owned", &[])
                };
                wait_eq(|| others().filter_map(owned).sum::<f64>(), FLEETS as f64);
                println!("the frozen copy's fleets moved in {:.1?}", began.elapsed());
                self.copies[victim].signal(Signal::CONT);
            }
            Fault::RestartBroker => {
                self.servers.kill(Server::Kafka);
                self.servers.start(Server::Kafka);
            }
            Fault::CrashPostgres => {
                self.servers.kill(Server::Postgres);
                self.servers.start(Server::Postgres);
            }
            Fault::LongOutage => {
                self.servers.kill(Server::Postgres);
                let padding = format!(r#"{{"padding":"{}","#, "x".repeat(900_000));
                let (heavy, light) = late.split_at(72);
                self.send(&Vec::from_iter(
                    heavy.iter().map(|event| event.replacen('{', &padding, 1)),
                ));
                self.send(light);
                std::thread::sleep(POLL_INTERVAL * 2);
                self.servers.start(Server::Postgres);
            }
        }
    }

    /// Waits until events are flowing again, so that the next fault meets work in progress.
    fn wait_for_flow(&mut self) {
        self.copies.iter_mut().for_each(Daemon::wait_ready);
        self.copies
            .iter()
            .for_each(|copy| wait_for_metric(copy, "consumer_assigned_partitions", &[], 2.0));
    }
}

#[test]
fn nothing_is_lost_or_counted_twice() {
    let is_full = std::env::var("FAULT_SUITE").is_ok_and(|form| form == "full");
    let (total, kills) = if is_full { (1_000_000, 20) } else { (12_000, 3) };
    let servers = OwnServers::with(&[Server::Postgres, Server::Kafka]);
    let rig = Rig::on(servers.database(), &servers.kafka(), 6).with(&format!(
        "[kafka.properties]\n'session.timeout.ms' = 6000\n'heartbeat.interval.ms' = 500\n'max.poll.interval.ms' = {}",
        POLL_INTERVAL.as_millis()
    ));
    let mut cluster = Cluster { servers, rig, copies: Vec::new() };
    cluster.copies = (0..3).map(|_| cluster.start_copy()).collect();

    let (events, mut rng) = (events(total), rand_pcg::Pcg64Mcg::seed_from_u64(1975));
    let mut faults = vec![Fault::KillCopy; kills];
    for fault in [
        Fault::RestartCopy,
        Fault::FreezeCopy,
        Fault::RestartBroker,
        Fault::CrashPostgres,
        Fault::LongOutage,
    ] {
        faults.insert(rng.random_range(1..=faults.len()), fault);
    }
    for (&fault, share) in faults.iter().zip(events.chunks(total.div_ceil(faults.len()))) {
        cluster.wait_for_flow();
        let after = Duration::from_millis(rng.random_range(0..if is_full { 400 } else { 80 }));
        cluster.strike(fault, rng.random_range(0..3), after, share);
    }
    cluster.send(&["{poison".into()]);

    let Cluster { rig, copies, .. } = &cluster;
    rig.wait_for_events(total);
    let identity = |event: &String| {
        let event: Value = serde_json::from_str(event).unwrap();
        format!("{} {}", event["fleet"].as_str().unwrap(), event["id"].as_str().unwrap())
    };
    let stored = BTreeSet::from_iter(
        rig.database.column("SELECT fleet || ' ' || id FROM lemonwatch.events"),
    );
    assert!(stored == events.iter().map(identity).collect(), "the stored ids are not those sent");
    wait_eq(
        || rig.database.column("SELECT convert_from(payload, 'UTF8') FROM lemonwatch.rejected"),
        ["{poison"],
    );
    copies.iter().for_each(|copy| wait_for_metric(copy, "consumer_lag_messages", &[], 0.0));

    assert!(command(&rig.settings, &["rebuild", "--check"]).contains("0 differed"));
    for expected in analyze(&lines(&events), &rig.settings) {
        let fleet = settled(&copies[0], &rig.database, expected["fleet"].as_str().unwrap());
        for key in
            ["/unit_count", "/failure_count", "/fit", "/frailty", "/mixture/share", "/mixture/beta"]
        {
            assert_alike(fleet.pointer(key).unwrap(), expected.pointer(key).unwrap(), key);
        }
    }
    let counted = || {
        copies
            .iter()
            .filter_map(|copy| copy.metrics().value("lemonwatch_flags_active", &[]))
            .sum::<f64>() as usize
    };
    wait_eq(
        || {
            let active = active_flags(&copies[1]);
            (!active.is_empty(), replay(&rig.flags) == active, counted() == active.len())
        },
        (true, true, true),
    );
    println!("{total} events, {} faults, {} active flags", faults.len(), counted());
}
