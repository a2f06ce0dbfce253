//! The functions on maps and arrays keep the types of what they hold.

use xqc_core::Builtin;
use xqc_xdm::AtomicType;

use crate::check::facts::Outcome;
use crate::check::typer::{At, Typer};
use crate::types::{Bounds, Item, Type};

impl Typer<'_> {
    pub(super) fn map_contains(&self, found: &[Type]) -> Outcome {
        let types = self.types;
        let (may, must) =
            self.has_key(types.map_entries(types.items(found[0])), types.items(found[1]));
        Outcome::blind(may, !must)
    }

    pub(super) fn map_function(&mut self, builtin: Builtin, at: &[At]) -> Option<Type> {
        use Builtin::*;
        let types = self.types;
        let item = |index: usize| types.items(at[index].found);
        let entries = || types.map_entries(item(0));
        Some(match builtin {
            MapMerge => self.merge(at[0].found, at.get(1).map(|it| it.found)),
            MapSize => self.integer_in(AtomicType::NonNegativeInteger),
            MapKeys => self
                .shuffled(types.map_items(entries(), |entry| types.item(types.entry_key(entry)))),
            MapGet => types.map_lookup(item(0), item(1)),
            MapPut => {
                let entry = types.item(types.entry(item(1), at[2].found));
                match self.constant(at[1].found) {
                    Some(_) => {
                        self.map_of(types.interleave([self.without_key(entries(), item(1)), entry]))
                    }
                    None => self.map_of(
                        types.plus(types.item(self.one_entry(types.union([entries(), entry])))),
                    ),
                }
            }
            MapEntry => self.map_of(types.item(types.entry(item(0), at[1].found))),
            MapRemove => {
                let removed = self.without_key(entries(), item(1));
                let is_sure = !types.is_nullable(at[1].found);
                self.map_of(if is_sure { removed } else { types.union([removed, entries()]) })
            }
            MapForEach => {
                let results = self.each(entries(), &mut |it, entry| {
                    it.call_back(
                        at[1],
                        &[types.item(types.entry_key(entry)), types.entry_value(entry)],
                    )
                    .ty
                });
                self.shuffled(results)
            }
            _ => return None,
        })
    }

    fn merge(&mut self, maps: Type, options: Option<Type>) -> Type {
        let types = self.types;
        let entries = types.map_items(maps, |map| types.map_entries(map));
        let policy = options.map(|it| self.option(it, "duplicates"));
        let combines = policy.is_some_and(|it| {
            types.lexical_contains(types.string_value(types.items(it)), "combine")
                || self.may_hold_functions(it)
        });
        let value = |ty| if combines { types.plus(ty) } else { ty };
        let all = types.items(entries);
        if all == Item::NONE {
            return self.map_of(Type::EMPTY);
        }
        let keys = types.literals(types.entry_key(all)).filter(|keys| keys.len() <= 32);
        // Keys of different types can be one key, which is then written as either.
        let keys = keys.filter(|keys| {
            keys.iter().all(|key| keys.iter().filter(|it| it.same_key(key)).count() == 1)
        });
        let Some(keys) = keys else {
            let entry = types.entry(types.entry_key(all), value(types.entry_value(all)));
            return self.map_of(
                types.sequence_of(
                    entry,
                    Bounds { min: types.bounds(entries).min.min(1), max: None },
                ),
            );
        };
        let fields = keys.iter().map(|key| types.literal(key)).map(|key| {
            let holders = types
                .alternatives(all)
                .into_iter()
                .filter(|&it| self.has_key(types.item(it), key).0);
            let entry = types.item(
                types.entry(key, value(types.union(holders.map(|it| types.entry_value(it))))),
            );
            if self.has_key(entries, key).1 { entry } else { types.optional(entry) }
        });
        self.map_of(types.interleave(fields))
    }

    pub(super) fn array_function(&mut self, builtin: Builtin, at: &[At]) -> Option<Type> {
        use Builtin::*;
        let types = self.types;
        let members_of = |at: &At| types.array_members(types.items(at.found));
        let (members, member) =
            (members_of(&at[0]), |index: usize| types.item(types.member(at[index].found)));
        let each =
            |replace: &dyn Fn(Type) -> Type| types.map_items(members, |it| replace(types.item(it)));
        let members = match builtin {
            ArraySize => return Some(self.integer_in(AtomicType::NonNegativeInteger)),
            ArrayGet => return Some(self.array_get(at[0], types.items(at[0].found), at[1].found)),
            ArrayHead => {
                self.pass(at[0].site);
                return Some(types.member_value(types.items(types.first(members))));
            }
            ArrayFlatten => return Some(self.flatten(at[0].found)),
            ArrayFoldLeft | ArrayFoldRight => return self.iterate(builtin, members, None, at),
            ArrayPut => each(&|it| types.union([it, member(2)])),
            ArrayAppend => types.concat([members, member(1)]),
            ArraySubarray | ArrayRemove => each(&|it| types.optional(it)),
            ArrayInsertBefore => types.interleave([members, member(2)]),
            ArrayTail => types.skip(members, 1),
            ArrayReverse => types.reverse(members),
            ArrayJoin => types.map_items(at[0].found, |array| types.array_members(array)),
            _ => self.iterate(builtin, members, at.get(1).map(members_of), at)?,
        };
        Some(self.array_of(members))
    }
}
