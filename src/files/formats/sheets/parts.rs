//! The parts of an xlsx workbook: their sizes, and what calamine does not tell of them.

use std::io::Read;

use foldhash::HashMap;

use super::sheet::Marks;
use super::xml::{self, Node, Tag};
use crate::event::draft::Invalid;
use crate::files::formats::archive::Archive;
use crate::files::formats::budget::Budget;
use crate::files::formats::guard::damaged;

/// The parts that calamine holds whole, where a tag of a few bytes becomes a far larger value,
/// with the most tags that each may have.
const HELD_PARTS: [(&str, usize); 4] = [
    ("sharedstrings.xml", 16_000_000),
    ("styles.xml", 500_000),
    ("workbook.xml", 500_000),
    (".rels", 500_000),
];

/// Unpacks every part into nothing, because the sizes that an archive declares may be false.
pub fn check_unpacking(archive: &mut Archive, mut budget: Budget) -> Result<(), Invalid> {
    let declared = archive.zip.decompressed_size().unwrap_or(0);
    { budget }.spend(declared.try_into().unwrap_or(usize::MAX))?;
    let mut buffer = vec![0; 1 << 16];
    for (index, path) in archive.paths.iter().enumerate() {
        let mut part = archive.zip.by_index(index).map_err(|error| damaged("xlsx", error))?;
        let path = path.to_lowercase();
        let held = HELD_PARTS.into_iter().find(|(ending, _)| path.ends_with(ending));
        let mut tags = 0;
        while let length @ 1.. = part.read(&mut buffer).map_err(|error| damaged("xlsx", error))? {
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

pub struct Parts {
    /// The path of each sheet's part, by the sheet's name.
    paths: HashMap<String, String>,
    /// Libraries that store 0 for every formula ask Excel to compute them all on opening.
    pub asks_to_be_computed: bool,
    budget: Budget,
}

impl Parts {
    /// calamine has accepted the workbook, so what cannot be followed here is only left unknown.
    pub fn read(archive: &mut Archive, mut budget: Budget) -> Self {
        let mut each_tag = |path: &str, visit: &mut dyn FnMut(&Tag)| {
            let text = archive.text(path, &mut budget).ok().flatten().unwrap_or_default();
            open_tags(&text, visit);
        };
        let mut book = "xl/workbook.xml".to_string();
        each_tag("_rels/.rels", &mut |tag| {
            if tag.get("Type").is_some_and(|kind| kind.ends_with("/officeDocument")) {
                book = tag.get("Target").unwrap_or_default().trim_start_matches('/').into();
            }
        });
        let (folder, file) = book.split_at(book.rfind('/').map_or(0, |slash| slash + 1));
        let mut targets = HashMap::default();
        each_tag(&format!("{folder}_rels/{file}.rels"), &mut |tag| {
            if let Some((id, target)) = tag.get("Id").zip(tag.get("Target")) {
                let rooted = target.strip_prefix('/').map(String::from);
                targets.insert(id.to_string(), rooted.unwrap_or(format!("{folder}{target}")));
            }
        });
        let (mut paths, mut asks_to_be_computed) = (HashMap::default(), false);
        each_tag(&book, &mut |tag| match (tag.name(), tag.get("name"), tag.get("id")) {
            ("sheet", Some(name), Some(id)) => {
                paths.extend(targets.get(&*id).map(|path| (name.into(), path.clone())));
            }
            ("calcPr", ..) => asks_to_be_computed = tag.is_set("fullCalcOnLoad"),
            _ => {}
        });
        Self { paths, asks_to_be_computed, budget }
    }

    /// A sheet's merged ranges and hidden rows, if they can be found.
    pub fn marks(&mut self, name: &str, archive: &mut Archive) -> Result<Option<Marks>, Invalid> {
        let Some(path) = self.paths.get(name) else { return Ok(None) };
        let Some(text) = archive.text(path, &mut self.budget)? else { return Ok(None) };
        let mut marks = Marks::default();
        if !(text.contains("mergeCell") || text.contains("hidden")) {
            return Ok(Some(marks));
        }
        let mut line = 0_u32;
        let is_whole = open_tags(&text, &mut |tag| match tag.name() {
            "row" => {
                line = tag.count("r").unwrap_or(line.saturating_add(1));
                if tag.is_set("hidden") {
                    marks.hide(line.saturating_sub(1)..line);
                }
            }
            "mergeCell" => {
                let range = tag.get("ref").unwrap_or_default();
                let corners = range.split_once(':').and_then(|(a, b)| place(a).zip(place(b)));
                corners.into_iter().for_each(|(first, last)| marks.merge(first, last.0));
            }
            _ => {}
        });
        Ok(is_whole.then_some(marks))
    }
}

/// Visits each opening tag, and tells whether the text was sound to its end.
fn open_tags(text: &str, visit: &mut dyn FnMut(&Tag)) -> bool {
    let walked = xml::walk("xlsx", text, |node| {
        if let Node::Open(tag) = node {
            visit(&tag);
        }
        Ok(())
    });
    walked.is_ok()
}

/// The row and column of a reference such as `B12`.
fn place(reference: &str) -> Option<(u32, u32)> {
    let reference = reference.replace('$', "");
    let (letters, digits) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    let add = |column: u32, letter: char| {
        column.checked_mul(26)?.checked_add(letter.to_digit(36)?.checked_sub(9)?)
    };
    let column = letters.chars().try_fold(0, add)?;
    Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}
