//! Single steps on node ids, and chains of them that need neither buffers nor sorting.

use xqc_core::{NameTest, NodeTest, Span};
use xqc_xdm::{Axis, ErrorCode, Node, NodeId, NodeKind, Tag, Tree};

use super::navigate::for_each_tree;
use super::{Flow, Slot, Writer};
use crate::types::node_matches;
use crate::{Context, Result, Sequence, SequenceBuilder};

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

/// Hops from a variable, such that going depth first from one node gives document order.
pub struct Walk {
    pub input: Slot,
    /// At least one.
    pub hops: Box<[Hop]>,
    /// Raised if the variable holds anything but nodes.
    pub code: ErrorCode,
    pub span: Span,
}

impl Walk {
    /// How many hops one walk may have. Each takes a frame of the machine stack.
    pub const MAX_HOPS: usize = 32;

    /// Whether these hops make a walk.
    pub fn is_ordered(hops: &[Hop]) -> bool {
        let mut branching = hops.iter().skip_while(|hop| hop.is_single());
        branching.all(|hop| matches!(hop.axis, Axis::Child | Axis::Attribute | Axis::SelfAxis))
    }

    /// The variable's value, if it is one node.
    #[inline]
    pub fn origin<'a>(&self, cx: &'a Context) -> Option<&'a Node> {
        cx.slot(self.input).single()?.as_node()
    }

    #[inline]
    pub fn any(&self, tree: &Tree, origin: NodeId, test: &mut dyn FnMut(NodeId) -> bool) -> bool {
        any_along(&self.hops, tree, origin, test)
    }

    pub fn take(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        let mut ids = cx.id_buffer();
        let nodes = match self.origin(cx) {
            Some(origin) => {
                self.any(origin.tree(), origin.id(), &mut |id| {
                    ids.push(id);
                    ids.len() >= limit
                });
                Sequence::nodes(origin.tree(), &ids[..])
            }
            None => self.walk_from_several(cx.slot(self.input), &mut ids)?,
        };
        cx.recycle(ids);
        Ok(nodes)
    }

    #[inline(never)]
    fn walk_from_several(&self, input: &Sequence, ids: &mut Vec<NodeId>) -> Result<Sequence> {
        let mut nodes = SequenceBuilder::new();
        for_each_tree(input, self.code, self.span, |tree, origins| {
            for &origin in origins {
                self.any(tree, origin, &mut |id| {
                    ids.push(id);
                    false
                });
            }
            super::navigate::sort_ids(ids);
            nodes.append(Sequence::nodes(tree, &ids[..]));
            ids.clear();
            Ok(())
        })?;
        Ok(nodes.finish())
    }

    pub fn test(&self, cx: &mut Context) -> Result<bool> {
        match self.origin(cx) {
            Some(origin) => Ok(self.any(origin.tree(), origin.id(), &mut |_| true)),
            None => Ok(!self.take(cx, 1)?.is_empty()),
        }
    }

    pub fn count(&self, cx: &mut Context) -> Result<usize> {
        let Some(origin) = self.origin(cx) else { return Ok(self.take(cx, usize::MAX)?.len()) };
        let mut count = 0;
        self.any(origin.tree(), origin.id(), &mut |_| {
            count += 1;
            false
        });
        Ok(count)
    }

    pub fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        let Some(origin) = self.origin(cx) else {
            let nodes = self.take(cx, usize::MAX)?;
            return out.sequence(cx, &nodes);
        };
        let mut flow = Ok(());
        self.any(origin.tree(), origin.id(), &mut |id| {
            flow = out.node(origin.tree(), id);
            flow.is_err()
        });
        flow
    }
}

fn any_along(
    hops: &[Hop],
    tree: &Tree,
    origin: NodeId,
    test: &mut dyn FnMut(NodeId) -> bool,
) -> bool {
    match hops {
        [] => test(origin),
        [last] => last.any(tree, origin, test),
        [first, rest @ ..] => first.any(tree, origin, |id| any_along(rest, tree, id, test)),
    }
}
