//! Sets of strings: the string values that a node or an atomic value may have.
//!
//! A set is a Boolean formula over datatypes and finite sets. Membership is exact. Emptiness is
//! settled by an example or by a proof from the datatypes' facets, and is otherwise left open.

use std::sync::Arc;

use xqc_xdm::AtomicType;
use xqc_xdm::datatype::{AnyScope, Datatype, Overlap, Variety};

use super::Types;

/// A set of strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lexical(u32);

impl Lexical {
    pub const NONE: Lexical = Lexical(0);
    pub const ANY: Lexical = Lexical(1);
    pub const EMPTY_STRING: Lexical = Lexical(2);
    /// Whitespace only, or nothing.
    pub const WHITESPACE: Lexical = Lexical(3);
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum LexicalData {
    /// Sorted, without repeats.
    Strings(Arc<[Arc<str>]>),
    Datatype(Datatype),
    Not(Lexical),
    Union(Arc<[Lexical]>),
    Intersection(Arc<[Lexical]>),
}

/// What is known about whether a set has a member.
#[derive(Clone, PartialEq)]
pub(super) enum Search<T> {
    Found(T),
    Empty,
    Open,
}

/// A union of more strings than this, or a proof with more cases, is not taken apart.
const MAX_CASES: usize = 512;

impl Types {
    pub(super) fn intern_lexical_constants(&self) {
        self.lexical_complement(self.strings([]));
        self.strings([""]);
        let blank = Datatype::literal(&Datatype::atomic(AtomicType::Token), "", &AnyScope);
        self.datatype(&blank.expect("the empty string is a token"));
    }

    /// The strings that `datatype` accepts.
    pub fn datatype(&self, datatype: &Datatype) -> Lexical {
        if datatype.is_universal() {
            return Lexical::ANY;
        }
        let literals = || datatype.literals().iter().map(|literal| &*literal.text);
        if !datatype.literals().is_empty() && *datatype == Datatype::exactly(literals()) {
            return self.strings(literals());
        }
        self.lexical(LexicalData::Datatype(datatype.clone()))
    }

    /// Exactly these strings.
    pub fn strings<'a>(&self, strings: impl IntoIterator<Item = &'a str>) -> Lexical {
        let mut strings: Vec<Arc<str>> = strings.into_iter().map(Arc::from).collect();
        strings.sort_unstable();
        strings.dedup();
        self.lexical(LexicalData::Strings(strings.into()))
    }

    /// The strings that can be cast to `ty`.
    pub fn castable_strings(&self, ty: AtomicType) -> Lexical {
        match ty {
            AtomicType::AnyUri | AtomicType::UntypedAtomic => Lexical::ANY,
            // A schema's `xsd:double` is that of XML Schema 1.0; a cast follows 1.1.
            AtomicType::Float | AtomicType::Double => {
                let infinity =
                    Datatype::literal(&Datatype::atomic(AtomicType::Token), "+INF", &AnyScope);
                self.datatype(&Datatype::union([Datatype::atomic(ty)].into_iter().chain(infinity)))
            }
            _ => self.datatype(&Datatype::atomic(ty)),
        }
    }

    pub fn lexical_union(&self, parts: impl IntoIterator<Item = Lexical>) -> Lexical {
        let mut pending: Vec<Lexical> =
            parts.into_iter().filter(|&it| it != Lexical::NONE).collect();
        pending.sort_unstable_by(|left, right| right.cmp(left));
        pending.dedup();
        match pending[..] {
            [] => return Lexical::NONE,
            [only] => return only,
            [.., Lexical::ANY] => return Lexical::ANY,
            _ => {}
        }
        let (mut strings, mut datatypes, mut flat) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(part) = pending.pop() {
            match self.lexical_data(part) {
                LexicalData::Strings(these) => strings.extend(these.iter().map(|it| &**it)),
                LexicalData::Datatype(datatype) => datatypes.push(datatype.clone()),
                LexicalData::Union(inner) => pending.extend(inner.iter()),
                _ => flat.push(part),
            }
        }
        let has_negation = !flat.is_empty();
        if !datatypes.is_empty() {
            flat.push(self.datatype(&Datatype::union(datatypes)));
        }
        strings.retain(|text| !flat.iter().any(|&part| self.lexical_contains(part, text)));
        if !strings.is_empty() {
            flat.push(self.strings(strings));
        }
        let union = self.lexical_list(flat, LexicalData::Union);
        let is_everything = has_negation && self.lexical_is_empty(self.lexical_complement(union));
        if is_everything { Lexical::ANY } else { union }
    }

