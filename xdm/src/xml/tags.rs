//! Start and end tags: attributes, their defaults, namespaces, and the projection's step.

use rustc_hash::FxHashMap;

use super::arena;
use super::dtd::AttributeType;
use super::error::{Fault, Parsed};
use super::names::{Declared, EntryId};
use super::parser::{Frame, Input, Mode, Parser, Phase, flag};
use super::scan::{self, NameEnd, ValueEnd};
use super::{Projection, StartTag, StateId, XmlErrorKind, references};
use crate::tree::{Tag, set_sparse};
use crate::{Node, NodeKind, Symbol, ns};

/// An attribute of the current start tag.
#[derive(Clone, Copy)]
pub(super) struct RawAttribute {
    pub entry: EntryId,
    /// The value is in [`Parser::decoded`], not in the input.
    is_decoded: bool,
    pub is_default: bool,
    start: usize,
    end: usize,
}

impl RawAttribute {
    #[inline]
    pub fn value<'a>(&self, text: &'a str, decoded: &'a str) -> &'a str {
        &(if self.is_decoded { decoded } else { text })[self.start..self.end]
    }
}

impl Parser {
    /// Parses the tag at `start`, and gives its end.
    #[inline(always)]
    pub fn start_tag<const VECTOR: bool>(
        &mut self,
        input: &mut Input<'_, '_>,
        start: usize,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        let (entry, mut at) = self.name::<VECTOR>(input, start + 1, false)?;
        self.attributes.clear();
        self.tag_serial += 1;
        // Whether there is more to the attributes than names in no namespace.
        let mut is_intricate = self.names.entry(entry).declared.is_some();
        let mut is_empty = false;
        while bytes.get(at) != Some(&b'>') {
            let next = scan::skip_space(bytes, at);
            match bytes.get(next) {
                Some(b'>') => at = next,
                Some(b'/') if bytes.get(next + 1) == Some(&b'>') => {
                    (at, is_empty) = (next + 1, true)
                }
                Some(b'/') => return Err(input.expected(next + 1, "`>` after `/`")),
                Some(_) if next > at => {
                    at = self.attribute::<VECTOR>(input, next, &mut is_intricate)?
                }
                _ => return Err(input.expected(next, "a space, `>` or `/>`")),
            }
        }
        self.open(input, start, entry, is_intricate)?;
        if is_empty {
            self.close(input, start)?;
        }
        Ok(at + 1)
    }

    #[inline(always)]
    fn name<const VECTOR: bool>(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        is_attribute: bool,
    ) -> Parsed<(EntryId, usize)> {
        let bytes = input.text.as_bytes();
        let end = scan::find::<NameEnd, VECTOR>(bytes, start);
        match self.names.cached(bytes, start, end, is_attribute) {
            Some(entry) => Ok((entry, end)),
            None => Ok((self.intern(input, start, end, is_attribute)?, end)),
        }
    }

    #[cold]
    fn intern(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        end: usize,
        is_attribute: bool,
    ) -> Parsed<EntryId> {
        let written = &input.text[start..end];
        let Some((entry, is_new)) = self.names.intern(written, is_attribute) else {
            let length = references::name_length(written);
            return Err(match (length, is_attribute) {
                (0, true) => input.expected(start, "an attribute, `>` or `/>`"),
                (0, false) => input.expected(start, "a name after `<` (in text, write `&lt;`)"),
                _ if length == written.len() => input
                    .malformed(start, format!("`{written}` is neither a name nor `prefix:name`")),
                (_, true) => input.expected(start + length, "`=`"),
                (_, false) => input.expected(start + length, "a space, `>` or `/>`"),
            });
        };
        if is_new && !is_attribute {
            let mut seen = rustc_hash::FxHashSet::default();
            let lists = self.entities.parts().iter().filter_map(|dtd| dtd.attributes.get(written));
            let declared: Vec<_> = (lists.flatten())
                .filter(|attribute| seen.insert(&attribute.name))
                .filter_map(|attribute| {
                    let is_tokenized = attribute.value_type != AttributeType::Cdata;
                    let default = attribute.default.value().map(Box::from);
                    (is_tokenized || default.is_some()).then_some(())?;
                    let (entry, _) = self.names.intern(&attribute.name, true)?;
                    Some(Declared { entry, is_tokenized, default })
                })
                .collect();
            self.names.entry_mut(entry).declared = (!declared.is_empty()).then(|| declared.into());
        }
        Ok(entry)
    }

