//! What the call graph says: which functions to inline, and which can never return.

use xqc_core::{Callee, Clause, Expr, ExprId, Focus, FunctionId, Predicate, Program, Span};
use xqc_xdm::AtomicType;

use super::Planner;
use crate::Call;
use crate::eval::Operand;
use crate::eval::branch::{Branch, Let};
use crate::eval::call::{Convert, Inline};

/// The most expressions in an inlined function, with those that are inlined in it.
const MAX_INLINED_SIZE: u32 = 80;

impl Planner<'_> {
    /// A small function that makes no call that could be recursive.
    pub(super) fn is_inlinable(&self, function: FunctionId) -> bool {
        let (mut pending, mut size) = (vec![function], 0);
        while let Some(function) = pending.pop().filter(|_| self.options.planner) {
            let body = self.program[function].body;
            size += self.facts[body].size;
            if size > MAX_INLINED_SIZE {
                return false;
            }
            for id in self.program.descendants(body) {
                match self.program[id] {
                    Expr::Call { callee: Callee::User(callee), .. } => pending.push(callee),
                    Expr::DynamicCall { .. } => return false,
                    _ => {}
                }
            }
        }
        self.options.planner
    }

    /// `filter(A, function($x) { T })` → `A[T]`, with `$x` for the item, if that makes a join.
    pub(super) fn filter_call(&mut self, input: ExprId, function: ExprId) -> Option<Operand> {
        let Expr::Closure(id) = self.program[function] else { return None };
        let ([parameter], test) = (&self.program[id].parameters[..], self.program[id].body) else {
            return None;
        };
        let item = self.facts[input].shape.item();
        let is_plain = self.facts[test].shape.is_one()
            && self.facts[test].shape.only(AtomicType::Boolean.bit())
            && self.result_conversion(id).is_none()
            && parameter.ty.as_ref().is_none_or(|ty| item.proves(ty))
            && self.is_inlinable(id)
            && self.program.descendants(test).all(|part| self.program[part].closures().is_empty());
        let tests = is_plain.then(|| self.logic_operands(test, false))?;
        self.choose_join(&self.reads(input), parameter.var, &[], &tests, false)?;
        let focus = Focus { item: parameter.var, position: None, size: None };
        Some(self.filter_expr(input, Predicate { focus, test }))
    }

    pub(super) fn inline(&mut self, id: FunctionId, arguments: &[ExprId], span: Span) -> Operand {
        let function = &self.program[id];
        let levels: Vec<_> =
            arguments.iter().map(|&argument| self.scope.level_of(&self.reads(argument))).collect();
        let (operands, mut bindings) = (self.user_arguments(id, arguments), Vec::new());
        for ((parameter, operand), level) in function.parameters.iter().zip(operands).zip(levels) {
            match operand {
                Operand::Slot(slot) => self.scope.alias(parameter.var, slot, level),
                operand => bindings.push((self.scope.bind_at(parameter.var, level), operand)),
            }
        }
        self.note(|| "inlined".into());
        let mut body = self.expr(function.body);
        if let Some(conversion) = self.result_conversion(id) {
            body = Convert(body, conversion).into();
        }
        Branch(Inline { body: Let { bindings, body }, call: Call { function: id, span } }).into()
    }
}

/// By function, whether any chain of tail calls from it leads to something other than a call.
pub fn returning_functions(program: &Program) -> Vec<bool> {
    let mut returns = vec![false; program.functions.len()];
    let mut callers = vec![Vec::new(); returns.len()];
    let mut returning = Vec::new();
    for (caller, function) in program.functions.iter().enumerate() {
        let mut tails = vec![function.body];
        while let Some(id) = tails.pop() {
            match &program[id] {
                Expr::If { then, otherwise, .. } => tails.extend([then, otherwise]),
                Expr::Switch { cases, default, .. } => {
                    tails.extend(cases.iter().map(|case| case.body).chain([*default]))
                }
                Expr::Typeswitch { cases, default, .. } => {
                    tails.extend(cases.iter().chain([default]).map(|case| case.body))
                }
                Expr::Flwor { clauses, body }
                    if clauses.iter().all(|clause| matches!(clause, Clause::Let { .. })) =>
                {
                    tails.push(*body)
                }
                Expr::Call { callee: Callee::User(callee), .. } => {
                    callers[callee.index()].push(caller)
                }
                _ => returning.push(caller),
            }
        }
    }
    while let Some(function) = returning.pop() {
        returns[function] = true;
        returning.append(&mut callers[function]);
    }
    returns
}
