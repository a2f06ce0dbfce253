//! Types as a host sees them: named parts with counts, and text with a datatype.
//!
//! Tables and generated code are derived from these views. Each describes a superset of its type.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_xdm::atomic::trim_whitespace;
use xqc_xdm::datatype::{Datatype, Variety, Whitespace};
use xqc_xdm::{Atomic, AtomicType, Name, ns};

use super::lexical::LexicalData;
use super::sequence::fold;
use super::{Bounds, Item, Kinds, Lexical, NameClass, Regex, Type, Types};

/// What tells one part of an element or a map from the others.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Attribute(Name),
    Element(Name),

    Entry(Atomic),
    /// Items of this kind that have no name, or too many to list.
    Other(Kinds),
}

/// The items with one key in a sequence, and how many there are.
#[derive(Clone, Debug)]
pub struct Part {
    pub key: Key,
    pub item: Item,
    pub bounds: Bounds,
}

/// What a set of strings denotes by its declaration, not by the looks of its members.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scalar {
    /// A primitive type or `xs:integer`, to which each string can be cast. At worst `xs:string`.
    pub ty: AtomicType,
    /// A string may also be blank, which is no value of `ty`.
    pub may_be_blank: bool,
    /// The most digits that a decimal has after its point.
    pub scale: Option<u64>,
    /// If not empty, each string is one of these, at least once its whitespace is collapsed.
    pub tokens: Vec<Arc<str>>,
}

/// The type that holds the values of both, each a primitive type or `xs:integer`.
pub fn promoted(left: AtomicType, right: AtomicType) -> Option<AtomicType> {
    use AtomicType::{Decimal, Double, Float, Integer};
    let rank = |ty| [Integer, Decimal, Float, Double].iter().position(|&it| it == ty);
    if left == right {
        return Some(left);
    }
    Some(if rank(left)? < rank(right)? { right } else { left })
}

/// The primitive type, but `xs:integer` for integers and `xs:string` for all that is text.
pub fn family(ty: AtomicType) -> AtomicType {
    match ty.primitive() {
        _ if ty.derives_from(AtomicType::Integer) => AtomicType::Integer,
        AtomicType::AnyAtomic | AtomicType::UntypedAtomic | AtomicType::AnyUri => {
            AtomicType::String
        }
        primitive => primitive,
    }
}

impl Types {
    /// The parts of a plain type, from left to right. `xsi:` attributes are about the document and
    /// no part of its data, so they are left out.
    pub fn parts(&self, ty: Type) -> Vec<Part> {
        let (mut keys, mut items) = (Vec::new(), FxHashMap::<Key, Vec<Item>>::default());
        let mut leaves: FxHashMap<Item, Vec<Option<Key>>> = FxHashMap::default();
        let mut wildcards = Vec::new();
        for &leaf in self.leaves(ty).iter() {
            for item in self.alternatives(leaf) {
                let found = self.keys(item);
                let listed = leaves.entry(leaf).or_default();
                listed.extend(found.is_empty().then_some(None));
                for key in found {
                    if key == Key::Other(Kinds::ELEMENT) || key == Key::Other(Kinds::ATTRIBUTE) {
                        wildcards.push((leaf, item));
                    }
                    keys.extend((!items.contains_key(&key)).then(|| key.clone()));
                    items.entry(key.clone()).or_default().push(item);
                    listed.push(Some(key));
                }
            }
        }
        let part = |key: Key| {
            let named = match key {
                Key::Attribute(name) => self.named(Kinds::ATTRIBUTE, name),
                Key::Element(name) => self.named(Kinds::ELEMENT, name),
                _ => Item::ANY,
            };
            let is_named = named != Item::ANY;
            let overlaps =
                |it: &&(Item, Item)| is_named && self.intersect_items(it.1, named) != Item::NONE;
            let wild: Vec<&(Item, Item)> = wildcards.iter().filter(overlaps).collect();
            let mut bounds = self.count(ty, &|leaf| {
                let listed = leaves.get(&leaf).map_or(&[][..], Vec::as_slice);
                match listed.iter().filter(|it| it.as_ref() == Some(&key)).count() {
                    0 if wild.iter().all(|it| it.0 != leaf) => Bounds::ZERO,
                    count if count == listed.len() => Bounds::ONE,
                    _ => Bounds::OPTIONAL,
                }
            });
            if matches!(key, Key::Attribute(_) | Key::Entry(_)) {
                bounds = Bounds { min: bounds.min.min(1), max: Some(1) };
            }
            let all = items[&key].iter().copied().chain(wild.iter().map(|it| it.1));
            let item = self.union_items(all);
            Part {
                item: if is_named { self.intersect_items(item, named) } else { item },
                key,
                bounds,
            }
        };
        keys.into_iter().map(part).collect()
    }

    /// The total, over a sequence of a plain type, of what each of its items counts for.
    pub fn count(&self, ty: Type, of_leaf: &dyn Fn(Item) -> Bounds) -> Bounds {
        fold(ty, &|ty, recurse| match *self.regex(ty) {
            Regex::Item(leaf) => of_leaf(leaf),
            _ => self.combine_bounds(ty, &mut |operand| recurse(operand)),
        })
    }

