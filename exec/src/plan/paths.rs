//! Paths and predicates.
//!
//! A path runs as axis patterns, in one pass. Within a loop, a chain of child and attribute steps from
//! a variable is walked directly, because it is over before an automaton has started.

use xqc_core::{Axis, Builtin, Callee, Expr, ExprId, NodeTest, Step};
use xqc_navtypes::pattern::{AxisPattern, Route, formula_of};
use xqc_xdm::{CompareOp, ErrorCode};

use super::Planner;
use super::scope::Reads;
use super::shape;
use crate::eval::Operand;
use crate::eval::filter::{Filter, Kind, Predicate};
use crate::eval::hop::{Hop, Matcher, Pick};
use crate::eval::navigate::{Navigate, Path, PlainStep, Set, Stage};
use crate::eval::sequence::Split;
use crate::eval::walk::Walk;
use crate::path::PathPlan;

/// The last step of a path, and the nodes it starts from.
#[derive(Clone, Copy)]
pub(super) struct LastStep<'p> {
    pub input: ExprId,
    /// What to raise if `input` holds anything but nodes.
    code: ErrorCode,
    pub step: &'p Step,
}

type PlanInput<'a, 'p> = &'a mut dyn FnMut(&mut Planner<'p>) -> Operand;

impl<'p> Planner<'p> {
    /// Plans a step, a path or a set operation.
    pub(super) fn navigation(&mut self, id: ExprId) -> Operand {
        let last = self.last_step(id).filter(|_| self.options.planner);
        let is_in_loop = self.scope.level > 0 || self.options.records || !self.options.automata;
        if is_in_loop && let Some(walk) = self.walk(id) {
            return Operand::Walk(walk);
        }
        if let Some(last) = last {
            let predicates = &last.step.predicates;
            if predicates.iter().any(|&predicate| self.is_positional(predicate)) {
                return self.positional_step(id, last);
            }
            let bare =
                Hop { axis: last.step.axis, test: Matcher::of(last.step.test), pick: Pick::All };
            let is_local = is_in_loop && !self.scope.is_invariant(&self.reads(last.input));
            if is_local && !predicates.is_empty() && self.hops(last, bare).is_some() {
                return self.filtered(last.input, predicates, &mut |planner| {
                    planner.walk_to(id, last, bare).map(Operand::Walk).unwrap_or_default()
                });
            }
            if !self.options.automata {
                return self.filtered(last.input, predicates, &mut |planner| {
                    planner.navigate(id, last.input, last.code, vec![Stage::Hop(bare)])
                });
            }
        }
        let route = self.options.automata.then(|| Route::of(self.program, id)).flatten();
        match route
            .filter(|route| !route.filters.iter().any(|&predicate| self.is_positional(predicate)))
        {
            Some(route) => self.filtered(route.input, route.filters, &mut |planner| {
                let automaton = PathPlan::new(&route.patterns);
                planner.note(|| format!("one pass: {automaton}"));
                let code =
                    if route.input_is_focus { ErrorCode::XPTY0020 } else { ErrorCode::XPTY0019 };
                planner.navigate(id, route.input, code, vec![Stage::Automaton(automaton)])
            }),
            None => self.plain_navigation(id),
        }
    }

    fn plain_navigation(&mut self, id: ExprId) -> Operand {
        let span = self.program.span(id);
        match &self.program[id] {
            Expr::Step(step) => {
                let input = self.expr(step.input);
                let predicates =
                    step.predicates.iter().map(|&predicate| self.predicate(predicate)).collect();
                PlainStep { input, axis: step.axis, test: step.test, predicates, span }.into()
            }
            // A/B → A ! B, if A gives nodes and B none.
            &Expr::Path { left, focus, right }
                if self.options.planner
                    && self.facts[left].shape.only(shape::NODE)
                    && !self.facts[right].shape.may_hold(shape::NODE) =>
            {
                self.simple_map(left, focus, right)
            }
            &Expr::Path { left: input, focus, right } => {
                let left = self.expr(input);
                self.in_loop(self.facts[input].shape.maybe_many, |planner| {
                    Path {
                        left,
                        focus: planner.bind_focus(focus),
                        right: planner.expr(right),
                        span,
                    }
                    .into()
                })
            }
            &Expr::Set(op, left, right) => {
                Set { op, left: self.expr(left), right: self.expr(right), span }.into()
            }
            _ => unreachable!("the expression navigates"),
        }
    }