    #[inline(always)]
    fn attribute<const VECTOR: bool>(
        &mut self,
        input: &Input<'_, '_>,
        name_start: usize,
        is_intricate: &mut bool,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        let (entry, mut at) = self.name::<VECTOR>(input, name_start, true)?;
        let name = self.names.entry_mut(entry);
        if name.seen.0 == self.tag_serial {
            return Err(input
                .malformed(name_start, format!("the attribute `{}` is repeated", name.written)));
        }
        name.seen = (self.tag_serial, self.attributes.len());
        *is_intricate |= name.has_prefix | name.is_declaration;
        let quote = match bytes.get(at..at + 2) {
            Some(&[b'=', quote @ (b'"' | b'\'')]) => {
                at += 2;
                quote
            }
            _ => {
                at = spaced_equals(input, at)?;
                bytes[at - 1]
            }
        };
        let end = scan::find::<ValueEnd, VECTOR>(bytes, at);
        if bytes.get(end) != Some(&quote) {
            return self.decoded_attribute(input, entry, at);
        }
        self.attributes.push(RawAttribute {
            entry,
            is_decoded: false,
            is_default: false,
            start: at,
            end,
        });
        Ok(end + 1)
    }

    /// An attribute whose value, from `at` on, may need decoding.
    #[inline(never)]
    fn decoded_attribute(
        &mut self,
        input: &Input<'_, '_>,
        entry: EntryId,
        at: usize,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        let quote = bytes[at - 1];
        let end = memchr::memchr2(quote, b'<', &bytes[at..]).map_or(bytes.len(), |i| at + i);
        if bytes.get(end) != Some(&quote) {
            return Err(
                input.expected(end, "the value's closing quote (in a value, write `&lt;` for `<`)")
            );
        }
        let start = self.decoded_end();
        self.expansion.position = input.offset(at);
        (self.expansion)
            .attribute_value(
                &self.entities,
                &input.text[at..end],
                input.is_entity,
                &mut self.decoded,
            )
            .map_err(|fault| {
                let offset = input.offset(at + fault.offset as usize);
                fault.at(offset)
            })?;
        let end_decoded = self.decoded.len();
        self.attributes.push(RawAttribute {
            entry,
            is_decoded: true,
            is_default: false,
            start,
            end: end_decoded,
        });
        Ok(end + 1)
    }

    /// The length of `decoded`, which the first use in each tag clears.
    fn decoded_end(&mut self) -> usize {
        if std::mem::replace(&mut self.decoded_serial, self.tag_serial) != self.tag_serial {
            self.decoded.clear();
        }
        self.decoded.len()
    }

    /// Opens the element whose tag, at `start`, has been read.
    #[inline(always)]
    fn open(
        &mut self,
        input: &mut Input<'_, '_>,
        start: usize,
        entry: EntryId,
        is_intricate: bool,
    ) -> Parsed<()> {
        let parent = self.top;
        let mut frame = Frame { offset: input.offset(start), entry, ..parent };
        frame.flags = if parent.state == Projection::ALL { flag::EVERYTHING } else { 0 };
        frame.binding_count = self.names.binding_count();
        self.declarations.clear();
        if is_intricate {
            self.settle_attributes(input, start, entry)?;
        }
        if !self.names.resolve(entry) {
            self.bind_from_fallback(input, start, entry)?;
        }
        if parent.state > Projection::ALL {
            (frame.state, frame.flags) = self.step(parent.state, entry);
        }
        if self.outer.len().wrapping_sub(1) >= self.loader.limits.depth.saturating_sub(1) {
            frame.flags |= self.check_depth(frame.offset)?;
        }
        if self.names.binding_count() != frame.binding_count {
            frame.flags |= flag::BINDS;
            if frame.flags & flag::STORED != 0 {
                for (prefix, uri) in self.names.bindings_since(frame.binding_count) {
                    frame.scope = self.arena.bind(frame.scope, prefix, uri);
                }
            }
        }
        self.arena.text_is_open = false;
        if frame.flags & flag::STORED != 0 {
            let name = self.names.entry(entry);
            let tag = Tag::new(NodeKind::Element, name.name);
            frame.node = self.arena.push(tag, parent.node, 0, frame.scope);
            if name.has_prefix {
                set_sparse(&mut self.arena.tree.prefixes, frame.node, name.prefix);
            }
            if frame.flags & (flag::ALL_ATTRIBUTES | flag::SOME_ATTRIBUTES) != 0 {
                self.store_attributes(input, &frame);
            }
        }
        self.outer.push(parent);
        self.top = frame;
        if input.is_observed { self.observe_start(input, start) } else { Ok(()) }
    }

