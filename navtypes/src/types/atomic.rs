//! Atomic types, string values and atomization.
//!
//! An atomic clause is a set of exact types and a set of string values, so the literal `1` is the
//! `xs:integer` whose string value is `"1"`.

use xqc_xdm::datatype::Datatype;
use xqc_xdm::{Atomic, AtomicType, Name};

use super::clause::ClauseData;
use super::lexical::Search;
use super::{Bounds, Clause, Item, Kinds, Lexical, Type, Types};

/// Arrays nested deeper than this atomize to anything, which ends recursive array types.
const MAX_ARRAY_DEPTH: usize = 8;

impl Types {
    /// The values of `ty` and of the types derived from it.
    pub fn atomic(&self, ty: AtomicType) -> Item {
        self.of_kinds(Kinds::derived_from(ty))
    }

    /// The values of exactly the type `ty` whose string value is in `value`.
    pub fn atomic_in(&self, ty: AtomicType, value: Lexical) -> Item {
        self.item_from(ClauseData { value, ..ClauseData::of(Kinds::exactly(ty)) })
    }

    pub fn literal(&self, value: &Atomic) -> Item {
        self.atomic_in(value.atomic_type(), self.strings([&*value.to_str()]))
    }

    pub fn boolean(&self, value: bool) -> Item {
        self.literal(&Atomic::Boolean(value))
    }

    /// The values of `item`, if they are atomic and can be listed.
    pub fn literals(&self, item: Item) -> Option<Vec<Atomic>> {
        let mut values = Vec::new();
        for data in self.clauses_of(item).iter().map(|&clause| self.data_of(clause)) {
            // The string value of a name does not tell its namespace.
            if !data.kinds.is_within(Kinds::ATOMIC - Kinds::exactly(AtomicType::QName)) {
                return None;
            }
            for ty in data.kinds.atomic_types() {
                values.extend(self.listed_atomics(ty, data.value)?);
            }
        }
        Some(values)
    }

    /// The string values of the nodes and atomic values in `item`.
    pub fn string_value(&self, item: Item) -> Lexical {
        let clauses = self.clauses_of(item).iter();
        self.lexical_union(clauses.map(|&clause| self.clause_string_value(self.tree_of(clause))))
    }

    /// The type of `fn:data`. Maps and functions, which fail, contribute no value.
    pub fn atomize(&self, ty: Type) -> Type {
        self.atomize_below(ty, 0)
    }

    fn atomize_below(&self, ty: Type, depth: usize) -> Type {
        if self.mentioned_kinds(ty).is_within(Kinds::ATOMIC) {
            return ty;
        }
        if depth > MAX_ARRAY_DEPTH {
            return self.star(self.item(Item::ATOMIC));
        }
        self.map_items(ty, |item| {
            let strings = Kinds::MISC | Kinds::NAMESPACE;
            let nodes =
                [(AtomicType::String, strings), (AtomicType::UntypedAtomic, Kinds::NODE - strings)];
            let nodes = nodes.map(|(ty, kinds)| {
                self.atomic_in(ty, self.string_value(self.restrict_kinds(item, kinds)))
            });
            let single = self
                .union_items(nodes.into_iter().chain([self.restrict_kinds(item, Kinds::ATOMIC)]));
            let members = self.map_items(self.array_members(item), |member| {
                match self.member_value(member) {
                    Type::ANY => self.sequence_of(Item::ATOMIC, Bounds::ANY),
                    value => self.atomize_below(value, depth + 1),
                }
            });
            self.union([self.item(single), members])
        })
    }

    fn clause_string_value(&self, clause: Clause) -> Lexical {
        let data = self.data_of(clause);
        if !data.kinds.overlaps(Kinds::NODE | Kinds::ATOMIC) {
            return Lexical::NONE;
        }
        if !data.kinds.is_within(Kinds::PARENT) {
            return data.value;
        }
        self.cache.string_value.get_or(&self.clock, clause, || {
            let children = self.children(clause);
            let texts = self.restrict_kinds(self.child_items(clause), Kinds::TEXT);
            let value = self.string_value(texts);
            let written = match self.written_bounds(self.filter(children, Item::TEXT)) {
                _ if children == Type::NONE => Lexical::NONE,
                _ if self.mentioned_kinds(children).overlaps(Kinds::ELEMENT) => Lexical::ANY,
                Bounds::ONE => value,
                Bounds { max: Some(0 | 1), .. } => {
                    self.lexical_union([value, Lexical::EMPTY_STRING])
                }
                _ if value == Lexical::WHITESPACE => value,
                _ => Lexical::ANY,
            };
            self.lexical_intersection(written, data.value)
        })
    }

    /// A value of exactly the type `ty` whose string value is in `value`.
    pub(super) fn search_atomic(&self, ty: AtomicType, value: Lexical) -> Search<Atomic> {
        self.cache.atomic_search.get_or(&self.clock, (ty, value), || {
            if let Some(listed) = self.listed_atomics(ty, value) {
                return listed.into_iter().next().map_or(Search::Empty, Search::Found);
            }
            let written = self.lexical_intersection(value, self.castable_strings(ty));
            let datatype = Datatype::atomic(ty);
            let texts = datatype.examples().iter().cloned().chain(self.lexical_examples(written));
            let mut values = texts.filter_map(|text| parse_atomic(ty, &text));
            match values.find(|it| self.lexical_contains(value, &it.to_str())) {
                Some(found) => Search::Found(found),
                None if self.lexical_is_empty(written) => Search::Empty,
                None => Search::Open,
            }
        })
    }

    fn listed_atomics(&self, ty: AtomicType, value: Lexical) -> Option<Vec<Atomic>> {
        let value = match ty {
            AtomicType::Boolean => {
                self.lexical_intersection(value, self.strings(["false", "true"]))
            }
            _ => value,
        };
        let texts = self.finite_strings(value)?;
        Some(
            texts
                .iter()
                .filter_map(|text| parse_atomic(ty, text).filter(|it| it.to_str() == **text))
                .collect(),
        )
    }
}

pub(super) fn parse_atomic(ty: AtomicType, text: &str) -> Option<Atomic> {
    if ty == AtomicType::QName {
        let (prefix, local) = text.split_once(':').unwrap_or(("", text));
        let name =
            xqc_xdm::QName { name: Name::plain(local), prefix: xqc_xdm::Symbol::new(prefix) };
        return xqc_xdm::chars::is_ncname(local).then_some(Atomic::QName(name));
    }
    Atomic::string(text).cast(ty).ok()
}
