//! Finds the formula that a core expression tests, where it is pure navigation.
//!
//! Such an expression raises no error on a node, so it may be evaluated at any time.

use xqc_core::{
    Builtin, Callee, Expr, ExprId, ItemType, Occurrence, Predicate, Program, SetOp, Step, VarId,
};

use super::Formula;

/// The most expressions that one formula may cover. It bounds every recursion over formulas.
const MAX_EXPRESSIONS: usize = 96;

/// What the predicate asks of a node, or `None` if it is not purely navigational.
pub fn formula_of(program: &Program, predicate: &Predicate) -> Option<Formula> {
    formula_of_test(program, predicate.test, predicate.focus.item)
}

/// The effective boolean value of `test` as a formula on `var`, which must hold exactly one node.
pub fn formula_of_test(program: &Program, test: ExprId, var: VarId) -> Option<Formula> {
    Recognizer { program, budget: MAX_EXPRESSIONS }.boolean(test, var)
}

/// A step's test and leading navigational predicates as one formula, and the other predicates.
pub fn split_step<'a>(program: &Program, step: &'a Step) -> (Formula, &'a [Predicate]) {
    let mut recognizer = Recognizer { program, budget: MAX_EXPRESSIONS };
    let mut formula = Formula::test(step.test);
    for (index, predicate) in step.predicates.iter().enumerate() {
        match recognizer.boolean(predicate.test, predicate.focus.item) {
            Some(next) => formula = formula.and(next),
            None => return (formula, &step.predicates[index..]),
        }
    }
    (formula, &[])
}

struct Recognizer<'a> {
    program: &'a Program,
    budget: usize,
}

impl Recognizer<'_> {
    fn spend(&mut self, amount: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(amount)?;
        Some(())
    }

    fn is_var(&self, expr: ExprId, var: VarId) -> bool {
        matches!(self.program[expr], Expr::Var(read) if read == var)
    }

    fn boolean(&mut self, expr: ExprId, var: VarId) -> Option<Formula> {
        self.spend(1)?;
        Some(match &self.program[expr] {
            Expr::And(left, right) => self.boolean(*left, var)?.and(self.boolean(*right, var)?),
            Expr::Or(left, right) => self.boolean(*left, var)?.or(self.boolean(*right, var)?),
            Expr::Call { callee: Callee::Builtin(function), arguments } => {
                match (function, arguments.as_slice()) {
                    (Builtin::Not, &[operand]) => self.boolean(operand, var)?.negate(),
                    (Builtin::Boolean, &[operand]) => self.boolean(operand, var)?,
                    (Builtin::Exists, &[path]) => self.reaches(path, var, Formula::True)?,
                    (Builtin::Empty, &[path]) => self.reaches(path, var, Formula::True)?.negate(),
                    _ => return None,
                }
            }
            Expr::InstanceOf(operand, ty) if self.is_var(*operand, var) => match ty.item {
                ItemType::Node(test) if ty.occurrence != Occurrence::Zero => Formula::test(test),
                _ => return None,
            },
            _ => self.reaches(expr, var, Formula::True)?,
        })
    }

    /// "`path` leads from `var` to a node that satisfies `goal`". A step's predicates apply inside
    /// its axis.
    fn reaches(&mut self, path: ExprId, var: VarId, goal: Formula) -> Option<Formula> {
        self.spend(1)?;
        match &self.program[path] {
            Expr::Var(read) => (*read == var).then_some(goal),
            Expr::Step(step) if self.is_var(step.input, var) => {
                let mut formula = Formula::test(step.test);
                for predicate in &step.predicates {
                    formula = formula.and(self.boolean(predicate.test, predicate.focus.item)?);
                }
                Some(Formula::exists(step.axis, formula.and(goal)))
            }
            Expr::Path { left, focus, right } => {
                let goal = self.reaches(*right, focus.item, goal)?;
                self.reaches(*left, var, goal)
            }
            Expr::Filter { input, predicate } => {
                let test = self.boolean(predicate.test, predicate.focus.item)?;
                self.reaches(*input, var, test.and(goal))
            }
            Expr::Set(SetOp::Union, left, right) => {
                self.spend(goal.size())?;
                let left = self.reaches(*left, var, goal.clone())?;
                Some(left.or(self.reaches(*right, var, goal)?))
            }
            _ => None,
        }
    }
}
