//! Units with their active flags, as the list of fleets and a fleet's page both show them.

use super::links;
use crate::report::html::tables::FlaggedRow;
use crate::store::flags::{FlagFilter, Status, StoredFlag};
use crate::store::{FleetId, Result, Tx};
use crate::web::reads::ACTIVE;

pub async fn read(tx: &mut Tx, fleet: FleetId, units: &[&str]) -> Result<Vec<StoredFlag>> {
    let fleets = [fleet];
    let (fleets, units) = (Some(&fleets[..]), Some(units));
    tx.flags(&FlagFilter { fleets, units, statuses: ACTIVE, ..FlagFilter::default() }).await
}

/// `flags` are of the unit's fleet, and may include other units'.
pub fn row(fleet: &str, unit: &str, flags: &[StoredFlag]) -> FlaggedRow {
    let own = || flags.iter().filter(|stored| stored.unit == unit);
    let is_acknowledged = own().all(|stored| stored.status == Status::Acknowledged);
    let flags = own().map(|stored| &stored.flag).collect();
    FlaggedRow::new(links::unit(fleet, unit), flags, is_acknowledged)
}
