//! Runs an automaton over a tree in one pass.
//!
//! The pass skips a subtree in the dead state, and where only some tags can change the state it jumps
//! between them by their position lists. Nested context nodes are met on the way, not in passes of
//! their own, so no node is selected twice.

use std::ops::ControlFlow;

use smallvec::SmallVec;
use xqc_xdm::{NodeId, Tag, Tree};

use super::automaton::{Automaton, DEAD, Table};
use super::probe::{Memo, SHORT_RANGE};

/// Up to `end`, nodes are in the state of `table`: none for the dead state.
#[derive(Clone, Copy)]
struct Region<'a> {
    end: NodeId,
    table: Option<&'a Table>,
}

/// For each of the automaton's tags, the part of its position list that is still ahead.
type Cursors<'t> = SmallVec<[Option<&'t [NodeId]>; 4]>;

pub(super) fn select<B>(
    automaton: &Automaton,
    tree: &Tree,
    contexts: &[NodeId],
    sink: &mut impl FnMut(NodeId) -> ControlFlow<B>,
) -> ControlFlow<B> {
    let memo = &mut Memo::default();
    memo.contexts = contexts;
    let mut pending = contexts.iter().copied();
    let mut next_context = pending.next().unwrap_or(NodeId::MAX);
    let mut outer: SmallVec<[Region; 12]> = SmallVec::new();
    let mut region = Region { end: NodeId::MAX, table: None };
    let mut cursors = Cursors::new();
    // The end of the outermost context node's subtree.
    let (mut position, mut covered) = (0, 0);
    loop {
        let limit = region.end.min(next_context);
        let node = match region.table {
            Some(table) if table.kinds == 0 && !cursors.is_empty() => {
                jump(table, tree, &mut cursors, position, limit)
            }
            Some(table) if table.attributes_only && position < limit => {
                if !tree.is_attribute(position) {
                    region.table = None;
                    continue;
                }
                position
            }
            Some(table) => scan(table, tree, position, limit),
            None => limit,
        };
        if node >= region.end {
            position = region.end;
            let Some(enclosing) = outer.pop() else { return ControlFlow::Continue(()) };
            region = enclosing;
            continue;
        }
        let end = tree.end(node);
        let table = match region.table {
            Some(table) if node != next_context => table,
            current => {
                next_context = pending.next().unwrap_or(NodeId::MAX);
                let state = match current {
                    Some(table) => table.state,
                    None => automaton.enter(tree, node, node < covered, memo),
                };
                covered = covered.max(end);
                if end - node > SHORT_RANGE && cursors.is_empty() {
                    cursors.resize(automaton.tags.len(), None);
                }
                automaton.context_table(state)
            }
        };
        let (accept, next) = automaton.follow(table, tree, node, memo);
        if accept {
            sink(node)?;
        }
        position = node + 1;
        if end == position || region.table.is_some_and(|table| table.state == next) {
            continue;
        }
        if next == DEAD && next_context >= end {
            position = end;
            continue;
        }
        outer.push(region);
        region = Region { end, table: (next != DEAD).then(|| automaton.table(next)) };
    }
}

/// The first node in `start..limit` that the table does not pass over, or `limit`.
#[inline]
fn scan(table: &Table, tree: &Tree, start: NodeId, limit: NodeId) -> NodeId {
    let stops = |tag: &Tag| {
        table.kinds >> (tag.index() & 7) & 1 == 1 || table.named.iter().any(|edge| edge.0 == *tag)
    };
    let found = tree.tags()[start as usize..limit as usize].iter().position(stops);
    found.map_or(limit, |offset| start + offset as NodeId)
}

/// As [`scan`], for a table that passes over all but its named tags.
#[inline]
fn jump<'t>(
    table: &Table,
    tree: &'t Tree,
    cursors: &mut Cursors<'t>,
    start: NodeId,
    limit: NodeId,
) -> NodeId {
    table.named.iter().fold(limit, |first, (tag, slot, _)| {
        let list = cursors[*slot].get_or_insert_with(|| tree.nodes_with_tag(*tag));
        // Gallops, since the next one is usually near.
        let mut stride = 1;
        while list.get(stride - 1).is_some_and(|&node| node < start) {
            *list = &list[stride..];
            stride *= 2;
        }
        if stride > 1 {
            let near = &list[..list.len().min(stride - 1)];
            *list = &list[near.partition_point(|&node| node < start)..];
        }
        list.get(8).inspect(|&&later| tree.expect_node(later));
        list.first().map_or(first, |&node| first.min(node))
    })
}
