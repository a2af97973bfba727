//! From producing a lemon's failures to reading its flag, on a large fleet under steady load.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseRecord, DefaultProducerContext, ThreadedProducer};
use rdkafka::{Message, Offset, TopicPartitionList};

use crate::bed::{Bed, Failure, failures, processor_time, usage};
use crate::support::servers::OwnServers;

const UNITS: u32 = 100_000;
const STEP: Duration = Duration::from_millis(10);
const STEPS: u32 = 4_000;
/// With [`STEP`], 5,000 events a second.
const EVENTS_A_STEP: usize = 50;
/// Odd, so that the plantings drift through the daemon's tick.
const PLANT_EVERY: u32 = 7;
/// As many as the fleet's other lemons have.
const PLANTED_FAILURES: usize = 45;

pub fn produce_to_flag(servers: &OwnServers) {
    let bed = Bed::new(servers);
    let history = failures(1, 1, UNITS).take(1_000_000).map(|event| event.json());
    let (daemon, _) = bed.drain((0..UNITS).map(usage).chain(history));
    bed.settle();

    let mut config = bed.events.kafka().client_config();
    let producer: ThreadedProducer<DefaultProducerContext> = config.create().unwrap();
    let consumer: BaseConsumer = config.set("group.id", "latency").create().unwrap();
    let mut flags = TopicPartitionList::new();
    flags.add_partition_offset(bed.flags.name(), 0, Offset::Beginning).unwrap();
    consumer.assign(&flags).unwrap();
    while consumer.poll(Duration::from_secs(1)).is_some() {}

    let (mut stream, mut planted, mut waits) = (failures(2, 1, UNITS), HashMap::new(), Vec::new());
    let (began, busy) = (Instant::now(), processor_time(&daemon));
    // The load goes on for five seconds after the last planting.
    for step in 0..STEPS + 500 {
        let lemon = (step < STEPS && step % PLANT_EVERY == 0).then_some(UNITS + step);
        planted.extend(lemon.map(|unit| (unit.to_string(), Instant::now())));
        for (place, event) in stream.by_ref().take(EVENTS_A_STEP).enumerate() {
            let unit = lemon.filter(|_| place < PLANTED_FAILURES).unwrap_or(event.unit);
            let (key, json) = (unit.to_string(), Failure { unit, ..event }.json());
            producer.send(BaseRecord::to(bed.events.name()).key(&key).payload(&json)).unwrap();
        }

        while let Some(left) = (began + STEP * (step + 1)).checked_duration_since(Instant::now()) {
            let Some(Ok(message)) = consumer.poll(left) else { continue };
            let flag: serde_json::Value =
                serde_json::from_slice(message.payload().unwrap()).unwrap();
            if flag["kind"] == "lemon" {
                waits.extend(
                    planted.remove(flag["unit"].as_str().unwrap()).map(|sent| sent.elapsed()),
                );
            }
        }
    }
    let share = (processor_time(&daemon) - busy) / began.elapsed().as_secs_f64();
    let missed = planted.len();
    waits.extend(planted.values().map(Instant::elapsed));
    waits.sort_unstable();
    let at = |percent: usize| waits[(waits.len() * percent).div_ceil(100) - 1].as_millis();
    println!(
        "{} lemons planted, {missed} never flagged: median {} ms, 99th percentile {} ms, slowest {} ms; the daemon used {:.0}% of a core",
        waits.len(),
        at(50),
        at(99),
        at(100),
        share * 100.0
    );
}
