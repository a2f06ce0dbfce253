//! Paths and the focus (XQuery 3.1, section 3.3).

use xqc_frontend::ast::{self, KindTest};
use xqc_xdm::{Atomic, ErrorCode};

use super::{CurrentFocus, Normalizer};
use crate::*;

impl Normalizer<'_> {
    pub(super) fn path(&mut self, steps: &[ast::Expr]) -> ExprId {
        let (mut left, mut span) = (self.expr(&steps[0]), steps[0].span);
        for step in &steps[1..] {
            let (focus, right) = self.focused(span, step);
            span = span.to(step.span);
            left = self.add(Expr::Path { left, focus, right }, span);
        }
        left
    }

    pub(super) fn step(&mut self, step: &ast::Step, span: ast::Span) -> Expr {
        let written = Axis::ALL.into_iter().find(|axis| Some(axis.as_str()) == step.axis);
        let axis = written.unwrap_or(match step.test {
            ast::NodeTest::Kind(KindTest::Attribute { .. } | KindTest::SchemaAttribute(_)) => {
                Axis::Attribute
            }
            _ => Axis::Child,
        });
        let test = match &step.test {
            ast::NodeTest::Kind(KindTest::Namespace) if written.is_none() => {
                self.error(ErrorCode::XQST0134, span, "XQuery has no `namespace` axis");
                None
            }
            ast::NodeTest::Kind(test) => self.kind_test(test),
            ast::NodeTest::Name(test) if axis == Axis::Attribute => {
                self.name_test(test, false).map(|name| NodeTest::Attribute(name, None))
            }
            ast::NodeTest::Name(test) => {
                self.name_test(test, true).map(|name| NodeTest::Element(name, None))
            }
        };
        let bare = span.to(step.test_span);
        let predicates: Vec<_> =
            step.predicates.iter().map(|test| self.predicate(bare, test)).collect();
        match test {
            Some(test) => {
                let test_span = self.span(step.test_span);
                Expr::Step(Step { input: self.dot(bare), axis, test, test_span, predicates })
            }
            None => predicates.into_iter().fold(Expr::Invalid(Vec::new()), |input, predicate| {
                Expr::Filter { input: self.add(input, span), predicate }
            }),
        }
    }

    pub(super) fn predicate(&mut self, input: ast::Span, test: &ast::Expr) -> Predicate {
        let (focus, test) = self.focused(input, test);
        Predicate { focus, test }
    }

    /// Reads `tree` under a new focus, which ranges over the expression at `input`.
    pub(super) fn focused(&mut self, input: ast::Span, tree: &ast::Expr) -> (Focus, ExprId) {
        let fresh = Focus { item: self.new_variable(None, input), position: None, size: None };
        let outer = std::mem::replace(&mut self.focus, CurrentFocus::Bound(fresh));
        let expr = self.expr(tree);
        match std::mem::replace(&mut self.focus, outer) {
            CurrentFocus::Bound(focus) => (focus, expr),
            _ => (fresh, expr),
        }
    }

    pub(super) fn context_item(&self) -> Expr {
        match self.focus {
            CurrentFocus::Initial => Expr::ContextItem,
            CurrentFocus::Absent => Expr::AbsentFocus,
            CurrentFocus::Bound(focus) => Expr::Var(focus.item),
        }
    }

    pub(super) fn dot(&mut self, span: ast::Span) -> ExprId {
        self.add(self.context_item(), span)
    }

    /// `last()` if `size`, and otherwise `position()`.
    pub(super) fn focus_number(&mut self, size: bool, span: ast::Span) -> Expr {
        match self.focus {
            CurrentFocus::Absent => Expr::AbsentFocus,
            // `. ! 1`, which fails if there is no context item.
            CurrentFocus::Initial => Expr::SimpleMap {
                left: self.dot(span),
                focus: Focus { item: self.new_variable(None, span), position: None, size: None },
                right: self.add(Expr::Literal(Atomic::Integer(1)), span),
            },
            CurrentFocus::Bound(mut focus) => {
                let slot = if size { &mut focus.size } else { &mut focus.position };
                let var = *slot.get_or_insert_with(|| self.new_variable(None, span));
                self.focus = CurrentFocus::Bound(focus);
                Expr::Var(var)
            }
        }
    }
}
