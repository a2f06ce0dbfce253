//! What the planner knows about each expression and variable, from one walk over the program.

use std::ops::Index;

use smallvec::SmallVec;
use xqc_core::builtins::Builtin;
use xqc_core::{Axis, Callee, CastTarget, Clause, Expr, ExprId, Focus, NameTest, NodeTest};
use xqc_core::{Predicate, Program, SequenceType, VarId, WindowCondition};
use xqc_xdm::{ArithmeticOp, AtomicType};

use super::effects::{CallEffects, Effects};
use super::shape::{self, Shape};
use crate::stack;

/// Sorted, without duplicates.
pub(crate) type Variables = SmallVec<[VarId; 4]>;

#[derive(Clone)]
pub(crate) struct Fact {
    pub shape: Shape,
    pub effects: Effects,
    pub free: Variables,
    /// The free variables of which more than the root of the tree is read.
    pub direct: Variables,
    /// For a variable: this read may happen more than once for one binding.
    pub is_repeated: bool,
    /// The number of expressions in the subtree.
    pub size: u32,
    /// Whether the cost may grow with the data: the subtree navigates, loops or calls.
    pub is_costly: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct VariableFact {
    pub shape: Shape,
    pub reads: u32,
    /// The reads that are the argument of `count`, `exists` or `empty`.
    pub counting_reads: u32,
    /// The reads that start a step to children or attributes of one name.
    stepping_reads: u32,
    /// Some read may happen more than once for one binding, or within a `try` that the binding is
    /// outside of, or the variable is captured or regrouped.
    pub is_pinned: bool,
    /// Some read is content of a constructor, which copies it.
    pub is_content: bool,
    pub is_captured: bool,
    region: u32,
}

pub(crate) struct Facts {
    exprs: Vec<Fact>,
    variables: Vec<VariableFact>,
}

impl Index<ExprId> for Facts {
    type Output = Fact;

    fn index(&self, id: ExprId) -> &Fact {
        &self.exprs[id.index()]
    }
}

impl Index<VarId> for Facts {
    type Output = VariableFact;

    fn index(&self, id: VarId) -> &VariableFact {
        &self.variables[id.index()]
    }
}

impl VariableFact {
    /// Whether a node that it holds is looked at, and not only stepped from by name.
    pub fn is_read_itself(&self) -> bool {
        self.reads > self.stepping_reads + self.counting_reads
    }

    /// Whether nothing but the length of the value is read.
    pub fn is_only_counted(&self) -> bool {
        self.reads == self.counting_reads
    }
}

impl Fact {
    pub fn reads(&self, var: VarId) -> bool {
        self.free.binary_search(&var).is_ok()
    }
}

impl Facts {
    pub fn of(program: &Program, source: Option<ExprId>) -> Facts {
        let (shape, effects) = (Shape::ANY, Effects::NONE);
        let fact = Fact {
            shape,
            effects,
            free: Variables::new(),
            direct: Variables::new(),
            is_repeated: false,
            size: 1,
            is_costly: false,
        };
        let variable = VariableFact {
            shape,
            reads: 0,
            counting_reads: 0,
            stepping_reads: 0,
            is_pinned: false,
            is_content: false,
            is_captured: false,
            region: 0,
        };
        let facts = Facts {
            exprs: vec![fact; program.expr_count()],
            variables: vec![variable; program.variables.len()],
        };
        let mut walk = Walk { program, source, calls: CallEffects::of(program), facts, region: 0 };
        let globals = program.globals.iter().map(|global| global.value);
        for root in globals.chain([program.context_item.value]).flatten() {
            walk.visit(root);
        }
        for id in program.function_ids() {
            if program[id].kind == xqc_core::FunctionKind::Declared {
                walk.function(id);
            }
        }
        program.body.inspect(|&body| _ = walk.visit(body));
        walk.facts
    }
}

struct Walk<'p> {
    program: &'p Program,
    source: Option<ExprId>,
    calls: CallEffects,
    facts: Facts,
    /// How many loops, closures and `try` bodies are open.
    region: u32,
}

