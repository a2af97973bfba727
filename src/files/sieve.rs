//! The columns beside the type that show a row to be no failure: cancelled orders and planned work.

mod doubts;

use super::column::Column;
use super::filter::{Condition, Test};
use super::grid::Row;
use super::kinds::{self, Evidence, Kinds};
use super::mapping::Mapping;
use super::options::{Field, Options};
use super::remarks::{Remarks, listed};
use super::stack::Heading;
use super::survey::{self, Ruler, Survey};
use super::tally::{MOST_TYPES, Tally};
use super::vocabulary::fold;
use super::vocabulary::hints::{self, Tick};
use super::vocabulary::values::{self, Work};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

const MOST_COLUMNS: usize = 200;
const IDLE: &str = "nothing in the columns that are read";
const CANCELLED: &str = "a cancelled order";

/// Leaves out the orders that a column plainly shows to be cancelled.
pub fn drop_cancelled<'a>(
    mapping: &mut Mapping<'a>,
    rows: &mut Vec<Row<'a>>,
    options: &Options,
    remarks: &mut Remarks,
) {
    if mapping.is_native {
        return;
    }
    let types = mapping.of(Field::Type);
    let is_about_orders = |c: &Column| {
        hints::names_order_status(c.name) || hints::tick(c.name) == Some(Tick::Cancelled)
    };
    let statuses = mapping.spare.iter().copied().filter(is_about_orders).take(MOST_COLUMNS);
    for column in statuses.chain(types).collect::<Vec<_>>() {
        let is_picked = |value: &str| {
            let is_own = |c: &&Condition| !c.is_denied && fold(&c.header) == fold(column.name);
            (Some(column) == types && kinds::chosen(value, options).is_some())
                || options.conditions.iter().filter(is_own).any(|c| c.names(value))
        };
        let Some(tally) = Tally::of(column, rows, MOST_TYPES) else { continue };
        let is_ticked = hints::tick(column.name) == Some(Tick::Cancelled);
        let says_so = |value: &&str| match is_ticked {
            true => values::ticked(value) == Some(true),
            false => values::is_cancelled(value) && !is_picked(value),
        };
        let cancelled: Vec<_> = tally.values().filter(says_so).collect();
        // CAN may be Canada, and a cancelled flight is the effect of a failure.
        let is_state = |value: &str| !cancelled.contains(&value) && values::is_order_state(value);
        let is_plain = is_ticked
            || tally.any(is_state)
            || (Some(column) == types && !cancelled.iter().any(|v| values::is_abbreviation(v)));
        if cancelled.is_empty() || !is_plain {
            continue;
        }
        let before = rows.len();
        for row in rows
            .extract_if(.., |row| row.fault().is_none() && cancelled.contains(&column.text(*row)))
        {
            remarks.account.leave_out(CANCELLED, row.place());
        }
        remarks.notes.push(format!(
            "the column {} holds {tally}; cancelled orders are left out: {}",
            quoted(column.name),
            before - rows.len()
        ));
        if Some(column) != types {
            remarks.account.settled.required.push(column.name.into());
            mapping.explain(column, format!("rows with {} are left out", listed(&cancelled)));
        }
    }
}

/// Leaves out the rows that have nothing in the columns that are read, as an order's parts may.
pub fn drop_idle(mapping: &Mapping, rows: &mut Vec<Row>, remarks: &mut Remarks) {
    let Some(units) = mapping.of(Field::Unit).filter(|_| !mapping.is_native) else { return };
    let is_idle = |row: &mut Row| {
        row.cell(units.index).is_none()
            && row.fault().is_none()
            && mapping.columns.iter().flatten().all(|column| row.cell(column.index).is_none())
    };
    if mapping.spare.is_empty() || rows.iter_mut().all(is_idle) {
        return;
    }
    rows.extract_if(.., is_idle).for_each(|row| remarks.account.leave_out(IDLE, row.place()));
    if let Some((count, first)) = remarks.account.left_out.get(IDLE) {
        remarks.notes.push(format!("rows with {IDLE}, left out: {count}, the first on {first}"));
    }
}

/// The rows that are planned work, whatever their type.
#[derive(Default)]
pub struct Planned<'a> {
    told: Vec<Test<'a>>,
    shown: Vec<(Column<'a>, Vec<&'a str>)>,
}

