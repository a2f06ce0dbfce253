//! What becomes of a start tag's attributes: the DTD's defaults and types, and namespaces.

use rustc_hash::FxHashMap;

use super::dtd::AttributeType;
use super::error::{Fault, Parsed};
use super::names::{Declared, EntryId};
use super::parser::{Input, Parser};
use super::{Limits, XmlErrorKind, references};
use crate::{Symbol, ns};

/// An attribute of the current start tag.
#[derive(Clone, Copy)]
pub(super) struct RawAttribute {
    pub entry: EntryId,
    /// The value is in [`Parser::decoded`], not in the input.
    pub is_decoded: bool,
    pub is_default: bool,
    pub start: usize,
    pub end: usize,
}

impl RawAttribute {
    #[inline(always)]
    pub fn plain(entry: EntryId, start: usize, end: usize) -> RawAttribute {
        RawAttribute { entry, is_decoded: false, is_default: false, start, end }
    }

    pub fn decoded(entry: EntryId, start: usize, end: usize) -> RawAttribute {
        RawAttribute { is_decoded: true, ..RawAttribute::plain(entry, start, end) }
    }

    #[inline]
    pub fn value<'a>(&self, text: &'a str, decoded: &'a str) -> &'a str {
        &(if self.is_decoded { decoded } else { text })[self.start..self.end]
    }
}

impl Parser {
    /// Applies the DTD, takes out the namespace declarations, and resolves prefixes.
    #[inline(never)]
    pub fn settle_attributes(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        element: EntryId,
    ) -> Parsed<()> {
        if let Some(declared) = self.names.entry_mut(element).declared.take() {
            let applied = self.apply_declared(input, start, &declared);
            self.names.entry_mut(element).declared = Some(declared);
            applied?;
        }
        let (mut kept, mut prefixed, mut namesakes) = (0, 0, 0);
        for index in 0..self.attributes.len() {
            if self.names.entry(self.attributes[index].entry).is_xml_id {
                self.collapse_spaces(input, index);
            }
            let attribute = self.attributes[index];
            let name = self.names.entry(attribute.entry);
            if !name.is_declaration {
                self.attributes[kept] = attribute;
                kept += 1;
                prefixed += usize::from(name.has_prefix);
                namesakes += usize::from(name.has_namesake);
                continue;
            }
            let prefix = if name.prefix.is_empty() { Symbol::EMPTY } else { name.local };
            let uri = self
                .names
                .namespace_uri(attribute.entry, attribute.value(input.text, &self.decoded));
            check_binding(prefix, uri).map_err(|message| input.malformed(start, message))?;
            self.names.bind(prefix, uri);
            self.declarations.push((prefix, uri));
        }
        self.attributes.truncate(kept);
        // Copying and writing an element search the bindings around it.
        let limit = self.loader.limits.depth.max(Limits::default().depth);
        if self.names.binding_count() as usize > limit {
            let message = format!(
                "more than {limit} namespace declarations are in scope; `--max-depth` raises the limit"
            );
            return Err(Fault::new(XmlErrorKind::Limit, input.offset(start), message));
        }
        for index in 0..if prefixed > 0 { kept } else { 0 } {
            let entry = self.attributes[index].entry;
            if !self.names.resolve(entry) {
                self.bind_from_fallback(input, start, entry)?;
            }
        }
        if namesakes > 1 { self.check_expanded_names(input, start) } else { Ok(()) }
    }

    fn apply_declared(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        declared: &Declared,
    ) -> Parsed<()> {
        for index in 0..self.attributes.len() {
            if declared.tokenized.binary_search(&self.attributes[index].entry).is_ok() {
                self.collapse_spaces(input, index);
            }
        }
        for (entry, value) in &declared.defaults {
            if self.names.entry(*entry).seen != self.names.tag_serial {
                self.expansion.position = input.offset(start);
                self.expansion
                    .charge(value.len())
                    .map_err(|fault| fault.at(input.offset(start)))?;
                let attribute = self.made_attribute(*entry, value, true);
                self.attributes.push(attribute);
            }
        }
        Ok(())
    }