    /// For the outermost element and those that are too deep.
    #[cold]
    fn check_depth(&self, offset: u64) -> Parsed<u32> {
        let limit = self.loader.limits.depth;
        if self.outer.len() >= limit {
            let message =
                format!("elements nest more than {limit} deep; `--max-depth` raises the limit");
            return Err(Fault::new(XmlErrorKind::Limit, offset, message));
        }
        Ok(if self.mode == Mode::Fragment { 0 } else { flag::ROOT })
    }

    /// The state and flags of an element whose parent's state is `from`.
    #[inline(always)]
    fn step(&mut self, from: StateId, entry: EntryId) -> (StateId, u32) {
        let name = self.names.entry_mut(entry);
        if name.step.0 != from
            && let Some(projection) = &self.loader.projection
        {
            name.step = (from, projection.next(from, name.namespace(), name.local));
        }
        let state = name.step.1;
        let mut flags = self.state_flags[state as usize];
        if self.mode != Mode::Records || self.in_record {
            flags &= !flag::RECORD;
        } else if flags & flag::RECORD != 0 {
            self.in_record = true;
            flags |= flag::TRANSIENT;
        } else if state > Projection::ALL {
            flags = flags & !flag::TEXT | flag::TRANSIENT;
        } else {
            return (Projection::SKIP, 0);
        }
        if flags & (flag::PASSAGE | flag::TRANSIENT) != 0 {
            self.marks.push(self.arena.lengths());
        }
        (state, flags)
    }

    #[inline(always)]
    fn store_attributes(&mut self, input: &Input<'_, '_>, frame: &Frame) {
        for attribute in &self.attributes {
            // Those with prefixes were resolved before, so this cannot fail.
            self.names.resolve(attribute.entry);
            let name = self.names.entry_mut(attribute.entry);
            if frame.flags & flag::SOME_ATTRIBUTES != 0 {
                if name.step.0 != frame.state
                    && let Some(projection) = &self.loader.projection
                {
                    let mut patterns = projection.states()[frame.state as usize].attributes.iter();
                    let is_wanted =
                        patterns.any(|wanted| wanted.matches(name.namespace(), name.local));
                    name.step = (frame.state, is_wanted.into());
                }
                if name.step.1 == 0 {
                    continue;
                }
            }
            let tag = Tag::new(NodeKind::Attribute, name.name);
            let id = if input.is_source && !attribute.is_decoded {
                let offset = (input.base + attribute.start as u64) as u32;
                self.arena.push(tag, frame.node, (attribute.end - attribute.start) as u32, offset)
            } else {
                self.arena.push_copy(tag, frame.node, attribute.value(input.text, &self.decoded))
            };
            if name.has_prefix {
                set_sparse(&mut self.arena.tree.prefixes, id, name.prefix);
            }
        }
    }

    #[inline(never)]
    fn observe_start(&mut self, input: &mut Input<'_, '_>, start: usize) -> Parsed<()> {
        for attribute in &self.attributes {
            self.names.resolve(attribute.entry);
        }
        let tag = StartTag {
            name: self.names.entry(self.top.entry).qname(),
            attributes: &self.attributes,
            declarations: &self.declarations,
            names: &self.names,
            text: input.text,
            decoded: &self.decoded,
        };
        input.observe(&mut self.arena.tree, start, |handler, place| {
            handler.start_element(&tag, place)
        })
    }

