//! The rows of one work order are one failure, and a credit is netted within its order.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::grid::Place;
use super::options::OrderCost;
use super::remarks::{Remarks, argument};
use super::table::Table;
use crate::event::Event;
use crate::event::limits::{self, quoted};

/// Parts and invoices are posted for weeks after a repair. Rows further apart than this, in days or
/// as a share of the age, are taken for separate jobs under a standing order.
const MOST_DAYS: f64 = 90.0;
const MOST_SHARE: f64 = 0.1;
const LINE: &str = "a further line of an order";

/// Whether a cell is an order's number, and no placeholder such as 0 or TBD.
pub fn is_number(text: &str) -> bool {
    text.bytes().any(|byte| matches!(byte, b'1'..=b'9'))
}

/// What an order's lines say of one amount.
#[derive(Debug, Clone, Copy, Default)]
struct Amounts {
    sum: Option<f64>,
    first: Option<f64>,
    count: u32,
    differ: bool,
}

impl Amounts {
    fn of(amount: Option<f64>) -> Self {
        Self { sum: amount, first: amount, count: amount.is_some().into(), differ: false }
    }

    fn add(&mut self, amount: Option<f64>) {
        let Some(amount) = amount else { return };
        self.differ |= *self.first.get_or_insert(amount) != amount;
        *self.sum.get_or_insert(0.0) += amount;
        self.count += 1;
    }

    /// Rounded, so that the order of the lines cannot change the event.
    fn total(self) -> Option<f64> {
        self.sum.map(|sum| if sum.abs() < 1e9 { (sum * 1e6).round() / 1e6 } else { sum })
    }
}

#[derive(Default)]
pub struct Orders<'a> {
    /// From an order and a hash of its unit to its event's position, and its day if one is known.
    known: HashMap<(&'a str, u64), (usize, Option<f64>)>,
    /// The costs and downtimes of the events that have several lines.
    joined: BTreeMap<usize, (Amounts, Amounts)>,
    /// The rows that were too far from their order to join it, and the first of them.
    apart: Option<(usize, String)>,
    /// An option named the column, so an order is one failure however long it stays open.
    pub is_sure: bool,
}

impl<'a> Orders<'a> {
    /// Adds a failure to the earlier one of its order, and says whether there was one.
    pub fn join(
        &mut self,
        order: &'a str,
        (event, day): (&Event, Option<f64>),
        place: Place,
        table: &mut Table,
        remarks: &mut Remarks,
    ) -> bool {
        let key = Self::key(order, event);
        let next = table.lines.len();
        let (position, first_day) = *self.known.entry(key).or_insert((next, day));
        // The ledger counts a repeated id once.
        let is_repeat = |first: &Event| event.id.is_some() && first.id == event.id;
        let Some(first) = table.ledger.events().get(position).filter(|first| !is_repeat(first))
        else {
            return false;
        };
        let is_near = match (day.zip(first_day), event.age.zip(first.age)) {
            (Some((a, b)), _) => (a - b).abs() <= MOST_DAYS,
            (_, Some((a, b))) => (a - b).abs() <= MOST_SHARE * a.max(b),
            _ => true,
        };
        let is_credit = |event: &Event| event.cost.is_some_and(|cost| cost < 0.0);
        if !(is_near || self.is_sure || is_credit(event) || is_credit(first)) {
            self.apart.get_or_insert_with(|| (0, format!("{} on {place}", quoted(order)))).0 += 1;
            self.known.insert(key, (next, day));
            return false;
        }
        self.merge(position, event, place, table, remarks);
        true
    }

    /// Adds a row to the failure above it, if both are of one unit and moment, and says so.
    pub fn resume(
        &mut self,
        above: usize,
        event: &Event,
        place: Place,
        table: &mut Table,
        remarks: &mut Remarks,
    ) -> bool {
        let moment = |e: &Event| (e.fleet.clone(), e.unit.clone(), e.kind, e.age, e.time);
        let is_same = moment(&table.ledger.events()[above]) == moment(event) && event.id.is_none();
        if is_same {
            self.merge(above, event, place, table, remarks);
        }
        is_same
    }

