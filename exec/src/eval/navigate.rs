//! Paths and the operators on sets of nodes.

use std::ops::ControlFlow;
use std::sync::Arc;

use xqc_core::{SetOp, Span};
use xqc_xdm::{ErrorCode, Node, NodeId, NodeKind, Tree};

use super::filter::Predicate;
use super::frame::Focus;
use super::hop::Hop;
use super::{Op, Operand, finish};
use crate::error::{At, error};
use crate::path::PathPlan;
use crate::types::node_matches;
use crate::{Context, Error, Item, Result, Sequence, SequenceBuilder};

/// Takes a set of nodes through stages. Between two stages it is a sorted list of ids for each tree.
pub struct Navigate {
    pub input: Operand,
    /// At least one.
    pub stages: Vec<Stage>,
    /// Raised if the input holds anything but nodes.
    pub code: ErrorCode,
    pub span: Span,
}

pub enum Stage {
    Automaton(PathPlan),
    Hop(Hop),
    /// A step whose predicates count positions from each context node.
    Step(Hop, Vec<Predicate>),
}

/// How much of a result is needed.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    First(usize),
    /// One node, whichever.
    Any,
}

const ALL: Want = Want::First(usize::MAX);

impl Navigate {
    fn run(
        &self,
        cx: &mut Context,
        want: Want,
        mut found: impl FnMut(&Arc<Tree>, &mut Vec<NodeId>),
    ) -> Result<()> {
        // A variable is borrowed where no predicate can read it meanwhile.
        let lent = match self.input {
            Operand::Slot(slot)
                if self
                    .stages
                    .iter()
                    .all(|stage| matches!(stage, Stage::Automaton(_) | Stage::Hop(_))) =>
            {
                Some(slot)
            }
            _ => None,
        };
        let input = match lent {
            Some(slot) => std::mem::take(cx.slot_mut(slot)),
            None => self.input.eval(cx)?,
        };
        let (mut current, mut next) = (cx.id_buffer(), cx.id_buffer());
        let outcome = for_each_tree(&input, self.code, self.span, |tree, origins| {
            for (index, stage) in self.stages.iter().enumerate() {
                let want = if index + 1 == self.stages.len() { want } else { ALL };
                next.clear();
                stage.apply(
                    cx,
                    tree,
                    if index == 0 { origins } else { &current },
                    want,
                    &mut next,
                )?;
                std::mem::swap(&mut current, &mut next);
                if current.is_empty() {
                    return Ok(());
                }
                cx.spend(current.len())?;
            }
            found(tree, &mut current);
            Ok(())
        });
        if let Some(slot) = lent {
            cx.bind(slot, input);
        }
        cx.recycle(current);
        cx.recycle(next);
        outcome
    }
}

impl Op for Navigate {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.take(cx, usize::MAX)
    }

    fn take(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        let mut nodes = SequenceBuilder::new();
        self.run(cx, Want::First(limit), |tree, ids| {
            // A long list is handed over, and a short one copied so that its buffer is used again.
            nodes.append(match ids.len() {
                ..1024 => Sequence::nodes(tree, &ids[..]),
                _ => Sequence::nodes(tree, std::mem::take(ids)),
            });
        })?;
        Ok(nodes.finish())
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        let mut has_any = false;
        self.run(cx, Want::Any, |_, _| has_any = true)?;
        Ok(has_any)
    }

    fn count(&self, cx: &mut Context) -> Result<usize> {
        let mut count = 0;
        self.run(cx, ALL, |_, ids| count += ids.len())?;
        Ok(count)
    }
}

