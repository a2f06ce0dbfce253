//! Finds the expressions and functions that can be computed on small numbers alone.

use std::sync::Arc;

use xqc_core::{
    Builtin, Callee, CastTarget, Clause, Expr, ExprId, FunctionId, ItemType, SequenceType, VarId,
};
use xqc_xdm::{ArithmeticOp, AtomicType, Collation, CompareOp};

use super::{Planner, shape};
use crate::eval::Operand;
use crate::eval::number::{Accepts, Number};
use crate::eval::scalar::{Function, Functions, Place, Quick, Scalar};

/// Bounds the time to plan, and the machine stack to run.
const MAX_SIZE: u32 = 120;
const SCALAR: u64 = shape::NUMERIC | AtomicType::Boolean.bit();

struct Translation<'a, 'p> {
    planner: &'a mut Planner<'p>,
    /// In a function, its parameters; then the `let` variables.
    locals: Vec<VarId>,
    /// The function being translated, in which nothing else is in scope.
    function: Option<FunctionId>,
    callees: Vec<FunctionId>,
    budget: u32,
}

impl Planner<'_> {
    /// Translates each function whose body, and those of all that it calls, are scalar.
    pub(super) fn scalar_functions(&mut self) -> Arc<Functions> {
        let program = self.program;
        let (mut functions, mut callers) = (Vec::new(), vec![Vec::new(); program.functions.len()]);
        for id in program.function_ids() {
            let declared = &program[id];
            let locals = declared
                .parameters
                .iter()
                .map(|parameter| parameter.var)
                .chain(declared.captures.iter().copied())
                .collect();
            let result = self.result_conversion(id).map(|conversion| Accepts::of(&conversion.ty));
            let mut translation = Translation {
                planner: self,
                locals,
                function: Some(id),
                callees: Vec::new(),
                budget: MAX_SIZE,
            };
            let body = translation.function_body(declared.body, result);
            translation.callees.iter().for_each(|callee| callers[callee.index()].push(id.index()));
            functions.push(body.map(|body| Function { locals: translation.locals.len(), body }));
        }
        let mut failed: Vec<_> =
            (0..functions.len()).filter(|&index| functions[index].is_none()).collect();
        while let Some(index) = failed.pop() {
            functions[index] = None;
            failed.append(&mut callers[index]);
        }
        functions.into()
    }

    /// Plans an expression with `plan`, and if it is worth it as a scalar too.
    pub(super) fn with_scalar(
        &mut self,
        id: ExprId,
        is_test: bool,
        plan: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        // What is evaluated once gains nothing, unless it recurses.
        let is_worth_it = match &self.program[id] {
            _ if self.is_scalar => false,
            Expr::Call { callee: Callee::User(_), .. } => true,
            Expr::Literal(_)
            | Expr::Var(_)
            | Expr::Global(_)
            | Expr::Sequence(_)
            | Expr::Step(_)
            | Expr::Path { .. } => false,
            _ => self.scope.level > 0,
        };
        if !is_worth_it {
            return plan(self);
        }
        let mut translation = Translation {
            planner: self,
            locals: Vec::new(),
            function: None,
            callees: Vec::new(),
            budget: MAX_SIZE,
        };
        let body = if is_test { translation.test(id) } else { translation.value(id) };
        let (locals, Some(body)) = (translation.locals.len(), body) else { return plan(self) };
        self.note(|| "on machine numbers where they suffice".into());
        self.is_scalar = true;
        let otherwise = plan(self);
        self.is_scalar = false;
        self.counters += 1;
        Quick {
            scalar: Function { locals, body },
            functions: self.scalars.clone(),
            counter: self.counters - 1,
            otherwise,
        }
        .into()
    }
}

impl Translation<'_, '_> {
    fn function_body(&mut self, body: ExprId, result: Option<Accepts>) -> Option<Scalar> {
        self.tail(body, result).filter(|_| self.planner.facts[body].shape.may_hold(SCALAR))
    }

