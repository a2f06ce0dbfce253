//! Builds one tree from events. Open elements are found by their parent links, so there is no stack.

use super::{CopyMode, Links, NodeId, NodeKind, OWN_TEXT, Receiver, Scope, Tag, Tree, set_sparse};
use crate::{Name, QName, Result, Symbol, error, ns};

/// A [`Receiver`] that takes exactly one root, of any kind.
#[derive(Default)]
pub struct TreeBuilder {
    tree: Tree,
    /// The innermost open container.
    open: Option<NodeId>,
}

impl TreeBuilder {
    pub fn new() -> TreeBuilder {
        TreeBuilder::default()
    }

    /// Whether no node has arrived.
    pub fn is_empty(&self) -> bool {
        self.tree.tags.is_empty()
    }

    /// Ends whatever is still open. With no events at all, the tree is an empty document.
    pub fn finish(mut self) -> Tree {
        if self.is_empty() {
            self.tree.tags.push(Tag::DOCUMENT);
            self.tree.links.push(Links { up: 0, size: 1, data: 0 });
        }
        while self.open.is_some() {
            self.close();
        }
        self.tree.renumber();
        self.tree
    }

    #[inline]
    fn push(&mut self, tag: Tag, size: u32, data: u32) -> Result<NodeId> {
        let id = self.tree.node_count();
        let up = match self.open {
            Some(parent) if id < NodeId::MAX => id - parent,
            Some(_) => return Err(too_large()),
            None if id == 0 => 0,
            None => return Err(error!(XPTY0004, "a tree has only one root")),
        };
        self.tree.tags.push(tag);
        self.tree.links.push(Links { up, size, data });
        Ok(id)
    }

    /// Appends to the tree's own text, and gives the offset.
    #[inline]
    fn store(&mut self, value: &str) -> Result<u32> {
        let offset = self.tree.text.len();
        if offset + value.len() >= OWN_TEXT as usize {
            return Err(too_large());
        }
        self.tree.text.push_str(value);
        Ok(offset as u32)
    }

    #[inline]
    fn push_leaf(&mut self, tag: Tag, value: &str) -> Result<NodeId> {
        let offset = self.store(value)?;
        self.push(tag, value.len() as u32 | OWN_TEXT, offset)
    }

    #[inline]
    fn close(&mut self) {
        if let Some(id) = self.open {
            self.tree.links[id as usize].size = self.tree.node_count() - id;
            self.open = self.tree.parent(id);
        }
    }

    #[inline]
    fn scope(&self) -> Scope {
        self.open.map_or(0, |id| self.tree.links[id as usize].data)
    }

    #[inline]
    fn bind(&mut self, prefix: Symbol, uri: Symbol) {
        if let Some(id) = self.open {
            let scope = &mut self.tree.links[id as usize].data;
            *scope = self.tree.bindings.bind(*scope, prefix, uri);
        }
    }

    #[inline]
    fn set_prefix(&mut self, id: NodeId, name: QName) {
        if !name.prefix.is_empty() && name.namespace() != ns::XML {
            set_sparse(&mut self.tree.prefixes, id, name.prefix);
        }
    }

    /// Whether the descendants of `root` can be appended as they are, under its copy that is open.
    fn can_copy_slice(&self, from: &Tree, root: NodeId, mode: CopyMode) -> bool {
        let default = |tree: &Tree, scope| tree.bindings.lookup(scope, Symbol::EMPTY);
        let scope = from.scope(root);
        let has_one_scope = || {
            (root..from.end(root)).all(|id| !from.tag(id).is_container() || from.scope(id) == scope)
        };
        from.annotations.is_empty()
            && default(from, scope) == default(&self.tree, self.scope())
            && (!from.has_namespaces() || mode.preserve_namespaces && has_one_scope())
    }

    /// Appends the attributes and descendants of `root`. Values in the input stay there.
    fn copy_slice(&mut self, from: &Tree, root: NodeId) -> Result<()> {
        let range = root as usize + 1..from.end(root) as usize;
        let (first, scope) = (self.tree.tags.len(), self.scope());
        if first + range.len() > NodeId::MAX as usize {
            return Err(too_large());
        }
        let shares_source = from.source.as_ref().is_some_and(|source| {
            self.tree.source.get_or_insert_with(|| source.clone()).is_same(source)
        });
        self.tree.tags.extend_from_slice(&from.tags[range.clone()]);
        self.tree.links.extend_from_slice(&from.links[range.clone()]);
        if let Some(prefixes) = from.prefixes.get(range.start..range.end.min(from.prefixes.len())) {
            self.tree.prefixes.resize(first, Symbol::EMPTY);
            self.tree.prefixes.extend_from_slice(prefixes);
        }
        for (copy, id) in (first..).zip(range) {
            if from.tags[id].is_container() {
                self.tree.links[copy].data = scope;
            } else if !shares_source || from.links[id].size & OWN_TEXT != 0 {
                self.tree.links[copy].data = self.store(from.value(id as NodeId))?;
                self.tree.links[copy].size |= OWN_TEXT;
            }
        }
        Ok(())
    }
}

