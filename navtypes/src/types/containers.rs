//! Arrays, maps and functions.
//!
//! An array holds a sequence of *members*, each a boxed sequence. A map holds *entries* in no order,
//! each a boxed key followed by its value. A function type is an intersection of arrows from a
//! sequence of members to a result.

use xqc_xdm::AtomicType;

use super::clause::{Atom, ClauseData};
use super::{Bounds, Clause, Item, Kinds, Lexical, NameClass, Regex, Shape, Type, Types};

/// One arrow of a function type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

/// What is known of one alternative of a callable item.
#[derive(Clone, Debug)]
pub struct Callee {
    /// The alternative itself.
    pub item: Item,
    /// Exactly one of function, map and array.
    pub kinds: Kinds,
    pub closure: Option<u32>,
    pub arity: Option<u32>,
    /// The function has all of these types.
    pub signatures: Vec<Signature>,
}

impl Types {
    /// The array member or argument that is a sequence of `value`.
    pub fn member(&self, value: Type) -> Item {
        match value {
            Type::NONE => Item::NONE,
            Type::ANY => self.of_kinds(Kinds::MEMBER),
            _ => self.holding(Kinds::MEMBER, NameClass::ANY, self.boxed(value)),
        }
    }

    /// The arrays whose members match `members`, an expression over [`Types::member`].
    pub fn array(&self, members: Type) -> Item {
        self.container(Kinds::ARRAY, members)
    }

    /// The members of the arrays in `item`.
    pub fn array_members(&self, item: Item) -> Type {
        self.held(item, Kinds::ARRAY)
    }

    pub fn member_value(&self, member: Item) -> Type {
        self.held(member, Kinds::MEMBER)
    }

    pub fn entry(&self, key: Item, value: Type) -> Item {
        // The key's string value is repeated on the entry, to tell entries apart cheaply.
        let texts = self.string_value(key);
        match self.concat([self.item(key), value]) {
            Type::NONE => Item::NONE,
            _ if key == Item::ATOMIC && value == Type::ANY => self.of_kinds(Kinds::ENTRY),
            pair => self.item_from(ClauseData {
                value: texts,
                ..ClauseData::of(Kinds::ENTRY).and(&[Atom::Holds(self.boxed(pair)).holds()])
            }),
        }
    }

    /// The maps whose entries, in some order, match `entries`, an expression over [`Types::entry`].
    pub fn map(&self, entries: Type) -> Item {
        self.container(Kinds::MAP, entries)
    }

    /// The entries of the maps in `item`.
    pub fn map_entries(&self, item: Item) -> Type {
        self.held(item, Kinds::MAP)
    }

    pub fn entry_key(&self, entry: Item) -> Item {
        self.items(self.first(self.held(entry, Kinds::ENTRY)))
    }

    pub fn entry_value(&self, entry: Item) -> Type {
        self.skip(self.held(entry, Kinds::ENTRY), 1)
    }

    /// The type of `map:get` on the maps in `map`.
    pub fn map_lookup(&self, map: Item, key: Item) -> Type {
        // Keys that are text are the same key if they have the same characters, whatever their type.
        let text = Kinds::derived_from(AtomicType::String)
            | Kinds::exactly(AtomicType::UntypedAtomic)
            | Kinds::exactly(AtomicType::AnyUri);
        let texts = self.string_value(self.restrict_kinds(key, text));
        let others =
            if self.kinds(key).is_within(text) { Kinds::NONE } else { Kinds::ATOMIC - text };
        let mut same =
            self.union_items([self.with_value(self.of_kinds(text), texts), self.of_kinds(others)]);
        let only = self.literals(key).filter(|keys| keys.len() == 1).map(|mut keys| keys.remove(0));
        if let Some(only) = only.as_ref().filter(|key| key.as_i64().is_some()) {
            let integers = self.atomic(AtomicType::Integer);
            let equal = self.with_value(integers, self.strings([&*only.to_str()]));
            same = self.union_items([self.subtract_items(same, integers), equal]);
        }
        let is_certain = |keys: Item| {
            let (only, keys) = (only.as_ref()?, self.literals(keys)?);
            keys.iter().all(|key| key.same_key(only)).then_some(())
        };
        let mut values = Vec::new();
        let found = self.map_items(self.map_entries(map), |entries| {
            self.union(self.clauses_of(entries).iter().map(|&clause| {
                let (entry, found) = (self.only(clause), self.item(self.only(clause)));
                let keys = self.entry_key(entry);
                if self.is_empty_item(self.intersect_items(keys, same)) {
                    return Type::EMPTY;
                }
                values.push(self.entry_value(entry));
                if is_certain(keys).is_some() { found } else { self.optional(found) }
            }))
        });
        self.union(values.into_iter().chain(self.is_nullable(found).then_some(Type::EMPTY)))
    }

