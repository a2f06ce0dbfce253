//! Sequences.
//!
//! A sequence of at most one item owns no memory. A longer one is a window on a shared buffer, so
//! cloning and slicing are O(1). Integer ranges are not stored, and the nodes of one tree in
//! document order take four bytes each.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use xqc_xdm::{Atomic, Node, NodeId, Tree};

use super::item::typed_value;
use crate::error::error;
use crate::{Item, Result, SequenceBuilder};

#[derive(Clone, Default)]
pub struct Sequence(Repr);

/// The last three hold at least two items.
#[derive(Clone, Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    Items(Arc<Vec<Item>>, Window),
    Nodes(Arc<NodeList>, Window),
    Integers {
        first: i64,
        len: usize,
    },
}

#[derive(Clone, Copy, PartialEq)]
struct Window {
    start: u32,
    end: u32,
}

/// The ids ascend strictly.
struct NodeList {
    tree: Arc<Tree>,
    ids: Vec<NodeId>,
}

impl Window {
    fn whole(len: usize) -> Window {
        Window { start: 0, end: u32::try_from(len).expect("memory ends before 2^32 items do") }
    }

    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    fn narrow(self, range: Range<usize>) -> Window {
        Window { start: self.start + range.start as u32, end: self.start + range.end as u32 }
    }
}

impl Sequence {
    pub(crate) const NOTHING: &Sequence = &Sequence(Repr::Empty);

    #[inline]
    pub const fn empty() -> Sequence {
        Sequence(Repr::Empty)
    }

    #[inline]
    pub fn one(item: impl Into<Item>) -> Sequence {
        Sequence(Repr::One(item.into()))
    }

    /// `first` and the integers after it, `len` in all. The last must fit 64 bits.
    pub fn integers(first: i64, len: usize) -> Sequence {
        match len {
            0 => Sequence::empty(),
            1 => Sequence::one(first),
            _ => Sequence(Repr::Integers { first, len }),
        }
    }

    /// Nodes of one tree. The ids must ascend strictly.
    pub fn nodes(tree: &Arc<Tree>, ids: impl AsRef<[NodeId]> + Into<Vec<NodeId>>) -> Sequence {
        debug_assert!(ids.as_ref().is_sorted_by(|a, b| a < b));
        match *ids.as_ref() {
            [] => Sequence::empty(),
            [id] => Sequence::one(Node::new(tree.clone(), id)),
            _ => {
                let window = Window::whole(ids.as_ref().len());
                let list = NodeList { tree: tree.clone(), ids: ids.into() };
                Sequence(Repr::Nodes(Arc::new(list), window))
            }
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Items(_, window) | Repr::Nodes(_, window) => window.range().len(),
            Repr::Integers { len, .. } => *len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The item, if there is exactly one.
    #[inline]
    pub fn single(&self) -> Option<&Item> {
        if let Repr::One(item) = &self.0 { Some(item) } else { None }
    }

    #[inline]
    pub(crate) fn single_mut(&mut self) -> Option<&mut Item> {
        if let Repr::One(item) = &mut self.0 { Some(item) } else { None }
    }

    /// The item, if there is exactly one; otherwise the sequence back.
    #[inline]
    pub fn into_single(self) -> Result<Item, Sequence> {
        if let Repr::One(item) = self.0 { Ok(item) } else { Err(self) }
    }

    /// The item at an index from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        match &self.0 {
            Repr::Empty => None,
            Repr::One(item) => (index == 0).then(|| item.clone()),
            Repr::Items(items, window) => items[window.range()].get(index).cloned(),
            Repr::Nodes(list, window) => {
                let id = *list.ids[window.range()].get(index)?;
                Some(Item::Node(Node::new(list.tree.clone(), id)))
            }
            Repr::Integers { first, len } => {
                (index < *len).then(|| first.wrapping_add(index as i64).into())
            }
        }
    }

    pub fn first(&self) -> Option<Item> {
        self.get(0)
    }

    /// The items at these indexes, as far as there are any.
    pub fn slice(&self, range: Range<usize>) -> Sequence {
        let range = range.start..range.end.min(self.len());
        Sequence(match &self.0 {
            _ if range.len() < 2 => {
                return range.into_iter().next().and_then(|i| self.get(i)).into();
            }
            Repr::Items(items, window) => Repr::Items(items.clone(), window.narrow(range)),
            Repr::Nodes(list, window) => Repr::Nodes(list.clone(), window.narrow(range)),
            Repr::Integers { first, .. } => {
                Repr::Integers { first: first.wrapping_add(range.start as i64), len: range.len() }
            }
            Repr::Empty | Repr::One(_) => unreachable!("the range is shorter than two"),
        })
    }

