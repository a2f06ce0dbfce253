//! Intersection and difference of sequence types, and filtering.
//!
//! The common cases, "every item is such" and "some item is such", are pushed into the leaves. That
//! is exact and leaves a plain expression, which can be mapped over and printed.

use super::sequence::fold;
use super::{Bounds, Item, Kinds, Regex, Type, Types};

impl Types {
    pub fn intersection(&self, left: Type, right: Type) -> Type {
        match (self.as_repeated_item(left), self.as_repeated_item(right)) {
            _ if left == right || right == Type::ANY => left,
            (_, Some((item, bounds))) => self.with_length(self.where_all(left, item), bounds),
            (Some((item, bounds)), _) => self.with_length(self.where_all(right, item), bounds),
            _ => self.lazy_intersection([left, right]),
        }
    }

    pub fn difference(&self, left: Type, right: Type) -> Type {
        match self.as_repeated_item(right) {
            _ if left == right || right == Type::ANY => Type::NONE,
            Some((item, Bounds { min, max })) => {
                let shorter = min.checked_sub(1).map(|max| Bounds { min: 0, max: Some(max) });
                let longer = max.map(|max| Bounds { min: max.saturating_add(1), max: None });
                let lengths =
                    shorter.into_iter().chain(longer).map(|it| self.with_length(left, it));
                let strays = self.refine_some(left, &|leaf| self.subtract_items(leaf, item));
                self.union(lengths.chain([strays]))
            }
            None => self.lazy_difference(left, right),
        }
    }

    /// The sequences in `ty` whose items are all in `item`.
    pub fn where_all(&self, ty: Type, item: Item) -> Type {
        self.refine_all(ty, Kinds::ITEM | Kinds::MEMBER | Kinds::ENTRY, &|leaf| {
            self.intersect_items(leaf, item)
        })
    }

    /// The sequences in `ty` that have no item in `item`.
    pub fn where_none(&self, ty: Type, item: Item) -> Type {
        self.refine_all(ty, self.kinds(item), &|leaf| self.subtract_items(leaf, item))
    }

    /// The sequences in `ty` that have an item in `item`.
    pub fn where_some(&self, ty: Type, item: Item) -> Type {
        self.refine_some(ty, &|leaf| self.intersect_items(leaf, item))
    }

    /// What is left of the sequences in `ty` when only the items in `item` are kept.
    pub fn filter(&self, ty: Type, item: Item) -> Type {
        self.filter_plain(self.prune(ty), item)
    }

    fn filter_plain(&self, ty: Type, item: Item) -> Type {
        if ty != Type::NONE && !self.mentioned_kinds(ty).overlaps(self.kinds(item)) {
            return Type::EMPTY;
        }
        self.cache.filtered.get_or(&self.clock, (ty, item), || match *self.regex(ty) {
            Regex::Item(leaf) => match self.live(self.intersect_items(leaf, item)) {
                Item::NONE => Type::EMPTY,
                kept if kept == leaf => ty,
                _ if self.is_subitem(leaf, item) => ty,
                kept => self.optional(self.item(kept)),
            },
            _ => self.rebuild(ty, |operand| self.filter_plain(operand, item)),
        })
    }

    /// Replaces each item by a sequence. `replace` is called once for each distinct leaf, with its
    /// inhabited part.
    pub fn map_items(&self, ty: Type, mut replace: impl FnMut(Item) -> Type) -> Type {
        let ty = self.prune(ty);
        self.map_leaves(ty, self.mentioned_kinds(ty), &mut replace)
    }

    /// `refine` must be intersection with a fixed set, which leaves other `kinds` alone.
    pub(super) fn refine_all(&self, ty: Type, kinds: Kinds, refine: &dyn Fn(Item) -> Item) -> Type {
        fold(ty, &|ty, recurse| match *self.regex(ty) {
            _ if !self.mentioned_kinds(ty).overlaps(kinds) => ty,
            Regex::Item(item) => self.item(refine(item)),
            Regex::Difference(left, right) => self.lazy_difference(recurse(left), right),
            _ => self.rebuild(ty, recurse),
        })
    }

    /// `refine` must be intersection with a fixed set.
    pub(super) fn refine_some(&self, ty: Type, refine: &dyn Fn(Item) -> Item) -> Type {
        fold(ty, &|ty, recurse| match self.regex(ty) {
            Regex::None | Regex::Empty => Type::NONE,
            &Regex::Item(item) => self.item(refine(item)),
            Regex::Union(_) => self.rebuild(ty, recurse),
            // some(a, b) = (some(a), b) | (a, some(b))
            regex @ (Regex::Concat(parts) | Regex::Interleave(parts)) => {
                let refined: Vec<Type> = parts.iter().map(|&part| recurse(part)).collect();
                if refined.iter().zip(parts.iter()).any(|(refined, part)| refined == part) {
                    return ty;
                }
                // The parts of an interleave that are not concerned stay outside the union.
                let stays = |place: &usize| {
                    matches!(regex, Regex::Interleave(_)) && refined[*place] == Type::NONE
                };
                let (outside, inside): (Vec<usize>, Vec<usize>) = (0..parts.len()).partition(stays);
                let choice = self.union(
                    inside.iter().filter(|&&it| refined[it] != Type::NONE).map(|&chosen| {
                        let parts = inside
                            .iter()
                            .map(|&it| if it == chosen { refined[it] } else { parts[it] });
                        self.join_like(regex, parts.collect())
                    }),
                );
                self.interleave(outside.into_iter().map(|place| parts[place]).chain([choice]))
            }
            &Regex::Repeat(body, min, max) => match recurse(body) {
                refined if refined == body => self.repeat(body, min.max(1), max),
                refined if max == Some(1) => refined,
                refined if matches!(self.regex(body), Regex::Item(_)) => {
                    let others = self.repeat(body, min.saturating_sub(1), max.map(|max| max - 1));
                    self.interleave([others, refined])
                }
                refined => {
                    let somewhere = self.concat([self.star(body), refined, self.star(body)]);
                    if min <= 1 && max.is_none() {
                        somewhere
                    } else {
                        self.lazy_intersection([ty, somewhere])
                    }
                }
            },
            Regex::Intersection(parts) => {
                self.lazy_intersection(parts[1..].iter().copied().chain([recurse(parts[0])]))
            }
            &Regex::Difference(left, right) => self.lazy_difference(recurse(left), right),
        })
    }

    /// The concatenation of `parts` if `regex` is one, and otherwise their interleave.
    pub(super) fn join_like(&self, regex: &Regex, parts: Vec<Type>) -> Type {
        match regex {
            Regex::Concat(_) => self.concat(parts),
            _ => self.interleave(parts),
        }
    }

    /// `ty` as one item type with an occurrence range, the form of XQuery's own types.
    pub(super) fn as_repeated_item(&self, ty: Type) -> Option<(Item, Bounds)> {
        let (body, min, max) = self.counted(ty);
        match *self.regex(body) {
            Regex::Item(item) => Some((item, Bounds { min, max })),
            Regex::Empty => Some((Item::ANY, Bounds::ZERO)),
            _ => None,
        }
    }
}