    fn collapse_spaces(&mut self, input: &Input<'_, '_>, index: usize) {
        let attribute = self.attributes[index];
        let value = attribute.value(input.text, &self.decoded);
        if value.contains(' ') {
            let value = references::collapse_spaces(value);
            self.attributes[index] =
                self.made_attribute(attribute.entry, &value, attribute.is_default);
        }
    }

    fn made_attribute(&mut self, entry: EntryId, value: &str, is_default: bool) -> RawAttribute {
        let start = self.decoded_end();
        self.decoded.push_str(value);
        RawAttribute { is_default, ..RawAttribute::decoded(entry, start, self.decoded.len()) }
    }

    /// Refuses two attributes whose prefixes differ but stand for one namespace.
    fn check_expanded_names(&self, input: &Input<'_, '_>, start: usize) -> Parsed<()> {
        let names = self.attributes.iter().map(|attribute| self.names.entry(attribute.entry));
        let clash = if self.attributes.len() <= 16 {
            names.clone().enumerate().find_map(|(i, second)| {
                Some((names.clone().take(i).find(|first| first.tag == second.tag)?, second))
            })
        } else {
            let mut seen = FxHashMap::default();
            names.clone().find_map(|second| Some((seen.insert(second.tag, second)?, second)))
        };
        let Some((first, second)) = clash else { return Ok(()) };
        let (first, second) = (first.written, second.written);
        Err(input.malformed(start, format!("`{first}` and `{second}` are the same attribute")))
    }

    /// Binds the unbound prefix of `entry` as a fallback DTD does, or fails.
    #[cold]
    pub fn bind_from_fallback(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        entry: EntryId,
    ) -> Parsed<()> {
        let (prefix, written) = (self.names.entry(entry).prefix, self.names.entry(entry).written);
        let Some(uri) = self
            .entities
            .fallback_namespace(prefix)
            .filter(|&uri| check_binding(prefix, uri).is_ok())
        else {
            let cause =
                self.entities.unread().map_or(String::new(), |unread| format!(", and {unread}"));
            return Err(
                input.malformed(start, format!("the prefix of `{written}` is not declared{cause}"))
            );
        };
        self.names.bind(prefix, uri);
        self.declarations.push((prefix, uri));
        self.names.resolve(entry);
        Ok(())
    }

    /// Notes what the DTD says about the attributes of an element whose name is new.
    pub fn look_up_declared(&mut self, entry: EntryId) {
        let written = self.names.entry(entry).written;
        let mut seen = rustc_hash::FxHashSet::default();
        let lists = self.entities.parts().iter().filter_map(|dtd| dtd.attributes.get(written));
        let mut declared = Declared::default();
        for attribute in lists.flatten().filter(|attribute| seen.insert(&attribute.name)) {
            let (is_tokenized, default) =
                (attribute.value_type != AttributeType::Cdata, attribute.default.value());
            if (is_tokenized || default.is_some())
                && let Some((id, _)) = self.names.intern(&attribute.name, true)
            {
                declared.tokenized.extend(is_tokenized.then_some(id));
                declared.defaults.extend(default.map(|value| (id, value.into())));
            }
        }
        declared.tokenized.sort_unstable();
        let is_needed = !declared.tokenized.is_empty() || !declared.defaults.is_empty();
        self.names.entry_mut(entry).declared = is_needed.then(|| declared.into());
    }

    /// The length of `decoded`, which the first use in each tag clears.
    pub fn decoded_end(&mut self) -> usize {
        if std::mem::replace(&mut self.decoded_serial, self.names.tag_serial)
            != self.names.tag_serial
        {
            self.decoded.clear();
        }
        self.decoded.len()
    }
}

fn check_binding(prefix: Symbol, uri: Symbol) -> Result<(), String> {
    if prefix.as_str() == "xmlns" || uri == ns::XMLNS {
        Err(format!("neither the prefix `xmlns` nor `{}` can be declared", ns::XMLNS))
    } else if (prefix.as_str() == "xml") != (uri == ns::XML) {
        Err(format!("the prefix `xml` and `{}` belong only to each other", ns::XML))
    } else if uri.is_empty() && !prefix.is_empty() {
        Err(format!("`xmlns:{prefix}` cannot be empty in XML 1.0"))
    } else {
        Ok(())
    }
}
