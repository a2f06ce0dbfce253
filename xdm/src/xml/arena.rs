//! The tree that a parser is writing. An open container has size 0.

use std::sync::Arc;

use crate::memory::reserve;
use crate::tree::{Binding, Links, OWN_TEXT, Scope, Tag, set_sparse};
use crate::{NodeId, Symbol, Tree};

#[derive(Default)]
pub(super) struct Arena {
    pub tree: Tree,
    /// The last node is text that more text would join.
    pub text_is_open: bool,
    /// Some text did not fit. The parser looks once per window.
    overflowed: bool,
}

/// What [`Arena::truncate`] needs besides a node.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    text: usize,
    bindings: usize,
}

impl Lengths {
    pub fn without_bindings(self, count: u32) -> Lengths {
        Lengths { bindings: self.bindings - count as usize, ..self }
    }
}

impl Arena {
    pub fn new() -> Arena {
        let mut arena = Arena::default();
        arena.push(Tag::DOCUMENT, 0, 0, 0);
        arena
    }

    /// Sets aside address space for the nodes of so much input. Only what is written costs memory.
    pub fn reserve_for(&mut self, input_size: usize) {
        // Growing would copy, so a large input gets room for about the densest markup there is.
        let nodes = input_size / if input_size < 1 << 20 { 20 } else { 4 };
        reserve(&mut self.tree.tags, nodes);
        reserve(&mut self.tree.links, nodes);
    }

    #[inline(always)]
    pub fn push(&mut self, tag: Tag, parent: NodeId, size: u32, data: u32) -> NodeId {
        let id = self.tree.tags.len() as NodeId;
        self.tree.tags.push(tag);
        self.tree.links.push(Links { up: id.wrapping_sub(parent), size, data });
        id
    }

    /// Adds a node whose value is not in the source.
    #[inline]
    pub fn push_copy(&mut self, tag: Tag, parent: NodeId, value: &str) -> NodeId {
        let offset = self.tree.text.len() as u32;
        let size = self.store(value);
        self.push(tag, parent, size | OWN_TEXT, offset)
    }

    #[inline]
    fn store(&mut self, value: &str) -> u32 {
        if self.tree.text.len() + value.len() >= OWN_TEXT as usize {
            self.overflowed = true;
            return 0;
        }
        self.tree.text.push_str(value);
        value.len() as u32
    }

    /// Adds text that is not in the source, or that joins the text before it.
    pub fn append_text(&mut self, parent: NodeId, text: &str) {
        if !std::mem::replace(&mut self.text_is_open, true) {
            self.push_copy(Tag::TEXT, parent, text);
            return;
        }
        let last = self.tree.links.len() - 1;
        let Links { mut size, mut data, up } = self.tree.links[last];
        if size & OWN_TEXT == 0 {
            let source = self.tree.source.take();
            let before =
                source.as_deref().map_or(&[][..], |s| &s[data as usize..][..size as usize]);
            data = self.tree.text.len() as u32;
            // SAFETY: see `Tree::source`.
            size = self.store(unsafe { std::str::from_utf8_unchecked(before) }) | OWN_TEXT;
            self.tree.source = source;
        }
        self.tree.links[last] = Links { up, size: size + self.store(text), data };
    }

    #[inline(always)]
    pub fn close(&mut self, id: NodeId) {
        self.tree.links[id as usize].size = (self.tree.tags.len() as u32).wrapping_sub(id);
    }

    pub fn bind(&mut self, rest: Scope, prefix: Symbol, uri: Symbol) -> Scope {
        self.tree.bindings.0.push(Binding { prefix, uri, rest });
        self.tree.bindings.0.len() as Scope
    }

    pub fn is_too_large(&self) -> bool {
        self.overflowed || self.tree.tags.len() >= OWN_TEXT as usize
    }

    #[inline]
    pub fn lengths(&self) -> Lengths {
        Lengths { text: self.tree.text.len(), bindings: self.tree.bindings.0.len() }
    }

    /// Drops the node `id` and all after it.
    #[inline]
    pub fn truncate(&mut self, id: NodeId, lengths: Lengths) {
        let tree = &mut self.tree;
        tree.tags.truncate(id as usize);
        tree.links.truncate(id as usize);
        tree.prefixes.truncate(id as usize);
        tree.positions.truncate(id as usize);
        tree.text.truncate(lengths.text);
        tree.bindings.0.truncate(lengths.bindings);
    }

