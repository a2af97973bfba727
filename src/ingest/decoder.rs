//! What a message means under the daemon's settings, at the time that it arrives.

use std::sync::Arc;

use jiff::Timestamp;

use super::intake::Admission;
use crate::event::json::{self, Mapping};
use crate::kafka::settings::KafkaSettings;
use crate::policy::catalog::Catalog;
use crate::store::batch::{Arrival, Message, Origin};
use crate::time_source::TimeSource;

pub struct Decoder {
    pub catalog: Arc<Catalog>,
    pub kafka: KafkaSettings,
    pub time: Arc<dyn TimeSource>,
}

impl Decoder {
    /// What a time must not be far ahead of.
    pub fn now(&self) -> Timestamp {
        self.time.wall().max(self.time.as_of())
    }

    pub fn decode(&self, message: Message) -> Arrival {
        let mapping = match &message.origin {
            Origin::Kafka { topic, .. } => self.kafka.mapping_of(topic),
            Origin::Http { .. } => &Mapping::default(),
        };
        let decoded =
            json::decode(&message.payload, message.key.as_deref(), mapping).and_then(|decoded| {
                if let Some(event) = decoded.event() {
                    Admission::of(self.catalog.of(&event.fleet)).check(event, || self.now())?;
                }
                Ok(decoded)
            });
        Arrival::new(message, decoded)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::event::Clock;
    use crate::time_source::ManualTime;

    fn decoder(clock: Clock, time: Arc<ManualTime>) -> Decoder {
        let mut catalog = Catalog::default();
        catalog.defaults.clock = clock;
        Decoder { catalog: catalog.into(), kafka: KafkaSettings::default(), time }
    }

    fn refusal(decoder: &Decoder, payload: &str) -> Option<String> {
        let (origin, payload) = (Origin::Http { rank: 0 }, payload.as_bytes().into());
        decoder.decode(Message { origin, key: None, payload }).decoded.err().map(|why| why.0)
    }

    #[test]
    fn a_calendar_time_is_refused_until_it_is_at_most_a_day_ahead() {
        let time = ManualTime::new();
        let decoder = decoder(Clock::Calendar, time.clone());
        let event = r#"{"unit": "a", "time": "2001-01-02T00:00:01Z"}"#;
        assert_eq!(
            refusal(&decoder, event).unwrap(),
            "time 2001-01-02T00:00:01Z is more than a day in the future"
        );
        time.advance(Duration::from_secs(1));
        assert_eq!(refusal(&decoder, event), None);
    }

    #[test]
    fn a_usage_fleet_takes_any_time() {
        let decoder = decoder(Clock::Usage, ManualTime::new());
        let event = r#"{"unit": "a", "age": 5, "time": "2010-01-01T00:00:00Z"}"#;
        assert_eq!(refusal(&decoder, event), None);
    }
}
