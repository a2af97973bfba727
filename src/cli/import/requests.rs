//! Packs events into requests.

use foldhash::HashMap;

use super::sending::Sending;
use crate::event::limits;
use crate::store::identity::Key;

/// The size at which a request closes, once its last unit is whole.
pub const USUAL_BYTES: usize = 2 << 20;
/// The most events that one request withdraws.
const MOST_WITHDRAWN: usize = 50_000;

#[derive(Debug, Default)]
pub struct Request {
    /// JSON Lines.
    pub body: Vec<u8>,
    /// For each line, the position of its event among those given.
    pub positions: Vec<usize>,
    /// The stored events that go as these come.
    pub withdraw: Vec<Key>,
}

impl Request {
    /// Sends what is in hand first, wherever these would make too many.
    fn add_keys(
        &mut self,
        keys: &[Key],
        send: &mut impl FnMut(&Self) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        for part in keys.chunks(MOST_WITHDRAWN) {
            if self.withdraw.len() + part.len() > MOST_WITHDRAWN {
                send(&std::mem::take(self))?;
            }
            self.withdraw.extend(part);
        }
        Ok(())
    }
}

/// Sends each unit's events together and oldest first, so that no unit is judged on half of them.
/// Retractions have no unit and go first, before their targets can raise a flag.
///
/// Each of the `withdrawn` goes with the unit of the event at its position, so that the unit is never
/// seen with both readings or with neither. Those without a position go first.
pub fn for_each(
    sending: &Sending,
    withdrawn: impl Iterator<Item = (Option<usize>, Key)>,
    usual_bytes: usize,
    mut send: impl FnMut(&Request) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let events = sending.events;
    let unit_of = |position: usize| (&events[position].fleet, &events[position].unit);
    let mut keys: HashMap<_, Vec<Key>> = HashMap::default();
    withdrawn.for_each(|(position, key)| keys.entry(position.map(unit_of)).or_default().push(key));
    let mut request = Request::default();
    request.add_keys(&keys.remove(&None).unwrap_or_default(), &mut send)?;
    for unit in sending.units() {
        let mut lines = Vec::with_capacity(unit.len());
        for &position in unit {
            let event = &events[position];
            // Ages are not negative, so their bits sort as they do.
            let moment = (event.time, event.age.map(f64::to_bits), event.kind);
            let content = serde_json::to_vec(&event.without_attributes())?;
            let says_more = !event.attributes.is_empty() || event.offset != 0;
            let described = says_more.then(|| event.to_json()).transpose()?;
            lines.push((moment, content, described, position));
        }
        lines.sort_unstable();
        // The daemon tells identical events apart by their rank in a request, whatever their
        // attributes. Split between two, the later ones would pass for duplicates.
        for (index, identical) in lines.chunk_by(|a, b| a.1 == b.1).enumerate() {
            let bytes: usize =
                identical.iter().map(|line| line.2.as_ref().unwrap_or(&line.1).len() + 1).sum();
            anyhow::ensure!(
                bytes <= limits::REQUEST_BYTES,
                "{} identical events of unit {} are over a request's limit of 32 MiB; give them \
                 ids or a count",
                identical.len(),
                limits::quoted(&events[identical[0].3].unit)
            );
            let room = if index == 0 { usual_bytes } else { 4 * usual_bytes };
            if !request.body.is_empty() && request.body.len() + bytes > room {
                send(&std::mem::take(&mut request))?;
            }
            if index == 0 {
                request.add_keys(
                    &keys.remove(&Some(unit_of(unit[0]))).unwrap_or_default(),
                    &mut send,
                )?;
            }
            for (_, content, described, position) in identical {
                request.body.extend_from_slice(described.as_ref().unwrap_or(content));
                request.body.push(b'\n');
                request.positions.push(*position);
            }
        }
    }
    if request.body.is_empty() && request.withdraw.is_empty() { Ok(()) } else { send(&request) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::fixtures::event;
    use crate::event::{Event, Kind};

    fn packed(events: &[Event], usual_bytes: usize) -> Vec<Vec<usize>> {
        let mut requests = Vec::new();
        let sending = Sending::new(events, (0..events.len()).collect());
        for_each(&sending, std::iter::empty(), usual_bytes, |request| {
            requests.push(request.positions.clone());
            Ok(())
        })
        .unwrap();
        requests
    }

    #[test]
    fn withdrawals_travel_with_their_unit() {
        let events = [("b", 9.0), ("a", 5.0)].map(|(unit, age)| event(unit, Kind::Failure, age));
        let [of_b, of_a, of_none] = [1, 2, 3].map(Key::from_u128);
        let withdrawn = [(Some(0), of_b), (Some(1), of_a), (None, of_none)];
        let mut requests = Vec::new();
        for_each(&Sending::new(&events, vec![0, 1]), withdrawn.into_iter(), 1, |request| {
            requests.push((request.positions.clone(), request.withdraw.clone()));
            Ok(())
        })
        .unwrap();
        assert_eq!(requests, [(vec![1], vec![of_none, of_a]), (vec![0], vec![of_b])]);
    }

    #[test]
    fn a_unit_travels_whole_and_oldest_first() {
        let rows = [("b", 9.0), ("a", 5.0), ("b", 2.0), ("a", 1.0)];
        let events = rows.map(|(unit, age)| event(unit, Kind::Failure, age));
        assert_eq!(packed(&events, 100), [[3, 1], [2, 0]]);
    }

    #[test]
    fn events_that_differ_only_in_attributes_share_a_request() {
        let in_lot = |lot| Event {
            attributes: [("lot", lot)].into_iter().collect(),
            ..event("a", Kind::Failure, 5.0)
        };
        assert_eq!(packed(&[in_lot("7"), in_lot(""), in_lot("8")], 1), [[1, 0, 2]]);
    }

    #[test]
    fn identical_events_share_a_request_when_their_unit_is_split() {
        let plain = event("a", Kind::Failure, 5.0);
        let costly = Event { cost: Some(1.0), ..plain.clone() };
        let events = [plain.clone(), costly.clone(), plain.clone(), costly, plain];
        assert_eq!(packed(&events, 1), [vec![1, 3], vec![0, 2, 4]]);
    }
}
