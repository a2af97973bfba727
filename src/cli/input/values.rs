//! The values that the options for reading a file take.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;

use crate::event::{Clock, Kind};
use crate::files::date::{self, DateOrder, Written};
use crate::files::number::Decimal;
use crate::files::options::{FallingMeters, Field, HiddenRows, Layout, OrderCost};

type Choices<T, const N: usize> = [(&'static str, T); N];

pub const CLOCKS: Choices<Clock, 2> = [("usage", Clock::Usage), ("calendar", Clock::Calendar)];
pub const HIDDEN_ROWS: Choices<HiddenRows, 2> =
    [("read", HiddenRows::Read), ("skip", HiddenRows::Skip)];
pub const LAYOUTS: Choices<Layout, 4> = [
    ("row-per-event", Layout::RowPerEvent),
    ("row-per-unit", Layout::RowPerUnit),
    ("column-per-unit", Layout::ColumnPerUnit),
    ("column-per-unit-no-ends", Layout::FailuresPerUnit),
];
pub const DECIMALS: Choices<Decimal, 2> = [("point", Decimal::Point), ("comma", Decimal::Comma)];
pub const DATE_ORDERS: Choices<DateOrder, 3> =
    [("dmy", DateOrder::Dmy), ("mdy", DateOrder::Mdy), ("ymd", DateOrder::Ymd)];
pub const FALLING_METERS: Choices<FallingMeters, 2> =
    [("mend", FallingMeters::Mend), ("keep", FallingMeters::Keep)];
pub const ORDER_COSTS: Choices<OrderCost, 2> = [("once", OrderCost::Once), ("sum", OrderCost::Sum)];
/// In hours.
pub const TIME_UNITS: Choices<f64, 4> =
    [("seconds", 1.0 / 3600.0), ("minutes", 1.0 / 60.0), ("hours", 1.0), ("days", 24.0)];

pub fn name_of<T: PartialEq, const N: usize>(
    choices: Choices<T, N>,
    value: Option<T>,
) -> Option<&'static str> {
    choices.into_iter().find(|choice| Some(&choice.1) == value.as_ref()).map(|choice| choice.0)
}

pub fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: Choices<T, N>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|choice| choice.0)).try_map(move |name| {
        choices
            .iter()
            .find(|choice| choice.0 == name)
            .map(|choice| choice.1)
            .ok_or("no such choice")
    })
}

pub fn column(text: &str) -> Result<(Field, String), String> {
    let (name, header) = text.split_once('=').ok_or("expected FIELD=HEADER, as in age=Odometer")?;
    let field = Field::ALL.into_iter().find(|field| field.name().eq_ignore_ascii_case(name.trim()));
    let unknown = || format!("the fields are {}", Field::ALL.map(Field::name).join(", "));
    Ok((field.ok_or_else(unknown)?, header.trim().into()))
}

pub fn type_value(text: &str) -> Result<(String, Kind), String> {
    let (value, name) = text.rsplit_once('=').ok_or("expected V=TYPE, as in Overhaul=usage")?;
    let unknown = || format!("the types are {}", Kind::ALL.map(Kind::name).join(", "));
    Ok((value.trim().into(), Kind::named(name.trim()).ok_or_else(unknown)?))
}

pub fn age(text: &str) -> Result<f64, &'static str> {
    let age = text.parse().ok().filter(|age: &f64| age.is_finite() && *age > 0.0);
    age.ok_or("expected a number above 0")
}

/// A date that means the same in every order of day and month that can read it.
pub fn moment(text: &str) -> Result<Written, &'static str> {
    let mut readings = date::readings(text).into_iter().flatten();
    let first = readings.next().filter(|first| readings.all(|other| other == *first));
    first.ok_or("expected a date such as 2024-01-31 or 2024-01-31T14:30:00Z")
}

pub fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    // Windows' own names for the East Asian code pages, which the Encoding Standard lacks.
    let label = match &*label.to_ascii_lowercase() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        _ => label,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("expected a name such as utf-8, windows-1252, gbk or shift_jis")
}

pub fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character, or \"tab\""),
    }
}
