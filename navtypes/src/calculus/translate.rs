//! From the core to the calculus (Figure 8 of the core-calculus paper).

use xqc_core::{
    Builtin, Callee, Expr, ExprId, Focus, NodeName, Program, SequenceType, TypeCase, VarId,
};
use xqc_xdm::{Atomic, QName};

use super::places::Places;
use super::{Branch, Calculus, Handler, Operator, Pattern, Term, TermId, Variable, with_stack};

pub(super) struct Translator<'a> {
    pub program: &'a Program,
    pub calculus: Calculus,
}

impl Calculus {
    pub fn of(program: &Program) -> Calculus {
        let calculus = Calculus {
            translations: vec![None; program.expr_count()],
            definitions: vec![None; program.variables.len()],
            ..Calculus::default()
        };
        let mut translator = Translator { program, calculus };
        for id in program.function_ids() {
            let function = &program[id];
            let mut body = translator.translate(function.body);
            if function.result.as_ref().is_some_and(|ty| !ty.is_any()) {
                body = translator.apply(function.body, Operator::Return(id), [body]);
            }
            translator.calculus.functions.push(body);
        }
        for id in program.global_ids() {
            let declared = Variable::Global(id);
            let value =
                program[id].value.map(|it| translator.declared(it, declared, &program[id].ty));
            translator.calculus.globals.push(value);
        }
        if let Some(value) = program.context_item.value {
            let one = |item| SequenceType::new(item, xqc_core::Occurrence::One);
            let types = program.context_item.types.iter().map(|(item, _)| item.clone());
            let mut term = translator.translate(value);
            for ty in types.chain([xqc_core::ItemType::Item]).map(one) {
                let treat = Operator::Treat { ty, declared: Some(Variable::Input) };
                term = translator.apply(value, treat, [term]);
            }
            translator.calculus.context_item = Some(term);
        }
        translator.calculus.body = program.body.map(|body| translator.translate(body));
        let mut calculus = translator.calculus;
        calculus.places = Places::of(program, &calculus);
        calculus
    }
}

