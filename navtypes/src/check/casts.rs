//! The rules for `cast as` and `castable as`.

use xqc_core::CastTarget;
use xqc_xdm::atomic::{cast_always_succeeds, may_cast};
use xqc_xdm::datatype::Datatype;
use xqc_xdm::{AtomicType, ErrorCode};

use super::Problem;
use super::facts::{Facts, Outcome};
use super::narrow::Demand;
use super::strings::TEXTUAL;
use super::typer::{At, Typer};
use super::wishes::Want;
use crate::types::{Bounds, Item, Kinds, Lexical, Type};

/// The most constants that are cast one by one.
const MAX_CONSTANTS: usize = 256;

/// What becomes of some atomic values in a cast.
#[derive(Default)]
struct Cast {
    results: Vec<Item>,
    /// The values of a type that cannot be cast to the target.
    forbidden: Vec<Item>,
    /// The values that are not in the target's lexical space or range.
    invalid: Vec<Item>,
    /// It may raise an error that typing does not rule out, such as an overflow.
    may_overflow: bool,
}

impl Typer<'_> {
    pub(super) fn cast(&mut self, at: At, target: CastTarget, optional: bool) -> Type {
        let types = self.types;
        let atoms = self.atomize_one(at, if optional { Bounds::OPTIONAL } else { Bounds::ONE });
        let length = if let CastTarget::List(_) = target { Bounds::NON_EMPTY } else { Bounds::ONE };
        types.map_items(atoms, |item| types.sequence_of(self.cast_item(at, item, target), length))
    }

    pub(super) fn cast_item(&mut self, at: At, item: Item, target: CastTarget) -> Item {
        let (types, cast) = (self.types, self.try_cast(item, target));
        if cast.may_overflow {
            self.pass(at.site);
        }
        if !cast.forbidden.is_empty() {
            let expected =
                xqc_core::SequenceType::new(target.item_type(), xqc_core::Occurrence::One);
            let problem = Problem::WrongType(types.union_items(cast.forbidden));
            self.fail_expecting(
                at,
                ErrorCode::XPTY0004,
                problem,
                Want::Some(Item::ANY),
                Some(&expected),
            );
        }
        if !cast.invalid.is_empty() {
            let invalid = types.union_items(cast.invalid);
            let want = Want::Some(types.with_value(Item::ANY, types.string_value(invalid)));
            self.fail(at, ErrorCode::FORG0001, Problem::NotCastable(invalid, target), want);
        }
        types.union_items(cast.results)
    }

    pub(super) fn castable(&mut self, at: At, target: CastTarget, optional: bool) -> Outcome {
        let (types, atoms) = (self.types, self.atomize(at, at.found));
        if atoms == Type::NONE {
            return Outcome::default();
        }
        let length = if optional { Bounds::OPTIONAL } else { Bounds::ONE };
        let single = types.items(types.with_length(atoms, Bounds::ONE));
        let cast = self.try_cast(single, target);
        let yes = !cast.results.is_empty() || (optional && types.is_nullable(atoms));
        let no = !(cast.forbidden.is_empty()
            && cast.invalid.is_empty()
            && types.bounds(atoms).is_within(length));
        let mut outcome = Outcome::blind(yes, no || cast.may_overflow);
        let Some(term) =
            at.operand.filter(|_| !types.mentioned_kinds(at.found).overlaps(Kinds::ARRAY))
        else {
            return outcome;
        };
        outcome.yes = outcome.yes.map(|_| self.demand_length(term, length));
        if types.mentioned_kinds(atoms).is_within(TEXTUAL - Kinds::exactly(AtomicType::AnyUri)) {
            let strings = self.lexical_space(target);
            let good = types.with_value(Item::ANY, strings);
            let mut tells = self.demand(term, Demand::All(good));
            if !optional {
                tells = tells.and(types, &self.demand(term, Demand::Some(good)));
            }
            outcome.yes = outcome.yes.map(|facts| facts.and(types, &tells));
            if types.bounds(atoms).is_within(Bounds::OPTIONAL) && !cast.may_overflow {
                let bad =
                    types.with_value(Item::ANY, types.lexical_difference(Lexical::ANY, strings));
                outcome.no = outcome.no.map(|_: Facts| self.demand(term, Demand::All(bad)));
            }
        }
        outcome
    }

    fn lexical_space(&self, target: CastTarget) -> Lexical {
        match target {
            CastTarget::Atomic(ty) => self.types.castable_strings(ty),
            CastTarget::Numeric => self.types.castable_strings(AtomicType::Double),
            CastTarget::Error => Lexical::NONE,
            CastTarget::List(_) => {
                let list = Datatype::builtin(target.to_string().trim_start_matches("xs:"));
                list.map_or(Lexical::NONE, |list| self.types.datatype(&list))
            }
        }
    }

    fn try_cast(&self, item: Item, target: CastTarget) -> Cast {
        let mut cast = Cast::default();
        for (from, values) in self.by_type(item) {
            let is_text =
                from == AtomicType::UntypedAtomic || from.derives_from(AtomicType::String);
            match target {
                CastTarget::Numeric if from.is_numeric() => cast.results.push(values),
                CastTarget::Numeric => {
                    self.cast_values(&mut cast, from, values, AtomicType::Double)
                }
                CastTarget::Atomic(to) => self.cast_values(&mut cast, from, values, to),
                CastTarget::Error => cast.invalid.push(values),
                CastTarget::List(to) if is_text => {
                    self.cast_strings(&mut cast, values, self.lexical_space(target), to);
                }
                CastTarget::List(_) => cast.forbidden.push(values),
            }
        }
        cast
    }

    fn cast_values(&self, cast: &mut Cast, from: AtomicType, values: Item, to: AtomicType) {
        use AtomicType::*;
        let types = self.types;
        if !may_cast(from, to) {
            return cast.forbidden.push(values);
        }
        if let Some(constants) =
            types.literals(values).filter(|it| it.len() <= MAX_CONSTANTS && to != QName)
        {
            for constant in constants {
                match constant.cast(to) {
                    Ok(result) => cast.results.push(types.literal(&result)),
                    Err(error) if error.code() == ErrorCode::FORG0001 => {
                        cast.invalid.push(types.literal(&constant))
                    }
                    Err(_) => cast.may_overflow = true,
                }
            }
            return;
        }
        let is_text = |ty: AtomicType| ty == UntypedAtomic || ty.derives_from(String);
        let is_inexact = matches!(from, Float | Double);
        cast.may_overflow |=
            (is_inexact && to.derives_from(Decimal)) || (to == QName && from != QName);
        if matches!(to, String | UntypedAtomic) {
            cast.results.push(types.atomic_in(to, self.strings_of(values)));
        } else if cast_always_succeeds(from, to) || (is_inexact && matches!(to, Decimal | Integer))
        {
            cast.results.push(self.cast_result(to, self.strings_of(values)));
        } else if is_text(from)
            || is_text(to)
            || (from.derives_from(Integer) && to.derives_from(Integer))
        {
            self.cast_strings(cast, values, types.castable_strings(to), to);
        } else {
            cast.invalid.push(values);
            cast.results.push(types.atomic_in(to, Lexical::ANY));
        }
    }

    fn cast_strings(&self, cast: &mut Cast, values: Item, space: Lexical, to: AtomicType) {
        let (types, strings) = (self.types, self.strings_of(values));
        let (good, bad) =
            (types.lexical_intersection(strings, space), types.lexical_difference(strings, space));
        if !types.lexical_is_empty(good) {
            cast.results.push(self.cast_result(to, good));
        }
        if !types.lexical_is_empty(bad) {
            cast.invalid.push(types.with_value(values, bad));
        }
    }

    /// The values of the type `to` that are written as one of `strings`.
    fn cast_result(&self, to: AtomicType, strings: Lexical) -> Item {
        let class = matches!(to, AtomicType::Decimal | AtomicType::Integer)
            .then(|| self.integer_class(strings));
        let class = class.flatten().filter(|&class| class != to);
        self.types.atomic_in(to, class.map_or(Lexical::ANY, |class| self.numerals_of(class)))
    }
}
