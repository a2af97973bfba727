//! Zip archives: a workbook, or files that each hold tables.

use std::io::Cursor;

use zip::{CompressionMethod, ZipArchive};

use super::budget::Budget;
use super::choice::Member;
use super::guard::{caught, damaged};
use super::{Opener, foreign, packed, sheets};
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::grid::{Grid, MOST_ROWS, too_many_rows};
use crate::files::remarks::listed;

const MOST_FILES: usize = 10_000;
/// Files with these endings hold no table, and come along with exports.
const NO_TABLES: [&str; 12] =
    ["pdf", "png", "jpg", "jpeg", "gif", "svg", "css", "js", "doc", "docx", "xsd", "ini"];
/// Files with these endings may hold a sheet that is asked for.
const WITH_SHEETS: [&str; 7] = ["xlsx", "xlsm", "xlsb", "xls", "ods", "zip", "xml"];

pub struct Archive<'a> {
    pub zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The path of each entry, by its index.
    pub paths: Vec<String>,
}

impl<'a> Archive<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, Invalid> {
        let unreadable = |error| damaged("zip or xlsx", error);
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
        if zip.len() > MOST_FILES {
            return Err(Invalid(format!("the archive is over the limit of {MOST_FILES} files")));
        }
        let count = zip.len();
        let path = |index| {
            let entry = zip.by_index_raw(index).map_err(unreadable)?;
            Ok(String::from_utf8_lossy(entry.name_raw()).replace('\\', "/"))
        };
        let paths = (0..count).map(path).collect::<Result<_, Invalid>>()?;
        Ok(Self { zip, paths })
    }

    pub fn find(&self, path: &str) -> Option<usize> {
        self.paths.iter().position(|other| other.eq_ignore_ascii_case(path))
    }

    pub fn unpack(&mut self, index: usize, budget: &mut Budget) -> Result<Vec<u8>, Invalid> {
        let entry = self.zip.by_index_raw(index).map_err(|error| damaged("zip", error))?;
        if entry.encrypted() {
            return Err(Invalid(foreign::PASSWORD.into()));
        }
        if ![CompressionMethod::STORE, CompressionMethod::DEFLATE].contains(&entry.compression()) {
            return Err(Invalid(
                "the file is packed by a method other than Deflate; unpack it".into(),
            ));
        }
        // A size that is too large is refused at once. One that is too small may be false.
        { *budget }.spend(entry.size().try_into().unwrap_or(usize::MAX))?;
        drop(entry);
        packed::unpack("zip", budget, |keep| keep(&mut self.zip.by_index(index)?))
    }

    /// An XML part of a workbook.
    pub fn text(&mut self, path: &str, budget: &mut Budget) -> Result<Option<String>, Invalid> {
        let Some(index) = self.find(path) else { return Ok(None) };
        let text = String::from_utf8(self.unpack(index, budget)?);
        Ok(Some(text.unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())))
    }
}

pub fn read(bytes: &[u8], opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    let mut archive = Archive::open(bytes)?;
    let has = |path| archive.find(path).is_some();
    if has("word/document.xml") || has("ppt/presentation.xml") {
        Err(Invalid("the file is a Word or PowerPoint document; copy its table to a sheet".into()))
    } else if has("Index/Document.iwa") {
        Err(Invalid("the file is an Apple Numbers document; export it as xlsx or CSV".into()))
    } else if has("xl/workbook.bin") {
        caught("xlsb", || sheets::xlsb::read(bytes, &mut archive, opener))
    } else if has("xl/workbook.xml") || has("_rels/.rels") {
        caught("xlsx", || sheets::xlsx::read(bytes, &mut archive, opener))
    } else if has("mimetype") && (has("content.xml") || has("encrypted-package")) {
        sheets::ods::read(&mut archive, opener)
    } else {
        opener.inside(|opener| read_files(&mut archive, opener))
    }
}

fn read_files(archive: &mut Archive, opener: &mut Opener) -> Result<Vec<Grid>, Invalid> {
    let (mut grids, mut passed_over, mut rows) = (Vec::new(), Vec::new(), 0);
    let paths = archive.paths.clone();
    let files: Vec<_> = paths.iter().enumerate().filter(|(_, path)| !is_clutter(path)).collect();
    for &(index, name) in &files {
        let ending = name.rsplit('.').next().unwrap_or_default().to_lowercase();
        if files.len() > 1 && (NO_TABLES.contains(&&*ending) || is_readme(name)) {
            passed_over.push(name);
            continue;
        }
        let is_taken = opener.choice.takes(name, true);
        if !is_taken && !WITH_SHEETS.contains(&&*ending) {
            continue;
        }
        let (path, met) = (opener.choice.path(name), opener.choice.times_met);
        let read = read_file(archive, index, Member { path: path.clone(), is_taken }, opener);
        let found = match read {
            Ok(found) => found,
            // It was only searched for a sheet, and showed none that is wanted.
            Err(_) if !is_taken && opener.choice.times_met == met => continue,
            Err(Invalid(cause)) => {
                let others = if files.len() > 1 { " (--sheet chooses other files)" } else { "" };
                return Err(Invalid(format!("in {}{others}: {cause}", quoted(name))));
            }
        };
        for mut grid in found.into_iter().filter(|grid| is_taken || grid.name.is_some()) {
            rows += grid.rows().len();
            grid.name.get_or_insert_with(|| path.clone());
            grids.push(grid);
        }
        if rows > MOST_ROWS {
            return Err(too_many_rows());
        }
    }
    if files.len() == passed_over.len() {
        return Err(Invalid(format!(
            "the archive holds no table; its files: {}",
            listed(passed_over)
        )));
    }
    if !passed_over.is_empty() {
        opener.remarks.notes.push(format!("passed over {} in the archive", listed(passed_over)));
    }
    Ok(grids)
}

fn read_file(
    archive: &mut Archive,
    index: usize,
    member: Member,
    opener: &mut Opener,
) -> Result<Vec<Grid>, Invalid> {
    let bytes = archive.unpack(index, &mut opener.budget)?;
    let (name, earlier) = (quoted(&archive.paths[index]), opener.remarks.warnings.len());
    let outer = opener.choice.member.replace(member);
    let grids = opener.read(&bytes);
    opener.choice.member = outer;
    for warning in &mut opener.remarks.warnings[earlier..] {
        *warning = format!("in {name}: {warning}");
    }
    grids
}

/// Folders, and what file managers, Office and Spark leave beside the files.
fn is_clutter(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    let is_hidden = |part: &str| part == "__MACOSX" || (part.starts_with('.') && part.len() > 2);
    path.split('/').any(is_hidden)
        || name.starts_with("~$")
        || ["", "Thumbs.db", "_SUCCESS"].contains(&name)
}

fn is_readme(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    ["readme", "license", "licence"].contains(&name.split('.').next().unwrap_or_default())
}
