//! Questions about `pattern` facets, answered on the product of their automata.
//!
//! Each datatype is bracketed by regular languages: a superset where it must hold and a subset where
//! it must not. The two coincide unless there are bounds, digit counts, lists or a calendar.

use std::collections::VecDeque;

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::{Anchored, MatchKind, util::start};
use rustc_hash::FxHashSet;

use super::lexical::{accepts_everything, integer_range};
use super::{Datatype, Value, Variety, Whitespace};
use crate::AtomicType as T;

/// States of the product that are visited before the question is left open.
const MAX_STATES: usize = 4_000;
/// A longer length facet or enumeration is not made into an automaton.
const MAX_COUNT: u64 = 100;

/// What the automata say of the strings that are in some datatypes and not in others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Overlap {
    Empty,
    /// This string may be one. It is for the caller to test.
    Candidate(String),
    Open,
}

impl Datatype {
    pub fn has_pattern(&self) -> bool {
        let inner = match self.variety() {
            Variety::Atomic(_) | Variety::List(_) => &[][..],
            Variety::Union(members) => members,
        };
        !self.facets().patterns.is_empty()
            || inner.iter().chain(&self.facets().excluded).any(Datatype::has_pattern)
    }

    /// Looks for a shortest string that is in all of `inside` and in none of `outside`.
    pub fn overlap(inside: &[Datatype], outside: &[Datatype]) -> Overlap {
        let mut product = Product::default();
        let characters = product.regex(
            "[\t\n\r -\u{d7ff}\u{e000}-\u{fffd}\u{10000}-\u{10ffff}]*",
            Whitespace::Preserve,
            true,
        );
        let mut parts = vec![characters];
        parts.extend(inside.iter().map(|datatype| product.language(datatype, true)));
        parts.extend(
            outside.iter().map(|datatype| Formula::Not(product.language(datatype, false).into())),
        );
        product.search(&Formula::All(parts)).unwrap_or(Overlap::Open)
    }
}

enum Formula {
    Accepts(usize),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Not(Box<Formula>),
}

impl Formula {
    fn constant(value: bool) -> Formula {
        if value { Formula::All(Vec::new()) } else { Formula::Any(Vec::new()) }
    }

    /// `None` if it turns on an automaton whose verdict is not known.
    fn holds(&self, verdicts: &[Option<bool>]) -> Option<bool> {
        let (parts, decisive) = match self {
            Formula::Accepts(number) => return verdicts[*number],
            Formula::Not(inner) => return inner.holds(verdicts).map(|holds| !holds),
            Formula::All(parts) => (parts, false),
            Formula::Any(parts) => (parts, true),
        };
        let each: Vec<Option<bool>> = parts.iter().map(|part| part.holds(verdicts)).collect();
        if each.contains(&Some(decisive)) {
            Some(decisive)
        } else {
            (!each.contains(&None)).then_some(!decisive)
        }
    }
}

#[derive(Default)]
struct Product(Vec<Machine>);

/// An automaton that reads a string as it is after whitespace normalization.
struct Machine {
    automaton: DFA,
    cache: Cache,
    whitespace: Whitespace,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gap {
    Leading,
    None,
    /// A space is due if anything else follows.
    Pending,
}

type State = (LazyStateID, Gap);

impl Product {
    /// A superset of the strings of `datatype` if `upper`, and otherwise a subset.
    fn language(&mut self, datatype: &Datatype, upper: bool) -> Formula {
        let (facets, unknown) = (datatype.facets(), || Formula::constant(upper));
        let whitespace = facets.whitespace;
        let mut parts = vec![match datatype.variety() {
            &Variety::Atomic(ty) if accepts_everything(ty) => Formula::constant(true),
            &Variety::Atomic(ty) => lexical_space(ty, upper)
                .map_or_else(unknown, |it| self.regex(&it, whitespace, upper)),
            // The patterns of a union see the string as the member that accepts it does.
            Variety::Union(_) if !facets.patterns.is_empty() => return unknown(),
            Variety::Union(members) => {
                Formula::Any(members.iter().map(|it| self.language(it, upper)).collect())
            }
            Variety::List(_) => unknown(),
        }];
        parts.extend(
            facets.patterns.iter().map(|pattern| self.regex(pattern.source(), whitespace, upper)),
        );
        parts.extend(
            facets
                .excluded
                .iter()
                .map(|excluded| Formula::Not(self.language(excluded, !upper).into())),
        );
        let is_text =
            matches!(datatype.variety(), Variety::Atomic(ty) if ty.primitive() == T::String);
        if facets.min_length > 0 || facets.max_length.is_some() {
            let max = facets.max_length.map_or(String::new(), |max| max.to_string());
            parts.push(
                match is_text && facets.max_length.unwrap_or(facets.min_length) <= MAX_COUNT {
                    true => self.regex(
                        &format!("[\\s\\S]{{{},{max}}}", facets.min_length),
                        whitespace,
                        upper,
                    ),
                    false => unknown(),
                },
            );
        }
        if facets.enumeration.is_some() {
            let texts = datatype.literals().iter().map(|literal| match &literal.value {
                Value::Text(_, text)
                    if is_text && datatype.literals().len() as u64 <= MAX_COUNT =>
                {
                    Some(escaped(text))
                }
                _ => None,
            });
            let texts = texts.collect::<Option<Vec<String>>>().filter(|texts| !texts.is_empty());
            parts.push(
                texts.map_or_else(unknown, |texts| self.regex(&texts.join("|"), whitespace, upper)),
            );
        }
        if facets.min.is_some()
            || facets.max.is_some()
            || facets.total_digits.or(facets.fraction_digits).is_some()
        {
            parts.push(unknown());
        }
        Formula::All(parts)
    }