    /// The items, each a cheap clone.
    #[inline]
    pub fn iter(&self) -> Items<&Sequence> {
        Items { indexes: 0..self.len(), sequence: self }
    }

    /// The items, if they are stored as such.
    #[inline]
    pub fn as_items(&self) -> Option<&[Item]> {
        match &self.0 {
            Repr::Empty => Some(&[]),
            Repr::One(item) => Some(std::slice::from_ref(item)),
            Repr::Items(items, window) => Some(&items[window.range()]),
            Repr::Nodes(..) | Repr::Integers { .. } => None,
        }
    }

    /// The tree and ids, if this is stored as two or more nodes in document order.
    #[inline]
    pub fn as_nodes(&self) -> Option<(&Arc<Tree>, &[NodeId])> {
        let Repr::Nodes(list, window) = &self.0 else { return None };
        Some((&list.tree, &list.ids[window.range()]))
    }

    /// The first integer and the count, if this is stored as a range.
    pub fn as_integers(&self) -> Option<(i64, usize)> {
        if let Repr::Integers { first, len } = self.0 { Some((first, len)) } else { None }
    }

    pub fn into_vec(self) -> Vec<Item> {
        match self.0 {
            Repr::Items(items, window) if window.range().len() == items.len() => {
                Arc::unwrap_or_clone(items)
            }
            Repr::One(item) => {
                let mut items = Vec::with_capacity(4);
                items.push(item);
                items
            }
            _ => self.iter().collect(),
        }
    }

    /// What [`Sequence::as_sorted_ids`] gives, with no copy if nothing shares it.
    pub(super) fn into_ids(mut self) -> Vec<NodeId> {
        if let Repr::Nodes(list, window) = &mut self.0
            && let Some(list) =
                Arc::get_mut(list).filter(|list| list.ids.len() == window.range().len())
        {
            return std::mem::take(&mut list.ids);
        }
        self.as_sorted_ids().map_or_else(Vec::new, |(_, ids)| ids.to_vec())
    }

    /// The tree and ids, if this is one node or is stored as nodes in document order.
    #[inline]
    pub fn as_sorted_ids(&self) -> Option<(&Arc<Tree>, &[NodeId])> {
        match &self.0 {
            Repr::One(Item::Node(node)) => Some((node.tree(), node.id_slice())),
            _ => self.as_nodes(),
        }
    }

    /// Says that the items from `index` on will be read in turn.
    #[inline(always)]
    pub(crate) fn read_ahead(&self, index: usize) {
        if let Some((tree, ids)) = self.as_nodes() {
            tree.read_ahead(ids, index);
        }
    }

    /// The value, if it is one `xs:integer` that fits 64 bits.
    #[inline(always)]
    pub(crate) fn as_integer(&self) -> Option<i64> {
        if let Repr::One(Item::Atomic(Atomic::Integer(value))) = self.0 {
            Some(value)
        } else {
            None
        }
    }

    /// `clone`, with no call for an integer.
    #[inline(always)]
    pub(crate) fn duplicate(&self) -> Sequence {
        self.as_integer().map_or_else(|| self.clone(), Sequence::one)
    }

    /// `drop`, with no call for the commonest values that own nothing.
    #[inline(always)]
    pub(crate) fn discard(self) {
        if self.owns_nothing() {
            std::mem::forget(self);
        }
    }

    #[inline(always)]
    pub(crate) fn owns_nothing(&self) -> bool {
        matches!(self.0, Repr::Empty | Repr::One(Item::Atomic(Atomic::Integer(_))))
    }

    /// Whether both are one value in memory, and so equal in every way. O(1).
    pub(crate) fn is_identical(&self, other: &Sequence) -> bool {
        match (&self.0, &other.0) {
            (Repr::Empty, Repr::Empty) => true,
            (Repr::One(a), Repr::One(b)) => match (a, b) {
                (Item::Node(a), Item::Node(b)) => a == b,
                (Item::Atomic(a), Item::Atomic(b)) => a == b,
                (Item::Map(a), Item::Map(b)) => a.is_identical(b),
                (Item::Array(a), Item::Array(b)) => a.is_identical(b),
                (Item::Function(a), Item::Function(b)) => a.is_identical(b),
                _ => false,
            },
            (Repr::Items(a, x), Repr::Items(b, y)) => Arc::ptr_eq(a, b) && x == y,
            (Repr::Nodes(a, x), Repr::Nodes(b, y)) => Arc::ptr_eq(a, b) && x == y,
            (Repr::Integers { .. }, _) => self.as_integers() == other.as_integers(),
            _ => false,
        }
    }

