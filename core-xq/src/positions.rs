//! Whether a predicate can depend on the position of an item, by its form alone.

use xqc_xdm::AtomicType;

use crate::{Builtin, Callee, Expr, ExprId, ItemType, Predicate, Program};

impl Program {
    /// `false` proves that the predicate says the same of an item wherever it stands.
    pub fn is_positional(&self, predicate: &Predicate) -> bool {
        predicate.focus.variables().count() > 1 || !self.is_never_numeric(predicate.test)
    }

    pub fn is_never_numeric(&self, mut expr: ExprId) -> bool {
        let is_test = |item: &ItemType| {
            matches!(item, ItemType::Atomic(AtomicType::Boolean | AtomicType::String))
        };
        loop {
            expr = match &self[expr] {
                Expr::Path { right, .. } | Expr::SimpleMap { right, .. } => *right,
                Expr::Filter { input, .. } => *input,
                Expr::Call { callee: Callee::Builtin(builtin), arguments } => {
                    return *builtin != Builtin::Error
                        && is_test(&builtin.result_type(arguments.len()).item);
                }
                Expr::Call { callee: Callee::User(function), .. } => {
                    return self[*function].result.as_ref().is_some_and(|ty| is_test(&ty.item));
                }
                Expr::Step(_)
                | Expr::Set(..)
                | Expr::And(..)
                | Expr::Or(..)
                | Expr::ValueCompare(..)
                | Expr::GeneralCompare(..)
                | Expr::NodeCompare(..)
                | Expr::Quantified { .. }
                | Expr::InstanceOf(..)
                | Expr::Castable { .. } => return true,
                _ => return false,
            };
        }
    }
}
