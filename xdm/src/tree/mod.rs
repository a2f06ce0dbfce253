//! The arena store: a tree is two arrays in document order, 16 bytes a node.
//!
//! - The root is node 0, and may be of any kind.
//! - An element's attributes directly follow it, then its children. So document order is `<` on
//!   ids, and the subtree of `id`, attributes included, is `id..tree.end(id)`.
//! - Only a parentless text node can be empty. No two are adjacent, unless a projection left out
//!   what lay between them.
//! - Links are relative, so a subtree means the same wherever it is copied.
//! - What few nodes have (prefixes, annotations, positions) is in side arrays that end at the last
//!   node that has one.

mod axis;
mod builder;
mod family;
mod fixup;
mod index;
mod namespaces;
mod node;
mod receiver;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub use axis::{Axis, AxisIter};
pub use builder::TreeBuilder;
pub use family::{Family, seek};
pub use fixup::Fixup;
pub use node::Node;
pub use receiver::{CopyMode, Receiver};

use crate::{Bytes, Name, QName, Symbol, ns, uri};
pub(crate) use index::{IdRole, IdRoles};
pub(crate) use namespaces::{Binding, Bindings, Scope};

/// A node's place in document order within its tree.
pub type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    /// Only ever parentless. An element's bindings are not nodes.
    Namespace,
}

/// A node's kind and name in one word, so that a name test is one comparison.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Tag(u32);

impl Tag {
    pub const DOCUMENT: Tag = Tag(NodeKind::Document as u32);
    pub const TEXT: Tag = Tag(NodeKind::Text as u32);
    pub const COMMENT: Tag = Tag(NodeKind::Comment as u32);

    #[inline]
    pub fn new(kind: NodeKind, name: Name) -> Tag {
        Tag(name.index() << 3 | kind as u32)
    }

    #[inline]
    pub fn kind(self) -> NodeKind {
        match self.0 & 7 {
            0 => NodeKind::Document,
            1 => NodeKind::Element,
            2 => NodeKind::Attribute,
            3 => NodeKind::Text,
            4 => NodeKind::Comment,
            5 => NodeKind::ProcessingInstruction,
            _ => NodeKind::Namespace,
        }
    }

    #[inline]
    pub fn is(self, kind: NodeKind) -> bool {
        self.0 & 7 == kind as u32
    }

    /// Whether this is a document or an element.
    #[inline]
    pub fn is_container(self) -> bool {
        self.0 & 6 == 0
    }

    #[inline]
    pub fn name(self) -> Name {
        Name::from_index(self.0 >> 3)
    }

    /// A small number, for tables indexed by tag: eight times the name's index, plus the kind.
    #[inline]
    pub fn index(self) -> u32 {
        self.0
    }
}

/// A place in a file. Both count from 1, the column in characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    pub const START: Position = Position { line: 1, column: 1 };

    /// The position that reading the UTF-8 `text` from here leads to. CR LF must not be split.
    pub fn after(mut self, mut text: &[u8]) -> Position {
        if let Some(last) = memchr::memrchr2(b'\n', b'\r', text) {
            let lone_returns =
                memchr::memchr_iter(b'\r', text).filter(|&i| text.get(i + 1) != Some(&b'\n'));
            self.line += (memchr::memchr_iter(b'\n', text).count() + lone_returns.count()) as u64;
            self.column = 1;
            text = &text[last + 1..];
        }
        self.column += text.iter().filter(|&&byte| byte as i8 >= -0x40).count() as u64;
        self
    }
}

