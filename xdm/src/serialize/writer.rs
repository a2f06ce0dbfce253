//! Compact XML in UTF-8, streamed from events or copied straight from the arena.

use std::cell::Cell;
use std::io::{self, Write};

use super::escape::escape;
use crate::tree::{CopyMode, OWN_TEXT};
use crate::{Name, NodeId, NodeKind, QName, Receiver, Result, Symbol, Tree, error, ns};

/// Output is handed on in pieces of about this size, which stay in the cache.
const CHUNK: usize = 64 << 10;
const SPELLINGS: usize = 512;
const SPELLING_BYTES: usize = 32;

/// A buffered [`Receiver`]. Call [`XmlWriter::flush`] at the end.
pub struct XmlWriter<'a> {
    out: &'a mut dyn Write,
    failure: Option<io::Error>,
    buffers: Buffers,
    /// The last start tag still lacks its `>`.
    in_tag: bool,
    /// That tag must undeclare the default namespace, unless it declares one.
    disinherits: bool,
}

/// Kept from one writer to the next on a thread, as a corpus has a writer for each small document.
#[derive(Default)]
struct Buffers {
    bytes: Vec<u8>,
    /// A direct-mapped cache of lexical names.
    spellings: Vec<Spelling>,
    /// Each open element, and the length of `bindings` before it.
    open: Vec<(QName, usize)>,
    bindings: Vec<(Symbol, Symbol)>,
    /// The open elements of a subtree that is being copied, each with its end.
    copying: Vec<(NodeId, NodeId)>,
}

thread_local!(static SPARE: Cell<Buffers> = Cell::default());

#[derive(Clone, Copy)]
struct Spelling {
    name: Name,
    prefix: Symbol,
    len: u32,
    bytes: [u8; SPELLING_BYTES],
}

