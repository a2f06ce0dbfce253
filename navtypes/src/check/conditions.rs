//! Effective boolean values, and what they tell.

use xqc_xdm::{AtomicType, ErrorCode};

use super::Problem;
use super::facts::{Facts, Judgement, Outcome};
use super::narrow::Demand;
use super::strings::TEXTUAL;
use super::typer::{At, Typer};
use super::wishes::Want;
use crate::calculus::TermId;
use crate::types::{Bounds, Item, Kinds, Lexical, Type};

impl Typer<'_> {
    pub(super) fn truth(&mut self, at: At, value: &Judgement) -> Outcome {
        let (types, ty) = (self.types, self.types.prune(value.ty));
        if ty == Type::NONE {
            return Outcome::default();
        }
        if let Some(outcome) = &value.outcome {
            // Facts may have ruled out an answer since the outcome was found.
            let known = types.literals(types.items(ty)).filter(|_| !types.is_nullable(ty));
            let allows = |answer| {
                known.as_ref().is_none_or(|it| it.contains(&xqc_xdm::Atomic::Boolean(answer)))
            };
            let yes = outcome.yes.clone().filter(|_| allows(true));
            return Outcome { yes, no: outcome.no.clone().filter(|_| allows(false)) };
        }
        if types.mentioned_kinds(ty).is_within(Kinds::NODE) {
            return self.existence(at.operand, ty);
        }
        let plain = TEXTUAL | Kinds::NUMERIC | Kinds::exactly(AtomicType::Boolean);
        let several = types.prune(types.with_length(ty, Bounds::SEVERAL));
        if !types.kinds(types.items(types.first(several))).is_within(Kinds::NODE) {
            self.fail(at, ErrorCode::FORG0006, Problem::Several, Want::Several(Item::ANY));
        }
        let single = types.items(types.with_length(ty, Bounds::ONE));
        let strays = types.restrict_kinds(single, Kinds::ITEM - Kinds::NODE - plain);
        if strays != Item::NONE {
            self.fail(at, ErrorCode::FORG0006, Problem::NoTruthValue, Want::Some(strays));
        }
        let false_ones = types.union_items([
            types.with_value(types.of_kinds(TEXTUAL), Lexical::EMPTY_STRING),
            types.with_value(types.of_kinds(Kinds::NUMERIC), types.strings(["0", "-0", "NaN"])),
            types.boolean(false),
        ]);
        let true_ones = types.subtract_items(types.of_kinds(plain | Kinds::NODE), false_ones);
        let has = |item| !types.is_empty_item(types.intersect_items(single, item));
        let yes = has(true_ones) || types.mentioned_kinds(types.first(ty)).overlaps(Kinds::NODE);
        let no = has(false_ones) || types.is_nullable(ty);
        let tells =
            |demand| at.operand.map_or_else(Facts::default, |term| self.demand(term, demand));
        Outcome {
            yes: yes.then(|| tells(Demand::Some(true_ones))),
            no: no.then(|| tells(Demand::All(false_ones))),
        }
    }

    /// The outcome of `fn:exists`.
    pub(super) fn existence(&self, term: Option<TermId>, ty: Type) -> Outcome {
        let tells =
            |length| term.map_or_else(Facts::default, |term| self.demand_length(term, length));
        Outcome {
            yes: (self.types.bounds(ty) != Bounds::ZERO).then(|| tells(Bounds::NON_EMPTY)),
            no: self.types.is_nullable(ty).then(|| tells(Bounds::ZERO)),
        }
    }
}
