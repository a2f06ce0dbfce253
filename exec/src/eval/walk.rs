//! Chains of hops from a variable, which need neither buffers nor sorting.
//!
//! A loop starts the same walk from one node after another, in document order. On a large tree each
//! named hop then keeps its place in the [`Family`] of its name, finds the next child beside the last,
//! and says which nodes will be read soon.

use std::cell::RefCell;
use std::sync::Arc;

use xqc_core::Span;
use xqc_xdm::tree::{Family, seek};
use xqc_xdm::{Axis, ErrorCode, Node, NodeId, Tree};

use super::hop::{Hop, Matcher, Pick};
use super::navigate::{for_each_tree, sort_ids};
use super::{Flow, Slot, Writer};
use crate::{Context, Result, Sequence, SequenceBuilder};

/// A hop whose origin is further than this from its last one reads the tree.
const MAX_STRIDE: u32 = 1 << 12;
/// A hop asks for its family again after one use for each so many nodes of the tree, by when the
/// scan that builds it has been paid for.
const NODES_PER_USE: u32 = 512;

/// Hops such that going depth first from one node gives document order.
pub struct Walk {
    pub input: Slot,
    /// At least one.
    pub hops: Box<[Hop]>,
    /// The place of the first hop's cursor. The others follow it.
    pub cursors: usize,
    /// Raised if the variable holds anything but nodes.
    pub code: ErrorCode,
    pub span: Span,
}

/// What one thread's hop knows of the last large tree that it was in.
#[derive(Clone, Default)]
pub struct Cursor {
    serial: u64,
    family: Option<Arc<Family>>,
    at: usize,
    origin: NodeId,
    uses_until_asking: u32,
}

#[derive(Clone, Copy)]
pub enum Reached {
    Nothing,
    One(NodeId),
    /// The hop with this index leads from this node to more than one.
    Several(u32, NodeId),
}

impl Cursor {
    /// The nodes that a hop leads to, if its family has them at hand.
    #[inline(always)]
    fn find(
        &mut self,
        hop: &Hop,
        tree: &Tree,
        origin: NodeId,
        will_read: bool,
    ) -> Option<&[NodeId]> {
        if self.serial != tree.serial() || self.family.is_none() {
            self.ask(hop, tree);
        }
        let is_near = origin.wrapping_sub(std::mem::replace(&mut self.origin, origin)) < MAX_STRIDE;
        let family =
            self.family.as_ref().filter(|_| is_near || tree.end(origin) - origin > MAX_STRIDE)?;
        let (parents, ids) = family.by_parent();
        let start = seek(parents, self.at, origin);
        let end = match parents.get(start + 1) {
            Some(&next) if next == origin => seek(parents, start, origin + 1),
            _ => start + usize::from(parents.get(start) == Some(&origin)),
        };
        self.at = start;
        if will_read && end > start {
            tree.read_ahead(ids, start);
        }
        Some(match hop.pick {
            Pick::All => &ids[start..end],
            Pick::Nth(index) => ids[start..end].get(index..=index).unwrap_or_default(),
            Pick::Last => &ids[start.max(end.saturating_sub(1))..end],
        })
    }

