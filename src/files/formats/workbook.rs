//! Excel workbooks, read cell by cell so that a sheet's declared size costs nothing.

use std::fmt::Display;
use std::io::{Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use crate::event::draft::Invalid;
use crate::event::limits::{self, quoted};
use crate::files::grid::{Form, Grid, Source};
use crate::files::remarks::{listed, oversized};

const MIB: usize = 1 << 20;
/// Room for Excel's 1,048,576 rows with about ten columns.
const MOST_UNPACKED: usize = 512 * MIB;
/// Real workbooks unpack to between 5 and 40 times their size, and deflate can reach 1,000.
const MOST_EXPANSION: usize = 100;
const ALWAYS_ALLOWED: usize = 16 * MIB;
/// The parts that calamine holds whole, where a tag of a few bytes becomes a far larger value,
/// with the most tags that each may have.
const HELD_PARTS: [(&str, usize); 4] = [
    ("sharedstrings.xml", 16_000_000),
    ("styles.xml", 500_000),
    ("workbook.xml", 500_000),
    (".rels", 500_000),
];

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The sheets that are named, or else the visible ones.
pub fn read(bytes: &[u8], wanted: &[String]) -> Result<Vec<Grid>, Invalid> {
    let allowance = bytes.len().saturating_mul(MOST_EXPANSION).clamp(ALWAYS_ALLOWED, MOST_UNPACKED);
    check_unpacking(bytes, allowance)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let mut budget = Budget { allowance, spent: 0 };
    let mut names = Vec::new();
    for wanted in wanted {
        let named = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        let Some(sheet) = named else {
            let names = listed(sheets.iter().map(|sheet| &sheet.name));
            return Err(Invalid(format!(
                "no sheet is named {}; there are {names}",
                quoted(wanted)
            )));
        };
        names.push(&sheet.name);
    }
    if wanted.is_empty() {
        let visible = sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
        names.extend(visible.map(|sheet| &sheet.name));
    }
    let read = |name: &String| {
        // Sheets may share one part, so each is charged at least a fixed sum.
        budget.spend(ALWAYS_ALLOWED / 256)?;
        read_sheet(&mut workbook, name, &mut budget)
    };
    names.into_iter().map(read).collect()
}

fn unreadable(error: impl Display) -> Invalid {
    let cause = quoted(&error.to_string());
    Invalid(format!("the file is a zip archive but not a readable xlsx workbook: {cause}"))
}

struct Budget {
    allowance: usize,
    spent: usize,
}

impl Budget {
    fn spend(&mut self, bytes: usize) -> Result<(), Invalid> {
        self.spent = self.spent.saturating_add(bytes);
        if self.spent <= self.allowance {
            return Ok(());
        }
        Err(Invalid(format!(
            "the workbook unpacks to more than the limit of {} MiB for a file of its size; save \
             the sheet as CSV",
            self.allowance / MIB
        )))
    }
}

/// Unpacks every part into nothing, because the sizes that an archive declares may be false.
fn check_unpacking(bytes: &[u8], allowance: usize) -> Result<(), Invalid> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let declared = archive.decompressed_size().unwrap_or(0);
    Budget { allowance, spent: 0 }.spend(declared.try_into().unwrap_or(usize::MAX))?;
    let mut budget = Budget { allowance, spent: 0 };
    let mut buffer = vec![0; 1 << 16];
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(unreadable)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let held = HELD_PARTS.into_iter().find(|(ending, _)| name.ends_with(ending));
        let mut tags = 0;
        while let length @ 1.. = part.read(&mut buffer).map_err(unreadable)? {
            budget.spend(length)?;
            let Some((ending, most)) = held else { continue };
            tags += buffer[..length].iter().filter(|&&byte| byte == b'<').count();
            if tags > most {
                return Err(Invalid(format!(
                    "the workbook's {ending} is over the limit of {most} tags; save the sheet as CSV"
                )));
            }
        }
    }
    Ok(())
}

fn read_sheet(workbook: &mut Workbook, name: &str, budget: &mut Budget) -> Result<Grid, Invalid> {
    let mut grid = Grid::new(Source::Sheet);
    grid.name = Some(name.into());
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut line, mut row_start) = (0, 0);
    let end_row = |grid: &mut Grid, line, row_start: usize| match grid.text_bytes() - row_start {
        bytes if bytes > limits::EVENT_BYTES => grid.fail_row(line, oversized(bytes)),
        _ => grid.end_row(line, 0),
    };
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        if row as usize + 1 != line {
            end_row(&mut grid, line, row_start);
            (line, row_start) = (row as usize + 1, grid.text_bytes());
        }
        let (text, form) = content(cell.get_value());
        // One long shared string can be repeated in any number of cells.
        budget.spend(text.len() + 1)?;
        grid.push(column, &text, form);
    }
    end_row(&mut grid, line, row_start);
    Ok(grid)
}

fn content<'a>(value: &'a DataRef) -> (std::borrow::Cow<'a, str>, Form) {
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
