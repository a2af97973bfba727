//! One unit along the line on which its fleet is cut: what was known at a cut, and what came next.

use jiff::Timestamp;

use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};
use crate::stats::observation::Observation;
use crate::stats::rounding::age_since;

const MICROSECONDS_PER_DAY: f64 = 86_400e6;

/// What a place in a fleet's history is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    /// Days since 1970.
    Date,
    /// The cumulative age, as if the units aged side by side.
    Age,
}

impl Axis {
    /// An event that does not say is known from the beginning if it is a start, and otherwise never.
    pub fn place(self, event: &Event) -> f64 {
        let place = if self == Self::Date { event.time.map(day) } else { event.age };
        place.unwrap_or(if event.kind == Kind::Start { f64::NEG_INFINITY } else { f64::INFINITY })
    }
}

fn day(time: Timestamp) -> f64 {
    time.as_microsecond() as f64 / MICROSECONDS_PER_DAY
}

pub fn date(day: f64) -> Timestamp {
    let microsecond = (day * MICROSECONDS_PER_DAY) as i64;
    Timestamp::from_microsecond(microsecond).unwrap_or(Timestamp::MAX)
}

/// What a unit did in one period, in the ages of the life that it was in when that began.
pub struct Sequel {
    /// The spans in which it was observed.
    pub windows: Vec<(f64, f64)>,
    pub failures: Vec<f64>,
}

pub struct Course<'a> {
    record: &'a UnitRecord,
    axis: Axis,
    /// Each with the meter at its birth, in order.
    lives: Vec<(f64, Observation)>,
    /// The place and meter of each failure that counts, in order.
    failures: Vec<(f64, f64)>,
    /// On a usage clock cut by date: the place and meter of each event that has both, in order.
    readings: Vec<(f64, f64)>,
}

impl<'a> Course<'a> {
    /// `span` is that of the fleet's record. Only the first failure in each `slot` of it counts.
    pub fn new(
        record: &'a UnitRecord,
        axis: Axis,
        span: [f64; 2],
        slot: f64,
        as_of: Timestamp,
    ) -> Self {
        let UnitRecord { clock, summary, events } = record;
        let births: Vec<f64> =
            std::iter::once(0.0).chain(summary.renewals().map(|renewal| renewal.meter)).collect();
        let past = summary.past_lives(*clock).map(|life| (births[life.number], life.observation));
        let current = (births[births.len() - 1], summary.observation(*clock, as_of));
        let placed =
            |event: &Event| Some((axis.place(event), summary.observed_age(*clock, event)?));
        let in_order =
            |a: &(f64, f64), b: &(f64, f64)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1));
        let mut failures: Vec<_> = record.repairs().filter_map(placed).collect();
        failures.sort_unstable_by(in_order);
        failures.dedup_by_key(|failure| (failure.0 / slot).floor());
        let mut readings = Vec::new();
        if (axis, *clock) == (Axis::Date, Clock::Usage) {
            let within =
                |place: f64| if place.is_finite() { place } else { place.clamp(span[0], span[1]) };
            readings
                .extend(events.iter().filter_map(placed).map(|(at, meter)| (within(at), meter)));
            readings.sort_unstable_by(in_order);
        }
        Self { record, axis, lives: past.chain([current]).collect(), failures, readings }
    }

    pub fn greatest_age(&self) -> f64 {
        self.lives.iter().map(|(_, life)| life.end).fold(0.0, f64::max)
    }

    pub fn known(&self, cut: f64) -> impl Iterator<Item = &Event> + Clone {
        self.record.events.iter().filter(move |event| self.axis.place(event) <= cut)
    }

    /// The owner of a unit that was in service would have known that it had reached the age `cut`.
    pub fn quiet_reading(&self, cut: f64) -> Option<Event> {
        let is_observed = |(born, life): &(f64, Observation)| {
            life.windows().any(|(from, to)| (from..to).contains(&(cut - born)))
        };
        let has_reached = self.axis == Axis::Age
            && self.record.summary.entry_age() <= cut
            && self.lives.iter().any(is_observed);
        has_reached.then(|| Event { kind: Kind::Usage, age: Some(cut), ..Event::default() })
    }

    /// `None` where it was not observed between the two places. A renewal ends the period.
    pub fn sequel(&self, from: f64, to: f64) -> Option<Sequel> {
        let (first, last) = (self.meter(from)?, self.meter(to)?);
        let (born, life) = self.lives.iter().rfind(|(born, _)| *born <= first)?;
        let windows =
            life.windows().map(|(from, to)| (from.max(first - born), to.min(last - born)));
        let windows: Vec<_> = windows.filter(|(from, to)| to > from).collect();
        let [begin, end] = [from, to].map(|at| self.failures.partition_point(|one| one.0 <= at));
        let ages = self.failures[begin..end].iter().map(|&(_, meter)| age_since(*born, meter));
        let failures = ages.filter(|&age| age <= life.end).collect();
        (!windows.is_empty()).then_some(Sequel { windows, failures })
    }

    /// Between a usage clock's dated events, use is taken to be even.
    fn meter(&self, place: f64) -> Option<f64> {
        let UnitRecord { clock, summary, .. } = self.record;
        match (self.axis, clock) {
            (Axis::Age, _) => Some(place),
            (Axis::Date, Clock::Calendar) => meter_by_calendar(summary, place),
            (Axis::Date, Clock::Usage) => {
                let (before, after) =
                    self.readings.split_at(self.readings.partition_point(|one| one.0 <= place));
                let (from, meter) = *before.last()?;
                let used =
                    |&(to, next): &(f64, f64)| (next - meter) * ((place - from) / (to - from));
                Some(meter + after.first().map_or(0.0, used))
            }
        }
    }
}

fn meter_by_calendar(summary: &UnitSummary, place: f64) -> Option<f64> {
    let elapsed = place - day(summary.in_service_since()?);
    (elapsed >= 0.0).then(|| summary.entry_age() + elapsed)
}
