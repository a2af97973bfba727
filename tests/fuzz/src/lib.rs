//! What must hold for whatever lemonwatch's decoders accept.

use jiff::Timestamp;
use lemonwatch::internals::event::Event;
use lemonwatch::internals::event::json::{self, Decoded, Mapping};
use lemonwatch::internals::files::options::Options;
use lemonwatch::internals::files::{self, FleetRules, Remarks, Table};

/// Reads a file and folds its units. The bits of `switches` turn options on.
pub fn check_file(file: &[u8], switches: u8) {
    let on = |bit: u8| switches >> bit & 1 == 1;
    let names_lots = file.windows(3).any(|word| word == b"lot");
    let options = Options {
        skip_invalid: on(0),
        between: on(1),
        end_age: on(2).then_some(5e4),
        fleet_size: on(3).then_some(9),
        failure_values: on(4).then(|| "1".into()).into_iter().collect(),
        attributes: names_lots.then(|| "lot".into()).into_iter().collect(),
        in_service: on(7).then_some(Timestamp::UNIX_EPOCH),
        ..Options::default()
    };
    let read = files::read(file, &options, &|_| FleetRules::default(), &mut Remarks::default());
    let Table { ledger, lines, clocks, .. } = match read {
        Ok(table) => table,
        Err(refusal) => return assert!(!refusal.0.contains(char::is_control), "{refusal:?}"),
    };
    assert_eq!(lines.len(), ledger.events().len());
    ledger.events().iter().for_each(check_round_trip);
    for (_, unit) in ledger.into_fleets(|fleet| clocks[fleet]).iter().flat_map(|f| &f.units) {
        assert!(unit.history(Timestamp::UNIX_EPOCH).observation.end.is_finite());
    }
}

/// `import` sends events as JSON, so the daemon must decode each to the same event.
pub fn check_round_trip(event: &Event) {
    let message = serde_json::to_vec(event).expect("an event serialises");
    let decoded = json::decode(&message, None, &Mapping::default());
    // The note on unusable attributes is not sent.
    let attributes = event.attributes.iter().collect();
    assert_eq!(decoded, Ok(Decoded::Event(Event { attributes, ..event.clone() })));
}
