//! Expressions: the dispatch, operators and the forms that branch.

use xqc_frontend::ast::{self, Comparison, ExprKind as Kind, Operator};
use xqc_xdm::{ArithmeticOp, Atomic, CompareOp, Decimal, ErrorCode, QName, ns};

use super::Normalizer;
use crate::*;

const ERROR_FIELDS: [(&str, ErrorField); 7] = [
    ("code", ErrorField::Code),
    ("description", ErrorField::Description),
    ("value", ErrorField::Value),
    ("module", ErrorField::Module),
    ("line-number", ErrorField::LineNumber),
    ("column-number", ErrorField::ColumnNumber),
    ("additional", ErrorField::Additional),
];

pub(super) fn literal(literal: &ast::Literal) -> Atomic {
    let decimal = |digits| Decimal::parse(digits).unwrap_or(Decimal::ZERO);
    match literal {
        ast::Literal::String(text) => Atomic::string(text.as_str()),
        ast::Literal::Integer(digits) => Atomic::integer(decimal(digits)),
        ast::Literal::Decimal(digits) => Atomic::Decimal(decimal(digits)),
        ast::Literal::Double(digits) => Atomic::Double(digits.parse().unwrap_or(f64::NAN)),
    }
}

fn compare_op(comparison: Comparison) -> CompareOp {
    match comparison {
        Comparison::Eq => CompareOp::Eq,
        Comparison::Ne => CompareOp::Ne,
        Comparison::Lt => CompareOp::Lt,
        Comparison::Le => CompareOp::Le,
        Comparison::Gt => CompareOp::Gt,
        Comparison::Ge => CompareOp::Ge,
    }
}

