//! The rules for making and reading maps and arrays.

use xqc_core::{ItemType, Occurrence, SequenceType};
use xqc_xdm::{AtomicType, ErrorCode};

use super::typer::{At, Typer};
use super::wishes::Want;
use super::{Problem, Role};
use crate::types::{Bounds, Item, Kinds, Type};

/// Arrays nested deeper than this flatten to anything, which ends recursive array types.
const MAX_ARRAY_DEPTH: usize = 8;
/// A map with more entries than this is not known key by key.
const MAX_RECORD_SIZE: usize = 64;

impl Typer<'_> {
    pub(super) fn array_of(&self, members: Type) -> Type {
        self.types.item(self.types.array(self.bounded(members)))
    }

    pub(super) fn map_of(&self, entries: Type) -> Type {
        let types = self.types;
        let is_large = types.leaves(entries).len() > MAX_RECORD_SIZE;
        types.item(types.map(if is_large {
            types.star(types.item(self.one_entry(entries)))
        } else {
            entries
        }))
    }

    /// An entry with any of the keys and any of the values of `entries`.
    pub(super) fn one_entry(&self, entries: Type) -> Item {
        let (types, all) = (self.types, self.types.items(entries));
        types.entry(types.entry_key(all), types.entry_value(all))
    }

    pub(super) fn map_constructor(&mut self, at: &[At]) -> Type {
        let types = self.types;
        let entries: Vec<Type> = (at.chunks_exact(2))
            .map(|pair| {
                let key = self.atomize_one(pair[0].with(Role::Key), Bounds::ONE);
                types.item(types.entry(types.items(key), pair[1].found))
            })
            .collect();
        self.map_of(types.interleave(entries))
    }

    /// `ty` with each array replaced by the items of its members.
    pub(super) fn flatten(&self, ty: Type) -> Type {
        self.flatten_below(ty, 0)
    }

    fn flatten_below(&self, ty: Type, depth: usize) -> Type {
        let types = self.types;
        let others = types.of_kinds(Kinds::ITEM - Kinds::ARRAY);
        if !types.mentioned_kinds(ty).overlaps(Kinds::ARRAY) {
            return ty;
        }
        if ty == Type::ANY || depth > MAX_ARRAY_DEPTH {
            return types.sequence_of(others, Bounds::ANY);
        }
        types.map_items(ty, |item| {
            let members =
                self.flatten_below(self.member_values(types.array_members(item)), depth + 1);
            types.union([members, types.item(types.intersect_items(item, others))])
        })
    }

    /// The concatenation of what the members hold.
    pub(super) fn member_values(&self, members: Type) -> Type {
        self.types.map_items(members, |member| self.types.member_value(member))
    }

    pub(super) fn lookup(&mut self, at: At, key: Option<At>) -> Type {
        let types = self.types;
        let strays =
            types.restrict_kinds(types.items(at.found), Kinds::ITEM - Kinds::MAP - Kinds::ARRAY);
        if strays != Item::NONE {
            let expected = SequenceType::new(ItemType::AnyMap, Occurrence::ZeroOrMore);
            self.fail_expecting(
                at,
                ErrorCode::XPTY0004,
                Problem::WrongType(strays),
                Want::Some(strays),
                Some(&expected),
            );
        }
        let key = key.map(|key| key.with(Role::Key));
        types.map_items(at.found, |item| {
            let [maps, arrays] =
                [Kinds::MAP, Kinds::ARRAY].map(|kind| types.restrict_kinds(item, kind));
            let Some(key) = key else {
                let values =
                    types.map_items(types.map_entries(maps), |entry| types.entry_value(entry));
                return types.union([
                    self.shuffled(values),
                    self.member_values(types.array_members(arrays)),
                ]);
            };
            let mut results = Vec::new();
            if maps != Item::NONE {
                let keys = self.atomize(key, key.found);
                results.push(types.map_items(keys, |key| types.map_lookup(maps, key)));
            }
            if arrays != Item::NONE {
                let integers = SequenceType::new(
                    ItemType::Atomic(AtomicType::Integer),
                    Occurrence::ZeroOrMore,
                );
                let keys = self.convert(key, &integers);
                results
                    .push(types.map_items(keys, |key| self.array_get(at, arrays, types.item(key))));
            }
            types.union(results)
        })
    }

    /// Entries come in any order.
    pub(super) fn shuffled(&self, ty: Type) -> Type {
        if self.types.bounds(ty).is_within(Bounds::OPTIONAL) {
            ty
        } else {
            self.types.any_order(ty)
        }
    }

    pub(super) fn array_get(&mut self, at: At, arrays: Item, position: Type) -> Type {
        let (types, members) = (self.types, self.types.array_members(arrays));
        let members = match self.integer(position) {
            Some(position) => types.nth(members, u32::try_from(position).unwrap_or(0)),
            None => members,
        };
        // A position outside the array is an error that typing does not rule out.
        self.pass(at.site);
        types.member_value(types.items(members))
    }

    /// Whether the entries may have `key`, and whether they are sure to.
    pub(super) fn has_key(&self, entries: Type, key: Item) -> (bool, bool) {
        let types = self.types;
        let found = self.by_key(entries, key, |entry, same| match same {
            Some(true) => entry,
            Some(false) => Type::EMPTY,
            None => types.optional(entry),
        });
        (types.bounds(found) != Bounds::ZERO, !types.is_nullable(found))
    }

    pub(super) fn without_key(&self, entries: Type, key: Item) -> Type {
        self.by_key(entries, key, |entry, same| match same {
            Some(true) => Type::EMPTY,
            Some(false) => entry,
            None => self.types.optional(entry),
        })
    }

    /// Replaces each entry, given whether its key is `key`, if that is known.
    fn by_key(
        &self,
        entries: Type,
        key: Item,
        replace: impl Fn(Type, Option<bool>) -> Type,
    ) -> Type {
        let (types, wanted) = (self.types, self.types.literals(key));
        types.map_items(entries, |leaf| {
            types.union(types.alternatives(leaf).into_iter().map(|entry| {
                let own = types.literals(types.entry_key(entry));
                let same = own.as_ref().zip(wanted.as_ref()).and_then(|(own, wanted)| {
                    let mut pairs =
                        own.iter().flat_map(|own| wanted.iter().map(|it| own.same_key(it)));
                    let first = pairs.next()?;
                    pairs.all(|it| it == first).then_some(first)
                });
                replace(types.item(entry), same)
            }))
        })
    }
}