    /// `fn:boolean`
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match &self.0 {
            Repr::Empty => Ok(false),
            Repr::One(Item::Atomic(value)) => Ok(value.effective_boolean()?),
            Repr::One(Item::Node(_)) | Repr::Nodes(..) => Ok(true),
            Repr::Items(items, window) if items[window.start as usize].as_node().is_some() => {
                Ok(true)
            }
            _ => Err(error!(FORG0006, "{} is not true or false", self.describe())),
        }
    }

    /// `fn:data`
    pub fn atomize(self) -> Result<Sequence> {
        if let Some(Item::Node(node)) = self.single() {
            return Ok(typed_value(node.kind(), node.string_value().as_ref().into()).into());
        }
        let is_atomic = |items: &[Item]| items.iter().all(|item| item.as_atomic().is_some());
        if self.as_integers().is_some() || self.as_items().is_some_and(is_atomic) {
            return Ok(self);
        }
        let mut values = Vec::with_capacity(self.len());
        if let Some((tree, ids)) = self.as_nodes() {
            for (index, &id) in ids.iter().enumerate() {
                tree.read_ahead(ids, index);
                values.push(Item::Atomic(typed_value(
                    tree.kind(id),
                    tree.string_value(id).as_ref().into(),
                )));
            }
            return Ok(values.into());
        }
        for item in &self {
            item.atomize(&mut |value| {
                values.push(Item::Atomic(value));
                Ok(())
            })?;
        }
        Ok(values.into())
    }

    /// The items of a sequence that is already atomized.
    pub fn atomics(&self) -> impl DoubleEndedIterator<Item = Atomic> {
        self.iter()
            .filter_map(|item| if let Item::Atomic(value) = item { Some(value) } else { None })
    }

    /// The sequence's type, for a message.
    pub fn describe(&self) -> String {
        match (self.len(), self.first()) {
            (1, Some(item)) => item.describe(),
            (len, Some(item)) => {
                format!("a sequence of {len} items that starts with {}", item.describe())
            }
            _ => "the empty sequence".into(),
        }
    }
}

/// The items of a sequence, owned or borrowed.
#[derive(Clone)]
pub struct Items<S> {
    sequence: S,
    indexes: Range<usize>,
}

impl<S: std::borrow::Borrow<Sequence>> Iterator for Items<S> {
    type Item = Item;

    #[inline]
    fn next(&mut self) -> Option<Item> {
        let (sequence, index) = (self.sequence.borrow(), self.indexes.next()?);
        sequence.read_ahead(index);
        sequence.get(index)
    }

    fn nth(&mut self, n: usize) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.nth(n)?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<S: std::borrow::Borrow<Sequence>> DoubleEndedIterator for Items<S> {
    fn next_back(&mut self) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.next_back()?)
    }
}

impl<S: std::borrow::Borrow<Sequence>> ExactSizeIterator for Items<S> {}

impl IntoIterator for Sequence {
    type Item = Item;
    type IntoIter = Items<Sequence>;

    fn into_iter(self) -> Items<Sequence> {
        Items { indexes: 0..self.len(), sequence: self }
    }
}

impl<'a> IntoIterator for &'a Sequence {
    type Item = Item;
    type IntoIter = Items<&'a Sequence>;

    fn into_iter(self) -> Items<&'a Sequence> {
        self.iter()
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(mut items: Vec<Item>) -> Sequence {
        if items.len() < 2 {
            return items.pop().into();
        }
        let window = Window::whole(items.len());
        Sequence(Repr::Items(Arc::new(items), window))
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    #[inline]
    fn from(item: Option<T>) -> Sequence {
        item.map_or_else(Sequence::empty, Sequence::one)
    }
}

macro_rules! singletons {
    ($($from:ty),*) => {$(
        impl From<$from> for Sequence {
            #[inline]
            fn from(item: $from) -> Sequence {
                Sequence::one(item)
            }
        }
    )*};
}

singletons!(Item, Atomic, i64, usize, f64, f32, bool, &str, String, Cow<'_, str>, Node);
singletons!(xqc_xdm::Str, xqc_xdm::Decimal, xqc_xdm::QName);
singletons!(crate::Map, crate::Array, crate::Function);

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence {
        let mut builder = SequenceBuilder::new();
        items.into_iter().for_each(|item| builder.push(item));
        builder.finish()
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}