impl<'a> XmlWriter<'a> {
    pub fn new(out: &'a mut dyn Write) -> XmlWriter<'a> {
        let mut buffers = SPARE.take();
        let (name, prefix) = (Name::NONE, Symbol::EMPTY);
        let blank = Spelling { name, prefix, len: 0, bytes: [0; SPELLING_BYTES] };
        buffers.spellings.resize(SPELLINGS, blank);
        XmlWriter { out, failure: None, buffers, in_tag: false, disinherits: false }
    }

    /// Writes a node with its subtree.
    #[inline]
    pub fn node(&mut self, tree: &Tree, id: NodeId) -> Result<()> {
        self.copy(tree, id, CopyMode::default())
    }

    /// Writes bytes as they are, outside any element.
    #[inline]
    pub fn raw(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffers.bytes.extend_from_slice(bytes);
        self.flush_if_full()
    }

    /// Hands on all that is buffered. It does not flush the underlying writer.
    pub fn flush(&mut self) -> Result<()> {
        let written = self.out.write_all(&self.buffers.bytes);
        self.buffers.bytes.clear();
        written.map_err(|failure| {
            let error = error!(XPDY0130, "cannot write the result: {failure}");
            self.failure = Some(failure);
            error
        })
    }

    /// The cause, if an error came from the underlying writer.
    pub fn failure(&mut self) -> &mut Option<io::Error> {
        &mut self.failure
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.buffers.bytes.len() < CHUNK { Ok(()) } else { self.flush() }
    }

    #[inline(always)]
    fn end_start_tag(&mut self) {
        if self.in_tag {
            self.settle_tag();
            self.buffers.bytes.push(b'>');
        }
    }

    #[inline(always)]
    fn settle_tag(&mut self) {
        self.in_tag = false;
        if self.disinherits {
            self.bind(Symbol::EMPTY, ns::NONE);
        }
    }

    #[inline]
    fn bound_to(&self, prefix: Symbol) -> Symbol {
        let mut bindings = self.buffers.bindings.iter().rev();
        bindings.find(|binding| binding.0 == prefix).map_or(ns::NONE, |binding| binding.1)
    }

    /// Declares a prefix in the open start tag, unless it is so in scope.
    #[inline]
    fn bind(&mut self, prefix: Symbol, uri: Symbol) {
        self.disinherits &= !prefix.is_empty();
        if self.bound_to(prefix) != uri && is_declarable(prefix, uri) {
            self.buffers.bindings.push((prefix, uri));
            self.buffers.bytes.push(b' ');
            self.buffers.declaration(prefix, uri);
        }
    }

    /// Writes the attributes and content of `root`, whose start tag is open and has all its
    /// namespaces, so that each element below declares just what it does in the tree.
    fn copy_content(&mut self, tree: &Tree, root: NodeId) -> Result<()> {
        let last = tree.end(root);
        let (tags, links) = (&tree.tags[..last as usize], &tree.links[..last as usize]);
        let texts = [tree.source.as_deref().unwrap_or_default(), tree.text.as_bytes()];
        let value = |id: NodeId| {
            let link = links[id as usize];
            let text = texts[usize::from(link.size & OWN_TEXT != 0)];
            (&text[link.data as usize..], (link.size & !OWN_TEXT) as usize)
        };
        let prefix = |id: NodeId| tree.prefixes.get(id as usize).copied().unwrap_or_default();
        let attributes = |buffers: &mut Buffers, mut id: NodeId| {
            while let Some(tag) = tags.get(id as usize).filter(|tag| tag.is(NodeKind::Attribute)) {
                buffers.bytes.push(b' ');
                buffers.attribute(tag.name(), prefix(id), value(id));
                id += 1;
            }
            id
        };
        let mut id = attributes(&mut self.buffers, root + 1);
        if id == last {
            return Ok(());
        }
        self.end_start_tag();
        let (mut parent, mut parent_end) = (root, last);
        loop {
            let buffers = &mut self.buffers;
            while id == parent_end {
                let Some(outer) = buffers.copying.pop() else { return Ok(()) };
                buffers.end_tag(tags[parent as usize].name(), prefix(parent));
                (parent, parent_end) = outer;
            }
            let tag = tags[id as usize];
            if tag.is(NodeKind::Element) {
                let (element, link) = (id, links[id as usize]);
                buffers.bytes.push(b'<');
                buffers.name(tag.name(), prefix(id));
                if link.data != links[parent as usize].data {
                    buffers.declarations(tree, id);
                }
                id = attributes(buffers, id + 1);
                if id == element + link.size {
                    buffers.bytes.extend_from_slice(b"/>");
                } else {
                    buffers.bytes.push(b'>');
                    buffers.copying.push((parent, parent_end));
                    (parent, parent_end) = (element, element + link.size);
                }
                self.flush_if_full()?;
                continue;
            }
            match tag.kind() {
                NodeKind::Text => {
                    let (padded, len) = value(id);
                    escape::<false>(&mut buffers.bytes, padded, len);
                }
                NodeKind::Comment => self.comment(tree.value(id))?,
                _ => self.processing_instruction(tag.name(), tree.value(id))?,
            }
            id += 1;
        }
    }
}

/// XML 1.0 cannot undeclare a prefix, and `xml` needs no declaration.
fn is_declarable(prefix: Symbol, uri: Symbol) -> bool {
    uri != ns::XML && (prefix.is_empty() || !uri.is_empty())
}

impl Buffers {
    #[inline(always)]
    fn name(&mut self, name: Name, prefix: Symbol) {
        let slot = name.index() as usize % SPELLINGS;
        let spelling = &self.spellings[slot];
        if spelling.name != name || spelling.prefix != prefix {
            return self.spell(slot, name, prefix);
        }
        let end = self.bytes.len() + spelling.len as usize;
        self.bytes.extend_from_slice(&spelling.bytes);
        self.bytes.truncate(end);
    }

    #[cold]
    fn spell(&mut self, slot: usize, name: Name, prefix: Symbol) {
        let start = self.bytes.len();
        match prefix.as_str() {
            "" if name.namespace() == ns::XML => self.extend(["xml:"]),
            "" => {}
            prefix => self.extend([prefix, ":"]),
        }
        self.extend([name.local().as_str()]);
        let (written, mut bytes) = (&self.bytes[start..], [0; SPELLING_BYTES]);
        if let Some(head) = bytes.get_mut(..written.len()) {
            head.copy_from_slice(written);
            self.spellings[slot] = Spelling { name, prefix, len: written.len() as u32, bytes };
        }
    }

    fn extend<const N: usize>(&mut self, parts: [&str; N]) {
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part.as_bytes()));
    }

    #[inline(always)]
    fn attribute(&mut self, name: Name, prefix: Symbol, (padded, len): (&[u8], usize)) {
        self.name(name, prefix);
        self.bytes.extend_from_slice(b"=\"");
        escape::<true>(&mut self.bytes, padded, len);
        self.bytes.push(b'"');
    }

    #[inline(always)]
    fn end_tag(&mut self, name: Name, prefix: Symbol) {
        self.bytes.extend_from_slice(b"</");
        self.name(name, prefix);
        self.bytes.push(b'>');
    }

    fn declaration(&mut self, prefix: Symbol, uri: Symbol) {
        self.extend([if prefix.is_empty() { "xmlns" } else { "xmlns:" }, prefix.as_str(), "=\""]);
        escape::<true>(&mut self.bytes, uri.as_str().as_bytes(), uri.as_str().len());
        self.bytes.push(b'"');
    }

    #[cold]
    fn declarations(&mut self, tree: &Tree, id: NodeId) {
        for (prefix, uri) in tree.declared_namespaces(id) {
            if is_declarable(prefix, uri) {
                self.bytes.push(b' ');
                self.declaration(prefix, uri);
            }
        }
    }
}