impl std::fmt::Display for Position {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Links {
    /// The distance back to the parent; 0 at the root.
    pub(crate) up: u32,
    /// A container's number of nodes, itself included. Otherwise the length of the value, with [`OWN_TEXT`].
    pub(crate) size: u32,
    /// A container's namespace [`Scope`]. Otherwise the offset of the value.
    pub(crate) data: u32,
}

/// Set in a value's length if it lies in [`Tree::text`] and not in [`Tree::source`].
pub(crate) const OWN_TEXT: u32 = 1 << 31;

/// An immutable tree of nodes. Methods that take a [`NodeId`] panic on one past the end.
#[derive(Default)]
pub struct Tree {
    pub(crate) tags: Vec<Tag>,
    pub(crate) links: Vec<Links>,
    /// The input. Every range of it that a node refers to is valid UTF-8.
    pub(crate) source: Option<Bytes>,
    /// Values that were decoded or constructed.
    pub(crate) text: String,
    pub(crate) bindings: Bindings,
    /// The prefix `xml` is not stored: its namespace implies it.
    pub(crate) prefixes: Vec<Symbol>,
    pub(crate) annotations: Vec<Option<Name>>,
    pub(crate) positions: Vec<Position>,
    pub(crate) id_roles: Option<Arc<IdRoles>>,
    base_uri: Option<Arc<str>>,
    document_uri: Option<Arc<str>>,
    serial: u64,
    indexes: OnceLock<Box<index::Indexes>>,
}

impl Tree {
    pub const ROOT: NodeId = 0;

    /// The number of nodes, attributes included.
    #[inline]
    pub fn node_count(&self) -> u32 {
        self.tags.len() as u32
    }

    /// Every node's tag, by id.
    #[inline]
    pub fn tags(&self) -> &[Tag] {
        &self.tags
    }

    #[inline]
    pub fn tag(&self, id: NodeId) -> Tag {
        self.tags[id as usize]
    }

    #[inline]
    pub fn kind(&self, id: NodeId) -> NodeKind {
        self.tag(id).kind()
    }

    /// [`Name::NONE`] if the node has none. A processing instruction's is its target, a namespace node's its prefix.
    #[inline]
    pub fn name(&self, id: NodeId) -> Name {
        self.tag(id).name()
    }

    /// The name with its prefix.
    #[inline]
    pub fn qname(&self, id: NodeId) -> QName {
        let name = self.name(id);
        let mut prefix = self.prefixes.get(id as usize).copied().unwrap_or_default();
        if prefix.is_empty() && name.namespace() == ns::XML {
            prefix = namespaces::xml_prefix();
        }
        QName { name, prefix }
    }

    #[inline]
    pub fn parent(&self, id: NodeId) -> Option<NodeId> {
        (id != Tree::ROOT).then(|| id - self.links[id as usize].up)
    }

    /// The first id after the node's subtree.
    #[inline]
    pub fn end(&self, id: NodeId) -> NodeId {
        id + if self.tag(id).is_container() { self.links[id as usize].size } else { 1 }
    }

    /// The first id after the node's attributes: its first child, unless that is [`Tree::end`].
    #[inline]
    pub fn content_start(&self, id: NodeId) -> NodeId {
        let mut next = id + 1;
        if self.tag(id).is(NodeKind::Element) {
            while self.tags.get(next as usize).is_some_and(|tag| tag.is(NodeKind::Attribute)) {
                next += 1;
            }
        }
        next
    }

    /// The node's own text: empty for a document or an element.
    #[inline(always)]
    pub fn value(&self, id: NodeId) -> &str {
        if self.tag(id).is_container() {
            return "";
        }
        let Links { size, data, .. } = self.links[id as usize];
        let range = data as usize..data as usize + (size & !OWN_TEXT) as usize;
        match &self.source {
            // SAFETY: see `source`. Checking again would double the cost of reading text.
            Some(source) if size & OWN_TEXT == 0 => unsafe {
                std::str::from_utf8_unchecked(&source[range])
            },
            _ => &self.text[range],
        }
    }

    /// Allocates only if the value spans several text nodes.
    #[inline(always)]
    pub fn string_value(&self, id: NodeId) -> Cow<'_, str> {
        let is_container = self.tag(id).is_container();
        if is_container && (self.links[id as usize].size != 2 || self.tag(id + 1) != Tag::TEXT) {
            return self.joined_texts(id);
        }
        Cow::Borrowed(self.value(id + NodeId::from(is_container)))
    }

