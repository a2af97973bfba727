//! A saved reading: the options for a kind of export, as TOML whose keys are their names.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use clap::{CommandFactory, Parser};
use indexmap::IndexSet;
use toml::{Table, Value};

use super::answers::Answers;
use super::values::*;
use crate::event::limits::quoted;
use crate::files::account::Settled;
use crate::files::date::Written;
use crate::files::options::Field;

const PREFACE: &str =
    "# How lemonwatch reads one kind of export. Give it with --reading; each key is an option.\n";

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Saved {
    #[command(flatten)]
    answers: Answers,
}

pub fn read(path: &Path) -> anyhow::Result<Answers> {
    let name = path.display();
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {name}"))?;
    let mut answers = parse(&text).with_context(|| format!("bad reading in {name}"))?;
    answers.roster = answers.roster.map(|roster| path.with_file_name(roster));
    Ok(answers)
}

fn parse(text: &str) -> anyhow::Result<Answers> {
    let table: Table = text.trim_start_matches('\u{feff}').parse()?;
    let mut arguments = Vec::new();
    for (key, value) in &table {
        let flag = key.replace('_', "-");
        if Saved::command().get_arguments().all(|known| known.get_long() != Some(&flag)) {
            bail!("{} is no option for reading a file", quoted(key));
        }
        let plain = |value: &Value| match value {
            Value::String(text) => Ok(text.clone()),
            Value::Array(_) | Value::Table(_) => {
                Err(anyhow!("{} is nested too deeply", quoted(key)))
            }
            other => Ok(other.to_string()),
        };
        let values: anyhow::Result<Vec<_>> = match value {
            Value::Boolean(is_set) => {
                arguments.extend(is_set.then(|| format!("--{flag}")));
                continue;
            }
            Value::Array(values) => values.iter().map(plain).collect(),
            Value::Table(pairs) => {
                pairs.iter().map(|(k, v)| Ok(format!("{k}={}", plain(v)?))).collect()
            }
            value => plain(value).map(|value| vec![value]),
        };
        arguments.extend(values?.into_iter().map(|value| format!("--{flag}={value}")));
    }
    let first_line = |error: clap::Error| {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        anyhow!(cause.split_whitespace().collect::<Vec<_>>().join(" "))
    };
    Ok(Saved::try_parse_from(arguments).map_err(first_line)?.answers)
}

