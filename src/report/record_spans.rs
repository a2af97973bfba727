//! A unit's record as the spans and failures that `stats::robust_law` reads.

use jiff::Timestamp;

use crate::event::record::UnitRecord;
use crate::event::{Clock, Event};
use crate::stats::robust_law::{Hit, Span};
use crate::stats::rounding::age_since;

pub fn day(time: Timestamp) -> f64 {
    time.as_microsecond() as f64 / 86_400e6
}

/// The place that a unit had reached at each reading of its meter.
pub struct Pace {
    /// Meters and places, both in order. There is at least one.
    readings: Vec<[f64; 2]>,
    /// The growth of the meter for each unit of place, beyond the readings.
    outside: f64,
}

impl Pace {
    /// The date on a calendar clock, and otherwise the meter. It needs no events.
    pub fn of_clock(unit: &UnitRecord) -> Self {
        let since = unit.summary.in_service_since().filter(|_| unit.clock == Clock::Calendar);
        let reading = since.map_or([0.0; 2], |since| [unit.summary.entry_age(), day(since)]);
        Self { readings: vec![reading], outside: 1.0 }
    }

    /// Each unit's dates, where it has any. On a usage clock, use is taken to be even between dated
    /// events. Beyond them it goes on at the unit's mean pace or, where it has none, at the fleet's.
    pub fn of_dates(units: &[&UnitRecord]) -> Vec<Option<Self>> {
        let readings: Vec<_> = units.iter().map(|unit| dated_readings(unit)).collect();
        let own = |readings: &[[f64; 2]]| {
            let (first, last) = (readings.first()?, readings.last()?);
            Some((last[0] - first[0]) / (last[1] - first[1])).filter(|pace| pace.is_normal())
        };
        let mut paces: Vec<f64> = readings.iter().filter_map(|readings| own(readings)).collect();
        paces.sort_unstable_by(f64::total_cmp);
        let usual = paces.get(paces.len() / 2).copied();
        let pace = |(unit, readings): (&&UnitRecord, Vec<_>)| match unit.clock {
            Clock::Calendar => Some(Self::of_clock(unit)),
            Clock::Usage if readings.is_empty() => None,
            Clock::Usage => Some(Self { outside: own(&readings).or(usual)?, readings }),
        };
        units.iter().zip(readings).map(pace).collect()
    }

    /// The first and last place at which the meter read so. They differ while a unit stands idle.
    fn places(&self, meter: f64) -> [f64; 2] {
        let below = self.readings.partition_point(|reading| reading[0] < meter);
        let reached = self.readings.partition_point(|reading| reading[0] <= meter);
        if below < reached {
            return [self.readings[below][1], self.readings[reached - 1][1]];
        }
        let [from, at] = self.readings[below.saturating_sub(1)];
        let place = match self.readings.get(below).filter(|_| below > 0) {
            Some(&[to, next]) => at + (next - at) * ((meter - from) / (to - from)),
            None => at + (meter - from) / self.outside,
        };
        [place; 2]
    }
}

/// A meter that runs backward is taken to have stood still.
fn dated_readings(unit: &UnitRecord) -> Vec<[f64; 2]> {
    let reading = |event| Some([unit.summary.observed_age(unit.clock, event)?, day(event.time?)]);
    let events = unit.events.iter().filter(|_| unit.clock == Clock::Usage);
    let mut readings: Vec<_> = events.filter_map(reading).collect();
    readings.sort_unstable_by(|a, b| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0])));
    for at in 1..readings.len() {
        readings[at][0] = readings[at][0].max(readings[at - 1][0]);
    }
    readings
}

/// The part of one unit's record in which every failure is known.
pub struct Traced<'a> {
    pub spans: Vec<Span>,
    /// In order of place.
    pub failures: Vec<(Hit, &'a Event)>,
}

impl<'a> Traced<'a> {
    /// `by_date` says whether `pace` gives dates, so that a failure's own date is its place.
    pub fn new(record: &'a UnitRecord, pace: &Pace, by_date: bool, as_of: Timestamp) -> Self {
        let UnitRecord { clock, summary, .. } = record;
        let births: Vec<f64> =
            std::iter::once(0.0).chain(summary.renewals().map(|renewal| renewal.meter)).collect();
        let (last, current) = (births.len() - 1, summary.observation(*clock, as_of));
        // A record that stops at a failure for want of a later reading would seem to end in a rush.
        let is_open = *clock == Clock::Usage && current.failure_truncated && !summary.has_ended();
        let closing = is_open.then_some((last, current.end));
        let past = summary.past_lives(*clock).map(|life| (life.number, life.observation));
        let (mut spans, mut opening) = (Vec::new(), 0.0);
        for (number, life) in past.chain([(last, current)]) {
            let (born, entry) = (births[number], life.lost_before);
            opening = if number == 0 { entry } else { opening };
            for (from, to) in life.windows().filter(|window| window.1 > entry) {
                let from = from.max(entry);
                let first =
                    pace.readings.partition_point(|reading| age_since(born, reading[0]) <= from);
                let turns = pace.readings[first..]
                    .iter()
                    .map(|&[meter, _]| (age_since(born, meter), meter));
                let turns = turns.take_while(|turn| turn.0 < to).chain([(to, born + to)]);
                let mut begin = (from, born + from);
                for end in turns {
                    let places = [pace.places(begin.1)[1], pace.places(end.1)[0]];
                    spans.extend((end.0 > begin.0).then_some(Span {
                        unit: 0,
                        ages: [begin.0, end.0],
                        places,
                    }));
                    begin = end;
                }
            }
        }
        let failure = |event: &'a Event| {
            let (life, age) = (summary.life_of(*clock, event), summary.timed_age(*clock, event)?);
            let own = event.time.filter(|_| by_date).map(day);
            let place = own.unwrap_or_else(|| pace.places(births[life] + age)[0]);
            let is_inside = (life > 0 || age > opening) && closing != Some((life, age));
            let hit = Hit { unit: 0, age, place, count: event.failures() };
            (is_inside && hit.count > 0 && !spans.is_empty()).then_some((hit, event))
        };
        let mut failures: Vec<_> = record.repairs().filter_map(failure).collect();
        failures.sort_unstable_by(|(a, _), (b, _)| {
            a.place.total_cmp(&b.place).then(a.age.total_cmp(&b.age)).then(a.count.cmp(&b.count))
        });
        Self { spans, failures }
    }

    /// Many units as one. They are numbered in an order that comes from their records alone, so that
    /// every sum is the same to the last bit, in whatever order they were read.
    pub fn join(mut units: Vec<Self>) -> Self {
        units.sort_by(|a, b| a.outline().cmp(b.outline()));
        let mut all = Self { spans: Vec::new(), failures: Vec::new() };
        for (unit, Self { spans, failures }) in units.into_iter().enumerate() {
            all.spans.extend(spans.into_iter().map(|span| Span { unit, ..span }));
            all.failures.extend(failures.into_iter().map(|(hit, of)| (Hit { unit, ..hit }, of)));
        }
        all
    }

    fn outline(&self) -> impl Iterator<Item = ([u64; 2], Option<&str>)> {
        let spans = self.spans.iter().map(|span| ([span.ages[1], span.places[0]], None));
        let failures = self.failures.iter();
        let failures = failures.map(|(hit, of)| ([hit.age, hit.count.into()], of.mode.as_deref()));
        spans.chain(failures).map(|(numbers, mode)| (numbers.map(f64::to_bits), mode))
    }
}
