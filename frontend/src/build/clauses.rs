//! Expressions made of clauses: FLWOR, switches and `try`.

use super::{Builder, Pair, Parts, span};
use crate::ast::*;
use crate::grammar::Rule;

impl<'a> Builder<'a> {
    pub(super) fn flwor(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let mut clauses = Vec::new();
        loop {
            let pair = parts.required();
            if parts.peek().is_none() {
                return ExprKind::Flwor(clauses, self.expr(pair));
            }
            self.clause(pair, &mut clauses);
        }
    }

    fn clause(&mut self, pair: Pair<'a>, clauses: &mut Vec<Clause>) {
        let rule = pair.as_rule();
        let parts = &mut Parts::of(pair);
        let clause = match rule {
            Rule::for_binding => {
                let variable = self.variable(parts.required());
                let allowing_empty = parts.has(Rule::allowing_empty);
                let position = self.marked_variable(Rule::position, parts);
                let score = self.marked_variable(Rule::score, parts);
                let input = self.next_expr(parts);
                clauses.push(Clause::For { variable, allowing_empty, position, input });
                return clauses.extend(score.map(|name| score_clause(name, Vec::new())));
            }
            Rule::let_binding => match self.marked_variable(Rule::score, parts) {
                Some(name) => score_clause(name, self.exprs(parts)),
                None => Clause::Let(self.variable(parts.required()), self.next_expr(parts)),
            },
            Rule::window => Clause::Window(Box::new(self.window(parts))),
            Rule::where_clause => Clause::Where(self.next_expr(parts)),
            Rule::group_by => Clause::GroupBy(parts.map(|pair| self.grouping(pair)).collect()),
            Rule::order_by => Clause::OrderBy(parts.map(|pair| self.ordering(pair)).collect()),
            _ => Clause::Count(self.variable_name(parts.required())),
        };
        clauses.push(clause);
    }

    pub(super) fn variable(&mut self, pair: Pair<'a>) -> Variable {
        let mut parts = Parts::of(pair);
        let name = self.variable_name(parts.required());
        Variable { name, ty: parts.next().map(|ty| self.sequence_type(ty)) }
    }

    pub(super) fn bindings(&mut self, rule: Rule, parts: &mut Parts<'a>) -> Vec<(Variable, Expr)> {
        let binding = |pair| {
            let mut parts = Parts::of(pair);
            (self.variable(parts.required()), self.next_expr(&mut parts))
        };
        parts.all(rule).map(binding).collect()
    }

    fn optional_variable(&mut self, parts: &mut Parts<'a>) -> Option<Name> {
        parts.accept(Rule::variable).map(|pair| self.variable_name(pair))
    }

    /// A variable after a keyword, such as `at $i`.
    fn marked_variable(&mut self, rule: Rule, parts: &mut Parts<'a>) -> Option<Name> {
        self.optional_variable(&mut Parts::of(parts.accept(rule)?))
    }

    fn window(&mut self, parts: &mut Parts<'a>) -> Window {
        let kind = parts.required();
        let sliding = kind.as_str() == "sliding";
        self.choice(parts, &["window"]);
        let (variable, input) = (self.variable(parts.required()), self.next_expr(parts));
        let start = self.window_condition(parts.required());
        let end = parts.next().map(|pair| self.window_condition(pair));
        if sliding && end.is_none() {
            let place = Span { start: start.when.span.end, end: start.when.span.end };
            self.error(place, "a sliding window needs an `end` condition");
        }
        Window { sliding, variable, input, start, end }
    }

    fn window_condition(&mut self, pair: Pair<'a>) -> WindowCondition {
        let parts = &mut Parts::of(pair);
        let only = parts.has(Rule::only);
        let current = self.optional_variable(parts);
        let [position, previous, next] =
            [Rule::position, Rule::previous, Rule::next].map(|r| self.marked_variable(r, parts));
        let variables = [current, position, previous, next];
        WindowCondition { only, variables, when: self.next_expr(parts) }
    }

    fn grouping(&mut self, pair: Pair<'a>) -> Grouping {
        let parts = &mut Parts::of(pair);
        let variable = self.variable(parts.required());
        let has_value = parts.peek().is_some_and(|rule| rule != Rule::string);
        if let Some(ty) = variable.ty.as_ref().filter(|_| !has_value) {
            self.error(ty.span, "a grouping variable with a type needs `:=` and a value");
        }
        let value = has_value.then(|| self.next_expr(parts));
        Grouping { variable, value, collation: parts.next().map(|uri| self.string(uri)) }
    }

    fn ordering(&mut self, pair: Pair<'a>) -> Ordering {
        let parts = &mut Parts::of(pair);
        Ordering {
            key: self.next_expr(parts),
            descending: parts.has(Rule::descending),
            empty_greatest: (parts.peek() == Some(Rule::bare_word))
                .then(|| self.choice(parts, &["greatest", "least"]) == "greatest"),
            collation: parts.next().map(|uri| self.string(uri)),
        }
    }

    pub(super) fn switch(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let operand = self.next_expr(parts);
        let case = |pair| {
            let mut values = self.exprs(Parts::of(pair));
            values.pop().map(|body| (values, body))
        };
        let cases = parts.all(Rule::switch_case).filter_map(case).collect();
        ExprKind::Switch { operand, cases, default: self.next_expr(parts) }
    }

    pub(super) fn typeswitch(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let operand = self.next_expr(parts);
        let cases = parts.all(Rule::type_case).map(|pair| self.type_case(pair)).collect();
        ExprKind::Typeswitch { operand, cases, default: self.type_case(parts.required()) }
    }

    fn type_case(&mut self, pair: Pair<'a>) -> TypeCase {
        let start = span(&pair).start;
        let length = if pair.as_str().starts_with("default") { "default".len() } else { 0 };
        let keyword = Span { start, end: start + length as u32 };
        let parts = &mut Parts::of(pair);
        let variable = self.optional_variable(parts);
        let types: Vec<_> = parts.all(Rule::sequence_type).map(|t| self.sequence_type(t)).collect();
        let span = types.last().map_or(keyword, |last| keyword.to(last.span));
        TypeCase { variable, types, body: self.next_expr(parts), span }
    }

    pub(super) fn try_catch(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let body = self.next_expr(parts);
        let catch = |pair| {
            let parts = &mut Parts::of(pair);
            let variable = self.optional_variable(parts);
            let mut tests = Vec::new();
            while matches!(parts.peek(), Some(Rule::wildcard | Rule::bare_name)) {
                tests.push(self.name_test(parts.required()));
            }
            Catch { tests, variable, body: self.next_expr(parts) }
        };
        ExprKind::Try(body, parts.map(catch).collect())
    }
}

fn score_clause(name: Name, operands: Vec<Expr>) -> Clause {
    let value = Expr::new(ExprKind::Extension(Extension::FullText, operands), name.span);
    Clause::Let(Variable { name, ty: None }, value)
}
