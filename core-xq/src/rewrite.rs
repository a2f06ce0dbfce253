//! Edits to a finished program. The caller keeps the guarantees of [`crate::Expr`].

use crate::expr::{Expr, ExprId, VarId};
use crate::program::{Node, Program, Variable};

impl Program {
    /// Puts `expr` in the place of `id`, and gives what was there.
    pub fn replace(&mut self, id: ExprId, expr: Expr) -> Expr {
        std::mem::replace(&mut self.nodes[id.index()].expr, expr)
    }

    /// Adds an expression with the span and static context of `like`.
    pub fn add_like(&mut self, like: ExprId, expr: Expr) -> ExprId {
        let Node { span, context, .. } = self.nodes[like.index()];
        self.nodes.push(Node { expr, span, context });
        ExprId(self.nodes.len() as u32 - 1)
    }

    /// Adds a variable with no name that one expression reads.
    pub fn add_variable_like(&mut self, like: ExprId) -> VarId {
        self.variables.push(Variable { name: None, span: self.span(like), uses: 1 });
        VarId(self.variables.len() as u32 - 1)
    }
}
