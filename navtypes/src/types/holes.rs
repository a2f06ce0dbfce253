//! Holes: the ways in which a node can stand among its siblings.

use super::clause::{ClauseData, Direction};
use super::sequence::fold;
use super::{Item, Regex, Type, Types};

/// A place in a parent's content, with what stands to its left and right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hole {
    pub before: Type,
    pub item: Item,
    pub after: Type,
}

/// How to divide the other parts of an interleave between the two sides of a hole.
#[derive(Clone, Copy)]
pub(super) enum Division<'a> {
    /// In every way, and more: the holes then cover all real ones.
    Any,
    /// A part goes whole to the right if this says so, else to the left: each hole is then a real one.
    Whole(&'a dyn Fn(Type) -> bool),
}

/// More holes than this are merged into one, or dropped if they must be real.
const MAX_HOLES: usize = 32;

impl Types {
    /// The places of a node of `tree` in the plain type `content` that satisfy the sibling literals
    /// of `place`.
    pub(super) fn holes(
        &self,
        content: Type,
        tree: Item,
        place: &ClauseData,
        division: Division,
    ) -> Vec<Hole> {
        let side = |mut ty: Type, direction| {
            ty = place.along(direction, false).fold(ty, |ty, item| self.where_none(ty, item));
            ty = place.along(direction, true).fold(ty, |ty, item| self.where_some(ty, item));
            self.pruned(ty, true)
        };
        let holes = self.all_holes(content, tree, division).into_iter().map(|hole| Hole {
            before: side(hole.before, Direction::PrecedingSibling),
            after: side(hole.after, Direction::FollowingSibling),
            ..hole
        });
        holes.filter(|hole| hole.before != Type::NONE && hole.after != Type::NONE).collect()
    }

    /// Some of the sequences in the plain type `content` in which a node of `tree` has the siblings
    /// of `place`.
    pub(super) fn among_siblings(&self, content: Type, tree: Item, place: &ClauseData) -> Type {
        let meets = |part, direction, positive| {
            place.along(direction, positive).any(|item| self.filter(part, item) != Type::EMPTY)
        };
        let goes_right = |part| {
            meets(part, Direction::FollowingSibling, true)
                || meets(part, Direction::PrecedingSibling, false)
        };
        let holes = self.holes(content, tree, place, Division::Whole(&goes_right));
        self.union(holes.iter().map(|it| self.concat([it.before, self.item(it.item), it.after])))
    }

    fn all_holes(&self, content: Type, tree: Item, division: Division) -> Vec<Hole> {
        fold(content, &|ty, recurse: &mut dyn FnMut(Type) -> Vec<Hole>| {
            let mut holes = Vec::new();
            let mut surround = |inner: Vec<Hole>, sides: &dyn Fn(Hole) -> (Type, Type)| {
                holes.extend(inner.into_iter().map(|hole| {
                    let (before, after) = sides(hole);
                    Hole { before, after, ..hole }
                }));
            };
            match self.regex(ty) {
                _ if !self.mentioned_kinds(ty).overlaps(self.kinds(tree)) => {}
                &Regex::Item(leaf) => match self.live(self.intersect_items(leaf, tree)) {
                    Item::NONE => {}
                    item => holes.push(Hole { before: Type::EMPTY, item, after: Type::EMPTY }),
                },
                Regex::Concat(parts) => {
                    for (place, &part) in parts.iter().enumerate() {
                        surround(recurse(part), &|hole| {
                            let before = parts[..place].iter().copied().chain([hole.before]);
                            let after =
                                [hole.after].into_iter().chain(parts[place + 1..].iter().copied());
                            (self.concat(before), self.concat(after))
                        });
                    }
                }
                Regex::Interleave(parts) => {
                    for (place, &part) in parts.iter().enumerate() {
                        surround(recurse(part), &|hole| {
                            let others = parts[..place].iter().chain(&parts[place + 1..]);
                            let (mut before, mut after): (Vec<Type>, Vec<Type>) = others
                                .map(|&other| match division {
                                    Division::Any => (self.prefixes(other), self.suffixes(other)),
                                    Division::Whole(goes_right) if goes_right(other) => {
                                        (Type::EMPTY, other)
                                    }
                                    Division::Whole(_) => (other, Type::EMPTY),
                                })
                                .unzip();
                            before.push(hole.before);
                            after.push(hole.after);
                            (self.interleave(before), self.interleave(after))
                        });
                    }
                }
                &Regex::Repeat(body, min, max) => {
                    let others = max.map(|max| max - 1);
                    let (left, right) = match division {
                        Division::Any => ((0, others), (0, others)),
                        Division::Whole(_) => (
                            (0, others.map(|it| it / 2)),
                            (min.saturating_sub(1), others.map(|it| it - it / 2)),
                        ),
                    };
                    surround(recurse(body), &|hole| {
                        let before = self.concat([self.repeat(body, left.0, left.1), hole.before]);
                        (before, self.concat([hole.after, self.repeat(body, right.0, right.1)]))
                    });
                }
                regex => regex.operands().for_each(|part| holes.extend(recurse(part))),
            }
            holes.sort_unstable();
            holes.dedup();
            match division {
                Division::Any if holes.len() > MAX_HOLES => {
                    let side = |side: fn(&Hole) -> Type| {
                        self.any_order(self.union(holes.iter().map(side)))
                    };
                    let item = self.union_items(holes.iter().map(|hole| hole.item));
                    holes = vec![Hole {
                        before: side(|it| it.before),
                        item,
                        after: side(|it| it.after),
                    }];
                }
                _ => holes.truncate(MAX_HOLES),
            }
            holes
        })
    }

    /// The beginnings of the sequences in the plain type `ty`.
    fn prefixes(&self, ty: Type) -> Type {
        self.cache.prefixes.get_or(&self.clock, ty, || match self.regex(ty) {
            Regex::Item(_) => self.optional(ty),
            Regex::Concat(parts) => {
                parts.iter().rev().fold(Type::EMPTY, |rest, &part| match self.prefixes(part) {
                    own if own == part => self.concat([part, rest]),
                    own => self.union([own, self.concat([part, rest])]),
                })
            }
            &Regex::Repeat(body, _, max) if matches!(self.regex(body), Regex::Item(_)) => {
                self.repeat(body, 0, max)
            }
            &Regex::Repeat(body, _, max) => {
                self.concat([self.repeat(body, 0, max.map(|max| max - 1)), self.prefixes(body)])
            }
            _ => self.rebuild(ty, |operand| self.prefixes(operand)),
        })
    }

    fn suffixes(&self, ty: Type) -> Type {
        self.reverse(self.prefixes(self.reverse(ty)))
    }
}
