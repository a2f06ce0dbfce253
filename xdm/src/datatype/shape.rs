//! Regular expressions over the tokens of a list, as RELAX NG's `list` has them.

use super::{Datatype, Scope, tokens};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Shape {
    Item(Datatype),
    Sequence(Vec<Shape>),
    Choice(Vec<Shape>),
    OneOrMore(Box<Shape>),
}

impl Shape {
    /// The types of all its tokens.
    pub(super) fn items(&self) -> Vec<Datatype> {
        match self {
            Shape::Item(item) => vec![item.clone()],
            Shape::Sequence(parts) | Shape::Choice(parts) => {
                parts.iter().flat_map(Shape::items).collect()
            }
            Shape::OneOrMore(inner) => inner.items(),
        }
    }

    /// The least and the greatest number of tokens.
    pub(super) fn lengths(&self) -> (u64, Option<u64>) {
        let combine = |parts: &[Shape], low: fn(u64, u64) -> u64, high: fn(u64, u64) -> u64| {
            let both = |a: (u64, Option<u64>), b: (u64, Option<u64>)| {
                (low(a.0, b.0), a.1.zip(b.1).map(|(a, b)| high(a, b)))
            };
            parts.iter().map(Shape::lengths).reduce(both).unwrap_or((0, Some(0)))
        };
        match self {
            Shape::Item(_) => (1, Some(1)),
            Shape::Sequence(parts) => combine(parts, u64::saturating_add, u64::saturating_add),
            Shape::Choice(parts) => combine(parts, u64::min, u64::max),
            Shape::OneOrMore(inner) => (inner.lengths().0, None),
        }
    }

    /// Whether [`Shape::items`] and [`Shape::lengths`] are known to say all there is to say.
    pub(super) fn is_uniform(&self) -> bool {
        let is_empty = |shape: &Shape| matches!(shape, Shape::Sequence(parts) if parts.is_empty());
        match self {
            Shape::Item(_) => true,
            Shape::OneOrMore(inner) => matches!(**inner, Shape::Item(_)),
            Shape::Sequence(parts) => {
                parts.iter().all(|part| matches!(part, Shape::Item(_)) && *part == parts[0])
            }
            Shape::Choice(parts) => match parts.as_slice() {
                [a, b] if is_empty(a) => b.is_uniform() && b.lengths().0 <= 1,
                _ => false,
            },
        }
    }

    pub(super) fn matches(&self, text: &str, scope: &dyn Scope) -> bool {
        let tokens: Vec<&str> = tokens(text).collect();
        self.advance(vec![0], &tokens, scope).contains(&tokens.len())
    }

    /// The positions where a match can end, given those where it can start. Both are sorted.
    fn advance(&self, mut starts: Vec<usize>, tokens: &[&str], scope: &dyn Scope) -> Vec<usize> {
        match self {
            Shape::Item(item) => {
                starts.retain(|&at| {
                    tokens.get(at).is_some_and(|token| item.accepts_in(token, scope))
                });
                starts.iter().map(|at| at + 1).collect()
            }
            Shape::Sequence(parts) => {
                parts.iter().fold(starts, |at, part| part.advance(at, tokens, scope))
            }
            Shape::Choice(parts) => {
                let ends =
                    parts.iter().flat_map(|part| part.advance(starts.clone(), tokens, scope));
                ends.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
            }
            Shape::OneOrMore(inner) => {
                let mut ends = std::collections::BTreeSet::new();
                while !starts.is_empty() {
                    starts = inner.advance(starts, tokens, scope);
                    starts.retain(|&at| ends.insert(at));
                }
                ends.into_iter().collect()
            }
        }
    }

    /// A string that matches, taking the `variant`th way at each choice.
    pub(super) fn example(&self, variant: usize) -> String {
        match self {
            Shape::Item(item) => pick(item.examples(), variant / 2).cloned().unwrap_or_default(),
            Shape::Sequence(parts) => {
                parts.iter().map(|part| part.example(variant)).collect::<Vec<_>>().join(" ")
            }
            Shape::Choice(parts) => {
                pick(parts, variant).map(|part| part.example(variant)).unwrap_or_default()
            }
            Shape::OneOrMore(inner) => vec![inner.example(variant); 1 + variant % 2].join(" "),
        }
    }
}

pub(super) fn pick<T>(options: &[T], variant: usize) -> Option<&T> {
    options.get(variant.checked_rem(options.len())?)
}