    /// The position of an order's event.
    pub fn position(&self, key: (&'a str, u64)) -> Option<usize> {
        self.known.get(&key).map(|known| known.0)
    }

    fn merge(
        &mut self,
        position: usize,
        event: &Event,
        place: Place,
        table: &mut Table,
        remarks: &mut Remarks,
    ) {
        let first = table.ledger.amend(position);
        let own = || (Amounts::of(first.cost), Amounts::of(first.downtime_hours));
        let (costs, downtimes) = self.joined.entry(position).or_insert_with(own);
        costs.add(event.cost);
        downtimes.add(event.downtime_hours);
        if event.time.is_some_and(|time| first.time.is_none_or(|first| time < first)) {
            (first.time, first.offset) = (event.time, event.offset);
        }
        first.age = first.age.into_iter().chain(event.age).reduce(f64::min);
        first.count = first.count.max(event.count);
        first.mode = first.mode.take().or_else(|| event.mode.clone());
        first.attributes = first.attributes.merged(&event.attributes);
        remarks.account.leave_out(LINE, place);
    }

    pub fn key(order: &'a str, event: &Event) -> (&'a str, u64) {
        (order, FixedState::default().hash_one((&event.fleet, &event.unit)))
    }

    /// Forgets an order whose first line was to stand at `position`, and was not kept.
    pub fn forget(&mut self, key: Option<(&'a str, u64)>, position: usize) {
        if let Some(key) = key.filter(|key| self.known.get(key).is_some_and(|k| k.0 == position)) {
            self.known.remove(&key);
        }
    }

    /// Gives each order its totals.
    pub fn finish(
        self,
        header: Option<&str>,
        told: Option<OrderCost>,
        table: &mut Table,
        remarks: &mut Remarks,
    ) {
        // An export of lines often repeats the order's own cost on each.
        let priced: Vec<_> =
            self.joined.values().map(|own| own.0).filter(|c| c.count > 1).collect();
        let is_repeated = priced.len() >= 3
            && priced.iter().all(|costs| !costs.differ)
            && priced.iter().any(|costs| costs.first != priced[0].first);
        remarks.account.settled.order_cost = is_repeated.then_some(OrderCost::Once);
        let is_repeated = told.map_or(is_repeated, |told| told == OrderCost::Once);
        for (&position, &(costs, downtimes)) in &self.joined {
            let event = table.ledger.amend(position);
            let cost = if is_repeated && !costs.differ { costs.first } else { costs.total() };
            let downtime = if downtimes.differ { downtimes.total() } else { downtimes.first };
            event.cost = cost.map(|cost| cost.min(limits::AMOUNT));
            event.downtime_hours = downtime.map(|hours| hours.min(limits::AMOUNT));
        }
        if !self.joined.is_empty() {
            let costs = match is_repeated {
                true => "each order has one cost on all its rows, which counts once",
                false => "their costs are summed",
            };
            remarks.notes.push(format!(
                "rows that share {} are one failure, and {costs}: {} orders had {} further rows",
                header.map_or("merged cells".into(), quoted),
                self.joined.len(),
                remarks.account.count(LINE)
            ));
        }
        if let Some((count, first)) = self.apart {
            remarks.warnings.push(format!(
                "rows that lie far from the others of their order, and count as failures of their \
                 own: {count}, such as {first}; if an order is always one failure, add --column \
                 order={}, and if never, --column order=",
                argument(header.unwrap_or_default())
            ));
        }
    }
}

/// An event's cost cannot be negative.
pub fn clear_credits(table: &mut Table, remarks: &mut Remarks) {
    let events = table.ledger.events().iter().enumerate();
    let credits = events.filter(|(_, event)| event.cost.is_some_and(f64::is_sign_negative));
    let credits: Vec<_> =
        credits.map(|(position, event)| (position, event.cost < Some(0.0))).collect();
    for &(position, _) in &credits {
        table.ledger.amend(position).cost = Some(0.0);
    }
    let mut below = credits.iter().filter(|credit| credit.1);
    if let Some(place) = below.clone().next().and_then(|first| table.place(first.0)) {
        remarks.notes.push(format!(
            "failures whose net cost is below zero, and counts as no cost: {}, the first on {place}",
            below.by_ref().count()
        ));
    }
}