    /// `function(parameters) as result`.
    pub fn function(&self, parameters: &[Type], result: Type) -> Item {
        self.arrow(self.boxed(self.arguments(parameters)), self.boxed(result), parameters.len())
    }

    /// A list of arguments. It is kept even if it has no value, so that it can be read back.
    pub(super) fn arguments(&self, parameters: &[Type]) -> Type {
        self.concat(parameters.iter().map(|&parameter| match parameter {
            Type::NONE => {
                self.item(self.holding(Kinds::MEMBER, NameClass::ANY, self.boxed(parameter)))
            }
            _ => self.item(self.member(parameter)),
        }))
    }

    pub(super) fn arrow(&self, arguments: Shape, result: Shape, arity: usize) -> Item {
        let kinds = if arity == 1 { Kinds::CALLABLE } else { Kinds::FUNCTION };
        self.item_from(ClauseData::of(kinds).and(&[Atom::Arrow(arguments, result).holds()]))
    }

    /// The functions made by the expression that the caller knows as `id`.
    pub fn closure(&self, id: u32, arity: u32) -> Item {
        let literals = [Atom::Arity(arity).holds(), Atom::Closure(id).holds()];
        self.item_from(ClauseData::of(Kinds::FUNCTION).and(&literals))
    }

    /// The functions that take this many arguments.
    pub(super) fn of_arity(&self, arity: u32) -> Item {
        let kinds = if arity == 1 { Kinds::CALLABLE } else { Kinds::FUNCTION };
        self.item_from(ClauseData::of(kinds).and(&[Atom::Arity(arity).holds()]))
    }

    /// The arrows of which `item` is the intersection; none if it is anything else.
    pub fn arrows(&self, item: Item) -> Vec<Signature> {
        let &[clause] = self.clauses_of(item) else { return Vec::new() };
        let arrows = self.arrows_of(clause);
        if arrows.len() == self.data_of(clause).literals.len() { arrows } else { Vec::new() }
    }

    pub(super) fn arrows_of(&self, clause: Clause) -> Vec<Signature> {
        let arrows = self.data_of(clause).atoms(true).filter_map(|atom| match atom {
            Atom::Arrow(arguments, result) => Some(self.signature(arguments, result)),
            _ => None,
        });
        arrows.collect()
    }

    /// The functions, maps and arrays in `item`.
    pub fn callees(&self, item: Item) -> Vec<Callee> {
        let callee = |item: Item| {
            let data = self.data_of(self.clauses_of(item)[0]);
            let arity = (data.kinds != Kinds::FUNCTION).then_some(1);
            let mut callee =
                Callee { item, kinds: data.kinds, closure: None, arity, signatures: Vec::new() };
            for atom in data.atoms(true) {
                match atom {
                    Atom::Arity(arity) => callee.arity = Some(arity),
                    Atom::Closure(id) => callee.closure = Some(id),
                    Atom::Arrow(arguments, result) => {
                        callee.signatures.push(self.signature(arguments, result))
                    }
                    _ => {}
                }
            }
            callee.arity =
                callee.arity.or(callee.signatures.first().map(|it| it.parameters.len() as u32));
            callee
        };
        self.alternatives(self.restrict_kinds(item, Kinds::CALLABLE))
            .into_iter()
            .map(callee)
            .collect()
    }

