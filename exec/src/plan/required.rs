//! The comparisons that must hold for a test to pass, however deep in the test they lie.

use xqc_core::{Builtin, Callee, Expr, ExprId, VarId};
use xqc_xdm::CompareOp;

use super::Planner;

#[derive(Clone, Copy)]
pub struct Required {
    pub comparison: ExprId,
    pub op: CompareOp,
    pub left: ExprId,
    pub right: ExprId,
    pub via: Option<Via>,
    /// Whether the test passes wherever the comparison holds.
    pub is_exact: bool,
}

/// `A[K = P]` and `some $a in A satisfies K = P` → `(A ! K) = P`.
#[derive(Clone, Copy)]
pub struct Via {
    pub input: ExprId,
    /// The path whose last step, without its predicates, leads from `input` to the items.
    pub path: Option<ExprId>,
    pub item: VarId,
}

impl Planner<'_> {
    /// What holds where `test` is true or, if `is_negated`, false. The test's size bounds the recursion.
    pub(super) fn required(&self, test: ExprId, is_negated: bool) -> Vec<Required> {
        match &self.program[test] {
            &(Expr::ValueCompare(op, left, right) | Expr::GeneralCompare(op, left, right)) => {
                let are_single = self.facts[left].shape.atomized().is_one()
                    && self.facts[right].shape.atomized().is_one();
                let whole =
                    |op| Required { comparison: test, op, left, right, via: None, is_exact: true };
                if is_negated {
                    let is_equality = op == CompareOp::Ne && are_single;
                    return is_equality.then(|| whole(CompareOp::Eq)).into_iter().collect();
                }
                // No comparison holds of an empty operand.
                let sides =
                    [left, right].into_iter().flat_map(|side| self.required_by_path(side, false));
                (op != CompareOp::Ne).then(|| whole(op)).into_iter().chain(sides).collect()
            }
            Expr::Call { callee: Callee::Builtin(builtin), arguments } => match builtin {
                Builtin::Boolean => self.required(arguments[0], is_negated),
                Builtin::Not => self.required(arguments[0], !is_negated),
                Builtin::Exists if !is_negated => self.required_by_path(arguments[0], true),
                Builtin::Empty if is_negated => self.required_by_path(arguments[0], true),
                _ => Vec::new(),
            },
            _ if is_negated => Vec::new(),
            &Expr::Quantified { every: false, var, input, test } => {
                let via = Via { input, path: None, item: var };
                let mut all = self.required_by_path(input, false);
                all.extend(self.required_of_item(test, via, true));
                all
            }
            _ => self.required_by_path(test, true),
        }
    }

    /// What holds where a path leads to a node. `is_whole` says that the test asks no more than that.
    fn required_by_path(&self, path: ExprId, is_whole: bool) -> Vec<Required> {
        let Some(last) = self.last_step(path) else { return Vec::new() };
        let mut all = self.required_by_path(last.input, false);
        let is_whole = is_whole && last.step.predicates.len() == 1;
        for predicate in last.step.predicates.iter().filter(|p| p.focus.variables().count() == 1) {
            let via = Via { input: last.input, path: Some(path), item: predicate.focus.item };
            all.extend(self.required_of_item(predicate.test, via, is_whole));
        }
        all
    }

    /// What holds where `test` is true of some item of `via`.
    fn required_of_item(&self, test: ExprId, via: Via, is_whole: bool) -> Vec<Required> {
        let conjuncts = self.logic_operands(test, false);
        let is_exact = is_whole && conjuncts.len() == 1;
        let required = |comparison| match self.program[comparison] {
            Expr::GeneralCompare(op, left, right) if op != CompareOp::Ne => {
                Some(Required { comparison, op, left, right, via: Some(via), is_exact })
            }
            _ => None,
        };
        conjuncts.into_iter().filter_map(required).collect()
    }
}
