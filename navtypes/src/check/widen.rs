//! Larger and simpler types, which make a fixpoint end and keep types small.

use xqc_xdm::AtomicType;

use super::strings::TEXTUAL;
use super::typer::Typer;
use crate::types::{Bounds, Item, Kinds, Type};

/// A sequence type with more leaves than this keeps only its items and bounds.
const MAX_LEAVES: usize = 160;
/// How deep maps and arrays keep the types of what they hold, once widened.
const MAX_NESTING: usize = 3;

/// How much is given up. There are finitely many types at the last level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    /// The values of numbers, and the places of nodes.
    Values,
    /// Also order, exact lengths and the values of strings.
    Order,
    /// Also everything about an item but its kind.
    Kinds,
}

impl Level {
    /// The level for a type that has grown `times` times.
    pub fn after(times: u32) -> Level {
        if times < 10 { Level::Order } else { Level::Kinds }
    }
}

impl Typer<'_> {
    pub(super) fn bounded(&self, ty: Type) -> Type {
        if self.types.leaves(ty).len() > MAX_LEAVES { self.types.any_order(ty) } else { ty }
    }

    pub(super) fn widen(&mut self, ty: Type, level: Level) -> Type {
        if level == Level::Kinds && self.may_hold_functions(ty) {
            self.closures.have_escaped = true;
        }
        self.widen_below(ty, level, 0)
    }

    /// The items of `ty` in any order, with lengths that only tell none, one and many apart.
    pub(super) fn unordered(&self, ty: Type) -> Type {
        match self.types.prune(ty) {
            Type::NONE => Type::NONE,
            ty => self.types.sequence_of(self.types.items(ty), coarse(self.types.bounds(ty))),
        }
    }

    fn widen_below(&mut self, ty: Type, level: Level, depth: usize) -> Type {
        let types = self.types;
        if level == Level::Kinds || depth > MAX_NESTING {
            self.closures.have_escaped |= depth > 0 && self.may_hold_functions(ty);
            return self.unordered(self.outline(self.unordered(ty)));
        }
        let ty =
            types.map_items(if level == Level::Order { self.unordered(ty) } else { ty }, |item| {
                let exact = match level {
                    Level::Values => {
                        TEXTUAL | Kinds::exactly(AtomicType::Boolean) | Kinds::CALLABLE
                    }
                    _ => Kinds::FUNCTION,
                };
                let mut parts = vec![
                    types.items(types.widen(types.item(types.restrict_kinds(item, Kinds::NODE)))),
                    types.restrict_kinds(item, exact),
                ];
                // Untyped values come from a schema, which has finitely many lexical spaces.
                for (ty, values) in self.by_type(types.restrict_kinds(item, Kinds::ATOMIC - exact))
                {
                    parts.push(match ty {
                        AtomicType::UntypedAtomic if types.literals(values).is_none() => values,
                        AtomicType::Integer => {
                            types.items(self.integer_in(
                                self.integer_class(self.strings_of(values)).unwrap_or(ty),
                            ))
                        }
                        _ => types.of_kinds(Kinds::exactly(ty)),
                    });
                }
                if level == Level::Order {
                    parts.extend([self.widen_maps(item, depth), self.widen_arrays(item, depth)]);
                }
                types.item(types.union_items(parts))
            });
        if level == Level::Order { self.unordered(ty) } else { ty }
    }

    fn widen_arrays(&mut self, item: Item, depth: usize) -> Item {
        let (types, members) = (self.types, self.types.array_members(item));
        if members == Type::NONE || members == Type::EMPTY {
            return types.array(members);
        }
        let value =
            self.widen_below(types.member_value(types.items(members)), Level::Order, depth + 1);
        types.array(types.sequence_of(types.member(value), coarse(types.bounds(members))))
    }

    /// Keeps the keys that every map has, so that a record stays one.
    fn widen_maps(&mut self, item: Item, depth: usize) -> Item {
        let (types, entries) = (self.types, self.types.map_entries(item));
        if entries == Type::NONE || entries == Type::EMPTY {
            return types.map(entries);
        }
        let maps = types.restrict_kinds(item, Kinds::MAP);
        let keys = types.literals(types.entry_key(types.items(entries))).unwrap_or_default();
        let (mut fields, mut rest) = (Vec::new(), entries);
        for key in keys.iter().take(16).map(|key| types.literal(key)) {
            if self.has_key(entries, key).1 {
                let value = self.widen_below(types.map_lookup(maps, key), Level::Order, depth + 1);
                fields.push(types.item(types.entry(key, value)));
                rest = self.without_key(rest, key);
            }
        }
        let rest = types.items(rest);
        let keys = types.of_kinds(types.kinds(types.entry_key(rest)));
        let value = self.widen_below(types.entry_value(rest), Level::Order, depth + 1);
        fields.push(types.sequence_of(types.entry(keys, value), Bounds::ANY));
        types.map(types.interleave(fields))
    }
}

fn coarse(bounds: Bounds) -> Bounds {
    Bounds { min: bounds.min.min(1), max: bounds.max.filter(|&max| max <= 1) }
}
