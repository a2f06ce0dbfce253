//! Formulas compiled against the store's tags, and their partial evaluation.

use std::sync::Arc;

use xqc_core::{NameTest, NodeTest};
use xqc_navtypes::pattern::Formula;
use xqc_xdm::{Axis, NodeId, NodeKind, Tag, Tree};

use super::probe::{Memo, Probe};
use crate::types::node_matches;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Const(bool),
    Tag(Tag),
    Kind(NodeKind),
    /// A test that a tag does not settle at a glance, on nodes of this kind.
    Test(NodeKind, NodeTest),
    Context,
    /// A bit of an automaton's state. It is gone from any term that is run.
    Bit(u32),
    Not(Box<Term>),
    And(Box<[Term; 2]>),
    Or(Box<[Term; 2]>),
    Exists(Arc<Probe>),
}

/// Gives each probe its own place in a [`Memo`].
#[derive(Default)]
pub(super) struct Compiler {
    probes: u32,
}

impl Compiler {
    /// A term that looks at the tree for all that it needs.
    pub fn guard(&mut self, formula: &Formula) -> Term {
        match formula {
            Formula::True => Term::Const(true),
            Formula::Test(test) => Term::test(*test),
            Formula::Context => Term::Context,
            Formula::Not(inner) => self.guard(inner).negate(),
            Formula::And(left, right) => self.guard(left).and(self.guard(right)),
            Formula::Or(left, right) => self.guard(left).or(self.guard(right)),
            Formula::Exists(axis, inner) => Term::Exists(Arc::new(self.probe(*axis, inner))),
        }
    }

    pub fn probe(&mut self, axis: Axis, formula: &Formula) -> Probe {
        let test = self.guard(formula);
        self.probes += 1;
        Probe { axis, tag: test.required_tag(), test, slot: self.probes - 1 }
    }
}

impl Term {
    pub fn test(test: NodeTest) -> Term {
        let (kind, name) = match test {
            NodeTest::Any => return Term::Const(true),
            NodeTest::Text => return Term::Tag(Tag::TEXT),
            NodeTest::Comment => return Term::Tag(Tag::COMMENT),
            NodeTest::Element(name, None) => (NodeKind::Element, Some(name)),
            NodeTest::Attribute(name, None) => (NodeKind::Attribute, Some(name)),
            NodeTest::Document(None) => (NodeKind::Document, Some(NameTest::Any)),
            NodeTest::Namespace => (NodeKind::Namespace, Some(NameTest::Any)),
            NodeTest::Element(..) => (NodeKind::Element, None),
            NodeTest::Attribute(..) => (NodeKind::Attribute, None),
            NodeTest::Document(_) => (NodeKind::Document, None),
            NodeTest::ProcessingInstruction(_) => (NodeKind::ProcessingInstruction, None),
        };
        match name {
            Some(NameTest::Any) => Term::Kind(kind),
            Some(NameTest::Name(name)) => Term::Tag(Tag::new(kind, name)),
            _ => Term::Test(kind, test),
        }
    }

    pub fn negate(self) -> Term {
        match self {
            Term::Const(value) => Term::Const(!value),
            other => Term::Not(Box::new(other)),
        }
    }

    pub fn and(self, other: Term) -> Term {
        match (self, other) {
            (Term::Const(false), _) | (_, Term::Const(false)) => Term::Const(false),
            (Term::Const(true), only) | (only, Term::Const(true)) => only,
            (left, right) => Term::And(Box::new([left, right])),
        }
    }

    pub fn or(self, other: Term) -> Term {
        match (self, other) {
            (Term::Const(true), _) | (_, Term::Const(true)) => Term::Const(true),
            (Term::Const(false), only) | (only, Term::Const(false)) => only,
            (left, right) => Term::Or(Box::new([left, right])),
        }
    }

    /// The term with each leaf that `known` decides replaced by its value.
    pub fn reduce(&self, known: &impl Fn(&Term) -> Option<bool>) -> Term {
        match self {
            Term::Not(inner) => inner.reduce(known).negate(),
            Term::And(both) => match both[0].reduce(known) {
                Term::Const(false) => Term::Const(false),
                left => left.and(both[1].reduce(known)),
            },
            Term::Or(both) => both[0].reduce(known).or(both[1].reduce(known)),
            leaf => known(leaf).map_or_else(|| leaf.clone(), Term::Const),
        }
    }

    pub fn constant(&self) -> Option<bool> {
        if let Term::Const(value) = self { Some(*value) } else { None }
    }

    /// Adds the tags that the term tests on the node itself.
    pub fn collect_tags(&self, tags: &mut Vec<Tag>) {
        match self {
            Term::Tag(tag) if !tags.contains(tag) => tags.push(*tag),
            Term::Not(inner) => inner.collect_tags(tags),
            Term::And(both) | Term::Or(both) => {
                both.iter().for_each(|term| term.collect_tags(tags))
            }
            _ => {}
        }
    }

    /// The tag that every node that satisfies the term has.
    fn required_tag(&self) -> Option<Tag> {
        match self {
            Term::Tag(tag) => Some(*tag),
            Term::And(both) => both.iter().find_map(Term::required_tag),
            _ => None,
        }
    }

    #[inline]
    pub fn holds(&self, tree: &Tree, node: NodeId, memo: &mut Memo) -> bool {
        match self {
            Term::Tag(tag) => tree.tag(node) == *tag,
            Term::Kind(kind) => tree.tag(node).is(*kind),
            _ => self.holds_compound(tree, node, memo),
        }
    }

    fn holds_compound(&self, tree: &Tree, node: NodeId, memo: &mut Memo) -> bool {
        match self {
            Term::Const(value) => *value,
            Term::Tag(_) | Term::Kind(_) => self.holds(tree, node, memo),
            Term::Test(_, test) => node_matches(tree, node, test),
            Term::Context => memo.contexts.binary_search(&node).is_ok(),
            Term::Bit(_) => false,
            Term::Not(inner) => !inner.holds(tree, node, memo),
            Term::And(both) => both[0].holds(tree, node, memo) && both[1].holds(tree, node, memo),
            Term::Or(both) => both[0].holds(tree, node, memo) || both[1].holds(tree, node, memo),
            Term::Exists(probe) => probe.exists(tree, node, memo),
        }
    }
}
