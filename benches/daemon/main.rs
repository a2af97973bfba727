//! The daemon's speed and memory, on a Postgres and an Apache Kafka of its own.
//!
//! `scripts/bench daemon [PART...]`, where the parts are those of [`PARTS`]; all by default.
#![allow(clippy::unwrap_used)]

mod bed;
mod growth;
mod ingestion;
mod latency;
#[allow(dead_code)]
#[path = "../../tests/it/support/mod.rs"]
mod support;

use self::support::servers::{OwnServers, Server};

type Part = fn(&OwnServers);

const PARTS: [(&str, Part); 6] = [
    ("ingestion", ingestion::against_copy),
    ("latency", latency::produce_to_flag),
    ("units", growth::units),
    ("fleets", growth::fleets),
    ("history", growth::history),
    ("events", growth::events),
];

fn main() {
    let asked: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = PARTS.map(|(name, _)| name);
    assert!(asked.iter().all(|name| names.contains(&name.as_str())), "the parts are {names:?}");
    let servers = OwnServers::with(&[Server::Postgres, Server::Kafka]);
    for (name, part) in PARTS {
        if asked.is_empty() || asked.iter().any(|asked| asked == name) {
            println!("\n== {name}");
            part(&servers);
        }
    }
}
