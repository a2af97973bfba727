//! A daemon with a fleet whose names are awkward and whose lemons are known.

use serde_json::{Value, json};

use crate::support::daemon::Daemon;
use crate::support::database::Database;
use crate::support::http::escape;
use crate::support::settings::Settings;
use crate::support::wait::{wait_eq, wait_until};

pub const FLEET: &str = "a/b <i id=injected>\"x\"</i>\n& 'y'?#%2F";
pub const LEMON: &str = "\"><img id=injected src=x onerror=alert(1)>";
pub const OTHER_LEMON: &str = "=SUM(1,2)";
pub const DOTS: &str = "..";
pub const UNIT_COUNT: usize = 33;

/// With a known model, the flags follow from each unit's own count.
pub const MODEL: &str = "
[defaults]
lemon.rule = 'posterior'
deteriorating = false
model = { lambda_conforming = 1.0, lambda_nonconforming = 10.0, beta = 1.0, share = 0.05 }
warranty = { horizon = 4.0, repair_cost = 1.0, replacement_cost = 12.0 }
";

/// JSON Lines for a unit that fails evenly until age 1.
pub fn unit_events(fleet: &str, unit: &str, failures: usize) -> String {
    let ages = (1..=failures).map(|n| ("failure", n as f64 / (failures + 1) as f64));
    let event = |(kind, age)| json!({ "fleet": fleet, "unit": unit, "type": kind, "age": age });
    ages.chain([("usage", 1.0)]).map(|what| format!("{}\n", event(what))).collect()
}

pub fn events() -> String {
    let normal = (3..UNIT_COUNT).map(|n| unit_events(FLEET, &format!("u{n:02}"), n % 3));
    let special = [(LEMON, 14), (OTHER_LEMON, 12), (DOTS, 1)];
    normal.chain(special.map(|(unit, failures)| unit_events(FLEET, unit, failures))).collect()
}

pub struct Site {
    pub daemon: Daemon,
    _database: Database,
}

impl Site {
    pub fn empty() -> Self {
        let database = Database::fresh();
        Self { daemon: Daemon::start(&Settings::on(&database).with(MODEL)), _database: database }
    }

    /// With the fleet flagged, ranked and drawn.
    pub fn filled() -> Self {
        let site = Self::empty();
        site.daemon.post_events(events());
        wait_eq(|| site.flags("").len(), 4);
        site.wait_for_plots(FLEET);
        site
    }

    pub fn wait_for_plots(&self, fleet: &str) {
        wait_until("the fleet's plots", || {
            let page = self.daemon.http.get(&fleet_page(fleet));
            page.status == 200 && !page.body.contains("being computed")
        });
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.daemon.http.origin())
    }

    pub fn flags(&self, query: &str) -> Vec<Value> {
        self.daemon.http.get_json(&format!("/v1/flags?{query}"))["flags"]
            .as_array()
            .unwrap()
            .clone()
    }
}

pub fn fleet_page(fleet: &str) -> String {
    format!("/fleet?name={}", escape(fleet))
}

pub fn unit_page(fleet: &str, unit: &str) -> String {
    format!("/unit?fleet={}&name={}", escape(fleet), escape(unit))
}