impl Translator<'_> {
    pub fn translate(&mut self, expr: ExprId) -> TermId {
        let term = with_stack(|| self.expression(expr));
        self.calculus.translations[expr.index()] = Some(term);
        self.calculus.expressions.insert(term, expr);
        term
    }

    pub fn add(&mut self, origin: ExprId, term: Term) -> TermId {
        self.calculus.terms.push((term, origin));
        TermId(self.calculus.terms.len() as u32 - 1)
    }

    pub fn apply(
        &mut self,
        origin: ExprId,
        operator: Operator,
        operands: impl Into<Vec<TermId>>,
    ) -> TermId {
        self.add(origin, Term::Apply(operator, operands.into()))
    }

    /// `operator` on the translations of `operands`.
    pub fn operate(
        &mut self,
        origin: ExprId,
        operator: Operator,
        operands: impl IntoIterator<Item = ExprId>,
    ) -> TermId {
        let operands = self.translate_all(operands);
        self.apply(origin, operator, operands)
    }

    pub fn truth(&mut self, expr: ExprId) -> TermId {
        self.operate(expr, Operator::Truth, [expr])
    }

    /// `match test with true -> then | _ -> otherwise`
    pub fn choose(
        &mut self,
        origin: ExprId,
        test: TermId,
        then: TermId,
        otherwise: TermId,
    ) -> TermId {
        let branches = vec![branch(Pattern::True, then), branch(Pattern::Any, otherwise)];
        self.add(origin, Term::Match { input: test, branches })
    }

    /// `match value with var -> body`
    pub fn bind(&mut self, origin: ExprId, var: VarId, value: TermId, body: TermId) -> TermId {
        self.calculus.definitions[var.index()] = Some(value);
        let branches = vec![Branch { pattern: Pattern::Any, capture: Some(var), body }];
        self.add(origin, Term::Match { input: value, branches })
    }

    fn translate_all(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> Vec<TermId> {
        exprs.into_iter().map(|expr| self.translate(expr)).collect()
    }

    fn boolean(&mut self, origin: ExprId, value: bool) -> TermId {
        self.add(origin, Term::Constant(Atomic::Boolean(value)))
    }

    fn declared(&mut self, value: ExprId, variable: Variable, ty: &Option<SequenceType>) -> TermId {
        match ty.clone() {
            Some(ty) => {
                self.operate(value, Operator::Treat { ty, declared: Some(variable) }, [value])
            }
            None => self.translate(value),
        }
    }

    fn expression(&mut self, id: ExprId) -> TermId {
        let program = self.program;
        let term = match &program[id] {
            Expr::Literal(value) => Term::Constant(value.clone()),
            Expr::Sequence(parts) => Term::Concat(self.translate_all(parts.iter().copied())),
            Expr::Var(var) => Term::Variable(Variable::Local(*var)),
            Expr::Global(global) => Term::Variable(Variable::Global(*global)),
            Expr::ContextItem => Term::Variable(Variable::Input),
            Expr::Step(step) => return self.step(id, step),
            Expr::Path { left, focus, right } => return self.path(id, *left, *focus, *right),
            Expr::Set(op, left, right) => return self.set(id, *op, *left, *right),
            Expr::SimpleMap { left, focus, right } => {
                let (input, body) = (self.translate(*left), self.translate(*right));
                Term::Transform { input, focus: *focus, allowing_empty: false, body }
            }
            Expr::Filter { input, predicate } => {
                let input = self.translate(*input);
                return self.filter(input, predicate);
            }
            Expr::Flwor { clauses, body } => {
                let body = self.translate(*body);
                return self.flwor(id, clauses, body);
            }
            Expr::Quantified { every, var, input, test } => {
                return self.quantified(id, *every, *var, *input, *test);
            }
            Expr::If { condition, then, otherwise } => {
                let test = self.truth(*condition);
                let (then, otherwise) = (self.translate(*then), self.translate(*otherwise));
                return self.choose(id, test, then, otherwise);
            }
            Expr::And(left, right) => {
                let (left, right, no) =
                    (self.truth(*left), self.truth(*right), self.boolean(id, false));
                return self.choose(id, left, right, no);
            }
            Expr::Or(left, right) => {
                let (left, right, yes) =
                    (self.truth(*left), self.truth(*right), self.boolean(id, true));
                return self.choose(id, left, yes, right);
            }
            Expr::Switch { operand, cases, default } => {
                let input = self.key(*operand);
                let mut branches = Vec::new();
                for case in cases {
                    let values = case.values.iter().map(|&value| self.key(value)).collect();
                    branches.push(branch(Pattern::Values(values), self.translate(case.body)));
                }
                branches.push(branch(Pattern::Any, self.translate(*default)));
                Term::Match { input, branches }
            }
            Expr::Typeswitch { operand, cases, default } => {
                let input = self.translate(*operand);
                let branches = cases.iter().chain([default]).map(|case| self.case(case)).collect();
                Term::Match { input, branches }
            }
            Expr::InstanceOf(operand, ty) => {
                let input = self.translate(*operand);
                let yes = branch(Pattern::Types(vec![ty.clone()]), self.boolean(id, true));
                Term::Match {
                    input,
                    branches: vec![yes, branch(Pattern::Any, self.boolean(id, false))],
                }
            }
            Expr::Try { body, catches } => {
                let body = self.translate(*body);
                let handlers = catches.iter().map(|catch| Handler {
                    tests: catch.tests.clone(),
                    variables: catch.variables.clone(),
                    body: self.translate(catch.body),
                });
                Term::Try { body, handlers: handlers.collect() }
            }
            Expr::Call { callee: Callee::Builtin(Builtin::True), .. } => {
                return self.boolean(id, true);
            }
            Expr::Call { callee: Callee::Builtin(Builtin::False), .. } => {
                return self.boolean(id, false);
            }
            expr => {
                let mut operands = Vec::new();
                expr.for_each_child(|operand| operands.push(operand));
                return self.operate(id, operator(expr), operands);
            }
        };
        self.add(id, term)
    }

    pub fn key(&mut self, expr: ExprId) -> TermId {
        self.operate(expr, Operator::Key, [expr])
    }

    fn case(&mut self, case: &TypeCase) -> Branch {
        let pattern =
            if case.types.is_empty() { Pattern::Any } else { Pattern::Types(case.types.clone()) };
        Branch { pattern, capture: case.var, body: self.translate(case.body) }
    }

    /// `some` is "some item passes the test", and `every` is "none fails it".
    fn quantified(
        &mut self,
        id: ExprId,
        every: bool,
        var: VarId,
        input: ExprId,
        test: ExprId,
    ) -> TermId {
        let call = |builtin| Operator::Call(Callee::Builtin(builtin));
        let (input, mut test) = (self.translate(input), self.truth(test));
        if every {
            test = self.apply(id, call(Builtin::Not), [test]);
        }
        let focus = Focus { item: var, position: None, size: None };
        let found = self.add(id, Term::Filter { input, focus, test });
        self.apply(id, call(if every { Builtin::Empty } else { Builtin::Exists }), [found])
    }
}