    /// Applies the DTD, takes out the namespace declarations, and resolves prefixes.
    #[inline(never)]
    fn settle_attributes(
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
        let (mut kept, mut prefixed) = (0, 0);
        for index in 0..self.attributes.len() {
            let attribute = self.attributes[index];
            let name = self.names.entry(attribute.entry);
            if !name.is_declaration {
                self.attributes[kept] = attribute;
                kept += 1;
                prefixed += usize::from(name.has_prefix);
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
        for index in 0..if prefixed > 0 { kept } else { 0 } {
            let entry = self.attributes[index].entry;
            if !self.names.resolve(entry) {
                self.bind_from_fallback(input, start, entry)?;
            }
        }
        if prefixed > 1 { self.check_expanded_names(input, start) } else { Ok(()) }
    }

    fn apply_declared(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        declared: &[Declared],
    ) -> Parsed<()> {
        for Declared { entry, is_tokenized, default } in declared {
            let (serial, index) = self.names.entry(*entry).seen;
            if serial == self.tag_serial && *is_tokenized {
                let value = self.attributes[index].value(input.text, &self.decoded);
                if value.contains(' ') {
                    let value = references::collapse_spaces(value);
                    self.attributes[index] = self.made_attribute(*entry, &value, false);
                }
            } else if serial != self.tag_serial
                && let Some(value) = default
            {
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

    fn made_attribute(&mut self, entry: EntryId, value: &str, is_default: bool) -> RawAttribute {
        let start = self.decoded_end();
        self.decoded.push_str(value);
        RawAttribute { entry, is_decoded: true, is_default, start, end: self.decoded.len() }
    }

    /// Refuses two attributes whose prefixes differ but stand for one namespace.
    fn check_expanded_names(&self, input: &Input<'_, '_>, start: usize) -> Parsed<()> {
        let names = self.attributes.iter().map(|attribute| self.names.entry(attribute.entry));
        let clash = if self.attributes.len() <= 16 {
            names.clone().enumerate().find_map(|(i, second)| {
                Some((names.clone().take(i).find(|first| first.name == second.name)?, second))
            })
        } else {
            let mut seen = FxHashMap::default();
            names.clone().find_map(|second| Some((seen.insert(second.name, second)?, second)))
        };
        let Some((first, second)) = clash else { return Ok(()) };
        let (first, second) = (first.written, second.written);
        Err(input.malformed(start, format!("`{first}` and `{second}` are the same attribute")))
    }

    /// Binds the unbound prefix of `entry` as a fallback DTD does, or fails.
    #[cold]
    fn bind_from_fallback(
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

    /// Parses the tag at `start`, and gives its end.
    #[inline(always)]
    pub fn end_tag(&mut self, input: &mut Input<'_, '_>, start: usize) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        if self.outer.len() > input.floor {
            let name = self.names.entry(self.top.entry);
            if name.is_at(bytes, start + 2) {
                let end = scan::skip_space(bytes, start + 2 + name.written.len());
                if bytes.get(end) == Some(&b'>') {
                    self.close(input, start)?;
                    return Ok(end + 1);
                }
            }
        }
        Err(self.bad_end_tag(input, start))
    }

    #[cold]
    pub fn bad_end_tag(&self, input: &Input<'_, '_>, start: usize) -> Box<Fault> {
        let rest = &input.text[start + 2..];
        let name = &rest[..references::name_length(rest)];
        let after = scan::skip_space(input.text.as_bytes(), start + 2 + name.len());
        if name.is_empty() {
            input.expected(start + 2, "a name after `</`")
        } else if !input.text[after..].starts_with('>') {
            input.expected(after, "`>`")
        } else if self.outer.len() <= input.floor {
            input.malformed(start, format!("`</{name}>` has no start tag"))
        } else {
            let open = self.describe_top(input.locator);
            input.malformed(start, format!("found `</{name}>` while {open} is still open"))
        }
    }

    #[inline(always)]
    fn close(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<()> {
        let frame = self.top;
        self.top = self.outer.pop().unwrap_or(frame);
        self.arena.text_is_open = false;
        if frame.flags & flag::STORED != 0 {
            self.arena.close(frame.node);
        }
        if input.is_observed {
            self.observe_end(input, at)?;
        }
        if frame.flags & flag::WORK_AT_END != 0 {
            self.tidy(&frame);
        }
        Ok(())
    }

    #[inline(never)]
    fn observe_end(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<()> {
        input.observe(&mut self.arena.tree, at, |handler, place| handler.end_element(place))
    }

    #[inline(never)]
    fn tidy(&mut self, frame: &Frame) {
        if frame.flags & flag::BINDS != 0 {
            self.names.unbind(frame.binding_count);
        }
        if frame.flags & flag::ROOT != 0 {
            (self.phase, self.should_pause) = (Phase::Epilog, true);
        }
        if frame.flags & flag::RECORD != 0 && !self.arena.is_too_large() {
            let tree = arena::seal(self.arena.snapshot(frame.node), &self.uri);
            self.records.push_back(Node::new(tree.into(), frame.node));
            (self.in_record, self.should_pause) = (false, true);
        }
        if frame.flags & (flag::PASSAGE | flag::TRANSIENT) != 0
            && let Some(lengths) = self.marks.pop()
            && (frame.flags & flag::TRANSIENT != 0
                || self.arena.tree.node_count() == frame.node + 1)
        {
            self.arena.truncate(frame.node, lengths);
        }
    }
}

/// Reads `=` and an opening quote with space around the first, and gives the start of the value.
#[cold]
fn spaced_equals(input: &Input<'_, '_>, at: usize) -> Parsed<usize> {
    let bytes = input.text.as_bytes();
    let equals = scan::skip_space(bytes, at);
    if bytes.get(equals) != Some(&b'=') {
        return Err(input.expected(equals, "`=` and the attribute's value"));
    }
    let quote = scan::skip_space(bytes, equals + 1);
    match bytes.get(quote) {
        Some(b'"' | b'\'') => Ok(quote + 1),
        _ => Err(input.expected(quote, "a value in quotes")),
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
