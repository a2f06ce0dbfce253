//! The twelve axes, one step at a time. Reverse axes yield the nearest node first.

use std::ops::Range;

use super::{NodeId, NodeKind, Tree};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Axis {
    Child,
    Descendant,
    Attribute,
    SelfAxis,
    DescendantOrSelf,
    FollowingSibling,
    Following,
    Parent,
    Ancestor,
    PrecedingSibling,
    Preceding,
    AncestorOrSelf,
}

impl Axis {
    pub const ALL: [Axis; 12] = [
        Axis::Child,
        Axis::Descendant,
        Axis::Attribute,
        Axis::SelfAxis,
        Axis::DescendantOrSelf,
        Axis::FollowingSibling,
        Axis::Following,
        Axis::Parent,
        Axis::Ancestor,
        Axis::PrecedingSibling,
        Axis::Preceding,
        Axis::AncestorOrSelf,
    ];

    /// Whether a step's predicates count positions against document order.
    pub fn is_reverse(self) -> bool {
        self >= Axis::Parent
    }

    /// The name in a query.
    pub fn as_str(self) -> &'static str {
        match self {
            Axis::Child => "child",
            Axis::Descendant => "descendant",
            Axis::Attribute => "attribute",
            Axis::SelfAxis => "self",
            Axis::DescendantOrSelf => "descendant-or-self",
            Axis::FollowingSibling => "following-sibling",
            Axis::Following => "following",
            Axis::Parent => "parent",
            Axis::Ancestor => "ancestor",
            Axis::PrecedingSibling => "preceding-sibling",
            Axis::Preceding => "preceding",
            Axis::AncestorOrSelf => "ancestor-or-self",
        }
    }

    /// The kind of node that a name test on this axis selects.
    pub fn principal_kind(self) -> NodeKind {
        if self == Axis::Attribute { NodeKind::Attribute } else { NodeKind::Element }
    }
}

impl std::fmt::Display for Axis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Tree {
    #[inline]
    pub fn attributes(&self, id: NodeId) -> Range<NodeId> {
        id + 1..self.content_start(id)
    }

    #[inline]
    pub fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> + Clone {
        let (mut next, end) = (self.content_start(id), self.end(id));
        std::iter::from_fn(move || {
            let child = next;
            (child < end).then(|| {
                next = self.end(child);
                child
            })
        })
    }

    #[inline]
    pub fn first_child(&self, id: NodeId) -> Option<NodeId> {
        Some(self.content_start(id)).filter(|&child| child < self.end(id))
    }

    #[inline]
    pub fn next_sibling(&self, id: NodeId) -> Option<NodeId> {
        let next = self.end(id);
        (next < self.end(self.parent(id)?) && !self.is_attribute(id)).then_some(next)
    }

    /// Costs the depth of the sibling's last descendant.
    #[inline]
    pub fn previous_sibling(&self, id: NodeId) -> Option<NodeId> {
        let parent = self.parent(id)?;
        let mut node = id - 1;
        while node != parent {
            match self.parent(node)? {
                above if above == parent => return (!self.is_attribute(node)).then_some(node),
                above => node = above,
            }
        }
        None
    }

    #[inline]
    pub fn is_attribute(&self, id: NodeId) -> bool {
        self.tag(id).is(NodeKind::Attribute)
    }

    /// The nodes on `axis` from `origin`, in the axis's own order.
    #[inline]
    pub fn axis(&self, origin: NodeId, axis: Axis) -> AxisIter<'_> {
        let limit = if axis == Axis::Following { self.node_count() } else { self.end(origin) };
        let mut iter = AxisIter { tree: self, axis, origin, limit, next: None };
        iter.next = match axis {
            Axis::SelfAxis | Axis::DescendantOrSelf | Axis::AncestorOrSelf => Some(origin),
            Axis::Child => self.first_child(origin),
            Axis::Parent => self.parent(origin),
            Axis::Following => iter.after(self.end(origin) - 1),
            _ => iter.after(origin),
        };
        iter
    }
}

#[derive(Clone)]
pub struct AxisIter<'a> {
    tree: &'a Tree,
    axis: Axis,
    origin: NodeId,
    limit: NodeId,
    next: Option<NodeId>,
}

impl AxisIter<'_> {
    #[inline]
    fn after(&self, id: NodeId) -> Option<NodeId> {
        let tree = self.tree;
        match self.axis {
            Axis::SelfAxis | Axis::Parent => None,
            Axis::Attribute => Some(id + 1).filter(|&n| n < self.limit && tree.is_attribute(n)),
            Axis::Child => Some(tree.end(id)).filter(|&n| n < self.limit),
            Axis::FollowingSibling => tree.next_sibling(id),
            Axis::PrecedingSibling => tree.previous_sibling(id),
            Axis::Ancestor | Axis::AncestorOrSelf => tree.parent(id),
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Following => {
                (id + 1..self.limit).find(|&n| !tree.is_attribute(n))
            }
            Axis::Preceding => {
                (0..id).rev().find(|&n| !tree.is_attribute(n) && tree.end(n) <= self.origin)
            }
        }
    }
}

impl Iterator for AxisIter<'_> {
    type Item = NodeId;

    #[inline]
    fn next(&mut self) -> Option<NodeId> {
        let id = self.next?;
        self.next = self.after(id);
        Some(id)
    }
}
