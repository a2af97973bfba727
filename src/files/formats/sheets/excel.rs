//! What Excel's three formats share.

use std::borrow::Cow;

use calamine::{DataRef, ExcelDateTime, SheetType, SheetVisible};

use crate::files::formats::Opener;
use crate::files::grid::Form;

/// The names of the worksheets that are to be read.
pub fn chosen(sheets: &[calamine::Sheet], opener: &mut Opener) -> Vec<String> {
    let worksheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    worksheets
        .filter(|sheet| opener.choice.takes(&sheet.name, sheet.visible == SheetVisible::Visible))
        .map(|sheet| sheet.name.clone())
        .collect()
}

pub fn is_zero(value: &DataRef) -> bool {
    match value {
        DataRef::Int(number) => *number == 0,
        DataRef::Float(number) => *number == 0.0,
        DataRef::DateTime(moment) => moment.as_f64() == 0.0,
        _ => false,
    }
}

pub fn content<'a>(value: &'a DataRef) -> (Cow<'a, str>, Form) {
    match value {
        DataRef::Empty => ("".into(), Form::Typed),
        DataRef::SharedString(text) => ((*text).into(), Form::Typed),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            (text.into(), Form::Typed)
        }
        DataRef::Int(number) => (number.to_string().into(), Form::Numeral),
        DataRef::Float(number) => (number.to_string().into(), Form::Numeral),
        // A cell shown as [h]:mm is stored in days and meant in hours.
        DataRef::DateTime(span) if span.is_duration() => {
            ((span.as_f64() * 24.0).to_string().into(), Form::Numeral)
        }
        DataRef::DateTime(moment) => (written(moment).into(), Form::Typed),
        DataRef::Bool(truth) => (truth.to_string().into(), Form::Typed),
        DataRef::Error(error) => (error.to_string().into(), Form::Typed),
    }
}

fn written(moment: &ExcelDateTime) -> String {
    const YEAR_10000: f64 = 2_958_466.0;
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let time = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
    match moment.as_f64() {
        0.0..1.0 => time,
        1.0..YEAR_10000 => format!("{year:04}-{month:02}-{day:02}T{time}"),
        // What Excel shows for a date out of its range.
        _ => "#####".into(),
    }
}
