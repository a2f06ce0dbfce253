//! Atomization, type matching and the function conversion rules.
//!
//! Each gives the values that come through, and notes a failure for the others.

use xqc_core::{CastTarget, ItemType, SequenceType};
use xqc_xdm::{AtomicType, ErrorCode};

use super::Problem;
use super::typer::{At, Typer};
use super::wishes::Want;
use crate::types::{Bounds, Item, Kinds, Type};

impl Typer<'_> {
    pub(super) fn atomize(&mut self, at: At, ty: Type) -> Type {
        let types = self.types;
        if types.mentioned_kinds(ty).overlaps(Kinds::CALLABLE)
            && types.mentioned_kinds(self.flatten(ty)).overlaps(Kinds::CALLABLE)
        {
            self.fail(at, ErrorCode::FOTY0013, Problem::NotAtomizable, Want::Some(Item::ANY));
        }
        types.prune(types.atomize(ty))
    }

    /// The atomized value, which must have a length in `length`.
    pub(super) fn atomize_one(&mut self, at: At, length: Bounds) -> Type {
        let atoms = self.atomize(at, at.found);
        self.require_length(at, atoms, length, ErrorCode::XPTY0004, None)
    }

    pub(super) fn require_length(
        &mut self,
        at: At,
        ty: Type,
        length: Bounds,
        code: ErrorCode,
        expected: Option<&SequenceType>,
    ) -> Type {
        let (types, found) = (self.types, self.types.bounds(ty));
        if ty == Type::NONE || found.is_within(length) {
            return ty;
        }
        if found.min < length.min {
            self.fail_expecting(at, code, Problem::Empty, Want::None(Item::ANY), expected);
        }
        if !found.is_within(Bounds { min: 0, ..length }) {
            let (problem, want) = match length.max {
                Some(0) => (Problem::WrongType(types.items(ty)), Want::Some(Item::ANY)),
                _ => (Problem::Several, Want::Several(Item::ANY)),
            };
            self.fail_expecting(at, code, problem, want, expected);
        }
        types.prune(types.with_length(ty, length))
    }

    pub(super) fn require_items(
        &mut self,
        at: At,
        ty: Type,
        item: Item,
        code: ErrorCode,
        expected: Option<&SequenceType>,
    ) -> Type {
        let types = self.types;
        let leaves = types.leaves(types.prune(ty));
        let strays = types
            .union_items(leaves.iter().map(|&leaf| types.live(types.subtract_items(leaf, item))));
        if strays == Item::NONE {
            return ty;
        }
        self.fail_expecting(at, code, Problem::WrongType(strays), Want::Some(strays), expected);
        types.prune(types.where_all(ty, item))
    }

    /// The value, which must match `expected` as it is.
    pub(super) fn treat(
        &mut self,
        at: At,
        ty: Type,
        expected: &SequenceType,
        code: ErrorCode,
    ) -> Type {
        let ty =
            self.require_items(at, ty, self.types.item_type(&expected.item), code, Some(expected));
        self.require_length(at, ty, expected.occurrence.into(), code, Some(expected))
    }

    /// The function conversion rules (XQuery 3.1, section 3.1.5.2).
    pub(super) fn convert(&mut self, at: At, expected: &SequenceType) -> Type {
        let (types, code) = (self.types, ErrorCode::XPTY0004);
        let target = match &expected.item {
            _ if expected.is_any() => return at.found,
            &ItemType::Atomic(ty) => CastTarget::Atomic(ty),
            ItemType::Numeric => CastTarget::Numeric,
            ItemType::Error => CastTarget::Error,
            ItemType::Function(signature) => {
                let ty = self.require_length(
                    at,
                    at.found,
                    expected.occurrence.into(),
                    code,
                    Some(expected),
                );
                return types
                    .map_items(ty, |item| types.item(self.coerce(at, item, signature, expected)));
            }
            _ => return self.treat(at, at.found, expected, code),
        };
        let atoms = self.atomize(at, at.found);
        let atoms =
            self.require_length(at, atoms, expected.occurrence.into(), code, Some(expected));
        types.map_items(atoms, |item| types.item(self.promote(at, item, target, expected)))
    }

    /// Casts untyped values, and promotes numbers and URIs.
    fn promote(&mut self, at: At, item: Item, target: CastTarget, expected: &SequenceType) -> Item {
        use AtomicType::*;
        let types = self.types;
        let accepted = types.kinds(types.item_type(&expected.item));
        let promoted = match target {
            CastTarget::Atomic(Double) => Kinds::NUMERIC,
            CastTarget::Atomic(Float) => Kinds::derived_from(Decimal),
            CastTarget::Atomic(String) => Kinds::exactly(AnyUri),
            _ => Kinds::NONE,
        };
        let mut cast = (promoted | Kinds::exactly(UntypedAtomic)) - accepted;
        let strays = types.restrict_kinds(item, Kinds::ATOMIC - accepted - cast);
        if strays != Item::NONE {
            let want = Want::Some(Item::ANY);
            self.fail_expecting(
                at,
                ErrorCode::XPTY0004,
                Problem::WrongType(strays),
                want,
                Some(expected),
            );
        }
        if matches!(target, CastTarget::Atomic(QName | Notation)) {
            let untyped = types.restrict_kinds(item, std::mem::take(&mut cast));
            if untyped != Item::NONE {
                let (problem, want) = (Problem::WrongType(untyped), Want::Some(Item::ANY));
                self.fail_expecting(at, ErrorCode::XPTY0117, problem, want, Some(expected));
            }
        }
        let cast = self.cast_item(at, types.restrict_kinds(item, cast), target);
        types.union_items([types.restrict_kinds(item, accepted), cast])
    }
}
