//! `lemonwatch inspect`: how a file is read, and what is still in doubt.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::input::Input;
use super::settings::Settings;
use crate::event::Event;
use crate::event::limits::quoted;
use crate::files::account::{Account, Role};
use crate::files::{Remarks, Table};
use crate::wording::counted;

const SHOWN_EVENTS: usize = 8;
const EXAMPLES: &str = "\
Examples:
  lemonwatch inspect orders.xlsx --roster assets.csv
  lemonwatch inspect orders.xlsx --roster assets.csv --failure-value CM --save-reading cmms.toml
  lemonwatch analyze orders.xlsx --reading cmms.toml";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Settings, for the fleets' clocks
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let catalog = Settings::read(args.config.as_deref())?.fleets;
    let mut remarks = Remarks { questions: Some(Vec::new()), ..Remarks::default() };
    let table = args.input.read(&args.input.options()?, &catalog, &mut remarks);
    let mut questions = remarks.questions.take().unwrap_or_default();
    let table = match table {
        Ok(table) => Some(table),
        Err(cause) if remarks.account.rows == 0 && questions.is_empty() => return Err(cause),
        Err(cause) => {
            questions.push(cause.root_cause().to_string());
            None
        }
    };
    // What rests on a guess is not settled.
    if !questions.is_empty() {
        remarks.account.settled = Default::default();
    }
    let saved = args.input.save(&remarks)?;
    let out = &mut BufWriter::new(io::stdout().lock());
    write_roles("Columns", &remarks.account.columns, out)?;
    write_roles("Columns of the roster", &remarks.account.roster_columns, out)?;
    let guess = if questions.is_empty() { "" } else { ", by a guess at the open questions" };
    if let Some(table) = &table {
        write_rows(&remarks.account, table, guess, out)?;
        write_events(table, out)?;
    }
    write_list("Notes", &remarks.notes, out)?;
    write_list("Doubts, which do not stop the reading", &remarks.warnings, out)?;
    write_list("Open questions, which stop it", &questions, out)?;
    if questions.is_empty() {
        writeln!(out, "No open questions.")?;
    }
    if let Some(path) = saved {
        writeln!(out, "Saved the reading in {}; give it with --reading.", path.display())?;
    }
    Ok(out.flush()?)
}

fn write_roles(title: &str, roles: &[Role], out: &mut impl Write) -> io::Result<()> {
    if roles.is_empty() {
        return Ok(());
    }
    let row = |role: &Role| {
        let values: Vec<_> = role.first_values.iter().map(|value| quoted(value)).collect();
        vec![quoted(&role.header), role.role.clone(), role.why.clone(), values.join(", ")]
    };
    let header = ["header", "role", "why", "first values"].map(String::from).into();
    write_table(title, [header].into_iter().chain(roles.iter().map(row)).collect(), out)
}

fn write_rows(
    account: &Account,
    table: &Table,
    guess: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    let (mut kept, mut added) = (BTreeMap::new(), BTreeMap::new());
    for (event, line) in table.ledger.events().iter().zip(&table.lines) {
        *if line.is_some() { &mut kept } else { &mut added }.entry(event.kind).or_insert(0) += 1;
    }
    let line = |count: usize, what: String| vec![format!("{count:>9}"), what];
    let mut lines = vec![line(account.rows, "in all".into())];
    lines.extend(kept.iter().map(|(kind, &count)| line(count, format!("kept as {}", kind.name()))));
    for (cause, (count, first)) in &account.left_out {
        lines.push(line(*count, format!("left out: {cause}; the first is {first}")));
    }
    let left_out: usize = account.left_out.values().map(|(count, _)| count).sum();
    let listing = account.rows.saturating_sub(kept.values().sum::<usize>() + left_out);
    lines.extend((listing > 0).then(|| line(listing, "only list a unit".into())));
    write_table(&format!("Rows{guess}"), lines, out)?;

    let mut fleets: BTreeMap<&str, (HashSet<&str>, u64)> = BTreeMap::new();
    for (event, _) in table.ledger.events().iter().zip(table.ledger.standing()).filter(|e| e.1) {
        let (units, failures) = fleets.entry(&event.fleet).or_default();
        units.insert(&event.unit);
        *failures += u64::from(event.failures());
    }
    let fleet = |(name, (units, failures)): (&&str, &(HashSet<&str>, u64))| {
        let (units, failures) =
            (counted(units.len() as f64, "unit"), counted(*failures as f64, "failure"));
        format!(
            "fleet {}: {units} and {failures}, on a {} clock",
            quoted(name),
            table.clocks[*name].name()
        )
    };
    let mut lines: Vec<_> = fleets.iter().take(SHOWN_EVENTS).map(fleet).collect();
    lines.extend((fleets.len() > SHOWN_EVENTS).then(|| format!("{} fleets in all", fleets.len())));
    let added: Vec<_> =
        added.iter().map(|(kind, count)| format!("{count} {}", kind.name())).collect();
    lines.extend(
        (!added.is_empty())
            .then(|| format!("events with no row of their own: {}", added.join(", "))),
    );
    write_list("Result", &lines, out)
}

fn write_events(table: &Table, out: &mut impl Write) -> io::Result<()> {
    fn shown(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let row = |(position, event): (usize, &Event)| {
        vec![
            shown(table.place(position)),
            quoted(&event.unit),
            event.kind.name().into(),
            shown(event.age),
            shown(event.time),
            shown(event.count),
            shown(event.mode.as_deref().map(quoted)),
            shown(event.cost),
            shown(event.downtime_hours),
        ]
    };
    let header = ["from", "unit", "type", "age", "time", "count", "mode", "cost", "downtime_hours"];
    let mut rows = vec![header.map(String::from).into()];
    rows.extend(table.ledger.events().iter().enumerate().take(SHOWN_EVENTS).map(row));
    for column in (0..header.len()).rev() {
        if rows[1..].iter().all(|row: &Vec<String>| row[column].is_empty()) {
            rows.iter_mut().for_each(|row| drop(row.remove(column)));
        }
    }
    write_table("First events", rows, out)
}

fn write_table(title: &str, rows: Vec<Vec<String>>, out: &mut impl Write) -> io::Result<()> {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:<width$}"));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    write_list(title, &rows.iter().map(line).collect::<Vec<_>>(), out)
}

fn write_list(title: &str, lines: &[String], out: &mut impl Write) -> io::Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    writeln!(out, "{title}")?;
    lines.iter().try_for_each(|line| writeln!(out, "  {line}"))?;
    writeln!(out)
}