    fn joined_texts(&self, id: NodeId) -> Cow<'_, str> {
        let mut texts = self.texts(id);
        let first = texts.next().unwrap_or("");
        match texts.next() {
            None => Cow::Borrowed(first),
            Some(second) => {
                let mut joined = String::with_capacity(self.texts(id).map(str::len).sum());
                joined.extend([first, second].into_iter().chain(texts));
                Cow::Owned(joined)
            }
        }
    }

    /// The pieces of the string value.
    #[inline]
    pub fn texts(&self, id: NodeId) -> impl Iterator<Item = &str> {
        let is_leaf = !self.tag(id).is_container();
        (id..self.end(id))
            .filter(move |&node| is_leaf || self.tag(node) == Tag::TEXT)
            .map(|node| self.value(node))
    }

    /// The attribute of `element` with this name.
    #[inline]
    pub fn attribute(&self, element: NodeId, name: Name) -> Option<NodeId> {
        let tag = Tag::new(NodeKind::Attribute, name);
        self.attributes(element).find(|&attribute| self.tag(attribute) == tag)
    }

    pub fn attribute_value(&self, element: NodeId, name: Name) -> Option<&str> {
        self.attribute(element, name).map(|attribute| self.value(attribute))
    }

    /// The first element child of the root.
    pub fn document_element(&self) -> Option<NodeId> {
        self.children(Tree::ROOT).find(|&child| self.tag(child).is(NodeKind::Element))
    }

    /// The name of the node's type; `None` if it is untyped.
    pub fn annotation(&self, id: NodeId) -> Option<Name> {
        self.annotations.get(id as usize).copied().flatten()
    }

    /// Where the node starts in its file, if the loader was asked to keep that.
    pub fn position(&self, id: NodeId) -> Option<Position> {
        self.positions.get(id as usize).copied()
    }

    /// The `base-uri` accessor: the tree's base URI, changed by each `xml:base` above the node.
    pub fn base_uri(&self, id: NodeId) -> Option<String> {
        if !self.tag(Tree::ROOT).is_container() {
            return None;
        }
        let xml_base = Name::of(ns::XML, "base");
        let bases: Vec<&str> = (self.axis(id, Axis::AncestorOrSelf))
            .filter_map(|node| self.attribute_value(node, xml_base))
            .collect();
        bases.iter().rev().fold(self.base_uri.as_deref().map(String::from), |base, reference| {
            let resolved = base.and_then(|base| uri::resolve(&base, reference).ok());
            Some(resolved.unwrap_or_else(|| reference.to_string()))
        })
    }

    pub fn document_uri(&self) -> Option<&str> {
        self.document_uri.as_deref()
    }

    pub fn set_base_uri(&mut self, uri: Option<Arc<str>>) {
        self.base_uri = uri;
    }

    pub fn set_document_uri(&mut self, uri: Option<Arc<str>>) {
        self.document_uri = uri;
    }

    /// Unique in the process. Nodes of different trees are ordered by it.
    #[inline]
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// Puts this tree after all that exist in document order. For trees that were built out of turn.
    pub fn renumber(&mut self) {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        self.serial = NEXT.fetch_add(1, Ordering::Relaxed);
    }

    pub fn into_root(self) -> Node {
        Node::new(Arc::new(self), Tree::ROOT)
    }

    /// The bytes that the tree occupies, its input included and indexes not.
    pub fn memory_size(&self) -> usize {
        size_of_val(&*self.tags)
            + size_of_val(&*self.links)
            + size_of_val(&*self.prefixes)
            + self.text.len()
            + self.source.as_ref().map_or(0, |source| source.len())
    }
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Tree#{}({} nodes)", self.serial, self.node_count())
    }
}

/// Sets an entry of a side array at or past its end.
pub(crate) fn set_sparse<T: Clone + Default>(array: &mut Vec<T>, id: NodeId, value: T) {
    array.resize(id as usize, T::default());
    array.push(value);
}
