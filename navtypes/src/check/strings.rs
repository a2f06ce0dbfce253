//! The sets of strings that values are written as.

use xqc_xdm::AtomicType;
use xqc_xdm::atomic::collapse_whitespace;
use xqc_xdm::datatype::{AnyScope, Datatype};

use super::typer::Typer;
use crate::types::{Bounds, Item, Kinds, Lexical, Type};

/// The kinds that are compared as strings.
pub(super) const TEXTUAL: Kinds = Kinds::derived_from(AtomicType::String)
    .with(Kinds::exactly(AtomicType::UntypedAtomic))
    .with(Kinds::exactly(AtomicType::AnyUri));

/// The most strings that a concatenation is listed as.
const MAX_LISTED: usize = 64;

/// The sets of integers that arithmetic and casts keep track of, smallest first.
const INTEGER_CLASSES: [AtomicType; 3] =
    [AtomicType::PositiveInteger, AtomicType::NonNegativeInteger, AtomicType::Integer];

impl Typer<'_> {
    /// One value of exactly this type.
    pub(super) fn one(&self, ty: AtomicType) -> Type {
        self.types.item(self.types.atomic_in(ty, Lexical::ANY))
    }

    pub(super) fn string_in(&self, strings: Lexical) -> Type {
        self.types.item(self.types.atomic_in(AtomicType::String, strings))
    }

    /// One `xs:integer` in the range of `class`.
    pub(super) fn integer_in(&self, class: AtomicType) -> Type {
        match class {
            AtomicType::Integer => self.one(class),
            _ => {
                self.types.item(self.types.atomic_in(AtomicType::Integer, self.numerals_of(class)))
            }
        }
    }

    pub(super) fn numerals_of(&self, class: AtomicType) -> Lexical {
        self.types.datatype(&Datatype::atomic(class))
    }

    /// The smallest of [`INTEGER_CLASSES`] that holds `strings`.
    pub(super) fn integer_class(&self, strings: Lexical) -> Option<AtomicType> {
        INTEGER_CLASSES
            .into_iter()
            .find(|&class| self.types.lexical_is_subset(strings, self.numerals_of(class)))
    }

    /// The atomic values of `item` by exact type.
    pub(super) fn by_type(&self, item: Item) -> Vec<(AtomicType, Item)> {
        let types = self.types;
        types
            .kinds(item)
            .atomic_types()
            .map(|ty| (ty, types.restrict_kinds(item, Kinds::exactly(ty))))
            .collect()
    }

    /// What `fn:string` gives for the items of `item`.
    pub(super) fn strings_of(&self, item: Item) -> Lexical {
        let types = self.types;
        let mut parts = vec![types.string_value(types.restrict_kinds(item, Kinds::NODE))];
        let mut covered = Kinds::NONE;
        for ty in types.kinds(item).atomic_types() {
            let strings = types.string_value(types.restrict_kinds(item, Kinds::exactly(ty)));
            parts.push(match ty {
                _ if parts.contains(&Lexical::ANY) => break,
                _ if covered.overlaps(Kinds::exactly(ty)) => continue,
                AtomicType::String | AtomicType::UntypedAtomic | AtomicType::AnyUri => strings,
                AtomicType::Boolean => {
                    types.lexical_intersection(strings, types.strings(["true", "false"]))
                }
                _ if types.finite_strings(strings).is_some() => strings,
                _ => types.lexical_intersection(strings, self.numerals_of(ty)),
            });
            if strings == Lexical::ANY {
                covered = covered | Kinds::derived_from(ty);
            }
        }
        types.lexical_union(parts)
    }

    /// The strings that a sequence of `ty` gives when its items are joined with spaces.
    pub(super) fn joined(&self, ty: Type) -> Lexical {
        let types = self.types;
        if !types.bounds(ty).is_within(Bounds::OPTIONAL) {
            return Lexical::ANY;
        }
        let nothing = types.is_nullable(ty).then_some(Lexical::EMPTY_STRING);
        types.lexical_union(nothing.into_iter().chain([self.strings_of(types.items(ty))]))
    }

    pub(super) fn concatenated(&self, parts: impl IntoIterator<Item = Lexical>) -> Lexical {
        let types = self.types;
        let parts: Vec<Lexical> =
            parts.into_iter().filter(|&it| it != Lexical::EMPTY_STRING).collect();
        if let [only] = parts[..] {
            return only;
        }
        let listed = parts.iter().try_fold(vec![String::new()], |heads, &part| {
            let tails =
                types.finite_strings(part).filter(|it| it.len() * heads.len() <= MAX_LISTED)?;
            let all =
                heads.iter().flat_map(|head| tails.iter().map(move |tail| format!("{head}{tail}")));
            Some(all.collect::<Vec<_>>()).filter(|all| all.iter().all(|it| it.len() <= 256))
        });
        listed.map_or(Lexical::ANY, |all| types.strings(all.iter().map(String::as_str)))
    }

    /// `change` of each string, if they can be listed.
    pub(super) fn mapped(
        &self,
        strings: Lexical,
        change: impl Fn(&str) -> String,
    ) -> Option<Lexical> {
        let changed: Vec<String> =
            self.types.finite_strings(strings)?.iter().map(|it| change(it)).collect();
        Some(self.types.strings(changed.iter().map(String::as_str)))
    }

    /// What `fn:normalize-space` gives for `strings`.
    pub(super) fn normalized(&self, strings: Lexical) -> Lexical {
        *self.normal_forms.borrow_mut().entry(strings).or_insert_with(|| self.normal_form(strings))
    }

    fn normal_form(&self, strings: Lexical) -> Lexical {
        use AtomicType::*;
        let types = self.types;
        let collapse = |text: &str| collapse_whitespace(text).to_string();
        let examples: Vec<_> =
            types.lexical_examples(strings).iter().map(|it| collapse(it)).collect();
        let examples = types.strings(examples.iter().map(|it| it.as_str()));
        if self.before_normalizing(examples).is_some_and(|it| types.lexical_is_subset(strings, it))
        {
            return examples;
        }
        // Each of these types ignores the whitespace around a value.
        let closed = [
            PositiveInteger,
            NonNegativeInteger,
            Integer,
            Decimal,
            Double,
            Boolean,
            Date,
            DateTime,
            Time,
            NcName,
            NmToken,
        ];
        let mut sets = closed.into_iter().map(|ty| self.numerals_of(ty));
        sets.find(|&set| types.lexical_is_subset(strings, set)).unwrap_or(Lexical::ANY)
    }

    /// The strings that `fn:normalize-space` turns into one of `strings`.
    pub(super) fn before_normalizing(&self, strings: Lexical) -> Option<Lexical> {
        let types = self.types;
        let padded = |strings| {
            let listed = types.finite_strings(strings).filter(|it| it.len() <= MAX_LISTED)?;
            let normal = listed.iter().filter(|it| collapse_whitespace(it) == ***it);
            let token = Datatype::atomic(AtomicType::Token);
            let tokens = normal.map(|it| {
                Datatype::literal(&token, it, &AnyScope).ok().map(|it| types.datatype(&it))
            });
            Some(types.lexical_union(tokens.collect::<Option<Vec<_>>>()?))
        };
        let except = |strings| types.lexical_difference(Lexical::ANY, strings);
        padded(strings).or_else(|| padded(except(strings)).map(except))
    }
}