impl Stage {
    fn apply(
        &self,
        cx: &mut Context,
        tree: &Arc<Tree>,
        from: &[NodeId],
        want: Want,
        to: &mut Vec<NodeId>,
    ) -> Result<()> {
        let limit = if let Want::First(limit) = want { limit } else { 1 };
        match self {
            Stage::Automaton(automaton) if want == ALL => automaton.collect(tree, from, to),
            Stage::Automaton(automaton) => {
                _ = automaton.select(tree, from, |id| {
                    to.push(id);
                    if to.len() < limit {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                });
            }
            Stage::Hop(hop) => {
                let is_ordered = from.len() == 1 && !hop.axis.is_reverse();
                let limit = if is_ordered || want == Want::Any { limit } else { usize::MAX };
                let mut compacted = 0;
                for (index, &origin) in from.iter().enumerate() {
                    from.get(index + 8).inspect(|&&later| tree.expect_node(later));
                    let is_enough = hop.any(tree, origin, |id| {
                        to.push(id);
                        to.len() >= limit
                    });
                    if is_enough {
                        break;
                    }
                    compact(cx, to, &mut compacted)?;
                }
                sort_ids(to);
            }
            Stage::Step(hop, predicates) => {
                let (mut candidates, mut compacted) = (cx.id_buffer(), 0);
                for &origin in from {
                    step(cx, tree, origin, hop, predicates, &mut candidates)?;
                    to.append(&mut candidates);
                    if want == Want::Any && !to.is_empty() {
                        break;
                    }
                    compact(cx, to, &mut compacted)?;
                }
                cx.recycle(candidates);
                sort_ids(to);
            }
        }
        Ok(())
    }
}

/// The nodes of one step from one node, along the axis.
fn step(
    cx: &mut Context,
    tree: &Arc<Tree>,
    origin: NodeId,
    hop: &Hop,
    predicates: &[Predicate],
    ids: &mut Vec<NodeId>,
) -> Result<()> {
    // axis::test[p][n]: the axis is followed only as far as the nth node that passes p.
    let tests = predicates.iter().take_while(|predicate| !predicate.is_positional).count();
    let limit =
        predicates.get(tests).and_then(|predicate| predicate.limit(cx)).unwrap_or(usize::MAX);
    let mut outcome = Ok(());
    hop.any(tree, origin, |id| {
        for predicate in &predicates[..tests] {
            match predicate.holds_for(cx, tree, id) {
                Ok(true) => {}
                Ok(false) => return false,
                Err(error) => {
                    outcome = Err(error);
                    return true;
                }
            }
        }
        ids.push(id);
        ids.len() >= limit
    });
    outcome?;
    cx.spend(ids.len())?;
    predicates[tests..].iter().try_for_each(|predicate| predicate.retain_ids(cx, tree, ids))
}

/// Removes duplicates whenever the list has doubled, so that overlapping axes take linear memory.
#[inline]
fn compact(cx: &mut Context, ids: &mut Vec<NodeId>, compacted: &mut usize) -> Result<()> {
    if ids.len() > 2 * *compacted + (1 << 16) {
        cx.spend(ids.len())?;
        sort_ids(ids);
        *compacted = ids.len();
    }
    Ok(())
}

#[inline]
pub fn sort_ids(ids: &mut Vec<NodeId>) {
    if !ids.is_sorted_by(|a, b| a < b) {
        // The stable sort merges the runs that steps produce.
        ids.dedup();
        ids.sort();
        ids.dedup();
    }
}

/// Visits the distinct nodes of `input` in document order, a tree at a time.
#[inline]
pub fn for_each_tree(
    input: &Sequence,
    code: ErrorCode,
    span: Span,
    mut visit: impl FnMut(&Arc<Tree>, &[NodeId]) -> Result<()>,
) -> Result<()> {
    if let Some((tree, ids)) = input.as_sorted_ids() {
        return visit(tree, ids);
    }
    let mut ids = Vec::new();
    for nodes in
        sorted_nodes(input, code).at(span)?.chunk_by(|a, b| Arc::ptr_eq(a.tree(), b.tree()))
    {
        ids.clear();
        ids.extend(nodes.iter().map(|node| node.id()));
        visit(nodes[0].tree(), &ids)?;
    }
    Ok(())
}

fn sorted_nodes(input: &Sequence, code: ErrorCode) -> Result<Vec<Node>> {
    let node = |item| match item {
        Item::Node(node) => Ok(node),
        item => Err(not_a_node(code, &item)),
    };
    let mut nodes = input.iter().map(node).collect::<Result<Vec<_>>>()?;
    nodes.sort();
    nodes.dedup();
    Ok(nodes)
}

#[cold]
fn not_a_node(code: ErrorCode, item: &Item) -> Error {
    let what = match code {
        ErrorCode::XPTY0019 => "the left side of `/` must hold only nodes, but holds",
        ErrorCode::XPTY0020 => "a path needs a node as its context item, but that is",
        _ => "a set operator takes only nodes, but is given",
    };
    Error::new(code, format!("{what} {}", item.describe()))
}

/// An axis step from one node, taken as the standard describes it.
pub struct PlainStep {
    pub input: Operand,
    pub axis: xqc_xdm::Axis,
    pub test: xqc_core::NodeTest,
    pub predicates: Vec<Predicate>,
    pub span: Span,
}

impl Op for PlainStep {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let origin = context_node(&self.input, cx).at(self.span)?;
        let tree = origin.tree();
        let mut ids: Vec<_> = tree
            .axis(origin.id(), self.axis)
            .filter(|&id| node_matches(tree, id, &self.test))
            .collect();
        cx.spend(ids.len())?;
        for predicate in &self.predicates {
            predicate.retain_ids(cx, tree, &mut ids)?;
        }
        ids.sort_unstable();
        Ok(Sequence::nodes(tree, ids))
    }
}

