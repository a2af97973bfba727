//! XML as a stream of tags and text, without namespaces.

use std::borrow::Cow;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::event::draft::Invalid;
use crate::event::limits;
use crate::files::formats::guard::damaged;

const MOST_DEPTH: usize = 256;

pub enum Node<'a> {
    Open(Tag<'a>),
    Close(&'a str),
    Text(&'a str),
}

pub struct Tag<'a>(&'a BytesStart<'a>);

impl<'a> Tag<'a> {
    pub fn name(&self) -> &'a str {
        self.0.local_name().into_inner()
    }

    /// The value of the last attribute of that name, in any namespace.
    pub fn get(&self, name: &str) -> Option<Cow<'a, str>> {
        if !self.0.attributes_raw().contains(name) {
            return None;
        }
        let mut attributes = self.0.attributes();
        let sound = attributes.with_checks(false).map_while(Result::ok);
        let found = sound.filter(|found| found.key.local_name().into_inner() == name).last()?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).unwrap_or(found.value))
    }

    /// A whole number. One too large is still large, so that it meets a limit.
    pub fn count(&self, name: &str) -> Option<u32> {
        let number: f64 = self.get(name)?.trim().parse().ok()?;
        Some(number as u32)
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| value == "1" || value == "true")
    }
}

/// No entity is read but XML's own five, so a document can neither grow nor name another file.
pub fn walk(
    format: &str,
    text: &str,
    mut visit: impl FnMut(Node) -> Result<(), Invalid>,
) -> Result<(), Invalid> {
    let mut reader = Reader::from_str(text);
    let config = reader.config_mut();
    (config.expand_empty_elements, config.allow_dangling_amp) = (true, true);
    let mut depth = 0_usize;
    loop {
        match reader.read_event().map_err(|error| damaged(format, error))? {
            Event::Start(_) if depth == MOST_DEPTH => {
                return Err(Invalid(format!(
                    "XML is nested over the limit of {MOST_DEPTH} levels"
                )));
            }
            Event::Start(tag) => {
                depth += 1;
                visit(Node::Open(Tag(&tag)))?;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                visit(Node::Close(tag.local_name().into_inner()))?;
            }
            Event::Text(text) => visit(Node::Text(&text))?,
            Event::CData(text) => visit(Node::Text(&text))?,
            Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_xml_entity(&name)) {
                (Ok(Some(letter)), _) => visit(Node::Text(letter.encode_utf8(&mut [0; 4])))?,
                (_, Some(text)) => visit(Node::Text(text))?,
                _ => visit(Node::Text(&format!("&{};", &*name)))?,
            },
            Event::Eof if depth > 0 => return Err(damaged(format, "it ends inside a tag")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

/// Adds to a cell's text, but little past the length for which its row is refused.
pub fn append(cell: &mut String, text: &str) {
    let room = (2 * limits::EVENT_BYTES).saturating_sub(cell.len());
    cell.push_str(&text[..text.floor_char_boundary(room)]);
}
