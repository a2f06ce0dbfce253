//! Sequence types: regular expressions over item types, with interleave, counted repetition,
//! intersection and difference.
//!
//! The constructors keep unions, intersections and interleaves flat and sorted, which makes the set
//! of derivatives of an expression finite. They never expand anything: `a{1,5000}` is one node.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Item, Kinds, Lexical, Types, with_stack};

/// A set of sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(u32);

impl Type {
    /// No value at all: the type of an expression that does not return.
    pub const NONE: Type = Type(0);
    /// The empty sequence.
    pub const EMPTY: Type = Type(1);
    /// `item()*`.
    pub const ANY: Type = Type(3);
    /// `text()*`, which is RELAX NG's `text`.
    pub const TEXT: Type = Type(5);
    /// Any number of comments and processing instructions.
    pub const MISC: Type = Type(7);
    /// Any number of comments, processing instructions and whitespace text nodes.
    pub const IGNORABLE: Type = Type(9);
}

/// The outermost operator of a [`Type`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Regex {
    None,
    Empty,
    Item(Item),
    Concat(Arc<[Type]>),
    Union(Arc<[Type]>),
    Interleave(Arc<[Type]>),
    /// A body, and the least and greatest number of times it occurs.
    Repeat(Type, u32, Option<u32>),
    Intersection(Arc<[Type]>),
    Difference(Type, Type),
}

#[derive(Clone, Copy)]
pub(super) struct Summary {
    nullable: bool,
    /// Has no intersection or difference.
    plain: bool,
    /// Has an interleave or a large count, and so may have very many derivatives.
    costly: bool,
    /// The kinds of all leaves, negated ones included.
    kinds: Kinds,
}

/// Longer concatenations and interleaves are shared, not copied into the one that holds them, so
/// that doubling a sequence again and again stays linear.
const MAX_FLATTENED: usize = 256;

impl Types {
    pub(super) fn intern_type_constants(&self) {
        self.intern(Regex::None);
        self.intern(Regex::Empty);
        let ignorable = self.union_items([Item::MISC, self.text(Lexical::WHITESPACE)]);
        let stars =
            [Item::ANY, Item::TEXT, Item::MISC, ignorable].map(|it| self.star(self.item(it)));
        debug_assert_eq!(stars, [Type::ANY, Type::TEXT, Type::MISC, Type::IGNORABLE]);
    }

    pub fn regex(&self, ty: Type) -> &Regex {
        self.sequences.get(ty.0)
    }

    /// Whether the empty sequence is in `ty`.
    pub fn is_nullable(&self, ty: Type) -> bool {
        self.sequences.summary(ty.0).nullable
    }

    /// The kinds that `ty` mentions: a cheap superset of those its items have.
    pub fn mentioned_kinds(&self, ty: Type) -> Kinds {
        self.sequences.summary(ty.0).kinds
    }

    /// The number of leaves that `ty` has when it is written out.
    pub(super) fn size(&self, ty: Type) -> usize {
        fold(ty, &|ty, recurse| {
            self.regex(ty).operands().map(recurse).fold(0, usize::saturating_add).max(1)
        })
    }

    pub(super) fn is_costly(&self, ty: Type) -> bool {
        self.sequences.summary(ty.0).costly
    }

    pub(super) fn is_plain(&self, ty: Type) -> bool {
        self.sequences.summary(ty.0).plain
    }

    /// The sequences of exactly one item.
    pub fn item(&self, item: Item) -> Type {
        if item == Item::NONE { Type::NONE } else { self.intern(Regex::Item(item)) }
    }

    pub fn optional(&self, ty: Type) -> Type {
        self.union([ty, Type::EMPTY])
    }

    pub fn star(&self, ty: Type) -> Type {
        self.repeat(ty, 0, None)
    }

    pub fn plus(&self, ty: Type) -> Type {
        self.repeat(ty, 1, None)
    }

