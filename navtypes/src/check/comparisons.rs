//! The rules for comparisons.
//!
//! A comparison with constants splits the strings that the other operand may have into those that
//! can make it true and those that can make it false. Each set narrows one branch.

use xqc_core::{Builtin, CODEPOINT_COLLATION, Callee, CastTarget};
use xqc_xdm::atomic::comparable;
use xqc_xdm::datatype::{AnyScope, Datatype, Scope};
use xqc_xdm::{Atomic, AtomicType, CompareOp, Comparer, ErrorCode};

use super::Problem;
use super::facts::{Facts, Judgement, Outcome};
use super::narrow::Demand;
use super::strings::TEXTUAL;
use super::typer::{At, Typer};
use super::wishes::Want;
use crate::calculus::{Operator, Term, TermId};
use crate::types::{Bounds, Item, Kinds, Lexical, Type};

/// The most pairs of constants that are compared one by one.
const MAX_PAIRS: usize = 4096;

impl Typer<'_> {
    pub(super) fn compare(&mut self, op: CompareOp, is_general: bool, at: [At; 2]) -> Judgement {
        let types = self.types;
        let [left, right] = at.map(|at| match is_general {
            true => self.atomize(at, at.found),
            false => self.atomize_one(at, Bounds::OPTIONAL),
        });
        if left == Type::NONE || right == Type::NONE {
            return if is_general {
                Type::NONE
            } else {
                self.unless_empty(&[left, right], Type::NONE)
            }
            .into();
        }
        let may_be_empty = types.is_nullable(left) || types.is_nullable(right);
        let mut outcome = match self.comparable_pairs(op, is_general, at, [left, right]) {
            true => self.compared(op, is_general, at, [left, right]),
            false => Outcome::blind(false, may_be_empty),
        };
        let on_items = |it: &Self, term| it.demand(term, Demand::Some(Item::ANY));
        for term in at.iter().filter_map(|at| at.operand) {
            outcome.yes = outcome.yes.map(|facts| facts.and(types, &on_items(self, term)));
        }
        let mut judgement = outcome.judged(types);
        if may_be_empty && !is_general {
            let is_empty = left == Type::EMPTY || right == Type::EMPTY;
            judgement.ty = if is_empty { Type::EMPTY } else { types.optional(judgement.ty) };
        }
        judgement
    }

    /// Notes the pairs of values that cannot be compared. False if no pair can.
    fn comparable_pairs(
        &mut self,
        op: CompareOp,
        is_general: bool,
        at: [At; 2],
        sides: [Type; 2],
    ) -> bool {
        let types = self.types;
        let items = sides.map(|side| types.items(side));
        let (mut passes, mut clash) = (false, None);
        let mut casts: Vec<(usize, AtomicType, bool)> = Vec::new();
        for left in types.kinds(items[0]).atomic_types() {
            for right in types.kinds(items[1]).atomic_types() {
                let (mut pair, mut converts) = ([left, right], true);
                let untyped = pair.iter().position(|&ty| ty == AtomicType::UntypedAtomic);
                if let Some(side) = untyped.filter(|_| is_general && left != right) {
                    let target = pair[1 - side].comparison_cast();
                    let known =
                        casts.iter().find(|it| (it.0, it.1) == (side, target)).map(|it| it.2);
                    converts = known.unwrap_or_else(|| {
                        let untyped = types.restrict_kinds(items[side], Kinds::exactly(pair[side]));
                        self.cast_item(at[side], untyped, CastTarget::Atomic(target)) != Item::NONE
                    });
                    casts.extend(known.is_none().then_some((side, target, converts)));
                    pair[side] = target;
                }
                if comparable(op, pair[0], pair[1]) {
                    passes |= converts;
                } else {
                    clash = clash.or(Some([left, right]));
                }
            }
        }
        if let Some(pair) = clash {
            self.clash(at, items, pair);
        }
        passes
    }

    /// Notes that an operator does not apply to operands of the types in `pair`.
    pub(super) fn clash(&mut self, at: [At; 2], items: [Item; 2], pair: [AtomicType; 2]) {
        let [left, right] =
            [0, 1].map(|side| self.types.restrict_kinds(items[side], Kinds::exactly(pair[side])));
        let is_constant =
            at[0].operand.is_some_and(|it| matches!(self.calculus[it], Term::Constant(_)));
        let at = at[usize::from(is_constant)];
        self.fail(
            at,
            ErrorCode::XPTY0004,
            Problem::Incompatible(left, right),
            Want::Some(Item::ANY),
        );
    }

    fn compared(&self, op: CompareOp, is_general: bool, at: [At; 2], sides: [Type; 2]) -> Outcome {
        let types = self.types;
        let constants = |side: usize| types.literals(types.items(sides[side]));
        let is_variable = |side: usize| {
            at[side].operand.is_some_and(|it| !matches!(self.calculus[it], Term::Constant(_)))
        };
        let (side, op) = match (constants(0), constants(1)) {
            (Some(_), None) => (1, op.swapped()),
            (Some(_), Some(_)) if !is_variable(0) => (1, op.swapped()),
            _ => (0, op),
        };
        let (term, own, other) = (at[side].operand, sides[side], sides[1 - side]);
        if let Some(outcome) = term.and_then(|term| self.compared_count(op, term, other)) {
            return outcome;
        }
        let (yes, no) = self.deciding_strings(at[0].site, op, is_general, types.items(own), other);
        let [yes, no] = [yes, no].map(|strings| types.with_value(Item::ANY, strings));
        let narrows =
            term.filter(|_| !types.mentioned_kinds(at[side].found).overlaps(Kinds::ARRAY));
        let tells = |demand| narrows.map_or_else(Facts::default, |term| self.demand(term, demand));
        let is_open = no == types.with_value(Item::ANY, Lexical::ANY);
        Outcome {
            yes: (!types.is_empty_item(types.intersect_items(types.items(own), yes)))
                .then(|| tells(Demand::Some(yes))),
            no: match is_open {
                true => Some(Facts::default()),
                false => (types.prune(types.where_all(own, no)) != Type::NONE)
                    .then(|| tells(Demand::All(no))),
            },
        }
    }

    /// The items that may match a `switch` case with the value `case`, and those that may not.
    pub(super) fn switch_sets(&self, site: TermId, own: Item, case: Type) -> (Item, Item) {
        let types = self.types;
        let has_nan = types.lexical_contains(
            types.string_value(types.restrict_kinds(types.items(case), Kinds::NUMERIC)),
            "NaN",
        );
        let (yes, no) = self.deciding_strings(site, CompareOp::Eq, false, own, case);
        let set = |strings| {
            if has_nan || strings == Lexical::ANY {
                Item::ANY
            } else {
                types.with_value(Item::ANY, strings)
            }
        };
        (set(yes), set(no))
    }

    /// The string values for which an item of `own` may compare true with some item of `other`, and
    /// those for which it may compare true with none.
    fn deciding_strings(
        &self,
        site: TermId,
        op: CompareOp,
        is_general: bool,
        own: Item,
        other: Type,
    ) -> (Lexical, Lexical) {
        let (types, open) = (self.types, (Lexical::ANY, Lexical::ANY));
        let others = types.items(other);
        let kinds = types.kinds(own) | types.kinds(others);
        let collation = &self.program.static_context(self.calculus.origin(site)).default_collation;
        // Other comparisons depend on the collation or on the time zone.
        let plain = Kinds::NUMERIC | Kinds::exactly(AtomicType::Boolean);
        let plain = if collation == CODEPOINT_COLLATION { plain | TEXTUAL } else { plain };
        if !kinds.is_within(plain) {
            return open;
        }
        let Some(constants) = types.literals(others).filter(|it| !it.is_empty()) else {
            let are_apart = op == CompareOp::Eq
                && kinds.is_within(TEXTUAL)
                && types.lexical_is_empty(
                    types.lexical_intersection(types.string_value(own), types.string_value(others)),
                );
            return if are_apart { (Lexical::NONE, Lexical::ANY) } else { open };
        };
        // The constants that `other` is sure to hold.
        let is_sure = |it: &&Atomic| !types.is_nullable(types.filter(other, types.literal(it)));
        let sure: Vec<&Atomic> = constants.iter().take(64).filter(is_sure).collect();
        let except = |strings| types.lexical_difference(Lexical::ANY, strings);
        let spell = |values: &mut dyn Iterator<Item = &Atomic>| {
            let texts: Vec<String> = values.map(Atomic::to_string).collect();
            types.strings(texts.iter().map(String::as_str))
        };
        if kinds.is_within(TEXTUAL) && op == CompareOp::Eq {
            return (spell(&mut constants.iter()), except(spell(&mut sure.iter().copied())));
        }
        if let (true, CompareOp::Ne, [only]) = (kinds.is_within(TEXTUAL), op, &constants[..]) {
            let same = spell(&mut [only].into_iter());
            return (except(same), if sure.is_empty() { Lexical::ANY } else { same });
        }
        if let Some(values) =
            types.literals(own).filter(|it| it.len() * constants.len() <= MAX_PAIRS)
        {
            let holds =
                |value: &Atomic, constant: &Atomic| compares(op, is_general, value, constant);
            let mut yes = values.iter().filter(|value| constants.iter().any(|it| holds(value, it)));
            let mut no = values.iter().filter(|value| !sure.iter().any(|it| holds(value, it)));
            // A string that is in neither set is not one of these values.
            let (never_true, never_false) = (spell(&mut values.iter()), spell(&mut values.iter()));
            let outside = |all, kept| except(types.lexical_difference(all, kept));
            return (outside(never_true, spell(&mut yes)), outside(never_false, spell(&mut no)));
        }
        match &constants[..] {
            [only]
                if is_general
                    && only.is_numeric()
                    && types.kinds(own) == Kinds::exactly(AtomicType::UntypedAtomic) =>
            {
                let is_sure = !sure.is_empty();
                let never_false = if is_sure { self.numerals(op, only) } else { Lexical::NONE };
                (except(self.numerals(opposite(op), only)), except(never_false))
            }
            _ => open,
        }
    }

    /// Numerals that are sure to compare true with `bound`, once both are rounded to doubles.
    fn numerals(&self, op: CompareOp, bound: &Atomic) -> Lexical {
        let types = self.types;
        let Some(decimal) = bound.as_decimal().filter(|_| bound.to_number().abs() < 1e15) else {
            return Lexical::NONE;
        };
        let restricted = |base, facets: &[&'static str], value: String| {
            let facets =
                facets.iter().map(|&facet| (facet, value.as_str(), &AnyScope as &dyn Scope));
            Datatype::atomic(base).restrict(facets).map_or(Lexical::NONE, |it| types.datatype(&it))
        };
        let closed = |facets| restricted(AtomicType::Decimal, facets, decimal.to_string());
        // Rounding can make a decimal beyond the bound equal to it, but not one that is 1 beyond.
        let beyond = |facet, step: f64| {
            let edge =
                if step > 0.0 { bound.to_number().floor() } else { bound.to_number().ceil() };
            let is_clear =
                bound.to_number().fract() == 0.0 || (edge + step - bound.to_number()).abs() > 1e-3;
            let edge = (edge + if is_clear { step } else { 2.0 * step }) as i64;
            restricted(AtomicType::Decimal, &[facet], edge.to_string())
        };
        match op {
            CompareOp::Eq => closed(&["minInclusive", "maxInclusive"]),
            CompareOp::Le => closed(&["maxInclusive"]),
            CompareOp::Ge => closed(&["minInclusive"]),
            CompareOp::Lt => beyond("maxInclusive", -1.0),
            CompareOp::Gt => beyond("minInclusive", 1.0),
            CompareOp::Ne => {
                types.lexical_union([beyond("maxInclusive", -1.0), beyond("minInclusive", 1.0)])
            }
        }
    }

    /// The outcome of `count(e) op n`.
    fn compared_count(&self, op: CompareOp, mut term: TermId, other: Type) -> Option<Outcome> {
        let types = self.types;
        while let Some(value) = self.local(term).and_then(|var| self.calculus.definition(var)) {
            term = value;
        }
        let Term::Apply(Operator::Call(Callee::Builtin(Builtin::Count)), operands) =
            &self.calculus[term]
        else {
            return None;
        };
        let constants =
            types.literals(types.items(other)).filter(|_| types.bounds(other) == Bounds::ONE)?;
        let [constant] = &constants[..] else { return None };
        let n = u32::try_from(constant.as_i64()?).ok().filter(|&n| n < u32::MAX)?;
        let counted = self.record(operands[0]);
        let possible = counted.seen.iter().map(|&ty| types.bounds(ty)).reduce(Bounds::hull)?;
        let tells = |op| {
            let ranges = [
                n.checked_sub(1)
                    .map(|max| (Bounds { min: 0, max: Some(max) }, std::cmp::Ordering::Less)),
                Some((Bounds { min: n, max: Some(n) }, std::cmp::Ordering::Equal)),
                Some((Bounds { min: n + 1, max: None }, std::cmp::Ordering::Greater)),
            ];
            let ranges = ranges.into_iter().flatten().filter(|it| CompareOp::holds(op, Some(it.1)));
            let ranges = ranges
                .map(|it| it.0.meet(possible))
                .filter(|it| it.max.is_none_or(|max| it.min <= max));
            ranges.reduce(Bounds::hull).map(|length| self.demand_length(operands[0], length))
        };
        Some(Outcome { yes: tells(op), no: tells(opposite(op)) })
    }
}

/// The operator that holds of two ordered values when `op` does not.
fn opposite(op: CompareOp) -> CompareOp {
    use CompareOp::*;
    [Ne, Eq, Ge, Gt, Le, Lt][op as usize]
}

fn compares(op: CompareOp, is_general: bool, left: &Atomic, right: &Atomic) -> bool {
    let comparer = Comparer::default();
    match is_general {
        true => comparer.general(op, left, right, &|_| None),
        false => comparer.value(op, left, right),
    }
    .unwrap_or(false)
}
