//! The arguments of a built-in function, converted to the types in its signature.
//!
//! The accessors for one item give `None` for the empty sequence and for an argument that a
//! shorter arity leaves out.

use xqc_xdm::{Atomic, Collation, Node};

use crate::{Array, Context, Item, Map, Result, Sequence};

pub struct Args<'a>(pub(crate) &'a mut [Sequence]);

impl Args<'_> {
    /// The arity of the call, counting an argument that the focus supplied.
    #[inline]
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &Sequence {
        &self.0[index]
    }

    /// Moves an argument out, so that a map or an array that nothing shares is updated in place.
    #[inline]
    pub fn take(&mut self, index: usize) -> Sequence {
        std::mem::take(&mut self.0[index])
    }

    #[inline]
    pub fn item(&self, index: usize) -> Option<&Item> {
        self.0.get(index)?.single()
    }

    #[inline]
    pub fn atomic(&self, index: usize) -> Option<&Atomic> {
        self.item(index)?.as_atomic()
    }

    #[inline]
    pub fn node(&self, index: usize) -> Option<&Node> {
        self.item(index)?.as_node()
    }

    pub fn map(&self, index: usize) -> Option<&Map> {
        self.item(index)?.as_map()
    }

    pub fn array(&self, index: usize) -> Option<&Array> {
        self.item(index)?.as_array()
    }

    /// An argument of exactly one item.
    #[inline]
    pub(super) fn one(&self, index: usize) -> &Item {
        self.item(index).expect("the signature asks for one item")
    }

    #[inline]
    pub(super) fn one_atomic(&self, index: usize) -> &Atomic {
        self.atomic(index).expect("the signature asks for one atomic value")
    }

    pub(super) fn take_map(&mut self, index: usize) -> Map {
        if let Ok(Item::Map(map)) = self.take(index).into_single() { map } else { Map::new() }
    }

    pub(super) fn take_array(&mut self, index: usize) -> Array {
        match self.take(index).into_single() {
            Ok(Item::Array(array)) => array,
            _ => Array::default(),
        }
    }

    /// The collation that an optional argument names, or the default one.
    #[inline]
    pub(super) fn collation(&self, cx: &Context, index: usize) -> Result<Collation> {
        cx.collation(self.optional_str(index))
    }

    #[inline]
    pub fn optional_str(&self, index: usize) -> Option<&str> {
        self.atomic(index)?.as_str()
    }

    /// A string argument, with `""` for none.
    #[inline]
    pub fn str(&self, index: usize) -> &str {
        self.optional_str(index).unwrap_or("")
    }

    /// An integer argument, clamped to 64 bits.
    #[inline]
    pub fn integer(&self, index: usize) -> Option<i64> {
        self.atomic(index)?.as_i64_saturating()
    }

    #[inline]
    pub fn double(&self, index: usize) -> Option<f64> {
        self.atomic(index)?.as_f64()
    }
}
