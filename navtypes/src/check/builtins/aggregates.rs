//! `count`, `sum`, `avg`, `min` and `max`.

use xqc_core::Builtin;
use xqc_xdm::atomic::{arithmetic_type, comparable};
use xqc_xdm::{ArithmeticOp, Atomic, AtomicType, CompareOp, ErrorCode};

use crate::check::Problem;
use crate::check::typer::{At, Typer};
use crate::check::wishes::Want;
use crate::types::{Bounds, Item, Kinds, Type};

impl Typer<'_> {
    pub(super) fn aggregate(&mut self, builtin: Builtin, at: &[At], found: &[Type]) -> Type {
        let (types, bounds) = (self.types, self.types.bounds(found[0]));
        if builtin == Builtin::Count {
            return match bounds {
                Bounds { min, max: Some(max) } if max - min <= 8 => {
                    types.item(types.union_items(
                        (min..=max).map(|it| types.literal(&Atomic::Integer(it.into()))),
                    ))
                }
                Bounds { min: 0, .. } => self.integer_in(AtomicType::NonNegativeInteger),
                _ => self.integer_in(AtomicType::PositiveInteger),
            };
        }
        let numbers = self.numbers(at[0], found[0]);
        let is_sum = matches!(builtin, Builtin::Sum | Builtin::Avg);
        let combined = |left: AtomicType, right: AtomicType| match is_sum {
            true => arithmetic_type(ArithmeticOp::Add, left, right)
                .filter(|it| it.is_numeric() || it.derives_from(AtomicType::Duration)),
            false if !comparable(CompareOp::Lt, left, right) => None,
            false if left.is_numeric() => arithmetic_type(ArithmeticOp::Add, left, right),
            false if left.primitive() != right.primitive() => Some(AtomicType::String),
            false => Some(left),
        };
        let all = types.kinds(types.items(numbers));
        let fit = all.atomic_types().filter(|&ty| combined(ty, ty).is_some());
        let fit = fit.fold(Kinds::NONE, |kinds, ty| kinds | Kinds::exactly(ty));
        let values = types.prune(types.where_all(numbers, types.of_kinds(fit)));
        let (mut kinds, mut clashes) = (fit, fit != all);
        for (left, right) in
            fit.atomic_types().flat_map(|left| fit.atomic_types().map(move |right| (left, right)))
        {
            match combined(left, right) {
                Some(AtomicType::Integer) if builtin == Builtin::Avg => {
                    kinds = kinds | Kinds::derived_from(AtomicType::Decimal)
                }
                Some(ty) => kinds = kinds | Kinds::exactly(ty),
                None => clashes |= !bounds.is_within(Bounds::OPTIONAL),
            }
        }
        if clashes {
            self.fail(
                at[0],
                ErrorCode::FORG0006,
                Problem::Unordered(types.items(numbers)),
                Want::Some(Item::ANY),
            );
        }
        let class = self.integer_class(self.strings_of(types.items(values)));
        let result = match class {
            _ if types.bounds(values) == Bounds::ZERO => Type::NONE,
            Some(class) if kinds == Kinds::exactly(AtomicType::Integer) => self.integer_in(class),
            _ => types.item(types.of_kinds(kinds)),
        };
        let nothing = match found.get(1) {
            _ if !types.is_nullable(values) => Type::NONE,
            _ if builtin != Builtin::Sum => Type::EMPTY,
            Some(&zero) => zero,
            None => types.item(types.literal(&Atomic::Integer(0))),
        };
        types.union([result, nothing])
    }
}