impl<'a> Planned<'a> {
    pub fn learn(
        evidence: &Evidence<'_, 'a>,
        heading: &'a Heading,
        kinds: &Kinds,
        options: &'a Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let &Evidence { mapping, rows, survey, ruler } = evidence;
        let told = Test::all("--planned", &options.planned, heading)?;
        told.iter().for_each(|test| test.check("--planned", rows, remarks));
        let mut planned = Self { told, shown: Vec::new() };
        let is_answered = |column: &Column| {
            let mut conditions = options.conditions.iter().chain(&options.planned);
            conditions.any(|c| heading.named(&c.header).is_ok_and(|named| named == *column))
                || options.ignored.iter().any(|name| fold(name) == fold(column.name))
        };
        let further = mapping.unread().take(MOST_COLUMNS).chain(mapping.of(Field::Mode));
        let further: Vec<_> = further.filter(|column| !is_answered(column)).collect();
        if further.is_empty() {
            return Ok(planned);
        }
        let is_failure =
            |row: &&Row| kinds.of(**row) == Ok(Kind::Failure) && !planned.covers(**row);
        let mut failures: Vec<_> = rows.iter().filter(is_failure).copied().collect();
        // With no column of types by choice, every row is a failure.
        let is_open =
            !mapping.is_native && !options.columns.contains(&(Field::Type, String::new()));
        for &column in further.iter().filter(|_| is_open) {
            if let Some(values) = plainly_planned(column, &failures, survey, remarks) {
                failures.retain(|&row| !values.contains(&column.text(row)));
                remarks.account.settled.required.push(column.name.into());
                planned.shown.push((column, values));
            }
        }
        let sample = survey::spread(&failures);
        let history = |rows: &Vec<Row<'a>>| {
            let own = rows
                .iter()
                .take(50)
                .filter(|&&row| kinds.of(row) == Ok(Kind::Failure) && !planned.covers(row));
            let mut own: Vec<_> = own.filter_map(|&row| Some((ruler.at(row)?, row))).collect();
            own.sort_by(|a, b| a.0.total_cmp(&b.0));
            own
        };
        let is_timed = is_open && !matches!(ruler, Ruler::Lines);
        let mut histories: Vec<_> =
            survey.units.iter().take(if is_timed { 500 } else { 0 }).map(history).collect();
        for column in further {
            let is_mode = mapping.of(Field::Mode) == Some(column);
            let is_suggested =
                |w: &String| w.starts_with(&format!("{} is not read", quoted(column.name)));
            if !remarks.warnings.iter().any(is_suggested) && (is_open || !is_mode) {
                let has_types = mapping.of(Field::Type).is_some();
                let doubt = doubts::of_words(column, &failures, &sample, has_types, is_open);
                // One schedule shows in several columns, and is told of once.
                let doubt = doubt.or_else(|| {
                    doubts::of_schedule(column, &histories).inspect(|_| histories.clear())
                });
                remarks.warnings.extend(doubt);
            }
        }
        Ok(planned)
    }

    pub fn covers(&self, row: Row) -> bool {
        self.told.iter().any(|test| test.passes(row))
            || self.shown.iter().any(|(column, values)| values.contains(&column.text(row)))
    }

    pub fn columns(&self) -> impl Iterator<Item = Column<'a>> {
        self.told.iter().map(|test| test.column).chain(self.shown.iter().map(|shown| shown.0))
    }
}

/// The values for planned work, in a column that tells it from unplanned work and does nothing else.
fn plainly_planned<'a>(
    column: Column,
    failures: &[Row<'a>],
    survey: &Survey,
    remarks: &mut Remarks,
) -> Option<Vec<&'a str>> {
    let tick = hints::tick(column.name).filter(|t| matches!(t, Tick::Planned | Tick::Unplanned));
    if tick.is_none() && hints::sorts_work(column.name).is_none() {
        return None;
    }
    let tally = Tally::of(column, failures, MOST_TYPES)?;
    let work = |value: &str| match tick.zip(values::ticked(value)) {
        Some((tick, is_ticked)) if is_ticked == (tick == Tick::Planned) => Some(Work::Planned),
        Some(_) => Some(Work::Unplanned),
        None => values::work(value)
            .filter(|&work| work == Work::Unplanned || values::is_surely_planned(value)),
    };
    let planned: Vec<_> = tally.values().filter(|v| work(v) == Some(Work::Planned)).collect();
    let is_plain = tally.all(|value| work(value).is_some())
        && (1..tally.len()).contains(&planned.len())
        && !survey.constancy(column, Ruler::Lines).is_shown_by(8);
    is_plain.then(|| {
        remarks.notes.push(format!(
            "among the repairs, the column {} holds {tally}; {} is planned work, and no failure",
            quoted(column.name),
            listed(&planned)
        ));
        planned
    })
}
