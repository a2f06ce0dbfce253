//! A document as events, for those who check it as it loads.

use std::cell::Cell;
use std::sync::Arc;

use super::attributes::RawAttribute;
use super::error::Fault;
use super::names::Names;
use super::{Dtd, XmlError};
use crate::tree::Position;
use crate::{Name, QName, Symbol};

/// `Err` stops the load, with that message at the event's place.
pub type Verdict = Result<(), String>;

/// Receives a document's events in order. Entities are expanded and attribute defaults added.
#[allow(unused_variables)]
pub trait Handler {
    fn doctype(&mut self, doctype: &Doctype, place: Place<'_>) -> Verdict {
        Ok(())
    }

    fn start_element(&mut self, tag: &StartTag<'_>, place: Place<'_>) -> Verdict {
        Ok(())
    }

    /// For an empty-element tag, `place` is that of the start.
    fn end_element(&mut self, place: Place<'_>) -> Verdict {
        Ok(())
    }

    /// One text node may come in several pieces, none of them empty.
    fn text(&mut self, text: &str, place: Place<'_>) -> Verdict {
        Ok(())
    }

    fn comment(&mut self, text: &str, place: Place<'_>) -> Verdict {
        Ok(())
    }

    fn processing_instruction(&mut self, target: Name, data: &str, place: Place<'_>) -> Verdict {
        Ok(())
    }
}

/// A document type declaration.
#[derive(Clone, Debug, Default)]
pub struct Doctype {
    /// The name of the root element, as written.
    pub name: String,
    pub public_id: Option<String>,
    pub system_id: Option<String>,
    /// The declarations that were read. Those of an earlier part win.
    pub parts: Vec<Arc<Dtd>>,
}

pub struct StartTag<'a> {
    pub name: QName,
    pub(super) attributes: &'a [RawAttribute],
    pub(super) declarations: &'a [(Symbol, Symbol)],
    pub(super) names: &'a Names,
    pub(super) text: &'a str,
    pub(super) decoded: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub struct Attribute<'a> {
    pub name: QName,
    pub value: &'a str,
    /// The DTD supplied it.
    pub is_default: bool,
}

impl<'a> StartTag<'a> {
    /// Without namespace declarations.
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'a>> + Clone + use<'a> {
        let StartTag { names, text, decoded, .. } = *self;
        self.attributes.iter().map(move |raw| Attribute {
            name: names.entry(raw.entry).qname(),
            value: raw.value(text, decoded),
            is_default: raw.is_default,
        })
    }

    /// The `(prefix, URI)` pairs that this tag declares.
    pub fn declared_namespaces(&self) -> &'a [(Symbol, Symbol)] {
        self.declarations
    }

    /// The URI in scope for `prefix`. The empty prefix asks for the default namespace.
    pub fn lookup_namespace(&self, prefix: &str) -> Option<Symbol> {
        self.names.lookup(prefix)
    }
}

/// Where an event starts; inside an entity, where the reference to it does.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub(super) locator: &'a Locator<'a>,
    pub(super) offset: u64,
}

impl Place<'_> {
    /// Counts the lines since the last call, so asking at every event costs one pass in all.
    pub fn position(self) -> Position {
        self.locator.position(self.offset).unwrap_or(Position::START)
    }
}

/// An offset into the decoded document, with its position.
pub(super) type Mark = (u64, Position);

/// Finds positions in the part of a document that is in memory.
pub(super) struct Locator<'a> {
    text: &'a [u8],
    start: Mark,
    latest: Cell<Mark>,
}

impl<'a> Locator<'a> {
    /// `text` begins at `start`, and `latest` is in it.
    pub fn new(text: &'a [u8], start: Mark, latest: Mark) -> Locator<'a> {
        Locator { text, start, latest: Cell::new(latest) }
    }

    pub fn whole(text: &'a [u8]) -> Locator<'a> {
        let mark = if text.starts_with(b"\xEF\xBB\xBF") { 3 } else { 0 };
        let start = (mark as u64, Position::START);
        Locator::new(&text[mark..], start, start)
    }

    pub fn latest(&self) -> Mark {
        self.latest.get()
    }

    /// `None` if that part of the document is gone.
    pub fn position(&self, offset: u64) -> Option<Position> {
        let mut index = (offset.checked_sub(self.start.0)? as usize).min(self.text.len());
        if index > 0 && self.text[index - 1..].starts_with(b"\r\n") {
            index -= 1;
        }
        let offset = self.start.0 + index as u64;
        let (from, position) = Some(self.latest()).filter(|m| m.0 <= offset).unwrap_or(self.start);
        let position = position.after(&self.text[(from - self.start.0) as usize..index]);
        self.latest.set((offset, position));
        Some(position)
    }

    pub fn error(&self, fault: &Fault) -> XmlError {
        let position = self.position(fault.offset);
        XmlError { kind: fault.kind, message: fault.message.clone(), position }
    }
}