    /// The keys of one of [`Types::alternatives`].
    fn keys(&self, item: Item) -> Vec<Key> {
        let kind = self.kinds(item);
        let listed = match kind {
            Kinds::ATTRIBUTE => {
                let names =
                    self.names_difference(self.names(item), self.names_in_namespace(ns::XSI));
                let names = if names == NameClass::NONE {
                    Some(Vec::new())
                } else {
                    self.finite_names(names)
                };
                names.map(|names| names.into_iter().map(Key::Attribute).collect())
            }
            Kinds::ELEMENT => self
                .finite_names(self.names(item))
                .map(|names| names.into_iter().map(Key::Element).collect()),
            Kinds::ENTRY => self.literals(self.entry_key(item)).map(|keys| {
                // Keys that are text are the same key, whatever their type.
                let plain = |key: Atomic| key.as_text().cloned().map_or(key, Atomic::String);
                keys.into_iter().map(plain).map(Key::Entry).collect()
            }),
            _ => None,
        };
        listed.unwrap_or_else(|| vec![Key::Other(kind)])
    }

    /// Whether a schema declares the content of every element in `item`.
    pub fn is_declared(&self, item: Item) -> bool {
        self.clauses_of(item).iter().all(|&clause| {
            let mut patterns =
                self.data_of(clause).shapes(true).filter_map(|shape| self.pattern(shape));
            patterns.any(|pattern| self.written_content(pattern).is_some())
        })
    }

    /// Whether the text nodes in `item` can be more than whitespace.
    pub fn has_words(&self, item: Item) -> bool {
        let value = self.string_value(self.restrict_kinds(item, Kinds::TEXT));
        !self.lexical_is_subset(value, Lexical::WHITESPACE)
    }

    pub fn scalar(&self, set: Lexical) -> Scalar {
        let text =
            Scalar { ty: AtomicType::String, may_be_blank: false, scale: None, tokens: Vec::new() };
        let (mut datatypes, mut strings) = (Vec::new(), Vec::new());
        if self.describe(set, &mut datatypes, &mut strings).is_none() {
            return text;
        }
        let mut types = datatypes.iter().map(|datatype| family(datatype.0));
        let ty = match types.next() {
            Some(first) => types.try_fold(first, promoted),
            None => {
                let mut words: Vec<&str> =
                    strings.iter().map(|it| &**it).filter(|it| !it.is_empty()).collect();
                words.sort_unstable();
                words.dedup();
                (words == ["false", "true"]).then_some(AtomicType::Boolean)
            }
        };
        let words = || strings.iter().filter(|it| !trim_whitespace(it).is_empty());
        match ty.filter(|ty| {
            !matches!(ty, AtomicType::String | AtomicType::QName | AtomicType::Notation)
        }) {
            Some(ty) if words().all(|word| Atomic::parse(word, ty).is_ok()) => {
                let listed =
                    words().map(|word| word.split_once('.').map_or(0, |it| it.1.len() as u64));
                let scale = datatypes
                    .iter()
                    .map(|it| it.1)
                    .chain(listed.map(Some))
                    .try_fold(0, |most, it| Some(it?.max(most)));
                Scalar { ty, may_be_blank: words().count() < strings.len(), scale, ..text }
            }
            _ if datatypes.is_empty() => {
                let mut seen = rustc_hash::FxHashSet::default();
                strings.retain(|it| seen.insert(it.clone()));
                Scalar { tokens: strings, ..text }
            }
            _ => text,
        }
    }

    /// Adds atomic types, each with its scale, and strings that together cover `set`.
    fn describe(
        &self,
        set: Lexical,
        datatypes: &mut Vec<(AtomicType, Option<u64>)>,
        strings: &mut Vec<Arc<str>>,
    ) -> Option<()> {
        match self.lexical_data(set) {
            LexicalData::Strings(these) => strings.extend(these.iter().cloned()),
            LexicalData::Datatype(datatype) => describe_datatype(datatype, datatypes, strings)?,
            LexicalData::Not(_) => return None,
            LexicalData::Union(parts) => {
                parts.iter().try_for_each(|&part| self.describe(part, datatypes, strings))?;
            }
            LexicalData::Intersection(parts) => {
                let mut parts = parts.iter().copied();
                let anything = self.scalar(Lexical::ANY);
                self.describe(
                    parts.find(|&part| self.scalar(part) != anything)?,
                    datatypes,
                    strings,
                )?;
            }
        }
        Some(())
    }
}

fn describe_datatype(
    datatype: &Datatype,
    datatypes: &mut Vec<(AtomicType, Option<u64>)>,
    strings: &mut Vec<Arc<str>>,
) -> Option<()> {
    let facets = datatype.facets();
    match datatype.variety() {
        Variety::List(_) => return None,
        Variety::Union(members) => {
            members.iter().try_for_each(|member| describe_datatype(member, datatypes, strings))?;
        }
        &Variety::Atomic(ty)
            if family(ty) == AtomicType::String && facets.enumeration.is_some() =>
        {
            let normal = |text: &str| match facets.whitespace {
                Whitespace::Collapse => Some(xqc_xdm::atomic::collapse_whitespace(text).into()),
                Whitespace::Preserve => Some(text.into()),
                Whitespace::Replace => {
                    (!text.contains([' ', '\t', '\n', '\r'])).then(|| text.into())
                }
            };
            let texts = datatype.literals().iter().map(|literal| normal(&literal.text));
            strings.extend(texts.collect::<Option<Vec<Arc<str>>>>()?);
        }
        &Variety::Atomic(ty) => {
            datatypes.push((
                ty,
                if family(ty) == AtomicType::Integer { Some(0) } else { facets.fraction_digits },
            ));
        }
    }
    Some(())
}
