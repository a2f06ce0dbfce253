//! Answers "does some node on this axis pass this test?".
//!
//! A search that ends soon is done afresh. A long one leaves what it learnt in the [`Memo`], so that
//! asking of every node in a pass costs about as much as one search of the tree.

use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashMap;
use xqc_xdm::{Axis, NodeId, Tag, Tree};

use super::term::Term;

/// Up to this many nodes, scanning their tags beats a search in a position list.
pub(super) const SHORT_RANGE: u32 = 128;
/// Up to this many siblings or ancestors, looking again beats remembering.
const SHORT_CHAIN: usize = 24;

#[derive(Debug, PartialEq)]
pub(super) struct Probe {
    pub axis: Axis,
    pub test: Term,
    /// The tag that `test` requires, if any.
    pub tag: Option<Tag>,
    pub slot: u32,
}

/// What the probes of one pattern have learnt about one tree. Empty, it owns no memory.
#[derive(Default)]
pub(super) struct Memo<'a> {
    /// The nodes of which [`Term::Context`] holds.
    pub contexts: &'a [NodeId],
    /// By slot.
    gaps: Vec<Gap>,
    /// By slot and parent: the first and last child that pass. By slot and node, for the ancestor
    /// axes: an ancestor-or-self that passes, twice.
    chains: FxHashMap<(u32, NodeId), Option<(NodeId, NodeId)>>,
}

/// No node in `start..end` passes; `end` does if `hit`. For `preceding`, the nodes before `end` are
/// examined, and `start` is the least subtree end among those that pass, if `hit`.
#[derive(Clone, Copy, Default)]
struct Gap {
    start: NodeId,
    end: NodeId,
    hit: bool,
}

impl Memo<'_> {
    fn gap(&mut self, slot: u32) -> &mut Gap {
        if self.gaps.len() <= slot as usize {
            self.gaps.resize(slot as usize + 1, Gap::default());
        }
        &mut self.gaps[slot as usize]
    }
}

impl Probe {
    pub fn exists(&self, tree: &Tree, node: NodeId, memo: &mut Memo) -> bool {
        let mut passes = |node| self.test.holds(tree, node, memo);
        match self.axis {
            Axis::SelfAxis => passes(node),
            Axis::Parent => tree.parent(node).is_some_and(passes),
            Axis::Attribute => tree.attributes(node).any(passes),
            Axis::Child => tree.children(node).any(passes),
            Axis::DescendantOrSelf if passes(node) => true,
            Axis::Descendant | Axis::DescendantOrSelf => {
                self.any_in(tree, node + 1..tree.end(node), memo)
            }
            Axis::Following => self.any_in(tree, tree.end(node)..tree.node_count(), memo),
            Axis::Preceding => self.any_preceding(tree, node, memo),
            Axis::AncestorOrSelf => self.any_above(tree, node, memo),
            Axis::Ancestor => tree.parent(node).is_some_and(|up| self.any_above(tree, up, memo)),
            Axis::FollowingSibling | Axis::PrecedingSibling => self.any_sibling(tree, node, memo),
        }
    }

    /// Gives `sink` the nodes in `range` that pass, attributes aside, in document order.
    #[inline]
    pub fn each_in<B>(
        &self,
        tree: &Tree,
        range: Range<NodeId>,
        memo: &mut Memo,
        mut sink: impl FnMut(NodeId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut visit = |node| match self.test.holds(tree, node, memo) {
            true => sink(node),
            false => ControlFlow::Continue(()),
        };
        let tags = (range.start..).zip(&tree.tags()[range.start as usize..range.end as usize]);
        match self.tag {
            Some(tag) if tag.is(xqc_xdm::NodeKind::Attribute) => ControlFlow::Continue(()),
            Some(tag) if range.end - range.start > SHORT_RANGE => {
                let list = tree.nodes_with_tag(tag);
                let rest = &list[list.partition_point(|&node| node < range.start)..];
                rest.iter().take_while(|&&node| node < range.end).try_for_each(|&node| visit(node))
            }
            Some(tag) => tags.filter(|pair| *pair.1 == tag).try_for_each(|pair| visit(pair.0)),
            None => (tags.filter(|pair| !pair.1.is(xqc_xdm::NodeKind::Attribute)))
                .try_for_each(|pair| visit(pair.0)),
        }
    }

    fn first_in(&self, tree: &Tree, range: Range<NodeId>, memo: &mut Memo) -> Option<NodeId> {
        self.each_in(tree, range, memo, ControlFlow::Break).break_value()
    }

    fn any_in(&self, tree: &Tree, range: Range<NodeId>, memo: &mut Memo) -> bool {
        if range.end - range.start <= SHORT_RANGE {
            return self.first_in(tree, range, memo).is_some();
        }
        let mut gap = *memo.gap(self.slot);
        if !(gap.start..=gap.end).contains(&range.start) {
            gap = Gap { start: range.start, end: range.start, hit: false };
        }
        if !gap.hit && gap.end < range.end {
            let found = self.first_in(tree, gap.end..range.end, memo);
            (gap.end, gap.hit) = (found.unwrap_or(range.end), found.is_some());
        }
        *memo.gap(self.slot) = gap;
        gap.hit && gap.end < range.end
    }

    fn any_preceding(&self, tree: &Tree, node: NodeId, memo: &mut Memo) -> bool {
        let mut gap = *memo.gap(self.slot);
        while !(gap.hit && gap.start <= node) && gap.end < node {
            let found = self.first_in(tree, gap.end..node, memo);
            gap.end = found.map_or(node, |found| found + 1);
            if let Some(end) = found.map(|found| tree.end(found)) {
                gap.start = if gap.hit { gap.start.min(end) } else { end };
                gap.hit = true;
            }
        }
        *memo.gap(self.slot) = gap;
        gap.hit && gap.start <= node
    }

    fn any_above(&self, tree: &Tree, node: NodeId, memo: &mut Memo) -> bool {
        let chain = || std::iter::successors(Some(node), |&node| tree.parent(node));
        let (mut found, mut walked) = (None, 0);
        for above in chain() {
            if walked >= SHORT_CHAIN
                && let Some(&known) = memo.chains.get(&(self.slot, above))
            {
                found = known;
                break;
            }
            if self.test.holds(tree, above, memo) {
                found = Some((above, above));
                break;
            }
            walked += 1;
        }
        if walked > SHORT_CHAIN {
            memo.chains.extend(chain().take(walked).map(|below| ((self.slot, below), found)));
        }
        found.is_some()
    }

    fn any_sibling(&self, tree: &Tree, node: NodeId, memo: &mut Memo) -> bool {
        let Some(parent) = tree.parent(node).filter(|_| !tree.is_attribute(node)) else {
            return false;
        };
        let is_following = self.axis == Axis::FollowingSibling;
        let (mut next, end) = match is_following {
            true => (tree.end(node), tree.end(parent)),
            false => (tree.content_start(parent), node),
        };
        for _ in 0..SHORT_CHAIN {
            if next >= end || self.test.holds(tree, next, memo) {
                return next < end;
            }
            next = tree.end(next);
        }
        let known = memo.chains.get(&(self.slot, parent)).copied();
        let bounds = known.unwrap_or_else(|| {
            let mut passing = tree.children(parent).filter(|&c| self.test.holds(tree, c, memo));
            let bounds = passing.next().map(|first| (first, passing.last().unwrap_or(first)));
            memo.chains.insert((self.slot, parent), bounds);
            bounds
        });
        bounds.is_some_and(|(first, last)| if is_following { last > node } else { first < node })
    }
}
