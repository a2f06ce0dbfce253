//! The tokens of a DTD, read through the parameter entities that are open.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Dtd, EntityValue, Origin};
use crate::chars;
use crate::tree::Position;
use crate::xml::error::{self, Fault, Parsed};
use crate::xml::markup::normalize_line_ends;
use crate::xml::references::{Expansion, name_length};
use crate::xml::{Loader, external};

#[derive(Clone)]
pub(super) enum Text<'a> {
    /// From `<!DOCTYPE` on. Its line ends are as in the file.
    Document(&'a str),
    Shared(Arc<str>),
}

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Text::Document(text) => text,
            Text::Shared(text) => text,
        }
    }
}

/// The document, the external subset, or a parameter entity.
pub(super) struct Source<'a> {
    pub text: Text<'a>,
    pub at: usize,
    pub origin: Origin,
    pub is_file: bool,
    /// It is in or under a file other than the document, so references may stand inside declarations.
    pub is_external: bool,
    /// If it must hold whole declarations, the number of conditional sections that were open before it.
    pub sections: Option<usize>,
}

pub(super) struct Reader<'a> {
    pub loader: &'a Loader,
    /// The URI of the document. `None` for a schema, or a document that has none.
    pub document: Option<&'a str>,
    /// A part that cannot be read is an error.
    pub is_schema: bool,
    pub is_standalone: bool,
    pub has_foreign_part: bool,
    /// A part was not read, so later entities and attribute lists do not count (section 5.1).
    pub is_stopped: bool,
    pub dtd: Dtd,
    pub source: Source<'a>,
    pub outer: Vec<Source<'a>>,
    pub open_sections: usize,
    pub expansion: Expansion,
    /// The external parameter entities that have been read.
    pub files: FxHashSet<String>,
    /// Each declared attribute, after its element and a space.
    pub attribute_names: FxHashSet<String>,
    /// The last site that was asked for, and its offset.
    pub latest_site: (super::Site, usize),
}

