//! Precedence (XQuery 3.1, appendix A.4), applied to a flat list of operands and operators.

use super::{Builder, Pair, Parts, span};
use crate::ast::{Comparison, Expr, ExprKind, Extension, Operator};
use crate::grammar::Rule;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Lowest,
    Choice,
    Otherwise,
    Or,
    And,
    Comparison,
    ContainsText,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
    InstanceOf,
    Treat,
    Castable,
    Cast,
    Transform,
    Arrow,
    Operand,
}

impl Level {
    /// Whether `a op b op c` is allowed.
    fn chains(self) -> bool {
        use Level::*;
        !matches!(self, Comparison | ContainsText | Range | InstanceOf | Treat | Castable | Cast)
    }
}

fn infix(text: &str) -> (Level, Operator) {
    let value = |comparison| (Level::Comparison, Operator::Value(comparison));
    let general = |comparison| (Level::Comparison, Operator::General(comparison));
    match text {
        "or" => (Level::Or, Operator::Or),
        "and" => (Level::And, Operator::And),
        "eq" => value(Comparison::Eq),
        "ne" => value(Comparison::Ne),
        "lt" => value(Comparison::Lt),
        "le" => value(Comparison::Le),
        "gt" => value(Comparison::Gt),
        "ge" => value(Comparison::Ge),
        "=" => general(Comparison::Eq),
        "!=" => general(Comparison::Ne),
        "<" => general(Comparison::Lt),
        "<=" => general(Comparison::Le),
        ">" => general(Comparison::Gt),
        ">=" => general(Comparison::Ge),
        "is" => (Level::Comparison, Operator::Is),
        "<<" => (Level::Comparison, Operator::Precedes),
        ">>" => (Level::Comparison, Operator::Follows),
        "||" => (Level::Concat, Operator::Concat),
        "to" => (Level::Range, Operator::Range),
        "+" => (Level::Additive, Operator::Add),
        "-" => (Level::Additive, Operator::Subtract),
        "*" => (Level::Multiplicative, Operator::Multiply),
        "div" => (Level::Multiplicative, Operator::Divide),
        "idiv" => (Level::Multiplicative, Operator::IntegerDivide),
        "mod" => (Level::Multiplicative, Operator::Modulo),
        "intersect" => (Level::Intersect, Operator::Intersect),
        "except" => (Level::Intersect, Operator::Except),
        _ => (Level::Union, Operator::Union),
    }
}

fn level(operator: &Pair<'_>) -> Level {
    match operator.as_rule() {
        Rule::contains_text => Level::ContainsText,
        Rule::instance_of => Level::InstanceOf,
        Rule::treat => Level::Treat,
        Rule::castable => Level::Castable,
        Rule::cast => Level::Cast,
        Rule::transform => Level::Transform,
        Rule::arrow => Level::Arrow,
        Rule::choice => Level::Choice,
        _ if matches!(operator.as_str(), "otherwise" | "?:") => Level::Otherwise,
        _ => infix(operator.as_str()).0,
    }
}

impl<'a> Builder<'a> {
    pub(super) fn operation(&mut self, pair: Pair<'a>) -> Expr {
        self.above(Level::Lowest, &mut Parts::of(pair))
    }

    /// An operand with the operators after it that bind tighter than `floor`.
    fn above(&mut self, floor: Level, parts: &mut Parts<'a>) -> Expr {
        let (mut left, mut last) = (self.operand(parts), Level::Operand);
        while let Some(level) = parts.next.as_ref().map(level).filter(|&level| level > floor) {
            let operator = parts.required();
            let (start, mut end) = (left.span, span(&operator));
            if (level > last && last != Level::Transform) || (level == last && !level.chains()) {
                let word = operator.as_str().split_whitespace().next().unwrap_or_default();
                self.error(end, format!("`{word}` cannot follow the operator before it"))
                    .hint("add parentheses to say which comes first");
            }
            let kind = if operator.as_rule() == Rule::infix {
                let right = self.above(level, parts);
                end = right.span;
                match level {
                    Level::Otherwise => {
                        ExprKind::Extension(Extension::BaseXOperator, vec![left, right])
                    }
                    _ => ExprKind::Binary(infix(operator.as_str()).1, left, right),
                }
            } else {
                self.suffix(left, operator)
            };
            (left, last) = (Expr::new(kind, start.to(end)), level);
        }
        left
    }

    fn operand(&mut self, parts: &mut Parts<'a>) -> Expr {
        let signs: Vec<_> = parts.all(Rule::sign).collect();
        let mut operand = self.next_expr(parts);
        while parts.has(Rule::bang) {
            let right = self.next_expr(parts);
            let span = operand.span.to(right.span);
            operand = Expr::new(ExprKind::Binary(Operator::SimpleMap, operand, right), span);
        }
        signs.iter().rfold(operand, |operand, sign| {
            let span = span(sign).to(operand.span);
            Expr::new(ExprKind::Unary { negate: sign.as_str() == "-", operand }, span)
        })
    }

    fn suffix(&mut self, operand: Expr, operator: Pair<'a>) -> ExprKind {
        let (rule, text, span) = (operator.as_rule(), operator.as_str(), span(&operator));
        let mut parts = Parts::of(operator);
        match rule {
            Rule::instance_of => {
                ExprKind::InstanceOf(operand, self.sequence_type(parts.required()))
            }
            Rule::treat => ExprKind::Treat(operand, self.sequence_type(parts.required())),
            Rule::cast | Rule::castable => ExprKind::Cast {
                operand,
                ty: self.name(parts.required()),
                optional: parts.has(Rule::optional),
                test_only: rule == Rule::castable,
            },
            Rule::arrow => {
                let function = parts.required();
                let mut arguments = self.arguments(parts.required());
                arguments.insert(0, Some(operand));
                match function.as_rule() {
                    Rule::bare_name => ExprKind::Call(self.name(function), arguments),
                    _ => ExprKind::DynamicCall(self.expr(function), arguments),
                }
            }
            Rule::transform => {
                // The block sees each item of the operand as its context item.
                let kind =
                    ExprKind::Binary(Operator::SimpleMap, operand, self.next_expr(&mut parts));
                let standard = text.starts_with("transform");
                let extension = if standard { Extension::Update } else { Extension::BaseXUpdate };
                ExprKind::Extension(extension, vec![Expr::new(kind, span)])
            }
            _ => {
                let mut operands = self.exprs(parts.filter(|part| part.as_rule() != Rule::pragma));
                operands.insert(0, operand);
                let is_choice = rule == Rule::choice;
                ExprKind::Extension(
                    if is_choice { Extension::BaseXOperator } else { Extension::FullText },
                    operands,
                )
            }
        }
    }
}
