//! FLWOR and quantified expressions (XQuery 3.1, sections 3.12 and 3.16).

use xqc_frontend::ast;
use xqc_xdm::ErrorCode::*;
use xqc_xdm::ns;

use super::Normalizer;
use crate::*;

impl Normalizer<'_> {
    pub(super) fn flwor(&mut self, trees: &[ast::Clause], body: &ast::Expr) -> Expr {
        let (depth, mut clauses) = (self.locals.len(), Vec::new());
        trees.iter().for_each(|tree| self.clause(tree, depth, &mut clauses));
        let body = self.expr(body);
        self.locals.truncate(depth);
        // From the last grouping back, since regrouping a variable is a use of the one before.
        for clause in clauses.iter_mut().rev() {
            if let Clause::GroupBy { regrouped, .. } = clause {
                let variables = &mut self.program.variables;
                regrouped.retain(|(_, after)| variables[after.index()].uses > 0);
                regrouped.iter().for_each(|(before, _)| variables[before.index()].uses += 1);
            }
        }
        Expr::Flwor { clauses, body }
    }

    /// The FLWOR's own variables are those in scope from `depth` on.
    fn clause(&mut self, tree: &ast::Clause, depth: usize, clauses: &mut Vec<Clause>) {
        let clause = match tree {
            &ast::Clause::For { ref variable, allowing_empty, ref position, ref input } => {
                let own = self.locals.len();
                let (var, input) = self.range_binding(variable, input, allowing_empty);
                let position = position.as_ref().map(|name| {
                    let position = self.bind(name);
                    if self.is_rebound(own, position) {
                        self.error(XQST0089, name.span, "the position needs a name of its own");
                    }
                    position
                });
                Clause::For { var, position, allowing_empty, input }
            }
            ast::Clause::Let(variable, value) => {
                let id = self.expr(value);
                self.let_clause(variable, id, value.span)
            }
            ast::Clause::Window(window) => return self.window(window, clauses),
            ast::Clause::Where(test) => Clause::Where(self.expr(test)),
            ast::Clause::GroupBy(groupings) => self.group_by(groupings, depth, clauses),
            ast::Clause::OrderBy(keys) => {
                Clause::OrderBy(keys.iter().map(|key| self.order_key(key)).collect())
            }
            ast::Clause::Count(name) => Clause::Count(self.bind(name)),
        };
        clauses.push(clause);
    }

    pub(super) fn let_clause(
        &mut self,
        variable: &ast::Variable,
        value: ExprId,
        span: ast::Span,
    ) -> Clause {
        let ty = variable.ty.as_ref().and_then(|ty| self.sequence_type(ty));
        let var = self.bind(&variable.name);
        Clause::Let { var, value: self.declared_as(ty, var, value, span) }
    }

    fn declared_as(
        &mut self,
        ty: Option<SequenceType>,
        var: VarId,
        operand: ExprId,
        span: ast::Span,
    ) -> ExprId {
        ty.map_or(operand, |ty| self.add(Expr::Treat { operand, ty, variable: Some(var) }, span))
    }

    /// `$x as T in E` becomes `$x in E treat as T*`.
    fn range_binding(
        &mut self,
        variable: &ast::Variable,
        input: &ast::Expr,
        allowing_empty: bool,
    ) -> (VarId, ExprId) {
        let operand = self.expr(input);
        let each = variable.ty.as_ref().and_then(|ty| self.sequence_type(ty));
        let all = each.map(|SequenceType { item, occurrence }| match occurrence {
            Occurrence::Zero => SequenceType::EMPTY,
            _ if allowing_empty && !occurrence.allows_zero() => {
                SequenceType::new(item, Occurrence::OneOrMore)
            }
            _ => SequenceType::new(item, Occurrence::ZeroOrMore),
        });
        let var = self.bind(&variable.name);
        (var, self.declared_as(all, var, operand, input.span))
    }

    fn window(&mut self, tree: &ast::Window, clauses: &mut Vec<Clause>) {
        let (input, own) = (self.expr(&tree.input), self.locals.len());
        let start = self.window_condition(&tree.start, own);
        let end = tree.end.as_ref().map(|end| self.window_condition(end, own));
        let only_end = tree.end.as_ref().is_some_and(|end| end.only);
        let ast::Variable { name, ty } = &tree.variable;
        let ty = ty.as_ref().and_then(|ty| self.sequence_type(ty));
        let named = self.window_variable(name, own);
        let var = if ty.is_some() { self.new_variable(None, name.span) } else { named };
        clauses.push(Clause::Window(Box::new(Window {
            sliding: tree.sliding,
            var,
            input,
            start,
            end,
            only_end,
        })));
        if ty.is_some() {
            let window = self.add(Expr::Var(var), name.span);
            clauses.push(Clause::Let {
                var: named,
                value: self.declared_as(ty, named, window, name.span),
            });
        }
    }

    fn window_condition(&mut self, tree: &ast::WindowCondition, own: usize) -> WindowCondition {
        let [current, position, previous, next] = tree
            .variables
            .each_ref()
            .map(|name| name.as_ref().map(|name| self.window_variable(name, own)));
        WindowCondition { current, position, previous, next, when: self.expr(&tree.when) }
    }

    fn window_variable(&mut self, name: &ast::Name, own: usize) -> VarId {
        let var = self.bind(name);
        if self.is_rebound(own, var) {
            self.error(XQST0103, name.span, format!("this window binds `${}` twice", name.local));
        }
        var
    }

    fn group_by(
        &mut self,
        groupings: &[ast::Grouping],
        depth: usize,
        clauses: &mut Vec<Clause>,
    ) -> Clause {
        for ast::Grouping { variable, value, .. } in groupings {
            if let Some(value) = value {
                let mut id = self.expr(value);
                if variable.ty.is_some() {
                    id = self.call(Builtin::Data, vec![id], value.span);
                }
                clauses.push(self.let_clause(variable, id, value.span));
            }
        }
        let before = self.locals.split_off(depth);
        let mut keys = Vec::new();
        for ast::Grouping { variable: ast::Variable { name, .. }, collation, value } in groupings {
            let resolved = self.resolve(name, ns::NONE).map(|name| name.name);
            let key = match before.iter().rfind(|local| Some(local.0) == resolved) {
                Some(&(_, var)) => Expr::Var(var),
                None => {
                    if resolved.is_some() {
                        let message =
                            format!("`${}` is not bound by an earlier clause here", name.local);
                        self.error(XQST0094, name.span, message).hint =
                            Some("give the key a value: `group by $key := ...`".into());
                    }
                    Expr::Invalid(Vec::new())
                }
            };
            let key = self.add(key, value.as_ref().map_or(name.span, |value| value.span));
            let collation = collation.as_ref().map(|uri| self.collation(uri, XQST0076));
            keys.push(GroupKey { key, var: self.bind(name), collation });
        }
        let mut regrouped = Vec::new();
        for &(name, var) in before.iter().rev() {
            if self.locals[depth..].iter().all(|local| local.0 != name) {
                let after = VarId(self.program.variables.len() as u32);
                self.program.variables.push(Variable { uses: 0, ..self.program[var] });
                self.locals.push((name, after));
                regrouped.push((var, after));
            }
        }
        regrouped.reverse();
        Clause::GroupBy { keys, regrouped }
    }

    fn order_key(&mut self, tree: &ast::Ordering) -> OrderKey {
        OrderKey {
            key: self.expr(&tree.key),
            descending: tree.descending,
            empty_greatest: tree.empty_greatest.unwrap_or(self.scope().empty_greatest),
            collation: tree.collation.as_ref().map(|uri| self.collation(uri, XQST0076)),
        }
    }

    pub(super) fn quantified(
        &mut self,
        every: bool,
        bindings: &[(ast::Variable, ast::Expr)],
        test: &ast::Expr,
        span: ast::Span,
    ) -> ExprId {
        self.scoped(|this| {
            let bind = |(variable, input): &(_, _)| this.range_binding(variable, input, false);
            let bound: Vec<_> = bindings.iter().map(bind).collect();
            let test = this.expr(test);
            bound.into_iter().rfold(test, |test, (var, input)| {
                this.add(Expr::Quantified { every, var, input, test }, span)
            })
        })
    }
}
