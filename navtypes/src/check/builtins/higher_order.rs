//! The functions that call a function for each item of a sequence or member of an array.

use xqc_core::Builtin;
use xqc_xdm::ErrorCode;

use crate::check::Problem;
use crate::check::typer::{At, Typer};
use crate::check::widen::Level;
use crate::check::wishes::Want;
use crate::types::{Bounds, Item, Kinds, Type};

/// How many turns of a fold are typed before its value is widened.
const EXACT_TURNS: u32 = 2;

impl Typer<'_> {
    pub(super) fn higher_order(&mut self, builtin: Builtin, at: &[At]) -> Option<Type> {
        match builtin {
            Builtin::Apply => Some(self.apply_to_array(at[0], at[1].found)),
            _ => self.iterate(builtin, at[0].found, at.get(1).map(|it| it.found), at),
        }
    }

    /// The rule for a function on sequences, whose leaves are items, or on arrays, whose leaves are
    /// members. `second` is the other sequence of `for-each-pair`.
    pub(super) fn iterate(
        &mut self,
        builtin: Builtin,
        input: Type,
        second: Option<Type>,
        at: &[At],
    ) -> Option<Type> {
        use Builtin::*;
        let (types, function) = (self.types, *at.last()?);
        let is_array = matches!(builtin.family(), xqc_core::builtins::Family::Array(_));
        let value = |leaf: Item| if is_array { types.member_value(leaf) } else { types.item(leaf) };
        let boxed = |result: Type| if is_array { types.item(types.member(result)) } else { result };
        let (each, bounds) = (value(types.items(input)), types.bounds(input));
        Some(match builtin {
            ForEach | ArrayForEach => {
                self.each(input, &mut |it, leaf| boxed(it.call_back(function, &[value(leaf)]).ty))
            }
            Filter | ArrayFilter => self.each(input, &mut |it, leaf| {
                let answer = it.call_back(function, &[value(leaf)]);
                let outcome = it.truth(At { operand: None, ..function }, &answer);
                let kept = outcome.yes.map(|_| types.item(leaf));
                types.union(kept.into_iter().chain(outcome.no.map(|_| Type::EMPTY)))
            }),
            FoldLeft | ArrayFoldLeft => {
                self.fold(function, at[1].found, bounds, |total| [total, each])
            }
            FoldRight | ArrayFoldRight => {
                self.fold(function, at[1].found, bounds, |total| [each, total])
            }
            ForEachPair | ArrayForEachPair => {
                let (other, length) = (value(types.items(second?)), types.bounds(second?));
                let result = boxed(self.call_back(function, &[each, other]).ty);
                types.repeat(result, bounds.min.min(length.min), bounds.meet(length).max)
            }
            Sort | ArraySort => {
                let key = match at.len() {
                    3 => self.call_back(function, &[each]).ty,
                    _ => self.atomize(at[0], each),
                };
                if !bounds.is_within(Bounds::OPTIONAL) {
                    self.require_order(at[0], types.items(key), ErrorCode::XPTY0004);
                }
                types.any_order(input)
            }
            _ => return None,
        })
    }

    fn fold(
        &mut self,
        function: At,
        zero: Type,
        length: Bounds,
        arguments: impl Fn(Type) -> [Type; 2],
    ) -> Type {
        let types = self.types;
        let (mut total, mut turns) = (zero, 0);
        loop {
            let next = self.call_back(function, &arguments(total)).ty;
            let mut grown = types.union([total, next]);
            if turns >= EXACT_TURNS && grown != total {
                grown = self.widen(grown, Level::after(turns));
            }
            if grown == total || length.max == Some(turns + 1) {
                return types.union([next, if length.min == 0 { zero } else { Type::NONE }]);
            }
            (total, turns) = (grown, turns + 1);
        }
    }

    fn apply_to_array(&mut self, function: At, arrays: Type) -> Type {
        let (types, members) = (self.types, self.types.array_members(self.types.items(arrays)));
        let results: Vec<Type> = (types.callees(types.items(function.found)).into_iter())
            .map(|callee| {
                // A wrong number of arguments is FOAP0001, which typing does not rule out.
                self.pass(function.site);
                let Some(arity) = callee.arity else {
                    self.closures.have_escaped = true;
                    self.fail(
                        function,
                        ErrorCode::XPTY0004,
                        Problem::UnknownFunction,
                        Want::Some(Item::ANY),
                    );
                    return Type::ANY;
                };
                let members = types
                    .prune(types.with_length(members, Bounds { min: arity, max: Some(arity) }));
                let argument = |index| {
                    types.member_value(
                        types.restrict_kinds(types.items(types.nth(members, index)), Kinds::MEMBER),
                    )
                };
                let arguments: Vec<Type> = (1..=arity).map(argument).collect();
                self.call_back(At { found: types.item(callee.item), ..function }, &arguments).ty
            })
            .collect();
        types.union(results)
    }
}
