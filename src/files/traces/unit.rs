//! One unit's rows, indexed by every number and moment that their cells could mean.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Mention, spelling};
use crate::event::Event;
use crate::files::date::{self, DateOrder, Written};
use crate::files::number::{self, Decimal};

/// Time zones differ from each other by multiples of this many microseconds,
const ZONE_STEP: i64 = 15 * 60 * 1_000_000;
/// and from UTC by at most this many.
const WIDEST_ZONE: i64 = 56 * ZONE_STEP;
/// Any of this many rows may have made up an order. Of more, only the first ones are tried.
const MOST_COMBINED: usize = 8;
/// An hour in the units in which downtime is written.
const HOUR: [f64; 4] = [1.0, 60.0, 3_600.0, 1.0 / 24.0];

/// Where in a row an event's fields are, and how they were read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Columns {
    fleet: Option<u32>,
    unit: Option<u32>,
    /// With whether the age is the column's running sum, as times between failures give.
    age: Option<(u32, bool)>,
    /// With whether it was read in another zone.
    time: Option<(DateColumns, bool)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct DateColumns {
    date: u32,
    hour: Option<u32>,
    /// A place in [`DateOrder::ALL`].
    order: u8,
}

impl Columns {
    /// Whether a unit, an age and a time all match to the letter, which chance seldom brings about.
    pub fn is_telling(self) -> bool {
        self.unit.is_some() && self.age.is_some() && matches!(self.time, Some((_, false)))
    }
}

/// The rows of one grid that have an age and a time in the same columns.
pub struct Trace<'a> {
    pub grid: u32,
    pub columns: Columns,
    rows: Vec<(&'a Mention<'a>, &'a [Number])>,
    /// In order: their numbers, and the sums that the lines of an order could have.
    amounts: OnceCell<Vec<f64>>,
    texts: OnceCell<HashSet<CompactString>>,
}

struct Number {
    column: u32,
    /// By each of [`Decimal::ALL`].
    values: [Option<f64>; 2],
    running_sum: f64,
}

impl Number {
    /// Each age that it may give, with whether that is the running sum.
    fn ages(&self) -> impl Iterator<Item = (f64, bool)> {
        let [point, comma] = self.values;
        let own = point.into_iter().chain(comma.filter(|_| comma != point));
        own.map(|age| (age, false)).chain([(self.running_sum, true)])
    }
}

pub struct UnitRows<'a> {
    rows: &'a [Mention<'a>],
    numbers: Vec<Number>,
    moments: Vec<(DateColumns, i64)>,
    /// Where each row's numbers and moments begin, and last where all end.
    starts: Vec<[usize; 2]>,
    /// Rows in order of an age's bits, and of [`zone_key`].
    by_age: Vec<(u64, u32)>,
    by_time: Vec<([i64; 2], u32)>,
}

/// Sorts a moment beside those that it could be in other zones.
fn zone_key(moment: i64) -> [i64; 2] {
    [moment.rem_euclid(ZONE_STEP), moment]
}

fn rows_between<K: Ord>(index: &[(K, u32)], low: K, high: K) -> &[(K, u32)] {
    &index[index.partition_point(|one| one.0 < low)..index.partition_point(|one| one.0 <= high)]
}

impl<'a> UnitRows<'a> {
    /// With `dates`, which holds their zone, moments are read too.
    pub(super) fn new(rows: &'a [Mention<'a>], dates: Option<Option<&TimeZone>>) -> Self {
        let (mut numbers, mut moments, mut starts) = (Vec::new(), Vec::new(), vec![[0, 0]]);
        let (mut by_age, mut by_time) = (Vec::new(), Vec::new());
        let mut sums: HashMap<_, f64> = HashMap::default();
        for (place, row) in (0..).zip(rows) {
            let cells =
                row.row.cells().filter(|cell| ![row.fleet, row.unit].contains(&Some(cell.0)));
            let cells = cells.filter(|(_, cell)| cell.text.contains(char::is_numeric));
            for (column, cell) in cells.clone() {
                let amount = number::split_currency(cell).1;
                let values = Decimal::ALL.map(|decimal| number::parse(amount, decimal));
                let Some(value) = values[0].or(values[1]) else { continue };
                let sum = sums.entry((row.grid, row.fleet, row.unit, column)).or_default();
                *sum += value;
                let number = Number { column, values, running_sum: *sum };
                by_age.extend(number.ages().map(|(age, _)| (age.to_bits(), place)));
                numbers.push(number);
            }
            if let Some(zone) = dates {
                let first = moments.len();
                read_moments(cells.map(|(column, cell)| (column, cell.text)), zone, &mut moments);
                let own = moments[first..].chunk_by(|a, b| a.1 == b.1);
                by_time.extend(own.map(|same| (zone_key(same[0].1), place)));
            }
            starts.push([numbers.len(), moments.len()]);
        }
        by_age.sort_unstable();
        by_time.sort_unstable();
        Self { rows, numbers, moments, starts, by_age, by_time }
    }

    /// Every way in which the rows hold both of these.
    pub fn trace(&self, age: Option<f64>, time: Option<Timestamp>) -> Vec<Trace<'_>> {
        let time = time.map(Timestamp::as_microsecond);
        let mut found: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for place in self.candidates(age, time) {
            let (row, from, to) = (&self.rows[place], self.starts[place], self.starts[place + 1]);
            let numbers = &self.numbers[from[0]..to[0]];
            let ages = numbers.iter().flat_map(|number| {
                let equal = number.ages().filter(|own| Some(own.0) == age);
                equal.map(|(_, is_sum)| Some((number.column, is_sum)))
            });
            let times = self.moments[from[1]..to[1]].iter().filter_map(|&(columns, moment)| {
                let shift = time? - moment;
                let is_zone = shift % ZONE_STEP == 0 && shift.abs() <= WIDEST_ZONE;
                is_zone.then_some(Some((columns, shift != 0)))
            });
            for age in ages.chain(age.is_none().then_some(None)) {
                for time in times.clone().chain(time.is_none().then_some(None)) {
                    let columns = Columns { fleet: row.fleet, unit: row.unit, age, time };
                    found.entry((row.grid, columns)).or_default().push((row, numbers));
                }
            }
        }
        let trace = |((grid, columns), rows)| Trace {
            grid,
            columns,
            rows,
            amounts: OnceCell::new(),
            texts: OnceCell::new(),
        };
        found.into_iter().map(trace).collect()
    }

    /// The rows that have the rarer of the two.
    fn candidates(&self, age: Option<f64>, time: Option<i64>) -> Vec<usize> {
        let aged = age.map(|age| rows_between(&self.by_age, age.to_bits(), age.to_bits()));
        let dated = time.map(|time| {
            rows_between(&self.by_time, zone_key(time - WIDEST_ZONE), zone_key(time + WIDEST_ZONE))
        });
        let mut rows: Vec<_> = match (aged, dated) {
            (Some(aged), dated) if dated.is_none_or(|dated| aged.len() <= dated.len()) => {
                aged.iter().map(|one| one.1 as usize).collect()
            }
            (_, dated) => dated.into_iter().flatten().map(|one| one.1 as usize).collect(),
        };
        rows.sort_unstable();
        rows.dedup();
        rows
    }
}