    fn navigate(
        &mut self,
        id: ExprId,
        input: ExprId,
        code: ErrorCode,
        stages: Vec<Stage>,
    ) -> Operand {
        Navigate { input: self.expr(input), stages, code, span: self.program.span(id) }.into()
    }

    /// A path without the predicates of its last step.
    pub(super) fn unfiltered(&mut self, id: ExprId) -> Option<Operand> {
        let last = self.last_step(id)?;
        let hop = Hop { axis: last.step.axis, test: Matcher::of(last.step.test), pick: Pick::All };
        Some(self.walk_to(id, last, hop).map_or_else(
            || self.navigate(id, last.input, last.code, vec![Stage::Hop(hop)]),
            Operand::Walk,
        ))
    }

    pub(super) fn last_step(&self, id: ExprId) -> Option<LastStep<'p>> {
        match &self.program[id] {
            Expr::Step(step) => {
                Some(LastStep { input: step.input, code: ErrorCode::XPTY0020, step })
            }
            Expr::Path { left, focus, right } => match &self.program[*right] {
                Expr::Step(step) if matches!(self.program[step.input], Expr::Var(var) if var == focus.item) => {
                    Some(LastStep { input: *left, code: ErrorCode::XPTY0019, step })
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// A step with no predicate but a fixed position or `last()`.
    fn hop(&self, step: &Step) -> Option<Hop> {
        let pick = match step.predicates[..] {
            [] => Pick::All,
            [predicate] => match &self.program[predicate.test] {
                Expr::Literal(value) => {
                    Pick::Nth(usize::try_from(value.as_i64()?).ok()?.checked_sub(1)?)
                }
                Expr::Var(var) if Some(*var) == predicate.focus.size => Pick::Last,
                _ => return None,
            },
            _ => return None,
        };
        Some(Hop { axis: step.axis, test: Matcher::of(step.test), pick })
    }

    /// The first step and all the hops of a path that is a walk, with `hop` for its last step.
    fn hops(&self, mut first: LastStep<'p>, hop: Hop) -> Option<(LastStep<'p>, Vec<Hop>)> {
        let mut hops = vec![hop];
        while let Some(before) = self.last_step(first.input).filter(|_| hops.len() < Walk::MAX_HOPS)
        {
            hops.push(self.hop(before.step)?);
            first = before;
        }
        hops.reverse();
        let Expr::Var(var) = self.program[first.input] else { return None };
        (self.scope.slot(var).is_some() && Walk::is_ordered(&hops)).then_some((first, hops))
    }

    /// The whole expression as a walk, if it is one.
    pub(super) fn walk(&mut self, id: ExprId) -> Option<Box<Walk>> {
        let last = self.last_step(id).filter(|_| self.options.planner)?;
        self.walk_to(id, last, self.hop(last.step)?)
    }

    fn walk_to(&mut self, id: ExprId, last: LastStep<'p>, hop: Hop) -> Option<Box<Walk>> {
        let (first, hops) = self.hops(last, hop)?;
        let Expr::Var(var) = self.program[first.input] else { return None };
        let (input, span) = (self.scope.slot(var)?, self.program.span(id));
        let cursors = self.new_cursors(hops.len());
        Some(Box::new(Walk { input, hops: hops.into(), cursors, code: first.code, span }))
    }

    /// `first`, and `rest` from each of its nodes, if those make one walk.
    pub(super) fn chained(&mut self, first: &Walk, rest: &Walk) -> Option<Box<Walk>> {
        let hops = [&first.hops[..], &rest.hops[..]].concat();
        (hops.len() <= Walk::MAX_HOPS && Walk::is_ordered(&hops)).then(|| {
            Box::new(Walk { cursors: self.new_cursors(hops.len()), hops: hops.into(), ..*first })
        })
    }

    fn new_cursors(&mut self, count: usize) -> usize {
        self.cursors += count;
        self.cursors - count
    }

    fn positional_step(&mut self, id: ExprId, mut last: LastStep<'p>) -> Operand {
        let step = last.step;
        let hop = |axis, test| Hop { axis, test: Matcher::of(test), pick: Pick::All };
        let mut stages = Vec::new();
        // A//b[n] → A/descendant::b/../b[n], which skips the nodes that have no such child.
        if let Some(before) = self.last_step(last.input)
            && matches!(
                (before.step.axis, before.step.test, &before.step.predicates[..]),
                (Axis::DescendantOrSelf, NodeTest::Any, [])
            )
            && matches!((step.axis, Matcher::of(step.test)), (Axis::Child, Matcher::Tag(_)))
        {
            stages.extend(
                [hop(Axis::Descendant, step.test), hop(Axis::Parent, NodeTest::Any)]
                    .map(Stage::Hop),
            );
            last = before;
        }
        self.note(|| format!("positions counted along the {} axis", step.axis));
        stages.push(self.hop(step).map_or_else(
            || {
                Stage::Step(
                    hop(step.axis, step.test),
                    step.predicates.iter().map(|&predicate| self.predicate(predicate)).collect(),
                )
            },
            Stage::Hop,
        ));
        self.navigate(id, last.input, last.code, stages)
    }

    /// Applies predicates that read no position to the nodes that `base` reaches from `input`.
    fn filtered(
        &mut self,
        input: ExprId,
        predicates: &[xqc_core::Predicate],
        base: PlanInput<'_, 'p>,
    ) -> Operand {
        let Some((&last, earlier)) = predicates.split_last() else { return base(self) };
        // Outside a loop, a predicate that only navigates is a pattern, also after one on values.
        if self.options.automata
            && self.scope.level == 0
            && earlier.len() < 16
            && let Some(formula) = formula_of(self.program, &last)
        {
            let automaton = PathPlan::new(&[AxisPattern::Along(Axis::SelfAxis, formula)]);
            self.note(|| format!("one pass: {automaton}"));
            let (stages, span) = (vec![Stage::Automaton(automaton)], self.program.span(last.test));
            return Navigate {
                input: self.filtered(input, earlier, base),
                stages,
                code: ErrorCode::XPTY0019,
                span,
            }
            .into();
        }
        let mut reads = Reads { is_costly: true, ..self.reads(input) };
        for predicate in earlier {
            reads.merge(&self.reads(predicate.test).without(predicate.focus.variables()));
        }
        let filter = crate::stack::grow(|| {
            self.filter(&reads, last, &mut |planner, is_joined| {
                let mut plan = |planner: &mut Self| planner.filtered(input, earlier, base);
                if is_joined && planner.is_steady(&reads) {
                    planner.remembering(&reads, plan)
                } else {
                    planner.hoisting(&reads, &mut plan)
                }
            })
        });
        if predicates.len().is_multiple_of(16) {
            crate::eval::branch::Deep(filter).into()
        } else {
            filter
        }
    }

    pub(super) fn filter_expr(&mut self, input: ExprId, predicate: xqc_core::Predicate) -> Operand {
        let reads = self.reads(input);
        self.filter(&reads, predicate, &mut |planner, is_joined| {
            planner.loop_input(input, &reads, is_joined)
        })
    }

    fn filter(
        &mut self,
        reads: &Reads,
        predicate: xqc_core::Predicate,
        input: &mut dyn FnMut(&mut Self, bool) -> Operand,
    ) -> Operand {
        let conjuncts = self.logic_operands(predicate.test, false);
        let others: Vec<_> = predicate.focus.variables().skip(1).collect();
        let Some(choice) =
            self.choose_join(reads, predicate.focus.item, &others, &conjuncts, false)
        else {
            return Filter {
                input: input(self, false),
                predicate: self.predicate(predicate),
                join: None,
            }
            .into();
        };
        let input = self.as_copy(|planner| input(planner, true));
        let is_parallel = self.split(&self.reads(predicate.test)) != Split::Never;
        self.in_loop(true, |planner| {
            let focus = planner.bind_focus(predicate.focus);
            let (join, test) = planner.joined_test(&choice, &conjuncts, false);
            let span = planner.program.span(predicate.test);
            let predicate = Predicate {
                focus,
                test,
                kind: Kind::Boolean,
                from: None,
                is_positional: !others.is_empty(),
                is_parallel,
                span,
            };
            Filter { input, predicate, join: Some(join) }.into()
        })
    }

    fn is_positional(&self, predicate: xqc_core::Predicate) -> bool {
        predicate.focus.position.or(predicate.focus.size).is_some()
            || self.facts[predicate.test].shape.may_hold(shape::NUMERIC)
    }

    fn predicate(&mut self, predicate: xqc_core::Predicate) -> Predicate {
        let (kind, test, from) = self.classify(predicate);
        let is_once = matches!(kind, Kind::Invariant | Kind::Position(_));
        if is_once && self.options.planner {
            self.note(|| "slice: the predicate is evaluated once".into());
        }
        let is_parallel = !is_once && self.split(&self.reads(test)) != Split::Never;
        let (is_positional, span) =
            (self.is_positional(predicate), self.program.span(predicate.test));
        self.in_loop(!is_once, |planner| {
            let focus = planner.bind_focus(predicate.focus);
            let test = if kind == Kind::Boolean { planner.test(test) } else { planner.expr(test) };
            let from = from.map(|(op, bound)| (op, planner.expr(bound)));
            Predicate { focus, test, kind, from, is_positional, is_parallel, span }
        })
    }

    /// The kind of a predicate, the part of it to evaluate, and any lower bound on the position.
    fn classify(
        &self,
        predicate: xqc_core::Predicate,
    ) -> (Kind, ExprId, Option<(CompareOp, ExprId)>) {
        let (focus, test) = (predicate.focus, predicate.test);
        let is_invariant = |id: ExprId| {
            let fact = &self.facts[id];
            !fact.reads(focus.item)
                && !focus.position.is_some_and(|var| fact.reads(var))
                && self.reads(id).effects.is_repeatable()
        };
        let is_position = |id: ExprId| match self.program[id] {
            Expr::Var(var) => Some(var) == focus.position,
            Expr::Call { callee, .. } => callee == Callee::Builtin(Builtin::Position),
            _ => false,
        };
        let is_bound = |id: ExprId| {
            self.facts[id].shape.is_one()
                && self.facts[id].shape.only(shape::INTEGER)
                && is_invariant(id)
        };
        let bound = |id: ExprId| match self.program[id] {
            Expr::ValueCompare(op, left, right) | Expr::GeneralCompare(op, left, right)
                if op != CompareOp::Ne && is_position(left) && is_bound(right) =>
            {
                Some((op, right))
            }
            _ => None,
        };
        use CompareOp::{Eq, Ge, Gt, Le, Lt};
        match self.program[test] {
            Expr::Literal(_) => (Kind::Invariant, test, None),
            _ if !self.options.planner => (Kind::Any, test, None),
            _ if is_invariant(test) => (Kind::Invariant, test, None),
            _ if let Some((op, bound)) = bound(test) => (Kind::Position(op), bound, None),
            Expr::GeneralCompare(Eq, left, right)
                if let Expr::Range(first, last) = self.program[right]
                    && is_position(left)
                    && is_bound(first)
                    && is_bound(last) =>
            {
                (Kind::Position(Le), last, Some((Ge, first)))
            }
            Expr::And(left, right)
                if let (Some(from @ (Ge | Gt, _)), Some((op @ (Le | Lt), last))) =
                    (bound(left), bound(right)) =>
            {
                (Kind::Position(op), last, Some(from))
            }
            _ if self.facts[test].shape.may_hold(shape::NUMERIC) => (Kind::Any, test, None),
            _ => (Kind::Boolean, test, None),
        }
    }
}