    fn regex(&mut self, source: &str, whitespace: Whitespace, upper: bool) -> Formula {
        // Clearing the cache would give the states new numbers, so it is an error instead.
        let config = DFA::config().match_kind(MatchKind::All).minimum_cache_clear_count(Some(0));
        let translated = crate::regex::xsd_to_rust(source).ok();
        let Some(automaton) =
            translated.and_then(|it| DFA::builder().configure(config).build(&it).ok())
        else {
            return Formula::constant(upper);
        };
        self.0.push(Machine { cache: automaton.create_cache(), automaton, whitespace });
        Formula::Accepts(self.0.len() - 1)
    }

    fn search(&mut self, formula: &Formula) -> Option<Overlap> {
        // One byte of each class that some automaton tells apart, the readable ones first.
        let class_of = |byte: u8| {
            let classes: Vec<u8> =
                self.0.iter().map(|it| it.automaton.byte_classes().get(byte)).collect();
            (classes, is_space(byte))
        };
        let mut classes = FxHashSet::default();
        let bytes = (b'a'..=b'z').chain(b'0'..=b'9').chain(b' '..=u8::MAX).chain(0..b' ');
        let bytes: Vec<u8> = bytes.filter(|&byte| classes.insert(class_of(byte))).collect();
        let start: Vec<State> = self.0.iter_mut().map(Machine::start).collect::<Option<_>>()?;
        let mut seen = FxHashSet::from_iter([start.clone()]);
        let mut queue = VecDeque::from([(start, Vec::new())]);
        while let Some((states, text)) = queue.pop_front().filter(|_| seen.len() <= MAX_STATES) {
            let verdicts = self
                .0
                .iter_mut()
                .zip(&states)
                .map(|(machine, state)| machine.accepts(*state).map(Some));
            if formula.holds(&verdicts.collect::<Option<Vec<_>>>()?) == Some(true) {
                return String::from_utf8(text).ok().map(Overlap::Candidate);
            }
            for &byte in &bytes {
                let next = self
                    .0
                    .iter_mut()
                    .zip(&states)
                    .map(|(machine, state)| machine.next(*state, byte));
                let next: Vec<State> = next.collect::<Option<_>>()?;
                let lost: Vec<Option<bool>> =
                    next.iter().map(|state| state.0.is_dead().then_some(false)).collect();
                if formula.holds(&lost) != Some(false) && seen.insert(next.clone()) {
                    queue.push_back((next, [&text[..], &[byte]].concat()));
                }
            }
        }
        (seen.len() <= MAX_STATES).then_some(Overlap::Empty)
    }
}

impl Machine {
    fn start(&mut self) -> Option<State> {
        let config = start::Config::new().anchored(Anchored::Yes);
        Some((self.automaton.start_state(&mut self.cache, &config).ok()?, Gap::Leading))
    }

    fn next(&mut self, (state, gap): State, byte: u8) -> Option<State> {
        let mut read = |state, byte| self.automaton.next_state(&mut self.cache, state, byte).ok();
        let state = match (self.whitespace, is_space(byte), gap) {
            (Whitespace::Collapse, true, Gap::None) => return Some((state, Gap::Pending)),
            (Whitespace::Collapse, true, _) => return Some((state, gap)),
            (Whitespace::Replace, true, _) => read(state, b' ')?,
            (_, _, Gap::Pending) => read(state, b' ').and_then(|state| read(state, byte))?,
            _ => read(state, byte)?,
        };
        Some((state, Gap::None))
    }

