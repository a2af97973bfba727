//! The library's surface. Nothing else in the crate is exported.

use jiff::Timestamp;

use crate::event::draft::{Draft, Invalid};
use crate::event::json::{Decoded, Mapping, decode};
use crate::event::ledger::{FleetRecord, Ledger};
use crate::event::limits::quoted;
use crate::event::{Event, Kind};
use crate::policy::settings::FleetSettings;
use crate::report::analysis::{Analysis, Listing, histories};
pub use crate::report::comparison::Comparison;
pub use crate::report::fleet::FleetReport;
pub use crate::report::focus::Focus;
pub use crate::report::options::Options;
pub use crate::report::unit::UnitReport;
pub use crate::stats::confidence::{Confidence, InvalidConfidence};
use crate::stats::unit::goodness::NullLaws;
use crate::warning::Surface;

/// The types inside a [`FleetReport`], a [`UnitReport`] and a [`Comparison`].
pub mod results {
    pub use crate::policy::effects::{Effect, Group};
    pub use crate::policy::finding::{Finding, FindingEvidence, FindingKind, Since, SurgePeriod};
    pub use crate::policy::flag::{Evidence, Flag, FlagKind, ModelEvidence};
    pub use crate::policy::form::outlook::Outlook;
    pub use crate::policy::lemon::Verdict;
    pub use crate::policy::replacement::{ExpectedCost, ReplacementModel, Threshold, Warranty};
    pub use crate::policy::track_record::{Cut, FlagOutcome, FlagReplay};
    pub use crate::report::before_after::{BeforeAfter, Stretch};
    pub use crate::report::bounds::{Bounds, BoundsMethod, ParameterBounds};
    pub use crate::report::detail::Coverage;
    pub use crate::report::forecast_record::{ForecastRecord, PastForecast};
    pub use crate::report::incidents::Incidents;
    pub use crate::report::models::{
        FrailtyReport, Lemons, MixtureErrors, MixtureIntervals, MixtureReport,
    };
    pub use crate::report::modes::{ModeReport, Trend};
    pub use crate::report::outages::OutageReport;
    pub use crate::report::overview::{FlagCounts, Present};
    pub use crate::report::planning::Planning;
    pub use crate::report::track_record::TrackRecord;
    pub use crate::report::unit::{
        Current, Fit, IntervalMethod, KnownShape, LambdaDetail, Shape, ThetaDetail, UnitDetail,
    };
    pub use crate::report::wear::Wear;
    pub use crate::stats::confidence::{Interval, Test};
    pub use crate::stats::fleet::compare::{McfDifference, RateRatio};
    pub use crate::stats::fleet::mcf::McfPoint;
    pub use crate::stats::fleet::normal_plot::NormalPoint;
    pub use crate::stats::fleet::{NamedTest, TestMethod};
    pub use crate::stats::mixture::errors::MixtureErrorMethod;
    pub use crate::stats::mixture::significance::MixtureTestMethod;
    pub use crate::stats::planning::fleet::ForecastMethod;
    pub use crate::stats::planning::forecast::Bounded;
    pub use crate::stats::planning::overhaul::Overhaul;
    pub use crate::stats::planning::prediction::Prediction;
    pub use crate::stats::unit::duane::DuanePoint;
    pub use crate::stats::unit::goodness::{GoodnessMethod, GoodnessOfFit};
    pub use crate::warning::Warning;
}

/// Why an event, a setting or an option is refused. The text names the field.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn of(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

/// Units that share a model, with their events. It gives the same report as `lemonwatch analyze`,
/// with the remedies for its warnings worded for a caller in Rust.
///
/// ```
/// use lemonwatch::{Fleet, Options};
///
/// let mut fleet = Fleet::new("pumps");
/// fleet.add_unit("a", &[410.0, 720.0, 905.0, 980.0], Some(1000.0))?;
/// fleet.add_unit("b", &[650.0, 1130.0], Some(1200.0))?;
/// fleet.add_event(r#"{"unit": "c", "type": "usage", "age": 800}"#)?;
///
/// let mut options = Options::default();
/// options.period = Some(100.0);
/// let report = fleet.report(&options)?;
///
/// assert!(report.fit.is_some_and(|fit| fit.beta > 1.0));
/// if let Some(failures) = report.planning.and_then(|planning| planning.failures) {
///     println!("expect {:.1} failures, within {:?}", failures.expected, failures.interval);
/// }
/// # Ok::<(), lemonwatch::Error>(())
/// ```
#[derive(Debug)]
pub struct Fleet {
    name: String,
    settings: FleetSettings,
    ledger: Ledger,
}

