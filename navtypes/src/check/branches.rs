//! The rule for `match`: each branch is typed with what its pattern tells, and with what the
//! patterns before it tell by failing.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use xqc_core::{ItemType, NameTest, NodeTest, Occurrence, SequenceType};
use xqc_xdm::{AtomicType, CompareOp};

use super::facts::{Facts, Judgement, Outcome};
use super::narrow::Demand;
use super::scope::Binding;
use super::typer::Typer;
use super::{Precision, Wish};
use crate::calculus::{Branch, Operator, Pattern, Term, TermId, Variable};
use crate::types::{Bounds, Item, Kinds, Type};

/// The most combinations of conditions under which the operands of one term are typed.
const MAX_CASES: usize = 64;

/// The values that some patterns accept and those that they all leave, each with what that tells.
struct Split {
    /// For each pattern, of which there is at least one.
    accepted: Vec<(Type, Option<Facts>)>,
    rest: (Type, Option<Facts>),
}

impl Typer<'_> {
    pub(super) fn choose(&mut self, term: TermId, input: TermId, branches: &[Branch]) -> Judgement {
        let (types, judged) = (self.types, self.judge(input));
        if let [Branch { pattern: Pattern::Any, capture: Some(var), body }] = *branches {
            // The body counts even if the value has none: an engine need not evaluate a `let`.
            let alias = self.calculus.is_navigation(input).then_some(self.scope.assumptions);
            let binding =
                Binding { ty: judged.ty, origin: Some(input), alias, outcome: judged.outcome };
            return self.scoped(|it| {
                it.bind_as(Variable::Local(var), binding);
                it.judge(body)
            });
        }
        if judged.ty == Type::NONE {
            return Type::NONE.into();
        }
        self.note_selection(term, true);
        let (mut results, mut outcome) = (Vec::new(), Some(Outcome::default()));
        let (mut rest, mut before) = (judged.ty, Facts::default());
        self.scoped(|it| {
            let mut index = 0;
            while index < branches.len() {
                let split = it.split(input, rest, &judged, &branches[index..]);
                for (ty, facts) in split.accepted {
                    if let Some(facts) = facts
                        && let Some(body) = it.enter(input, ty, &facts, &branches[index])
                    {
                        it.taken.insert((term, index));
                        results.push(body.ty);
                        let facts = before.clone().and(types, &facts);
                        outcome = outcome.take().and_then(|all| it.extend(all, &facts, &body));
                    }
                    index += 1;
                }
                match split.rest {
                    (ty, Some(facts)) if it.assume(&facts) => {
                        (rest, before) = (ty, std::mem::take(&mut before).and(types, &facts));
                    }
                    _ => break,
                }
            }
        });
        Judgement { ty: types.union(results), outcome: outcome.map(Rc::new) }
    }

    fn enter(
        &mut self,
        input: TermId,
        ty: Type,
        facts: &Facts,
        branch: &Branch,
    ) -> Option<Judgement> {
        self.scoped(|it| {
            it.assume(facts).then(|| {
                if let Some(var) = branch.capture {
                    it.bind(var, ty, Some(input));
                }
                it.cover(branch.body);
                it.judge(branch.body)
            })
        })
    }

    /// Adds the outcome of one branch to that of the others.
    fn extend(&self, all: Outcome, facts: &Facts, body: &Judgement) -> Option<Outcome> {
        if body.ty == Type::NONE {
            return Some(all);
        }
        let (types, own) = (self.types, body.outcome.as_ref()?);
        let join = |all, own: &Option<Facts>| {
            Facts::either(types, all, own.as_ref().map(|own| facts.clone().and(types, own)))
        };
        Some(Outcome { yes: join(all.yes, &own.yes), no: join(all.no, &own.no) })
    }

    /// Keeps a wish for a document that leads to `term`.
    pub(super) fn cover(&mut self, term: TermId) {
        if !self.quiet
            && self.record(term).wishes < 3
            && !matches!(self.calculus[term], Term::Constant(_))
        {
            self.records[term.index()].wishes += 1;
            let nodes = self.nodes_in_scope(1);
            self.coverage.extend((!nodes.is_empty()).then_some(Wish(nodes)));
        }
    }

    /// Splits by the first of `branches`, or by several at once.
    fn split(&mut self, input: TermId, ty: Type, judged: &Judgement, branches: &[Branch]) -> Split {
        if let Some(split) = self.split_by_name(input, ty, branches) {
            return split;
        }
        match &branches[0].pattern {
            Pattern::Any => {
                Split { accepted: vec![(ty, Some(Facts::default()))], rest: (Type::NONE, None) }
            }
            Pattern::True => {
                let Outcome { yes, no } =
                    judged.outcome.as_deref().cloned().unwrap_or(Outcome::blind(true, true));
                Split { accepted: vec![(ty, yes)], rest: (ty, no) }
            }
            Pattern::Types(alternatives) => self.split_by_type(input, ty, alternatives),
            Pattern::Values(values) => self.split_by_value(input, ty, values),
        }
    }

    /// Cases for elements of different names exclude each other, so a long row of them need not
    /// take each from a wide type in turn.
    fn split_by_name(&self, input: TermId, ty: Type, branches: &[Branch]) -> Option<Split> {
        let (types, mut seen) = (self.types, FxHashSet::default());
        let mut new_name = |case: &SequenceType| match (&case.item, case.occurrence) {
            (&ItemType::Node(NodeTest::Element(NameTest::Name(name), None)), Occurrence::One) => {
                seen.insert(name).then(|| types.named(Kinds::ELEMENT, name))
            }
            _ => None,
        };
        let row = branches.iter().map_while(|branch| match &branch.pattern {
            Pattern::Types(cases) => cases.iter().map(&mut new_name).collect::<Option<Vec<_>>>(),
            _ => None,
        });
        let row: Vec<Item> = row.map(|items| types.union_items(items)).collect();
        if row.len() < 2 || !types.bounds(ty).is_within(Bounds::OPTIONAL) {
            return None;
        }
        let named =
            types.named(Kinds::ELEMENT, types.names(types.union_items(row.iter().copied())));
        let tells = |ty, all| (ty, self.facts_of(input, ty, all));
        let accept = |item| tells(types.prune(types.intersection(ty, types.item(item))), item);
        Some(Split {
            accepted: row.into_iter().map(accept).collect(),
            rest: tells(
                types.prune(types.where_none(ty, named)),
                types.subtract_items(Item::ANY, named),
            ),
        })
    }

    fn split_by_type(&mut self, input: TermId, ty: Type, alternatives: &[SequenceType]) -> Split {
        let types = self.types;
        let (mut accepted, mut rest, mut items) = (Vec::new(), ty, Vec::new());
        let mut excluded = Vec::new();
        for alternative in alternatives {
            let (item, bounds) =
                (types.item_type(&alternative.item), alternative.occurrence.into());
            let pattern = types.sequence_of(item, bounds);
            accepted.push(types.prune(types.intersection(ty, pattern)));
            rest = match types.bounds(rest).is_within(Bounds::OPTIONAL) && bounds != Bounds::ZERO {
                true if bounds.min == 0 => {
                    types.with_length(types.where_none(rest, item), Bounds::ONE)
                }
                true => types.where_none(rest, item),
                false => types.difference(rest, pattern),
            };
            rest = types.prune(rest);
            items.push(item);
            excluded.extend((bounds != Bounds::ZERO).then_some(item));
        }
        let others = match types.bounds(ty).is_within(Bounds::OPTIONAL) {
            true => types.subtract_items(Item::ANY, types.union_items(excluded)),
            false => Item::ANY,
        };
        let accepted = types.union(accepted);
        let tells = |ty, all| (ty, self.facts_of(input, ty, all));
        Split {
            accepted: vec![tells(accepted, types.union_items(items))],
            rest: tells(rest, others),
        }
    }

    fn split_by_value(&mut self, input: TermId, ty: Type, values: &[TermId]) -> Split {
        let types = self.types;
        let (mut accepted, mut rest) = (Vec::new(), ty);
        let (mut equal, mut unequal) = (Vec::new(), Item::ANY);
        for &term in values {
            let value = self.infer(term);
            let (own, other) = (types.items(rest), types.items(value));
            let kinds = types.kinds(own).atomic_types().filter(|&own| {
                let is_comparable =
                    |other: AtomicType| xqc_xdm::atomic::comparable(CompareOp::Eq, own, other);
                types.kinds(other).atomic_types().any(is_comparable)
            });
            let kinds = kinds.fold(Kinds::NONE, |kinds, ty| kinds | Kinds::exactly(ty));
            let (yes, no) = self.switch_sets(input, own, value);
            let matched = types.restrict_kinds(types.intersect_items(own, yes), kinds);
            let mut matched = types.item(types.live(matched));
            if types.is_nullable(rest) && types.is_nullable(value) {
                matched = types.optional(matched);
            }
            if matched != Type::NONE || value == Type::NONE {
                self.taken.insert((term, 0));
            }
            accepted.push(matched);
            rest = types.prune(types.where_all(rest, no));
            if value == Type::EMPTY {
                rest = types.with_length(rest, Bounds::ONE);
            }
            equal.push(yes);
            unequal = types.intersect_items(unequal, no);
        }
        let tells = |ty, all| (ty, self.facts_of(input, ty, all));
        Split {
            accepted: vec![tells(types.union(accepted), types.union_items(equal))],
            rest: tells(rest, unequal),
        }
    }

    /// What it tells that `term` has the type `ty`, whose items are all in `all`.
    fn facts_of(&self, term: TermId, ty: Type, all: Item) -> Option<Facts> {
        if ty == Type::NONE {
            return None;
        }
        let length = self.demand_length(term, self.types.bounds(ty));
        let items = match self.types.is_nullable(ty) {
            true => self.demand(term, Demand::All(all)),
            false => self
                .demand(term, Demand::All(all))
                .and(self.types, &self.demand(term, Demand::Some(all))),
        };
        Some(length.and(self.types, &items))
    }

    /// Gives `rule` the types of `operands`, unless one has no value.
    ///
    /// With [`Precision::Cases`], it does so for each outcome of the conditions among them:
    /// `(if ($a/@id) then () else $id), $a/@*` has one `id`, which neither operand shows alone.
    pub(super) fn with_operands(
        &mut self,
        operands: &[TermId],
        rule: &mut dyn FnMut(&mut Self, &[Type]) -> Judgement,
    ) -> Judgement {
        let mut tests = Vec::new();
        if self.precision == Precision::Cases
            && operands.len() > 1
            && !self.quiet
            && !self.is_hurried()
        {
            let conditions = operands.iter().filter_map(|&operand| self.pure_condition(operand));
            let room = (MAX_CASES / self.fanout).max(1).ilog2() as usize;
            tests.extend(conditions.take(room.min(3)));
        }
        self.in_each_case(&tests, operands, rule)
    }

    fn pure_condition(&self, term: TermId) -> Option<TermId> {
        let Term::Match { input, .. } = self.calculus[term] else { return None };
        let is_test = matches!(self.calculus[input], Term::Apply(Operator::Truth, _));
        (is_test && self.calculus.is_pure(input)).then_some(input)
    }

    fn in_each_case(
        &mut self,
        tests: &[TermId],
        operands: &[TermId],
        rule: &mut dyn FnMut(&mut Self, &[Type]) -> Judgement,
    ) -> Judgement {
        let Some((&test, others)) = tests.split_first() else {
            let types: Vec<Type> = operands.iter().map(|&operand| self.infer(operand)).collect();
            return if types.contains(&Type::NONE) {
                Type::NONE.into()
            } else {
                rule(self, &types)
            };
        };
        let outcome =
            self.judge(test).outcome.unwrap_or_else(|| Rc::new(Outcome::blind(true, false)));
        self.fanout *= 2;
        let results = [&outcome.yes, &outcome.no].map(|facts| {
            self.scoped(|it| match facts {
                Some(facts) if it.assume(facts) => it.in_each_case(others, operands, rule).ty,
                _ => Type::NONE,
            })
        });
        self.fanout /= 2;
        self.types.union(results).into()
    }
}
