//! Derivatives: what may follow the first item of a sequence. This is the paper's pair projection.
//!
//! [`Types::derive`] takes one concrete item. [`Types::steps`] takes all at once, as the linear form
//! `t = ε? | i₁·t₁ | … | iₙ·tₙ`, which is exact. Attributes and entries have no position in a shape,
//! so for them "first" means "anywhere".

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::clause::ClauseIndex;
use super::sequence::fold;
use super::{Clause, Item, Kinds, Regex, Type, Types};

/// An item and what may follow it.
pub(super) type Step = (Item, Type);

/// A linear form with more steps than this is not computed.
const MAX_STEPS: usize = 20_000;

impl Types {
    /// What is left of `ty` without an item that is in just the leaves that `matches` accepts: the
    /// first item, or one from `anywhere`.
    pub(super) fn derive(
        &self,
        ty: Type,
        anywhere: bool,
        matches: &mut dyn FnMut(Item) -> bool,
    ) -> Type {
        let matches = RefCell::new(matches);
        fold(ty, &|ty, recurse| match *self.regex(ty) {
            _ if anywhere && !self.mentioned_kinds(ty).overlaps(Kinds::KEYED) => Type::NONE,
            Regex::None | Regex::Empty => Type::NONE,
            Regex::Item(item) if matches.borrow_mut()(item) => Type::EMPTY,
            Regex::Item(_) => Type::NONE,
            Regex::Union(_) | Regex::Intersection(_) | Regex::Difference(..) => {
                self.rebuild(ty, recurse)
            }
            Regex::Concat(_) | Regex::Interleave(_) | Regex::Repeat(..) => {
                let places = self.leading_operands(ty, anywhere).into_iter().enumerate();
                self.union(
                    places
                        .map(|(place, operand)| self.resume(ty, place, recurse(operand), anywhere)),
                )
            }
        })
    }

    /// The linear form of `ty`: by the first item if `keyed` is [`Item::NONE`], and otherwise by an
    /// item of `keyed` from anywhere. `None` if it is too large.
    pub(super) fn steps(&self, ty: Type, keyed: Item) -> Option<Arc<[Step]>> {
        let anywhere = keyed != Item::NONE;
        if anywhere && !self.mentioned_kinds(ty).overlaps(Kinds::KEYED) {
            return Some(Arc::default());
        }
        self.cache.steps.get_or(&self.clock, (ty, keyed), || {
            let mut steps: Vec<Step> = Vec::new();
            match self.regex(ty) {
                Regex::None | Regex::Empty => {}
                &Regex::Item(item) if anywhere => {
                    steps.push((self.intersect_items(item, keyed), Type::EMPTY))
                }
                &Regex::Item(item) => steps.push((item, Type::EMPTY)),
                Regex::Union(parts) => {
                    for &part in parts.iter() {
                        steps.extend(self.steps(part, keyed)?.iter());
                    }
                }
                Regex::Concat(_) | Regex::Interleave(_) | Regex::Repeat(..) => {
                    for (place, operand) in
                        self.leading_operands(ty, anywhere).into_iter().enumerate()
                    {
                        let inner = self.steps(operand, keyed)?;
                        steps.extend(
                            inner.iter().map(|it| (it.0, self.resume(ty, place, it.1, anywhere))),
                        );
                    }
                }
                Regex::Intersection(parts) => {
                    let left = self.steps(parts[0], keyed)?;
                    let right =
                        self.steps(self.lazy_intersection(parts[1..].iter().copied()), keyed)?;
                    for (left, right) in
                        left.iter().flat_map(|left| right.iter().map(move |it| (left, it)))
                    {
                        let item = self.intersect_items(left.0, right.0);
                        if item != Item::NONE {
                            steps.push((item, self.lazy_intersection([left.1, right.1])));
                        }
                    }
                }
                &Regex::Difference(left, right) => {
                    steps = self.difference_steps(left, right, keyed, None)?;
                }
            }
            steps.retain(|step| step.0 != Item::NONE && step.1 != Type::NONE);
            steps.sort_by_key(|step| step.1);
            let merged = steps.chunk_by(|left, right| left.1 == right.1);
            let merged =
                merged.map(|run| (self.union_items(run.iter().map(|step| step.0)), run[0].1));
            (steps.len() <= MAX_STEPS).then(|| merged.collect())
        })
    }

