//! From Kafka to committed events and summaries, against a plain COPY of the same events.

use sqlx::Connection;

use crate::bed::{Bed, Failure, failures, memory, processor_time, seconds};
use crate::support::block_on;
use crate::support::database::Database;
use crate::support::servers::OwnServers;

const EVENTS: usize = 1_000_000;
const UNITS: u32 = 100_000;

pub fn against_copy(servers: &OwnServers) {
    for seed in 1..=3 {
        let (events, bed) = (|| failures(seed, 1, UNITS).take(EVENTS), Bed::new(servers));
        let copy = copy_seconds(&bed.database, events());
        let (mut daemon, own) = bed.drain(events().map(|event| event.json()));
        println!(
            "COPY {:.0} rows/s, daemon {:.0} events/s: ratio {:.2}; the daemon used {:.1} s of processor in {own:.1} s, {}",
            EVENTS as f64 / copy,
            EVENTS as f64 / own,
            copy / own,
            processor_time(&daemon),
            memory(&daemon),
        );
        daemon.terminate();
    }
}

fn copy_seconds(database: &Database, events: impl Iterator<Item = Failure>) -> f64 {
    let row = |Failure { fleet, id, unit, age }| format!("{fleet}\t{id:032x}\t{unit}\t{age}\n");
    let rows: String = events.map(row).collect();
    database.execute(
        "CREATE TABLE baseline (fleet int, id text, unit bigint, age float8, PRIMARY KEY (fleet, id));
         CREATE INDEX ON baseline (unit)",
    );
    database.execute("CHECKPOINT");
    let mut connection = block_on(sqlx::PgConnection::connect_with(&database.options())).unwrap();
    let copy = async {
        let mut copy = connection.copy_in_raw("COPY baseline FROM STDIN").await?;
        for piece in rows.as_bytes().chunks(1 << 20) {
            copy.send(piece).await?;
        }
        copy.finish().await
    };
    let taken = seconds(|| assert_eq!(block_on(copy).unwrap(), EVENTS as u64));
    database.execute("DROP TABLE baseline");
    taken
}
