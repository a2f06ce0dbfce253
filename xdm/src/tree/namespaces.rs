//! In-scope namespaces, as linked lists that share their tails.
//!
//! An element's list extends its parent's, so an element that declares nothing costs nothing. The
//! first entry for a prefix wins, and an empty URI undeclares it. `xml` is never stored.

use std::sync::LazyLock;

use super::{NodeId, Tree};
use crate::{Symbol, ns};

/// The head of a list in [`Bindings`], counted from 1. The empty list is 0.
pub(crate) type Scope = u32;

#[derive(Clone, Default)]
pub(crate) struct Bindings(pub(crate) Vec<Binding>);

#[derive(Clone, Copy)]
pub(crate) struct Binding {
    pub(crate) prefix: Symbol,
    pub(crate) uri: Symbol,
    pub(crate) rest: Scope,
}

pub(crate) fn xml_prefix() -> Symbol {
    static XML: LazyLock<Symbol> = LazyLock::new(|| Symbol::new("xml"));
    *XML
}

impl Bindings {
    /// The entries of `scope`, innermost first, down to its tail `outer`.
    fn entries(&self, mut scope: Scope, outer: Scope) -> impl Iterator<Item = (Symbol, Symbol)> {
        std::iter::from_fn(move || {
            let binding = (scope > outer).then(|| self.0[scope as usize - 1])?;
            scope = binding.rest;
            Some((binding.prefix, binding.uri))
        })
    }

    /// The empty symbol if `prefix` is not bound.
    #[inline]
    pub(crate) fn lookup(&self, scope: Scope, prefix: Symbol) -> Symbol {
        self.entries(scope, 0).find(|entry| entry.0 == prefix).map_or(ns::NONE, |entry| entry.1)
    }

    /// `scope` with `prefix` bound to `uri`.
    #[inline]
    pub(crate) fn bind(&mut self, scope: Scope, prefix: Symbol, uri: Symbol) -> Scope {
        if uri == ns::XML || self.lookup(scope, prefix) == uri {
            return scope;
        }
        self.0.push(Binding { prefix, uri, rest: scope });
        self.0.len() as Scope
    }

    /// The entries that win, outermost first, undeclarations included.
    pub(crate) fn winners(&self, scope: Scope, outer: Scope) -> Vec<(Symbol, Symbol)> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut winners: Vec<_> =
            self.entries(scope, outer).filter(|entry| seen.insert(entry.0)).collect();
        winners.reverse();
        winners
    }
}

impl Tree {
    #[inline]
    pub(crate) fn scope(&self, id: NodeId) -> Scope {
        if self.tag(id).is_container() { self.links[id as usize].data } else { 0 }
    }

    /// Whether any element has a namespace in scope, other than `xml`.
    #[inline]
    pub fn has_namespaces(&self) -> bool {
        !self.bindings.0.is_empty()
    }

    /// The `(prefix, URI)` pairs in scope on an element, without `xml`.
    pub fn in_scope_namespaces(&self, id: NodeId) -> Vec<(Symbol, Symbol)> {
        let mut namespaces = self.bindings.winners(self.scope(id), 0);
        namespaces.retain(|(_, uri)| !uri.is_empty());
        namespaces
    }

    /// How an element's namespaces differ from its parent's. An empty URI undeclares its prefix.
    #[inline]
    pub fn declared_namespaces(&self, id: NodeId) -> Vec<(Symbol, Symbol)> {
        let (scope, outer) = (self.scope(id), self.parent(id).map_or(0, |p| self.scope(p)));
        if scope == outer {
            return Vec::new();
        }
        let mut namespaces = self.bindings.winners(scope, outer);
        namespaces.retain(|&(prefix, uri)| self.bindings.lookup(outer, prefix) != uri);
        namespaces
    }

    /// The URI bound to `prefix` on an element. The empty prefix asks for the default namespace.
    pub fn lookup_namespace(&self, id: NodeId, prefix: Symbol) -> Option<Symbol> {
        if prefix == xml_prefix() {
            return Some(ns::XML);
        }
        Some(self.bindings.lookup(self.scope(id), prefix)).filter(|uri| !uri.is_empty())
    }
}