#[cold]
fn too_large() -> crate::Error {
    error!(XPDY0130, "a constructed tree is limited to 2 GB of text and 4 billion nodes")
}

impl Receiver for TreeBuilder {
    fn start_document(&mut self) -> Result<()> {
        if self.open.is_some() {
            return Err(error!(XPTY0004, "a document node cannot have a parent"));
        }
        self.open = Some(self.push(Tag::DOCUMENT, 1, 0)?);
        Ok(())
    }

    fn end_document(&mut self) -> Result<()> {
        self.close();
        Ok(())
    }

    #[inline]
    fn start_element(&mut self, name: QName) -> Result<()> {
        let id = self.push(Tag::new(NodeKind::Element, name.name), 1, self.scope())?;
        self.open = Some(id);
        self.set_prefix(id, name);
        self.bind(name.prefix, name.namespace());
        Ok(())
    }

    #[inline]
    fn end_element(&mut self) -> Result<()> {
        self.close();
        Ok(())
    }

    fn namespace(&mut self, prefix: Symbol, uri: Symbol) -> Result<()> {
        if self.open.is_none() {
            self.push_leaf(
                Tag::new(NodeKind::Namespace, Name::new(ns::NONE, prefix)),
                uri.as_str(),
            )?;
        }
        self.bind(prefix, uri);
        Ok(())
    }

    #[inline]
    fn attribute(&mut self, name: QName, value: &str) -> Result<()> {
        let id = self.push_leaf(Tag::new(NodeKind::Attribute, name.name), value)?;
        if !name.prefix.is_empty() {
            self.set_prefix(id, name);
            self.bind(name.prefix, name.namespace());
        }
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<()> {
        let Some(parent) = self.open else { return self.push_leaf(Tag::TEXT, text).map(drop) };
        let last = self.tree.node_count() - 1;
        if text.is_empty() {
            Ok(())
        } else if self.tree.tag(last) == Tag::TEXT && self.tree.parent(last) == Some(parent) {
            // Copies end in an element, so this text came through here and ends the buffer.
            self.store(text)?;
            self.tree.links[last as usize].size += text.len() as u32;
            Ok(())
        } else {
            self.push_leaf(Tag::TEXT, text).map(drop)
        }
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.push_leaf(Tag::COMMENT, text).map(drop)
    }

    fn processing_instruction(&mut self, target: Name, data: &str) -> Result<()> {
        self.push_leaf(Tag::new(NodeKind::ProcessingInstruction, target), data).map(drop)
    }

    fn disinherit(&mut self) -> Result<()> {
        let Some(id) = self.open else { return Ok(()) };
        let own = self.tree.qname(id).prefix;
        for (prefix, _) in self.tree.in_scope_namespaces(id) {
            if prefix != own {
                self.bind(prefix, ns::NONE);
            }
        }
        Ok(())
    }

    fn annotate(&mut self, type_name: Name) -> Result<()> {
        if let Some(last) = self.tree.node_count().checked_sub(1) {
            set_sparse(&mut self.tree.annotations, last, Some(type_name));
        }
        Ok(())
    }

    fn copy(&mut self, from: &Tree, root: NodeId, mode: CopyMode) -> Result<()> {
        match from.kind(root) {
            NodeKind::Element => {
                from.emit_node(root, true, mode, self)?;
                if self.can_copy_slice(from, root, mode) {
                    self.copy_slice(from, root)?;
                    return self.end_element();
                }
                // The rest by events, whose start of the root is now redundant.
                self.open = self.open.and_then(|copy| self.tree.parent(copy));
                self.tree.tags.pop();
                self.tree.links.pop();
                self.tree.prefixes.truncate(self.tree.tags.len());
                self.tree.annotations.truncate(self.tree.tags.len());
                from.emit(root, mode, self)
            }
            NodeKind::Document => {
                self.start_document()?;
                from.children(root).try_for_each(|child| self.copy(from, child, mode))?;
                self.end_document()
            }
            _ => from.emit_node(root, true, mode, self),
        }
    }
}