    /// From `min` to `max` occurrences of `ty`; `None` is no limit.
    pub fn repeat(&self, ty: Type, min: u32, max: Option<u32>) -> Type {
        if max.is_some_and(|max| max < min) || (ty == Type::NONE && min > 0) {
            return Type::NONE;
        }
        if max == Some(0) || ty == Type::NONE || ty == Type::EMPTY {
            return Type::EMPTY;
        }
        let nullable = self.is_nullable(ty);
        if max == Some(1) && (min == 1 || nullable) {
            return ty;
        }
        let min = if nullable { 0 } else { min };
        match self.regex(ty) {
            // With at most one required inside, the counts leave no gaps.
            &Regex::Repeat(body, inner_min @ (0 | 1), inner_max) => {
                match max.zip(inner_max).map(|(outer, inner)| outer.checked_mul(inner)) {
                    Some(None) => {}
                    product => return self.repeat(body, min * inner_min, product.flatten()),
                }
            }
            // Nor do they with no limit inside, once there is one repetition.
            &Regex::Repeat(body, inner_min, None)
                if min > 0
                    && let Some(min) = min.checked_mul(inner_min) =>
            {
                return self.repeat(body, min, None);
            }
            // (a+ | b)* is (a | b)*, and so is (a*, b?)*.
            Regex::Union(parts) | Regex::Concat(parts) if min == 0 && max.is_none() => {
                let is_union = matches!(self.regex(ty), Regex::Union(_));
                let bodies = parts.iter().map(|&part| match *self.regex(part) {
                    Regex::Repeat(body, 0 | 1, _) => body,
                    _ => part,
                });
                if is_union || nullable {
                    let body = self.union(bodies);
                    if body != ty {
                        return with_stack(|| self.star(body));
                    }
                }
            }
            _ => {}
        }
        self.intern(Regex::Repeat(ty, min, max))
    }

    pub fn concat(&self, parts: impl IntoIterator<Item = Type>) -> Type {
        let mut flat: Vec<Type> = Vec::new();
        let mut push = |part: Type| match flat.last().and_then(|&last| self.add_counts(last, part))
        {
            Some(merged) => *flat.last_mut().expect("it was just read") = merged,
            None => flat.push(part),
        };
        for part in parts {
            match self.regex(part) {
                Regex::None => return Type::NONE,
                Regex::Empty => {}
                Regex::Concat(inner) if inner.len() <= MAX_FLATTENED => {
                    inner.iter().for_each(|&part| push(part));
                }
                _ => push(part),
            }
        }
        self.list(flat, Type::EMPTY, Regex::Concat)
    }

    /// All ways of shuffling one sequence from each part together.
    pub fn interleave(&self, parts: impl IntoIterator<Item = Type>) -> Type {
        let mut flat = Vec::new();
        for part in parts {
            match self.regex(part) {
                Regex::None => return Type::NONE,
                Regex::Empty => {}
                Regex::Interleave(inner) if inner.len() <= MAX_FLATTENED => {
                    flat.extend(inner.iter())
                }
                _ => flat.push(part),
            }
        }
        flat.sort_unstable_by_key(|&part| (self.counted(part).0, part));
        flat.dedup_by(|next, last| {
            let of_items = matches!(self.regex(self.counted(*last).0), Regex::Item(_));
            let merged = of_items.then(|| self.add_counts(*last, *next)).flatten();
            merged.map(|merged| *last = merged).is_some()
        });
        self.list(flat, Type::EMPTY, Regex::Interleave)
    }

    pub fn union(&self, parts: impl IntoIterator<Item = Type>) -> Type {
        let mut pending: Vec<Type> = parts.into_iter().filter(|&it| it != Type::NONE).collect();
        pending.dedup();
        if let [only] = pending[..] {
            return only;
        }
        let (mut flat, mut items, mut nullable) = (Vec::new(), Vec::new(), false);
        while let Some(part) = pending.pop() {
            match self.regex(part) {
                _ if part == Type::ANY => return Type::ANY,
                Regex::Empty => nullable = true,
                Regex::Item(item) => items.push(*item),
                Regex::Union(inner) => pending.extend(inner.iter()),
                &Regex::Repeat(body, 0, Some(1)) => pending.extend([body, Type::EMPTY]),
                _ => flat.push(part),
            }
        }
        if !items.is_empty() {
            flat.push(self.item(self.union_items(items)));
        }
        flat.sort_unstable_by_key(|&part| self.counted(part));
        flat.dedup_by(|next, last| self.join_counts(*last, *next).map(|it| *last = it).is_some());
        let needs_empty = nullable && !flat.iter().any(|&part| self.is_nullable(part));
        let union = self.list(flat, Type::NONE, Regex::Union);
        if needs_empty { self.repeat(union, 0, Some(1)) } else { union }
    }

