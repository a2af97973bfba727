//! JSON and JSON Lines as a table: an object is a row and a key is a column.

use std::borrow::Cow;

use compact_str::CompactString;
use indexmap::IndexSet;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::text::Lines;
use crate::event::draft::Invalid;
use crate::event::json::{ATTRIBUTES_KEY, Decoded, Mapping, decode, record};
use crate::event::{Event, limits};
use crate::files::grid::{Form, Grid, Source};
use crate::files::layout::header::MOST_COLUMNS;
use crate::files::options::Options;
use crate::files::remarks::oversized;
use crate::files::vocabulary::fold;

/// Whether the text opens as JSON does, and not as a title or a header in brackets.
pub fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some('{'), _) | (Some('['), None | Some('{' | '[' | ']' | '"' | '0'..='9'))
    )
}

pub fn read(text: &str, options: &Options) -> Result<Grid, Invalid> {
    let text = &*without_bare_words(text);
    let mut table =
        Builder { grid: Grid::new(Source::Json(Vec::new())), keys: IndexSet::default(), options };
    let mut lines = Lines::new(text);
    let mut add = |object: &str| {
        table.add_row(object, lines.at(object.as_ptr().addr() - text.as_ptr().addr()));
        table.check_size()
    };
    if is_one_object_a_line(text) {
        // Line by line, so that a broken one spoils no other.
        filled_lines(text).try_for_each(add)?;
    } else {
        let broken = |error| Invalid(format!("the file is not valid JSON: {error}"));
        for value in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
            let value = value.map_err(broken)?.get();
            match Some(value).filter(|value| value.starts_with('[')).or_else(|| wrapped(value)) {
                Some(array) => {
                    let objects: Vec<&RawValue> = serde_json::from_str(array).map_err(broken)?;
                    objects.into_iter().try_for_each(|object| add(object.get()))?;
                }
                None => add(value)?,
            }
        }
    }
    table.grid.source = Source::Json(table.keys.into_iter().map(String::from).collect());
    Ok(table.grid)
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. The first is no value. The second becomes
/// a string, to be refused only in a column that is read.
fn without_bare_words(text: &str) -> Cow<'_, str> {
    const WORDS: [(&str, &str); 3] =
        [("NaN", "null"), ("Infinity", "\"Infinity\""), ("-Infinity", "\"-Infinity\"")];
    if !(text.contains("NaN") || text.contains("Infinity")) {
        return text.into();
    }
    let (mut valid, mut copied) = (String::new(), 0);
    let (mut is_in_string, mut is_escaped) = (false, false);
    for (place, byte) in text.bytes().enumerate() {
        match byte {
            b'\n' | b'\r' => is_in_string = false,
            b'"' if !is_escaped => is_in_string = !is_in_string,
            b'N' | b'I' | b'-' if !is_in_string && place >= copied => {
                if let Some((word, json)) = WORDS.iter().find(|w| text[place..].starts_with(w.0)) {
                    valid.extend([&text[copied..place], json]);
                    copied = place + word.len();
                }
            }
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    if copied == 0 { text.into() } else { (valid + &text[copied..]).into() }
}

fn filled_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).filter(|line| !line.trim().is_empty())
}

fn is_one_object_a_line(text: &str) -> bool {
    let mut lines = filled_lines(text);
    let Some((first, second)) = lines.next().zip(lines.next()) else { return false };
    let is_object = |line: &str| serde_json::from_str::<Members>(line).is_ok();
    is_object(first) || (first.starts_with('{') && second.starts_with('{') && is_object(second))
}

/// The one list of objects in a wrapper such as `{"events": [...]}`.
fn wrapped(object: &str) -> Option<&str> {
    let Members(members) = serde_json::from_str(object).ok()?;
    let is_event = members.iter().any(|(key, _)| key == "unit" || key == "target");
    // REST services put a list of links beside their items.
    let members = members.into_iter().filter(|(key, _)| key != "links");
    let mut lists = members.map(|(_, value)| value.get()).filter(|value| {
        value.strip_prefix('[').is_some_and(|items| items.trim_start().starts_with('{'))
    });
    lists.next().filter(|_| !is_event && lists.next().is_none())
}

struct Builder<'a> {
    grid: Grid,
    keys: IndexSet<CompactString, foldhash::fast::RandomState>,
    options: &'a Options,
}

