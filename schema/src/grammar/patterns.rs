//! Hash-consed patterns: regular expressions over attributes, elements and text.
//!
//! Choices are flat, sorted and free of duplicates, which keeps the derivatives of a pattern
//! finite. `NotAllowed` never occurs inside another pattern, nor `Empty` inside a group.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{AttributeId, DatatypeId, ElementId};

/// The upper bound of a repetition that has none.
pub(crate) const UNBOUNDED: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PatternId(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pattern {
    NotAllowed,
    Empty,
    /// Any text, or none.
    Text,
    Data(DatatypeId),
    Attribute(AttributeId),
    Element(ElementId),
    Choice(Arc<[PatternId]>),
    Group(PatternId, PatternId),
    Interleave(PatternId, PatternId),
    Repeat(PatternId, u32, u32),
}

/// The kinds of leaf that a pattern has, outside its elements.
#[derive(Clone, Copy)]
pub(crate) enum Holds {
    Text = 2,
    Data = 4,
    Attribute = 8,
    Element = 16,
}

const NULLABLE: u8 = 1;

#[derive(Clone)]
pub(crate) struct Patterns {
    nodes: Vec<Pattern>,
    flags: Vec<u8>,
    ids: FxHashMap<Pattern, PatternId>,
}

impl PatternId {
    pub const NOT_ALLOWED: PatternId = PatternId(0);
    pub const EMPTY: PatternId = PatternId(1);
    pub const TEXT: PatternId = PatternId(2);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Default for Patterns {
    fn default() -> Patterns {
        let mut patterns =
            Patterns { nodes: Vec::new(), flags: Vec::new(), ids: FxHashMap::default() };
        patterns.intern(Pattern::NotAllowed, 0);
        patterns.intern(Pattern::Empty, NULLABLE);
        patterns.intern(Pattern::Text, NULLABLE | Holds::Text as u8);
        patterns
    }
}

impl std::ops::Index<PatternId> for Patterns {
    type Output = Pattern;

    fn index(&self, id: PatternId) -> &Pattern {
        &self.nodes[id.index()]
    }
}

impl Patterns {
    fn intern(&mut self, pattern: Pattern, flags: u8) -> PatternId {
        *self.ids.entry(pattern).or_insert_with_key(|pattern| {
            self.nodes.push(pattern.clone());
            self.flags.push(flags);
            PatternId(self.nodes.len() as u32 - 1)
        })
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether it matches the empty sequence.
    pub fn is_nullable(&self, id: PatternId) -> bool {
        self.flags[id.index()] & NULLABLE != 0
    }

    pub fn holds(&self, id: PatternId, leaf: Holds) -> bool {
        self.flags[id.index()] & leaf as u8 != 0
    }

    pub fn data(&mut self, id: DatatypeId) -> PatternId {
        self.intern(Pattern::Data(id), Holds::Data as u8)
    }

    pub fn attribute(&mut self, id: AttributeId) -> PatternId {
        self.intern(Pattern::Attribute(id), Holds::Attribute as u8)
    }

    pub fn element(&mut self, id: ElementId) -> PatternId {
        self.intern(Pattern::Element(id), Holds::Element as u8)
    }

    pub fn choice(&mut self, alternatives: impl IntoIterator<Item = PatternId>) -> PatternId {
        let mut flat = Vec::new();
        for id in alternatives {
            match &self[id] {
                Pattern::NotAllowed => {}
                Pattern::Choice(inner) => flat.extend_from_slice(inner),
                _ => flat.push(id),
            }
        }
        flat.sort();
        flat.dedup();
        if flat.first() == Some(&PatternId::EMPTY)
            && flat[1..].iter().any(|&id| self.is_nullable(id))
        {
            flat.remove(0);
        }
        match flat[..] {
            [] => PatternId::NOT_ALLOWED,
            [only] => only,
            [PatternId::EMPTY, other] if let Pattern::Repeat(inner, 1, max) = self[other] => {
                self.repeat(inner, 0, max)
            }
            _ => {
                let flags = flat.iter().fold(0, |flags, id| flags | self.flags[id.index()]);
                self.intern(Pattern::Choice(flat.into()), flags)
            }
        }
    }

    pub fn optional(&mut self, id: PatternId) -> PatternId {
        self.choice([PatternId::EMPTY, id])
    }

    pub fn group(&mut self, first: PatternId, second: PatternId) -> PatternId {
        self.pair(Pattern::Group, first, second)
    }

    pub fn interleave(&mut self, first: PatternId, second: PatternId) -> PatternId {
        self.pair(Pattern::Interleave, first, second)
    }

    fn pair(
        &mut self,
        make: fn(PatternId, PatternId) -> Pattern,
        first: PatternId,
        second: PatternId,
    ) -> PatternId {
        match (first, second) {
            (PatternId::NOT_ALLOWED, _) | (_, PatternId::NOT_ALLOWED) => PatternId::NOT_ALLOWED,
            (PatternId::EMPTY, other) | (other, PatternId::EMPTY) => other,
            _ => {
                let (a, b) = (self.flags[first.index()], self.flags[second.index()]);
                self.intern(make(first, second), (a | b) & !NULLABLE | a & b & NULLABLE)
            }
        }
    }

    /// The parts in order. It nests to the right, so that a derivative shares its tail.
    pub fn sequence(&mut self, parts: &[PatternId]) -> PatternId {
        parts.iter().rev().fold(PatternId::EMPTY, |rest, &part| self.group(part, rest))
    }

    /// The parts in any order. It is balanced, so that a derivative copies few nodes.
    pub fn shuffle(&mut self, parts: &[PatternId]) -> PatternId {
        match parts {
            [] => PatternId::EMPTY,
            [only] => *only,
            _ => {
                let (left, right) = parts.split_at(parts.len() / 2);
                let (left, right) = (self.shuffle(left), self.shuffle(right));
                self.interleave(left, right)
            }
        }
    }

    pub fn repeat(&mut self, id: PatternId, min: u32, max: u32) -> PatternId {
        let min = if self.is_nullable(id) { 0 } else { min };
        match (&self[id], min, max) {
            (_, _, 0) | (Pattern::NotAllowed, 0, _) => PatternId::EMPTY,
            (Pattern::NotAllowed | Pattern::Empty | Pattern::Text, ..) | (_, 1, 1) => id,
            (_, 0, 1) => self.optional(id),
            (&Pattern::Repeat(inner, 0 | 1, UNBOUNDED), _, _) => self.repeat(inner, min, UNBOUNDED),
            _ => {
                let flags = self.flags[id.index()] | if min == 0 { NULLABLE } else { 0 };
                self.intern(Pattern::Repeat(id, min, max), flags)
            }
        }
    }

    pub fn star(&mut self, id: PatternId) -> PatternId {
        self.repeat(id, 0, UNBOUNDED)
    }

    /// The parts of a group or an interleave, with those of the same kind inside it opened up.
    pub fn operands(&self, root: PatternId) -> Vec<PatternId> {
        let kind = std::mem::discriminant(&self[root]);
        let (mut operands, mut pending, mut opened) =
            (Vec::new(), vec![root], FxHashSet::default());
        while let Some(id) = pending.pop() {
            match self[id] {
                // Opening a shared part only once keeps the result linear.
                Pattern::Group(a, b) | Pattern::Interleave(a, b)
                    if std::mem::discriminant(&self[id]) == kind && opened.insert(id) =>
                {
                    pending.extend([b, a])
                }
                _ => operands.push(id),
            }
        }
        operands
    }

    /// The leaves of one kind in `root`, in order, apart from those under a pattern in `seen`.
    pub fn leaves(
        &self,
        root: PatternId,
        kind: Holds,
        seen: &mut FxHashSet<PatternId>,
    ) -> Vec<&Pattern> {
        let (mut leaves, mut pending) = (Vec::new(), vec![root]);
        while let Some(id) = pending.pop() {
            if !self.holds(id, kind) || !seen.insert(id) {
                continue;
            }
            match &self[id] {
                Pattern::Choice(alternatives) => pending.extend(alternatives.iter().rev()),
                Pattern::Group(a, b) | Pattern::Interleave(a, b) => pending.extend([b, a]),
                Pattern::Repeat(inner, ..) => pending.push(*inner),
                leaf => leaves.push(leaf),
            }
        }
        leaves
    }

    pub fn elements_in(&self, root: PatternId, seen: &mut FxHashSet<PatternId>) -> Vec<ElementId> {
        let id = |leaf: &Pattern| if let Pattern::Element(id) = leaf { Some(*id) } else { None };
        self.leaves(root, Holds::Element, seen).into_iter().filter_map(id).collect()
    }
}
