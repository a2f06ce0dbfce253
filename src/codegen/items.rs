//! From types to forms: single items, and what they hold.

use xqc_navtypes::types::{Bounds, Item, Key, Kinds, Lexical, Part, Type, family, promoted};
use xqc_xdm::{AtomicType, Name, NodeKind};

use super::derive::{Deriver, Model};
use crate::typed::grammar::{Form, FormId, Op, kind};

/// A value that can be of more families of atomic types than this is no enum.
const MAX_FAMILIES: usize = 4;
/// More tokens than this are a string.
const MAX_TOKENS: usize = 300;
/// A Rust type can be recursive only through a struct or an enum, which arrays do not make.
const MAX_DEPTH: usize = 6;
/// Merging the types of elements with one name is a subset construction, which can blow up.
const MAX_HOLDERS: usize = 20_000;

/// Items that a reader does not tell apart, and that so share a form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Number,
    Atomic(AtomicType),
    Element(Name),
    Attribute(Name),
    Kind(Kinds),
    Any,
}

/// What an element, a document or a map holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Content {
    held: Type,
    value: Lexical,
    is_declared: bool,
}

impl Deriver<'_> {
    pub(super) fn classes(&self, item: Item, model: &Model) -> Vec<(Class, Item)> {
        let (types, kinds) = (self.types, self.types.kinds(item));
        let mut families: Vec<AtomicType> =
            kinds.atomic_types().map(family).filter(|ty| !ty.is_numeric()).collect();
        families.sort_unstable();
        families.dedup();
        let mut vague = Kinds::MISC | Kinds::NAMESPACE | Kinds::FUNCTION;
        vague = vague | Kinds::exactly(AtomicType::QName) | Kinds::exactly(AtomicType::Notation);
        for all in [Kinds::NODE, Kinds::CALLABLE].into_iter().filter(|all| all.is_within(kinds)) {
            vague = vague | (all - Kinds::ELEMENT - Kinds::ATTRIBUTE);
        }
        if families.len() > MAX_FAMILIES {
            vague = vague | Kinds::ATOMIC;
        }
        let mut classes: Vec<(Class, Vec<Item>)> = Vec::new();
        let mut add = |class, item| match classes.iter_mut().find(|known| known.0 == class) {
            Some(known) => known.1.push(item),
            None => classes.push((class, vec![item])),
        };
        for item in types.alternatives(item) {
            let (class, wild): (fn(Name) -> Class, _) = match types.kinds(item) {
                Kinds::ELEMENT => (Class::Element, model.wild_elements),
                Kinds::ATTRIBUTE => (Class::Attribute, model.wild_attributes),
                kind => {
                    let class = match kind.atomic_types().next().map(family) {
                        _ if kind.overlaps(vague) => Class::Any,
                        Some(ty) if ty.is_numeric() => Class::Number,
                        Some(ty) => Class::Atomic(ty),
                        None => Class::Kind(kind),
                    };
                    add(class, item);
                    continue;
                }
            };
            match types.finite_names(types.names(item)) {
                None => add(Class::Any, item),
                Some(names) => names.into_iter().for_each(|name| {
                    add(
                        if types.names_contain(wild, name) { Class::Any } else { class(name) },
                        item,
                    );
                }),
            }
        }
        classes.into_iter().map(|(class, items)| (class, types.union_items(items))).collect()
    }

    pub(super) fn single(&mut self, class: Class, item: Item) -> FormId {
        let types = self.types;
        let form = match class {
            Class::Number | Class::Atomic(_) => {
                let all = types.kinds(item);
                let ty = all.atomic_types().map(family).reduce(|a, b| promoted(a, b).unwrap_or(a));
                let ty = ty.unwrap_or(AtomicType::String);
                let fits = all.is_within(
                    Kinds::derived_from(AtomicType::Long)
                        | Kinds::derived_from(AtomicType::UnsignedInt),
                );
                let characters = match types.string_value(item) {
                    value if all == Kinds::exactly(AtomicType::UntypedAtomic) => {
                        self.characters(value)
                    }
                    value if ty == AtomicType::String => {
                        self.tokens(value).unwrap_or_else(|| self.scalar(ty, false))
                    }
                    _ => self.scalar(ty, fits),
                };
                Form::of(Op::Atomic(mask(all)), [characters])
            }
            Class::Attribute(name) => {
                named(Form::of(Op::Attribute, [self.characters(types.string_value(item))]), name)
            }
            Class::Element(name) => {
                return self.holder(named(Form::of(Op::Element, []), name), item);
            }
            Class::Kind(Kinds::DOCUMENT) => return self.holder(Form::of(Op::Document, []), item),
            Class::Kind(Kinds::MAP) => return self.holder(Form::of(Op::Map, []), item),
            Class::Kind(Kinds::TEXT) => {
                Form::of(Op::Text, [self.characters(types.string_value(item))])
            }
            Class::Kind(Kinds::MEMBER) => {
                Form::of(Op::Member, [self.sequence(types.member_value(item), false)])
            }
            Class::Kind(Kinds::ARRAY) => {
                return self.nested(Op::Array, types.array_members(item), item);
            }
            Class::Kind(_) | Class::Any => any(types.kinds(item)),
        };
        self.add(form)
    }

    fn nested(&mut self, op: Op, held: Type, item: Item) -> FormId {
        if self.depth == MAX_DEPTH || item == self.types.of_kinds(self.types.kinds(item)) {
            return self.add(any(self.types.kinds(item)));
        }
        self.depth += 1;
        let held = self.sequence(held, false);
        self.depth -= 1;
        self.add(Form::of(op, [held]))
    }

    /// The form of an item whose content gets its own later.
    fn holder(&mut self, form: Form, item: Item) -> FormId {
        let types = self.types;
        let held = if form.op == Op::Map { types.map_entries(item) } else { types.content(item) };
        let content =
            Content { held, value: types.string_value(item), is_declared: types.is_declared(item) };
        if let Some(&known) = self.holders.get(&(form.clone(), content)) {
            return known;
        }
        let parts = types.parts(held);
        let has = |wanted: &dyn Fn(&Key) -> bool| parts.iter().any(|part| wanted(&part.key));
        let is_open = match form.op {
            Op::Map => has(&|key| !matches!(key, Key::Entry(key) if key.as_str().is_some())),
            _ => {
                has(&|key| *key == Key::Other(Kinds::ELEMENT))
                    && !has(&|key| matches!(key, Key::Element(_) | Key::Attribute(_)))
            }
        };
        let id = if is_open && form.op == Op::Map {
            let entries = types.items(held);
            match types.kinds(types.entry_key(entries)).is_within(
                Kinds::derived_from(AtomicType::String) | Kinds::exactly(AtomicType::UntypedAtomic),
            ) {
                true => self.nested(Op::Dictionary, types.entry_value(entries), item),
                false => self.add(any(Kinds::MAP)),
            }
        } else if is_open || self.holders.len() >= MAX_HOLDERS {
            self.add(Form { op: any(types.kinds(item)).op, ..form.clone() })
        } else {
            let id = self.grammar.push(form.clone());
            self.pending.insert(id, content);
            id
        };
        self.holders.insert((form, content), id);
        id
    }

    /// A struct, unless there is only text.
    pub(super) fn content(&mut self, content: Content) -> FormId {
        let types = self.types;
        let parts = types.parts(content.held);
        let mut fields: Vec<FormId> = parts.iter().filter_map(|part| self.keyed(part)).collect();
        let children = types.filter(content.held, Item::ELEMENT);
        match (parts.iter().any(|part| types.has_words(part.item)), types.items(children)) {
            (true, Item::NONE) if fields.is_empty() => return self.characters(content.value),
            (true, Item::NONE) => fields.push(self.characters(content.value)),
            (true, elements) => {
                let mut classes = self.classes(elements, &self.model(children, false));
                classes.insert(0, (Class::Kind(Kinds::TEXT), Item::TEXT));
                let child = self.choice(classes);
                fields.push(self.counted(child, Bounds::ANY));
            }
            (false, Item::NONE) => {}
            (false, _) => fields.push(self.sequence(children, content.is_declared)),
        }
        self.add(Form::of(Op::Interleave, fields))
    }

    /// The field for an attribute or an entry.
    fn keyed(&mut self, part: &Part) -> Option<FormId> {
        let form = match &part.key {
            &Key::Attribute(name) => self.single(Class::Attribute(name), part.item),
            Key::Entry(key) => {
                let value = self.sequence(self.types.entry_value(part.item), false);
                self.add(Form { name: key.to_string().into(), ..Form::of(Op::Entry, [value]) })
            }
            Key::Other(Kinds::ATTRIBUTE) => {
                let any = self.add(any(Kinds::ATTRIBUTE));
                return Some(self.counted(any, Bounds::ANY));
            }
            _ => return None,
        };
        Some(self.counted(form, part.bounds))
    }

    fn characters(&mut self, value: Lexical) -> FormId {
        let (types, scalar) = (self.types, self.types.scalar(value));
        let fits = self.big_integers && scalar.ty == AtomicType::Integer && {
            let longs = types
                .lexical_union([types.castable_strings(AtomicType::Long), Lexical::WHITESPACE]);
            types.lexical_is_subset(value, longs)
        };
        let form = self.tokens(value).unwrap_or_else(|| self.scalar(scalar.ty, fits));
        if scalar.may_be_blank { self.add(Form::of(Op::Blank, [form])) } else { form }
    }

    fn tokens(&mut self, value: Lexical) -> Option<FormId> {
        let tokens = Some(self.types.scalar(value).tokens)
            .filter(|tokens| (2..=MAX_TOKENS).contains(&tokens.len()))?;
        let token = |text: &std::sync::Arc<str>| {
            self.add(Form { name: text.to_string().into(), ..Form::of(Op::Token, []) })
        };
        let tokens: Vec<FormId> = tokens.iter().map(token).collect();
        Some(self.add(Form::of(Op::Tokens, tokens)))
    }

    /// An integer is an `xs:long` if it `fits` one, or if big integers are not wanted.
    fn scalar(&mut self, ty: AtomicType, fits: bool) -> FormId {
        let ty = if ty == AtomicType::Integer && (fits || !self.big_integers) {
            AtomicType::Long
        } else {
            ty
        };
        self.add(Form::new(Op::Scalar, "", ty.local_name(), &[]))
    }
}

fn named(form: Form, name: Name) -> Form {
    Form { namespace: name.namespace().as_str().into(), name: name.local().as_str().into(), ..form }
}

fn any(kinds: Kinds) -> Form {
    Form::of(Op::Any(mask(kinds)), [])
}

pub(super) fn mask(kinds: Kinds) -> u64 {
    let others =
        [(Kinds::FUNCTION, kind::FUNCTION), (Kinds::MAP, kind::MAP), (Kinds::ARRAY, kind::ARRAY)];
    let others = others.into_iter().filter(|other| kinds.overlaps(other.0)).map(|other| other.1);
    let nodes = kinds.node_kinds().map(|node: NodeKind| kind::of_node(node));
    kinds
        .atomic_types()
        .map(|ty| ty.index() as u8)
        .chain(nodes)
        .chain(others)
        .fold(0, |mask, kind| mask | 1 << kind)
}