    pub fn lexical_intersection(&self, left: Lexical, right: Lexical) -> Lexical {
        match (left.min(right), left.max(right)) {
            (Lexical::NONE, _) => Lexical::NONE,
            (Lexical::ANY, other) => other,
            (left, right) if left == right => left,
            (left, right) => self.cache.lexical_meet.get_or(&self.clock, (left, right), || {
                let both = self.written_intersection(left, right);
                let within = |part, whole| {
                    let outside = self.written_intersection(part, self.lexical_complement(whole));
                    self.lexical_is_empty(outside)
                };
                match both {
                    _ if self.finite_strings(both).is_some() => both,
                    _ if self.lexical_is_empty(both) => Lexical::NONE,
                    _ if within(left, right) => left,
                    _ if within(right, left) => right,
                    _ => both,
                }
            }),
        }
    }

    pub fn lexical_difference(&self, left: Lexical, right: Lexical) -> Lexical {
        if left == right {
            return Lexical::NONE;
        }
        self.lexical_intersection(left, self.lexical_complement(right))
    }

    pub fn lexical_contains(&self, set: Lexical, text: &str) -> bool {
        match self.lexical_data(set) {
            LexicalData::Strings(strings) => {
                strings.binary_search_by(|it| (**it).cmp(text)).is_ok()
            }
            LexicalData::Datatype(datatype) => datatype.accepts(text),
            &LexicalData::Not(inner) => !self.lexical_contains(inner, text),
            LexicalData::Union(parts) => parts.iter().any(|&it| self.lexical_contains(it, text)),
            LexicalData::Intersection(parts) => {
                parts.iter().all(|&it| self.lexical_contains(it, text))
            }
        }
    }

    /// Whether `set` is proved to have no string.
    pub fn lexical_is_empty(&self, set: Lexical) -> bool {
        self.search_lexical(set) == Search::Empty
    }

    /// Whether every string of `left` is proved to be in `right`.
    pub fn lexical_is_subset(&self, left: Lexical, right: Lexical) -> bool {
        self.lexical_is_empty(self.lexical_difference(left, right))
    }

    /// Some strings of `set`, plainest first.
    pub fn lexical_examples(&self, set: Lexical) -> Vec<String> {
        let mut seen = rustc_hash::FxHashSet::default();
        let examples = self.candidates(set).into_iter().filter(|it| self.lexical_contains(set, it));
        let examples: Vec<String> = examples.filter(|it| seen.insert(it.clone())).collect();
        match examples.is_empty().then(|| self.search_lexical(set)) {
            Some(Search::Found(text)) => vec![text.to_string()],
            _ => examples,
        }
    }

    /// The strings of `set`, if it is given as a list.
    pub fn finite_strings(&self, set: Lexical) -> Option<Vec<Arc<str>>> {
        match self.lexical_data(set) {
            LexicalData::Strings(strings) => Some(strings.to_vec()),
            _ => None,
        }
    }

    /// Whether the strings of `set` come from a datatype that has an atom of type `ty`.
    pub(super) fn lexical_mentions(&self, set: Lexical, ty: AtomicType) -> bool {
        match self.lexical_data(set) {
            LexicalData::Datatype(datatype) => datatype.mentions(ty),
            LexicalData::Union(parts) | LexicalData::Intersection(parts) => {
                parts.iter().any(|&part| self.lexical_mentions(part, ty))
            }
            LexicalData::Strings(_) | LexicalData::Not(_) => false,
        }
    }

    pub(super) fn lexical_data(&self, set: Lexical) -> &LexicalData {
        self.lexicals.get(set.0)
    }

    pub(super) fn search_lexical(&self, set: Lexical) -> Search<Arc<str>> {
        self.cache.lexical_search.get_or(&self.clock, set, || {
            match self.candidates(set).into_iter().find(|it| self.lexical_contains(set, it)) {
                Some(text) => Search::Found(text.into()),
                None => {
                    self.search_cases(set, vec![(set, true)], Case::default(), &mut { MAX_CASES })
                }
            }
        })
    }

    fn lexical(&self, data: LexicalData) -> Lexical {
        Lexical(self.lexicals.intern(data))
    }

    fn lexical_complement(&self, set: Lexical) -> Lexical {
        match *self.lexical_data(set) {
            LexicalData::Not(inner) => inner,
            _ => self.lexical(LexicalData::Not(set)),
        }
    }

    fn lexical_list(
        &self,
        mut parts: Vec<Lexical>,
        join: fn(Arc<[Lexical]>) -> LexicalData,
    ) -> Lexical {
        parts.sort_unstable();
        parts.dedup();
        if let [only] = parts[..] { only } else { self.lexical(join(parts.into())) }
    }