    /// A copy of the tree so far, in which `innermost` and its ancestors end with the last node.
    pub fn snapshot(&self, innermost: NodeId) -> Tree {
        let mut tree = Tree::default();
        tree.tags.clone_from(&self.tree.tags);
        tree.links.clone_from(&self.tree.links);
        tree.text.clone_from(&self.tree.text);
        tree.bindings.clone_from(&self.tree.bindings);
        tree.prefixes.clone_from(&self.tree.prefixes);
        tree.positions.clone_from(&self.tree.positions);
        tree.id_roles.clone_from(&self.tree.id_roles);
        let mut open = Some(innermost);
        while let Some(id) = open {
            tree.links[id as usize].size = tree.node_count() - id;
            open = tree.parent(id);
        }
        tree
    }
}

/// Writes nodes into the room that a tree already has, with its count in a register.
///
/// Invariant: `count <= capacity`, both arrays have that capacity, and their first `count` entries
/// are written. They get that length when this is dropped.
pub(super) struct Writer<'a> {
    tags: *mut Tag,
    links: *mut Links,
    count: usize,
    capacity: usize,
    tree: &'a mut Tree,
}

impl<'a> Writer<'a> {
    #[inline(always)]
    pub fn new(tree: &'a mut Tree) -> Writer<'a> {
        let count = tree.tags.len().min(tree.links.len());
        let capacity = tree.tags.capacity().min(tree.links.capacity());
        Writer {
            tags: tree.tags.as_mut_ptr(),
            links: tree.links.as_mut_ptr(),
            count,
            capacity,
            tree,
        }
    }

    #[inline(always)]
    pub fn count(&self) -> NodeId {
        self.count as NodeId
    }

    /// `None` if there is no room.
    #[inline(always)]
    pub fn push(&mut self, tag: Tag, parent: NodeId, size: u32, data: u32) -> Option<()> {
        (self.count < self.capacity).then(|| {
            // SAFETY: this entry is within the capacity of both arrays.
            unsafe {
                self.tags.add(self.count).write(tag);
                self.links.add(self.count).write(Links {
                    up: self.count().wrapping_sub(parent),
                    size,
                    data,
                });
            }
            self.count += 1;
        })
    }

    /// Adds a node whose value is not in the source.
    #[inline(always)]
    pub fn push_copy(&mut self, tag: Tag, parent: NodeId, value: &str) -> Option<()> {
        let offset =
            Some(self.tree.text.len()).filter(|offset| offset + value.len() < OWN_TEXT as usize)?;
        self.push(tag, parent, value.len() as u32 | OWN_TEXT, offset as u32)?;
        self.tree.text.push_str(value);
        Some(())
    }

    /// Gives the last node a prefix.
    #[inline(always)]
    pub fn set_prefix(&mut self, prefix: Symbol) {
        let id = self.count() - 1;
        set_sparse(&mut self.tree.prefixes, id, prefix);
    }

    #[inline(always)]
    pub fn close(&mut self, id: NodeId) {
        if (id as usize) < self.count {
            // SAFETY: this entry is written.
            unsafe { (*self.links.add(id as usize)).size = self.count().wrapping_sub(id) };
        }
    }

    #[inline(always)]
    pub fn text_length(&self) -> usize {
        self.tree.text.len()
    }

    /// Drops the node `id` and all after it, and the text past `text_length` if that is given.
    #[inline(always)]
    pub fn truncate(&mut self, id: NodeId, text_length: Option<usize>) {
        self.count = self.count.min(id as usize);
        self.tree.prefixes.truncate(self.count);
        if let Some(length) = text_length {
            self.tree.text.truncate(length);
        }
    }
}

impl Drop for Writer<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the invariant.
        unsafe {
            self.tree.tags.set_len(self.count);
            self.tree.links.set_len(self.count);
        }
    }
}

/// Gives a finished tree its URI and its place in document order.
pub(super) fn seal(mut tree: Tree, uri: &Option<Arc<str>>) -> Tree {
    tree.set_base_uri(uri.clone());
    tree.set_document_uri(uri.clone());
    tree.renumber();
    tree
}
