//! A warning as a report gives it.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::concern::Concern;
use super::remedy::Surface;

/// One of a report's `warnings`, as data. It displays as what is wrong, without the remedy.
///
/// ```
/// use lemonwatch::{Fleet, Options};
///
/// let mut fleet = Fleet::new("pumps");
/// fleet.add_unit("a", &[0.0, 410.0, 720.0], Some(1000.0))?;
/// let report = fleet.report(&Options::default())?;
///
/// let warning = &report.warning_details[0];
/// assert_eq!(warning.code(), "failures_left_out");
/// assert_eq!(warning.facts()["failure_count"], 1);
/// # Ok::<(), lemonwatch::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    #[serde(flatten)]
    pub(crate) concern: Concern,
    caution: bool,
    remedy: Option<Cow<'static, str>>,
}

impl Warning {
    pub(super) fn new(concern: Concern, caution: bool, surface: Surface) -> Self {
        let remedy = concern.remedy(surface).map(Into::into);
        Self { concern, caution, remedy }
    }

    /// What kind of warning it is. A code keeps its meaning, and later releases may add others.
    pub fn code(&self) -> &str {
        self.concern.code()
    }

    /// The figures and names behind it. Which there are depends on the code.
    pub fn facts(&self) -> Map<String, Value> {
        match serde_json::json!(self.concern)["facts"].take() {
            Value::Object(facts) => facts,
            _ => Map::new(),
        }
    }

    /// Whether it is among the report's `cautions`, which a reader should not miss.
    pub fn is_caution(&self) -> bool {
        self.caution
    }

    /// Whether it puts the whole report in doubt, and so is shown before all else.
    pub(crate) fn leads(&self) -> bool {
        matches!(self.concern, Concern::FailuresOnly { .. })
    }

    pub(crate) fn rules_out_plans(&self) -> bool {
        matches!(self.concern, Concern::UnitsWithoutStart { .. } | Concern::CountsForSpans {})
    }

    /// Such a warning as a line of text, with its remedy.
    pub(crate) fn lead(&self) -> Option<String> {
        self.leads().then(|| format!("Warning: {self}. {}", self.remedy().unwrap_or_default()))
    }

    /// What to do about it, where anything can be done.
    pub fn remedy(&self) -> Option<&str> {
        self.remedy.as_deref()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.concern.problem())
    }
}

/// One of a report's `warnings`, as data.
#[derive(ToSchema)]
#[allow(dead_code, reason = "it describes the JSON of a warning, whatever the code")]
struct Described {
    /// What kind of warning it is. A code keeps its meaning, and later releases may add others.
    code: String,
    /// The figures and names behind it. Which there are depends on the code.
    #[schema(value_type = Object)]
    facts: Value,
    /// Whether it is among the report's `cautions`.
    caution: bool,
    /// What to do about it, where anything can be done. The wording may change.
    remedy: Option<String>,
}

impl PartialSchema for Warning {
    fn schema() -> RefOr<Schema> {
        Described::schema()
    }
}

impl ToSchema for Warning {}
