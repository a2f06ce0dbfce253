//! One axis with a test, from one node or from many at once.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;
use xqc_navtypes::pattern::Formula;
use xqc_xdm::{Axis, NodeId, Tree};

use super::probe::{Memo, Probe, SHORT_RANGE};
use super::term::Compiler;

/// `axis{x | formula}`, where the formula does not mention the context.
pub struct AxisScan(Probe);

impl AxisScan {
    pub fn new(axis: Axis, formula: &Formula) -> AxisScan {
        AxisScan(Compiler::default().probe(axis, formula))
    }

    /// Gives `sink` the matches from `origin` in the order of the axis: nearest first if it is reverse.
    #[inline]
    pub fn for_each<B>(
        &self,
        tree: &Tree,
        origin: NodeId,
        mut sink: impl FnMut(NodeId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let (probe, memo) = (&self.0, &mut Memo::default());
        let mut visit = |node| match probe.test.holds(tree, node, memo) {
            true => sink(node),
            false => ControlFlow::Continue(()),
        };
        match (probe.axis, probe.tag) {
            (Axis::Child, _) => tree.children(origin).try_for_each(visit),
            (Axis::Attribute, _) => tree.attributes(origin).try_for_each(visit),
            (Axis::Descendant | Axis::DescendantOrSelf, _) => {
                if probe.axis == Axis::DescendantOrSelf {
                    visit(origin)?;
                }
                probe.each_in(tree, origin + 1..tree.end(origin), memo, sink)
            }
            (Axis::Following, _) => {
                probe.each_in(tree, tree.end(origin)..tree.node_count(), memo, sink)
            }
            (Axis::Preceding, Some(tag)) if origin > SHORT_RANGE => {
                let list = tree.nodes_with_tag(tag);
                let before = list[..list.partition_point(|&node| node < origin)].iter().rev();
                (before.copied())
                    .filter(|&node| tree.end(node) <= origin && !tree.is_attribute(node))
                    .try_for_each(visit)
            }
            (axis, _) => tree.axis(origin, axis).try_for_each(visit),
        }
    }

    /// Gives `sink` the matches from all of `contexts`, which is sorted, in document order.
    #[inline]
    pub(super) fn select<B>(
        &self,
        tree: &Tree,
        contexts: &[NodeId],
        sink: &mut impl FnMut(NodeId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let axis = self.0.axis;
        match contexts {
            &[only] if !axis.is_reverse() || axis == Axis::Parent => {
                self.for_each(tree, only, sink)
            }
            _ => self.select_all(tree, contexts, sink),
        }
    }

    fn select_all<B>(
        &self,
        tree: &Tree,
        contexts: &[NodeId],
        sink: &mut dyn FnMut(NodeId) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let (probe, memo) = (&self.0, &mut Memo::default());
        let mut visit = |node| match probe.test.holds(tree, node, memo) {
            true => sink(node),
            false => ControlFlow::Continue(()),
        };
        let nodes = contexts.iter().copied();
        match probe.axis {
            Axis::SelfAxis => nodes.into_iter().try_for_each(visit),
            Axis::Attribute => nodes.flat_map(|node| tree.attributes(node)).try_for_each(visit),
            Axis::Following => {
                let start = nodes.map(|node| tree.end(node)).min().unwrap_or(tree.node_count());
                probe.each_in(tree, start..tree.node_count(), memo, sink)
            }
            Axis::Preceding => {
                let last = nodes.max().unwrap_or(Tree::ROOT);
                probe.each_in(tree, 0..last, memo, |node| match tree.end(node) <= last {
                    true => sink(node),
                    false => ControlFlow::Continue(()),
                })
            }
            // The ancestors that a context node does not share with the one before come after it.
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let (mut unseen, mut chain) = (Tree::ROOT, smallvec::SmallVec::<[_; 16]>::new());
                for node in nodes {
                    chain.extend(tree.axis(node, probe.axis).take_while(|&above| above >= unseen));
                    chain.drain(..).rev().try_for_each(&mut visit)?;
                    unseen = node + NodeId::from(probe.axis == Axis::AncestorOrSelf);
                }
                ControlFlow::Continue(())
            }
            axis => in_order(reached(tree, contexts, axis)).into_iter().try_for_each(visit),
        }
    }
}

/// The nodes on an axis from any of `contexts`. Siblings are listed once per parent.
fn reached(tree: &Tree, contexts: &[NodeId], axis: Axis) -> Vec<NodeId> {
    let mut parents = FxHashSet::default();
    let mut is_new = |&node: &NodeId| !tree.is_attribute(node) && parents.insert(tree.parent(node));
    let nodes = contexts.iter().copied();
    match axis {
        Axis::FollowingSibling => {
            nodes.filter(&mut is_new).flat_map(|node| tree.axis(node, axis)).collect()
        }
        Axis::PrecedingSibling => {
            let lasts: Vec<NodeId> = nodes.rev().filter(&mut is_new).collect();
            let before = |&last: &NodeId| {
                let siblings = tree.parent(last).into_iter().flat_map(|up| tree.children(up));
                siblings.take_while(move |&sibling| sibling < last)
            };
            lasts.iter().rev().flat_map(before).collect()
        }
        _ => nodes.flat_map(|node| tree.axis(node, axis)).collect(),
    }
}

/// Parents and siblings are out of order only where one context node lies under another's parent.
fn in_order(mut nodes: Vec<NodeId>) -> Vec<NodeId> {
    if !nodes.is_sorted() {
        nodes.sort();
    }
    nodes.dedup();
    nodes
}
