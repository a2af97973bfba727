//! From tables to events: the order in which each matter is settled.

use foldhash::HashSet;

use super::downtime::Downtime;
use super::gather::{self, Gathered, Gatherer, Memory};
use super::grid::Row;
use super::kinds::{Evidence, Kinds};
use super::mapping::{Mapping, ROSTER_FIELDS, Setting};
use super::names::loosely;
use super::options::{FallingMeters, Field, FleetRules, Options};
use super::remarks::Remarks;
use super::roster::Roster;
use super::row::RowReader;
use super::sieve::{self, Planned};
use super::sources::Tables;
use super::stack::Stack;
use super::survey::{self, Survey};
use super::table::Table;
use super::vocabulary::{self, hints};
use super::{conventions, exposure, filter, meters, orders, plausibility, selection, suggestions};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::event::{Clock, DEFAULT_FLEET};

const UNWANTED: &str = "not wanted by --where";

pub fn read(
    tables: &Tables,
    options: &Options,
    settings: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<Table, Invalid> {
    let (heading, mut rows) = (&tables.events.heading, tables.events.rows());
    let mut listed = tables.roster.as_ref().map(|roster| (roster, roster.rows()));
    if rows.is_empty() {
        return Err(no_events());
    }
    let (own, of_roster) =
        split_options(options, tables, &rows, listed.as_ref().map(|l| &l.1[..]))?;
    let (options, of_roster) = (&own, &of_roster);
    let removed = filter::apply(&options.conditions, heading, &mut rows, remarks)?;
    removed.iter().for_each(|row| remarks.account.leave_out(UNWANTED, row.place()));
    let unlisted = match &mut listed {
        Some((stack, rows)) => filter::apply(&of_roster.conditions, &stack.heading, rows, remarks)?,
        None => Vec::new(),
    };

    let setting = Setting {
        clock: settings(options.fleet.as_deref().unwrap_or(DEFAULT_FLEET)).clock,
        has_roster: listed.is_some(),
        roster_has_meters: listed
            .as_ref()
            .is_some_and(|l| Mapping::has_meters(&l.0.heading, options)),
    };
    let (mut mapping, survey) = Mapping::choose(heading, &rows, options, setting, remarks)?;
    let first_note = remarks.notes.len();
    sieve::drop_cancelled(&mut mapping, &mut rows, options, remarks);
    sieve::drop_idle(&mapping, &mut rows, remarks);
    tell_columns(&mapping, &tables.events, (&rows, &survey), first_note, remarks)?;
    let between = holds_gaps(&mapping, options, remarks)?;
    let roster_dates = listed.as_ref().map(|(stack, rows)| (&stack.heading, &rows[..]));
    let order = conventions::date_order(&mapping, &rows, roster_dates, options, remarks)?;
    let mut reader = RowReader::new(&mapping, &rows, order, options, remarks)?;
    let ruler = reader.ruler(&mapping, &survey.rows, between);
    let evidence = Evidence { mapping: &mapping, rows: &rows, survey: &survey, ruler };
    reader.kinds = Kinds::learn(&evidence, options, remarks)?;
    reader.planned = Planned::learn(&evidence, heading, &reader.kinds, options, remarks)?;
    reader.downtime = Downtime::learn(&mapping, heading, &rows, options, remarks);
    if reader.planned.columns().next().is_some() {
        reader
            .planned
            .columns()
            .for_each(|column| mapping.explain(column, "it marks planned work"));
        remarks.account.columns = mapping.roles(heading, &rows);
    }

    let has_exposure = setting.has_roster || mapping.of(Field::EndAge).is_some();
    let left = selection::removed_units(&reader, (&rows, &removed), has_exposure, remarks);
    let mut roster = None;
    if let Some((stack, listed)) = &listed {
        let events = (&mapping, &reader, &tables.events, &mut rows);
        let mut own = read_roster(stack, (listed, &unlisted), events, of_roster, remarks)?;
        if of_roster.conditions.is_empty() && !left.is_empty() {
            own.leave_out(&left);
            remarks.warnings.push(
                "--where picks whole units by a column that the roster lacks, so all its units \
                 without events are kept; give the roster that column"
                    .into(),
            );
        }
        reader.fleets = own.fleets();
        roster = Some(own);
    }
    if !removed.is_empty() || !unlisted.is_empty() {
        let count = remarks.account.count(UNWANTED);
        remarks.notes.push(format!("rows that --where leaves out: {count}"));
    }
    gather(&mapping, &reader, &rows, roster, between, (options, settings), remarks)
}

fn no_events() -> Invalid {
    Invalid("the file has no events".into())
}

/// The options for the events and for the roster, each with the attributes and conditions that
/// its columns bear.
fn split_options(
    options: &Options,
    tables: &Tables,
    rows: &[Row],
    listed: Option<&[Row]>,
) -> Result<(Options, Options), Invalid> {
    let (mut own, mut of_roster) = (options.clone(), options.clone());
    let roster = tables.roster.as_ref().map(|roster| &roster.heading);
    let in_roster = |name: &String| roster.is_some_and(|heading| heading.named(name).is_ok());
    (of_roster.attributes, own.attributes) =
        options.attributes.iter().cloned().partition(in_roster);
    (own.conditions, of_roster.conditions) =
        selection::split(&options.conditions, (&tables.events.heading, rows), roster.zip(listed));
    // A column that only the roster has needs no option of its own.
    let is_listed = |(field, name): &mut (Field, String)| {
        ROSTER_FIELDS.contains(field)
            && *field != Field::Unit
            && in_roster(name)
            && tables.events.heading.named(name).is_err()
    };
    of_roster.roster_columns.extend(own.columns.extract_if(.., is_listed));
    own.roster_columns.clone_from(&of_roster.roster_columns);
    of_roster.columns.clone_from(&of_roster.roster_columns);
    if roster.is_none() && !options.roster_columns.is_empty() {
        return Err(Invalid("--roster-column needs a roster; name it with --roster".into()));
    }
    for name in &options.required {
        tables
            .events
            .heading
            .named(name)
            .map_err(|cause| Invalid(format!("--require: {cause}")))?;
    }
    for name in options.ignored.iter().filter(|name| !in_roster(name)) {
        tables.events.heading.named(name).map_err(|cause| Invalid(format!("--ignore: {cause}")))?;
    }
    Ok((own, of_roster))
}

fn tell_columns(
    mapping: &Mapping,
    stack: &Stack,
    (rows, survey): (&[Row], &Survey),
    first_note: usize,
    remarks: &mut Remarks,
) -> Result<(), Invalid> {
    let heading = &stack.heading;
    let attributes = suggestions::of_attributes(mapping.unread(), &survey.units);
    let extras = mapping.suggest_extras(heading, rows).unwrap_or_default();
    remarks
        .notes
        .insert(first_note, format!("columns: {}{attributes}{extras}", mapping.describe()));
    remarks.account.columns = mapping.roles(heading, rows);
    remarks.account.settled.columns = mapping.settled(heading);
    if mapping.of(Field::Unit).or(mapping.of(Field::Target)).is_none() {
        remarks.warnings.push("no column names a unit, so all rows are read as one unit's".into());
    }
    let needed = [Field::Type, Field::Age, Field::Time].into_iter().filter_map(|f| mapping.of(f));
    needed.chain(mapping.naming()).try_for_each(|column| stack.check_all_have(column))?;
    plausibility::check_formulas(mapping, rows)
}

/// Whether the ages are times between failures.
fn holds_gaps(
    mapping: &Mapping,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<bool, Invalid> {
    match mapping.of(Field::Age) {
        None if options.between => Err(Invalid(
            "--between needs a column of ages; name it with --column age=HEADER".into(),
        )),
        Some(ages) if !options.between && vocabulary::names_gaps(ages.name) => {
            remarks.notes.push(format!("{} is read as times between failures", quoted(ages.name)));
            Ok(true)
        }
        _ => Ok(options.between),
    }
}

/// Reads the roster's rows, and drops the events of the units that `--where` took from it.
fn read_roster<'a>(
    stack: &'a Stack,
    (listed, unlisted): (&[Row<'a>], &[Row<'a>]),
    (events, events_reader, events_stack, rows): (&Mapping, &RowReader, &Stack, &mut Vec<Row>),
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Roster<'a>, Invalid> {
    let heading = &stack.heading;
    let name_of = |reader: &RowReader, row: Row| reader.unit_of(row).map(|unit| loosely(&unit));
    let names: HashSet<_> = rows.iter().filter_map(|&row| name_of(events_reader, row)).collect();
    let in_roster = |cause: Invalid| Invalid(format!("in the roster, {cause}"));
    let all = stack.rows();
    let mapping =
        Mapping::of_roster(heading, &all, &names, events, options, remarks).map_err(in_roster)?;
    let units: Vec<_> = survey::spread(listed).into_iter().map(|row| vec![row]).collect();
    let attributes = suggestions::of_attributes(mapping.unread(), &units);
    remarks.notes.push(format!("columns of the roster: {}{attributes}", mapping.describe()));
    remarks.account.roster_columns = mapping.roles(heading, listed);
    remarks.account.settled.roster_columns = mapping.settled(heading);
    plausibility::check_formulas(&mapping, listed)?;
    let (proven, beside) =
        (remarks.account.settled.decimal, Some((&events_stack.heading, &rows[..])));
    let order = conventions::date_order(&mapping, listed, beside, options, remarks)?;
    let reader = RowReader::new(&mapping, listed, order, options, remarks)?;
    remarks.account.settled.decimal =
        proven.filter(|_| remarks.account.settled.decimal.is_none_or(|own| Some(own) == proven));

    let unwanted: HashSet<_> = unlisted.iter().filter_map(|&row| name_of(&reader, row)).collect();
    let wanted: HashSet<_> = listed.iter().filter_map(|&row| name_of(&reader, row)).collect();
    let is_unwanted = |row: &mut Row| {
        !unwanted.is_empty()
            && name_of(events_reader, *row)
                .is_some_and(|n| unwanted.contains(&n) && !wanted.contains(&n))
    };
    rows.extract_if(.., is_unwanted)
        .for_each(|row| remarks.account.leave_out(UNWANTED, row.place()));
    Roster::read(&mapping, &reader, listed, options, remarks)
}

fn gather(
    mapping: &Mapping,
    reader: &RowReader,
    rows: &[Row],
    roster: Option<Roster>,
    between: bool,
    (options, settings): (&Options, &dyn Fn(&str) -> FleetRules),
    remarks: &mut Remarks,
) -> Result<Table, Invalid> {
    let has_dates = mapping.of(Field::Time).or(mapping.of(Field::InService)).is_some();
    let open_clock = has_dates && options.clock.is_none();
    let dated = if open_clock { gather::dated_fleets(reader, rows) } else { Default::default() };
    let are_all_dated = !dated.is_empty() && dated.values().all(|&is_dated| is_dated);
    let rules = |fleet: &str| {
        let rules = settings(fleet);
        let is_dated = dated.get(fleet).copied().unwrap_or(are_all_dated);
        let clock = if is_dated { Clock::Calendar } else { options.clock.unwrap_or(rules.clock) };
        FleetRules { clock, ..rules }
    };
    let mut gatherer = Gatherer {
        rules: &rules,
        options,
        between,
        is_native: mapping.is_native,
        has_orders: mapping.of(Field::Order).is_some(),
        runs_on: mapping.of(Field::EndAge).is_some_and(|ages| hints::names_present(ages.name)),
        gathered: Gathered::default(),
        memory: Memory::default(),
    };
    gatherer.gathered.orders.is_sure = options.names(Field::Order);
    gatherer.add_rows(reader, rows, remarks)?;
    let Gathered { mut table, mut units, orders, readings, counted_ends, has_later_failures } =
        gatherer.gathered;
    orders.finish(
        mapping.of(Field::Order).map(|column| column.name),
        options.order_cost,
        &mut table,
        remarks,
    );
    orders::clear_credits(&mut table, remarks);
    let answer = options.falling_meters.or(mapping.is_native.then_some(FallingMeters::Warn));
    let offsets = meters::check(readings, answer, &mut table, remarks)?;
    for (key, unit) in &mut units.0 {
        unit.facts.end_age = unit.facts.end_age.map(|age| age + offsets.get(key).unwrap_or(&0.0));
    }
    plausibility::check_names(table.ledger.events(), remarks);
    plausibility::check_renewals(table.ledger.events(), remarks);
    if !between && mapping.witness.is_none() {
        let has_units = mapping.of(Field::Unit).is_some();
        plausibility::check_order(table.ledger.events(), has_units, remarks)?;
    }
    if table.lines.is_empty() && units.0.is_empty() {
        return Err(no_events());
    }
    if let Some(roster) = roster {
        roster.join(&table, &mut units, &offsets, options, remarks)?;
    }
    plausibility::check_facts(&units, has_later_failures, &rules, remarks)?;
    exposure::complete(&mut table, &units, &counted_ends, options, &rules, remarks)?;
    if table.lines.is_empty() { Err(no_events()) } else { Ok(table) }
}