    /// The linear form of `left \ right`.
    ///
    /// An item that avoids some steps of `right` is followed by the rest of `left`, less the rests of
    /// all the *other* steps. That needs no intersection of element types: assuming that an item
    /// matches a step of `right` only makes the rest smaller. With `inhabited`, the form is cut down
    /// to steps that show whether the difference is empty.
    pub(super) fn difference_steps(
        &self,
        left: Type,
        right: Type,
        keyed: Item,
        inhabited: Option<&mut dyn FnMut(Item) -> bool>,
    ) -> Option<Vec<Step>> {
        let (own, rivals) = (self.steps(left, keyed)?, self.steps(right, keyed)?);
        let mut index = ClauseIndex::default();
        for (number, rival) in rivals.iter().enumerate() {
            self.clauses_of(rival.0).iter().for_each(|&clause| index.insert(self, clause, number));
        }
        let mut split =
            Split { types: self, inhabited, tail: Type::NONE, steps: Vec::new(), fuel: MAX_STEPS };
        for &(item, tail) in own.iter() {
            let mut groups: FxHashMap<SmallVec<[usize; 4]>, Vec<Clause>> = FxHashMap::default();
            for &clause in self.clauses_of(item) {
                let mut numbers: SmallVec<[usize; 4]> =
                    index.overlapping(self, clause).iter().map(|it| it.1).collect();
                numbers.sort_unstable();
                numbers.dedup();
                groups.entry(numbers).or_default().push(clause);
            }
            split.tail = tail;
            for (numbers, clauses) in groups {
                let rivals: Vec<Step> = numbers.iter().map(|&number| rivals[number]).collect();
                split.start(self.item_of(clauses), &rivals)?;
            }
        }
        Some(split.steps)
    }

    /// The operands of a concatenation, interleave or repetition that can supply the item.
    fn leading_operands(&self, ty: Type, anywhere: bool) -> SmallVec<[Type; 8]> {
        match self.regex(ty) {
            Regex::Concat(parts) if !anywhere => {
                let required = parts.iter().position(|&part| !self.is_nullable(part));
                parts[..required.map_or(parts.len(), |place| place + 1)].into()
            }
            regex => regex.operands().collect(),
        }
    }

    /// What is left of `ty` when its operand at `place` has become `rest`.
    fn resume(&self, ty: Type, place: usize, rest: Type, anywhere: bool) -> Type {
        match self.regex(ty) {
            _ if rest == Type::NONE => Type::NONE,
            Regex::Concat(parts) if !anywhere => {
                self.concat([rest].into_iter().chain(parts[place + 1..].iter().copied()))
            }
            regex @ (Regex::Concat(parts) | Regex::Interleave(parts)) => {
                let mut parts = parts.to_vec();
                parts[place] = rest;
                self.join_like(regex, parts)
            }
            _ => {
                let (body, min, max) = self.counted(ty);
                let others = self.repeat(body, min.saturating_sub(1), max.map(|max| max - 1));
                let has_order = !self.mentioned_kinds(rest).is_within(Kinds::KEYED);
                match anywhere && has_order {
                    true if min <= 1 && max.is_none() => self.concat([others, rest, others]),
                    _ => self.concat([rest, others]),
                }
            }
        }
    }
}

/// Splits one item type by the steps of the subtracted type that it overlaps.
struct Split<'a, 'b> {
    types: &'a Types,
    inhabited: Option<&'b mut dyn FnMut(Item) -> bool>,
    tail: Type,
    steps: Vec<Step>,
    fuel: usize,
}

impl Split<'_, '_> {
    fn start(&mut self, item: Item, rivals: &[Step]) -> Option<()> {
        let types = self.types;
        if rivals.len() > 2 && self.inhabited.is_some() {
            // An item that avoids every step that can be avoided does at least as well as any other.
            let (avoidable, forced): (Vec<Step>, Vec<Step>) = rivals
                .iter()
                .partition(|rival| self.is_inhabited(types.subtract_items(item, rival.0)));
            let best =
                avoidable.iter().fold(item, |item, rival| types.subtract_items(item, rival.0));
            if self.is_inhabited(best) {
                return self.split(
                    best,
                    &[],
                    &forced.iter().map(|rival| rival.1).collect::<Vec<_>>(),
                );
            }
        }
        self.split(item, rivals, &[])
    }

    fn split(&mut self, item: Item, rivals: &[Step], matched: &[Type]) -> Option<()> {
        let types = self.types;
        self.fuel = self.fuel.checked_sub(1)?;
        let Some((&(rival, rival_tail), rivals)) = rivals.split_first() else {
            let tail = types.lazy_difference(self.tail, types.union(matched.iter().copied()));
            self.steps.extend((tail != Type::NONE).then_some((item, tail)));
            return Some(());
        };
        let avoiding = types.subtract_items(item, rival);
        if avoiding != item {
            let near = types.intersect_items(item, types.outline(rival));
            super::with_stack(|| self.split(near, rivals, &[matched, &[rival_tail]].concat()))?;
        }
        if self.is_inhabited(avoiding) {
            super::with_stack(|| self.split(avoiding, rivals, matched))?;
        }
        Some(())
    }

    fn is_inhabited(&mut self, item: Item) -> bool {
        item != Item::NONE && self.inhabited.as_mut().is_none_or(|inhabited| inhabited(item))
    }
}
