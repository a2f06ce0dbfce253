//! Hoisting: an expression is evaluated again only when a variable that it reads has changed.
//!
//! The test is on identity and takes constant time, so it also works across calls of a function.

use std::sync::Arc;

use smallvec::SmallVec;

use super::index::Index;
use super::{Op, Operand, Slot};
use crate::{Context, Item, Result, Sequence};

/// A variable that a remembered value depends on.
#[derive(Clone, Copy)]
pub struct Dependency {
    pub slot: Slot,
    /// Only the root of its tree is read.
    pub is_root: bool,
}

/// What one thread remembers for one operator.
#[derive(Clone, Default)]
pub struct Cell {
    keys: SmallVec<[Sequence; 2]>,
    /// A hoisted value, or the input of a join.
    pub value: Option<Sequence>,
    /// Once tried, the join's index if it could be built.
    pub index: Option<Option<Arc<Index>>>,
    pub others: super::join::Inputs,
}

/// An operator's place among the cells.
pub struct Key {
    pub cell: usize,
    pub dependencies: Box<[Dependency]>,
}

impl Key {
    /// The cell, if it was filled under the current values of the variables.
    #[inline]
    pub fn find<'a>(&self, cx: &'a Context) -> Option<&'a Cell> {
        let cell = &cx.unit.cells[self.cell];
        let is_same = |(dependency, key): (&Dependency, &Sequence)| {
            let value = cx.slot(dependency.slot);
            match (value.single(), key.single()) {
                (Some(Item::Node(a)), Some(Item::Node(b))) if dependency.is_root => {
                    Arc::ptr_eq(a.tree(), b.tree())
                }
                _ => value.is_identical(key),
            }
        };
        (cell.value.is_some() && self.dependencies.iter().zip(&cell.keys).all(is_same))
            .then_some(cell)
    }

    /// An empty cell for the current values of the variables.
    pub fn fresh(&self, cx: &Context) -> Cell {
        let keys =
            self.dependencies.iter().map(|dependency| cx.slot(dependency.slot).clone()).collect();
        Cell { keys, ..Cell::default() }
    }
}

pub struct Memo {
    pub key: Key,
    pub value: Operand,
}

impl Memo {
    #[inline]
    fn known<'a>(&self, cx: &'a Context) -> Option<&'a Sequence> {
        self.key.find(cx)?.value.as_ref()
    }
}

impl Op for Memo {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        if let Some(value) = self.known(cx) {
            return Ok(value.duplicate());
        }
        let mut cell = self.key.fresh(cx);
        let value = self.value.eval(cx)?;
        cell.value = Some(value.clone());
        cx.unit.cells[self.key.cell] = cell;
        Ok(value)
    }

    fn integer(&self, cx: &Context) -> Option<i64> {
        self.known(cx)?.as_integer()
    }
}
