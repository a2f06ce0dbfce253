//! Lengths of sequences, and the items at given positions.

use super::sequence::fold;
use super::{Item, Regex, Type, Types};

/// A range of lengths. A `max` of `None` is no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub min: u32,
    pub max: Option<u32>,
}

impl Bounds {
    pub const ZERO: Bounds = Bounds { min: 0, max: Some(0) };
    pub const ONE: Bounds = Bounds { min: 1, max: Some(1) };
    pub const OPTIONAL: Bounds = Bounds { min: 0, max: Some(1) };
    pub const ANY: Bounds = Bounds { min: 0, max: None };
    pub const NON_EMPTY: Bounds = Bounds { min: 1, max: None };
    pub const SEVERAL: Bounds = Bounds { min: 2, max: None };

    pub fn is_within(self, other: Bounds) -> bool {
        self.min >= other.min && other.max.is_none_or(|max| self.max.is_some_and(|it| it <= max))
    }

    /// The lengths of a concatenation.
    pub fn plus(self, other: Bounds) -> Bounds {
        let max = self.max.zip(other.max).and_then(|(left, right)| left.checked_add(right));
        Bounds { min: self.min.saturating_add(other.min), max }
    }

    /// The lengths of `other` repetitions.
    pub fn times(self, other: Bounds) -> Bounds {
        let max = match (self.max, other.max) {
            (Some(0), _) | (_, Some(0)) => Some(0),
            (left, right) => left.zip(right).and_then(|(left, right)| left.checked_mul(right)),
        };
        Bounds { min: self.min.saturating_mul(other.min), max }
    }

    /// The smallest range that holds both.
    pub fn hull(self, other: Bounds) -> Bounds {
        let max = self.max.zip(other.max).map(|(left, right)| left.max(right));
        Bounds { min: self.min.min(other.min), max }
    }

    /// The lengths in both. `min` exceeds `max` if there are none.
    pub fn meet(self, other: Bounds) -> Bounds {
        Bounds { min: self.min.max(other.min), max: self.max.into_iter().chain(other.max).min() }
    }
}

/// Past this position, [`Types::skip`] gives only the items and the lengths.
const MAX_EXACT_POSITION: u32 = 8;

impl Types {
    /// A range that holds the length of every sequence in `ty`. That of an empty type is zero.
    pub fn bounds(&self, ty: Type) -> Bounds {
        self.written_bounds(self.prune(ty))
    }

    /// The same, without asking which leaves are inhabited.
    pub(crate) fn written_bounds(&self, ty: Type) -> Bounds {
        self.cache.bounds.get_or(&self.clock, ty, || {
            self.combine_bounds(ty, &mut |operand| self.written_bounds(operand))
        })
    }

    /// The bounds of `ty` from those of its operands. A leaf counts one.
    pub(super) fn combine_bounds(&self, ty: Type, of: &mut dyn FnMut(Type) -> Bounds) -> Bounds {
        let regex = self.regex(ty);
        match *regex {
            Regex::None | Regex::Empty => Bounds::ZERO,
            Regex::Item(_) => Bounds::ONE,
            Regex::Concat(_) | Regex::Interleave(_) => {
                regex.operands().map(of).fold(Bounds::ZERO, Bounds::plus)
            }
            Regex::Union(_) => {
                regex.operands().map(of).reduce(Bounds::hull).unwrap_or(Bounds::ZERO)
            }
            Regex::Repeat(body, min, max) => of(body).times(Bounds { min, max }),
            Regex::Intersection(_) => regex.operands().map(of).fold(Bounds::ANY, Bounds::meet),
            Regex::Difference(left, _) => of(left),
        }
    }

    /// Sequences of items in `item` with a length in `bounds`.
    pub fn sequence_of(&self, item: Item, bounds: Bounds) -> Type {
        self.repeat(self.item(item), bounds.min, bounds.max)
    }