impl<'a> Reader<'a> {
    pub fn new(loader: &'a Loader, document: Option<&'a str>, source: Source<'a>) -> Reader<'a> {
        let mut expansion = Expansion::new(loader.limits);
        expansion.other_input = if source.is_file { source.text.len() as u64 } else { 0 };
        Reader {
            loader,
            document,
            is_schema: false,
            is_standalone: false,
            has_foreign_part: source.is_external,
            is_stopped: false,
            dtd: Dtd::default(),
            source,
            outer: Vec::new(),
            open_sections: 0,
            expansion,
            files: FxHashSet::default(),
            attribute_names: FxHashSet::default(),
            latest_site: (None, 0),
        }
    }

    pub fn rest(&self) -> &str {
        &self.source.text[self.source.at..]
    }

    pub fn in_document(&self) -> bool {
        matches!(self.source.text, Text::Document(_))
    }

    /// The current place in the innermost file of a schema.
    pub fn site(&mut self) -> super::Site {
        let mut sources = self.outer.iter().chain([&self.source]);
        let file = sources.rfind(|source| self.is_schema && source.is_file)?;
        let uri = file.origin.uri.clone()?;
        let (from, position) = match &self.latest_site {
            (Some((known, position)), at) if *known == uri && *at <= file.at => (*at, *position),
            _ => (0, Position::START),
        };
        self.latest_site =
            (Some((uri, position.after(&file.text.as_bytes()[from..file.at]))), file.at);
        self.latest_site.0.clone()
    }

    /// Places a fault that is `fault.offset` past the current place.
    pub fn place(&self, mut fault: Box<Fault>) -> Box<Fault> {
        if self.in_document() {
            fault.offset += self.source.at as u64;
            return fault;
        }
        let mut sources = self.outer.iter().chain([&self.source]);
        if let Some(file) = sources.clone().rfind(|source| source.is_file) {
            let ahead = if self.source.is_file { fault.offset as usize } else { 0 };
            let position = Position::START.after(&file.text.as_bytes()[..file.at + ahead]);
            fault.message =
                format!("{}:{position}: {}", external::file_name(&file.origin), fault.message);
        }
        if let Some(unread) = &self.dtd.unread {
            fault.message = format!("{} (before that, {unread})", fault.message);
        }
        fault.is_truncation = false;
        fault.at(sources
            .next()
            .filter(|source| !source.is_file)
            .map_or(0, |source| source.at as u64))
    }

    pub fn malformed(&self, message: impl Into<String>) -> Box<Fault> {
        self.place(Fault::malformed(0, message))
    }

    pub fn expected(&self, what: &str) -> Box<Fault> {
        let found = error::found(self.rest(), "the end of the text");
        let mut fault = Fault::malformed(0, format!("in the DTD, expected {what}, found {found}"));
        fault.is_truncation = self.rest().is_empty();
        self.place(fault)
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let is_there = self.rest().starts_with(token);
        self.source.at += if is_there { token.len() } else { 0 };
        is_there
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn take(&mut self, length: usize, what: &str) -> Parsed<String> {
        if length == 0 {
            return Err(self.expected(what));
        }
        let token = self.rest()[..length].to_owned();
        self.source.at += length;
        Ok(token)
    }

    pub fn name(&mut self) -> Parsed<String> {
        self.take(name_length(self.rest()), "a name")
    }

    /// The name of an entity or a notation.
    pub fn name_without_colon(&mut self) -> Parsed<String> {
        let name = self.name()?;
        if name.contains(':') {
            return Err(self.malformed(format!(
                "`{name}` has a colon, which only elements and attributes may"
            )));
        }
        Ok(name)
    }

    pub fn name_token(&mut self) -> Parsed<String> {
        let rest = self.rest();
        self.take(rest.find(|c| !chars::is_name_char(c)).unwrap_or(rest.len()), "a name token")
    }

    pub fn at_literal(&self) -> bool {
        self.rest().starts_with(['"', '\''])
    }

    /// The text between two quotes.
    pub fn literal(&mut self) -> Parsed<String> {
        let [quote @ (b'"' | b'\''), rest @ ..] = self.rest().as_bytes() else {
            return Err(self.expected("a value in quotes"));
        };
        let length = memchr::memchr(*quote, rest)
            .ok_or_else(|| self.place(Fault::unclosed(0, "this quote")))?;
        let text = self.line_feeds(&self.rest()[1..=length]).into_owned();
        self.source.at += length + 2;
        Ok(text)
    }

    pub fn line_feeds<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if self.in_document() { normalize_line_ends(text) } else { Cow::Borrowed(text) }
    }

    pub fn skip_whitespace(&mut self) -> bool {
        let before = self.source.at;
        self.source.at = crate::xml::scan::skip_space(self.source.text.as_bytes(), before);
        self.source.at > before
    }

    /// Skips the space inside a declaration, and says whether there was any. Each end of a
    /// parameter entity counts as space.
    pub fn space(&mut self) -> Parsed<bool> {
        let mut any = false;
        loop {
            any |= self.skip_whitespace();
            if self.rest().strip_prefix('%').is_some_and(|name| name_length(name) > 0) {
                self.check_reference_allowed()?;
                self.enter_reference(None)?;
            } else if !(self.rest().is_empty() && self.source.sections.is_none() && self.leave()) {
                return Ok(any);
            }
            any = true;
        }
    }

    pub fn required_space(&mut self) -> Parsed<()> {
        if self.space()? { Ok(()) } else { Err(self.expected("a space")) }
    }

    pub fn check_reference_allowed(&self) -> Parsed<()> {
        if self.source.is_external {
            return Ok(());
        }
        Err(self.malformed(
            "in the internal subset, a parameter entity can be used only between declarations",
        ))
    }

    /// Reads `%name;` and goes on in that entity, if it can be read.
    pub fn enter_reference(&mut self, sections: Option<usize>) -> Parsed<()> {
        self.expect("%")?;
        let name = self.name()?;
        self.expect(";")?;
        if let Some(source) = self.open_entity(&name)? {
            self.outer.push(std::mem::replace(&mut self.source, Source { sections, ..source }));
        }
        Ok(())
    }

    /// Goes back to what referred to the current entity, if anything did.
    pub fn leave(&mut self) -> bool {
        let Some(outer) = self.outer.pop() else { return false };
        self.source = outer;
        self.expansion.leave();
        true
    }

    /// The text of a parameter entity, which the caller must [`Expansion::leave`].
    pub fn open_entity(&mut self, name: &str) -> Parsed<Option<Source<'a>>> {
        self.has_foreign_part = true;
        let source = match self.dtd.parameter_entities.get(name).map(|entity| &entity.value) {
            Some(EntityValue::Internal(text)) => Source {
                text: Text::Shared(text.clone()),
                at: 0,
                origin: self.source.origin.clone(),
                is_file: false,
                is_external: self.source.is_external,
                sections: None,
            },
            Some(EntityValue::External(id) | EntityValue::Unparsed { id, .. }) => {
                let found = external::locate_dtd(self.loader, self.document, id)
                    .and_then(|origin| Ok((external::read(self.loader, &origin)?, origin)));
                match found {
                    Ok((bytes, origin)) => {
                        let source = Source::file(bytes, origin).map_err(|mut fault| {
                            fault.offset = self.place(Fault::malformed(0, "")).offset;
                            fault
                        })?;
                        if self.files.insert(name.into()) {
                            self.expansion.other_input += source.text.len() as u64;
                        }
                        source
                    }
                    Err(why) => {
                        let system = id.system.as_deref().unwrap_or_default();
                        return self.skip(
                            format!("the DTD module `{system}` was not read: {why}"),
                            self.is_schema,
                        );
                    }
                }
            }
            None => {
                let is_fatal = self.is_schema || self.is_standalone && self.in_document();
                return self
                    .skip(format!("the parameter entity `%{name};` is not declared"), is_fatal);
            }
        };
        self.expansion
            .enter(&format!("%{name}"), source.text.len())
            .map_err(|fault| self.place(fault))?;
        Ok(Some(source))
    }

    fn skip(&mut self, why: String, is_fatal: bool) -> Parsed<Option<Source<'a>>> {
        if is_fatal {
            return Err(self.malformed(why));
        }
        self.is_stopped = !self.is_standalone;
        self.dtd.unread.get_or_insert(why);
        Ok(None)
    }
}

impl Source<'_> {
    pub fn file(bytes: crate::Bytes, origin: Origin) -> Parsed<Source<'static>> {
        let (text, at) = external::decode(bytes, &origin)?;
        Ok(Source {
            text: Text::Shared(text),
            at,
            origin,
            is_file: true,
            is_external: true,
            sections: Some(0),
        })
    }
}
