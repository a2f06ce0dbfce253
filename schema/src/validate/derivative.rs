//! Derivatives of patterns: what remains of one once an attribute, some text or a child is read.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::grammar::{Holds, Pattern, PatternId, Patterns, UNBOUNDED};
use crate::limits::deep;

/// What a derivative is taken by.
pub(super) struct Step<'a> {
    /// The kinds of leaf that can match.
    pub kinds: &'a [Holds],
    /// Whether it may pass over required content, as attributes do and error recovery does.
    pub skips: bool,
    pub matches: &'a dyn Fn(&Pattern) -> bool,
}

type Memo = FxHashMap<PatternId, PatternId>;

impl Step<'_> {
    pub fn derive(&self, patterns: &mut Patterns, id: PatternId) -> PatternId {
        self.derive_with(patterns, id, &mut Memo::default())
    }

    fn derive_with(&self, patterns: &mut Patterns, id: PatternId, memo: &mut Memo) -> PatternId {
        if !self.kinds.iter().any(|&kind| patterns.holds(id, kind)) {
            return PatternId::NOT_ALLOWED;
        }
        match &patterns[id] {
            Pattern::Text => return PatternId::TEXT,
            leaf @ (Pattern::Data(_) | Pattern::Attribute(_) | Pattern::Element(_)) => {
                return if (self.matches)(leaf) {
                    PatternId::EMPTY
                } else {
                    PatternId::NOT_ALLOWED
                };
            }
            _ if let Some(&known) = memo.get(&id) => return known,
            _ => {}
        }
        let result = deep(|| match patterns[id].clone() {
            Pattern::Choice(parts) => {
                let parts: Vec<_> =
                    parts.iter().map(|&it| self.derive_with(patterns, it, memo)).collect();
                patterns.choice(parts)
            }
            Pattern::Group(first, rest) => {
                let derived = self.derive_with(patterns, first, memo);
                let within = patterns.group(derived, rest);
                if !self.skips && !patterns.is_nullable(first) {
                    return within;
                }
                let mut beyond = self.derive_with(patterns, rest, memo);
                if matches!(self.kinds, [Holds::Attribute]) {
                    beyond = patterns.group(first, beyond);
                }
                patterns.choice([within, beyond])
            }
            Pattern::Interleave(a, b) => {
                let (left, right) =
                    (self.derive_with(patterns, a, memo), self.derive_with(patterns, b, memo));
                let either = [patterns.interleave(left, b), patterns.interleave(a, right)];
                patterns.choice(either)
            }
            Pattern::Repeat(inner, min, max) => {
                let derived = self.derive_with(patterns, inner, memo);
                let max = if max == UNBOUNDED { max } else { max - 1 };
                let rest = patterns.repeat(inner, min.saturating_sub(1), max);
                patterns.group(derived, rest)
            }
            _ => PatternId::NOT_ALLOWED,
        });
        memo.insert(id, result);
        result
    }
}

/// `id` with each attribute or datatype replaced, if `with` gives something for it.
pub(super) fn replace_values(
    patterns: &mut Patterns,
    id: PatternId,
    with: &dyn Fn(&Pattern) -> Option<PatternId>,
    memo: &mut Memo,
) -> PatternId {
    if !patterns.holds(id, Holds::Attribute) && !patterns.holds(id, Holds::Data) {
        return id;
    }
    if let Some(&known) = memo.get(&id) {
        return known;
    }
    let result = match patterns[id].clone() {
        leaf if let Some(replacement) = with(&leaf) => replacement,
        pattern => patterns.rebuild(&pattern, &mut |patterns, part| {
            deep(|| replace_values(patterns, part, with, memo))
        }),
    };
    memo.insert(id, result);
    result
}

/// Copies the pattern `id` of `from` into `into`.
pub(super) fn copy(
    from: &Patterns,
    id: PatternId,
    into: &mut Patterns,
    memo: &mut Memo,
) -> PatternId {
    if let Some(&known) = memo.get(&id) {
        return known;
    }
    let result = into.rebuild(&from[id], &mut |into, part| deep(|| copy(from, part, into, memo)));
    memo.insert(id, result);
    result
}

/// The text and element leaves that can come first in any of `roots`.
pub(super) fn first_leaves(
    patterns: &Patterns,
    roots: impl Iterator<Item = PatternId>,
) -> Vec<&Pattern> {
    let (mut leaves, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<_> = roots.collect();
    while let Some(id) = pending.pop() {
        match &patterns[id] {
            _ if !seen.insert(id) => {}
            Pattern::NotAllowed | Pattern::Empty | Pattern::Attribute(_) => {}
            Pattern::Choice(parts) => pending.extend(parts.iter().rev()),
            Pattern::Group(first, _) if !patterns.is_nullable(*first) => pending.push(*first),
            Pattern::Group(a, b) | Pattern::Interleave(a, b) => pending.extend([b, a]),
            Pattern::Repeat(inner, ..) => pending.push(*inner),
            leaf => leaves.push(leaf),
        }
    }
    leaves
}

impl Patterns {
    /// `pattern` with each of its parts changed.
    fn rebuild(
        &mut self,
        pattern: &Pattern,
        change: &mut dyn FnMut(&mut Patterns, PatternId) -> PatternId,
    ) -> PatternId {
        match *pattern {
            Pattern::NotAllowed => PatternId::NOT_ALLOWED,
            Pattern::Empty => PatternId::EMPTY,
            Pattern::Text => PatternId::TEXT,
            Pattern::Data(id) => self.data(id),
            Pattern::Attribute(id) => self.attribute(id),
            Pattern::Element(id) => self.element(id),
            Pattern::Choice(ref parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| change(self, part)).collect();
                self.choice(parts)
            }
            Pattern::Group(a, b) => {
                let (a, b) = (change(self, a), change(self, b));
                self.group(a, b)
            }
            Pattern::Interleave(a, b) => {
                let (a, b) = (change(self, a), change(self, b));
                self.interleave(a, b)
            }
            Pattern::Repeat(inner, min, max) => {
                let inner = change(self, inner);
                self.repeat(inner, min, max)
            }
        }
    }
}