/// Each date in each order that can read it, alone and with each time of day in its row.
fn read_moments<'a>(
    cells: impl Iterator<Item = (u32, &'a str)> + Clone,
    zone: Option<&TimeZone>,
    moments: &mut Vec<(DateColumns, i64)>,
) {
    let hours = cells.clone().filter(|(_, text)| text.contains(':'));
    let hours = Vec::from_iter(hours.filter_map(|(at, text)| Some((at, date::time_of_day(text)?))));
    // "1/2/24" is the shortest, but for a spreadsheet's count of days.
    for (date, text) in cells.filter(|(_, text)| text.len() >= 5) {
        for (order, reading) in (0..).zip(DateOrder::ALL) {
            let Some(day) = date::parse(text, reading) else { continue };
            let joined = hours.iter().map(|&(hour, (time, offset))| {
                (Some(hour), Written { time, offset: offset.or(day.offset), ..day })
            });
            for (hour, written) in [(None, day)].into_iter().chain(joined) {
                let moment = written.in_zone(zone).map(Timestamp::as_microsecond);
                moments.extend(moment.map(|moment| (DateColumns { date, hour, order }, moment)));
            }
        }
    }
}

impl Trace<'_> {
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// Of the first row.
    pub fn line(&self) -> usize {
        self.rows[0].0.row.line()
    }

    /// Whether the rows also hold the event's id, mode, and cost or else downtime.
    pub fn holds_details(&self, event: &Event) -> bool {
        let has_text = |text: &CompactString| self.texts().contains(&spelling(text));
        let above_zero = |amount: Option<f64>| amount.filter(|&amount| amount > 0.0);
        let has_amount = match (above_zero(event.cost), above_zero(event.downtime_hours)) {
            (Some(cost), _) => self.has_amount(cost),
            (None, Some(hours)) => HOUR.iter().any(|hour| self.has_amount(hours * hour)),
            (None, None) => true,
        };
        has_amount && event.id.iter().chain(&event.mode).all(has_text)
    }

    fn texts(&self) -> &HashSet<CompactString> {
        let cells = self.rows.iter().flat_map(|(row, _)| row.row.cells());
        self.texts.get_or_init(|| cells.map(|(_, cell)| spelling(cell.text)).collect())
    }

    fn has_amount(&self, amount: f64) -> bool {
        let (amounts, slack) = (self.amounts.get_or_init(|| self.amounts()), 1e-9 * amount);
        let nearest = amounts.get(amounts.partition_point(|&own| own < amount - slack));
        nearest.is_some_and(|&own| own <= amount + slack)
    }

    fn amounts(&self) -> Vec<f64> {
        let mut columns: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for number in self.rows.iter().flat_map(|row| row.1) {
            for (mark, value) in number.values.into_iter().enumerate() {
                columns.entry((number.column, mark)).or_default().extend(value);
            }
        }
        let mut amounts = Vec::new();
        let is_age = |column| self.columns.age.is_some_and(|age| age.0 == column);
        for (_, values) in columns.into_iter().filter(|((column, _), _)| !is_age(*column)) {
            let mut sums = vec![0.0];
            for &value in &values {
                let first = if values.len() <= MOST_COMBINED { 0 } else { sums.len() - 1 };
                (first..sums.len()).for_each(|place| sums.push(sums[place] + value));
            }
            amounts.extend(sums.into_iter().chain(values).filter(|amount| amount.is_finite()));
        }
        amounts.sort_unstable_by(f64::total_cmp);
        amounts
    }
}