    /// The result of a function that has all of `signatures`, on arguments of these types, or
    /// `None` if they are not proved to be in its domain.
    pub fn apply(&self, signatures: &[Signature], arguments: &[Type]) -> Option<Type> {
        let list = |types: &[Type]| self.concat(types.iter().map(|&ty| self.item(self.member(ty))));
        // Split the arguments by the set of arrows that apply; each part has all their results.
        let mut cases: Vec<(Type, Option<Type>)> = vec![(list(arguments), None)];
        for signature in signatures {
            let domain = list(&signature.parameters);
            let split = cases.iter().flat_map(|&(part, result)| {
                let both =
                    result.map_or(signature.result, |it| self.intersection(it, signature.result));
                [
                    (self.lazy_intersection([part, domain]), Some(both)),
                    (self.lazy_difference(part, domain), result),
                ]
            });
            cases = split.filter(|case| !self.is_empty(case.0)).collect();
        }
        Some(self.union(cases.into_iter().map(|case| case.1).collect::<Option<Vec<Type>>>()?))
    }

    pub(super) fn signature(&self, arguments: Shape, result: Shape) -> Signature {
        let arguments = self.pattern(arguments).unwrap_or(Type::EMPTY);
        let parts = match self.regex(arguments) {
            Regex::Empty => Vec::new(),
            Regex::Concat(parts) => parts.to_vec(),
            _ => vec![arguments],
        };
        let parameters = parts.into_iter().flat_map(|part| {
            let (member, count, _) = self.counted(part);
            let shape =
                self.data_of(self.clauses_of(self.leaves(member)[0])[0]).shapes(true).next();
            let parameter = shape.and_then(|shape| self.pattern(shape)).unwrap_or(Type::ANY);
            std::iter::repeat_n(parameter, count as usize)
        });
        Signature {
            parameters: parameters.collect(),
            result: self.pattern(result).unwrap_or(Type::ANY),
        }
    }

    /// The arrow that a map or an array has by virtue of what it holds, read without any question.
    pub(super) fn lookup_arrow(&self, clause: Clause) -> Option<(Type, Type)> {
        let data = self.data_of(clause);
        let (key, bounds) = match data.kinds {
            Kinds::MAP => (Item::ATOMIC, Bounds::OPTIONAL),
            Kinds::ARRAY => (self.atomic(AtomicType::Integer), Bounds::ONE),
            _ => return None,
        };
        let held = data.shapes(true).find_map(|shape| self.pattern(shape));
        let values = held.filter(|&held| self.is_plain(held)).map_or(Type::ANY, |held| {
            let boxes = self.union_items(self.leaves(held).iter().copied());
            self.union(self.clauses_of(boxes).iter().map(|&clause| match data.kinds {
                Kinds::MAP => self.derive(self.body(clause), false, &mut |_| true),
                _ => self.body(clause),
            }))
        });
        let arguments = self.item(self.member(self.item(key)));
        Some((arguments, self.repeat(values, bounds.min, bounds.max)))
    }

    fn container(&self, kind: Kinds, held: Type) -> Item {
        match held {
            Type::NONE => Item::NONE,
            _ if held == self.any_content(kind) => self.of_kinds(kind),
            _ if kind == Kinds::MAP => self.holding(kind, NameClass::ANY, self.shape(held)),
            _ => self.holding(kind, NameClass::ANY, self.boxed(held)),
        }
    }

    fn held(&self, item: Item, kind: Kinds) -> Type {
        let clauses = self.clauses_of(self.restrict_kinds(item, kind));
        self.union(clauses.iter().map(|&clause| self.pruned(self.body(clause), kind == Kinds::MAP)))
    }

    /// The key of an entry whose clause restricts its string value.
    pub(super) fn keyed_by(&self, value: Lexical) -> Type {
        self.concat([self.item(self.with_value(Item::ATOMIC, value)), Type::ANY])
    }
}