    /// The sequences in `ty` whose length is in `bounds`.
    pub fn with_length(&self, ty: Type, bounds: Bounds) -> Type {
        let written = self.written_bounds(ty);
        if written.is_within(bounds) {
            return ty;
        }
        if let Some((item, _)) = self.as_repeated_item(ty) {
            return self.sequence_of(item, written.meet(bounds));
        }
        let empty = if bounds.min == 0 && self.is_nullable(ty) { Type::EMPTY } else { Type::NONE };
        match written.meet(bounds) {
            Bounds { min, max: Some(max) } if min > max => Type::NONE,
            Bounds { max: Some(0), .. } => empty,
            Bounds { max: Some(1), .. } => self.union([empty, self.item(self.singletons(ty))]),
            _ if bounds == Bounds::NON_EMPTY => self.refine_some(ty, &|leaf| leaf),
            _ => {
                let any = self.of_kinds(self.mentioned_kinds(ty));
                self.lazy_intersection([ty, self.sequence_of(any, bounds)])
            }
        }
    }

    /// The items of `ty` in any order and number that its bounds allow.
    pub fn any_order(&self, ty: Type) -> Type {
        match self.prune(ty) {
            Type::NONE => Type::NONE,
            ty => self.sequence_of(self.items(ty), self.written_bounds(ty)),
        }
    }

    pub fn reverse(&self, ty: Type) -> Type {
        fold(ty, &|ty, recurse| match self.regex(ty) {
            Regex::Concat(parts) => self.concat(parts.iter().rev().map(|&part| recurse(part))),
            _ => self.rebuild(ty, recurse),
        })
    }

    /// The type of `fn:head`.
    pub fn first(&self, ty: Type) -> Type {
        let ty = self.prune(ty);
        let mut leaves = Vec::new();
        self.derive(ty, false, &mut |leaf| {
            leaves.push(leaf);
            false
        });
        let first = self.item(self.union_items(leaves));
        if self.is_nullable(ty) { self.optional(first) } else { first }
    }

    /// The type of `$s[last()]`.
    pub fn last(&self, ty: Type) -> Type {
        self.first(self.reverse(ty))
    }

    /// The type of `$s[position]`, counting from one.
    pub fn nth(&self, ty: Type, position: u32) -> Type {
        match position.checked_sub(1) {
            Some(before) => self.first(self.skip(ty, before)),
            None => Type::EMPTY,
        }
    }

    /// What is left when the first `count` items are dropped; `fn:tail` drops one.
    pub fn skip(&self, ty: Type, count: u32) -> Type {
        let mut ty = self.prune(ty);
        let has_interleave = fold(ty, &|ty, recurse| {
            matches!(self.regex(ty), Regex::Interleave(_)) || self.regex(ty).operands().any(recurse)
        });
        if ty != Type::NONE && count > if has_interleave { 2 } else { MAX_EXACT_POSITION } {
            let Bounds { min, max } = self.written_bounds(ty);
            let max = max.map(|max| max.saturating_sub(count));
            return self
                .sequence_of(self.items(ty), Bounds { min: min.saturating_sub(count), max });
        }
        for _ in 0..count {
            let rest = self.derive(ty, false, &mut |_| true);
            ty = if self.is_nullable(ty) { self.optional(rest) } else { rest };
        }
        ty
    }

    /// The items that are, alone, a sequence in `ty`.
    fn singletons(&self, ty: Type) -> Item {
        fold(ty, &|ty, recurse| match self.regex(ty) {
            Regex::None | Regex::Empty => Item::NONE,
            &Regex::Item(item) => item,
            Regex::Union(parts) => self.union_items(parts.iter().map(|&part| recurse(part))),
            Regex::Concat(parts) | Regex::Interleave(parts) => {
                let mut required = parts.iter().filter(|&&part| !self.is_nullable(part));
                match (required.next(), required.next()) {
                    (None, _) => self.union_items(parts.iter().map(|&part| recurse(part))),
                    (Some(&part), None) => recurse(part),
                    _ => Item::NONE,
                }
            }
            &Regex::Repeat(body, 0 | 1, _) => recurse(body),
            Regex::Repeat(..) => Item::NONE,
            Regex::Intersection(parts) => {
                let each = parts.iter().map(|&part| recurse(part));
                each.reduce(|left, right| self.intersect_items(left, right)).unwrap_or(Item::NONE)
            }
            &Regex::Difference(left, right) => self.subtract_items(recurse(left), recurse(right)),
        })
    }
}
