//! The document type declaration, and the internal and external subsets.

use std::sync::Arc;

use super::reader::{Reader, Source, Text};
use super::{Dtd, ExternalId, Origin};
use crate::Bytes;
use crate::xml::error::{Fault, Parsed};
use crate::xml::external::{self, DtdKey};
use crate::xml::references::Entities;
use crate::xml::{Doctype, Loader, XmlError, markup};

/// Parses the declaration that `text` begins with, and gives its length. Faults are placed in `text`.
pub(in crate::xml) fn parse_doctype(
    loader: &Loader,
    document: &Option<Arc<str>>,
    entities: &mut Entities,
    text: &str,
) -> Parsed<(Doctype, usize)> {
    let source = Source {
        text: Text::Document(text),
        at: "<!DOCTYPE".len(),
        origin: Origin { uri: document.clone(), is_trusted: false },
        is_file: false,
        is_external: false,
        sections: Some(0),
    };
    let mut reader = Reader::new(loader, document.as_deref(), source);
    reader.is_standalone = entities.is_standalone;
    reader.required_space()?;
    let name = reader.name()?;
    let has_id = reader.space()? && !reader.rest().starts_with(['[', '>']);
    let id = if has_id { reader.external_id(false)? } else { ExternalId::default() };
    reader.has_foreign_part = has_id;
    reader.space()?;
    let start = reader.source.at;
    if reader.eat("[") {
        reader.subset()?;
        reader.expect("]")?;
        reader.space()?;
    }
    let internal = &text[start..reader.source.at];
    reader.expect(">")?;
    let length = reader.source.at;
    entities.has_foreign_part = reader.has_foreign_part;

    let mut parts = Vec::new();
    if has_id && !reader.is_stopped {
        match external::locate_dtd(loader, reader.document, &id)
            .map(|origin| reader.external_subset(origin, internal))
        {
            Ok(Ok(dtd)) => parts.push(dtd),
            Ok(Err(Unread::Broken(fault))) => return Err(fault.at(0)),
            Ok(Err(Unread::Missing(why))) | Err(why) => {
                let system = id.system.as_deref().unwrap_or_default();
                entities.skipped = Some(format!("the DTD `{system}` was not read: {why}"));
            }
        }
    }
    if !internal.is_empty() {
        parts.insert(0, Arc::new(reader.dtd));
    }
    Ok((Doctype { name, public_id: id.public, system_id: id.system, parts }, length))
}

pub(in crate::xml) fn parse_schema(
    loader: &Loader,
    bytes: Bytes,
    uri: &str,
) -> Result<Dtd, XmlError> {
    let parse = || {
        let source = Source::file(bytes, Origin { uri: Some(uri.into()), is_trusted: true })?;
        let mut reader = Reader { is_schema: true, ..Reader::new(loader, None, source) };
        reader.subset().map(|()| reader.dtd)
    };
    parse().map_err(|fault| XmlError { kind: fault.kind, message: fault.message, position: None })
}

enum Unread {
    Missing(String),
    Broken(Box<Fault>),
}

impl Reader<'_> {
    /// Reads the external subset after the internal one, whose text is `internal`.
    ///
    /// Most internal subsets cannot change how it reads. Then all documents share one copy.
    fn external_subset(&self, origin: Origin, internal: &str) -> Result<Arc<Dtd>, Unread> {
        if self.dtd.parameter_entities.is_empty() {
            let dtd = self.cached_subset(&origin, "")?;
            if !dtd.has_entities_in_defaults || self.dtd.entities.is_empty() {
                return Ok(dtd);
            }
        }
        self.cached_subset(&origin, internal)
    }

    fn cached_subset(&self, origin: &Origin, internal: &str) -> Result<Arc<Dtd>, Unread> {
        let is_shared = origin.is_trusted && internal.is_empty();
        let key = DtdKey {
            origin: origin.clone(),
            folder: external::folder_of(self.document).filter(|_| !is_shared),
            internal: internal.into(),
            is_standalone: self.is_standalone,
            external_entities: self.loader.external_entities,
        };
        self.loader.dtd_cache.get_or_parse(key, || {
            let bytes = external::read(self.loader, origin).map_err(Unread::Missing)?;
            let source = Source::file(bytes, origin.clone()).map_err(Unread::Broken)?;
            let mut reader = Reader::new(self.loader, self.document, source);
            reader.is_standalone = self.is_standalone;
            if !internal.is_empty() {
                reader.dtd.parameter_entities = self.dtd.parameter_entities.clone();
                reader.dtd.entities = self.dtd.entities.clone();
            }
            reader.subset().map_err(Unread::Broken)?;
            Ok(reader.dtd)
        })
    }

    /// Reads declarations up to the end of the file, or the `]` of the internal subset.
    fn subset(&mut self) -> Parsed<()> {
        loop {
            self.skip_whitespace();
            let text = self.source.text.clone();
            let rest = &text[self.source.at..];
            if self.in_document() {
                self.expansion.position = self.source.at as u64;
                if rest.is_empty() || rest.starts_with(']') {
                    return Ok(());
                }
            }
            if rest.is_empty() {
                if self.source.sections.is_some_and(|before| before != self.open_sections) {
                    return Err(self.expected("`]]>`"));
                }
                if !self.leave() {
                    return Ok(());
                }
            } else if rest.starts_with('%') {
                self.enter_reference(Some(self.open_sections))?;
            } else if rest.starts_with("<!--") {
                self.source.at +=
                    markup::comment(rest).map_err(|fault| self.place(fault))?.len() + 7;
            } else if rest.starts_with("<?") {
                let (target, data, length) =
                    markup::instruction(rest).map_err(|fault| self.place(fault))?;
                let data = self.line_feeds(data).into_owned();
                self.dtd.processing_instructions.push((target.into(), data));
                self.source.at += length;
            } else if !self.in_document() && self.eat("<![") {
                self.conditional_section()?;
            } else if self.open_sections > self.source.sections.unwrap_or(0) && self.eat("]]>") {
                self.open_sections -= 1;
            } else {
                self.declaration()?;
            }
        }
    }

    /// Opens an included section, or skips an ignored one.
    fn conditional_section(&mut self) -> Parsed<()> {
        self.space()?;
        let is_included = self.eat("INCLUDE");
        // The keyword may be missing because it was in a part that was not read.
        if !is_included && !self.eat("IGNORE") && !self.is_stopped {
            return Err(self.expected("`INCLUDE` or `IGNORE`"));
        }
        self.space()?;
        self.expect("[")?;
        if is_included {
            self.open_sections += 1;
            return Ok(());
        }
        let mut depth = 1;
        while depth > 0 {
            self.source.at += self.rest().find(['<', ']']).unwrap_or(self.rest().len());
            if self.eat("<![") {
                depth += 1;
            } else if self.eat("]]>") {
                depth -= 1;
            } else if !self.rest().is_empty() {
                self.source.at += 1;
            } else if self.source.sections.is_some() || !self.leave() {
                return Err(self.expected("`]]>`"));
            }
        }
        Ok(())
    }
}