impl Fleet {
    /// An empty fleet with the default settings.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), settings: FleetSettings::default(), ledger: Ledger::default() }
    }

    /// An empty fleet with `settings` in TOML: what a settings file holds under `[defaults]`, such
    /// as `lemon.rule = "posterior"`.
    pub fn with_settings(name: &str, settings: &str) -> Result<Self, Error> {
        let settings: FleetSettings = toml::from_str(settings).map_err(Error::of)?;
        settings.validate().and_then(|()| settings.suit_clock()).map_err(Error)?;
        Ok(Self { settings, ..Self::new(name) })
    }

    /// Adds a unit's failures at these ages, observed up to `end` or else to the last of them.
    /// After an error nothing has been added.
    pub fn add_unit(&mut self, unit: &str, ages: &[f64], end: Option<f64>) -> Result<(), Error> {
        if let Some(end) = end.filter(|&end| ages.iter().any(|&age| age > end)) {
            return Err(Error(format!("end {end} is before a failure")));
        }
        let failures = ages.iter().map(|&age| (Kind::Failure, age));
        let event = |(kind, age)| {
            let (unit, kind, age) = (Some(unit.into()), Some(kind), Some(age));
            self.adopt(Draft { unit, kind, age, ..Draft::default() }.validate()?)
        };
        let events = failures.chain(end.map(|end| (Kind::Usage, end))).map(event);
        let events: Vec<Event> = events.collect::<Result<_, _>>().map_err(Error::of)?;
        events.into_iter().try_for_each(|event| self.ledger.add(event).map(drop)).map_err(Error::of)
    }

    /// Adds one event, as the JSON object that the daemon takes. Its `fleet` is not read.
    pub fn add_event(&mut self, json: &str) -> Result<(), Error> {
        match decode(json.as_bytes(), None, &Mapping::default()).map_err(Error::of)? {
            Decoded::Event(event) => {
                let event = self.adopt(event).map_err(Error::of)?;
                self.ledger.add(event).map(drop).map_err(Error::of)
            }
            Decoded::Change(..) => Err(Error::of("a Debezium change needs the daemon")),
        }
    }

    /// Every result for the fleet and its units. On a calendar clock, units have aged up to the
    /// latest `time` among the events. Only `options` out of range give an error.
    pub fn report(&self, options: &Options) -> Result<FleetReport, Error> {
        self.report_with(&[], options)
    }

    /// As [`Fleet::report`], with the costly intervals for these units even in a fleet of over 200.
    pub fn report_with(&self, units: &[&str], options: &Options) -> Result<FleetReport, Error> {
        self.analyse(units, &Focus::default(), options)
    }

    /// As [`Fleet::report`], for one failure mode, or with the rates before and after a date. A mode
    /// or a group that the fleet lacks is an error, which names those that it has.
    ///
    /// ```
    /// use lemonwatch::{Fleet, Focus, Options};
    ///
    /// let mut fleet = Fleet::new("pumps");
    /// fleet.add_event(r#"{"unit": "a", "age": 410, "mode": "seal"}"#)?;
    /// fleet.add_event(r#"{"unit": "a", "age": 720, "mode": "motor"}"#)?;
    ///
    /// let mut focus = Focus::default();
    /// focus.mode = Some("seal".into());
    /// assert_eq!(fleet.report_on(&focus, &Options::default())?.failure_count, 1);
    /// # Ok::<(), lemonwatch::Error>(())
    /// ```
    pub fn report_on(&self, focus: &Focus, options: &Options) -> Result<FleetReport, Error> {
        self.analyse(&[], focus, options)
    }

    fn analyse(
        &self,
        units: &[&str],
        focus: &Focus,
        options: &Options,
    ) -> Result<FleetReport, Error> {
        options.validate().and(focus.date()).map_err(Error)?;
        let (record, as_of) = self.record();
        let mut records = vec![record];
        focus.narrow(&mut records).map_err(Error)?;
        let is_known = |name: &str| records[0].units.iter().any(|unit| unit.0 == name);
        if let Some(name) = units.iter().find(|name| !is_known(name)) {
            return Err(Error(format!("there is no unit {}", quoted(name))));
        }
        let named: Vec<String> = units.iter().map(|&name| name.into()).collect();
        let (listing, nulls) = (Listing::Every, &NullLaws::new(options.seed));
        let analysis = Analysis {
            options,
            as_of,
            listing,
            named: &named,
            bootstrap: true,
            nulls,
            surface: Surface::Library,
        };
        let mut report = analysis.report(&records[0], &self.settings);
        let reports = std::slice::from_mut(&mut report);
        focus.answer(&analysis, &records, reports, |_| &self.settings).map_err(Error)?;
        Ok(report)
    }

    /// How `other` differs from this fleet. To compare two units, make a fleet of each.
    pub fn compare(&self, other: &Self, options: &Options) -> Comparison {
        let [first, second] = [self, other].map(|fleet| {
            let (record, as_of) = fleet.record();
            histories(&record, as_of)
        });
        Comparison::new([(&self.name, &first), (&other.name, &second)], options, Surface::Library)
    }

    fn adopt(&self, event: Event) -> Result<Event, Invalid> {
        event.check_clock(self.settings.clock, self.settings.max_age)?;
        Ok(Event { fleet: self.name.as_str().into(), ..event })
    }

    fn record(&self) -> (FleetRecord, Timestamp) {
        let fleet = self.ledger.clone().into_fleets(|_| self.settings.clock).pop();
        let fleet = fleet
            .unwrap_or(FleetRecord { name: self.name.as_str().into(), ..FleetRecord::default() });
        let events = fleet.units.iter().flat_map(|(_, unit)| &unit.events);
        let as_of = events.filter_map(|event| event.time).max().unwrap_or_default();
        (fleet, as_of)
    }
}
