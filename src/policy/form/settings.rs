//! The setting `incident_window`, and the table `[defaults.bad_actor]`.

use std::fmt;

use jiff::{Span, SpanRelativeTo, Unit};
use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer};

use crate::event::Clock;
use crate::event::limits::quoted;
use crate::policy::ranges::probability;

/// Nearer to 1, half of any fleet would qualify. Beyond 100, the model's rates run out.
const RATIOS: [f64; 2] = [1.5, 100.0];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum IncidentWindow {
    #[default]
    Learned,
    Age(f64),
    /// Given as a duration, which only a calendar clock can measure.
    Days(f64),
}

impl IncidentWindow {
    /// In the fleet's measure of age, where it is set.
    pub fn given(self) -> Option<f64> {
        match self {
            Self::Learned => None,
            Self::Age(window) | Self::Days(window) => Some(window),
        }
    }

    /// The error starts with the key.
    pub fn suits(self, clock: Clock) -> Result<(), String> {
        match (self, clock) {
            (Self::Days(1e-300..), Clock::Usage) => Err("incident_window is a duration, but the \
                fleet ages by usage; give a number in its measure of age, or set clock = \"calendar\""
                .into()),
            _ => Ok(()),
        }
    }
}

impl<'de> Deserialize<'de> for IncidentWindow {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AgeOrDuration)
    }
}

struct AgeOrDuration;

impl Visitor<'_> for AgeOrDuration {
    type Value = IncidentWindow;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .write_str("an age of 0 or more, a duration such as \"36h\" or \"3 days\", or \"auto\"")
    }

    fn visit_f64<E: Error>(self, age: f64) -> Result<Self::Value, E> {
        match age {
            0.0..=f64::MAX => Ok(IncidentWindow::Age(age.abs())),
            _ => Err(E::custom(format!("{age} is not {}", &self as &dyn serde::de::Expected))),
        }
    }

    fn visit_i64<E: Error>(self, age: i64) -> Result<Self::Value, E> {
        self.visit_f64(age as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("auto") {
            return Ok(IncidentWindow::Learned);
        }
        if let Ok(age) = text.parse() {
            return self.visit_f64(age);
        }
        let days = |span: Span| span.total((Unit::Day, SpanRelativeTo::days_are_24_hours())).ok();
        match text.parse().ok().and_then(days) {
            Some(days) if days >= 0.0 => Ok(IncidentWindow::Days(days)),
            _ => Err(E::custom(format!(
                "{} is not {}; days and weeks must be whole, and no unit is longer",
                quoted(text),
                &self as &dyn serde::de::Expected
            ))),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BadActorSettings {
    /// How many times as often as the average of the others.
    pub ratio: f64,
    pub false_discovery_rate: f64,
}

impl Default for BadActorSettings {
    fn default() -> Self {
        Self { ratio: 3.0, false_discovery_rate: 0.05 }
    }
}

impl BadActorSettings {
    /// Checks the ranges. The error starts with the key.
    pub fn validate(&self) -> Result<(), String> {
        let [least, most] = RATIOS;
        if !(least..=most).contains(&self.ratio) {
            return Err(format!("ratio must be from {least} to {most}"));
        }
        probability("false_discovery_rate", self.false_discovery_rate)
    }
}