    fn accepts(&mut self, state: State) -> Option<bool> {
        Some(self.automaton.next_eoi_state(&mut self.cache, state.0).ok()?.is_match())
    }
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

fn escaped(text: &str) -> String {
    text.chars()
        .flat_map(|c| "\\|.?*+(){}-[]^".contains(c).then_some('\\').into_iter().chain([c]))
        .collect()
}

/// A pattern for a superset of the strings of `ty` if `upper`, and otherwise for a subset.
fn lexical_space(ty: T, upper: bool) -> Option<String> {
    const DECIMAL: &str = r"[+\-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)";
    const DATE: &str = "[1-9][0-9]{3}-(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])";
    Some(match ty {
        T::Language => "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*".into(),
        T::NmToken => r"\c+".into(),
        T::Name => r"\i\c*".into(),
        T::NcName | T::Id | T::IdRef | T::Entity => r"[\i-[:]][\c-[:]]*".into(),
        T::Boolean => "true|false|1|0".into(),
        T::Decimal => DECIMAL.into(),
        T::Float | T::Double => format!(r"{DECIMAL}([eE][+\-]?[0-9]+)?|-?INF|NaN"),
        T::HexBinary => "([0-9a-fA-F]{2})*".into(),
        _ if ty.derives_from(T::Integer) => {
            // In a subset, a number has fewer digits than the bound on its side.
            let digits = |bound: Option<i128>| match bound.filter(|_| !upper) {
                Some(bound) => format!("0*[1-9][0-9]{{0,{}}}", bound.unsigned_abs().ilog10() - 1),
                None => "0*[1-9][0-9]*".into(),
            };
            let (min, max) = integer_range(ty);
            let negative = min.is_none_or(|min| min < 0).then(|| format!("-{}", digits(min)));
            let positive = max.is_none_or(|max| max > 0).then(|| format!(r"\+?{}", digits(max)));
            let zero = (min != Some(1) && max != Some(-1)).then(|| r"[+\-]?0+".to_string());
            [negative, zero, positive].into_iter().flatten().collect::<Vec<_>>().join("|")
        }
        _ if upper => return None,
        T::AnyUri => "[^%#:]*".into(),
        T::GYear => "[1-9][0-9]{3}".into(),
        T::Date => DATE.into(),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::super::{AnyScope, Scope};
    use super::*;

    fn pattern(ty: T, source: &str) -> Datatype {
        Datatype::atomic(ty).restrict([("pattern", source, &AnyScope as &dyn Scope)]).unwrap()
    }

    #[test]
    fn patterns_are_compared_with_each_other_and_with_built_in_types() {
        let candidate = |text: &str| Overlap::Candidate(text.into());
        for (inside, outside, expected) in [
            (pattern(T::String, "[0-9]{5}"), Datatype::atomic(T::Int), Overlap::Empty),
            (
                pattern(T::String, "[0-9]{5}"),
                Datatype::atomic(T::PositiveInteger),
                candidate("00000"),
            ),
            (pattern(T::Token, "a+"), pattern(T::Token, "aa*"), Overlap::Empty),
            (pattern(T::Token, "a b"), pattern(T::String, "a b"), candidate("a\tb")),
            (pattern(T::String, "a|ab"), pattern(T::String, "a"), candidate("ab")),
            (Datatype::atomic(T::Language), pattern(T::Token, r"\c+"), Overlap::Empty),
        ] {
            assert_eq!(
                Datatype::overlap(std::slice::from_ref(&inside), &[outside]),
                expected,
                "{inside}"
            );
        }
    }

    #[test]
    fn lexical_spaces_bracket_their_types() {
        let texts: Vec<String> = T::ALL
            .iter()
            .flat_map(|&ty| Datatype::atomic(ty).examples().to_vec())
            .chain(["-0", "+0", "99", "1.", "1e"].map(String::from))
            .collect();
        for &ty in T::ALL {
            let [lower, upper] = [false, true]
                .map(|upper| lexical_space(ty, upper).map(|it| pattern(T::Token, &it)));
            for text in &texts {
                let accepts = Datatype::atomic(ty).accepts(text);
                let bound = if accepts { &upper } else { &lower };
                assert!(
                    bound.as_ref().is_none_or(|it| it.accepts(text) == accepts),
                    "{ty} {text:?}"
                );
            }
        }
    }
}