    fn ask(&mut self, hop: &Hop, tree: &Tree) {
        if self.serial != tree.serial() {
            *self = Cursor { serial: tree.serial(), ..Cursor::default() };
        }
        if let (0, Matcher::Tag(tag)) = (self.uses_until_asking, hop.test) {
            self.family = tree.family(tag).cloned();
            self.uses_until_asking = tree.node_count() / NODES_PER_USE + 1;
        }
        self.uses_until_asking -= 1;
    }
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
    #[inline(always)]
    pub fn origin<'a>(&self, cx: &'a Context) -> Option<&'a Node> {
        cx.slot(self.input).single()?.as_node()
    }

    /// The cursor of a hop that can use one, and whether what it finds is read from the tree.
    #[inline(always)]
    fn cursor<'a>(
        &self,
        cx: &'a Context,
        tree: &Tree,
        index: usize,
    ) -> Option<(&'a RefCell<Cursor>, bool)> {
        (self.hops[index].is_named_and_near() && (tree.is_large() || cfg!(test))).then(|| {
            (
                &cx.unit.cursors[self.cursors + index],
                !self.hops.get(index + 1).is_some_and(Hop::is_named_and_near),
            )
        })
    }

    /// Follows the hops for as long as each leads to one node, as most do.
    #[inline]
    pub fn follow(&self, cx: &Context, tree: &Tree, mut id: NodeId) -> Reached {
        for (index, hop) in self.hops.iter().enumerate() {
            let first_two = |ids: &[NodeId]| (ids.first().copied(), ids.len() > 1);
            let listed = self.cursor(cx, tree, index).and_then(|(cursor, will_read)| {
                cursor.borrow_mut().find(hop, tree, id, will_read).map(first_two)
            });
            match listed.unwrap_or_else(|| hop.first(tree, id)) {
                (None, _) => return Reached::Nothing,
                (Some(_), true) => return Reached::Several(index as u32, id),
                (Some(next), false) => id = next,
            }
        }
        Reached::One(id)
    }

    /// Whether `test` holds for some node of the walk, tried in order.
    #[inline(always)]
    pub fn any(
        &self,
        cx: &Context,
        tree: &Tree,
        origin: NodeId,
        mut test: impl FnMut(NodeId) -> bool,
    ) -> bool {
        match self.follow(cx, tree, origin) {
            Reached::Nothing => false,
            Reached::One(id) => test(id),
            Reached::Several(index, id) => self.any_from(cx, tree, index as usize, id, &mut test),
        }
    }

    fn any_from(
        &self,
        cx: &Context,
        tree: &Tree,
        index: usize,
        origin: NodeId,
        test: &mut dyn FnMut(NodeId) -> bool,
    ) -> bool {
        let Some(hop) = self.hops.get(index) else { return test(origin) };
        let mut go_on = |id| self.any_from(cx, tree, index + 1, id, test);
        if let Some((cursor, will_read)) = self.cursor(cx, tree, index)
            && let Some(ids) = cursor.borrow_mut().find(hop, tree, origin, will_read)
        {
            return ids.iter().any(|&id| go_on(id));
        }
        hop.any(tree, origin, go_on)
    }

    #[inline]
    pub fn take(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        match self.origin(cx).map(|origin| (origin, self.follow(cx, origin.tree(), origin.id()))) {
            Some((_, Reached::Nothing)) => Ok(Sequence::empty()),
            Some((origin, Reached::One(id))) => Ok(origin.at(id).into()),
            _ => self.take_several(cx, limit),
        }
    }

    fn take_several(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        let (mut ids, mut nodes) = (cx.id_buffer(), SequenceBuilder::new());
        for_each_tree(cx.slot(self.input), self.code, self.span, |tree, origins| {
            for (index, &origin) in origins.iter().enumerate() {
                origins.get(index + 4).inspect(|&&later| tree.expect_node(later));
                self.any_from(cx, tree, 0, origin, &mut |id| {
                    ids.push(id);
                    ids.len() >= limit && origins.len() == 1
                });
            }
            sort_ids(&mut ids);
            nodes.append(Sequence::nodes(tree, &ids[..]));
            ids.clear();
            Ok(())
        })?;
        cx.recycle(ids);
        Ok(nodes.finish())
    }

    pub fn test(&self, cx: &mut Context) -> Result<bool> {
        match self.origin(cx) {
            Some(origin) => Ok(self.any(cx, origin.tree(), origin.id(), |_| true)),
            None => Ok(!self.take_several(cx, 1)?.is_empty()),
        }
    }

    pub fn count(&self, cx: &mut Context) -> Result<usize> {
        let Some(origin) = self.origin(cx) else {
            return Ok(self.take_several(cx, usize::MAX)?.len());
        };
        let mut count = 0;
        self.any(cx, origin.tree(), origin.id(), |_| {
            count += 1;
            false
        });
        Ok(count)
    }

    pub fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        let Some(origin) = self.origin(cx) else {
            let nodes = self.take_several(cx, usize::MAX)?;
            return out.sequence(cx, &nodes);
        };
        let mut flow = Ok(());
        self.any(cx, origin.tree(), origin.id(), |id| {
            flow = out.node(origin.tree(), id);
            flow.is_err()
        });
        flow
    }
}
