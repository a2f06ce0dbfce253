//! The functions on sequences keep the types of their items.

use xqc_core::Builtin;
use xqc_xdm::{AtomicType, ErrorCode};

use crate::check::Problem;
use crate::check::typer::{At, Typer};
use crate::check::wishes::Want;
use crate::types::{Bounds, Item, Kinds, Type};

impl Typer<'_> {
    pub(super) fn sequence_function(&mut self, builtin: Builtin, at: &[At]) -> Option<Type> {
        use Builtin::*;
        let (types, input) = (self.types, at[0].found);
        let bounds = types.bounds(input);
        Some(match builtin {
            Head => types.first(input),
            Tail => types.skip(input, 1),
            Reverse => types.reverse(input),
            Unordered => input,
            InsertBefore => types.interleave([input, at[2].found]),
            Remove if self.integer(at[1].found) == Some(1) => types.skip(input, 1),
            Remove => types.sequence_of(
                types.items(input),
                Bounds { min: bounds.min.saturating_sub(1), ..bounds },
            ),
            Subsequence => {
                let number = |at: &At| self.integer(at.found).and_then(|it| u32::try_from(it).ok());
                match (number(&at[1]), at.get(2).map(number)) {
                    (Some(start @ 1..), None) => self.slice(input, start, None),
                    (Some(start @ 1..), Some(Some(length))) => {
                        self.slice(input, start, Some((start - 1).saturating_add(length)))
                    }
                    (_, length) => types.sequence_of(
                        types.items(input),
                        Bounds { min: 0, ..bounds }.meet(Bounds { min: 0, max: length.flatten() }),
                    ),
                }
            }
            DistinctValues => self.sorted(input),
            IndexOf => types.repeat(self.integer_in(AtomicType::PositiveInteger), 0, bounds.max),
            DeepEqual => {
                for &at in at
                    .iter()
                    .take(2)
                    .filter(|at| self.may_hold_plain_functions(at.found, 0))
                    .collect::<Vec<_>>()
                {
                    self.fail(
                        at,
                        ErrorCode::FOTY0015,
                        Problem::NotAtomizable,
                        Want::Some(Item::ANY),
                    );
                }
                return None;
            }
            ZeroOrOne => {
                self.require_length(at[0], input, Bounds::OPTIONAL, ErrorCode::FORG0003, None)
            }
            OneOrMore => {
                self.require_length(at[0], input, Bounds::NON_EMPTY, ErrorCode::FORG0004, None)
            }
            ExactlyOne => self.require_length(at[0], input, Bounds::ONE, ErrorCode::FORG0005, None),
            _ => return None,
        })
    }

    /// Whether a function that is no map and no array may be in `ty`, at any depth.
    fn may_hold_plain_functions(&self, ty: Type, depth: usize) -> bool {
        let (types, kinds) = (self.types, self.types.mentioned_kinds(ty));
        if kinds.overlaps(Kinds::FUNCTION) || !kinds.overlaps(Kinds::CALLABLE) || depth > 8 {
            return kinds.overlaps(Kinds::CALLABLE);
        }
        let item = types.items(ty);
        let held = [
            types.member_value(types.items(types.array_members(item))),
            types.entry_value(types.items(types.map_entries(item))),
        ];
        held.into_iter().any(|held| self.may_hold_plain_functions(held, depth + 1))
    }
}
