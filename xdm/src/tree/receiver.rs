//! Trees as streams of events, so that a constructor can feed a builder or a serializer alike.

use super::{NodeId, NodeKind, Tree};
use crate::{Name, QName, Result, Symbol};

/// A sink for nodes.
///
/// A start tag is `start_element`, perhaps `disinherit`, any `namespace`s, then any `attribute`s.
/// - Names bind their own prefixes: the receiver declares, or for an element in no namespace
///   undeclares, whatever is not already so in scope. `namespace` may repeat what is in scope.
/// - Within one start tag no prefix has two URIs, no attribute comes twice, and an attribute in a
///   namespace has a prefix. [`super::Fixup`] makes any stream so.
/// - Text may be empty or come in pieces. Outside any element, every event is a parentless node.
pub trait Receiver {
    fn start_document(&mut self) -> Result<()>;
    fn end_document(&mut self) -> Result<()>;
    fn start_element(&mut self, name: QName) -> Result<()>;
    fn end_element(&mut self) -> Result<()>;
    /// Binds a prefix, or the default namespace if `prefix` is empty. An empty `uri` undeclares it.
    fn namespace(&mut self, prefix: Symbol, uri: Symbol) -> Result<()>;
    fn attribute(&mut self, name: QName, value: &str) -> Result<()>;
    fn text(&mut self, text: &str) -> Result<()>;
    fn comment(&mut self, text: &str) -> Result<()>;
    fn processing_instruction(&mut self, target: Name, data: &str) -> Result<()>;

    /// The element just started inherits no namespaces from its parent.
    fn disinherit(&mut self) -> Result<()> {
        Ok(())
    }

    /// Gives a type to the attribute just sent, or if there is none yet to the element just started.
    fn annotate(&mut self, _type_name: Name) -> Result<()> {
        Ok(())
    }

    /// Sends a node with its subtree. Override it to beat [`Tree::emit`].
    fn copy(&mut self, tree: &Tree, id: NodeId, mode: CopyMode) -> Result<()> {
        tree.emit(id, mode, self)
    }
}

/// The copy-namespaces and construction modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CopyMode {
    /// Keep namespaces that no name uses.
    pub preserve_namespaces: bool,
    /// Take on the namespaces of the new parent.
    pub inherit_namespaces: bool,
    pub preserve_types: bool,
}

impl Default for CopyMode {
    fn default() -> CopyMode {
        CopyMode { preserve_namespaces: true, inherit_namespaces: true, preserve_types: true }
    }
}

impl Tree {
    /// Sends the subtree of `root` as events, without recursion.
    pub fn emit<R: Receiver + ?Sized>(
        &self,
        root: NodeId,
        mode: CopyMode,
        to: &mut R,
    ) -> Result<()> {
        // The innermost container that has been started and not ended.
        let mut open = None;
        for id in root..self.end(root) {
            self.emit_node(id, id == root, mode, to)?;
            if self.tag(id).is_container() {
                open = Some(id);
            }
            while let Some(container) = open.filter(|&container| self.end(container) == id + 1) {
                match self.kind(container) {
                    NodeKind::Document => to.end_document()?,
                    _ => to.end_element()?,
                }
                open = self.parent(container).filter(|_| container != root);
            }
        }
        Ok(())
    }

    /// Sends a leaf, or the start of a container up to its attributes.
    #[inline]
    pub(super) fn emit_node<R: Receiver + ?Sized>(
        &self,
        id: NodeId,
        is_root: bool,
        mode: CopyMode,
        to: &mut R,
    ) -> Result<()> {
        match self.kind(id) {
            NodeKind::Document => to.start_document()?,
            NodeKind::Element => {
                to.start_element(self.qname(id))?;
                if !mode.inherit_namespaces && (is_root || !mode.preserve_namespaces) {
                    to.disinherit()?;
                }
                if mode.preserve_namespaces && self.has_namespaces() {
                    let namespaces = match is_root {
                        true => self.in_scope_namespaces(id),
                        false => self.declared_namespaces(id),
                    };
                    for (prefix, uri) in namespaces {
                        to.namespace(prefix, uri)?;
                    }
                }
            }
            NodeKind::Attribute => to.attribute(self.qname(id), self.value(id))?,
            NodeKind::Text => to.text(self.value(id))?,
            NodeKind::Comment => to.comment(self.value(id))?,
            NodeKind::ProcessingInstruction => {
                to.processing_instruction(self.name(id), self.value(id))?
            }
            NodeKind::Namespace => {
                to.namespace(self.name(id).local(), Symbol::new(self.value(id)))?
            }
        }
        match self.annotation(id) {
            Some(type_name) if mode.preserve_types => to.annotate(type_name),
            _ => Ok(()),
        }
    }
}

/// Implements [`Receiver`] for a pointer to one.
macro_rules! forward {
    ($pointer:ty) => {
        forward!($pointer:
            start_document() end_document() start_element(name: QName) end_element()
            namespace(prefix: Symbol, uri: Symbol) attribute(name: QName, value: &str)
            text(text: &str) comment(text: &str) processing_instruction(target: Name, data: &str)
            disinherit() annotate(type_name: Name) copy(tree: &Tree, id: NodeId, mode: CopyMode));
    };
    ($pointer:ty: $($method:ident($($argument:ident: $type:ty),*))*) => {
        impl<R: Receiver + ?Sized> Receiver for $pointer {
            $(#[inline]
            fn $method(&mut self, $($argument: $type),*) -> Result<()> {
                (**self).$method($($argument),*)
            })*
        }
    };
}

forward!(&mut R);
forward!(Box<R>);
