//! Single steps on node ids.

use xqc_core::{NameTest, NodeTest};
use xqc_xdm::{Axis, NodeId, NodeKind, Tag, Tree};

use crate::types::node_matches;

/// A range of more nodes than this is searched in the position list of the name.
const MAX_SCAN: u32 = 256;

/// A node test, in the form that is quickest to apply.
#[derive(Clone, Copy, PartialEq)]
pub enum Matcher {
    Tag(Tag),
    Kind(NodeKind),
    Other(NodeTest),
}

/// Which of the nodes on an axis to keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pick {
    All,
    /// By index from 0, along the axis.
    Nth(usize),
    Last,
}

#[derive(Clone, Copy)]
pub struct Hop {
    pub axis: Axis,
    pub test: Matcher,
    pub pick: Pick,
}

impl Matcher {
    pub fn of(test: NodeTest) -> Matcher {
        match test {
            NodeTest::Element(NameTest::Name(name), None) => {
                Matcher::Tag(Tag::new(NodeKind::Element, name))
            }
            NodeTest::Attribute(NameTest::Name(name), None) => {
                Matcher::Tag(Tag::new(NodeKind::Attribute, name))
            }
            NodeTest::Element(NameTest::Any, None) => Matcher::Kind(NodeKind::Element),
            NodeTest::Attribute(NameTest::Any, None) => Matcher::Kind(NodeKind::Attribute),
            NodeTest::Text => Matcher::Kind(NodeKind::Text),
            test => Matcher::Other(test),
        }
    }

    #[inline(always)]
    pub fn matches(&self, tree: &Tree, id: NodeId) -> bool {
        match self {
            Matcher::Tag(tag) => tree.tag(id) == *tag,
            Matcher::Kind(kind) => tree.tag(id).is(*kind),
            Matcher::Other(NodeTest::Any) => true,
            Matcher::Other(test) => node_matches(tree, id, test),
        }
    }
}

impl Hop {
    /// Whether it leads from one node to at most one.
    pub fn is_single(&self) -> bool {
        self.pick != Pick::All
            || matches!(
                (self.axis, self.test),
                (Axis::Parent | Axis::SelfAxis, _) | (Axis::Attribute, Matcher::Tag(_))
            )
    }

    /// Whether `test` holds for some node that the hop leads to, tried along the axis.
    #[inline]
    pub fn any(&self, tree: &Tree, origin: NodeId, mut test: impl FnMut(NodeId) -> bool) -> bool {
        match self.pick {
            Pick::All => self.any_on_axis(tree, origin, test),
            _ => self.picked(tree, origin).is_some_and(&mut test),
        }
    }

    /// Whether it leads to the children or attributes of one name.
    #[inline(always)]
    pub fn is_named_and_near(&self) -> bool {
        matches!((self.axis, self.test), (Axis::Child | Axis::Attribute, Matcher::Tag(tag)) if tag.is(self.axis.principal_kind()))
    }

    /// The first node that it leads to, and whether there is another.
    #[inline]
    pub fn first(&self, tree: &Tree, origin: NodeId) -> (Option<NodeId>, bool) {
        let (mut first, is_single) = (None, self.is_single());
        let is_stopped = self.any(tree, origin, |id| *first.get_or_insert(id) != id || is_single);
        (first, is_stopped && !is_single)
    }

    fn picked(&self, tree: &Tree, origin: NodeId) -> Option<NodeId> {
        let (mut last, mut seen) = (None, 0);
        let is_found = self.any_on_axis(tree, origin, |id| {
            (last, seen) = (Some(id), seen + 1);
            self.pick == Pick::Nth(seen - 1)
        });
        last.filter(|_| is_found || self.pick == Pick::Last)
    }

    #[inline]
    fn any_on_axis(
        &self,
        tree: &Tree,
        origin: NodeId,
        mut test: impl FnMut(NodeId) -> bool,
    ) -> bool {
        match self.axis {
            Axis::Child => tree.children(origin).any(|id| self.test.matches(tree, id) && test(id)),
            Axis::Attribute => {
                tree.attributes(origin).any(|id| self.test.matches(tree, id) && test(id))
            }
            _ => self.any_afar(tree, origin, &mut test),
        }
    }

    fn any_afar(&self, tree: &Tree, origin: NodeId, test: &mut dyn FnMut(NodeId) -> bool) -> bool {
        let range = match self.axis {
            Axis::Descendant => origin + 1..tree.end(origin),
            Axis::DescendantOrSelf => origin..tree.end(origin),
            Axis::Following => tree.end(origin)..tree.node_count(),
            Axis::Preceding => 0..origin,
            _ => 0..0,
        };
        match self.test {
            Matcher::Tag(tag)
                if range.end - range.start > MAX_SCAN && tag.is(NodeKind::Element) =>
            {
                let all = tree.nodes_with_tag(tag);
                let from = &all[all.partition_point(|&id| id < range.start)..];
                if self.axis == Axis::Preceding {
                    let before = &from[..from.partition_point(|&id| id < range.end)];
                    before.iter().rev().any(|&id| tree.end(id) <= origin && test(id))
                } else {
                    from.iter().take_while(|&&id| id < range.end).any(|&id| test(id))
                }
            }
            _ => tree.axis(origin, self.axis).any(|id| self.test.matches(tree, id) && test(id)),
        }
    }
}