/// Writes the answers, with what the file's values settled.
pub fn write(path: &Path, answers: &Answers, settled: &Settled) -> anyhow::Result<()> {
    let distinct =
        |names: &[String]| names.iter().cloned().collect::<IndexSet<_>>().into_iter().collect();
    let shown = Answers {
        column: settled.columns.clone(),
        roster_column: settled.roster_columns.clone(),
        type_value: settled.type_values.clone(),
        date_order: settled.date_order,
        order_cost: settled.order_cost,
        require: distinct(&settled.required),
        fill_down: distinct(&settled.fill_down),
        decimal: settled.decimal,
        ..Answers::default()
    };
    let mut answers = answers.clone().over(shown);
    answers.roster = answers.roster.map(|roster| seen_from(path, roster));
    let text = format!("{PREFACE}{}", table(&answers));
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// A roster beside the reading, or below it, moves with it.
fn seen_from(reading: &Path, roster: PathBuf) -> PathBuf {
    let Some((reading, whole)) =
        std::path::absolute(reading).ok().zip(std::path::absolute(&roster).ok())
    else {
        return roster;
    };
    let below = reading.parent().and_then(|folder| whole.strip_prefix(folder).ok());
    below.unwrap_or(&whole).into()
}

fn table(answers: &Answers) -> Table {
    fn list<T: ToString>(values: &[T]) -> Option<Value> {
        (!values.is_empty()).then(|| values.iter().map(T::to_string).collect::<Vec<_>>().into())
    }
    let pairs = |pairs: Table| (!pairs.is_empty()).then_some(Value::Table(pairs));
    let columns = |columns: &[(Field, String)]| {
        pairs(
            columns
                .iter()
                .map(|(field, header)| (field.name().into(), header.as_str().into()))
                .collect(),
        )
    };
    let moment = |written: Written| {
        let offset = written.offset.map(|offset| offset.to_string()).unwrap_or_default();
        let has_time = written.time != jiff::civil::Time::midnight() || !offset.is_empty();
        let time = if has_time { format!("T{}{offset}", written.time) } else { String::new() };
        Value::from(format!("{}{time}", written.date))
    };
    let types =
        answers.type_value.iter().rev().map(|(value, kind)| (value.clone(), kind.name().into()));
    let delimiter = |byte| if byte == b'\t' { "tab".into() } else { char::from(byte).to_string() };
    let entries = [
        ("column", columns(&answers.column)),
        ("attribute", list(&answers.attribute)),
        ("ignore", list(&answers.ignore)),
        ("require", list(&answers.require)),
        ("order_cost", name_of(ORDER_COSTS, answers.order_cost).map(Value::from)),
        ("where", list(&answers.conditions)),
        ("planned", list(&answers.planned)),
        ("failure_value", list(&answers.failure_value)),
        ("type_value", pairs(types.collect())),
        ("roster", answers.roster.as_ref().map(|path| path.to_string_lossy().as_ref().into())),
        ("roster_sheet", answers.roster_sheet.as_deref().map(Value::from)),
        ("roster_column", columns(&answers.roster_column)),
        ("records_from", answers.records_from.map(moment)),
        ("falling_meters", name_of(FALLING_METERS, answers.falling_meters).map(Value::from)),
        ("downtime_unit", name_of(TIME_UNITS, answers.downtime_unit).map(Value::from)),
        ("between", answers.between.then_some(true.into())),
        ("end_age", answers.end_age.map(Value::from)),
        ("fleet_size", answers.fleet_size.map(Value::from)),
        ("in_service", answers.in_service.map(moment)),
        ("skip_invalid", answers.skip_invalid.then_some(true.into())),
        ("fleet", answers.fleet.as_deref().map(Value::from)),
        ("clock", name_of(CLOCKS, answers.clock).map(Value::from)),
        ("sheet", list(&answers.sheet)),
        ("hidden_rows", name_of(HIDDEN_ROWS, answers.hidden_rows).map(Value::from)),
        ("layout", name_of(LAYOUTS, answers.layout).map(Value::from)),
        ("fill_down", list(&answers.fill_down)),
        ("encoding", answers.encoding.map(|encoding| encoding.name().into())),
        ("delimiter", answers.delimiter.map(|byte| delimiter(byte).into())),
        ("decimal", name_of(DECIMALS, answers.decimal).map(Value::from)),
        ("date_order", name_of(DATE_ORDERS, answers.date_order).map(Value::from)),
        (
            "time_zone",
            answers.time_zone.as_ref().and_then(|zone| zone.iana_name()).map(Value::from),
        ),
    ];
    entries.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_is_saved_and_read_back() {
        let text = r#"
            attribute = ["Lot"]
            ignore = ["Note"]
            require = ["Status"]
            order_cost = "once"
            where = ["STATUS!=CAN", "Site=a=b"]
            planned = ["Task=*oil*"]
            failure_value = ["-1"]
            roster = "assets.csv"
            roster_sheet = "Assets"
            records_from = "2021-01-01T06:30:00-03:30"
            falling_meters = "mend"
            downtime_unit = "minutes"
            between = true
            end_age = 12.5
            fleet_size = 40
            in_service = "2020-01-31"
            skip_invalid = true
            fleet = "-pumps"
            clock = "calendar"
            sheet = ["2023", "2024"]
            hidden_rows = "skip"
            layout = "row-per-unit"
            fill_down = ["Unit"]
            encoding = "Shift_JIS"
            delimiter = "tab"
            decimal = "comma"
            date_order = "mdy"
            time_zone = "UTC"
            column = { unit = "Site+Tag", cost = "" }
            roster_column = { end_age = "km" }
            type_value = { "*" = "usage", "" = "end", "a=b" = "failure" }
        "#;
        let expected: Table = text.parse().unwrap();
        assert_eq!(table(&parse(text).unwrap()), expected);
        assert_eq!(expected.len(), Saved::command().get_arguments().count());
    }

    #[test]
    fn a_fault_in_a_reading_is_named() {
        let faults = [
            ("colum = 1", "\"colum\" is no option"),
            ("date_order = 'dym'", "dmy, mdy, ymd"),
            ("where = [['a']]", "nested"),
            ("[column]\ncolour = 'x'", "the fields are"),
        ];
        for (text, cause) in faults {
            let error = parse(text).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