impl Builder<'_> {
    fn check_size(&mut self) -> Result<(), Invalid> {
        if self.keys.len() > MOST_COLUMNS {
            return Err(Invalid(format!(
                "the file's keys are over the limit of {MOST_COLUMNS} columns"
            )));
        }
        self.grid.make_room()
    }

    fn add_row(&mut self, object: &str, line: usize) {
        let added = if object.len() > limits::EVENT_BYTES {
            Err(oversized(object.len()))
        } else if limits::too_deep(object.as_bytes()) {
            Err(format!("JSON is nested over the limit of {} levels", limits::JSON_DEPTH))
        } else {
            self.unwrapped(object).and_then(|plain| self.add_members("", &plain).map_err(no_object))
        };
        match added {
            Ok(0) => self.grid.fail_row(line, "the object is empty".into()),
            Ok(_) => self.grid.end_row(line, 0),
            Err(reason) => self.grid.fail_row(line, reason),
        }
    }

    /// The event in a Kafka Connect wrapper, as a dump of a topic has them; else the object itself.
    fn unwrapped<'o>(&self, object: &'o str) -> Result<Cow<'o, str>, String> {
        let may_be_wrapped = object.contains("\"payload\"") || object.contains("\"op\"");
        let decoded = (may_be_wrapped && self.options.columns.is_empty())
            .then(|| decode(object.as_bytes(), None, &Mapping::default()));
        match decoded {
            Some(Ok(Decoded::Event(event))) => self.flattened(&event, object).map(Cow::Owned),
            Some(Ok(Decoded::Change(..))) => {
                Err("Debezium changes are not read from files; export the table's rows".into())
            }
            _ => Ok(object.into()),
        }
    }

    /// The event, with those of its record's members that may hold attributes.
    fn flattened(&self, event: &Event, object: &str) -> Result<String, String> {
        let mut flat = serde_json::to_value(event.without_attributes()).map_err(no_object)?;
        if let (Some(flat), Ok(Value::Object(members))) =
            (flat.as_object_mut(), record(object.as_bytes()))
        {
            for (key, value) in members {
                let is_named = self.options.attributes.iter().any(|name| fold(name) == fold(&key));
                if key == ATTRIBUTES_KEY || is_named || self.is_entered(&key) {
                    flat.entry(key).or_insert(value);
                }
            }
        }
        Ok(flat.to_string())
    }

    /// Adds an object's values, and returns how many bytes they came to.
    fn add_members(&mut self, prefix: &str, object: &str) -> serde_json::Result<usize> {
        let before = self.grid.text_bytes();
        for (mut key, value) in serde_json::from_str::<Members>(object)?.0 {
            key.insert_str(0, prefix);
            let value = value.get();
            if value.starts_with('{') && self.is_entered(&key) {
                self.add_members(&format!("{key}."), value)?;
                continue;
            }
            let holds_attributes = key == ATTRIBUTES_KEY;
            let column = self.keys.insert_full(key).0 as u32;
            match value.as_bytes().first() {
                Some(b'"') => {
                    let text: CompactString = serde_json::from_str(value)?;
                    self.grid.push(column, &text, Form::Quoted);
                }
                Some(b'{' | b'[') if holds_attributes => {
                    self.grid.push(column, value, Form::Nested)
                }
                Some(b'{') => self.grid.push(column, "{...}", Form::Nested),
                Some(b'[') => self.grid.push(column, "[...]", Form::Nested),
                Some(b't' | b'f') => self.grid.push(column, value, Form::Quoted),
                Some(b'n') => {}
                _ => self.grid.push(column, value, Form::Numeral),
            }
        }
        Ok(self.grid.text_bytes() - before)
    }

    /// Whether an option names a path, such as `fault.class`, that leads through this key.
    fn is_entered(&self, key: &str) -> bool {
        let mut paths =
            self.options.columns.iter().map(|(_, path)| path).chain(&self.options.attributes);
        paths.any(|path| path.strip_prefix(key).is_some_and(|rest| rest.starts_with('.')))
    }
}

/// Without serde's line and column, which count from the start of the object and would mislead.
fn no_object(error: serde_json::Error) -> String {
    let error = error.to_string();
    let cause = error.rsplit_once(" at line ").map_or(&*error, |parts| parts.0);
    format!("not a JSON object: {}", limits::quoted(cause))
}

/// An object's members in order, with repeated keys kept and the values left as text.
struct Members<'a>(Vec<(CompactString, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::with_capacity(8)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