fn branch(pattern: Pattern, body: TermId) -> Branch {
    Branch { pattern, capture: None, body }
}

/// The operator of an expression that binds nothing and evaluates all its operands.
fn operator(expr: &Expr) -> Operator {
    let fixed = |name: &NodeName| -> Option<QName> {
        match name {
            NodeName::Fixed(name) => Some(*name),
            NodeName::Computed(_) => None,
        }
    };
    match expr {
        Expr::AbsentFocus => Operator::Fail,
        Expr::Root(_) => Operator::Root,
        Expr::ValueCompare(op, ..) => Operator::ValueCompare(*op),
        Expr::GeneralCompare(op, ..) => Operator::GeneralCompare(*op),
        Expr::NodeCompare(op, ..) => Operator::NodeCompare(*op),
        Expr::Arithmetic(op, ..) => Operator::Arithmetic(*op),
        Expr::Unary { negate, .. } => Operator::Unary { negate: *negate },
        Expr::Range(..) => Operator::Range,
        Expr::Treat { ty, variable, .. } => {
            Operator::Treat { ty: ty.clone(), declared: variable.map(Variable::Local) }
        }
        &Expr::Cast { target, optional, .. } => Operator::Cast { target, optional },
        &Expr::Castable { target, optional, .. } => Operator::Castable { target, optional },
        Expr::Call { callee, .. } => Operator::Call(*callee),
        Expr::FunctionRef { callee, arity } => Operator::Reference(*callee, *arity),
        Expr::Closure(function) => Operator::Function(*function),
        Expr::DynamicCall { .. } => Operator::Application,
        Expr::PartialApply { arguments, .. } => {
            Operator::Partial(arguments.iter().map(Option::is_some).collect())
        }
        Expr::FunctionLookup { .. } => Operator::FunctionLookup,
        Expr::Map(_) => Operator::Map,
        Expr::SquareArray(_) => Operator::SquareArray,
        Expr::CurlyArray(_) => Operator::CurlyArray,
        Expr::Lookup { .. } => Operator::Lookup,
        Expr::Document(_) => Operator::Document,
        Expr::Element(element) => Operator::Element(fixed(&element.name)),
        Expr::Attribute { name, .. } => Operator::Attribute(fixed(name)),
        Expr::Text(_) => Operator::Text,
        Expr::Comment(_) => Operator::Comment,
        Expr::ProcessingInstruction { .. } => Operator::ProcessingInstruction,
        Expr::Namespace { .. } => Operator::Namespace,
        _ => Operator::Unknown,
    }
}
