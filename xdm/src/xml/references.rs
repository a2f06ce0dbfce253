//! Character and entity references, in content and in attribute values.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::dtd::{Dtd, EntityValue, ExternalId};
use super::error::{Fault, Parsed};
use super::parser::{self, Input, Parser};
use super::{Doctype, Limits, Loader, XmlErrorKind, external};
use crate::{Symbol, chars};

/// What any document may add by expansion, however small it is.
const FREE_EXPANSION: u64 = 8 << 20;
/// Each expansion is charged this much extra, so that empty entities are not free.
const EXPANSION_OVERHEAD: u64 = 16;
/// Entities nest by recursion, so this bounds the stack.
const MAX_ENTITY_DEPTH: usize = 40;

pub(super) enum Reference<'a> {
    Char(char),
    Entity(&'a str),
}

impl Reference<'_> {
    /// Reads the reference that `text` begins with, and gives its length.
    pub fn read(text: &str) -> Parsed<(Reference<'_>, usize)> {
        let Some(number) = text.strip_prefix("&#") else {
            let end = 1 + name_length(&text[1..]);
            if end == 1 || !text[end..].starts_with(';') {
                return Err(Fault::malformed(
                    0,
                    "`&` must begin a reference such as `&lt;`; for the sign itself, write `&amp;`",
                ));
            }
            return Ok((Reference::Entity(&text[1..end]), end + 1));
        };
        let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
        let count = digits.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count();
        if count == 0 || !digits[count..].starts_with(';') {
            return Err(Fault::malformed(
                0,
                "a character reference has the form `&#233;` or `&#xE9;`",
            ));
        }
        let length = text.len() - digits.len() + count + 1;
        match u32::from_str_radix(&digits[..count], radix).ok().and_then(char::from_u32) {
            Some(c) if chars::is_xml_char(c) => Ok((Reference::Char(c), length)),
            _ => Err(Fault::malformed(
                0,
                format!("`{}` is not a character that XML 1.0 allows", &text[..length]),
            )),
        }
    }

    /// Like [`Reference::read`], with the five predefined entities as characters.
    #[inline]
    fn read_resolved(text: &str) -> Parsed<(Reference<'_>, usize)> {
        let (c, length) = match text.as_bytes() {
            [_, b'l', b't', b';', ..] => ('<', 4),
            [_, b'g', b't', b';', ..] => ('>', 4),
            [_, b'a', b'm', b'p', b';', ..] => ('&', 5),
            [_, b'q', b'u', b'o', b't', b';', ..] => ('"', 6),
            [_, b'a', b'p', b'o', b's', b';', ..] => ('\'', 6),
            _ => return Reference::read(text),
        };
        Ok((Reference::Char(c), length))
    }
}

/// The length of the name that `text` begins with, colons included; 0 if there is none.
pub(super) fn name_length(text: &str) -> usize {
    if !text.starts_with(chars::is_name_start_char) {
        return 0;
    }
    text.find(|c| !chars::is_name_char(c)).unwrap_or(text.len())
}