    /// An expression whose value is converted as `result` says, and is the function's.
    fn tail(&mut self, id: ExprId, result: Option<Accepts>) -> Option<Scalar> {
        let program = self.planner.program;
        match &program[id] {
            &Expr::If { condition, then, otherwise } => {
                self.enter(id)?;
                Some(Scalar::If(Box::new([
                    self.test(condition)?,
                    self.tail(then, result)?,
                    self.tail(otherwise, result)?,
                ])))
            }
            Expr::Flwor { clauses, body } => {
                self.lets(clauses, &mut |this| this.tail(*body, result))
            }
            &Expr::Call { callee: Callee::User(callee), ref arguments }
                if self.planner.returns[callee.index()]
                    && (result.is_none()
                        || program[callee].result == program[self.function?].result) =>
            {
                self.call(callee, arguments, true)
            }
            _ => self.value(id).map(|value| {
                result
                    .into_iter()
                    .fold(value, |value, accepts| Scalar::Convert(value.into(), accepts))
            }),
        }
    }

    /// Fails on what is too large, and on what is better hoisted.
    fn enter(&mut self, id: ExprId) -> Option<()> {
        let (planner, fact) = (&self.planner, &self.planner.facts[id]);
        self.budget = self
            .budget
            .checked_sub(1)
            .filter(|_| planner.options.planner && fact.size <= MAX_SIZE)?;
        let is_hoisted = || match self.function {
            Some(_) => fact.free.is_empty(),
            None => {
                !fact.free.iter().any(|var| self.locals.contains(var))
                    && planner.scope.is_invariant(&planner.reads(id))
            }
        };
        let is_constant = matches!(
            planner.program[id],
            Expr::Call { callee: Callee::Builtin(Builtin::True | Builtin::False), .. }
        );
        (!fact.is_costly || is_constant || !is_hoisted()).then_some(())
    }

    fn lets(
        &mut self,
        clauses: &[Clause],
        body: &mut dyn FnMut(&mut Self) -> Option<Scalar>,
    ) -> Option<Scalar> {
        let [first, rest @ ..] = clauses else { return body(self) };
        let &Clause::Let { var, value } = first else { return None };
        let (value, index) = (self.value(value)?, self.locals.len());
        self.locals.push(var);
        Some(Scalar::Let(index, Box::new([value, self.lets(rest, body)?])))
    }

    fn call(&mut self, callee: FunctionId, arguments: &[ExprId], is_tail: bool) -> Option<Scalar> {
        if self.function.is_none() {
            self.planner.scalars[callee.index()].as_ref()?;
        }
        self.callees.push(callee);
        let parameters = &self.planner.program[callee].parameters;
        let arguments = arguments.iter().zip(parameters).map(|(&id, parameter)| {
            self.argument(id, parameter.ty.as_ref().unwrap_or(&SequenceType::ANY))
        });
        Some(Scalar::Call(callee.index(), arguments.collect::<Option<_>>()?, is_tail))
    }

    fn argument(&mut self, id: ExprId, ty: &SequenceType) -> Option<Scalar> {
        match ty.item {
            _ if self.planner.proves(id, ty) => self.value(id),
            ItemType::Atomic(atomic) => Some(Scalar::Convert(
                self.atomized(id, atomic).filter(|_| atomic != AtomicType::UntypedAtomic)?.into(),
                Accepts::of(ty),
            )),
            _ => Some(Scalar::Convert(self.value(id)?.into(), Accepts::of(ty))),
        }
    }

    /// A variable's slot or a walk from it.
    fn place(&mut self, id: ExprId) -> Option<Place> {
        let is_outer = |var: &VarId| self.function.is_none() && !self.locals.contains(var);
        self.planner.facts[id].free.iter().all(is_outer).then_some(())?;
        self.enter(id)?;
        match self.planner.program[id] {
            Expr::Var(var) => self.planner.scope.slot(var).map(Place::Slot),
            _ => self.planner.walk(id).map(Place::Walk),
        }
    }