impl Receiver for XmlWriter<'_> {
    fn start_document(&mut self) -> Result<()> {
        Ok(())
    }

    fn end_document(&mut self) -> Result<()> {
        Ok(())
    }

    fn start_element(&mut self, name: QName) -> Result<()> {
        self.end_start_tag();
        self.buffers.bytes.push(b'<');
        self.buffers.name(name.name, name.prefix);
        self.buffers.open.push((name, self.buffers.bindings.len()));
        self.in_tag = true;
        self.bind(name.prefix, name.namespace());
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        let Some((name, bindings)) = self.buffers.open.pop() else { return Ok(()) };
        if self.in_tag {
            self.settle_tag();
            self.buffers.bytes.extend_from_slice(b"/>");
        } else {
            self.buffers.end_tag(name.name, name.prefix);
        }
        self.buffers.bindings.truncate(bindings);
        self.flush_if_full()
    }

    fn namespace(&mut self, prefix: Symbol, uri: Symbol) -> Result<()> {
        if self.in_tag {
            self.bind(prefix, uri);
        } else {
            self.buffers.declaration(prefix, uri);
        }
        Ok(())
    }

    fn attribute(&mut self, name: QName, value: &str) -> Result<()> {
        if self.in_tag {
            if !name.prefix.is_empty() {
                self.bind(name.prefix, name.namespace());
            }
            self.buffers.bytes.push(b' ');
        }
        self.buffers.attribute(name.name, name.prefix, (value.as_bytes(), value.len()));
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        if !text.is_empty() {
            self.end_start_tag();
            escape::<false>(&mut self.buffers.bytes, text.as_bytes(), text.len());
        }
        self.flush_if_full()
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.end_start_tag();
        self.buffers.extend(["<!--", text, "-->"]);
        self.flush_if_full()
    }

    fn processing_instruction(&mut self, target: Name, data: &str) -> Result<()> {
        self.end_start_tag();
        let space = if data.is_empty() { "" } else { " " };
        self.buffers.extend(["<?", target.local().as_str(), space, data, "?>"]);
        self.flush_if_full()
    }

    fn disinherit(&mut self) -> Result<()> {
        self.disinherits = self.buffers.open.last().is_some_and(|open| !open.0.prefix.is_empty());
        Ok(())
    }

    fn copy(&mut self, tree: &Tree, id: NodeId, mode: CopyMode) -> Result<()> {
        let keeps_namespaces = mode.preserve_namespaces && mode.inherit_namespaces;
        match tree.kind(id) {
            NodeKind::Text => self.text(tree.value(id)),
            NodeKind::Document => tree.children(id).try_for_each(|id| self.copy(tree, id, mode)),
            NodeKind::Element if keeps_namespaces || !tree.has_namespaces() => {
                let name = tree.qname(id);
                // The default namespace of the new parent would capture unprefixed names below.
                if !name.prefix.is_empty()
                    && !self.bound_to(Symbol::EMPTY).is_empty()
                    && tree.lookup_namespace(id, Symbol::EMPTY).is_none()
                {
                    return tree.emit(id, mode, self);
                }
                self.start_element(name)?;
                if tree.has_namespaces() {
                    for (prefix, uri) in tree.in_scope_namespaces(id) {
                        self.bind(prefix, uri);
                    }
                }
                self.copy_content(tree, id)?;
                self.end_element()
            }
            _ => tree.emit(id, mode, self),
        }
    }
}

impl Drop for XmlWriter<'_> {
    fn drop(&mut self) {
        let mut buffers = std::mem::take(&mut self.buffers);
        buffers.bytes.clear();
        buffers.bytes.shrink_to(2 * CHUNK);
        buffers.open.clear();
        buffers.bindings.clear();
        buffers.copying.clear();
        // A thread that is ending has nowhere to keep them.
        let _ = SPARE.try_with(|spare| spare.set(buffers));
    }
}