    fn written_intersection(&self, left: Lexical, right: Lexical) -> Lexical {
        let mut parts = Vec::new();
        for (this, other) in [(left, right), (right, left)] {
            match self.lexical_data(this) {
                LexicalData::Strings(strings) => {
                    let strings = strings.iter().map(|it| &**it);
                    return self.strings(strings.filter(|it| self.lexical_contains(other, it)));
                }
                LexicalData::Intersection(inner) => parts.extend(inner.iter()),
                _ => parts.push(this),
            }
        }
        self.lexical_list(parts, LexicalData::Intersection)
    }

    /// Strings worth trying: those of the positive parts first.
    fn candidates(&self, set: Lexical) -> Vec<String> {
        let (mut first, mut last, mut pending) = (Vec::new(), Vec::new(), vec![(set, true)]);
        while let Some((set, positive)) = pending.pop() {
            let out = if positive { &mut first } else { &mut last };
            match self.lexical_data(set) {
                LexicalData::Strings(strings) => {
                    out.extend(strings.iter().map(|it| it.to_string()))
                }
                LexicalData::Datatype(datatype) => out.extend_from_slice(datatype.examples()),
                &LexicalData::Not(inner) => pending.push((inner, !positive)),
                LexicalData::Union(parts) | LexicalData::Intersection(parts) => {
                    pending.extend(parts.iter().rev().map(|&part| (part, positive)));
                }
            }
        }
        let padded: Vec<String> = first.iter().take(4).map(|it| format!(" {it}")).collect();
        first.extend_from_slice(Datatype::string().examples());
        first.extend(["c", "x1", "2", "3", "42", "1.5"].map(String::from));
        first.extend(last.iter().take(MAX_CASES).flat_map(|it| [it.clone(), format!("{it}x")]));
        first.extend(padded);
        first
    }

    /// A string of `whole` that is in `case` and on the given side of each pending set.
    fn search_cases(
        &self,
        whole: Lexical,
        mut pending: Vec<(Lexical, bool)>,
        mut case: Case,
        fuel: &mut usize,
    ) -> Search<Arc<str>> {
        while let Some((set, positive)) = pending.pop() {
            match (self.lexical_data(set), positive) {
                // The members were candidates, and failed.
                (LexicalData::Strings(_), true) => return Search::Empty,
                (LexicalData::Strings(strings), false) => {
                    case.outside.push(Datatype::exactly(strings.iter().map(|it| &**it)));
                }
                (LexicalData::Datatype(datatype), true) => case.inside.push(datatype.clone()),
                (LexicalData::Datatype(datatype), false) => case.outside.push(datatype.clone()),
                (&LexicalData::Not(inner), _) => pending.push((inner, !positive)),
                (LexicalData::Intersection(parts), true) | (LexicalData::Union(parts), false) => {
                    pending.extend(parts.iter().map(|&part| (part, positive)));
                }
                (LexicalData::Intersection(parts) | LexicalData::Union(parts), _) => {
                    let mut each = parts.iter().map(|&part| {
                        let pending = pending.iter().copied().chain([(part, positive)]).collect();
                        *fuel = fuel.saturating_sub(1);
                        if *fuel == 0 {
                            Search::Open
                        } else {
                            self.search_cases(whole, pending, case.clone(), fuel)
                        }
                    });
                    return each.find(|it| *it != Search::Empty).unwrap_or(Search::Empty);
                }
            }
        }
        if case.is_empty() {
            return Search::Empty;
        }
        let has_pattern = case.inside.iter().chain(&case.outside).any(Datatype::has_pattern);
        match has_pattern.then(|| Datatype::overlap(&case.inside, &case.outside)) {
            Some(Overlap::Empty) => Search::Empty,
            Some(Overlap::Candidate(text)) if self.lexical_contains(whole, &text) => {
                Search::Found(text.into())
            }
            _ => Search::Open,
        }
    }
}

/// The strings that are in all of some datatypes and in none of others.
#[derive(Clone, Default)]
struct Case {
    inside: Vec<Datatype>,
    outside: Vec<Datatype>,
}

impl Case {
    fn is_empty(&self) -> bool {
        let outside = Datatype::union(self.outside.iter().cloned());
        self.inside.iter().any(|datatype| self.excludes(datatype, &outside))
    }

    fn excludes(&self, datatype: &Datatype, outside: &Datatype) -> bool {
        if datatype.is_subset_of(outside)
            || self.outside.iter().any(|other| datatype.is_subset_of(other))
            || self.inside.iter().any(|other| datatype.is_disjoint_from(other))
        {
            return true;
        }
        match datatype.variety() {
            _ if (2..MAX_CASES).contains(&datatype.literals().len()) => {
                datatype.literals().iter().all(|literal| {
                    Datatype::literal(datatype, &literal.text, &AnyScope)
                        .is_ok_and(|it| it.literals().len() == 1 && self.excludes(&it, outside))
                })
            }
            Variety::Union(members) => members.iter().all(|it| self.excludes(it, outside)),
            _ => false,
        }
    }
}