    /// An operand that is atomized, and cast to `ty` if that makes it untyped.
    fn atomized(&mut self, id: ExprId, ty: AtomicType) -> Option<Scalar> {
        match &self.planner.program[id] {
            _ if !self.planner.facts[id].shape.may_hold(shape::NODE | shape::UNTYPED) => {
                self.value(id)
            }
            Expr::Call { callee: Callee::Builtin(builtin), arguments } => match builtin {
                Builtin::Data | Builtin::ZeroOrOne => self.atomized(arguments[0], ty),
                Builtin::ExactlyOne => {
                    Some(Scalar::OrElse(self.atomized(arguments[0], ty)?.into(), Number::DECLINED))
                }
                _ => self.value(id),
            },
            _ if let Some(place) = self.place(id) => Some(Scalar::Parse(place, ty)),
            _ => self.value(id),
        }
    }

    fn operands(&mut self, left: ExprId, right: ExprId) -> Option<Box<[Scalar; 2]>> {
        Some(Box::new([
            self.atomized(left, AtomicType::UntypedAtomic)?,
            self.atomized(right, AtomicType::UntypedAtomic)?,
        ]))
    }

    /// An expression of which only the effective boolean value is used.
    fn test(&mut self, id: ExprId) -> Option<Scalar> {
        let program = self.planner.program;
        match &program[id] {
            _ if self.planner.facts[id].shape.only(shape::NODE) => {
                self.place(id).map(Scalar::Exists)
            }
            Expr::Call { callee: Callee::Builtin(Builtin::NormalizeSpace), arguments } => {
                let node = match &program[arguments[0]] {
                    Expr::Call { callee: Callee::Builtin(Builtin::String), arguments } => {
                        arguments[0]
                    }
                    _ => arguments[0],
                };
                if let Place::Slot(slot) = self.place(node)? {
                    Some(Scalar::HasText(slot))
                } else {
                    None
                }
            }
            _ => self.value(id),
        }
    }

