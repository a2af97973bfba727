//! Validation: the one way from decoded fields to an [`Event`].

use compact_str::CompactString;
use jiff::{SignedDuration, Timestamp};

use super::attributes::Attributes;
use super::{Clock, DEFAULT_FLEET, Event, Kind, limits};

/// Why an event is refused. The text names the field.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

/// An event's fields as a decoder found them.
#[derive(Debug, Clone, Default)]
pub struct Draft {
    pub fleet: Option<CompactString>,
    pub unit: Option<CompactString>,
    pub kind: Option<Kind>,
    pub age: Option<f64>,
    pub time: Option<Timestamp>,
    /// Of `time`, in minutes east of UTC.
    pub offset: i16,
    pub id: Option<CompactString>,
    pub count: Option<f64>,
    pub mode: Option<CompactString>,
    pub cost: Option<f64>,
    pub downtime_hours: Option<f64>,
    pub prior_failures: Option<f64>,
    pub target: Option<CompactString>,
    pub attributes: Attributes,
}

impl Draft {
    /// Checks every field that the event's type uses, and drops the others.
    pub fn validate(self) -> Result<Event, Invalid> {
        let kind = self.kind.unwrap_or_default();
        let mut event = Event {
            fleet: name("fleet", self.fleet)?.unwrap_or(CompactString::const_new(DEFAULT_FLEET)),
            kind,
            id: name("id", self.id)?,
            ..Event::default()
        };
        if kind == Kind::Retract {
            let missing =
                || Invalid("target is missing: a retract names the id it withdraws".into());
            event.target = Some(name("target", self.target)?.ok_or_else(missing)?);
            return Ok(event);
        }
        event.unit = name("unit", self.unit)?.ok_or_else(|| Invalid("unit is missing".into()))?;
        event.attributes = self.attributes;
        event.age = amount("age", self.age, f64::MAX)?;
        event.time = self.time.map(whole_microseconds).transpose()?;
        event.offset = self.offset;
        if kind == Kind::Failure {
            event.count = whole("count", self.count, 1, limits::COUNT)?.filter(|&count| count > 1);
            event.mode = name("mode", self.mode)?;
            event.cost = amount("cost", self.cost, limits::AMOUNT)?;
            event.downtime_hours = amount("downtime_hours", self.downtime_hours, limits::AMOUNT)?;
        }
        if kind == Kind::Start {
            event.prior_failures =
                whole("prior_failures", self.prior_failures, 0, limits::PRIOR_FAILURES)?;
        }
        Ok(event)
    }
}

impl Event {
    /// Checks that the event has what its fleet's clock needs, and keeps to the fleet's `max_age`.
    pub fn check_clock(&self, clock: Clock, max_age: Option<f64>) -> Result<(), Invalid> {
        if let Some((age, max_age)) = self.age.zip(max_age).filter(|(age, max)| age > max) {
            return Err(Invalid(format!("age {age:?} is over the fleet's max_age of {max_age:?}")));
        }
        match (clock, self.kind) {
            (_, Kind::Retract) | (Clock::Usage, Kind::Start | Kind::Retire) => Ok(()),
            (Clock::Usage, _) if self.age.is_none() && self.time.is_some() => Err(Invalid(
                "age is missing; to age units by time, set the fleet's clock = \"calendar\"".into(),
            )),
            (Clock::Usage, _) if self.age.is_none() => Err(Invalid("age is missing".into())),
            (Clock::Calendar, _) if self.time.is_none() => {
                Err(Invalid("time is missing, and the fleet is on a calendar clock".into()))
            }
            _ => Ok(()),
        }
    }
}

/// On a calendar clock, a mistyped year would give its unit more exposure than the whole fleet has.
pub fn check_not_ahead(
    field: &str,
    time: Option<Timestamp>,
    now: Timestamp,
) -> Result<(), Invalid> {
    match time.filter(|time| time.duration_since(now) > SignedDuration::from_hours(24)) {
        Some(time) => Err(Invalid(format!("{field} {time} is more than a day in the future"))),
        None => Ok(()),
    }
}

/// Text without its surrounding spaces; blank text counts as absent.
fn name(field: &str, text: Option<CompactString>) -> Result<Option<CompactString>, Invalid> {
    let Some(text) = text else { return Ok(None) };
    let trimmed = text.trim();
    if trimmed.len() > limits::NAME_BYTES {
        let (length, limit) = (trimmed.len(), limits::NAME_BYTES);
        Err(Invalid(format!("{field} has {length} bytes, over the limit of {limit}")))
    } else if trimmed.contains('\0') {
        Err(Invalid(format!("{field} {} holds a NUL character", limits::quoted(trimmed))))
    } else if trimmed.is_empty() {
        Ok(None)
    } else if trimmed.len() == text.len() {
        Ok(Some(text))
    } else {
        Ok(Some(trimmed.into()))
    }
}

fn amount(field: &str, value: Option<f64>, limit: f64) -> Result<Option<f64>, Invalid> {
    match value {
        Some(v) if !v.is_finite() => Err(Invalid(format!("{field} is not a finite number"))),
        Some(v) if v < 0.0 => Err(Invalid(format!("{field} {v:?} is negative"))),
        Some(v) if v > limit => {
            Err(Invalid(format!("{field} {v:e} is over the limit of {limit:e}")))
        }
        // Turns -0 into 0, so that equal events have equal bytes.
        _ => Ok(value.map(f64::abs)),
    }
}

fn whole(field: &str, value: Option<f64>, least: u32, most: u32) -> Result<Option<u32>, Invalid> {
    match amount(field, value, f64::MAX)? {
        Some(v) if v > f64::from(most) => {
            Err(Invalid(format!("{field} {v:?} is over the limit of {most}")))
        }
        Some(v) if v.fract() != 0.0 || v < f64::from(least) => {
            Err(Invalid(format!("{field} {v} is not a whole number of at least {least}")))
        }
        value => Ok(value.map(|v| v as u32)),
    }
}

fn whole_microseconds(time: Timestamp) -> Result<Timestamp, Invalid> {
    const YEAR_ONE: i64 = -62_135_596_800;
    Timestamp::from_microsecond(time.as_microsecond())
        .ok()
        .filter(|time| time.as_second() >= YEAR_ONE)
        .ok_or_else(|| Invalid(format!("time {time} is before the year 1")))
}