/// The further normalization of attributes that are not CDATA.
pub(super) fn collapse_spaces(value: &str) -> String {
    value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Where general entities are looked up.
pub(super) trait Lookup {
    /// `None` for an undeclared entity that only validation forbids. The reference then stays as text.
    fn find(&self, name: &str) -> Parsed<Option<&EntityValue>>;
}

/// What a document's prolog says about entities.
#[derive(Clone, Default)]
pub(super) struct Entities {
    pub doctype: Option<Doctype>,
    pub is_standalone: bool,
    /// The DTD has an external subset or parameter entity references.
    pub has_foreign_part: bool,
    /// Says why the external subset was not read.
    pub skipped: Option<String>,
    fallback_dtds: Vec<Arc<Dtd>>,
    fallback_namespaces: FxHashMap<Symbol, Symbol>,
    external_texts: FxHashMap<String, Arc<str>>,
}

impl Entities {
    pub fn new(loader: &Loader) -> Entities {
        Entities { fallback_dtds: loader.fallback_dtds.clone(), ..Entities::default() }
    }

    pub fn parts(&self) -> &[Arc<Dtd>] {
        self.doctype.as_ref().map_or(&[], |doctype| &doctype.parts)
    }

    /// Says which part of the DTD was not read, and why.
    pub fn unread(&self) -> Option<&str> {
        self.parts().iter().find_map(|dtd| dtd.unread.as_deref()).or(self.skipped.as_deref())
    }

    /// The namespace that a fallback DTD gives `prefix` on any element.
    pub fn fallback_namespace(&mut self, prefix: Symbol) -> Option<Symbol> {
        if let Some(&uri) = self.fallback_namespaces.get(&prefix) {
            return Some(uri);
        }
        let name = format!("xmlns:{prefix}");
        let attributes =
            self.fallback_dtds.iter().flat_map(|dtd| dtd.attributes.values().flatten());
        let mut values = attributes.filter(|a| a.name == name).filter_map(|a| a.default.value());
        let uri = Symbol::new(values.next()?);
        self.fallback_namespaces.insert(prefix, uri);
        Some(uri)
    }
}

impl Lookup for Entities {
    fn find(&self, name: &str) -> Parsed<Option<&EntityValue>> {
        let declared = self.parts().iter().find_map(|dtd| dtd.entities.get(name));
        if self.is_standalone && declared.is_some_and(|entity| entity.is_foreign) {
            let message = format!(
                "the document says it is standalone, but `&{name};` is declared outside it"
            );
            return Err(Fault::malformed(0, message));
        }
        let fallback = || self.fallback_dtds.iter().find_map(|dtd| dtd.entities.get(name));
        match (declared.or_else(fallback), self.unread()) {
            (Some(entity), _) => Ok(Some(&entity.value)),
            (None, None) if self.has_foreign_part && !self.is_standalone => Ok(None),
            (None, unread) => Err(undeclared(name, unread)),
        }
    }
}

pub(super) fn undeclared(name: &str, unread: Option<&str>) -> Box<Fault> {
    let cause = match unread {
        Some(unread) => format!(", and {unread}; name a local copy with `--schema` or `--catalog`"),
        None => {
            "; without a DTD, XML has only `&lt;`, `&gt;`, `&amp;`, `&quot;` and `&apos;`".into()
        }
    };
    Fault::malformed(0, format!("the entity `&{name};` is not declared{cause}"))
}

/// Keeps entities from recurring and from growing without bound.
pub(super) struct Expansion {
    ratio: u64,
    /// How far into the document the parser is.
    pub position: u64,
    /// The size of the other files that were read.
    pub other_input: u64,
    added: u64,
    /// The first entity that stayed as text because nothing declares it.
    pub undeclared: Option<String>,
    /// The entities being expanded, outermost first.
    open: Vec<String>,
}

impl Expansion {
    pub fn new(limits: Limits) -> Expansion {
        Expansion {
            ratio: limits.amplification,
            position: 0,
            other_input: 0,
            added: 0,
            undeclared: None,
            open: Vec::new(),
        }
    }

    pub fn charge(&mut self, length: usize) -> Parsed<()> {
        self.added += length as u64 + EXPANSION_OVERHEAD;
        let allowed = self.ratio.saturating_mul(self.position + self.other_input);
        if self.added <= allowed.saturating_add(FREE_EXPANSION) {
            return Ok(());
        }
        let message = format!(
            "entities and attribute defaults expand to more than {} times the input; `--max-amplification` raises the limit",
            self.ratio
        );
        Err(Fault::new(XmlErrorKind::Limit, 0, message))
    }

    /// `name` is that of a general entity, or has a `%` in front.
    pub fn enter(&mut self, name: &str, length: usize) -> Parsed<()> {
        if self.open.iter().any(|open| open == name) {
            return Err(Fault::malformed(0, format!("the entity `{name}` refers to itself")));
        }
        if self.open.len() >= MAX_ENTITY_DEPTH {
            let message = format!("entities nest more than {MAX_ENTITY_DEPTH} deep");
            return Err(Fault::new(XmlErrorKind::Limit, 0, message));
        }
        self.open.push(name.into());
        self.charge(length)
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    /// Appends a normalized attribute value (section 3.3.3). Faults are placed in `text`.
    pub fn attribute_value(
        &mut self,
        entities: &dyn Lookup,
        text: &str,
        has_line_feeds: bool,
        out: &mut String,
    ) -> Parsed<()> {
        let mut at = 0;
        while let Some(skip) =
            text.as_bytes()[at..].iter().position(|&b| b < b' ' || b == b'&' || b == b'<')
        {
            out.push_str(&text[at..at + skip]);
            at += skip;
            at += match text.as_bytes()[at..] {
                [b'&', ..] => {
                    self.value_reference(entities, &text[at..], out).map_err(|f| f.at(at as u64))?
                }
                [b'<', ..] => {
                    return Err(Fault::malformed(
                        at as u64,
                        "`<` is not allowed in an attribute value",
                    ));
                }
                [b'\r', b'\n', ..] if !has_line_feeds => 1,
                _ => {
                    out.push(' ');
                    1
                }
            };
        }
        out.push_str(&text[at..]);
        Ok(())
    }

    fn value_reference(
        &mut self,
        entities: &dyn Lookup,
        text: &str,
        out: &mut String,
    ) -> Parsed<usize> {
        let (reference, length) = Reference::read_resolved(text)?;
        match reference {
            Reference::Char(c) => out.push(c),
            Reference::Entity(name) => match entities.find(name)? {
                None => {
                    self.undeclared.get_or_insert_with(|| name.into());
                    out.push_str(&text[..length]);
                }
                Some(EntityValue::Internal(replacement)) => {
                    self.enter(name, replacement.len())?;
                    self.attribute_value(entities, replacement, true, out)?;
                    self.leave();
                }
                Some(_) => {
                    let message =
                        format!("an attribute value cannot use the external entity `&{name};`");
                    return Err(Fault::malformed(0, message));
                }
            },
        }
        Ok(length)
    }
}

impl Parser {
    /// Expands the reference at `at` in content, and gives its end.
    pub fn reference(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<usize> {
        let (text, offset) = (&input.text[at..], input.offset(at));
        let (reference, length) =
            Reference::read_resolved(text).map_err(|fault| fault.at(offset))?;
        match reference {
            Reference::Char(c) => self.decoded_text(input, at, c.encode_utf8(&mut [0; 4]))?,
            Reference::Entity(name) => {
                self.entity(input, at, name).map_err(|fault| fault.at(offset))?
            }
        }
        Ok(at + length)
    }

    fn entity(&mut self, input: &mut Input<'_, '_>, at: usize, name: &str) -> Parsed<()> {
        self.expansion.position = input.offset(at);
        let replacement = match self.entities.find(name)? {
            None => {
                self.expansion.undeclared.get_or_insert_with(|| name.into());
                return self.text(input, at, at + name.len() + 2);
            }
            Some(EntityValue::Internal(text)) => text.clone(),
            Some(EntityValue::External(id)) => self.external_entity(name, &id.clone())?,
            Some(EntityValue::Unparsed { .. }) => {
                return Err(Fault::malformed(
                    0,
                    format!("`&{name};` is an unparsed entity, which text cannot include"),
                ));
            }
        };
        if memchr::memchr3(b'<', b'&', b'>', replacement.as_bytes()).is_none() {
            self.expansion.charge(replacement.len())?;
            return self.decoded_text(input, at, &replacement);
        }
        self.expansion.enter(name, replacement.len())?;
        let mut inner = Input {
            text: &replacement,
            base: input.offset(at),
            is_entity: true,
            is_last: true,
            is_source: false,
            floor: self.depth(),
            is_observed: input.is_observed,
            locator: input.locator,
            handler: input.handler.as_deref_mut(),
        };
        let mut parsed = parser::content(self.vectorised, self, &mut inner, 0);
        if parsed.is_ok() && self.depth() != inner.floor {
            let open = self.names.entry(self.top().entry).written;
            parsed = Err(Fault::malformed(0, format!("`<{open}>` is never closed")));
        }
        if let Err(fault) = &mut parsed
            && !input.is_entity
            && fault.kind == XmlErrorKind::Malformed
        {
            fault.message = format!("in the entity `&{name};`: {}", fault.message);
        }
        self.expansion.leave();
        parsed.and_then(|_| self.check_size(0))
    }

    pub fn warn_of_undeclared(&mut self) {
        if let Some(name) = self.expansion.undeclared.take() {
            self.warn(&format!(
                "the DTD does not declare `&{name};`, so that stays in the text as it is"
            ));
        }
    }

    fn external_entity(&mut self, name: &str, id: &ExternalId) -> Parsed<Arc<str>> {
        if let Some(text) = self.entities.external_texts.get(name) {
            return Ok(text.clone());
        }
        let text = external::read_entity(&self.loader, name, id)?;
        self.expansion.other_input += text.len() as u64;
        self.entities.external_texts.insert(name.into(), text.clone());
        Ok(text)
    }
}
