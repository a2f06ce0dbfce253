//! The operator for each kind of expression.

use xqc_core::{Callee, Clause, Expr, ExprId, ItemType, NodeTest, SequenceType};
use xqc_xdm::CompareOp;

use super::Planner;
use super::effects::Effects;
use super::scope::Reads;
use crate::error::error;
use crate::eval::atomic::{Arithmetic, Cast, Castable, Range, Unary};
use crate::eval::branch::{
    Branch, Catch, Condition, Deep, If, Strict, Switch, Try, TypeCase, Typeswitch,
};
use crate::eval::compare::{Comparison, GeneralCompare, NodeCompare, ValueCompare};
use crate::eval::hop::Matcher;
use crate::eval::sequence::{
    Boolean, Concat, Fail, InstanceOf, Logic, Loop, SimpleMap, Split, Treat,
};
use crate::eval::unit::{Global, Record};
use crate::eval::{Operand, container, navigate};
use crate::{Error, Map, Sequence, SequenceBuilder, stack};

/// How many levels of operators run between two checks of the machine stack.
const STACK_CHECK_INTERVAL: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Value,
    Tail,
    Test,
}

impl Planner<'_> {
    pub(super) fn expr(&mut self, id: ExprId) -> Operand {
        self.expr_at(id, false)
    }

    /// Plans an expression whose value is that of the function it is in.
    pub(super) fn tail(&mut self, id: ExprId) -> Operand {
        self.expr_at(id, true)
    }

    pub(super) fn expr_at(&mut self, id: ExprId, is_tail: bool) -> Operand {
        self.expr_in(id, if is_tail { Mode::Tail } else { Mode::Value })
    }

    /// Plans an expression of which only the effective boolean value is used.
    pub(super) fn test(&mut self, id: ExprId) -> Operand {
        self.expr_in(id, Mode::Test)
    }

    fn expr_in(&mut self, id: ExprId, mode: Mode) -> Operand {
        let (expr, is_tail) = (&self.program[id], mode == Mode::Tail);
        let branches = match expr {
            Expr::If { .. } | Expr::Switch { .. } | Expr::Typeswitch { .. } => true,
            Expr::Flwor { clauses, .. } => {
                clauses.iter().all(|clause| matches!(clause, Clause::Let { .. }))
            }
            _ => false,
        };
        let calls =
            matches!(expr, Expr::Call { callee: Callee::User(_), .. } | Expr::DynamicCall { .. });
        let is_tail_call = is_tail && (branches || calls);
        let operator = |planner: &mut Self| {
            planner
                .with_scalar(id, mode == Mode::Test, |planner| planner.operator(id, is_tail_call))
        };
        let plan = |planner: &mut Self| match is_tail_call || planner.scope.level == 0 {
            true => operator(planner),
            false => planner.hoisting(&planner.reads(id), operator),
        };
        self.depth += 1;
        let operand = stack::grow(|| {
            self.describing(id, |planner| {
                if is_tail && !branches { planner.as_last(id, plan) } else { plan(planner) }
            })
        });
        self.depth -= 1;
        let is_nested = matches!(expr, Expr::Element(element) if element.nested);
        let operand = match operand {
            Operand::Op(_) if !self.options.planner && !is_nested => Strict(operand).into(),
            operand => operand,
        };
        match operand {
            Operand::Op(_) if (self.depth + 1).is_multiple_of(STACK_CHECK_INTERVAL) => {
                Deep(operand).into()
            }
            operand => operand,
        }
    }

    pub(super) fn exprs(&mut self, ids: &[ExprId]) -> Vec<Operand> {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    pub(super) fn condition(&mut self, id: ExprId) -> Condition {
        Condition(self.test(id), self.program.span(id))
    }

    pub(super) fn fail(&self, id: ExprId, error: Error) -> Operand {
        Fail(error.at(self.program.span(id))).into()
    }

    fn operator(&mut self, id: ExprId, is_tail: bool) -> Operand {
        let (expr, span) = (&self.program[id], self.program.span(id));
        match expr {
            _ if self.source == Some(id) => {
                self.note(|| "streamed".into());
                crate::eval::stream::Streamed.into()
            }
            Expr::Literal(value) => Operand::Constant(value.clone().into()),
            Expr::Sequence(parts) => self.sequence(parts),
            Expr::Var(var) => self.variable(id, *var),
            Expr::Global(global) => Global(global.index(), span).into(),
            Expr::ContextItem => {
                let read = Global(self.program.globals.len(), span);
                if self.is_series { Record(read).into() } else { read.into() }
            }
            Expr::AbsentFocus => {
                self.fail(id, error!(XPDY0002, "there is no context item within a function"))
            }
            Expr::Root(input) => navigate::Root(self.expr(*input), span).into(),
            Expr::Step(_) | Expr::Path { .. } | Expr::Set(..) => self.navigation(id),
            &Expr::SimpleMap { left, focus, right } => self.simple_map(left, focus, right),
            Expr::Filter { input, predicate } => self.filter_expr(*input, *predicate),
            Expr::Flwor { clauses, body } => self.flwor(id, clauses, *body, is_tail),
            &Expr::Quantified { every, var, input, test } => {
                self.quantified(every, var, input, test)
            }
            Expr::If { .. } | Expr::Switch { .. } | Expr::Typeswitch { .. } => {
                self.branch(id, is_tail)
            }
            Expr::Try { body, catches } => {
                let body = self.expr(*body);
                let catch = |catch: &xqc_core::Catch| Catch {
                    tests: catch.tests.clone(),
                    variables: catch
                        .variables
                        .iter()
                        .map(|&(field, var)| (field, self.scope.bind(var)))
                        .collect(),
                    body: self.expr(catch.body),
                };
                let catches = catches.iter().map(catch).collect();
                Try { body, catches, program: self.shared_program.clone() }.into()
            }
            Expr::And(..) | Expr::Or(..) => {
                let decisive = matches!(expr, Expr::Or(..));
                let operands = self
                    .logic_operands(id, decisive)
                    .into_iter()
                    .map(|id| self.condition(id))
                    .collect();
                Boolean(Logic { decisive, operands }).into()
            }
            &Expr::ValueCompare(op, left, right) => {
                ValueCompare(self.comparison(id, op, left, right)).into()
            }
            &Expr::GeneralCompare(op, left, right) => self.general_compare(id, op, left, right),
            &Expr::NodeCompare(op, left, right) => {
                NodeCompare { op, left: self.expr(left), right: self.expr(right), span }.into()
            }
            &Expr::Arithmetic(op, left, right) => {
                Arithmetic { op, left: self.expr(left), right: self.expr(right), span }.into()
            }
            &Expr::Unary { negate, operand } => {
                Unary { negate, operand: self.expr(operand), span }.into()
            }
            &Expr::Range(first, last) => {
                Range { first: self.expr(first), last: self.expr(last), is_ends_only: false, span }
                    .into()
            }
            Expr::InstanceOf(operand, ty) => {
                Boolean(InstanceOf(self.expr(*operand), ty.clone())).into()
            }
            Expr::Treat { operand, ty, .. } if self.proves(*operand, ty) => {
                self.note(|| format!("check for `{ty}` dropped"));
                self.expr(*operand)
            }
            Expr::Treat { operand, ty, variable } => {
                let variable = variable.map(|var| self.program[var].name);
                Treat { operand: self.expr(*operand), ty: ty.clone(), variable, span }.into()
            }
            &(Expr::Cast { operand, target, optional }
            | Expr::Castable { operand, target, optional }) => {
                let statics = self.program.static_context(id).clone();
                let cast = Cast {
                    operand: self.expr(operand),
                    target,
                    is_optional: optional,
                    statics,
                    span,
                };
                if matches!(expr, Expr::Cast { .. }) { cast.into() } else { Castable(cast).into() }
            }
            Expr::Call { callee, arguments } => self.call(id, *callee, arguments, is_tail),
            Expr::FunctionRef { .. }
            | Expr::Closure(_)
            | Expr::DynamicCall { .. }
            | Expr::PartialApply { .. }
            | Expr::FunctionLookup { .. } => self.function_item(id, is_tail),
            Expr::Map(entries) => self.map(entries),
            Expr::SquareArray(members) => container::SquareArray(self.exprs(members)).into(),
            Expr::CurlyArray(items) => container::CurlyArray(self.expr(*items)).into(),
            Expr::Lookup { input, key } => container::Lookup {
                input: self.expr(*input),
                key: key.map(|key| self.expr(key)),
                span,
            }
            .into(),
            Expr::Document(_)
            | Expr::Element(_)
            | Expr::Attribute { .. }
            | Expr::Text(_)
            | Expr::Comment(_)
            | Expr::ProcessingInstruction { .. }
            | Expr::Namespace { .. } => self.constructor(id),
            Expr::Unknown { what, .. } => self.fail(id, error!(XPST0017, "{what} cannot be run")),
            Expr::Invalid(_) => {
                self.fail(id, error!(XPST0003, "this expression has a static error"))
            }
        }
    }

    pub(super) fn sequence(&mut self, parts: &[ExprId]) -> Operand {
        let parts = self.exprs(parts);
        let mut items = SequenceBuilder::new();
        for part in &parts {
            let Operand::Constant(value) = part else { return Concat(parts).into() };
            items.append(value.clone());
        }
        Operand::Constant(items.finish())
    }

    fn map(&mut self, entries: &[(ExprId, ExprId)]) -> Operand {
        let literal = |&(key, _): &(ExprId, ExprId)| match &self.program[key] {
            Expr::Literal(key) if self.options.planner => Some((key.clone(), Sequence::empty())),
            _ => None,
        };
        let keys: Map = entries.iter().filter_map(literal).collect();
        if keys.len() == entries.len() {
            let values = entries.iter().map(|&(_, value)| self.expr(value));
            return container::FixedMap(keys.keys().cloned().zip(values).collect()).into();
        }
        let entry = |&(key, value): &(ExprId, ExprId)| {
            (self.expr(key), self.program.span(key), self.expr(value))
        };
        container::MapConstructor(entries.iter().map(entry).collect()).into()
    }

    pub(super) fn simple_map(
        &mut self,
        left: ExprId,
        focus: xqc_core::Focus,
        right: ExprId,
    ) -> Operand {
        let (input, is_many) = (self.expr(left), self.facts[left].shape.maybe_many);
        let split = if is_many { self.split(&self.reads(right)) } else { Split::Never };
        self.in_loop(is_many, |planner| {
            let focus = planner.bind_focus(focus);
            Loop(SimpleMap {
                input,
                focus,
                body: planner.expr(right),
                split,
                is_batched: planner.is_batched(right),
            })
            .into()
        })
    }

    pub(super) fn is_batched(&self, body: ExprId) -> bool {
        let shape = self.facts[body].shape;
        !shape.maybe_many
            && shape.only(super::shape::ATOMIC)
            && !self.reads(body).effects.has(Effects::OBSERVABLE)
    }

    /// How far the iterations of a loop with this body are independent.
    pub(super) fn split(&mut self, body: &Reads) -> Split {
        if !self.options.parallel
            || !body.is_costly
            || body.effects.has(Effects::OBSERVABLE | Effects::LOADS | Effects::STREAMS)
        {
            return Split::Never;
        }
        if self.scope.level == 0 {
            self.note(|| "parallel if long".into());
        }
        if body.effects.has(Effects::NEW_NODES) { Split::IfCopied } else { Split::Always }
    }

    fn branch(&mut self, id: ExprId, is_tail: bool) -> Operand {
        match &self.program[id] {
            &Expr::If { condition, then, otherwise } => {
                let condition = self.condition(condition);
                Branch(If {
                    condition,
                    then: self.expr_at(then, is_tail),
                    otherwise: self.expr_at(otherwise, is_tail),
                })
                .into()
            }
            Expr::Switch { operand, cases, default } => Branch(Switch {
                operand: self.expr(*operand),
                cases: cases
                    .iter()
                    .map(|case| (self.exprs(&case.values), self.expr_at(case.body, is_tail)))
                    .collect(),
                default: self.expr_at(*default, is_tail),
                statics: self.statics(id),
                span: self.program.span(id),
            })
            .into(),
            Expr::Typeswitch { operand, cases, default } => {
                let operand = self.expr(*operand);
                let mut case = |case: &xqc_core::TypeCase| TypeCase {
                    types: case.types.clone(),
                    node_tests: case.types.iter().filter_map(node_test).collect(),
                    variable: self
                        .scope
                        .bind_optional(case.var.filter(|&var| self.facts[var].reads > 0)),
                    body: self.expr_at(case.body, is_tail),
                };
                Branch(Typeswitch {
                    operand,
                    cases: cases.iter().map(&mut case).collect(),
                    default: case(default),
                })
                .into()
            }
            _ => unreachable!("the expression is a conditional"),
        }
    }

    /// The operands of a chain of `or`, or else of `and`, in order.
    pub(super) fn logic_operands(&self, id: ExprId, is_or: bool) -> Vec<ExprId> {
        let (mut pending, mut operands) = (vec![id], Vec::new());
        while let Some(id) = pending.pop() {
            match (&self.program[id], is_or) {
                (&Expr::Or(left, right), true) | (&Expr::And(left, right), false) => {
                    pending.extend([right, left])
                }
                _ => operands.push(id),
            }
        }
        operands
    }

    fn comparison(&mut self, id: ExprId, op: CompareOp, left: ExprId, right: ExprId) -> Comparison {
        Comparison {
            op,
            left: self.expr(left),
            right: self.expr(right),
            statics: self.statics(id),
            span: self.program.span(id),
        }
    }

    /// `$x = S` → a lookup of `$x` in an index of S, if S is long and the same each time.
    fn general_compare(
        &mut self,
        id: ExprId,
        op: CompareOp,
        left: ExprId,
        right: ExprId,
    ) -> Operand {
        // X < (A to B) → X < (A, B), if the range is not empty.
        if let (true, &Expr::Range(first, last)) = (op.is_ordering(), &self.program[right]) {
            let (left, span) = (self.expr(left), self.program.span(id));
            let right =
                Range { first: self.expr(first), last: self.expr(last), is_ends_only: true, span }
                    .into();
            let comparison = Comparison { op, left, right, statics: self.statics(id), span };
            return GeneralCompare { comparison, is_planned: false, memo: None }.into();
        }
        let is_set = |side: ExprId| {
            self.options.planner
                && op != CompareOp::Ne
                && self.facts[side].shape.maybe_many
                && self.scope.is_invariant(&self.reads(side))
        };
        let (is_left, is_right) = (is_set(left), is_set(right));
        let comparison = match is_left && !is_right && self.reads(right).effects.is_skippable() {
            true => self.comparison(id, op.swapped(), right, left),
            false => self.comparison(id, op, left, right),
        };
        let memo = (is_left || is_right).then(|| {
            self.note(|| "invariant side indexed".into());
            self.memo_key(&Reads::default())
        });
        GeneralCompare { comparison, is_planned: self.options.planner, memo }.into()
    }
}

/// The test that one node must pass to have a type, unless none does.
fn node_test(ty: &SequenceType) -> Option<Matcher> {
    match ty.item {
        _ if !ty.occurrence.allows(1) => None,
        ItemType::Item => Some(Matcher::of(NodeTest::Any)),
        ItemType::Node(test) => Some(Matcher::of(test)),
        _ => None,
    }
}