fn context_node(input: &Operand, cx: &mut Context) -> Result<Node> {
    match input.eval(cx)?.into_single() {
        Ok(Item::Node(node)) => Ok(node),
        Ok(item) => Err(not_a_node(ErrorCode::XPTY0020, &item)),
        Err(_) => Err(error!(XPDY0002, "there is no context item")),
    }
}

/// `left/right`, for any right side.
pub struct Path {
    pub left: Operand,
    pub focus: Focus,
    pub right: Operand,
    pub span: Span,
}

impl Op for Path {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let left = self.left.eval(cx)?;
        if left.as_sorted_ids().is_none()
            && let Some(item) = left.iter().find(|item| item.as_node().is_none())
        {
            return Err(not_a_node(ErrorCode::XPTY0019, &item).at(self.span));
        }
        let mut items = SequenceBuilder::new();
        for index in 0..left.len() {
            cx.tick()?;
            self.focus.bind(cx, &left, index, 0);
            let part = self.right.eval(cx)?;
            finish(items.append_within_limits(cx, part))?;
        }
        let items = items.finish();
        let Some(stored @ [_, _, ..]) = items.as_items() else { return Ok(items) };
        match stored.iter().filter(|item| item.as_node().is_some()).count() {
            0 => Ok(items),
            nodes if nodes == stored.len() => {
                Ok(sorted_nodes(&items, ErrorCode::XPTY0018)?.into_iter().collect())
            }
            _ => Err(error!(XPTY0018, "the last step of a path gives both nodes and other items")
                .at(self.span)),
        }
    }
}

/// A leading `/`.
pub struct Root(pub Operand, pub Span);

impl Op for Root {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut node = context_node(&self.0, cx).at(self.1)?;
        node.move_to(Tree::ROOT);
        if node.kind() != NodeKind::Document {
            let root = Item::from(node).describe();
            return Err(error!(
                XPDY0050,
                "`/` needs a tree whose root is a document, but it is {root}"
            )
            .at(self.1));
        }
        Ok(node.into())
    }
}

pub struct Set {
    pub op: SetOp,
    pub left: Operand,
    pub right: Operand,
    pub span: Span,
}

impl Op for Set {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let (left, right) = (self.left.eval(cx)?, self.right.eval(cx)?);
        cx.spend(left.len().saturating_add(right.len()))?;
        match (left.as_sorted_ids(), right.as_sorted_ids()) {
            (Some((tree, a)), Some((other, b))) if Arc::ptr_eq(tree, other) => {
                Ok(Sequence::nodes(tree, merge(self.op, a, b)))
            }
            (Some(_), None) if right.is_empty() => {
                Ok(if self.op == SetOp::Intersect { right } else { left })
            }
            (None, Some(_)) if left.is_empty() => {
                Ok(if self.op == SetOp::Union { right } else { left })
            }
            _ => {
                let nodes = |side| sorted_nodes(side, ErrorCode::XPTY0004).at(self.span);
                Ok(merge(self.op, &nodes(&left)?, &nodes(&right)?).into_iter().collect())
            }
        }
    }
}

/// A set operation on two strictly ascending lists.
fn merge<T: Ord + Clone>(op: SetOp, mut a: &[T], mut b: &[T]) -> Vec<T> {
    let (keeps_left, keeps_both, keeps_right) =
        (op != SetOp::Intersect, op != SetOp::Except, op == SetOp::Union);
    let mut merged = Vec::with_capacity(a.len() + if keeps_right { b.len() } else { 0 });
    while let (Some(x), Some(y)) = (a.first(), b.first()) {
        let order = x.cmp(y);
        match order {
            std::cmp::Ordering::Less if keeps_left => merged.push(x.clone()),
            std::cmp::Ordering::Equal if keeps_both => merged.push(x.clone()),
            std::cmp::Ordering::Greater if keeps_right => merged.push(y.clone()),
            _ => {}
        }
        (a, b) = (&a[usize::from(order.is_le())..], &b[usize::from(order.is_ge())..]);
    }
    merged.extend_from_slice(if keeps_left { a } else { &[] });
    merged.extend_from_slice(if keeps_right { b } else { &[] });
    merged
}