    fn value(&mut self, id: ExprId) -> Option<Scalar> {
        let (program, shape) = (self.planner.program, self.planner.facts[id].shape);
        self.enter(id).filter(|()| shape.may_hold(SCALAR) || shape.kinds == 0)?;
        let constant = |value: Number| (!value.is_declined()).then_some(Scalar::Constant(value));
        Some(match &program[id] {
            Expr::Literal(value) => constant(Number::of(&value.clone().into()))?,
            Expr::Sequence(parts) if parts.is_empty() => Scalar::Constant(Number::EMPTY),
            Expr::Var(var)
                if let Some(index) = self.locals.iter().rposition(|local| local == var) =>
            {
                Scalar::Local(index)
            }
            &Expr::Var(var) => match self.planner.scope.value(var) {
                Some(value) => self.value(value)?,
                None => Scalar::Slot(self.planner.scope.slot(var)?),
            },
            Expr::Global(global) => Scalar::Global(global.index()),
            &Expr::If { condition, then, otherwise } => Scalar::If(Box::new([
                self.test(condition)?,
                self.value(then)?,
                self.value(otherwise)?,
            ])),
            Expr::Flwor { clauses, body } => self.lets(clauses, &mut |this| this.value(*body))?,
            &Expr::And(left, right) => {
                Scalar::Logic(false, Box::new([self.test(left)?, self.test(right)?]))
            }
            &Expr::Or(left, right) => {
                Scalar::Logic(true, Box::new([self.test(left)?, self.test(right)?]))
            }
            &Expr::Arithmetic(op, left, right) => {
                Scalar::Arithmetic(op, self.operands(left, right)?)
            }
            &Expr::Unary { negate, operand } => {
                let sign = Scalar::Constant(Number::integer(if negate { -1 } else { 1 }));
                Scalar::Arithmetic(
                    ArithmeticOp::Multiply,
                    Box::new([self.atomized(operand, AtomicType::UntypedAtomic)?, sign]),
                )
            }
            &Expr::ValueCompare(op, left, right) => self.compare(id, op, false, left, right)?,
            &Expr::GeneralCompare(op, left, right) => self.compare(id, op, true, left, right)?,
            &Expr::Cast {
                operand,
                target:
                    CastTarget::Atomic(
                        ty @ (AtomicType::Integer | AtomicType::Decimal | AtomicType::Double),
                    ),
                optional,
            } => {
                let cast = Scalar::Cast(self.atomized(operand, ty)?.into(), ty);
                if optional { cast } else { Scalar::OrElse(cast.into(), Number::DECLINED) }
            }
            Expr::Treat { operand, ty, .. } if self.planner.proves(*operand, ty) => {
                self.value(*operand)?
            }
            Expr::Call { callee: Callee::User(callee), arguments } => {
                self.call(*callee, arguments, false)?
            }
            &Expr::Call { callee: Callee::Builtin(builtin), ref arguments } => {
                match (builtin, &arguments[..]) {
                    (Builtin::True | Builtin::False, _) => {
                        Scalar::Constant(Number::boolean(builtin == Builtin::True))
                    }
                    (Builtin::Boolean | Builtin::Not, &[value]) => {
                        Scalar::Truth(self.test(value)?.into(), builtin == Builtin::Boolean)
                    }
                    (Builtin::Exists | Builtin::Empty, &[items]) => Scalar::Truth(
                        Scalar::Exists(self.place(items)?).into(),
                        builtin == Builtin::Exists,
                    ),
                    (Builtin::Count, &[items]) => Scalar::Count(self.place(items)?),
                    (Builtin::Number, &[value]) => {
                        let number = Scalar::Cast(
                            self.atomized(value, AtomicType::Double)?.into(),
                            AtomicType::Double,
                        );
                        Scalar::OrElse(number.into(), Number::double(f64::NAN))
                    }
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    /// The parts of a list that is short enough to scan, if they are all small numbers.
    fn number_literals(&self, parts: &[ExprId]) -> Option<Box<[Number]>> {
        let number = |&part: &ExprId| match &self.planner.program[part] {
            Expr::Literal(value) => {
                Some(Number::of(&value.clone().into())).filter(|number| !number.is_declined())
            }
            _ => None,
        };
        (1..=16).contains(&parts.len()).then(|| parts.iter().map(number).collect())?
    }

    fn compare(
        &mut self,
        id: ExprId,
        op: CompareOp,
        is_general: bool,
        left: ExprId,
        right: ExprId,
    ) -> Option<Scalar> {
        let (program, facts) = (self.planner.program, self.planner.facts);
        for (this, op, other) in [(left, op, right), (right, op.swapped(), left)] {
            if let Expr::Literal(value) = &program[other]
                && let Some(text) = value.as_text()
            {
                let is_plain =
                    !op.is_ordering() && self.planner.statics(id).collation == Collation::Codepoint;
                return Some(Scalar::IsText(
                    self.place(this).filter(|_| is_plain)?,
                    text.clone(),
                    op == CompareOp::Eq,
                    is_general,
                ));
            }
            if let (Expr::Sequence(parts), true, CompareOp::Eq) = (&program[other], is_general, op)
                && let Some(numbers) = self.number_literals(parts)
            {
                let value = self.atomized(this, AtomicType::UntypedAtomic)?;
                return Some(Scalar::IsAnyOf(value.into(), numbers));
            }
            if is_general
                && facts[other].shape.only(shape::NUMERIC)
                && facts[this].shape.only(shape::NODE)
                && let Some(Place::Walk(walk)) = self.place(this)
            {
                return Some(Scalar::AnyNumber(walk, op, self.value(other)?.into()));
            }
        }
        let may_be_number = |side: ExprId| facts[side].shape.may_hold(shape::NUMERIC);
        (may_be_number(left) || may_be_number(right)).then_some(())?;
        Some(Scalar::Compare(op, is_general, self.operands(left, right)?))
    }
}