impl Normalizer<'_> {
    pub(super) fn expr(&mut self, tree: &ast::Expr) -> ExprId {
        xqc_frontend::descend(|| match &*tree.kind {
            Kind::Group(inner) => self.expr(inner),
            Kind::Path(steps) => self.path(steps),
            Kind::Quantified { every, bindings, test } => {
                self.quantified(*every, bindings, test, tree.span)
            }
            Kind::DirectElement(element) => self.direct_element(element, false, tree.span),
            Kind::Pragmas(names, body) => {
                names.iter().for_each(|name| _ = self.resolve(name, ns::NONE));
                body.as_ref().map(|body| self.expr(body)).unwrap_or_else(|| {
                    let message = "xqc knows no pragma, so the braces need an expression";
                    self.error(ErrorCode::XQST0079, tree.span, message);
                    self.add(Expr::Invalid(Vec::new()), tree.span)
                })
            }
            kind => {
                let expr = self.kind(kind, tree.span);
                self.add(expr, tree.span)
            }
        })
    }

    pub(super) fn exprs(&mut self, trees: &[ast::Expr]) -> Vec<ExprId> {
        trees.iter().map(|tree| self.expr(tree)).collect()
    }

    fn kind(&mut self, kind: &Kind, span: ast::Span) -> Expr {
        match kind {
            Kind::Literal(value) => Expr::Literal(literal(value)),
            Kind::Variable(name) => self.variable(name),
            Kind::ContextItem => self.context_item(),
            Kind::Sequence(items) => Expr::Sequence(self.exprs(items)),
            Kind::Root => Expr::Root(self.dot(span)),
            Kind::Step(step) => self.step(step, span),
            Kind::Filter(input, test) => Expr::Filter {
                input: self.expr(input),
                predicate: self.predicate(input.span, test),
            },
            Kind::Lookup { input, key } => Expr::Lookup {
                input: match input {
                    Some(input) => self.expr(input),
                    None => self.dot(span),
                },
                key: key.as_ref().map(|key| self.expr(key)),
            },
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right),
            Kind::Unary { negate, operand } => {
                Expr::Unary { negate: *negate, operand: self.expr(operand) }
            }
            Kind::InstanceOf(operand, ty) => match (self.expr(operand), self.sequence_type(ty)) {
                (operand, Some(ty)) => Expr::InstanceOf(operand, ty),
                (operand, None) => Expr::Invalid(vec![operand]),
            },
            Kind::Treat(operand, ty) => match (self.expr(operand), self.sequence_type(ty)) {
                (operand, Some(ty)) => Expr::Treat { operand, ty, variable: None },
                (operand, None) => Expr::Invalid(vec![operand]),
            },
            &Kind::Cast { ref operand, ref ty, optional, test_only } => {
                match (self.expr(operand), self.cast_target(ty)) {
                    (operand, Some(target)) if test_only => {
                        Expr::Castable { operand, target, optional }
                    }
                    (operand, Some(target)) => Expr::Cast { operand, target, optional },
                    (operand, None) => Expr::Invalid(vec![operand]),
                }
            }
            Kind::Flwor(clauses, body) => self.flwor(clauses, body),
            Kind::If { condition, then, otherwise } => Expr::If {
                condition: self.expr(condition),
                then: self.expr(then),
                otherwise: match otherwise {
                    Some(otherwise) => self.expr(otherwise),
                    None => self.omitted_else(span),
                },
            },
            Kind::Switch { operand, cases, default } => Expr::Switch {
                operand: self.expr(operand),
                cases: (cases.iter())
                    .map(|(values, body)| SwitchCase {
                        values: self.exprs(values),
                        body: self.expr(body),
                    })
                    .collect(),
                default: self.expr(default),
            },
            Kind::Typeswitch { operand, cases, default } => {
                self.typeswitch(operand, cases, default)
            }
            Kind::Try(body, catches) => Expr::Try {
                body: self.expr(body),
                catches: catches
                    .iter()
                    .map(|catch| self.scoped(|this| this.catch(catch)))
                    .collect(),
            },
            Kind::Call(name, arguments) => self.static_call(name, arguments, span),
            Kind::DynamicCall(function, arguments) => {
                let function = self.expr(function);
                self.dynamic_call(function, arguments)
            }
            Kind::FunctionRef { name, arity } => self.named_reference(name, arity, span),
            Kind::Function(keyword, function) => self.inline_function(function, *keyword, span),
            Kind::Map(entries) => Expr::Map(
                entries.iter().map(|(key, value)| (self.expr(key), self.expr(value))).collect(),
            ),
            Kind::SquareArray(members) => Expr::SquareArray(self.exprs(members)),
            Kind::CurlyArray(content) => Expr::CurlyArray(self.expr(content)),
            Kind::StringConstructor(parts) => self.string_constructor(parts, span),
            Kind::Document(content) => Expr::Document(self.expr(content)),
            Kind::Text(content) => Expr::Text(self.expr(content)),
            Kind::Comment(content) => Expr::Comment(self.expr(content)),
            Kind::Element(name, content) => self.computed_element(name, content),
            Kind::Attribute(name, content) => self.computed_attribute(name, content),
            Kind::Namespace(prefix, uri) => {
                Expr::Namespace { prefix: self.bare_name(prefix), uri: self.expr(uri) }
            }
            Kind::ProcessingInstruction(target, content) => Expr::ProcessingInstruction {
                target: self.bare_name(target),
                content: self.expr(content),
            },
            Kind::Validate(operand) => {
                self.error(ErrorCode::XQST0075, span, "`validate` is not supported").hint =
                    Some("to validate the input as it loads, pass `--schema`".into());
                Expr::Invalid(vec![self.expr(operand)])
            }
            Kind::Extension(extension, operands) => {
                let what = self.use_extension(*extension, span);
                Expr::Unknown { what, operands: self.exprs(operands) }
            }
            Kind::Copy { bindings, modify, result } => {
                self.scoped(|this| this.copy(bindings, modify, result, span))
            }
            Kind::Absent => Expr::Invalid(Vec::new()),
            Kind::Group(_)
            | Kind::Path(_)
            | Kind::Quantified { .. }
            | Kind::DirectElement(_)
            | Kind::Pragmas(..) => {
                unreachable!("`expr` handles the forms that are not one new expression")
            }
        }
    }

    fn binary(&mut self, operator: Operator, left: &ast::Expr, right: &ast::Expr) -> Expr {
        let mut both =
            |make: &dyn Fn(ExprId, ExprId) -> Expr| make(self.expr(left), self.expr(right));
        let arithmetic = |op| move |a, b| Expr::Arithmetic(op, a, b);
        match operator {
            Operator::Or => both(&Expr::Or),
            Operator::And => both(&Expr::And),
            Operator::Range => both(&Expr::Range),
            Operator::Value(op) => both(&|a, b| Expr::ValueCompare(compare_op(op), a, b)),
            Operator::General(op) => both(&|a, b| Expr::GeneralCompare(compare_op(op), a, b)),
            Operator::Is => both(&|a, b| Expr::NodeCompare(NodeOp::Is, a, b)),
            Operator::Precedes => both(&|a, b| Expr::NodeCompare(NodeOp::Precedes, a, b)),
            Operator::Follows => both(&|a, b| Expr::NodeCompare(NodeOp::Follows, a, b)),
            Operator::Add => both(&arithmetic(ArithmeticOp::Add)),
            Operator::Subtract => both(&arithmetic(ArithmeticOp::Subtract)),
            Operator::Multiply => both(&arithmetic(ArithmeticOp::Multiply)),
            Operator::Divide => both(&arithmetic(ArithmeticOp::Divide)),
            Operator::IntegerDivide => both(&arithmetic(ArithmeticOp::IntegerDivide)),
            Operator::Modulo => both(&arithmetic(ArithmeticOp::Modulo)),
            Operator::Union => both(&|a, b| Expr::Set(SetOp::Union, a, b)),
            Operator::Intersect => both(&|a, b| Expr::Set(SetOp::Intersect, a, b)),
            Operator::Except => both(&|a, b| Expr::Set(SetOp::Except, a, b)),
            Operator::SimpleMap => {
                let input = self.expr(left);
                let (focus, right) = self.focused(left.span, right);
                Expr::SimpleMap { left: input, focus, right }
            }
            Operator::Concat => {
                let (mut first, mut rest) = (left, vec![right]);
                while let Kind::Binary(Operator::Concat, left, right) = &*first.kind {
                    first = left;
                    rest.push(right);
                }
                let arguments =
                    [first].into_iter().chain(rest.into_iter().rev()).map(|e| self.expr(e));
                Expr::Call {
                    callee: Callee::Builtin(Builtin::Concat),
                    arguments: arguments.collect(),
                }
            }
        }
    }

    fn typeswitch(
        &mut self,
        operand: &ast::Expr,
        cases: &[ast::TypeCase],
        default: &ast::TypeCase,
    ) -> Expr {
        let operand = self.expr(operand);
        let mut all_known = true;
        let mut case = |tree: &ast::TypeCase| {
            let types: Vec<_> = tree.types.iter().filter_map(|ty| self.sequence_type(ty)).collect();
            all_known &= types.len() == tree.types.len();
            self.scoped(|this| TypeCase {
                types,
                var: tree.variable.as_ref().map(|name| this.bind(name)),
                body: this.expr(&tree.body),
                span: this.span(tree.span),
            })
        };
        let (cases, default): (Vec<_>, _) = (cases.iter().map(&mut case).collect(), case(default));
        if all_known {
            return Expr::Typeswitch { operand, cases, default };
        }
        // Nothing can be said about which case is taken, or about its variable.
        let mut operands = vec![operand];
        for TypeCase { var, body, span, .. } in cases.into_iter().chain([default]) {
            let span = ast::Span { start: span.start, end: span.end };
            operands.push(var.map_or(body, |var| self.with_opaque(var, body, span)));
        }
        Expr::Invalid(operands)
    }

    /// `body`, with `var` bound to a value that nothing is known about.
    fn with_opaque(&mut self, var: VarId, body: ExprId, span: ast::Span) -> ExprId {
        let value = self.add(Expr::Invalid(Vec::new()), span);
        self.add(Expr::Flwor { clauses: vec![Clause::Let { var, value }], body }, span)
    }

    fn catch(&mut self, tree: &ast::Catch) -> Catch {
        let mut tests: Vec<_> =
            tree.tests.iter().filter_map(|test| self.name_test(test, true)).collect();
        let place = ast::Span { end: tree.body.span.start, ..tree.body.span };
        let mut variables = Vec::from(ERROR_FIELDS.map(|(local, field)| {
            let name = QName::new("err", ns::ERR, local);
            let var = self.new_variable(Some(name), place);
            self.locals.push((name.name, var));
            (field, var)
        }));
        let report = tree.variable.as_ref().map(|name| (self.bind(name), name.span));
        let mut body = self.expr(&tree.body);
        if let Some((var, span)) = report {
            self.use_extension(ast::Extension::MarkLogic, span);
            tests.push(NameTest::Any);
            body = self.with_opaque(var, body, span);
        }
        variables.retain(|&(_, var)| self.program[var].uses > 0);
        Catch { tests, variables, body }
    }
}
