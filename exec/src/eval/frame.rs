//! Slots: where the local variables of the calls under way are kept.

use std::sync::Arc;

use xqc_xdm::{Atomic, Node, NodeId, Tree};

use crate::{Context, Item, Sequence};

/// A variable's place in its function's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot(pub u32);

/// The slots for `.`, `position()` and `last()`.
#[derive(Clone, Copy)]
pub struct Focus {
    pub item: Slot,
    pub position: Option<Slot>,
    pub size: Option<Slot>,
    /// Whether the item itself is read, and not only its children by name.
    pub is_read: bool,
}

impl Focus {
    /// Binds the focus to the item at `index`, which has `offset` more items before it.
    #[inline]
    pub fn bind(&self, cx: &mut Context, items: &Sequence, index: usize, offset: usize) {
        if self.is_read {
            items.read_ahead(index);
        }
        cx.bind_item(self.item, items, index);
        self.bind_position(cx, offset + index, items.len());
    }

    #[inline]
    pub fn bind_position(&self, cx: &mut Context, index: usize, len: usize) {
        if let Some(position) = self.position {
            cx.bind_integer(position, index as i64 + 1);
        }
        if let Some(size) = self.size {
            cx.bind_integer(size, len as i64);
        }
    }
}

impl Context {
    #[inline(always)]
    pub(crate) fn slot(&self, slot: Slot) -> &Sequence {
        &self.slots[self.base + slot.0 as usize]
    }

    #[inline(always)]
    pub(crate) fn slot_mut(&mut self, slot: Slot) -> &mut Sequence {
        &mut self.slots[self.base + slot.0 as usize]
    }

    #[inline(always)]
    pub(crate) fn bind(&mut self, slot: Slot, value: Sequence) {
        std::mem::replace(self.slot_mut(slot), value).discard();
    }

    #[inline]
    pub(crate) fn bind_integer(&mut self, slot: Slot, value: i64) {
        let slot = self.slot_mut(slot);
        match slot.single_mut() {
            Some(Item::Atomic(Atomic::Integer(old))) => *old = value,
            _ => *slot = Sequence::one(value),
        }
    }

    /// A loop over the nodes of one tree touches its reference count only once.
    #[inline]
    pub(crate) fn bind_node(&mut self, slot: Slot, tree: &Arc<Tree>, id: NodeId) {
        let slot = self.slot_mut(slot);
        match slot.single_mut() {
            Some(Item::Node(node)) if Arc::ptr_eq(node.tree(), tree) => node.move_to(id),
            _ => *slot = Node::new(tree.clone(), id).into(),
        }
    }

    #[inline]
    pub(crate) fn bind_item(&mut self, slot: Slot, items: &Sequence, index: usize) {
        if let Some((tree, ids)) = items.as_nodes() {
            self.bind_node(slot, tree, ids[index]);
        } else if let Some((first, _)) = items.as_integers() {
            self.bind_integer(slot, first + index as i64);
        } else if let Some(stored) = items.as_items() {
            match &stored[index] {
                &Item::Atomic(Atomic::Integer(value)) => self.bind_integer(slot, value),
                item => self.bind_stored(slot, item),
            }
        }
    }

    /// Changes the old value in place if it is of the same kind, which is much quicker than a move.
    fn bind_stored(&mut self, slot: Slot, item: &Item) {
        use Atomic::{Decimal, Double, String, Untyped};
        match (self.slot_mut(slot).single_mut(), item) {
            (_, Item::Node(node)) => self.bind_node(slot, node.tree(), node.id()),
            (Some(Item::Atomic(old)), Item::Atomic(new)) => match (old, new) {
                (Double(old), Double(new)) => *old = *new,
                (Decimal(old), Decimal(new)) => old.clone_from(new),
                (String(old), String(new)) | (Untyped(old), Untyped(new)) => old.clone_from(new),
                (old, new) => old.clone_from(new),
            },
            _ => self.bind(slot, item.clone().into()),
        }
    }

    #[inline]
    pub(crate) fn is_set(&self, flag: Slot) -> bool {
        matches!(self.slot(flag).single(), Some(Item::Atomic(Atomic::Boolean(true))))
    }

    /// Ends the frames from `len` on.
    #[inline(always)]
    pub(crate) fn pop_slots(&mut self, len: usize) {
        while self.slots.len() > len {
            match self.slots.last() {
                Some(last) if last.owns_nothing() => std::mem::forget(self.slots.pop()),
                _ => self.slots.truncate(self.slots.len() - 1),
            }
        }
    }

    /// An empty vector that has been used before. [`Context::recycle`] takes it back.
    #[inline]
    pub(crate) fn id_buffer(&mut self) -> Vec<NodeId> {
        self.id_buffers.pop().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn recycle(&mut self, mut ids: Vec<NodeId>) {
        ids.clear();
        self.id_buffers.push(ids);
    }

    /// An empty string that has been used before. [`Context::recycle_text`] takes it back.
    #[inline]
    pub(crate) fn text_buffer(&mut self) -> String {
        self.text_buffers.pop().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn recycle_text(&mut self, mut text: String) {
        text.clear();
        self.text_buffers.push(text);
    }
}
