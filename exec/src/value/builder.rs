//! Concatenation of sequences.

use std::sync::Arc;

use xqc_xdm::{Node, NodeId, Tree};

use crate::{Item, Sequence};

/// Concatenates. A lone part is kept as it is, a first part that nothing shares grows in place, and
/// nodes of one tree that arrive in document order stay a list of ids.
#[derive(Default)]
pub struct SequenceBuilder(State);

enum State {
    Only(Sequence),
    /// The ids ascend strictly, and there is at least one.
    Nodes(Arc<Tree>, Vec<NodeId>),
    Items(Vec<Item>),
}

impl Default for State {
    fn default() -> State {
        State::Only(Sequence::empty())
    }
}

impl SequenceBuilder {
    pub fn new() -> SequenceBuilder {
        SequenceBuilder::default()
    }

    #[inline]
    pub fn push(&mut self, item: impl Into<Item>) {
        match &mut self.0 {
            State::Items(items) => items.push(item.into()),
            _ => self.append(Sequence::one(item)),
        }
    }

    /// [`SequenceBuilder::push`] that makes the item in its place, which saves a slow copy.
    #[inline(always)]
    pub(crate) fn push_with(&mut self, item: impl FnOnce() -> Item) {
        match &mut self.0 {
            State::Items(items) => items.extend(std::iter::once_with(item)),
            _ => self.append(Sequence::one(item())),
        }
    }

    /// Pushes the item of `from` at `index`, which must be there.
    #[inline]
    pub(crate) fn push_from(&mut self, from: &Sequence, index: usize) {
        if let (State::Items(items), Some(stored)) = (&mut self.0, from.as_items()) {
            return items.extend_from_slice(&stored[index..=index]);
        }
        if !from
            .as_sorted_ids()
            .is_some_and(|(tree, ids)| self.extend_ids(tree, &ids[index..=index]))
        {
            self.append(from.get(index).into());
        }
    }

    #[inline]
    pub fn append(&mut self, part: Sequence) {
        match &mut self.0 {
            _ if part.is_empty() => {}
            State::Only(only) if only.is_empty() => *only = part,
            State::Items(items) => match part.into_single() {
                Ok(item) => items.push(item),
                Err(several) => items.extend(several),
            },
            _ => self.append_to_other(part),
        }
    }

    fn append_to_other(&mut self, part: Sequence) {
        if part.as_sorted_ids().is_some_and(|(tree, ids)| self.extend_ids(tree, ids)) {
            return;
        }
        let mut items = match std::mem::take(&mut self.0) {
            State::Only(only) => only.into_vec(),
            State::Nodes(tree, ids) => {
                ids.into_iter().map(|id| Node::new(tree.clone(), id).into()).collect()
            }
            State::Items(items) => items,
        };
        items.extend(part);
        self.0 = State::Items(items);
    }

    /// Appends nodes if the result is still a list of ids.
    #[inline]
    fn extend_ids(&mut self, tree: &Arc<Tree>, more: &[NodeId]) -> bool {
        let continues =
            |own: &Arc<Tree>, ids: &[NodeId]| Arc::ptr_eq(own, tree) && ids.last() < more.first();
        match &mut self.0 {
            State::Nodes(own, ids) if continues(own, ids) => match more {
                [id] => ids.push(*id),
                _ => ids.extend_from_slice(more),
            },
            State::Only(only)
                if only.as_sorted_ids().is_some_and(|(own, ids)| continues(own, ids)) =>
            {
                let mut ids = std::mem::take(only).into_ids();
                ids.extend_from_slice(more);
                self.0 = State::Nodes(tree.clone(), ids);
            }
            _ => return false,
        }
        true
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            State::Only(only) => only.len(),
            State::Nodes(_, ids) => ids.len(),
            State::Items(items) => items.len(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn finish(self) -> Sequence {
        match self.0 {
            State::Only(only) => only,
            State::Nodes(tree, ids) => Sequence::nodes(&tree, ids),
            State::Items(items) => items.into(),
        }
    }
}