    /// The intersection as it stands, to be explored by derivatives.
    pub(super) fn lazy_intersection(&self, parts: impl IntoIterator<Item = Type>) -> Type {
        let mut pending: Vec<Type> = parts.into_iter().collect();
        let (mut flat, mut excluded) = (Vec::new(), Vec::new());
        while let Some(part) = pending.pop() {
            match self.regex(part) {
                Regex::None => return Type::NONE,
                Regex::Intersection(inner) => pending.extend(inner.iter()),
                &Regex::Difference(left, right) => {
                    pending.push(left);
                    excluded.push(right);
                }
                _ if part == Type::ANY => {}
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        let common = match flat.contains(&Type::EMPTY) {
            true if flat.iter().all(|&part| self.is_nullable(part)) => Type::EMPTY,
            true => Type::NONE,
            false => self.list(flat, Type::ANY, Regex::Intersection),
        };
        self.lazy_difference(common, self.union(excluded))
    }

    /// The difference as it stands, to be explored by derivatives.
    pub(super) fn lazy_difference(&self, left: Type, right: Type) -> Type {
        if right == Type::NONE {
            return left;
        }
        if left == right {
            return Type::NONE;
        }
        let excluded = self.union_parts(right);
        let included = match self.regex(left) {
            Regex::Intersection(parts) => parts.iter().any(|part| excluded.contains(part)),
            _ => self.union_parts(left).iter().all(|part| excluded.contains(part)),
        };
        match *self.regex(left) {
            _ if included || right == Type::ANY => Type::NONE,
            Regex::None => Type::NONE,
            Regex::Empty if self.is_nullable(right) => Type::NONE,
            Regex::Empty => Type::EMPTY,
            Regex::Difference(inner, more) => {
                self.lazy_difference(inner, self.union([more, right]))
            }
            _ => self.intern(Regex::Difference(left, right)),
        }
    }

    /// The types of which `ty` is the union.
    pub(super) fn union_parts(&self, ty: Type) -> Vec<Type> {
        match self.regex(ty) {
            Regex::Union(parts) => parts.to_vec(),
            &Regex::Repeat(body, 0, Some(1)) => {
                [self.union_parts(body), vec![Type::EMPTY]].concat()
            }
            _ => vec![ty],
        }
    }

    /// The distinct leaves of `ty`, negated ones included, from left to right.
    pub(crate) fn leaves(&self, ty: Type) -> Arc<[Item]> {
        self.cache.leaves.get_or(&self.clock, ty, || {
            let (mut leaves, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![ty]);
            while let Some(ty) = pending.pop() {
                match self.regex(ty) {
                    _ if !seen.insert(ty) => {}
                    Regex::Item(item) => leaves.push(*item),
                    regex => pending.extend(regex.operands().rev()),
                }
            }
            leaves.into()
        })
    }

    /// Replaces each leaf that mentions one of `kinds`, under negation too.
    pub(crate) fn map_leaves(
        &self,
        ty: Type,
        kinds: Kinds,
        replace: impl FnMut(Item) -> Type,
    ) -> Type {
        let replace = RefCell::new(replace);
        fold(ty, &|ty, recurse| match *self.regex(ty) {
            _ if !self.mentioned_kinds(ty).overlaps(kinds) => ty,
            Regex::Item(item) => replace.borrow_mut()(item),
            _ => self.rebuild(ty, recurse),
        })
    }

    /// The same operator over operands changed by `change`.
    pub(super) fn rebuild(&self, ty: Type, mut change: impl FnMut(Type) -> Type) -> Type {
        let regex = self.regex(ty);
        let operands: Vec<Type> = regex.operands().map(&mut change).collect();
        match *regex {
            _ if regex.operands().eq(operands.iter().copied()) => ty,
            Regex::None | Regex::Empty | Regex::Item(_) => ty,
            Regex::Concat(_) => self.concat(operands),
            Regex::Union(_) => self.union(operands),
            Regex::Interleave(_) => self.interleave(operands),
            Regex::Repeat(_, min, max) => self.repeat(operands[0], min, max),
            Regex::Intersection(_) => self.lazy_intersection(operands),
            Regex::Difference(..) => self.lazy_difference(operands[0], operands[1]),
        }
    }

    /// `ty` as a body and its counts.
    pub(super) fn counted(&self, ty: Type) -> (Type, u32, Option<u32>) {
        match *self.regex(ty) {
            Regex::Repeat(body, min, max) => (body, min, max),
            _ => (ty, 1, Some(1)),
        }
    }

    /// `a{i,j}, a{k,l}` is `a{i+k,j+l}`.
    fn add_counts(&self, left: Type, right: Type) -> Option<Type> {
        let ((body, i, j), (other, k, l)) = (self.counted(left), self.counted(right));
        if body != other {
            return None;
        }
        let max = match j.zip(l) {
            Some((j, l)) => Some(j.checked_add(l)?),
            None => None,
        };
        Some(self.repeat(body, i.checked_add(k)?, max))
    }

    /// `a{i,j} | a{k,l}` is one repetition if the ranges touch. Requires `i <= k`.
    fn join_counts(&self, left: Type, right: Type) -> Option<Type> {
        let ((body, i, j), (other, k, l)) = (self.counted(left), self.counted(right));
        let touching = body == other && j.is_none_or(|j| k <= j.saturating_add(1));
        touching.then(|| self.repeat(body, i, j.zip(l).map(|(j, l)| j.max(l))))
    }

    fn list(&self, parts: Vec<Type>, unit: Type, operator: fn(Arc<[Type]>) -> Regex) -> Type {
        match parts[..] {
            [] => unit,
            [only] => only,
            _ => self.intern(operator(parts.into())),
        }
    }

    fn intern(&self, regex: Regex) -> Type {
        Type(self.sequences.intern_with(regex, |regex| {
            let operands = || regex.operands().map(|operand| self.sequences.summary(operand.0));
            let nullable = match *regex {
                Regex::None | Regex::Item(_) => false,
                Regex::Union(_) => operands().any(|it| it.nullable),
                Regex::Repeat(_, 0, _) => true,
                Regex::Difference(left, right) => {
                    self.is_nullable(left) && !self.is_nullable(right)
                }
                _ => operands().all(|it| it.nullable),
            };
            let plain = !matches!(regex, Regex::Intersection(_) | Regex::Difference(..))
                && operands().all(|it| it.plain);
            let kinds = match *regex {
                Regex::Item(item) => self.kinds(item),
                _ => operands().fold(Kinds::NONE, |kinds, it| kinds | it.kinds),
            };
            let costly = operands().any(|it| it.costly)
                || match *regex {
                    Regex::Repeat(_, min, max) => max.unwrap_or(min) > 8,
                    _ => matches!(regex, Regex::Interleave(_)),
                };
            Summary { nullable, plain, costly, kinds }
        }))
    }
}

impl Regex {
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = Type> {
        let (list, pair): (&[Type], _) = match self {
            Regex::None | Regex::Empty | Regex::Item(_) => (&[], [None, None]),
            Regex::Concat(parts)
            | Regex::Union(parts)
            | Regex::Interleave(parts)
            | Regex::Intersection(parts) => (parts, [None, None]),
            Regex::Repeat(body, ..) => (&[], [Some(*body), None]),
            Regex::Difference(left, right) => (&[], [Some(*left), Some(*right)]),
        };
        list.iter().copied().chain(pair.into_iter().flatten())
    }
}

/// One step of a [`fold`]: the result for a type, given a way to get that of its operands.
type Step<'a, R> = dyn Fn(Type, &mut dyn FnMut(Type) -> R) -> R + 'a;

/// Structural recursion that visits a shared operand once and does not overflow the stack.
pub(super) fn fold<R: Clone>(ty: Type, step: &Step<'_, R>) -> R {
    fn visit<R: Clone>(ty: Type, step: &Step<'_, R>, done: &mut FxHashMap<Type, R>) -> R {
        if let Some(result) = done.get(&ty) {
            return result.clone();
        }
        let result = with_stack(|| step(ty, &mut |operand| visit(operand, step, done)));
        done.insert(ty, result.clone());
        result
    }
    let mut done = FxHashMap::default();
    step(ty, &mut |operand| visit(operand, step, &mut done))
}
