//! Paths, and what can follow a primary expression: predicates, arguments and lookups.

use super::{Builder, Pair, Parts, raw_span, span, verbatim};
use crate::ast::{Expr, ExprKind, Extension, KindTest, NodeTest, Qualifier, Span, Step};
use crate::grammar::Rule;

const AXES: [&str; 12] = [
    "child",
    "descendant",
    "attribute",
    "self",
    "descendant-or-self",
    "following-sibling",
    "following",
    "parent",
    "ancestor",
    "preceding-sibling",
    "preceding",
    "ancestor-or-self",
];

/// Node tests that read like calls.
const MARKLOGIC_KINDS: [&str; 6] =
    ["object-node", "array-node", "number-node", "boolean-node", "null-node", "binary"];

fn any_node(axis: &'static str, test_span: Span) -> Step {
    let test = NodeTest::Kind(KindTest::Any);
    Step { axis: Some(axis), test, test_span, predicates: Vec::new() }
}

impl<'a> Builder<'a> {
    pub(super) fn path(&mut self, pair: Pair<'a>) -> Expr {
        let mut steps = Vec::new();
        for part in Parts::of(pair) {
            if part.as_rule() != Rule::descendants {
                steps.push(self.expr(part));
                continue;
            }
            let span = raw_span(&part);
            if steps.is_empty() {
                steps.push(Expr::new(ExprKind::Root, span));
            }
            steps.push(Expr::new(ExprKind::Step(any_node("descendant-or-self", span)), span));
        }
        match steps.as_slice() {
            [first, .., last] => {
                let span = first.span.to(last.span);
                Expr::new(ExprKind::Path(steps), span)
            }
            _ => steps.remove(0),
        }
    }

    pub(super) fn step(&mut self, parts: &mut Parts<'a>) -> Step {
        let axis = match parts.accept(Rule::axis) {
            Some(axis) => self.axis(axis),
            None => parts.has(Rule::attribute_axis).then_some("attribute"),
        };
        let pair = parts.required();
        let test_span = span(&pair);
        let predicates = self.exprs(parts.map(|predicate| Parts::of(predicate).required()));
        let test = match pair.as_rule() {
            Rule::parent => return Step { predicates, ..any_node("parent", test_span) },
            Rule::kind_test => NodeTest::Kind(self.kind_test(pair)),
            _ => NodeTest::Name(self.name_test(pair)),
        };
        Step { axis, test, test_span, predicates }
    }

    fn axis(&mut self, pair: Pair<'a>) -> Option<&'static str> {
        let name = pair.as_str();
        let axis = AXES.into_iter().find(|axis| *axis == name);
        if axis.is_none() {
            let error = self.error(raw_span(&pair), format!("XQuery has no `{name}` axis"));
            match name {
                "namespace" => error.hint("use `in-scope-prefixes` and `namespace-uri-for-prefix`"),
                _ => error.suggest(name, &AXES),
            }
        }
        axis
    }

    pub(super) fn postfix(&mut self, pair: Pair<'a>) -> Expr {
        let mut parts = Parts::of(pair);
        let primary = self.next_expr(&mut parts);
        parts.fold(primary, |input, part| {
            let span = input.span.to(span(&part));
            let kind = match part.as_rule() {
                Rule::predicate => ExprKind::Filter(input, self.next_expr(&mut Parts::of(part))),
                Rule::arguments => ExprKind::DynamicCall(input, self.arguments(part)),
                _ => {
                    let key = self.lookup_key(&mut Parts::of(part));
                    ExprKind::Lookup { input: Some(input), key }
                }
            };
            Expr::new(kind, span)
        })
    }

    pub(super) fn lookup_key(&mut self, parts: &mut Parts<'a>) -> Option<Expr> {
        let key = parts.required();
        match key.as_rule() {
            Rule::any => None,
            Rule::bare_word => Some(verbatim(Some(key), Span::default())),
            _ => Some(self.expr(key)),
        }
    }

    pub(super) fn arguments(&mut self, pair: Pair<'a>) -> Vec<Option<Expr>> {
        let argument =
            |part: Pair<'a>| (part.as_rule() != Rule::placeholder).then(|| self.expr(part));
        Parts::of(pair).map(argument).collect()
    }

    /// A static call or a reference to a function.
    pub(super) fn named(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let name = self.name(parts.required());
        if self.marklogic
            && name.qualifier == Qualifier::None
            && MARKLOGIC_KINDS.contains(&&*name.local)
        {
            return ExprKind::Extension(Extension::MarkLogic, Vec::new());
        }
        match parts.next() {
            Some(part) if part.as_rule() == Rule::arguments => {
                ExprKind::Call(name, self.arguments(part))
            }
            Some(arity) => ExprKind::FunctionRef { name, arity: arity.as_str().into() },
            None => ExprKind::Absent,
        }
    }
}
