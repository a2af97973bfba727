//! Time and memory at one size, and at ten times that size.

use std::time::Duration;

use crate::bed::{Bed, failures, memory, processor_time, seconds, usage};
use crate::support::daemon::Daemon;
use crate::support::servers::OwnServers;
use crate::support::wait::wait_until;

fn sent(seed: u64, fleets: u32, units: u32, count: u32) -> impl Iterator<Item = String> {
    failures(seed, fleets, units).take(count as usize).map(|event| event.json())
}

/// Two failures a unit, and the same 200 blatant lemons at each size.
pub fn units(servers: &OwnServers) {
    for units in [100_000, 1_000_000] {
        let bed = Bed::new(servers);
        let even =
            failures(1, 1, units).filter(|event| event.unit >= units / 20).take(2 * units as usize);
        let events = (0..units).map(usage).chain(even.map(|event| event.json()));
        let (mut daemon, stored) = bed.drain(events.chain(sent(2, 1, 200, 10_000)));
        let refitted = stored + bed.refitted();
        bed.settle();
        println!(
            "{units} units: stored in {stored:.1} s, refitted by {refitted:.1} s; {}",
            memory(&daemon)
        );
        let flags: u32 = bed.database.value("SELECT count(*) FROM lemonwatch.flags");
        let [metrics, page, fleet] =
            ["/metrics", "/v1/flags", "/fleet?name=f0"].map(|path| median_ms(&daemon, path));
        println!(
            "  with {flags} flags: /metrics {metrics:.1} ms, /v1/flags {page:.1} ms, the fleet's page {fleet:.1} ms"
        );
        daemon.terminate();

        let restart = seconds(|| {
            daemon = bed.start();
            wait_until("the fit", || {
                daemon.metrics().value("lemonwatch_fleet_units", &[]).is_some()
            });
        });
        println!(
            "  a restart takes {restart:.1} s; {}; idle, {:.2}% of a core",
            memory(&daemon),
            idle_percent(&daemon)
        );
    }
}

/// Twenty units and a hundred failures a fleet.
pub fn fleets(servers: &OwnServers) {
    for fleets in [1_000, 10_000] {
        let bed = Bed::new(servers);
        let (daemon, stored) = bed.drain(sent(1, fleets, 20, 100 * fleets));
        let refitted = stored + bed.refitted();
        println!(
            "{fleets} fleets: stored in {stored:.1} s, refitted by {refitted:.1} s; /metrics {:.0} ms; {}",
            median_ms(&daemon, "/metrics"),
            memory(&daemon),
        );
    }
}

pub fn history(servers: &OwnServers) {
    for events in [100_000, 1_000_000] {
        let bed = Bed::new(servers);
        let (daemon, stored) = bed.drain(sent(1, 1, 1, events));
        bed.settle();
        let post = |event: &str| 1e3 * seconds(|| drop(daemon.post_events(event)));
        let newest = post(r#"{"fleet":"f0","unit":0,"age":5,"id":"newest"}"#);
        let late = post(r#"{"fleet":"f0","unit":0,"age":2,"id":"last"}"#);
        println!(
            "one unit with {events} failures: stored in {stored:.1} s, one more in {newest:.1} ms, an old one in {late:.0} ms; {}",
            memory(&daemon)
        );
        let retraction = post(r#"{"fleet":"f0","type":"retract","target":"last"}"#);
        println!("  a retraction takes {retraction:.0} ms; {}", memory(&daemon));
    }
}

/// A million events into an empty database, and a million more once it holds ten million.
pub fn events(servers: &OwnServers) {
    let bed = Bed::new(servers);
    let mut already = 0;
    for (seed, count) in [(1, 1_000_000), (2, 9_000_000), (3, 1_000_000)] {
        let (mut daemon, taken) = bed.drain(sent(seed, 1, 100_000, count));
        let refitted = bed.refitted();
        bed.settle();
        println!(
            "{count} events onto {already}: {:.0} a second, refitted {refitted:.1} s later; {}",
            f64::from(count) / taken,
            memory(&daemon)
        );
        daemon.terminate();
        already += count;
    }
    let bytes: f64 = bed.database.value("SELECT pg_total_relation_size('lemonwatch_data.events')");
    println!("the events take {:.0} bytes each on disk", bytes / f64::from(already));
}

fn median_ms(daemon: &Daemon, path: &str) -> f64 {
    let mut times = [(); 9].map(|()| seconds(|| drop(daemon.http.get(path).ok())));
    times.sort_by(f64::total_cmp);
    times[4] * 1e3
}

fn idle_percent(daemon: &Daemon) -> f64 {
    const WATCHED: Duration = Duration::from_secs(10);
    std::thread::sleep(Duration::from_secs(3));
    let before = processor_time(daemon);
    std::thread::sleep(WATCHED);
    100.0 * (processor_time(daemon) - before) / WATCHED.as_secs_f64()
}