impl Walk<'_> {
    fn visit(&mut self, id: ExprId) -> Shape {
        let (expr, region) = (&self.program[id], self.region);
        let shape = stack::grow(|| self.shape(expr));
        self.region = region;
        let is_costly = matches!(
            expr,
            Expr::Step(_)
                | Expr::Filter { .. }
                | Expr::SimpleMap { .. }
                | Expr::Set(..)
                | Expr::Flwor { .. }
                | Expr::Quantified { .. }
                | Expr::Call { .. }
                | Expr::DynamicCall { .. }
                | Expr::PartialApply { .. }
                | Expr::Cast { .. }
                | Expr::Map(_)
        );
        let effects = if self.source == Some(id) { Effects::STREAMS } else { self.calls.own(expr) };
        let mut fact = Fact {
            shape,
            effects,
            free: Variables::new(),
            direct: Variables::new(),
            is_repeated: false,
            size: 1,
            is_costly,
        };
        expr.for_each_child(|child| {
            let child = &self.facts[child];
            fact.effects = fact.effects | child.effects;
            fact.free.extend_from_slice(&child.free);
            fact.direct.extend_from_slice(&child.direct);
            fact.size += child.size;
            fact.is_costly |= child.is_costly;
        });
        match expr {
            Expr::Var(var) => {
                fact.is_repeated = self.facts[*var].region != region;
                fact.free.push(*var);
                fact.direct.push(*var);
            }
            Expr::Root(_) => fact.direct.clear(),
            Expr::Call { callee: Callee::Builtin(Builtin::Root), arguments }
                if matches!(self.program[arguments[0]], Expr::Var(_)) =>
            {
                fact.direct.clear()
            }
            Expr::Step(step) => self.count_step(step.input, step),
            Expr::Path { left, right, .. } if let Expr::Step(step) = &self.program[*right] => {
                self.count_step(*left, step)
            }
            Expr::Element(element) => {
                element.content.iter().for_each(|&part| self.mark_content(part))
            }
            _ => {}
        }
        for variables in [&mut fact.free, &mut fact.direct] {
            for &function in expr.closures() {
                variables.extend_from_slice(&self.program[function].captures);
            }
            variables.sort_unstable();
            variables.dedup();
            expr.for_each_binder(|var| {
                if let Ok(index) = variables.binary_search(&var) {
                    variables.remove(index);
                }
            });
        }
        self.facts.exprs[id.index()] = fact;
        shape
    }

    fn count_step(&mut self, input: ExprId, step: &xqc_core::Step) {
        if let (Expr::Var(var), Axis::Child | Axis::Attribute) = (&self.program[input], step.axis)
            && let NodeTest::Element(NameTest::Name(_), _)
            | NodeTest::Attribute(NameTest::Name(_), _) = step.test
        {
            self.facts.variables[var.index()].stepping_reads += 1;
        }
    }

    fn mark_content(&mut self, part: ExprId) {
        let mut pending = vec![part];
        while let Some(id) = pending.pop() {
            match &self.program[id] {
                Expr::Var(var) => self.facts.variables[var.index()].is_content = true,
                Expr::Sequence(parts) => pending.extend(parts),
                Expr::If { then, otherwise, .. } => pending.extend([then, otherwise]),
                Expr::Flwor { body, .. } => pending.push(*body),
                _ => {}
            }
        }
    }

    fn function(&mut self, id: xqc_core::FunctionId) {
        let function = &self.program[id];
        function
            .captures
            .iter()
            .for_each(|var| self.facts.variables[var.index()].is_captured = true);
        self.region += 1;
        for parameter in &function.parameters {
            self.bind(parameter.var, parameter.ty.as_ref().map_or(Shape::ANY, Shape::of));
        }
        self.visit(function.body);
        self.region -= 1;
    }

    fn bind(&mut self, var: VarId, shape: Shape) {
        let variable = &mut self.facts.variables[var.index()];
        (variable.shape, variable.region) = (shape, self.region);
    }

    /// Opens a loop over `input`, which the caller's [`Walk::visit`] closes.
    fn focus(&mut self, focus: Focus, input: Shape) {
        self.region += 1;
        self.bind(focus.item, input.item());
        [focus.position, focus.size]
            .into_iter()
            .flatten()
            .for_each(|var| self.bind(var, Shape::POSITION));
    }

    fn predicate(&mut self, predicate: Predicate, input: Shape) -> Shape {
        self.focus(predicate.focus, input);
        let test = self.visit(predicate.test);
        let picks_one = test.only(shape::NUMERIC)
            && [Some(predicate.focus.item), predicate.focus.position]
                .into_iter()
                .flatten()
                .all(|var| !self.facts[predicate.test].reads(var))
            && self.facts[predicate.test].effects.is_repeatable();
        Shape { maybe_empty: true, maybe_many: input.maybe_many && !picks_one, ..input }
    }

    fn operands(&mut self, expr: &Expr) -> SmallVec<[Shape; 4]> {
        let mut shapes = SmallVec::new();
        expr.for_each_child(|child| shapes.push(self.visit(child)));
        shapes
    }

    /// Visits the operands, with the variables that `expr` binds, and gives its shape.
    fn shape(&mut self, expr: &Expr) -> Shape {
        match expr {
            Expr::Var(var) => {
                let variable = &mut self.facts.variables[var.index()];
                variable.reads += 1;
                variable.is_pinned |= variable.region != self.region;
                variable.shape
            }
            Expr::Step(step) => {
                self.visit(step.input);
                let maybe_many = match (step.axis, step.test) {
                    (Axis::Attribute, NodeTest::Attribute(NameTest::Name(_), _)) => false,
                    (axis, _) => !matches!(axis, Axis::Parent | Axis::SelfAxis),
                };
                let nodes = Shape { maybe_many, ..Shape::many(shape::node_kinds(&step.test).0) };
                step.predicates
                    .iter()
                    .fold(nodes, |nodes, predicate| self.predicate(*predicate, nodes))
            }
            Expr::Path { left, focus, right } | Expr::SimpleMap { left, focus, right } => {
                let mut left = self.visit(*left);
                if matches!(expr, Expr::Path { .. }) {
                    left.kinds &= shape::NODE;
                }
                self.focus(*focus, left);
                left.map(self.visit(*right))
            }
            Expr::Filter { input, predicate } => {
                let input = self.visit(*input);
                self.predicate(*predicate, input)
            }
            Expr::Flwor { clauses, body } => {
                let tuples = clauses
                    .iter()
                    .fold(Shape::NONE, |tuples, clause| tuples.or(self.clause(clause)));
                tuples.map(self.visit(*body))
            }
            Expr::Quantified { var, input, test, .. } => {
                let input = self.visit(*input);
                self.region += 1;
                self.bind(*var, input.item());
                self.visit(*test);
                Shape::BOOLEAN
            }
            Expr::Switch { operand, cases, default } => {
                self.visit(*operand);
                let default = self.visit(*default);
                cases.iter().fold(default, |shape, case| {
                    case.values.iter().for_each(|&value| _ = self.visit(value));
                    shape.or(self.visit(case.body))
                })
            }
            Expr::Typeswitch { operand, cases, default } => {
                let operand = self.visit(*operand);
                cases.iter().chain([default]).fold(Shape::NONE, |shape, case| {
                    let matched = case.types.iter().map(Shape::of).reduce(Shape::or);
                    case.var
                        .inspect(|&var| self.bind(var, operand.and(matched.unwrap_or(operand))));
                    shape.or(self.visit(case.body))
                })
            }
            Expr::Try { body, catches } => {
                self.region += 1;
                let body = self.visit(*body);
                catches.iter().fold(body, |shape, catch| shape.or(self.visit(catch.body)))
            }
            _ => {
                expr.closures().iter().for_each(|&function| self.function(function));
                let operands = self.operands(expr);
                self.operator(expr, &operands)
            }
        }
    }

    /// Binds a clause's variables, and gives how many tuples it makes of one.
    fn clause(&mut self, clause: &Clause) -> Shape {
        match clause {
            Clause::For { var, position, allowing_empty, input } => {
                let input = self.visit(*input);
                self.region += 1;
                self.bind(*var, Shape { maybe_empty: *allowing_empty, ..input.item() });
                position.inspect(|&var| self.bind(var, Shape::POSITION));
                return input;
            }
            Clause::Let { var, value } => {
                let value = self.visit(*value);
                self.bind(*var, value);
            }
            Clause::Window(window) => {
                let input = self.visit(window.input);
                self.region += 1;
                for condition in [Some(window.start), window.end].into_iter().flatten() {
                    self.window_condition(condition, input);
                }
                self.bind(window.var, Shape { maybe_empty: false, ..input });
                return Shape::ANY;
            }
            Clause::Where(test) => {
                self.visit(*test);
                return Shape::EMPTY;
            }
            Clause::GroupBy { keys, regrouped } => {
                for key in keys {
                    let shape = self.visit(key.key).atomized();
                    self.bind(key.var, Shape { maybe_many: false, ..shape });
                }
                for &(before, after) in regrouped {
                    let variable = &mut self.facts.variables[before.index()];
                    (variable.is_pinned, variable.reads) = (true, variable.reads + 1);
                    self.bind(after, Shape { maybe_many: true, ..self.facts[before].shape });
                }
            }
            Clause::OrderBy(keys) => keys.iter().for_each(|key| _ = self.visit(key.key)),
            Clause::Count(var) => self.bind(*var, Shape::POSITION),
        }
        Shape::NONE
    }

    fn window_condition(&mut self, condition: WindowCondition, input: Shape) {
        condition.variables().for_each(|var| self.bind(var, Shape::optional(input.kinds)));
        condition.current.inspect(|&var| self.bind(var, input.item()));
        condition.position.inspect(|&var| self.bind(var, Shape::POSITION));
        self.visit(condition.when);
    }

    /// The shape of an expression that binds nothing.
    fn operator(&mut self, expr: &Expr, operands: &[Shape]) -> Shape {
        let declared = |ty: &Option<SequenceType>| ty.as_ref().map_or(Shape::ANY, Shape::of);
        let maybe_empty = || operands.iter().any(|operand| operand.atomized().maybe_empty);
        let strict = |kinds| Shape { maybe_empty: maybe_empty(), ..Shape::one(kinds) };
        match expr {
            Expr::Literal(value) => Shape::one(value.atomic_type().bit()),
            Expr::Sequence(_) => operands.iter().fold(Shape::EMPTY, |all, &next| all.then(next)),
            Expr::Global(global) => match &self.program[*global] {
                global if global.external || global.value.is_none() => declared(&global.ty),
                global => global
                    .value
                    .map_or(Shape::ANY, |value| self.facts[value].shape.and(declared(&global.ty))),
            },
            Expr::ContextItem | Expr::AbsentFocus => Shape::ANY.item(),
            Expr::Root(_) | Expr::Document(_) => Shape::one(shape::DOCUMENT),
            Expr::Set(..) => Shape::many(operands[0].or(operands[1]).kinds & shape::NODE),
            Expr::If { .. } => operands[1].or(operands[2]),
            Expr::And(..)
            | Expr::Or(..)
            | Expr::GeneralCompare(..)
            | Expr::InstanceOf(..)
            | Expr::Castable { .. } => Shape::BOOLEAN,
            Expr::ValueCompare(..) | Expr::NodeCompare(..) => strict(Shape::BOOLEAN.kinds),
            Expr::Arithmetic(op, ..) => {
                strict(arithmetic(*op, operands[0].or(operands[1]).atomized()))
            }
            Expr::Unary { .. } => strict(arithmetic(ArithmeticOp::Add, operands[0].atomized())),
            Expr::Range(..) => Shape::many(Shape::POSITION.kinds),
            Expr::Treat { ty, .. } => operands[0].and(Shape::of(ty)),
            Expr::Cast { target: CastTarget::Atomic(ty), .. } => strict(ty.subtype_bits()),
            Expr::Cast { .. } => Shape::many(shape::ATOMIC),
            Expr::Call { callee: Callee::Builtin(builtin), arguments } => {
                self.builtin(*builtin, arguments, operands)
            }
            Expr::Call { callee: Callee::User(function), .. } => match &self.program[*function] {
                function if function.result.is_some() => declared(&function.result),
                // A body that is not visited yet still has the shape of anything.
                function => self.facts[function.body].shape,
            },
            Expr::FunctionRef { .. } | Expr::Closure(_) | Expr::PartialApply { .. } => {
                Shape::one(shape::FUNCTION)
            }
            Expr::Map(_) => Shape::one(shape::MAP),
            Expr::SquareArray(_) | Expr::CurlyArray(_) => Shape::one(shape::ARRAY),
            Expr::Element(_) => Shape::one(shape::ELEMENT),
            Expr::Attribute { .. } => Shape::one(shape::ATTRIBUTE),
            Expr::Text(_) => Shape::optional(shape::TEXT),
            Expr::Comment(_) => Shape::one(shape::COMMENT),
            Expr::ProcessingInstruction { .. } => Shape::one(shape::INSTRUCTION),
            Expr::Namespace { .. } => Shape::one(shape::NAMESPACE),
            _ => Shape::ANY,
        }
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[ExprId], operands: &[Shape]) -> Shape {
        use Builtin::*;
        let declared = Shape::of(builtin.result_type(arguments.len()));
        match builtin {
            Count | Exists | Empty => {
                if let Expr::Var(var) = self.program[arguments[0]] {
                    self.facts.variables[var.index()].counting_reads += 1;
                }
                declared
            }
            Head | ZeroOrOne | OneOrMore | ExactlyOne | Reverse | Unordered | Trace => {
                declared.and(operands[0])
            }
            Tail | Subsequence | Remove | Filter | Sort => Shape::many(operands[0].kinds),
            Data | DistinctValues => operands[0].atomized(),
            _ => declared,
        }
    }
}

/// The types that arithmetic on `operands` may give.
fn arithmetic(op: ArithmeticOp, operands: Shape) -> u64 {
    match op {
        ArithmeticOp::IntegerDivide => AtomicType::Integer.bit(),
        _ if operands.only(shape::INTEGER) && op != ArithmeticOp::Divide => shape::INTEGER,
        _ if operands.only(shape::DECIMAL) => shape::DECIMAL,
        _ if operands.only(shape::NUMERIC | shape::UNTYPED) => shape::NUMERIC,
        _ => shape::ATOMIC,
    }
}
